#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include <mogbn/solver/conditioning/points/cloud.hpp>

namespace mogbn::detail::conditioning {

/// Points of a proposal that are kept, with their weights, to fit a better one.
struct Trial {
  Cloud cloud;
  Series logs;                 ///< Of the weights.
  Series log_ratios;           ///< As in `Proposal`.
  std::vector<Series> values;  ///< Of each target: its state, or the mean of its components.
  std::vector<std::pair<std::uint64_t, std::uint32_t>> blocks;  ///< The seed and the number of each that was kept.
  double drawn = 0;
  double alive = 0;  ///< The points with any weight.

  /// Draws whole cycles until `wanted` points are alive, or the room is full, or `patience` times as many were tried.
  static Trial of(Proposal& proposal, std::uint64_t seed, std::size_t wanted, std::size_t room,
                  const std::function<bool()>& keep_going) {
    constexpr std::size_t patience = 16;
    const Integrand& integrand = proposal.integrand();
    Trial trial;
    double rank = integrand.rank();
    for (std::uint32_t block = 0;; ++block) {
      const bool has_enough = trial.alive >= static_cast<double>(wanted) || trial.cloud.size() >= room ||
                              block * lanes >= patience * wanted;
      if (block > 0 && block % proposal.cycle() == 0 && (has_enough || !keep_going())) return trial;
      const Batch logs = proposal.draw(seed, block);
      if (std::exchange(rank, integrand.rank()) < integrand.rank()) trial = {};
      trial.drawn += lanes;
      const auto alive = std::ranges::count_if(logs, [](double log) { return log > -infinity; });
      if (alive == 0) continue;
      trial.alive += static_cast<double>(alive);
      trial.blocks.emplace_back(seed, block);
      trial.cloud.add(proposal.points());
      trial.logs.insert(trial.logs.end(), logs.begin(), logs.end());
      trial.log_ratios.insert(trial.log_ratios.end(), proposal.log_ratios().begin(), proposal.log_ratios().end());
      trial.values.resize(integrand.outputs().size());
      for (std::size_t j = 0; j < trial.values.size(); ++j) {
        const Batch means = means_of(integrand.outputs()[j]);
        trial.values[j].insert(trial.values[j].end(), means.begin(), means.end());
      }
    }
  }

  static Batch means_of(const Output& output) {
    Batch sum{};
    for (const PointComponent& part : output.components) {
      for (std::size_t k = 0; k < lanes; ++k) {
        const double weight = part.weight == nullptr ? 1 : (*part.weight)[k];
        sum[k] += weight > 0 ? weight * (*part.value)[k] : 0;
      }
    }
    return sum;
  }

  /// Raised to a power, and relative to the greatest.
  [[nodiscard, gnu::noinline]] Series weights(double power = 1) const {
    constexpr double lightest = -300;  // Squares stay normal numbers.
    const double top = *std::ranges::max_element(logs);
    Series scaled = logs;
    for (double& log : scaled) log = std::max(power * (log - top), lightest);
    Series all(logs.size());
    exp_lanes(scaled.data(), all);
    for (std::size_t i = 0; i < all.size(); ++i) all[i] = scaled[i] > lightest ? all[i] : 0;
    return all;
  }

  [[nodiscard]] double log_evidence() const {
    return *std::ranges::max_element(logs) + std::log(total_of(weights()) / drawn);
  }

  /// The greatest power, up to 1, that leaves the weights this effective size.
  [[nodiscard]] double power_for(double effective) const {
    constexpr int halvings = 10;
    constexpr double lowest = -64;  // Of the power's log.
    if (effective_size(weights()) >= effective) return 1;
    double log_power = lowest;
    for (int halving = 1; halving <= halvings; ++halving) {
      const double higher = log_power - std::ldexp(lowest, -halving);
      if (effective_size(weights(std::exp(higher))) >= effective) log_power = higher;
    }
    return std::exp(log_power);
  }
};

}  // namespace mogbn::detail::conditioning
