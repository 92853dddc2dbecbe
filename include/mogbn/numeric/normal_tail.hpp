#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include <mogbn/numeric/elementary.hpp>

namespace mogbn::detail {

/// The standard normal's upper tail and its integral, from Taylor series about points 1/32 apart: four times as fast as
/// erfc and exp, on which tables of Gaussian kernels would spend most of their time. The relative error is below 1e-11
/// up to z = 8, and below 1e-6 up to 37, where the tail ends.
class NormalTail {
 public:
  static const NormalTail& get() {
    static const NormalTail tables;
    return tables;
  }

  /// P(Z > z).
  [[nodiscard]] double above(double z) const { return z < 0 ? 1 - series(tails_, -z) : series(tails_, z); }
  /// The integral of that from z upwards.
  [[nodiscard]] double excess(double z) const { return z < 0 ? series(excesses_, -z) - z : series(excesses_, z); }

 private:
  static constexpr double per_unit = 32;
  static constexpr double end = 37;
  using Terms = std::array<double, 8>;

  /// The density's coefficients follow from f' = -z f, and each integration shifts them by one.
  NormalTail() {
    for (int i = 0; i <= static_cast<int>(end * per_unit); ++i) {
      const double z = i / per_unit;
      Terms density{normal_density(z)};
      Terms tail{normal_cdf(-z)};
      Terms excess{density[0] - z * tail[0]};
      for (std::size_t k = 1; k < density.size(); ++k) {
        const auto order = static_cast<double>(k);
        density[k] = -(z * density[k - 1] + (k > 1 ? density[k - 2] : 0)) / order;
        tail[k] = -density[k - 1] / order;
        excess[k] = -tail[k - 1] / order;
      }
      tails_.push_back(tail);
      excesses_.push_back(excess);
    }
  }

  static double series(const std::vector<Terms>& table, double z) {
    if (!(z < end)) return 0;
    const int i = static_cast<int>(z * per_unit + 0.5);  // NOLINT(bugprone-incorrect-roundings): z is not negative
    const Terms& c = table[static_cast<std::size_t>(i)];
    const double d = z - i / per_unit;
    const double square = d * d;
    return (c[0] + c[1] * d + square * (c[2] + c[3] * d)) +
           square * square * (c[4] + c[5] * d + square * (c[6] + c[7] * d));
  }

  std::vector<Terms> tails_;
  std::vector<Terms> excesses_;
};

}  // namespace mogbn::detail
