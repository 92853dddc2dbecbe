#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <utility>

#include <mogbn/numeric/elementary.hpp>
#include <mogbn/numeric/lane_math.hpp>
#include <mogbn/solver/conditioning/simulation/noise.hpp>

namespace mogbn::detail::conditioning {

/// A smooth scale on which a target's posterior is about standard normal. First its support is opened by logs, and then
/// its tails are drawn in by asinh.
class EvenScale {
 public:
  /// `pilot` holds values, ascending, and their weights.
  EvenScale(Range support, std::span<const std::pair<double, double>> pilot) : support_(support) {
    double total = 0;
    for (const auto& entry : pilot) total += entry.second;
    Batch marks{};
    double below = 0;
    for (const auto& [x, weight] : pilot) {
      if (below <= beyond_one_sd * total) marks[0] = x;
      if (below <= (1 - beyond_one_sd) * total) marks[1] = x;
      below += weight;
    }
    marks = open(marks);
    centre_ = (marks[0] + marks[1]) / 2;
    sd_ = (marks[1] - marks[0]) / 2;
  }

  /// Whether enough doubles lie within an sd.
  [[nodiscard]] bool is_usable() const {
    constexpr double rounding = 1e-9;
    return sd_ > rounding * std::abs(centre_) && value(1) - value(-1) > rounding * std::abs(value(0)) && sd_ < infinity;
  }
  [[nodiscard]] bool is_linear() const { return support_.low == -infinity && support_.high == infinity; }

  /// A value outside the support is taken for its end.
  [[nodiscard]] Batch open(const Batch& x) const {
    if (is_linear()) return x;
    const auto room = [&x](double end, double sign) {
      Batch own;
      own.fill(1);
      if (std::isfinite(end))
        fill_batch(own, [=, &x](std::size_t k) { return if_positive(sign * (x[k] - end), sign * (x[k] - end)); });
      return own;
    };
    Batch odds = room(support_.low, 1);
    if (support_.high < infinity) {
      const Batch above = room(support_.high, -1);
      fill_batch(odds, [&](std::size_t k) { return odds[k] / above[k]; });
    }
    Batch logs;
    log_lanes(odds.data(), logs);
    return logs;
  }

  [[nodiscard]] Batch even(const Batch& open_values) const {
    constexpr double farthest = 1e100;
    Batch z;
    Batch sum;
    fill_batch(z,
               [&, centre = centre_, by = 1 / (bend * sd_)](std::size_t k) { return (open_values[k] - centre) * by; });
    Batch t;
    fill_batch(t, [&](std::size_t k) { return std::abs(z[k]) < farthest ? std::abs(z[k]) : farthest; });
    fill_batch(sum, [&](std::size_t k) { return 1 + t[k] * t[k]; });
    sqrt_lanes(sum.data(), sum);
    fill_batch(sum, [&](std::size_t k) { return t[k] + sum[k]; });
    log_lanes(sum.data(), t);
    fill_batch(t, [&](std::size_t k) { return std::copysign(bend * t[k], z[k]); });
    return t;
  }

  /// From the even scale.
  [[nodiscard]] double value(double t) const {
    const double g = centre_ + bend * sd_ * std::sinh(t / bend);
    const auto [low, high] = support_;
    if (low == -infinity) return high == infinity ? g : high - std::exp(-g);
    return low + (high == infinity ? std::exp(g) : (high - low) / (1 + std::exp(-g)));
  }

 private:
  static constexpr double bend = 3;  // In sds. Within it, the scale is nearly straight.

  Range support_;
  double centre_;
  double sd_;
};

}  // namespace mogbn::detail::conditioning
