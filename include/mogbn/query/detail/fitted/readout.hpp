#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include <mogbn/query/detail/fitted/yardstick.hpp>

namespace mogbn::detail::fitted {

/// A posterior of the engine, folded into the support that its Gaussians overstep. `truth` only says where the pieces
/// end and the point masses lie. Peaks within the mixture's `error` are ripples.
inline std::shared_ptr<const Outline> outline_of(const Mixture<>& mixture, const Outline& truth, double error,
                                                 double tolerance) {
  constexpr double reach = 7;  // Of the normal score.
  constexpr std::size_t steps = 280;
  const Range support{truth.quantile(0), truth.quantile(1)};
  const double blur = blur_of(truth, tolerance);
  std::vector<Component<>> points = truth.point_masses();
  double on_points = 0;
  for (Component<>& point : points) on_points += std::exchange(point.weight, 0);
  const bool has_density = on_points < 1 - rarest;
  std::vector<Component<>> smooth;
  double share = 0;
  for (const Component<>& part : mixture.components()) {
    // Beside a density, only a Gaussian with no width to speak of stands for a point mass.
    constexpr double sliver = 1e-6;
    auto point = std::ranges::lower_bound(points, part.mean, {}, &Component<>::mean);
    if (point != points.begin() && (point == points.end() || part.mean - (point - 1)->mean < point->mean - part.mean))
      --point;
    if (point != points.end() && (!has_density || std::abs(point->mean - part.mean) + part.sd <= sliver * blur)) {
      point->weight += part.weight;
    } else if (part.weight > 0) {
      share += smooth.emplace_back(part).weight;
    }
  }
  std::vector<double> edges;
  for (const double z : even_points(-reach, reach, steps)) edges.push_back(truth.quantile(normal_cdf(z)));
  truth.for_each_mass([&](double x, double /*mass*/) { edges.push_back(x); });
  for (const double end : {support.low, support.high}) {
    if (std::isfinite(end)) edges.push_back(end);
  }
  std::erase_if(edges, [&](double x) { return !holds(support, x); });
  sort_unique(edges);
  std::vector<SmoothCdf::Piece> pieces;
  if (share > 0 && edges.size() > 1) {
    std::vector<double> below = masses_below(Mixture<>(std::move(smooth)), edges);
    // What lies beyond the ends stays on them, and is no peak.
    for (const auto& [x, mass] : {std::pair(edges.front(), below.front()), std::pair(edges.back(), 1 - below.back())}) {
      auto point = std::ranges::lower_bound(points, x, {}, &Component<>::mean);
      if (point == points.end() || point->mean != x) point = points.insert(point, {0, x, 0});
      point->weight += share * std::max(mass, 0.0);
      error = std::max(error, share * mass);
    }
    for (std::size_t i = 1; i < edges.size(); ++i)
      pieces.push_back({edges[i - 1], edges[i], share * std::max(below[i] - below[i - 1], 0.0), i + 1 < edges.size()});
  }
  return std::make_shared<const Outline>(SmoothCdf(std::move(pieces)), std::move(points),
                                         Outline::Placement{.support = support}, error);
}

}  // namespace mogbn::detail::fitted
