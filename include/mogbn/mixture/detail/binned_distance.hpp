#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

#include <mogbn/mixture/detail/component_sums.hpp>
#include <mogbn/mixture/fit_options.hpp>

namespace mogbn::detail::mix {

/// A distribution's masses between finite edges. The first and the last mass lie beyond the edges.
struct Bins {
  std::vector<double> edges;
  std::vector<double> masses;
};

/// The distance from binned masses to a mixture, and its gradient.
class BinnedDistance {
 public:
  BinnedDistance(const Bins& bins, Distance distance) : bins_(&bins), distance_(distance) {}

  double operator()(const Components<double>& parts) {
    tabulate(parts);
    const std::vector<double>& f = bins_->masses;
    by_mass_.assign(f.size(), 0);
    double sum = 0;
    for (std::size_t i = 0; i < f.size(); ++i) {
      if (distance_ == Distance::kl && f[i] > 0) {
        const double g = mixed_[i] + least_mass;
        sum += f[i] * std::log(f[i] / g);
        by_mass_[i] = -f[i] / g;
      } else if (distance_ == Distance::sse && i > 0 && i + 1 < f.size()) {
        sum += (mixed_[i] - f[i]) * (mixed_[i] - f[i]);
        by_mass_[i] = 2 * (mixed_[i] - f[i]);
      }
    }
    return sum;
  }

  /// The derivatives by each weight, mean and sd, for the `parts` that were last measured.
  /// With z = (edge - mean) / sd, a component's cdf has the derivatives -phi(z) / sd and -z phi(z) / sd.
  [[nodiscard]] Components<double> gradient(const Components<double>& parts) const {
    const std::vector<double>& edges = bins_->edges;
    Components<double> result(parts.size());
    for (std::size_t k = 0; k < parts.size(); ++k) {
      const auto& [weight, mean, sd] = parts[k];
      for (std::size_t i = 0; i < by_mass_.size(); ++i) result[k].weight += by_mass_[i] * own_[k * by_mass_.size() + i];
      for (std::size_t i = 0; i < edges.size(); ++i) {
        const double z = (edges[i] - mean) / sd;
        if (std::abs(z) > reach) continue;
        const double slope = (by_mass_[i + 1] - by_mass_[i]) * weight * normal_density(z) / sd;
        result[k].mean += slope;
        result[k].sd += slope * z;
      }
    }
    return result;
  }

 private:
  static constexpr double least_mass = 1e-40;  // keeps the logarithm finite in a bin that no component reaches
  static constexpr double reach = 15;          // a tail beyond this many sd is far below `least_mass`

  /// Each component's mass in each bin. Right of the mean the cdf is kept as cdf - 1, to keep the tail's digits.
  void tabulate(const Components<double>& parts) {
    const std::vector<double>& edges = bins_->edges;
    mixed_.assign(edges.size() + 1, 0);
    own_.clear();
    for (const auto& [weight, mean, sd] : parts) {
      double before = 0;
      bool was_right = false;
      for (std::size_t i = 0; i <= edges.size(); ++i) {
        const double z = i < edges.size() ? (edges[i] - mean) / sd : 2 * reach;
        const bool right = z > 0;
        const double tail = std::abs(z) > reach ? 0 : normal_cdf(-std::abs(z));
        const double now = right ? -tail : tail;
        own_.push_back(now - before + (right == was_right ? 0 : 1));
        mixed_[i] += weight * own_.back();
        before = now;
        was_right = right;
      }
    }
  }

  const Bins* bins_;
  Distance distance_;
  std::vector<double> own_;      // component by bin
  std::vector<double> mixed_;    // the mixture's mass in each bin
  std::vector<double> by_mass_;  // the distance's derivative by each of `mixed_`
};

}  // namespace mogbn::detail::mix
