#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <initializer_list>
#include <numbers>
#include <vector>

#include <Eigen/Core>

#include "split_mix.hpp"

namespace benchmarks {

/// What all particle filters share: draws, weights and resampling. A node is one array of floats, so that the
/// arithmetic, `exp` and `log` run on SIMD packets. Nothing is allocated per row.
class Particles {
 public:
  using Values = Eigen::ArrayXf;

  /// `count` is even.
  Particles(Eigen::Index count, std::uint64_t seed)
      : random_{SplitMix{seed}()},
        weights_(Values::Ones(count)),
        spare_(count),
        parents_(count + 1),
        total_(static_cast<float>(count)) {}

  [[nodiscard]] Values zeros() const { return Values::Zero(weights_.size()); }
  [[nodiscard]] double log_evidence() const { return log_evidence_; }
  /// The mean and the sd of each call of `report`.
  [[nodiscard]] const std::vector<double>& figures() const { return figures_; }

  /// Two draws from each 64 bits, and never 0 or 1.
  void uniform(Values& draws) {
    const auto unit = [](std::uint64_t bits) { return static_cast<float>(static_cast<int>(bits & 0xffffffU) | 1); };
    for (Eigen::Index i = 0; i < draws.size(); i += 2) {
      const std::uint64_t bits = random_();
      draws[i] = unit(bits) * 0x1p-24F;
      draws[i + 1] = unit(bits >> 32U) * 0x1p-24F;
    }
  }

  /// Box and Muller's transform, which has no branch.
  void normal(Values& draws) {
    uniform(spare_);
    const Eigen::Index half = draws.size() / 2;
    auto radius = spare_.head(half);
    const auto angle = 2 * std::numbers::pi_v<float> * spare_.tail(half);
    radius = (-2 * radius.log()).sqrt();
    draws.head(half) = radius * angle.cos();
    draws.tail(half) = radius * angle.sin();
  }

  /// Multiplies the weights by exp(logs + constant).
  template <class Logs>
  void weigh(const Logs& logs, double constant = 0) {
    spare_ = logs;
    const float top = spare_.maxCoeff();
    weights_ = (weights_ * (static_cast<float>(weights_.size()) / total_) * (spare_ - top).max(least_log).exp())
                   .max(least_weight);
    total_ = weights_.sum();
    log_evidence_ += constant + top + std::log(total_ / static_cast<double>(weights_.size()));
  }

  /// `variance` is what each particle leaves open about the node.
  void report(const Values& node, float variance = 0) {
    const float mean = (weights_ * node).sum() / total_;
    figures_.push_back(mean);
    figures_.push_back(std::sqrt((weights_ * (node - mean).square()).sum() / total_ + variance));
  }

  /// Resamples systematically if the effective sample size is low, and says whether it did.
  bool resample(std::initializer_list<Values*> nodes) {
    const Eigen::Index count = weights_.size();
    if (total_ * total_ >= least_share * static_cast<float>(count) * weights_.square().sum()) return false;
    // Each particle marks where its copies begin, and a running maximum fills the gaps, so nothing branches.
    const double scale = static_cast<double>(count) / weights_.cast<double>().sum();
    double position = static_cast<double>(random_() >> 11U) * 0x1p-53;
    parents_.setZero();
    for (int i = 0; i < count; ++i) {
      parents_[std::min(static_cast<Eigen::Index>(position), count)] = i;
      position += scale * weights_[i];
    }
    for (int i = 0, parent = 0; i < count; ++i) parents_[i] = parent = std::max(parent, parents_[i]);
    for (Values* node : nodes) {
      for (Eigen::Index i = 0; i < count; ++i) spare_[i] = (*node)[parents_[i]];
      node->swap(spare_);
    }
    weights_.setOnes();
    total_ = static_cast<float>(count);
    return true;
  }

 private:
  /// The customary effective sample size, as a share of the particles, below which they are resampled.
  static constexpr float least_share = 0.5F;
  /// These floors are too low to matter, and keep all products clear of the slow subnormal numbers.
  static constexpr float least_log = -40;
  static constexpr float least_weight = 1e-15F;

  SplitMix random_;
  Values weights_;
  Values spare_;
  Eigen::ArrayXi parents_;
  float total_;
  double log_evidence_ = 0;
  std::vector<double> figures_;
};

}  // namespace benchmarks
