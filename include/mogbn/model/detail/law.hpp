#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <span>

#include <mogbn/model/detail/family.hpp>
#include <mogbn/numeric/special_functions.hpp>

namespace mogbn::detail {

/// One distribution with numbers for its parameters, which must be `valid()` before any other call. Both tails keep
/// their relative accuracy.
class Law {
 public:
  Law(Family family, std::span<const double> parameters, const CustomLaw* custom = nullptr)
      : family_(family), custom_(custom) {
    std::copy(parameters.begin(), parameters.end(), p_.begin());
    if (family == Family::truncated_normal && valid()) log_kept_ = log_normal_mass(z(p_[2]), z(p_[3]));
  }

  bool operator==(const Law&) const = default;

  [[nodiscard]] Family family() const { return family_; }
  [[nodiscard]] bool valid() const {
    return family_ == Family::custom ? !std::isnan(custom_->support(p_).low) : valid_parameters(family_, p_);
  }

  /// A single point for a `normal` with sd 0.
  [[nodiscard]] Range support() const {
    switch (family_) {
      case Family::normal: return p_[1] == 0 ? Range{p_[0], p_[0]} : Range{};
      case Family::truncated_normal: return {p_[2], p_[3]};
      case Family::uniform: return {p_[0], p_[1]};
      case Family::triangular: return {p_[0], p_[2]};
      case Family::beta:
      case Family::bernoulli: return {0, 1};
      case Family::binomial: return {0, p_[0]};
      case Family::lognormal:
      case Family::exponential:
      case Family::gamma:
      case Family::weibull:
      case Family::poisson: return {0, infinity};
      case Family::custom: return custom_->support(p_);
      default: return {};
    }
  }

  /// The log of the density, or for a count or a single point the log of the probability.
  [[nodiscard]] double log_density(double x) const {
    const double shape = log_shape(x);
    return shape == -infinity ? shape : shape + log_normaliser();
  }

  /// The part of `log_density` that depends on x.
  [[nodiscard]] double log_shape(double x) const {
    const Range range = support();
    if (!(x >= range.low && x <= range.high) || (is_count(family_) && x != std::floor(x))) return -infinity;
    return range.low == range.high ? 0 : log_shape_inside(x);
  }

  /// The rest of it.
  [[nodiscard]] double log_normaliser() const {
    const double a = p_[0];
    const double b = p_[1];
    switch (family_) {
      case Family::normal:
      case Family::truncated_normal:
      case Family::lognormal: return b == 0 ? 0 : log_normal_density(0) - log_scale(b) - log_kept_;
      case Family::uniform: return -log_scale(b - a);
      case Family::triangular: return std::log(2 / (p_[2] - a));
      case Family::exponential: return log_scale(a);
      case Family::gamma: return -log_gamma(a) - log_scale(b);
      case Family::beta: return -log_beta(a, b);
      case Family::weibull: return std::log(a / b);
      case Family::student_t: return -std::log(a) / 2 - log_beta(a / 2, 0.5);
      case Family::laplace: return -std::numbers::ln2 - log_scale(b);
      case Family::gumbel: return -log_scale(b);
      case Family::cauchy: return -std::log(std::numbers::pi * b);
      default: return 0;
    }
  }

  /// P(X <= x).
  [[nodiscard]] double cdf(double x) const { return tail(x, false); }
  /// P(X > x).
  [[nodiscard]] double survival(double x) const { return tail(x, true); }

  /// P(X > x) if `upper`, and otherwise P(X <= x).
  [[nodiscard]] double tail(double x, bool upper) const {
    const Range range = support();
    if (x >= range.high) return upper ? 0 : 1;
    if (is_count(family_) ? x < 0 : x <= range.low) return upper ? 1 : 0;
    return tail_inside(is_count(family_) ? std::floor(x) : x, upper);
  }

  /// The x that leaves probability q, in (0, 1), above it if `upper`, and otherwise below it.
  [[nodiscard]] double quantile(double q, bool upper = false) const {
    const double sign = upper ? -1 : 1;
    const auto log_above = [&] { return upper ? std::log(q) : std::log1p(-q); };
    switch (family_) {
      case Family::normal: return p_[0] + sign * p_[1] * normal_quantile(q);
      case Family::truncated_normal: return truncated_quantile(q, upper);
      case Family::lognormal: return std::exp(p_[0] + sign * p_[1] * normal_quantile(q));
      case Family::uniform: return p_[upper ? 1 : 0] + sign * q * (p_[1] - p_[0]);
      case Family::triangular: return triangular_quantile(upper ? 1 - q : q, upper ? q : 1 - q);
      case Family::exponential: return -log_above() / p_[0];
      case Family::gamma: return p_[1] * gamma_quantile(p_[0], q, upper);
      case Family::beta: return beta_quantile(p_[0], p_[1], q, upper);
      case Family::weibull: return p_[1] * std::pow(-log_above(), 1 / p_[0]);
      case Family::student_t: return sign * student_quantile(p_[0], q);
      case Family::laplace: return p_[0] + sign * p_[1] * (q < 0.5 ? std::log(2 * q) : -std::log(2 - 2 * q));
      case Family::gumbel: return p_[0] - p_[1] * std::log(upper ? -std::log1p(-q) : -std::log(q));
      case Family::cauchy: return p_[0] - sign * p_[1] / std::tan(std::numbers::pi * q);
      case Family::custom: return custom_->inverse(upper ? std::min(1 - q, 1 - 0x1p-53) : q, p_);
      default: return count_quantile(q, upper);
    }
  }

  /// A typical value and a typical distance from it, at little cost.
  struct Bulk {
    double centre;
    double spread;
  };

  [[nodiscard]] Bulk bulk() const {
    switch (family_) {
      case Family::normal:
      case Family::laplace:
      case Family::gumbel:
      case Family::cauchy: return {p_[0], p_[1]};
      case Family::truncated_normal: return {std::clamp(p_[0], p_[2], p_[3]), std::min(p_[1], (p_[3] - p_[2]) / 3)};
      case Family::gamma: return {p_[0] * p_[1], std::sqrt(p_[0]) * p_[1]};
      case Family::beta: {
        const double mean = p_[0] / (p_[0] + p_[1]);
        return {mean, std::sqrt(mean * (1 - mean) / (p_[0] + p_[1] + 1))};
      }
      case Family::student_t: return {0, 1};
      case Family::bernoulli: return {p_[0], 0.5};
      case Family::binomial: return {p_[0] * p_[1], std::sqrt(p_[0] * p_[1] * (1 - p_[1]) + 0.25)};
      case Family::poisson: return {p_[0], std::sqrt(p_[0] + 0.25)};
      default: return {quantile(0.5), (quantile(0.16, true) - quantile(0.16)) / 2};
    }
  }

 private:
  [[nodiscard]] double z(double x) const { return (x - p_[0]) / p_[1]; }
  [[nodiscard]] double trials() const { return family_ == Family::bernoulli ? 1 : p_[0]; }
  [[nodiscard]] double success() const { return p_[family_ == Family::bernoulli ? 0 : 1]; }

  /// a log(x), which is 0 when a is.
  static double times_log(double a, double x) { return a == 0 ? 0 : a * std::log(x); }

  /// Most laws come in their standard form.
  static double log_scale(double scale) { return scale == 1 ? 0 : std::log(scale); }

  [[nodiscard]] double log_shape_inside(double x) const {
    const double a = p_[0];
    const double b = p_[1];
    switch (family_) {
      case Family::normal:
      case Family::truncated_normal: return -z(x) * z(x) / 2;
      case Family::lognormal: {
        const double log_x = std::log(x);
        return x > 0 ? -z(log_x) * z(log_x) / 2 - log_x : -infinity;
      }
      case Family::uniform: return 0;
      case Family::triangular: return std::log(x < b || b == p_[2] ? (x - a) / (b - a) : (p_[2] - x) / (p_[2] - b));
      case Family::exponential: return -a * x;
      case Family::gamma: return times_log(a - 1, x / b) - x / b;
      case Family::beta: return times_log(a - 1, x) + times_log(b - 1, 1 - x);
      case Family::weibull: return times_log(a - 1, x / b) - std::pow(x / b, a);
      case Family::student_t: return -(a + 1) / 2 * std::log1p(x * x / a);
      case Family::laplace: return -std::abs(z(x));
      case Family::gumbel: return -z(x) - std::exp(-z(x));
      case Family::cauchy: return -std::log1p(z(x) * z(x));
      case Family::poisson: return times_log(x, a) - a - log_gamma(x + 1);
      case Family::custom: return std::log(custom_->density(x, p_));
      default:
        return times_log(x, success()) + times_log(trials() - x, 1 - success()) - std::log(trials() + 1) -
               log_beta(x + 1, trials() - x + 1);
    }
  }

  static double pick(double above, bool upper) { return upper ? above : 1 - above; }
  /// From the log of the upper tail.
  static double pick_log(double log_above, bool upper) { return upper ? std::exp(log_above) : -std::expm1(log_above); }

  [[nodiscard]] double tail_inside(double x, bool upper) const {
    const double a = p_[0];
    const double b = p_[1];
    const double sign = upper ? -1 : 1;
    switch (family_) {
      case Family::normal: return normal_cdf(sign * z(x));
      case Family::truncated_normal:
        return upper ? normal_mass_over(z(x), z(p_[3]), log_kept_) : normal_mass_over(z(p_[2]), z(x), log_kept_);
      case Family::lognormal: return normal_cdf(sign * z(std::log(x)));
      case Family::uniform: return (upper ? b - x : x - a) / (b - a);
      case Family::triangular:
        return x < b ? pick((x - a) * (x - a) / ((p_[2] - a) * (b - a)), !upper)
                     : pick((p_[2] - x) * (p_[2] - x) / ((p_[2] - a) * (p_[2] - b)), upper);
      case Family::exponential: return pick_log(-a * x, upper);
      case Family::gamma: return gamma_tail(a, x / b, upper);
      case Family::beta: return beta_tail(a, b, x, upper);
      case Family::weibull: return pick_log(-std::pow(x / b, a), upper);
      case Family::student_t: return student_cdf(a, sign * x);
      case Family::laplace: return pick(std::exp(-std::abs(z(x))) / 2, upper == (x > a));
      case Family::gumbel: return pick_log(-std::exp(-z(x)), !upper);
      case Family::cauchy: return std::atan2(1.0, -sign * z(x)) / std::numbers::pi;
      case Family::poisson: return gamma_tail(x + 1, a, !upper);
      case Family::custom: return upper ? custom_->above(x, p_) : custom_->below(x, p_);
      default: return beta_tail(x + 1, trials() - x, success(), !upper);
    }
  }

  [[nodiscard]] double triangular_quantile(double below, double above) const {
    const double width = p_[2] - p_[0];
    return below * width < p_[1] - p_[0] ? p_[0] + std::sqrt(below * width * (p_[1] - p_[0]))
                                         : p_[2] - std::sqrt(above * width * (p_[2] - p_[1]));
  }

  /// Counts from the end that lies farther out in a tail, where the normal CDF has all its digits.
  [[nodiscard]] double truncated_quantile(double q, bool upper) const {
    const bool from_top = z(p_[2]) > -z(p_[3]) || (z(p_[2]) == -z(p_[3]) && upper);
    const double log_outside = log_normal_cdf(from_top ? -z(p_[3]) : z(p_[2]));
    const double log_inside = (upper == from_top ? std::log(q) : std::log1p(-q)) + log_kept_;
    const double log_below =
        std::max(log_outside, log_inside) + std::log1p(std::exp(-std::abs(log_outside - log_inside)));
    return std::clamp(p_[0] + (from_top ? -1 : 1) * p_[1] * normal_quantile_of_log(log_below), p_[2], p_[3]);
  }

  /// Bisection on the whole numbers.
  [[nodiscard]] double count_quantile(double q, bool upper) const {
    const auto reached = [&](double k) { return upper ? survival(k) <= q : cdf(k) >= q; };
    double low = -1;
    double high = std::ceil(bulk().centre + bulk().spread);
    while (!reached(high)) high = 2 * high + 1;
    while (high - low > std::max(1.0, high * 1e-15)) {
      const double middle = std::floor((low + high) / 2);
      (reached(middle) ? high : low) = middle;
    }
    return high;
  }

  Family family_;
  std::array<double, most_parameters> p_{};
  const CustomLaw* custom_;
  double log_kept_ = 0;  // The log of the mass that a truncation keeps.
};

}  // namespace mogbn::detail
