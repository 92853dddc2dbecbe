#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <utility>
#include <vector>

#include <mogbn/mixture/detail/fit_edges.hpp>
#include <mogbn/mixture/detail/fit_starts.hpp>
#include <mogbn/mixture/detail/newton_descent.hpp>
#include <mogbn/mixture/fit_options.hpp>

namespace mogbn::detail::mix {

/// The counts of components grow by one at first, and then by about a quarter.
inline std::size_t next_count(std::size_t count) { return count + 1 + count / 5; }

/// The search for the least KL divergence on quadrature points. One start is grown from a single Gaussian by splits,
/// and the others are slices. They race on few points, and the winner descends on many. What is kept between calls
/// saves time, and changes no result.
class PointSearch {
 public:
  /// The target must outlive the search.
  PointSearch(const FitTarget& target, const FitOptions& options) : target_(&target), options_(options) {}

  /// A rough fit with no constraint, at a small part of the cost of `best`.
  Trial grown(std::size_t count) {
    if (ladder_.empty()) {
      const Trial one{SlicedStarts(*target_, 1, options_.seed).next()};
      ladder_.push_back(NewtonDescent(coarse_points(1), false).run(one, first_round));
    }
    for (std::size_t rung = 0;; ++rung) {
      const std::size_t size = ladder_[rung].parts.size();
      if (size == count) return ladder_[rung];
      if (next_count(size) > count) return enlarged(ladder_[rung], count);
      if (rung + 1 == ladder_.size()) ladder_.push_back(enlarged(ladder_[rung], next_count(size)));
    }
  }

  Components<double> best(std::size_t count) {
    NewtonDescent descent(coarse_points(count), options_.symmetric);
    SlicedStarts starts(*target_, count, options_.seed);
    std::vector<Trial> trials;
    if (!options_.symmetric) trials.push_back(grown(count));
    while (trials.size() < (count == 1 ? 1 : options_.starts)) trials.push_back({starts.next()});
    // Each round halves the field and doubles the steps, so all rounds cost the same.
    for (Effort round = first_round; trials.size() > 1; round.steps = std::min(2 * round.steps, winning.steps)) {
      for (Trial& trial : trials) trial = descent.run(std::move(trial), round);
      std::sort(trials.begin(), trials.end(), [](const Trial& a, const Trial& b) { return a.kl < b.kl; });
      trials.resize((trials.size() + 1) / 2);
    }
    const Trial winner = descent.run(std::move(trials.front()), winning);
    NewtonDescent fine(fine_points(count), options_.symmetric);
    return fine.with_exact_moments(fine.run(winner, finishing).parts);
  }

 private:
  static constexpr Effort first_round{1, 1e-3};  // A poor start shows at once.
  static constexpr Effort winning{100, 1e-3};    // The coarse points are not more accurate than that.
  static constexpr Effort finishing{30, 1e-4};   // Convergence is quadratic, so far less than that is left.

  /// The better of the two ways of splitting. The closer a fit, the flatter its valleys and the later the better way
  /// shows, so each gets a step for each factor of e in the divergence.
  Trial enlarged(const Trial& from, std::size_t count) {
    constexpr double fewest_steps = 2;
    constexpr double most_steps = 12;
    constexpr double tolerance = 1e-2;  // The next split undoes any finer work.
    const double steps = std::fmin(std::fmax(-std::log(std::abs(from.kl)), fewest_steps), most_steps);
    const Effort effort{static_cast<int>(std::ceil(steps)), tolerance};
    const FitPoints& points = coarse_points(count);
    PointShares shares(points);
    NewtonDescent descent(points, false);
    const Trial sideways = descent.run({split_worst(shares, from.parts, count, Split::sideways)}, effort);
    const Trial nested = descent.run({split_worst(shares, from.parts, count, Split::nested)}, effort);
    return nested.kl < sideways.kl ? nested : sideways;
  }

  const FitPoints& coarse_points(std::size_t count) {
    constexpr std::size_t per_component = 10;  // With fewer bins, components learn the points and not the density.
    constexpr std::size_t least = 40;          // Fewer would miss the shape, whatever the count.
    constexpr std::size_t coarsening = 5;  // gives that many for the default bins, and more where more are asked for
    return points(std::max(options_.bins / coarsening, least), per_component * count, count);
  }

  const FitPoints& fine_points(std::size_t count) {
    constexpr std::size_t per_component = 20;  // The error of the Gauss rules is then 16 times less than in the race.
    return points(options_.bins, per_component * count, count);
  }

  /// The bins double until there are `least`, so that many counts share their points.
  const FitPoints& points(std::size_t bins, std::size_t least, std::size_t count) {
    while (bins < least) bins *= 2;
    // With no variance every mixture is infinitely distant, and the tails would take all components. They are cut at
    // a normal score that grows with the count, so that the mass beyond stays well below the error of the bulk.
    const bool has_variance = !std::isnan(target_->variance);
    const double cut = std::min(3 + 0.15 * static_cast<double>(count), outer_score + 1);
    const std::pair key{bins, has_variance ? outer_score : cut};
    if (const auto found = points_.find(key); found != points_.end()) return found->second;
    const DensityTable& table = target_->table;
    std::vector<double> edges = with_steep_bins_cut(quantile_edges(table, bins, key.second), table);
    if (has_variance) extend_into_tails(edges, table, target_->mean, target_->variance);
    return points_.try_emplace(key, *target_, edges).first->second;
  }

  const FitTarget* target_;
  FitOptions options_;
  std::map<std::pair<std::size_t, double>, FitPoints> points_;  // by the bins and the outermost score
  std::vector<Trial> ladder_;                                   // for 1, next_count(1) and so on
};

}  // namespace mogbn::detail::mix
