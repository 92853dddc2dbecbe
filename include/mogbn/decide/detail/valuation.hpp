#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include <mogbn/decide/detail/rollouts.hpp>

namespace mogbn::detail::decide {

/// What some plans are worth, on points that they were not fitted to. The others are compared with the first.
class Valuation {
 public:
  /// All must outlive it.
  Valuation(Rollouts& rollouts, std::vector<const Plan*> plans, std::uint64_t seed)
      : rollouts_(rollouts), plans_(std::move(plans)), seed_(seed), gains_(plans_.size()) {}

  [[nodiscard]] std::uint32_t blocks() const { return blocks_; }

  /// Goes on to so many blocks of each replicate, or until `keep_going` says no after a cycle.
  void extend(std::uint32_t blocks, const std::function<bool()>& keep_going) {
    const std::uint32_t cycle = rollouts_.scenarios().cycle();
    for (; blocks_ < blocks && (blocks_ == 0 || blocks_ % cycle != 0 || keep_going()); ++blocks_) {
      for (std::size_t replicate = 0; replicate < replicates; ++replicate) add(replicate);
    }
  }

  [[nodiscard]] Figure mean() const {
    const Figure offset = conditioning::ratio_of(gains_[0], weights_);
    return {centre_ + offset.value, offset.error};
  }
  [[nodiscard]] Figure variance() const {
    const Figure second = conditioning::ratio_of(squares_, weights_);
    return {std::max(second.value - std::pow(mean().value - centre_, 2), 0.0), second.error};
  }
  /// The mean distance from the median, which exists where the variance does not.
  [[nodiscard]] double spread() const { return conditioning::ratio_of(distances_, weights_).value; }
  /// Of another plan over the first.
  [[nodiscard]] Figure gain(std::size_t plan) const { return conditioning::ratio_of(gains_[plan], weights_); }

 private:
  using Sums = std::array<double, replicates>;

  void add(std::size_t replicate) {
    rollouts_.draw(seed_ + replicate, blocks_);
    totals_.clear();
    for (const Plan* const plan : plans_) totals_.push_back(rollouts_.play(*plan));
    if (std::isnan(centre_)) centre_ = rollouts_.scenarios().middle_of(totals_[0]);
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      const double weight = rollouts_.scenarios().weights()[lane];
      const auto is_finite = [lane](const Batch& total) { return std::isfinite(total[lane]); };
      if (!(weight > 0) || !std::ranges::all_of(totals_, is_finite)) continue;
      const double offset = totals_[0][lane] - centre_;
      weights_[replicate] += weight;
      gains_[0][replicate] += weight * offset;
      distances_[replicate] += weight * std::abs(offset);
      squares_[replicate] += weight * offset * offset;
      for (std::size_t k = 1; k < plans_.size(); ++k)
        gains_[k][replicate] += weight * (totals_[k][lane] - totals_[0][lane]);
    }
  }

  Rollouts& rollouts_;
  std::vector<const Plan*> plans_;
  std::uint64_t seed_;
  std::uint32_t blocks_ = 0;
  double centre_ = not_a_number;
  Sums weights_{};
  Sums distances_{};
  Sums squares_{};
  std::vector<Sums> gains_;  // The first plan's is over the centre.
  std::vector<Batch> totals_;
};

}  // namespace mogbn::detail::decide
