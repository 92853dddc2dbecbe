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

}  // namespace mogbn::detail::decide
