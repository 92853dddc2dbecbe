#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include <mogbn/engine/junction_tree.hpp>
#include <mogbn/engine/propagation.hpp>
#include <mogbn/mixture/reduce.hpp>
#include <mogbn/transform/detail/lower.hpp>
#include <mogbn/transform/detail/scores.hpp>
#include <mogbn/transform/detail/windows.hpp>

// The distribution of a parent in each of its segments, as a few dozen weighted points.
namespace mogbn::detail::hand {

struct WeightedPoint {
  double x;
  double weight;
};

/// Nothing unless the node and its ancestors are conditional linear Gaussian.
inline std::optional<Mixture<>> exact_marginal(const Model& model, int node) {
  constexpr double most_bytes = 1U << 30U;
  std::vector<bool> marks(at(model.size()));
  marks[at(node)] = true;
  std::optional<Lowered<double>> lowered = lower<double>(model, std::move(marks));
  if (!lowered) return std::nullopt;
  const int target = lowered->clg_node[at(node)];
  const JunctionTree<double> tree(std::move(lowered->network), {.targets = {target}});
  if (tree.bytes() > most_bytes) {
    refuse<LimitError>(model.node(node), "soft segments need its distribution, which takes ", rounded(tree.bytes()),
                       " bytes; the limit is ", rounded(most_bytes));
  }
  Propagation<double> tables(tree);
  tables.run();
  return tables.mixture(target);
}

/// A node's marginal distribution, as weighted laws.
inline std::vector<std::pair<double, ScoredLaw>> marginal_laws(const Model& model, int number) {
  constexpr std::size_t most_gaussians = 256;  // Several to a segment.
  std::vector<std::pair<double, ScoredLaw>> laws;
  if (const std::optional<Mixture<>> mixture = exact_marginal(model, number)) {
    const Mixture<> fewer = reduce(*mixture, most_gaussians);
    for (const auto& [weight, mean, sd] : fewer.components()) laws.emplace_back(weight, ScoredLaw(mean, sd));
    return laws;
  }
  // With its row's number for an equation, the node's point masses are the probabilities of its rows.
  const Node& node = model.node(number);
  std::vector<Node> nodes = model.nodes();
  for (std::size_t row = 0; row < model.rows(number); ++row) nodes[at(number)].expressions[row] = row;
  const auto rows = model.inputs(number).empty() ? exact_marginal(Model(std::move(nodes)), number) : std::nullopt;
  if (!rows) {
    refuse(node,
           "soft segments need its distribution; first make its ancestors conditional linear Gaussian, and if it ",
           "has continuous parents, itself too");
  }
  for (const auto& [weight, row, sd] : rows->components())
    laws.emplace_back(weight, ScoredLaw(node, node.expressions[static_cast<std::size_t>(std::lround(row))]));
  return laws;
}

/// Replaces runs of the sorted points by two each, with the same mass, mean and variance and within the run's range.
inline std::vector<WeightedPoint> thinned(const std::vector<WeightedPoint>& points) {
  constexpr std::size_t runs = 12;
  if (points.size() <= 4 * runs) return points;
  std::vector<WeightedPoint> fewer;
  for (std::size_t run = 0; run < runs; ++run) {
    const std::size_t first = run * points.size() / runs;
    const std::size_t end = (run + 1) * points.size() / runs;
    Tally all;
    for (std::size_t i = first; i < end; ++i) all.add({points[i].weight, points[i].x, 0});
    const double sd = all.sd();
    double skew = 0;
    for (std::size_t i = first; i < end && sd > 0; ++i)
      skew += points[i].weight / all.mass * std::pow((points[i].x - all.mean) / sd, 3);
    // Gauss's rule for the run: the scores are the roots of z^2 - skew z - 1.
    const double outer = (skew + std::copysign(std::hypot(skew, 2.0), skew)) / 2;
    for (const double z : {outer, -1 / outer})
      fewer.push_back({std::clamp(all.mean + sd * z, points[first].x, points[end - 1].x), all.mass / (1 + z * z)});
  }
  return fewer;
}

/// For each segment, points whose weights sum to its probability. A hard one, or one without any, gets its two knots.
inline std::vector<std::vector<WeightedPoint>> segment_points(const Model& model, const Segments& segments,
                                                              const Windows& windows) {
  constexpr double least_weight = 1e-250;  // Products of weights must not underflow.
  const std::vector<double>& knots = segments.knots;
  std::vector<std::vector<WeightedPoint>> spans(knots.size() + 1);
  const auto add = [&](double x, double weight) {
    if (weight > least_weight)
      spans[static_cast<std::size_t>(std::ranges::upper_bound(knots, x) - knots.begin())].push_back({x, weight});
  };
  if (segments.overlap > 0) {
    const auto laws = marginal_laws(model, model.number(segments.parent));
    for (const auto& [share, law] : laws) {
      if (law.is_point()) add(law.value(0), share);
      const std::vector<double> edges = law.is_point() ? std::vector<double>() : law.edges(knots, laws.size());
      for (std::size_t k = 1; k < edges.size(); ++k)
        law.integrate({edges[k - 1], edges[k]},
                      [&, part = share](double x, double weight, double) { add(x, part * weight); });
    }
  }
  std::vector<std::vector<WeightedPoint>> all(windows.size());
  for (std::vector<WeightedPoint>& span : spans) {
    std::ranges::sort(span, {}, &WeightedPoint::x);
    for (const WeightedPoint& point : thinned(span)) {
      windows.at(point.x, [&](std::size_t k, double share) {
        if (share * point.weight > least_weight) all[k].push_back({point.x, share * point.weight});
      });
    }
  }
  for (std::size_t k = 0; k < all.size(); ++k) {
    if (all[k].empty()) all[k] = {{knots[k], least_weight}, {knots[k + 1], least_weight}};
  }
  return all;
}

}  // namespace mogbn::detail::hand
