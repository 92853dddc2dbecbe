#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include <mogbn/solver/segments/refine/selector_network.hpp>

namespace mogbn::detail::segments {

/// The network on a base mesh with each cell in `parts` pieces.
struct Level {
  std::vector<Mesh> meshes;
  SelectorNetwork network;

  /// `held` bytes are in use elsewhere. Throws TooLarge.
  Level(const Program& program, std::vector<Mesh> level_meshes, const Budget& budget, double held = 0)
      : meshes(std::move(level_meshes)), network(program, false, held) {
    for (int variable = 0; variable < program.size(); ++variable) {
      const Mesh& mesh = meshes[at(variable)];
      network.check_table(program, variable, mesh, budget);
      network.make_table(program, variable, Grid(program, variable, meshes, &budget), mesh, budget);
    }
    network.plan(program, budget);
  }
};

inline std::vector<Mesh> subdivided(const Program& program, std::vector<Mesh> meshes, int parts) {
  for (std::size_t v = 0; v < meshes.size() && parts > 1; ++v) {
    if (program.steps[v].is_segmented()) meshes[v] = subdivided(meshes[v], parts);
  }
  return meshes;
}

/// The share of the cells that `CellSizing` asks for with which three or four levels usually reach this tolerance. Each
/// function that takes another's value widens the distribution a little, so long sums need more.
inline double base_fineness(const Program& program, double tolerance) {
  constexpr double usual_tolerance = 1e-3;  // Which those cells suit. The error goes with the width's fourth power.
  constexpr double usual_depth = 4;         // Empirical, as are the limits below. Beyond them, levels do the rest.
  std::vector<int> depths(program.steps.size());
  int deepest = 0;
  for (std::size_t v = 0; v < depths.size(); ++v) {
    if (program.steps[v].kind != Step::Kind::function) continue;
    for (const int input : program.steps[v].inputs) depths[v] = std::max(depths[v], depths[at(input)] + 1);
    deepest = std::max(deepest, depths[v]);
  }
  return std::clamp(std::pow(usual_tolerance / tolerance * std::clamp(deepest / usual_depth, 1.0, 3.0), 0.25), 0.6,
                    3.0);
}

/// A second base for a check has this share of the cells. It is no simple fraction, so that few edges are shared.
inline constexpr double staggered_fineness = 0.7;
/// Its error is 2 to 4 times as large.
inline constexpr double staggered_error = 3;

/// The mass in guard cells.
inline double strayed(const std::vector<Mesh>& meshes, const Beliefs& beliefs) {
  double mass = 0;
  for (std::size_t v = 0; v < meshes.size(); ++v) {
    for (std::size_t k = 0; k < meshes[v].cells.size(); ++k)
      mass += meshes[v].cells[k].guard ? beliefs.masses[v][k] : 0;
  }
  return mass;
}

}  // namespace mogbn::detail::segments
