#pragma once

#include <cmath>
#include <cstddef>
#include <numbers>
#include <vector>

#include <mogbn/solver/segments/mesh/mesh.hpp>

// Meshes and masses, made by hand for the tests of the segment solver's parts.
namespace parts {

using namespace mogbn::detail::segments;

/// P(Z > z).
inline double above(double z) { return std::erfc(z / std::numbers::sqrt2) / 2; }

inline Mesh mesh_of(const std::vector<double>& edges, Edge ends = Edge::hard) {
  Mesh mesh;
  for (std::size_t k = 0; k + 1 < edges.size(); ++k) mesh.cells.push_back({edges[k], edges[k + 1]});
  mesh.cells.front().low_edge = mesh.cells.back().high_edge = ends;
  return mesh;
}

inline Mesh even_mesh(double low, double high, int cells, Edge ends = Edge::hard) {
  std::vector<double> edges;
  for (int k = 0; k <= cells; ++k) edges.push_back(low + (high - low) * k / cells);
  return mesh_of(edges, ends);
}

template <class Cdf>
std::vector<double> masses_of(const Mesh& mesh, const Cdf& cdf) {
  std::vector<double> masses;
  masses.reserve(mesh.cells.size());
  for (const Cell& cell : mesh.cells) masses.push_back(cdf(cell.to()) - cdf(cell.from()));
  return masses;
}

inline std::vector<double> normal_masses(const Mesh& mesh, double mean = 0, double sd = 1) {
  return masses_of(mesh, [&](double x) { return above((mean - x) / sd); });
}

}  // namespace parts
