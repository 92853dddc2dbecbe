#pragma once

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <variant>
#include <vector>

#include <mogbn/solver/budget.hpp>
#include <mogbn/solver/conditioning/points/trial.hpp>

namespace mogbn::detail::conditioning {

/// Variants of the whole posterior's Gaussian over the tails of the continuous targets, and over their rare states,
/// whose probabilities must be right in relative terms.
class Tails {
 public:
  struct Tail {
    std::variant<Gaussian, Variant> law;
    /// The mean square of the weights less those of the whole's Gaussian, over that of the weights: what control
    /// variates would leave of the variance.
    double left = 1;
  };

  /// None if there would be more than `most`, since each would then get too few points to help.
  static std::vector<Tail> of(const Trial& trial, const Integrand& integrand, const Gaussian& whole, double tail,
                              bool is_skewed, std::size_t most) {
    Tails tails(trial, whole, is_skewed);
    std::size_t wanted = 0;
    for (const Output& output : integrand.outputs()) wanted += output.states == 0 && !output.is_constant ? 2 : 0;
    for (std::size_t j = 0; j < trial.values.size() && tails.found_.size() < most; ++j) {
      const Output& output = integrand.outputs()[j];
      if (output.states == 0 && !output.is_constant && tail < rare && wanted <= most)
        tails.add_tails(trial.values[j], tail);
      if (output.states == 2 || (output.states > 0 && output.components.size() == 1))
        tails.add_states(trial.values[j], output.states);
    }
    return std::move(tails.found_);
  }

 private:
  static constexpr double outer = 0.02;  // Where a tail begins, and below which a state needs help.
  static constexpr double fewest_points = 20;
  static constexpr std::size_t few =
      8;  // Up to this dimension, the tails of a skewed posterior get shapes of their own.

  Tails(const Trial& trial, const Gaussian& whole, bool is_skewed)
      : cloud_(trial.cloud), fits_all_(is_skewed && whole.mean.size() <= few), weights_(trial.weights()) {
    const double total = total_of(weights_);
    for (double& weight : weights_) weight /= total;
    Series ratios(weights_.size());
    exp_lanes(trial.log_ratios.data(), ratios);
    for (std::size_t i = 0; i < ratios.size(); ++i) misfits_.push_back(1 - ratios[i] / (weights_[i] * trial.drawn));
    std::vector<Batch> scores;
    for (const std::vector<Batch>& block : trial.cloud.blocks()) {
      static_cast<void>(whole.log_density(block, scores));
      scores_.add(scores);
    }
  }

  /// Each decade of the tail counts the same.
  void add_tails(const Series& values, double tail) {
    std::vector<std::size_t> order;
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (weights_[i] > 0 && std::isfinite(values[i])) order.push_back(i);
    }
    std::ranges::sort(order, {}, [&](std::size_t i) { return values[i]; });
    for (int side = 0; side < 2; ++side) {
      Series own(weights_.size());
      double beyond = 0;
      std::size_t k = 0;
      for (; k < order.size() && (beyond += weights_[order[k]]) < outer; ++k)
        own[order[k]] = weights_[order[k]] / std::max(beyond, tail);
      if (k < order.size() && values[order[k]] != values[order[0]]) add(own);
      std::ranges::reverse(order);
    }
  }

  void add_states(const Series& values, std::size_t states) {
    for (std::size_t s = 0; s < states; ++s) {
      Series own = weights_;
      for (std::size_t i = 0; i < own.size(); ++i)
        own[i] *= std::fmax(1 - std::abs(values[i] - static_cast<double>(s)), 0);
      if (total_of(own) < outer) add(own);
    }
  }

  void add(const Series& weights) {
    constexpr double significant = 3;  // Standard errors.
    const double effective = effective_size(weights);
    if (effective < fewest_points) return;
    if (fits_all_ && effective > static_cast<double>(few * few)) {
      constexpr double wider = 1.3;  // The tail goes on beyond its points.
      Gaussian own = cloud_.fit(weights, cloud_.blocks()[0].size());
      for (std::size_t j = 0; j < own.mean.size(); ++j) own.factor.scale_row(j, wider);
      return found_.push_back({std::move(own)});
    }
    const double total = total_of(weights);
    const double noise = 1 / effective;
    std::vector<std::size_t> members;
    for (std::size_t i = 0; i < weights.size(); ++i) {
      if (weights[i] > 0) members.push_back(i);
    }
    Variant own;
    for (std::size_t j = 0; j < scores_.blocks()[0].size(); ++j) {
      double first = 0;
      double second = 0;
      for (const std::size_t i : members) {
        const double z = scores_.blocks()[i / lanes][j][i % lanes];
        first += weights[i] * z;
        second += weights[i] * z * z;
      }
      const double mean = first / total;
      const double variance = second / total - mean * mean;
      const bool is_wider = variance > 1 + significant * std::sqrt(2 * noise);
      if (is_wider || mean * mean > significant * noise)
        own.changes.push_back({j, mean, is_wider ? std::sqrt(variance) : 1});
    }
    double left = 0;
    for (const std::size_t i : members) left += std::pow(weights[i] / total * misfits_[i], 2);
    found_.push_back({std::move(own), left * effective});
  }

  const Cloud& cloud_;
  bool fits_all_;
  Series weights_;
  Series misfits_;
  Cloud scores_;  // Under the whole posterior's Gaussian.
  std::vector<Tail> found_;
};

}  // namespace mogbn::detail::conditioning
