#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <functional>
#include <stdexcept>
#include <utility>
#include <vector>

#include "support/calibration/wide/laws.hpp"

// The trapezoid rule in one or two variables. For smooth densities its error falls exponentially with the step.
namespace mogbn::testing::calibration::wide {

/// Where a variable's density has died out on both sides. Equal ends fix the variable.
struct Span {
  double low = 0;
  double high = 0;
};

/// The points centre + scale sinh(t) at equal steps of t: dense in the bulk, and few in long tails.
struct Axis {
  Span span;
  double centre = (span.low + span.high) / 2;
  double scale = (span.high - span.low) / 2;
  std::size_t steps = 0;

  [[nodiscard]] bool fixed() const { return span.low == span.high; }
  [[nodiscard]] double warp(double x) const { return std::asinh((x - centre) / scale); }
  [[nodiscard]] double length() const { return warp(span.high) - warp(span.low); }
  [[nodiscard]] double t(std::size_t i) const {
    return warp(span.low) + length() * static_cast<double>(i) / static_cast<double>(steps);
  }
  [[nodiscard]] double point(std::size_t i) const { return fixed() ? span.low : centre + scale * std::sinh(t(i)); }
  [[nodiscard]] double width(std::size_t i) const { return fixed() ? 1 : scale * std::cosh(t(i)) * (t(1) - t(0)); }

  /// The CDF that goes with these masses at the points: the integral of their trigonometric interpolant.
  [[nodiscard]] Function cdf(const std::vector<double>& masses) const {
    std::vector<std::complex<double>> waves((steps + 1) / 2);
    for (std::size_t k = 1; k < waves.size(); ++k) {
      for (std::size_t i = 0; i <= steps; ++i)
        waves[k] += std::polar(masses[i], -2 * pi * static_cast<double>(k * i) / static_cast<double>(steps));
    }
    return [waves, self = *this](double x) {
      const double share = std::clamp((self.warp(x) - self.t(0)) / self.length(), 0.0, 1.0);
      double sum = share;
      for (std::size_t k = 1; k < waves.size(); ++k) {
        const double turn = pi * static_cast<double>(k);
        sum += (waves[k] * (std::polar(1.0, 2 * turn * share) - 1.0)).imag() / turn;
      }
      return sum;
    };
  }
};

/// A smooth density with one bulk, from its log, which need not be normalised.
class Grid {
 public:
  using Surface = std::function<double(double, double)>;

  struct Point {
    double u;
    double v;
    double weight;
  };

  /// `resolution` divides the step.
  Grid(double resolution, const Surface& log_density, Span u, Span v) : axes_{Axis{u}, Axis{v}} {
    find_bulk(log_density);
    for (std::size_t k = 0; k < axes_.size(); ++k) {
      if (!axes_[k].fixed()) axes_[k].span = occupied(k);
    }
    for (double step = (axes_[1].fixed() ? line_step : plane_step) / resolution;; step /= refinement) {
      if (step < least_step) throw std::runtime_error("a density is too rough for the calibration's grid");
      for (Axis& axis : axes_)
        axis.steps = axis.fixed() ? 0 : static_cast<std::size_t>(std::ceil(axis.length() / step));
      weigh(log_density);
      if (roughness_ < smooth) return;
    }
  }

  Grid(double resolution, const Function& log_density, Span span)
      : Grid(resolution, Surface([&](double u, double /*v*/) { return log_density(u); }), span, {}) {}

  [[nodiscard]] double log_total() const { return log_total_; }
  /// Those that have mass to speak of.
  [[nodiscard]] const std::vector<Point>& points() const { return points_; }

  [[nodiscard]] double mean_of(const Surface& g) const {
    double sum = 0;
    for (const Point& point : points_) sum += point.weight * g(point.u, point.v);
    return sum;
  }

  /// Of a value whose distribution, given the variables, changes little from one point to the next.
  [[nodiscard]] Truth blend(const std::function<Truth(double, double)>& given) const {
    Blend parts;
    for (const Point& point : points_) parts.emplace_back(point.weight, given(point.u, point.v));
    return blended(std::move(parts));
  }

  /// Of a rising function of variable k, given with its inverse.
  [[nodiscard]] Truth truth(std::size_t k, const Function& g = std::identity(),
                            const Function& inverse = std::identity()) const {
    const auto [mean, sd] = moments(k, g);
    return {mean, sd, [inverse, below = axes_[k].cdf(masses_[k])](double x) { return below(inverse(x)); }};
  }

  /// Of the value whose log is variable k.
  [[nodiscard]] Truth exp_truth(std::size_t k) const {
    return truth(
        k, [](double z) { return std::exp(z); }, [](double x) { return std::log(std::max(x, 0.0)); });
  }

  /// Of the share whose logit is variable k.
  [[nodiscard]] Truth share_truth(std::size_t k) const { return truth(k, share_of, logit_of); }

 private:
  /// The first steps of t, which serve most densities. One variable can afford a wide margin.
  static constexpr double line_step = 0.04;
  static constexpr double plane_step = 0.1;
  /// The step falls by this factor, which doubles the points of a plane, until the density is smooth on the grid.
  static constexpr double refinement = 1.4;
  /// Where a plane has millions of points.
  static constexpr double least_step = 0.005;
  /// The most roughness allowed. A CDF is then off by about a hundredth of it.
  static constexpr double smooth = 1e-6;
  /// A share of the mass that is too small to show even in an sd under a heavy tail.
  static constexpr double negligible = 1e-15;

  [[nodiscard]] std::pair<double, double> moments(std::size_t k, const Function& g) const {
    double mean = 0;
    double variance = 0;
    for (std::size_t i = 0; i <= axes_[k].steps; ++i) mean += masses_[k][i] * g(axes_[k].point(i));
    for (std::size_t i = 0; i <= axes_[k].steps; ++i)
      variance += masses_[k][i] * std::pow(g(axes_[k].point(i)) - mean, 2);
    return {mean, std::sqrt(variance)};
  }

  /// Moves each axis to the mean, and its scale to the sd, on coarse grids until they settle.
  void find_bulk(const Surface& log_density) {
    constexpr std::size_t coarse_steps = 24;  // About two for each sd in the bulk.
    constexpr int most_passes = 16;           // Enough to close in by nine decades.
    constexpr double most_zoom = 4;           // A bulk between two points seems to have no width at all.
    constexpr double settled = 0.3;           // In scales. The fine grid does not mind so much.
    for (Axis& axis : axes_) axis.steps = axis.fixed() ? 0 : coarse_steps;
    for (int pass = 1;; ++pass) {
      weigh(log_density);
      std::array<Axis, 2> next = axes_;
      bool moved = false;
      for (std::size_t k = 0; k < axes_.size(); ++k) {
        const auto [mean, sd] = moments(k, std::identity());
        const Axis& axis = axes_[k];
        if (axis.fixed()) continue;
        moved = moved || std::hypot(mean - axis.centre, sd - axis.scale) > settled * axis.scale;
        next[k].centre = mean;
        next[k].scale = std::max(sd, axis.scale / most_zoom);
      }
      if (!moved || pass == most_passes) return;
      axes_ = next;
    }
  }

  /// From the last point without mass to the first one after the mass.
  [[nodiscard]] Span occupied(std::size_t k) const {
    std::size_t first = 0;
    std::size_t last = axes_[k].steps;
    while (masses_[k][first + 1] < negligible) ++first;
    while (masses_[k][last - 1] < negligible) --last;
    return {axes_[k].point(first), axes_[k].point(last)};
  }

  void weigh(const Surface& log_density) {
    std::array<std::vector<std::pair<double, double>>, 2> rules;
    for (std::size_t k = 0; k < axes_.size(); ++k) {
      masses_[k].assign(axes_[k].steps + 1, 0);
      for (std::size_t i = 0; i <= axes_[k].steps; ++i)
        rules[k].emplace_back(axes_[k].point(i), std::log(axes_[k].width(i)));
    }
    std::vector<double> logs;
    for (const auto& [u, log_width] : rules[0]) {
      for (const auto& [v, log_height] : rules[1]) logs.push_back(log_density(u, v) + log_width + log_height);
    }
    log_total_ = log_sum(logs);
    points_.clear();
    std::array<double, 3> swings{};
    for (std::size_t n = 0; n < logs.size(); ++n) {
      const std::size_t i = n / rules[1].size();
      const std::size_t j = n % rules[1].size();
      const double weight = std::exp(logs[n] - log_total_);
      masses_[0][i] += weight;
      masses_[1][j] += weight;
      if (weight > negligible) points_.push_back({rules[0][i].first, rules[1][j].first, weight});
      swings[0] += i % 2 == 0 ? weight : -weight;
      swings[1] += j % 2 == 0 ? weight : -weight;
      swings[2] += (i + j) % 2 == 0 ? weight : -weight;
    }
    roughness_ = std::abs(swings[0]) + (axes_[1].fixed() ? 0 : std::abs(swings[1]) + std::abs(swings[2]));
  }

  std::array<Axis, 2> axes_;
  std::array<std::vector<double>, 2> masses_;
  std::vector<Point> points_;
  double log_total_ = 0;
  double roughness_ = 0;  ///< How far the masses at odd and at even points differ.
};

/// For the log of a value near `typical`. A density that is positive at 0 dies out only as fast as the value.
inline Span log_span(double typical) { return {std::log(typical) - 30, std::log(typical) + 12}; }

/// For a variable with a Gaussian prior.
inline Span normal_span(double mean, double sd) { return {mean - 10 * sd, mean + 10 * sd}; }

}  // namespace mogbn::testing::calibration::wide
