#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <mogbn/solver/segments/mesh/mesh.hpp>

// The cells of a whole-valued variable. Each ends halfway between two whole numbers, and one of width 1 is a point
// mass.
namespace mogbn::detail::segments {

/// Gives a cell of its own to each whole number in this range that the mesh covers.
inline void dissolve(Mesh& mesh, Range range) {
  std::vector<Cell> cells;
  std::vector<double> cuts;
  for (const Cell& cell : mesh.cells) {
    cuts.clear();
    const double first = std::max(cell.low, std::ceil(range.low) - 0.5);
    const double last = std::min(cell.high, std::floor(range.high) + 0.5);
    for (int i = 0; i <= last - first; ++i) cuts.push_back(first + i);
    append_pieces(cells, cell, cuts);
  }
  mesh.cells = std::move(cells);
}

/// Gives the ends of the range cells of their own, so that no formula is asked about the half step beyond them.
inline void isolate_ends(Mesh& mesh) {
  if (mesh.cells.empty()) return;
  for (const Cell& end : {Cell(mesh.cells.front()), Cell(mesh.cells.back())}) {
    if (end.low == mesh.cells.front().low && end.low_edge == Edge::hard) dissolve(mesh, {end.low, end.low + 1});
    if (end.high == mesh.cells.back().high && end.high_edge == Edge::hard) dissolve(mesh, {end.high - 1, end.high});
  }
}

}  // namespace mogbn::detail::segments
