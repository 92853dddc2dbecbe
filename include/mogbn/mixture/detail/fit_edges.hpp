#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <queue>
#include <vector>

#include <mogbn/numeric/density_table.hpp>
#include <mogbn/numeric/elementary.hpp>

// Where a fit cuts its density into bins.
namespace mogbn::detail::mix {

/// A place, and the mass below it.
struct Edge {
  double x;
  double below;
};

/// The normal score of the outermost edges. Each tail beyond them holds 3e-7.
inline constexpr double outer_score = 5;

/// Two thirds of the bins are at even steps of the normal score, which are geometric steps towards a pole, an edge or
/// a heavy tail. The rest come from halving the bin with the most mass times width, so that no bin hides a gap between
/// two modes.
inline std::vector<Edge> quantile_edges(const DensityTable& table, std::size_t count, double reach = outer_score) {
  struct Bin {
    Edge low, high;

    [[nodiscard]] double size() const { return (high.below - low.below) * (high.x - low.x); }
    bool operator<(const Bin& other) const { return size() < other.size(); }
  };
  std::vector<Edge> edges;
  for (const double z : even_points(-reach, reach, count - count / 3)) {
    const double below = normal_cdf(z);
    edges.push_back({table.quantile(below), below});
  }
  std::priority_queue<Bin> bins;
  for (std::size_t i = 1; i < edges.size(); ++i) bins.push({edges[i - 1], edges[i]});
  while (edges.size() <= count) {
    const auto [low, high] = bins.top();
    bins.pop();
    const double middle = low.x / 2 + high.x / 2;
    edges.push_back({middle, table.cdf(middle)});
    bins.push({low, edges.back()});
    bins.push({edges.back(), high});
  }
  std::sort(edges.begin(), edges.end(), [](const Edge& a, const Edge& b) { return a.x < b.x; });
  return edges;
}

/// Halves the mass of each bin across which the density changes too much. Beside a pole the components' widths differ
/// by orders of magnitude, so one hands over to the next within a short step, which the bins must resolve.
inline std::vector<double> with_steep_bins_cut(const std::vector<Edge>& edges, const DensityTable& table) {
  // A bin's steepness is its mass times the cube of the change of the log density. Of n bins, a normal density's
  // steepest has about (12 / n)^4, so smooth shapes get few cuts. At a jump the cuts end at a mass of (4 / n)^3.
  const auto count = static_cast<double>(edges.size());
  const double most_steepness = std::pow(9 / count, 4);
  const double least_mass = std::pow(4 / count, 3);
  std::vector<double> cuts{edges.front().x};
  std::vector<Edge> ahead(edges.rbegin(), edges.rend() - 1);
  for (Edge low = edges.front(); !ahead.empty();) {
    const Edge high = ahead.back();
    const double mass = high.below - low.below;
    const double change = mass > least_mass ? std::abs(std::log(table.density(high.x) / table.density(low.x))) : 0;
    const double middle =
        mass * change * change * change > most_steepness ? table.quantile(low.below + mass / 2) : low.x;
    if (low.x < middle && middle < high.x) {
      ahead.push_back({middle, low.below + mass / 2});
    } else {
      cuts.push_back(high.x);
      low = high;
      ahead.pop_back();
    }
  }
  return cuts;
}

/// Adds edges at growing steps into each tail. The KL divergence weighs a distant point by its squared distance, so a
/// tail matters for as long as it holds a share of the variance.
inline void extend_into_tails(std::vector<double>& edges, const DensityTable& table, double mean, double variance) {
  constexpr double negligible = 1e-9;  // of the mass and the variance: the table's own tolerance
  constexpr double growth = 2;         // A step at most doubles, as does the distance: two points resolve that.
  constexpr int most_steps = 48;       // bounds the cost where the variance barely exists
  for (const bool upper : {false, true}) {
    std::reverse(edges.begin(), edges.end());
    double step = edges.back() - edges[edges.size() - 2];
    for (int i = 0; i < most_steps; ++i) {
      const double distance = std::abs(edges.back() - mean);
      if (table.tail(edges.back(), upper) * (1 + distance * distance / variance) < negligible) break;
      step = std::copysign(std::min(growth * std::abs(step), distance), step);
      if (!holds(table.support(), edges.back() + step)) break;
      edges.push_back(edges.back() + step);
    }
  }
}

}  // namespace mogbn::detail::mix
