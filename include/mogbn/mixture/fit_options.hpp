#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include <mogbn/mixture/component.hpp>

namespace mogbn {

/// What a fit minimises, over the masses f_i of the density and g_i of the mixture in each bin.
enum class Distance {
  /// sum f_i log(f_i / g_i), with a bin more for each tail. Keeps the tails and the moments. Without `range` and
  /// `within_support` it is the limit of that sum for fine bins, and the mean and the variance are kept exactly.
  kl,
  /// sum (f_i - g_i)^2, the paper's choice. Favours the bulk.
  sse,
};

/// How to fit a mixture to a density.
struct FitOptions {
  /// The number of components, from 1 to 64; with `error_target`, the most. Unset: 8, or up to 32 for a target.
  std::optional<std::size_t> components{};
  /// Add components until the largest error of the distribution function is at most this.
  std::optional<double> error_target{};
  /// What is minimised.
  Distance distance = Distance::kl;
  /// The number of bins. It must be at least three times the number of components.
  std::size_t bins = 200;
  /// Bins of equal width over this range, as in the paper. Unset: bins follow the quantiles, which suits any shape.
  std::optional<Interval<>> range{};
  /// Mirror the components about the median. Halves the unknowns; the density must be symmetric.
  bool symmetric = false;
  /// Keep mean - 3 sd and mean + 3 sd of each component inside the support. Less mass leaks out, but the fit is
  /// coarser.
  bool within_support = false;
  /// The number of starting points. Time grows at most in proportion; the risk of a poor local optimum falls.
  std::size_t starts = 8;
  /// Seeds the starting points. The same seed gives the same fit.
  std::uint64_t seed = 1;
};

}  // namespace mogbn
