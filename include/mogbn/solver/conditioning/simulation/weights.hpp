#pragma once

#include <cmath>
#include <cstddef>

#include <mogbn/numeric/lane_math.hpp>
#include <mogbn/solver/conditioning/simulation/noise.hpp>

namespace mogbn::detail::conditioning {

/// The weights of a block, each exp(log) * factor: most terms then cost no logarithm, and none underflows.
struct Weights {
  Batch log{};
  Batch factor{};
  /// How many observed values lie on point masses. Samples with more outweigh all with fewer.
  Batch atoms{};

  void reset() {
    log.fill(0);
    factor.fill(1);
    atoms.fill(0);
  }

  /// NaN counts as 0.
  void times(std::size_t lane, double term) {
    const double product = factor[lane] * term;
    if (product > 1e-100 && product < 1e100) {
      factor[lane] = product;
    } else if (term > 0 && factor[lane] > 0) {
      log[lane] += std::log(factor[lane]) + std::log(term);
      factor[lane] = 1;
    } else {
      factor[lane] = 0;
    }
  }

  [[gnu::noinline]] void times(const Batch& terms) {
    for (std::size_t lane = 0; lane < lanes; ++lane) times(lane, terms[lane]);
  }

  [[nodiscard]] bool is_positive(std::size_t lane) const { return factor[lane] > 0 && std::isfinite(log[lane]); }
  [[nodiscard]] double log_weight(std::size_t lane) const { return log[lane] + std::log(factor[lane]); }

  /// Of all lanes.
  [[nodiscard]] Batch logs() const {
    Batch all;
    log_lanes(factor.data(), all);
    for (std::size_t lane = 0; lane < lanes; ++lane) all[lane] = is_positive(lane) ? all[lane] + log[lane] : -infinity;
    return all;
  }
};

}  // namespace mogbn::detail::conditioning
