#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

namespace mogbn::detail {

inline constexpr double infinity = std::numeric_limits<double>::infinity();
inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

/// A closed range of values, whose ends may be infinite.
struct Range {
  double low = -infinity;
  double high = infinity;
};

inline bool is_point(Range x) { return x.low == x.high; }
inline bool holds(Range x, double value) { return x.low <= value && value <= x.high; }
/// The least range that holds both.
inline Range hull(Range a, Range b) { return {std::min(a.low, b.low), std::max(a.high, b.high)}; }

/// The range between two values in either order, or the whole line if one is NaN.
inline Range range_between(double a, double b) {
  return std::isnan(a) || std::isnan(b) ? Range{} : Range{std::min(a, b), std::max(a, b)};
}

}  // namespace mogbn::detail
