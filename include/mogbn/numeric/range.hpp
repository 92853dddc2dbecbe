#pragma once

#include <limits>

namespace mogbn::detail {

inline constexpr double infinity = std::numeric_limits<double>::infinity();
inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

/// A closed range of values, whose ends may be infinite.
struct Range {
  double low = -infinity;
  double high = infinity;
};

}  // namespace mogbn::detail
