#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <numbers>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/mixture/component.hpp>

// Truth for mixture fits that shares no code with them: a trapezoid rule after a change of variable, and plain EM.
namespace mogbn::testing::fits {

using Parts = std::vector<Component<>>;

/// A density up to a factor, on the line, on x > 0 or from 0 to 1. All but 1e-9 of its mass and its variance lies from
/// t = `first` to `last`, where x is sinh t, exp t or the logistic of t.
struct Shape {
  std::string name;
  std::function<double(double)> density;
  Interval<> support;
  double first;
  double last;
};

inline Shape gamma_shape(std::string name, double a) {
  return {std::move(name), [a](double x) { return std::pow(x, a - 1) * std::exp(-x); }, {0, HUGE_VAL}, -22 / a, 4};
}

inline Shape lognormal_shape(std::string name, double s) {
  const auto density = [s](double x) { return std::exp(-std::pow(std::log(x) / s, 2) / 2) / x; };
  return {std::move(name), density, {0, HUGE_VAL}, -7 * s, (7 + 2 * s) * s};
}

inline Shape weibull_shape(std::string name, double k) {
  const auto density = [k](double x) { return std::pow(x, k - 1) * std::exp(-std::pow(x, k)); };
  return {std::move(name), density, {0, HUGE_VAL}, -22 / k, 4 / k};
}

inline Shape beta_shape(std::string name, double a, double b) {
  const auto density = [a, b](double x) { return std::pow(x, a - 1) * std::pow(1 - x, b - 1); };
  return {std::move(name), density, {0, 1}, -22 / a, std::min(22 / b, 36.0)};  // 1 - exp(-36) is the last double
}

inline Shape student_shape(std::string name, double n) {
  const auto density = [n](double x) { return std::pow(1 + x * x / n, -(n + 1) / 2); };
  return {std::move(name), density, {-HUGE_VAL, HUGE_VAL}, -24, 24};
}

/// A shape as weighted points, at even steps of t.
class Truth {
 public:
  Truth(const Shape& shape, int count) {
    const double step = (shape.last - shape.first) / count;
    const bool bounded = std::isfinite(shape.support.high);
    const bool positive = std::isfinite(shape.support.low);
    double total = 0;
    for (int i = 0; i < count; ++i) {
      const double t = shape.first + (i + 0.5) * step;
      const double x = bounded ? 1 / (1 + std::exp(-t)) : positive ? std::exp(t) : std::sinh(t);
      const double slope = bounded ? x * (1 - x) : positive ? x : std::cosh(t);
      const double height = shape.density(x);
      if (height > 0) points_.push_back({x, height * slope * step, height});
      total += height * slope * step;
    }
    for (Point& p : points_) p = {p.x, p.mass / total, p.height / total};
  }

  [[nodiscard]] double mean() const {
    double sum = 0;
    for (const Point& p : points_) sum += p.mass * p.x;
    return sum;
  }

  [[nodiscard]] double variance() const {
    const double centre = mean();
    double sum = 0;
    for (const Point& p : points_) sum += p.mass * (p.x - centre) * (p.x - centre);
    return sum;
  }

  [[nodiscard]] double kl(const Parts& parts) const {
    std::vector<double> shares(parts.size());
    double sum = 0;
    for (const Point& p : points_) sum += p.mass * (std::log(p.height) - log_density(parts, p.x, shares));
    return sum;
  }

  /// The largest error of the distribution function. The truth is the trapezoid rule's, with its end correction.
  [[nodiscard]] double cdf_error(const Parts& parts) const {
    double below = points_.front().mass;
    double worst = 0;
    for (std::size_t i = 1; i + 1 < points_.size(); below += points_[i++].mass) {
      double error = -(below + points_[i].mass / 2 - (points_[i + 1].mass - points_[i - 1].mass) / 24);
      for (const auto& c : parts) error += c.weight * std::erfc((c.mean - points_[i].x) / c.sd / std::sqrt(2.0)) / 2;
      worst = std::max(worst, std::abs(error));
    }
    return worst;
  }

  /// EM from slices of equal mass if `crowding` is 0; at 1 the slices shrink towards both ends, as a cosine does.
  [[nodiscard]] Parts em(std::size_t count, double crowding, int steps) const {
    std::vector<std::vector<double>> shares(points_.size(), std::vector<double>(count));
    double below = 0;
    for (std::size_t i = 0; i < points_.size(); below = std::min(1.0, below + points_[i++].mass)) {
      const double place = std::lerp(below, std::acos(1 - 2 * below) / std::numbers::pi, crowding);
      shares[i][std::min(count - 1, static_cast<std::size_t>(place * static_cast<double>(count)))] = 1;
    }
    Parts parts = maximised(shares);
    for (int step = 0; step < steps; ++step) {
      for (std::size_t i = 0; i < points_.size(); ++i) log_density(parts, points_[i].x, shares[i]);
      parts = maximised(shares);
    }
    return parts;
  }

 private:
  struct Point {
    double x, mass, height;
  };

  /// Also gives each component's share of the density.
  static double log_density(const Parts& parts, double x, std::vector<double>& shares) {
    for (std::size_t k = 0; k < parts.size(); ++k) {
      const double z = (x - parts[k].mean) / parts[k].sd;
      shares[k] = std::log(parts[k].weight / parts[k].sd) - z * z / 2;
    }
    const double top = *std::max_element(shares.begin(), shares.end());
    double sum = 0;
    for (double& share : shares) sum += share = share < top - 50 ? 0 : std::exp(share - top);
    for (double& share : shares) share /= sum;
    return top + std::log(sum / std::sqrt(2 * std::numbers::pi));
  }

  [[nodiscard]] Parts maximised(const std::vector<std::vector<double>>& shares) const {
    Parts parts;
    for (std::size_t k = 0; k < shares[0].size(); ++k) {
      const auto sum = [&](const auto& f) {
        double total = 0;
        for (std::size_t i = 0; i < points_.size(); ++i) total += points_[i].mass * shares[i][k] * f(points_[i].x);
        return total;
      };
      const double weight = sum([](double) { return 1; });
      const double centre = sum([](double x) { return x; }) / weight;
      parts.push_back({weight, centre, std::sqrt(sum([&](double x) { return (x - centre) * (x - centre); }) / weight)});
    }
    return parts;
  }

  std::vector<Point> points_;
};

/// Poles, edges, heavy tails and smooth shapes.
inline std::vector<Shape> standard_shapes() {
  return {gamma_shape("gamma(0.1)", 0.1),        gamma_shape("gamma(0.2)", 0.2),     gamma_shape("gamma(0.5)", 0.5),
          gamma_shape("exponential", 1),         gamma_shape("gamma(1.5)", 1.5),     gamma_shape("gamma(5)", 5),
          beta_shape("beta(0.5,0.5)", 0.5, 0.5), beta_shape("uniform", 1, 1),        beta_shape("beta(2,5)", 2, 5),
          weibull_shape("weibull(0.5)", 0.5),    weibull_shape("weibull(1.5)", 1.5), lognormal_shape("lognormal(1)", 1),
          lognormal_shape("lognormal(2)", 2),    student_shape("student_t(3)", 3)};
}

}  // namespace mogbn::testing::fits
