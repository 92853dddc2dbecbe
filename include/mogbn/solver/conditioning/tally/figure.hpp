#pragma once

#include <cmath>
#include <cstddef>
#include <numeric>
#include <span>

namespace mogbn::detail::conditioning {

/// Errors are judged from the spread between this many independent sets of points. More would make each less even.
inline constexpr std::size_t replicates = 8;

/// A figure, and a bound that its error passes about once in 200 times.
struct Figure {
  double value = 0;
  double error = 0;
  bool sought = false;  ///< Of a state that no point has: a run that looked only for it found none either.
};

/// The ratio of two sums over the replicates.
inline Figure ratio_of(std::span<const double> above, std::span<const double> below) {
  const auto n = static_cast<double>(above.size());
  const double margin = 3 + 8 / n;  // Student's t, for 8 replicates or more.
  const double total = std::reduce(below.begin(), below.end());
  const double value = std::reduce(above.begin(), above.end()) / total;
  double squares = 0;
  for (std::size_t r = 0; r < above.size(); ++r) {
    const double gap = (above[r] - value * below[r]) / total;
    squares += gap * gap;
  }
  return {value, margin * std::sqrt(squares * n / (n - 1))};
}

}  // namespace mogbn::detail::conditioning
