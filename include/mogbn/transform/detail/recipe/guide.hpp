#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include <mogbn/numeric/elementary.hpp>
#include <mogbn/numeric/range.hpp>

namespace mogbn::detail::recipe {

/// A distribution of a node that its knots should serve, as quantiles at even steps of the normal score.
class Guide {
 public:
  static constexpr double reach = 6;  // Beyond it lies 1e-9.
  static constexpr double step = 1.0 / 8;

  template <class Quantile>
  Guide(double weight, const Quantile& quantile) : weight_(weight) {
    for (double z = -reach; z <= reach; z += step)
      values_.push_back(std::max(quantile(normal_cdf(z)), values_.empty() ? -infinity : values_.back()));
  }

  /// How much its errors count.
  [[nodiscard]] double weight() const { return weight_; }
  [[nodiscard]] const std::vector<double>& values() const { return values_; }
  /// At a multiple of `step`.
  [[nodiscard]] double value(double z) const {
    return values_[static_cast<std::size_t>(std::lround((z + reach) / step))];
  }
  /// About the sd. It is 0 only for a single point.
  [[nodiscard]] double spread() const {
    double z = 1;
    while (z < reach && value(z) == value(-z)) ++z;
    return (value(z) - value(-z)) / (2 * z);
  }
  /// Between the ends, and not on them.
  [[nodiscard]] double mass(Range cell) const {
    const double low = score(cell.low, std::ranges::upper_bound(values_, cell.low));
    const double high = score(cell.high, std::ranges::lower_bound(values_, cell.high));
    return std::max(0.0, normal_cdf(high) - normal_cdf(low));
  }

 private:
  [[nodiscard]] double score(double x, std::vector<double>::const_iterator above) const {
    if (above == values_.begin() || above == values_.end()) return above == values_.begin() ? -reach : reach;
    return step * (static_cast<double>(above - values_.begin()) - (*above - x) / (*above - *(above - 1))) - reach;
  }

  double weight_;
  std::vector<double> values_;
};

}  // namespace mogbn::detail::recipe
