#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include <mogbn/clg/detail/scope.hpp>

namespace mogbn::detail::clg {

/// What is left of a difference counts as zero below this share of its terms. Being relative, it knows no units.
template <class Scalar>
inline constexpr Scalar rounding_share = sizeof(Scalar) == sizeof(float) ? Scalar(0x1p-16) : Scalar(0x1p-37);

/// The same for an observed value and a point mass. A `float` has few digits to spare, so it allows two roundings
/// where the point mass is `given` by a row's own numbers, and 32 where it has come through other nodes.
template <class Scalar>
constexpr Scalar matching_share(bool given) {
  return sizeof(Scalar) == sizeof(float) ? Scalar(given ? 0x1p-22 : 0x1p-18) : rounding_share<Scalar>;
}

/// head = intercept + sum of coefficient(k) * tail[k] + N(0, variance), for each configuration of `scope`.
///
/// A likelihood has no head: its left side is 0, and the observed value is part of the intercept. Only a likelihood
/// has a negative variance: -w stands for w * epsilon, in the limit of exact observations with variance epsilon.
template <class Scalar>
struct Regression {
  int head = -1;
  Scope scope{};
  std::vector<int> tail{};  ///< Ascending.
  /// Columns of `size` numbers, so that each formula is a loop over configurations.
  std::vector<Scalar> columns{};
  std::size_t size = 0;  ///< 0 in a dry run.
  int slot = -1;       ///< The linear map's slot for the part of the intercept that depends on observed values, if any.
  bool given = false;  ///< It is an observed node's own row, and all the node's continuous parents are observed.

  Scalar* variance() { return columns.data(); }
  Scalar* intercept() { return columns.data() + size; }
  Scalar* coefficient(std::size_t k) { return columns.data() + (2 + k) * size; }
  [[nodiscard]] const Scalar* variance() const { return columns.data(); }
  [[nodiscard]] const Scalar* intercept() const { return columns.data() + size; }
  [[nodiscard]] const Scalar* coefficient(std::size_t k) const { return columns.data() + (2 + k) * size; }

  [[nodiscard]] bool uses(int variable) const { return std::binary_search(tail.begin(), tail.end(), variable); }
  /// Where a variable stands in the tail.
  [[nodiscard]] std::size_t place(int variable) const {
    return static_cast<std::size_t>(std::lower_bound(tail.begin(), tail.end(), variable) - tail.begin());
  }
};

/// A joint distribution as regressions, each before those of its tail's variables.
template <class Scalar>
using Chain = std::vector<Regression<Scalar>>;

}  // namespace mogbn::detail::clg
