#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/decide/detail/index_bins.hpp>

namespace mogbn::detail::decide {

/// First-order indices from one set of weighted points, which all inputs share.
class SimulatedIndices {
 public:
  /// All must outlive it. `second` is the target's variance by another route.
  SimulatedIndices(const Task& task, int target, std::span<const int> inputs, Figure second, Budget& budget)
      : task_(task),
        target_(target),
        inputs_(inputs),
        second_(second),
        budget_(budget),
        random_(budget.options().seed),
        scenarios_(task, {}, budget),
        outcomes_(states() > 2 ? states() : 1) {}

  struct Result {
    std::vector<IndexBins::Index> indices{};
    /// What the points have missed, or nothing, and the error that this may cause.
    std::string obstacle{};
    double missed = 0;
    /// The relative error of the variance, as the error that it counts for.
    double vagueness = 0;

    [[nodiscard]] double error() const {
      return std::max({missed, vagueness, std::ranges::max(indices, {}, &IndexBins::Index::error).error()});
    }
  };

  /// Doubles the points until the errors are within the tolerance. Where the bins hold an index back, or the points
  /// may have missed a rare event, it starts again with more bins, and looks farther.
  Result run() {
    constexpr std::size_t first_bins = 128;
    constexpr std::size_t most_bins = 32768;
    constexpr double points_per_bin = 64;       // At first. The jackknife needs several in each replicate.
    constexpr double points_to_restart = 4096;  // For each bin. By then, rare events have had their chance.
    const double tolerance = budget_.options().tolerance;
    Result best{std::vector<IndexBins::Index>(inputs_.size())};
    for (std::size_t bins = first_bins;; bins *= 4) {
      start(bins, best.missed > tolerance);
      const auto size = static_cast<double>(bins);
      const bool may_restart = bins < most_bins && 4 * bytes(bins) < static_cast<double>(budget_.options().max_bytes);
      for (std::uint32_t blocks = scenarios_.blocks_for(points_per_bin * size);; blocks *= 2) {
        extend(blocks, best.error());
        const Result latest = result(size);
        const bool is_rough = std::ranges::any_of(latest.indices, [&](const IndexBins::Index& own) {
          return own.error() > tolerance && own.roughness > 2 * own.noise;
        });
        // A later answer has seen more, so it stands unless it is much less certain.
        if (bins == first_bins || latest.error() < 2 * best.error()) best = latest;
        const auto points = static_cast<double>(blocks * replicates * lanes);
        if (best.error() <= tolerance || !budget_.go_on(best.error()) ||
            spent_ + points * seconds_per_point() > budget_.work())
          return best;
        if (may_restart && (is_rough || latest.missed > tolerance || points >= points_to_restart * size)) break;
      }
    }
  }

  /// Why the points may have missed part of the posterior, or nothing.
  [[nodiscard]] std::string obstacle() const { return scenarios_.obstacle(); }

 private:
  [[nodiscard]] std::size_t states() const { return task_.model.node(target_).states.size(); }
  [[nodiscard]] double seconds_per_point() const {
    constexpr double per_input = 2e-8;
    return scenarios_.seconds_per_point() + per_input * static_cast<double>(inputs_.size());
  }
  [[nodiscard]] double bytes(std::size_t bins) const {
    return static_cast<double>(sizeof(double) * bins * inputs_.size() * (replicates * (3 + 2 * outcomes_.size()) + 16));
  }

  /// Aims the points, and places the bins and the outcomes' centres by a pilot.
  void start(std::size_t bins, bool stays_wide) {
    constexpr std::size_t pilot_per_bin = 4;
    constexpr double focus_per_bin = 16;
    scenarios_.widen(true);
    scenarios_.focus([&] { return scenarios_.value(target_); }, focus_per_bin * static_cast<double>(bins), random_);
    scenarios_.widen(stays_wide);
    std::vector<std::vector<double>> values(inputs_.size());
    const std::uint64_t seed = random_.next();
    centre_ = not_a_number;
    for (std::uint32_t block = 0; block * lanes < pilot_per_bin * bins || block % scenarios_.cycle() != 0; ++block) {
      scenarios_.draw(seed, block);
      if (std::isnan(centre_)) centre_ = scenarios_.middle_of(scenarios_.value(target_));
      const Batch weights = usable_weights();
      for (std::size_t i = 0; i < inputs_.size(); ++i) {
        for (std::size_t k = 0; k < lanes; ++k) {
          if (weights[k] > 0) values[i].push_back(scenarios_.value(inputs_[i])[k]);
        }
      }
    }
    bins_.clear();
    for (std::size_t i = 0; i < inputs_.size(); ++i) {
      const std::size_t own = task_.model.node(inputs_[i]).states.size();
      own > 0 ? bins_.emplace_back(own, outcomes_.size())
              : bins_.emplace_back(std::move(values[i]), bins, outcomes_.size());
    }
    totals_ = {.outcomes = std::vector<std::array<double, replicates>>(outcomes_.size())};
    seed_ = random_.next();
    blocks_ = 0;
  }

  /// A point that has left a domain has none.
  Batch usable_weights() {
    Batch weights = scenarios_.weights();
    const auto keep_finite = [&](int node) {
      const Batch& values = scenarios_.value(node);
      for (std::size_t k = 0; k < lanes; ++k) weights[k] = std::isfinite(values[k]) ? weights[k] : 0;
    };
    keep_finite(target_);
    std::ranges::for_each(inputs_, keep_finite);
    return weights;
  }

  void extend(std::uint32_t blocks, double error) {
    for (; blocks_ < blocks && (blocks_ == 0 || blocks_ % scenarios_.cycle() != 0 || budget_.go_on(error)); ++blocks_) {
      for (std::size_t replicate = 0; replicate < replicates; ++replicate) add(replicate);
      spent_ += replicates * lanes * seconds_per_point();
    }
  }

  void add(std::size_t replicate) {
    scenarios_.draw(seed_ + replicate, blocks_);
    const Batch weights = usable_weights();
    const Batch& target = scenarios_.value(target_);
    for (std::size_t j = 0; j < outcomes_.size(); ++j) {
      const auto state = static_cast<double>(j);
      double first = 0;
      double second = 0;
      for (std::size_t k = 0; k < lanes; ++k) {
        const double own = outcomes_.size() == 1 ? target[k] - centre_ : (target[k] == state) - (centre_ == state);
        outcomes_[j][k] = weights[k] > 0 ? own : 0;
        first += weights[k] * outcomes_[j][k];
        second += weights[k] * outcomes_[j][k] * outcomes_[j][k];
      }
      totals_.outcomes[j][replicate] += first;
      totals_.squares[replicate] += second;
    }
    totals_.weights[replicate] += std::reduce(weights.begin(), weights.end());
    for (std::size_t i = 0; i < inputs_.size(); ++i) {
      Batch values = scenarios_.value(inputs_[i]);
      for (std::size_t k = 0; k < lanes; ++k) values[k] = weights[k] > 0 ? values[k] : 0;
      bins_[i].add(values, weights, outcomes_, replicate);
    }
  }

  Result result(double bins) {
    constexpr double bins_per_period = 2;  // With so many, finer and coarser bins differ.
    Result own;
    for (const IndexBins& input : bins_) own.indices.push_back(input.index(totals_));
    Figure variance = conditioning::ratio_of(totals_.squares, totals_.weights);
    for (const auto& sums : totals_.outcomes) {
      const Figure mean = conditioning::ratio_of(sums, totals_.weights);
      variance.value -= mean.value * mean.value;
      variance.error += 2 * std::abs(mean.value) * mean.error;
    }
    const double gap = std::abs(variance.value - second_.value);
    if (!(gap <= variance.error + second_.error + budget_.options().tolerance * second_.value)) {
      own.obstacle =
          concat("a second route puts the variance at ", second_.value, ", and simulation at ", variance.value);
      own.missed = std::fmin(gap / second_.value, 1.0);
    }
    // A few points in a rare event make the variance's error so large that nothing is disputed.
    own.vagueness = std::fmin(variance.error / variance.value / relative_tolerances, 1.0);
    if (bins < bins_per_period * scenarios_.periods()) own.obstacle = too_many_periods, own.missed = 1;
    return own;
  }

  const Task& task_;
  int target_;
  std::span<const int> inputs_;
  Figure second_;
  Budget& budget_;
  Random random_;
  Scenarios scenarios_;
  std::vector<Batch> outcomes_;  // The target, or the indicators of three or more states, less their usual values.
  double centre_ = 0;
  std::vector<IndexBins> bins_;
  IndexBins::Totals totals_;
  std::uint64_t seed_ = 0;
  std::uint32_t blocks_ = 0;
  double spent_ = 0;  // Nominal seconds.
};

}  // namespace mogbn::detail::decide
