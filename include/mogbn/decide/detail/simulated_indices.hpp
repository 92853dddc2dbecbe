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
  /// All must outlive it.
  SimulatedIndices(const Task& task, int target, std::span<const int> inputs, Budget& budget)
      : task_(task),
        target_(target),
        inputs_(inputs),
        budget_(budget),
        random_(budget.options().seed),
        scenarios_(task, {}, budget),
        outcomes_(states() > 2 ? states() : 1) {}

  /// Doubles the points until the errors are within the tolerance. Where the bins hold an index back, or the points
  /// have come upon a rare event, it starts again.
  std::vector<IndexBins::Index> run() {
    constexpr std::size_t first_bins = 128;
    constexpr std::size_t most_bins = 32768;
    constexpr double points_per_bin = 64;       // At first. The jackknife needs several in each replicate.
    constexpr double points_to_restart = 4096;  // For each bin. By then, rare events have had their chance.
    std::vector<IndexBins::Index> best(inputs_.size());
    const auto error_of = [](const std::vector<IndexBins::Index>& all) {
      return std::ranges::max(all, {}, &IndexBins::Index::error).error();
    };
    for (std::size_t bins = first_bins;; bins *= 4) {
      start(bins);
      const auto size = static_cast<double>(bins);
      const bool may_restart = bins < most_bins && 4 * bytes(bins) < static_cast<double>(budget_.options().max_bytes);
      for (std::uint32_t blocks = scenarios_.blocks_for(points_per_bin * size);; blocks *= 2) {
        extend(blocks, error_of(best));
        std::vector<IndexBins::Index> latest;
        latest.reserve(bins_.size());
        for (const IndexBins& own : bins_) latest.push_back(own.index(totals_));
        const bool is_rough = std::ranges::any_of(latest, [&](const IndexBins::Index& own) {
          return own.error() > budget_.options().tolerance && own.roughness > 2 * own.noise;
        });
        // A later answer has seen more, so it stands unless it is much less certain.
        if (bins == first_bins || error_of(latest) < 2 * error_of(best)) best = std::move(latest), keep_variance();
        const auto points = static_cast<double>(blocks * replicates * lanes);
        if (error_of(best) <= budget_.options().tolerance || !budget_.go_on(error_of(best)) ||
            spent_ + points * seconds_per_point() > budget_.work())
          return best;
        if (may_restart && (is_rough || points >= points_to_restart * size)) break;
      }
    }
  }

  /// Of the target, on the points that gave the indices.
  [[nodiscard]] Figure variance() const { return variance_; }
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
  void start(std::size_t bins) {
    constexpr std::size_t pilot_per_bin = 4;
    constexpr double focus_per_bin = 16;
    scenarios_.focus([&] { return scenarios_.value(target_); }, focus_per_bin * static_cast<double>(bins), random_);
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

  void keep_variance() {
    variance_ = conditioning::ratio_of(totals_.squares, totals_.weights);
    for (const auto& sums : totals_.outcomes) {
      const Figure mean = conditioning::ratio_of(sums, totals_.weights);
      variance_.value -= mean.value * mean.value;
      variance_.error += 2 * std::abs(mean.value) * mean.error;
    }
  }

  const Task& task_;
  int target_;
  std::span<const int> inputs_;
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
  Figure variance_;
};

}  // namespace mogbn::detail::decide
