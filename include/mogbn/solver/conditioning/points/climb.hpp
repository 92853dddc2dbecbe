#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/numeric/minimiser.hpp>
#include <mogbn/solver/conditioning/collapse/collapsed.hpp>
#include <mogbn/solver/conditioning/points/triangle.hpp>

namespace mogbn::detail::conditioning {

/// A peak of the density, or the best point of a climb so far.
struct Peak {
  Frame frame{};
  double height = -infinity;

  /// By Laplace's approximation, but for a constant.
  [[nodiscard]] double log_mass() const { return height - frame.whitening.log_determinant(); }
};

/// The steps of a climb to a peak. Each improves the point or its frame, which in turn makes the next climb easy.
class Climb {
 public:
  Climb(Collapsed& density, Peak start) : density_(density), peak_(std::move(start)), gradient_(density.informed()) {}

  [[nodiscard]] const Peak& peak() const { return peak_; }

  /// By L-BFGS, in the present frame. It ends early when `has_arrived` says so of a better point.
  void ascend(const std::function<bool(std::span<const double>, double)>& has_arrived) {
    constexpr int least_evaluations = 40;
    constexpr int evaluations_per_variable = 2;
    constexpr double gain = 1e-3;  // In the log density: the point is then within a twentieth of an sd.
    const std::size_t size = gradient_.size();
    start_ = peak_.frame;
    base_ = peak_.height = density_.slopes(std::span(start_.centre).first(size), gradient_);
    if (base_ == -infinity) return;
    unit_ = std::max(1.0, steepness());
    Minimiser minimiser(NLOPT_LD_LBFGS, size, gain / unit_,
                        least_evaluations + evaluations_per_variable * static_cast<int>(size));
    minimiser.run([&](std::span<const double> y, std::span<double> gradient) {
      const double before = peak_.height;
      const double loss = evaluate({y.begin(), y.end()}, gradient);
      if (peak_.height > before && has_arrived(std::span(peak_.frame.centre).first(size), peak_.height))
        minimiser.stop();
      return loss;
    });
  }

  /// Takes the frame from the curvature, which is a difference of exact gradients. Returns the distance to the top of
  /// the parabola, in sds.
  double measure() {
    constexpr double step_in_sds = 1e-3;
    const std::size_t size = gradient_.size();
    const auto n = static_cast<Index>(size);
    std::vector<double> u(peak_.frame.centre.begin(), peak_.frame.centre.begin() + n);
    density_.slopes(u, gradient_);
    sds_.resize(size, 1);
    Matrix curvature(n, n);  // In reverse order, so that a chain or a hierarchy has a sparse factor.
    std::vector<double> above(size);
    std::vector<double> below(size);
    for (std::size_t j = 0; j < size; ++j) {
      const double middle = u[j];
      const auto column = n - 1 - static_cast<Index>(j);
      for (int attempt = 0; attempt < most_attempts; ++attempt) {
        const double step = std::max(step_in_sds * sds_[j], least_step * std::abs(middle));
        const auto side = [&](double offset, std::vector<double>& gradient) {
          u[j] = middle + offset;
          if (density_.slopes(u, gradient, false) > -infinity) return offset;
          return gradient = gradient_, 0.0;
        };
        const double width = side(step, above) - side(-step, below);
        for (std::size_t i = 0; i < size; ++i)
          curvature(n - 1 - static_cast<Index>(i), column) = (below[i] - above[i]) / width;
        const double own = 1 / std::sqrt(std::abs(curvature(column, column)));
        const bool was_fine = own > 10 * step;
        sds_[j] = own > 0 && own < infinity ? std::max(own, step * step_in_sds) : width == 0 ? step : sds_[j];
        if (was_fine) break;
      }
      u[j] = middle;
    }
    const Matrix factor = cholesky((curvature + curvature.transpose()) / 2);
    peak_.frame.whitening = Triangle(factor.transpose().reverse(), peak_.frame.centre.size());
    return steepness();
  }

  /// Looks along each axis of the frame, near and far. An axis is rescaled where the density does not fall as the
  /// curvature says, as at a kink or a wall. True if it has moved to a clearly higher point.
  bool probe() {
    constexpr double clearly = 0.1;
    constexpr double slack = 1.5;  // The factor by which an sd may be off, and stay.
    const std::size_t size = gradient_.size();
    Peak best = peak_;
    for (std::size_t first = 0; first < size; first += axes_per_block) {
      const std::span<Batch> x = density_.coordinates();
      std::ranges::fill(x, Batch{});
      const std::size_t last = std::min(first + axes_per_block, size);
      for (std::size_t j = first; j < last; ++j) {
        for (std::size_t k = 0; k < 2 * distances; ++k)
          x[j][2 * distances * (j - first) + k] = (k < distances ? 1 : -1) * distance(k % distances);
      }
      peak_.frame.place(x.first(size));
      const Batch heights = heights_of(density_);
      for (std::size_t j = first; j < last; ++j) {
        const double* const own = &heights[2 * distances * (j - first)];
        const double sd = 2 / (1 / sd_along(own) + 1 / sd_along(own + distances));
        const double widest = std::max(sd_along(own), sd_along(own + distances));
        const double taken = std::max(sd, widest / 4);  // Beside a wall, only the other side tells.
        if (taken > slack || taken < 1 / slack) best.frame.whitening.scale_row(j, 1 / taken);
      }
      const auto top = static_cast<std::size_t>(std::ranges::max_element(heights) - heights.begin());
      if (!(heights[top] > best.height + clearly)) continue;
      best.height = heights[top];
      for (std::size_t j = 0; j < size; ++j) best.frame.centre[j] = x[j][top];
    }
    return best.height > std::exchange(peak_, best).height;
  }

  /// At the points in the coordinates, with any further ones at 0 and not counted.
  static Batch heights_of(Collapsed& density) {
    const std::span<Batch> scores = density.coordinates().subspan(density.informed());
    std::ranges::fill(scores, Batch{});
    Uniforms uniforms(0, 0, true);
    Batch heights = density.run(uniforms);
    for (double& height : heights) height -= static_cast<double>(scores.size()) * log_normal_density(0);
    return heights;
  }

 private:
  static constexpr int most_attempts = 4;
  static constexpr double least_step = 1e-12;  // Of the value, which leaves a difference four digits.
  static constexpr std::size_t distances = 16;
  static constexpr std::size_t axes_per_block = lanes / (2 * distances);

  /// From 1/128 to 256 sds.
  static double distance(std::size_t k) { return std::ldexp(1.0, static_cast<int>(k) - 7); }

  /// That of a normal density which falls as far at the first distance where this one has fallen by a nat or more.
  [[nodiscard]] double sd_along(const double* heights) const {
    constexpr double most_drop = 4;  // Twice the distance of a drop of 1. A greater one is a wall.
    std::size_t k = 0;
    while (k + 1 < distances && heights[k] > peak_.height - 1) ++k;
    return distance(k) / std::sqrt(2 * std::clamp(peak_.height - heights[k], 1.0, most_drop));
  }

  /// The length of the gradient, in the peak's frame.
  [[nodiscard]] double steepness() const {
    std::vector<double> own = gradient_;
    peak_.frame.whitening.solve_transposed(own);
    return Eigen::Map<const Vector>(own.data(), static_cast<Index>(own.size())).norm();
  }

  double evaluate(std::vector<double> u, std::span<double> gradient) {
    constexpr double worse = 10;  // What a point with no density counts as, in first steps' worth of loss.
    start_.place(u);
    const double height = density_.slopes(u, gradient_);
    const bool is_sound =
        height > -infinity && std::ranges::all_of(gradient_, [](double x) { return std::isfinite(x); });
    if (!is_sound) std::ranges::fill(gradient_, 0);
    start_.whitening.solve_transposed(gradient_);
    for (std::size_t j = 0; j < gradient.size(); ++j) gradient[j] = -gradient_[j] / unit_;
    if (is_sound && height > peak_.height) {
      peak_.height = height;
      std::ranges::copy(u, peak_.frame.centre.begin());
    }
    return is_sound ? (base_ - height) / unit_ : worse;
  }

  Collapsed& density_;
  Peak peak_;
  std::vector<double> gradient_;
  std::vector<double> sds_;  // Along each coordinate, with the others held.
  Frame start_;
  double base_ = 0;
  double unit_ = 1;  // The objective is scaled, so that the first step has a length of at most 1.
};

}  // namespace mogbn::detail::conditioning
