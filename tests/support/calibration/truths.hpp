#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <memory>
#include <numbers>
#include <vector>

#include <boost/math/quadrature/gauss.hpp>
#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/gamma.hpp>

#include "support/calibration/problem.hpp"

// Closed forms, sums and fixed quadrature rules. None of it comes from the library.
namespace mogbn::testing::calibration {

inline constexpr double pi = std::numbers::pi;
inline constexpr double no_moment = std::numeric_limits<double>::quiet_NaN();

inline double phi(double z) { return std::exp(-z * z / 2) / std::sqrt(2 * pi); }
inline double big_phi(double z) { return std::erfc(-z / std::numbers::sqrt2) / 2; }
inline double gamma_below(double shape, double x) { return x > 0 ? boost::math::gamma_p(shape, x) : 0; }
inline double beta_below(double a, double b, double x) { return boost::math::ibeta(a, b, std::clamp(x, 0.0, 1.0)); }
inline double log_beta_function(double a, double b) { return std::lgamma(a) + std::lgamma(b) - std::lgamma(a + b); }
inline double log_poisson(double k, double mean) { return k * std::log(mean) - mean - std::lgamma(k + 1); }
inline double log_choose(double n, double k) { return -std::log(n + 1) - log_beta_function(k + 1, n - k + 1); }

/// Gauss-Legendre rules of 15 points on equal panels.
inline double integral(const Function& f, double low, double high, int panels = 200) {
  double sum = 0;
  for (int i = 0; i < panels; ++i) {
    sum += boost::math::quadrature::gauss<double, 15>::integrate(f, low + (high - low) * i / panels,
                                                                 low + (high - low) * (i + 1) / panels);
  }
  return sum;
}

/// Where a rising function reaches `level`.
inline double solve(const Function& f, double level, double low, double high) {
  for (int i = 0; i < 200; ++i) (f((low + high) / 2) < level ? low : high) = (low + high) / 2;
  return high;
}

inline Truth gamma_truth(double shape, double scale) {
  return {shape * scale, std::sqrt(shape) * scale, [=](double x) { return gamma_below(shape, x / scale); }};
}

inline Truth beta_truth(double a, double b, double scale = 1) {
  return {scale * a / (a + b), scale * std::sqrt(a * b / (a + b + 1)) / (a + b),
          [=](double x) { return beta_below(a, b, x / scale); }};
}

inline Truth lognormal_truth(double mu, double sigma) {
  const double mean = std::exp(mu + sigma * sigma / 2);
  return {mean, mean * std::sqrt(std::expm1(sigma * sigma)),
          [=](double x) { return x > 0 ? big_phi((std::log(x) - mu) / sigma) : 0; }};
}

inline Truth poisson_truth(double mean) {
  return {mean, std::sqrt(mean), [=](double k) { return k < 0 ? 0 : boost::math::gamma_q(std::floor(k) + 1, mean); },
          true};
}

inline Truth binomial_truth(double n, double p) {
  const auto below = [=](double k) {
    return k < 0 ? 0 : (k >= n ? 1 : beta_below(n - std::floor(k), std::floor(k) + 1, 1 - p));
  };
  return {n * p, std::sqrt(n * p * (1 - p)), below, true};
}

/// Of a Poisson count whose mean is gamma(shape, scale).
inline Truth negative_binomial_truth(double shape, double scale) {
  const auto below = [=](double k) { return k < 0 ? 0 : beta_below(shape, std::floor(k) + 1, 1 / (1 + scale)); };
  return {shape * scale, std::sqrt(shape * scale * (1 + scale)), below, true};
}

/// Of a positive value, from its CDF, which rises within e^-40 to e^40 times `typical`.
inline Truth lifetime_truth(const Function& below, const Function& above, double typical) {
  const auto moment = [&](int n) {
    return n * integral([&](double t) { return std::pow(typical * std::exp(t), n) * above(typical * std::exp(t)); },
                        -40, 40, 1600);
  };
  const double mean = moment(1);
  return {mean, std::sqrt(moment(2) - mean * mean), [=](double x) { return x > 0 ? below(x) : 0; }};
}

/// A smooth density of one variable that is known up to a factor, with no mass to speak of outside [low, high].
class Density {
 public:
  Density(Function density, double low, double high)
      : density_(std::move(density)), low_(low), step_((high - low) / panels) {
    for (int i = 0; i < panels; ++i) before_.push_back(before_.back() + integral(density_, edge(i), edge(i + 1), 1));
  }

  [[nodiscard]] double total() const { return before_.back(); }
  [[nodiscard]] double mean_of(const Function& g) const {
    return integral([&](double x) { return g(x) * density_(x); }, low_, edge(panels), panels) / total();
  }
  [[nodiscard]] double below(double x) const {
    x = std::clamp(x, low_, edge(panels));
    const int i = std::min(static_cast<int>((x - low_) / step_), panels - 1);
    return (before_[static_cast<std::size_t>(i)] + integral(density_, edge(i), x, 1)) / total();
  }

  /// Of a rising function of the variable, given with its inverse.
  [[nodiscard]] Truth truth(const Function& g = std::identity(), const Function& inverse = std::identity()) const {
    const double mean = mean_of(g);
    return {mean, std::sqrt(mean_of([&](double x) { return std::pow(g(x) - mean, 2); })),
            [inverse, self = *this](double x) { return self.below(inverse(x)); }};
  }

  /// Of a node with a lognormal prior, where the variable is that prior's standard score.
  [[nodiscard]] Truth truth_on_log_scale(double median, double sigma) const {
    return truth([=](double z) { return median * std::exp(sigma * z); },
                 [=](double x) { return std::log(x / median) / sigma; });
  }

 private:
  static constexpr int panels = 4000;

  [[nodiscard]] double edge(int i) const { return low_ + step_ * i; }

  Function density_;
  double low_;
  double step_;
  std::vector<double> before_{0};
};

/// A time to failure.
struct Part {
  Expression draw;
  Function below;
  Function above;
  Function density;
};

/// Exponential, Weibull or lognormal, within a factor of 5 of `typical`.
inline Part random_part(Dice& dice, double typical) {
  const double scale = typical * dice.wide(0.2, 5);
  const int kind = dice.whole(0, 2);
  if (kind == 2) {
    const double sigma = dice.wide(0.2, 1.5);
    const auto z = [=](double t) { return std::log(t / scale) / sigma; };
    return {lognormal(std::log(scale), sigma), [=](double t) { return big_phi(z(t)); },
            [=](double t) { return big_phi(-z(t)); }, [=](double t) { return phi(z(t)) / (sigma * t); }};
  }
  const double shape = kind == 0 ? 1 : dice.wide(0.5, 5);
  const auto hazard = [=](double t) { return std::pow(t / scale, shape); };
  return {kind == 0 ? exponential(1 / scale) : weibull(shape, scale), [=](double t) { return -std::expm1(-hazard(t)); },
          [=](double t) { return std::exp(-hazard(t)); },
          [=](double t) { return shape / t * hazard(t) * std::exp(-hazard(t)); }};
}

/// The time by which `below` reaches p.
inline double time_of(const Function& below, double p, double typical) {
  return typical * std::exp(solve([&](double t) { return below(typical * std::exp(t)); }, p, -80, 40));
}

}  // namespace mogbn::testing::calibration
