#pragma once

#include <cmath>
#include <cstddef>

#include <mogbn/numeric/lane_math.hpp>
#include <mogbn/solver/conditioning/simulation/noise.hpp>

namespace mogbn::detail::conditioning {

/// The weights of a block, each exp(log) * factor: most terms then cost no logarithm, and none underflows.
struct Weights {
  static constexpr double least = 1e-100;  ///< Beyond these, a factor goes into the log.
  static constexpr double most = 1e100;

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
    if (product > least && product < most) {
      factor[lane] = product;
    } else if (term > 0 && factor[lane] > 0) {
      log[lane] += std::log(factor[lane]) + std::log(term);
      factor[lane] = 1;
    } else {
      factor[lane] = 0;
    }
  }

  [[gnu::noinline]] void times(const Batch& terms) {
    Batch products;
    fill_batch(products, [&](std::size_t k) { return factor[k] * terms[k]; });
    // A product of 0 that is no underflow is as common as a failed test.
    const auto strays = [&](std::size_t k) {
      const double lesser = factor[k] < terms[k] ? factor[k] : terms[k];
      const double size = products[k] + (lesser == 0 ? 1.0 : 0.0);
      return (size > least ? 0.0 : 1.0) + (size < most ? 0.0 : 1.0);
    };
    if (wide_sum(lanes, strays) == 0) {
      factor = products;
    } else {
      for (std::size_t lane = 0; lane < lanes; ++lane) times(lane, terms[lane]);
    }
  }

  [[nodiscard]] bool is_positive(std::size_t lane) const { return factor[lane] > 0 && std::isfinite(log[lane]); }
  [[nodiscard]] double log_weight(std::size_t lane) const { return log[lane] + std::log(factor[lane]); }

  /// Of all lanes.
  [[nodiscard]] Batch logs() const {
    Batch all{};
    if (wide_sum(lanes, [&](std::size_t k) { return std::abs(factor[k] - 1); }) != 0) {
      Batch positive;
      fill_batch(positive, [&](std::size_t k) { return factor[k] > 0 ? factor[k] : 1; });
      log_lanes(positive.data(), all);
    }
    fill_batch(all, [&](std::size_t k) { return all[k] + log[k]; });
    fill_batch(all, [&](std::size_t k) {
      const double finite = std::abs(log[k]) < infinity ? all[k] : -infinity;
      return factor[k] > 0 ? finite : -infinity;
    });
    return all;
  }
};

}  // namespace mogbn::detail::conditioning
