#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/decide/detail/outcomes.hpp>
#include <mogbn/decide/detail/scenarios.hpp>
#include <mogbn/decide/detail/solution.hpp>

// Each option's expected utility, from the points of one configuration.
namespace mogbn::detail::decide {

/// Nothing if too few replicates have met the configuration to tell its error.
inline void add_means(const Outcomes& points, Outlook& outlook) {
  std::array<double, replicates> weights{};
  std::vector<std::array<double, replicates>> sums(points.options());
  for (std::size_t i = 0; i < points.size(); ++i) {
    const auto [weight, replicate, x, y] = points[i];
    weights[replicate] += weight;
    for (std::size_t d = 0; d < sums.size(); ++d) sums[d][replicate] += weight * y[d];
  }
  if (std::ranges::count(weights, 0.0) > 0) return;
  for (const auto& own : sums) {
    const Figure mean = conditioning::ratio_of(own, weights);
    outlook.expected_utilities.push_back(mean.value);
    outlook.error = std::max(outlook.error, mean.error);
  }
}

/// Means within bins of equal weight.
inline UtilityCurves curves_of(const Outcomes& points, std::size_t axis, const std::string& name) {
  constexpr std::size_t most_bins = 40;        // A smooth line, across a plot.
  constexpr std::size_t points_per_bin = 400;  // A mean within a twentieth of an sd.
  std::vector<std::pair<double, std::size_t>> order;
  double total = 0;
  for (std::size_t i = 0; i < points.size(); ++i) {
    order.emplace_back(points[i].inputs[axis], i);
    total += points[i].weight;
  }
  std::ranges::sort(order);
  const double share =
      total / static_cast<double>(std::clamp<std::size_t>(points.size() / points_per_bin, 1, most_bins));
  UtilityCurves curves{name, {}, std::vector<std::vector<double>>(points.options())};
  for (std::size_t next = 0; next < order.size();) {
    double weight = 0;
    std::vector<double> sums(points.options() + 1);
    for (; next < order.size() && (weight < share || total < share / 2 || order[next].first == order[next - 1].first);
         ++next) {
      const Outcomes::Point point = points[order[next].second];
      weight += point.weight;
      total -= point.weight;
      for (std::size_t d = 0; d < points.options(); ++d) sums[d] += point.weight * point.utilities[d];
      sums.back() += point.weight * order[next].first;
    }
    curves.places.push_back(sums.back() / weight);
    for (std::size_t d = 0; d < points.options(); ++d) curves.expected_utilities[d].push_back(sums[d] / weight);
  }
  return curves;
}

/// For each configuration that decision `k` lists. Points that are not trusted only show which ones are possible.
inline std::vector<Outlook> outlooks_of(const Problem& problem, std::size_t k, const Knowledge& needs,
                                        const std::vector<Outcomes>& points, const std::vector<bool>& possible,
                                        bool is_trusted) {
  constexpr std::size_t most_plots = 64;  // Already a long page.
  const auto is_continuous = [&](int node) {
    return !problem.node(node).is_discrete() && !is_fixed(problem.task, node);
  };
  const bool has_means = k == 0 || std::ranges::none_of(problem.knows[k - 1], is_continuous);
  std::vector<Outlook> all(points.size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    all[i].is_possible = possible[i] || points[i].size() > 0;
    if (points[i].size() == 0 || !is_trusted) continue;
    if (has_means) add_means(points[i], all[i]);
    for (std::size_t j = 0; j < needs.continuous.size() && points.size() <= most_plots; ++j)
      all[i].curves.push_back(curves_of(points[i], j, problem.node(needs.continuous[j]).name));
  }
  return all;
}

}  // namespace mogbn::detail::decide
