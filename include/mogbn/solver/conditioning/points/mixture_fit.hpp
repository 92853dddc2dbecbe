#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include <mogbn/solver/conditioning/points/cloud.hpp>

namespace mogbn::detail::conditioning {

/// A mixture of Gaussians that follows weighted points, by EM (Cappe et al. 2008). It grows by splitting.
class MixtureFit {
 public:
  struct Part {
    Gaussian gaussian;
    double share = 1;
  };

  /// Only the first `used` coordinates are fitted.
  MixtureFit(std::vector<Part> parts, std::size_t used) : parts_(std::move(parts)), used_(used) {}

  [[nodiscard]] const std::vector<Part>& parts() const { return parts_; }

  /// A part that has too few points to be fitted stays as it is if it `keeps_all`, and is otherwise dropped.
  void refit(const Cloud& cloud, const Series& weights, bool may_split, bool keeps_all) {
    constexpr int iterations = 2;
    constexpr double fewest_points = 20;
    constexpr double least_share = 1e-4;
    const double total = total_of(weights);
    for (int iteration = 0; iteration < iterations; ++iteration) {
      std::vector<Series> divided = divide(cloud, weights);
      if (iteration == 0 && may_split) split(cloud, divided, total);
      std::vector<Part> fitted;
      for (std::size_t k = 0; k < divided.size(); ++k) {
        const double share = total_of(divided[k]) / total;
        if (effective_size(divided[k]) >= fewest_points + static_cast<double>(used_) / 2 && share >= least_share) {
          fitted.push_back({cloud.fit(divided[k], used_), share});
        } else if (keeps_all && k < parts_.size()) {
          fitted.push_back({parts_[k].gaussian, share});
        }
      }
      if (fitted.empty())
        fitted.push_back({effective_size(weights) > 2 ? cloud.fit(weights, used_) : around_best(cloud, weights)});
      parts_ = std::move(fitted);
      if (parts_.size() == 1) break;
    }
  }

 private:
  static constexpr std::size_t most_parts = 10;  // Each adds to the cost of every point.

  [[nodiscard]] static Gaussian around_best(const Cloud& cloud, const Series& weights) {
    const auto best = static_cast<std::size_t>(std::ranges::max_element(weights) - weights.begin());
    Gaussian own(cloud.blocks()[0].size());
    for (std::size_t j = 0; j < own.mean.size(); ++j) own.mean[j] = cloud.blocks()[best / lanes][j][best % lanes];
    return own;
  }

  /// The weights, divided among the parts.
  [[nodiscard]] std::vector<Series> divide(const Cloud& cloud, const Series& weights) const {
    constexpr double least_share = 1e-6;  // So that a part that has lost its points can win them back.
    constexpr double nothing = 1e-15;
    std::vector<Series> divided(parts_.size(), weights);
    std::vector<Batch> logs(parts_.size());
    std::vector<Batch> scores;
    for (std::size_t b = 0; parts_.size() > 1 && b < cloud.blocks().size(); ++b) {
      for (std::size_t k = 0; k < parts_.size(); ++k) {
        logs[k] = parts_[k].gaussian.log_density(cloud.blocks()[b], scores);
        const double log_share = std::log(std::max(parts_[k].share, least_share));
        for (double& log : logs[k]) log += log_share;
      }
      share_out(logs);
      for (std::size_t k = 0; k < parts_.size(); ++k) {
        for (std::size_t lane = 0; lane < lanes; ++lane)
          divided[k][b * lanes + lane] *= logs[k][lane] > nothing ? logs[k][lane] : 0;
      }
    }
    return divided;
  }

  /// Halves the parts that gain most by it.
  void split(const Cloud& cloud, std::vector<Series>& divided, double total) const {
    constexpr double fewest_points = 200;
    constexpr double least_gain = 0.005;
    constexpr int most_splits = 2;
    std::vector<std::pair<double, Series>> splits;
    for (const Series& own : divided) {
      const bool can = effective_size(own) > fewest_points && used_ > 0;
      splits.push_back(can ? cloud.best_split(cloud.fit(own, used_), own, used_) : std::pair(0.0, Series()));
      splits.back().first *= total_of(own) / total;
    }
    for (int turn = 0; turn < most_splits && divided.size() < most_parts; ++turn) {
      const auto best = std::ranges::max_element(splits, {}, &std::pair<double, Series>::first);
      if (std::exchange(best->first, 0) < least_gain) return;
      Series& own = divided[static_cast<std::size_t>(best - splits.begin())];
      Series half = own;
      for (std::size_t i = 0; i < half.size(); ++i) (best->second[i] > 0 ? half : own)[i] = 0;
      divided.push_back(std::move(half));
    }
  }

  std::vector<Part> parts_;
  std::size_t used_;
};

}  // namespace mogbn::detail::conditioning
