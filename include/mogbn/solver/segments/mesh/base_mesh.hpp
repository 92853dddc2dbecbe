#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <span>
#include <vector>

#include <mogbn/solver/segments/mesh/cell_sizing.hpp>

// From the mesh that the search ended with to the coarsest of the meshes that are solved, and back.
namespace mogbn::detail::segments {

/// Appends cells that cover `run` and share its demand equally.
inline void append_evenly(std::vector<Cell>& cells, std::span<const Cell> run, std::span<const double> demands) {
  const double total = std::accumulate(demands.begin(), demands.end(), 0.0);
  const double pieces = std::max(1.0, std::ceil(total - 0.3));
  Values cuts;
  double reached = 0;
  for (std::size_t k = 0; k < run.size(); reached += demands[k++]) {
    while (static_cast<double>(cuts.size()) + 1 < pieces) {
      const double share = (total * static_cast<double>(cuts.size() + 1) / pieces - reached) / demands[k];
      if (!(share <= 1)) break;
      cuts.push_back(run[k].low + share * run[k].width());
    }
  }
  append_pieces(cells, {run.front().low, run.back().high, run.front().low_edge, run.back().high_edge}, cuts);
}

/// Covers the states of more importance than `dead`, with `density` times the demanded cells and a guard at each end.
/// Adds the importance of what it leaves out to `lost`. If `whole`, it leaves nothing out: all other cells are guards.
inline Mesh base_mesh(const Mesh& mesh, const Masses& masses, double dead, double density, bool whole, double& lost) {
  constexpr double fewest_cells = 8;
  const std::vector<Cell>& cells = mesh.cells;
  const auto alive = [&](std::size_t k) { return k < cells.size() && !cells[k].pin && masses.importance[k] > dead; };
  const CellSizing demand(mesh, masses);
  Values demands(cells.size());
  double importance = 0;
  for (std::size_t k = 0; k < cells.size(); ++k) {
    if (!alive(k)) continue;
    demands[k] = std::max({demand.pieces(k), demand.span(k) / 3.5, demand.singular_side(k) != 0 ? 1 : 1e-3});
    importance += masses.importance[k];
  }
  const double total = std::accumulate(demands.begin(), demands.end(), 1e-300);
  const double factor = density * std::max(1.0, fewest_cells * std::pow(std::min(importance, 1.0), 0.2) / total);
  for (double& share : demands) share *= factor;

  Mesh base{.dropped = mesh.dropped};
  for (std::size_t k = 0; k < cells.size(); ++k) {
    if (alive(k)) {
      const std::size_t first = k;
      while (demand.joins(k) && alive(k + 1)) ++k;
      append_evenly(base.cells, std::span(cells).subspan(first, k + 1 - first),
                    std::span(demands).subspan(first, k + 1 - first));
      continue;
    }
    const bool may_fill = masses.posterior[k] > 0;
    const bool borders =
        (alive(k - 1) && (may_fill || demand.joins(k - 1))) || (alive(k + 1) && (may_fill || demand.joins(k)));
    if (whole || (cells[k].pin ? masses.importance[k] > dead : borders)) {
      base.cells.emplace_back(cells[k]).guard = !cells[k].pin;
    } else {
      lost += masses.importance[k];
    }
  }
  for (std::size_t k = 0; k < mesh.atoms.size(); ++k) {
    const double weight = masses.importance[cells.size() + k];
    const bool kept = whole || weight > dead * 1e-3;
    (kept ? base.atoms : base.dropped).push_back(mesh.atoms[k]);
    lost += kept ? 0 : weight;
  }
  std::sort(base.dropped.begin(), base.dropped.end());
  return base;
}

/// `whole`, with the cells of `fine` where it has any. `fine` must stem from the base mesh of `whole`.
inline Mesh overlaid(const Mesh& whole, const Mesh& fine) {
  Mesh both{.atoms = whole.atoms, .dropped = whole.dropped};
  auto next = fine.cells.begin();
  for (const Cell& cell : whole.cells) {
    for (; next != fine.cells.end() && next->low < cell.high; ++next) both.cells.emplace_back(*next).guard = false;
    if (both.cells.empty() || both.cells.back().high <= cell.low) both.cells.push_back(cell);
  }
  return both;
}

}  // namespace mogbn::detail::segments
