#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include <mogbn/solver/sampling/noise.hpp>

namespace mogbn::detail::sampling {

/// Stored samples of positive weight, in blocks of equally many columns.
class Particles {
 public:
  explicit Particles(std::size_t columns) : columns_(columns) {}

  [[nodiscard]] std::size_t size() const { return weights_.size(); }
  /// The lanes past the last sample hold finite numbers.
  [[nodiscard]] const std::vector<std::vector<Batch>>& blocks() const { return blocks_; }
  /// Logs until `temper` is called.
  [[nodiscard]] const std::vector<double>& weights() const { return weights_; }

  void clear() { weights_.clear(); }

  void add(const std::vector<Batch>& columns, std::size_t lane, double log_weight) {
    if (size() / lanes == blocks_.size()) blocks_.emplace_back(columns_);
    for (std::size_t c = 0; c < columns_; ++c) blocks_[size() / lanes][c][size() % lanes] = columns[c][lane];
    weights_.push_back(log_weight);
  }

  /// The effective sample size, with the weights raised to a power.
  [[nodiscard, gnu::noinline]] double effective(double power = 1) const {
    if (size() == 0) return 0;
    const double top = *std::max_element(weights_.begin(), weights_.end());
    double sum = 0;
    double squares = 0;
    for (const double log_weight : weights_) {
      const double weight = std::exp(std::max(power * (log_weight - top), -300.0));
      sum += weight;
      squares += weight * weight;
    }
    return sum * sum / squares;
  }

  /// Raises the weights to the greatest power, up to 1, that leaves this effective size, and thins the light samples
  /// at random so that about `most` remain. Returns whether the power is 1.
  bool temper(double wanted, std::size_t most, Random& random) {
    const bool whole = effective() >= wanted;
    double log_power = whole ? 0 : -64;
    for (int halving = 0; !whole && halving < 9; ++halving) {
      const double higher = log_power + std::ldexp(32.0, -halving);
      if (effective(std::exp(higher)) >= wanted) log_power = higher;
    }
    const double power = std::exp(log_power);
    const double top = *std::max_element(weights_.begin(), weights_.end());
    double total = 0;
    for (double& weight : weights_) total += weight = std::exp(power * (weight - top));
    const double least = total / static_cast<double>(most);
    const std::vector<double> all = weights_;
    clear();
    for (std::size_t i = 0; i < all.size(); ++i) {
      if (all[i] > random.uniform() * least) add(blocks_[i / lanes], i % lanes, std::max(all[i], least));
    }
    blocks_.resize((size() + lanes - 1) / lanes);
    return whole;
  }

 private:
  std::size_t columns_;
  std::vector<std::vector<Batch>> blocks_;
  std::vector<double> weights_;
};

}  // namespace mogbn::detail::sampling
