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

/// Appends cells that cover `run` and share equally the pieces that its cells want.
inline void append_evenly(std::vector<Cell>& cells, std::span<const Cell> run, std::span<const double> wanted) {
  const double total = std::accumulate(wanted.begin(), wanted.end(), 0.0);
  const double pieces = std::max(1.0, std::ceil(total - 0.3));  // A small excess is not worth a cell.
  Values cuts;
  double reached = 0;
  for (std::size_t k = 0; k < run.size(); reached += wanted[k++]) {
    while (static_cast<double>(cuts.size()) + 1 < pieces) {
      const double share = (total * static_cast<double>(cuts.size() + 1) / pieces - reached) / wanted[k];
      if (!(share <= 1)) break;
      cuts.push_back(run[k].low + share * run[k].width());
    }
  }
  append_pieces(cells, {run.front().low, run.back().high, run.front().low_edge, run.back().high_edge}, cuts);
}

/// Raises the pieces that cells want, so that no new cell reaches from a finely cut place far into a coarse one.
inline void limit_growth(const Mesh& mesh, const Masses& masses, Values& wanted) {
  // The log of the ratio between the widths of neighbours. The errors of an event that spans many decades all add up.
  constexpr double usual = 2.5;
  constexpr double in_events = 1.5;
  const std::size_t size = wanted.size();
  for (const bool up : {true, false}) {
    double reach = infinity;  // The width of the new cells at the edge just passed.
    for (std::size_t i = 0; i < size; ++i) {
      const std::size_t k = up ? i : size - 1 - i;
      const double width = mesh.cells[k].width();
      if (!mesh.joins(up ? k - 1 : k) || wanted[k] == 0) reach = infinity;
      if (wanted[k] == 0) continue;
      const double growth = !masses.events.empty() && masses.events[k] > masses.posterior[k] ? in_events : usual;
      wanted[k] = std::max(wanted[k], std::log1p(growth * width / reach) / growth);
      reach = std::min(reach + growth * width, width / wanted[k] + growth * width / 2);
    }
  }
}

/// Marks each run of cells that do not matter which, as a whole, is about as narrow as the cells that lead to one which
/// does. Where a variable spans many decades, a finer level may send mass there.
template <class Matters>
std::vector<bool> narrow_gaps(const Mesh& mesh, const Matters& matters) {
  constexpr double wider = 2;  // The geometric series of cells that halve.
  std::vector<bool> is_narrow(mesh.cells.size());
  for (std::size_t first = 0, last = 0; first < is_narrow.size(); first = ++last) {
    if (matters(first) || mesh.is_point(first)) continue;
    while (mesh.joins(last) && !matters(last + 1) && !mesh.is_point(last + 1)) ++last;
    const auto covers = [&](std::size_t end, std::size_t next) {
      return mesh.joins(std::min(end, next)) && matters(next) &&
             mesh.cells[last].high - mesh.cells[first].low <=
                 wider * std::max(mesh.cells[end].width(), mesh.cells[next].width());
    };
    if (!covers(first, first - 1) && !covers(last, last + 1)) continue;
    for (std::size_t k = first; k <= last; ++k) is_narrow[k] = true;
  }
  return is_narrow;
}

/// Covers the states of more importance than `negligible`, with `fineness` times the wanted cells and a guard at each
/// end. Adds the importance of what it leaves out to `lost`. If `whole`, it leaves nothing out: all other cells are
/// guards.
inline Mesh base_mesh(const Mesh& mesh, const Masses& masses, double negligible, double fineness, bool whole,
                      double& lost) {
  constexpr double fewest_cells = 8;    // Empirical: a flat posterior wants none, but its children's tables do.
  constexpr double widest_span = 3.5;   // In local length scales, however little mass the cell has. Empirical.
  constexpr double least_share = 1e-3;  // Of a new cell, for each old one, which keeps the division by it finite.
  constexpr double atom_share = 1e-3;   // Of the negligible importance: there can be thousands of point masses.
  const std::vector<Cell>& cells = mesh.cells;
  const auto matters = [&](std::size_t k) {
    return k < cells.size() && !mesh.is_point(k) && masses.importance[k] > negligible;
  };
  const CellSizing sizing(mesh, masses);
  Values wanted(cells.size());
  double importance = 0;
  for (std::size_t k = 0; k < cells.size(); ++k) {
    if (!matters(k)) continue;
    wanted[k] =
        std::max({sizing.pieces(k), sizing.span(k) / widest_span, sizing.singular_side(k) != 0 ? 1 : least_share});
    importance += masses.importance[k];
  }
  const double total = std::accumulate(wanted.begin(), wanted.end(), 1e-300);
  const double fewest = fewest_cells * std::pow(std::min(importance, 1.0), 0.2);  // The fifth root of `CellSizing`.
  for (double& share : wanted) share *= fineness * std::max(1.0, fewest / total);

  limit_growth(mesh, masses, wanted);

  const std::vector<bool> in_narrow_gap = narrow_gaps(mesh, matters);
  Mesh base{.dropped = mesh.dropped, .whole = mesh.whole};
  for (std::size_t k = 0; k < cells.size(); ++k) {
    if (matters(k)) {
      const std::size_t first = k;
      while (mesh.joins(k) && matters(k + 1)) ++k;
      append_evenly(base.cells, std::span(cells).subspan(first, k + 1 - first),
                    std::span(wanted).subspan(first, k + 1 - first));
      continue;
    }
    const bool may_fill = masses.posterior[k] > 0;
    const bool borders =
        (matters(k - 1) && (may_fill || mesh.joins(k - 1))) || (matters(k + 1) && (may_fill || mesh.joins(k)));
    const bool is_kept_point = masses.importance[k] > negligible * (cells[k].pin ? 1 : atom_share);
    if (whole || in_narrow_gap[k] || (mesh.is_point(k) ? is_kept_point : borders)) {
      base.cells.emplace_back(cells[k]).guard = !cells[k].pin && !(mesh.is_point(k) && is_kept_point);
    } else {
      lost += masses.importance[k];
    }
  }
  for (std::size_t k = 0; k < mesh.atoms.size(); ++k) {
    const double weight = masses.importance[cells.size() + k];
    const bool kept = whole || weight > negligible * atom_share;
    (kept ? base.atoms : base.dropped).push_back(mesh.atoms[k]);
    lost += kept ? 0 : weight;
  }
  std::sort(base.dropped.begin(), base.dropped.end());
  base.snap();
  return base;
}

/// `whole`, with the cells of `fine` where it has any. `fine` must stem from the base mesh of `whole`.
inline Mesh overlaid(const Mesh& whole, const Mesh& fine) {
  Mesh both = whole.emptied();
  auto next = fine.cells.begin();
  for (const Cell& cell : whole.cells) {
    for (; next != fine.cells.end() && next->low < cell.high; ++next) both.cells.emplace_back(*next).guard = false;
    if (both.cells.empty() || both.cells.back().high <= cell.low) both.cells.push_back(cell);
  }
  return both;
}

}  // namespace mogbn::detail::segments
