#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/solver/conditioning/simulation/fault.hpp>
#include <mogbn/solver/conditioning/tally/target_sums.hpp>

namespace mogbn::detail::conditioning {

/// Weighted sums over the points of an integrand, for each replicate.
class Tally {
 public:
  explicit Tally(Integrand& integrand, std::size_t sets = replicates)
      : integrand_(&integrand), weights_(sets), counts_(sets) {
    for (const Output& output : integrand.outputs()) targets_.emplace_back(output, sets);
  }

  /// Makes the continuous targets keep whole distributions, with one pilot for each target. Raw bins are left out
  /// where a `coarser` tally has not needed them, or if there is none and it `trusts` the smoothed ones.
  void keep_distributions(const std::vector<Pilot>& pilots, const Resolution& resolution,
                          const Tally* coarser = nullptr, bool trusts = false) {
    for (std::size_t j = 0; j < targets_.size(); ++j) {
      const Output& output = integrand_->outputs()[j];
      if (output.states > 0) continue;
      targets_[j].distribution.emplace(output, pilots[j], resolution, weights_.size(),
                                       coarser != nullptr ? coarser->targets_[j].distribution->is_rough() : !trusts);
      if (!nodes_ && std::ranges::any_of(output.components, &PointComponent::sd)) nodes_.emplace(resolution);
    }
  }

  TargetSums& operator[](std::size_t target) { return targets_[target]; }

  /// Adds a block of the integrand's. A replicate's weights, over the sum of its counts, estimate the evidence. Each
  /// point's `significance` becomes its greatest share of a sum so far.
  void add(std::size_t replicate, const Evaluated& block, double count, Batch* significance = nullptr) {
    counts_[replicate] += count;
    turn_ = random_.next() % lanes;
    Batch w = weights_of(block.logs);
    for (std::size_t j = 0; j < targets_.size(); ++j) drop_faults(block, j, w);
    const double total = weights_[replicate] += total_of(w);
    squares_ += dot(w.data(), w.data(), lanes);
    if (significance != nullptr)
      fill_batch(*significance, [&w, all = total > 0 ? total : 1](std::size_t k) { return w[k] / all; });
    for (std::size_t k = block.rounded.any() ? 0 : lanes; k < lanes; ++k) {
      if (w[k] > least_rounded * total && block.rounded[k]) rounded_ += w[k];
    }
    for (std::size_t j = 0; j < targets_.size(); ++j)
      targets_[j].add(replicate, block.outputs[j], w, nodes_ ? &*nodes_ : nullptr, turn_, significance);
  }

  /// As `TargetSums::control`, for the last block. The weights are exp(`log_evidence`) times these ratios.
  void control(std::size_t replicate, std::size_t target, const Batch& scores, Batch ratios, double log_evidence) {
    const double unit = std::exp(log_evidence - scale_);
    if (!(unit < infinity)) return;
    for (double& ratio : ratios) ratio *= unit;
    targets_[target].control(replicate, scores, ratios, unit * lanes, nodes_ ? &*nodes_ : nullptr, turn_);
  }

  /// The effective number of points, which is 0 if none has weight.
  [[nodiscard]] double effective() const { return squares_ > 0 ? total() * total() / squares_ : 0; }

  /// What no point has met may still have this probability, behind a step.
  [[nodiscard]] double floor() const { return 6 / effective(); }

  /// The share of the weight that lies where values have lost their digits.
  [[nodiscard]] double rounded_share() const { return rounded_ > 0 ? rounded_ / total() : 0; }

  /// Throws if the points that left a domain have more than negligible weight.
  void check_faults() const {
    if (lost_ > 0) refuse_fault(fault_, (lost_ - 3 * std::sqrt(lost_squares_)) / (lost_ + total()));
    if (lost_ > 0 && squares_ == 0) refuse_fault(fault_, 1);
  }
  [[nodiscard]] double lost_share() const { return lost_ > 0 ? lost_ / (lost_ + total()) : 0; }

  [[nodiscard]] Figure log_evidence() const {
    if (const double known = integrand_->known_log_evidence(); !std::isnan(known)) return {known, 0};
    const Figure mean = ratio_of(weights_, counts_);
    return {scale_ + std::log(mean.value), std::max(mean.error / mean.value, integrand_->is_smooth() ? 0 : floor())};
  }

  SampledMarginal estimate(std::size_t j) { return targets_[j].estimate(weights_); }

 private:
  static constexpr double least_rounded = 1e-12;  // A lighter point is not worth asking about.

  [[nodiscard]] double total() const { return std::reduce(weights_.begin(), weights_.end()); }

  /// In units of exp(`scale_`), which follows the greatest weight.
  Batch weights_of(Batch logs) {
    constexpr double headroom = 5;
    constexpr double lightest = -300;  // Squares stay normal numbers.
    const double top = greatest(logs);
    if (top == -infinity) return {};
    const bool outranked = std::exchange(rank_, integrand_->rank()) < integrand_->rank();
    if (outranked || top > scale_ + headroom) {
      const double factor = outranked || scale_ - top < lightest ? 0 : std::exp(scale_ - top);
      for (double& sum : weights_) sum *= factor;
      for (TargetSums& target : targets_) target.scale_by(factor);
      for (double* const sum : {&squares_, &squares_, &lost_, &lost_squares_, &lost_squares_, &rounded_})
        *sum *= factor;
      scale_ = top;
    }
    fill_batch(logs, [&logs, scale = scale_](std::size_t k) {
      const double log = logs[k] - scale;
      return log > lightest ? log : -infinity;
    });
    Batch weights;
    exp_lanes(logs.data(), weights);
    return weights;
  }

  void drop_faults(const Evaluated& block, std::size_t j, Batch& weights) {
    for (const PointComponent& part : block.outputs[j].components) {
      const auto square = [&x = *part.value, &sd = *(part.sd != nullptr ? part.sd : part.value)](std::size_t k) {
        return x[k] * x[k] + sd[k] * sd[k];
      };
      const auto length = [](const Batch* x) { return x == nullptr ? 0 : dot(x->data(), x->data(), lanes); };
      if (std::isfinite(2 * length(part.value) + length(part.sd))) continue;
      for (std::size_t k = 0; k < lanes; ++k) {
        if (std::isfinite(square(k)) || weights[k] == 0 || (part.weight != nullptr && !((*part.weight)[k] > 0)))
          continue;
        if (weights[k] > lost_) fault_ = block.fault(j, k);
        lost_ += weights[k];
        lost_squares_ += weights[k] * weights[k];
        weights[k] = 0;
      }
    }
  }

  Integrand* integrand_;
  std::vector<TargetSums> targets_;
  std::optional<NormalNodes> nodes_;
  Random random_{0};
  std::size_t turn_ = 0;
  std::vector<double> weights_;
  std::vector<double> counts_;
  double scale_ = -infinity;
  double rank_ = 0;
  double squares_ = 0;  // Of the weights.
  double rounded_ = 0;
  double lost_ = 0;  // The weight of the points with a fault.
  double lost_squares_ = 0;
  std::string fault_;
};

}  // namespace mogbn::detail::conditioning
