#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include <mogbn/solver/segments/refine/refinement.hpp>

namespace mogbn::detail::segments {

/// One network that is used as it is, without extrapolation: to draw from, or to write out.
struct PlainLevel {
  Level level;
  double error;
  int parts;
};

/// The coarsest level on a solution's base, from 4 parts on, whose answer is within `wanted` of the solution's, or else
/// the finest that fits the budget. `blur` is the variance of a cell, in squared widths, beyond a uniform one's.
/// `fits(meshes)` may refuse a level too. Throws TooLarge if none fits.
inline PlainLevel plain_level(const Program& program, const Solution& solution, double wanted, double blur,
                              const Budget& budget, const std::function<bool(const std::vector<Mesh>&)>& fits) {
  constexpr int most_parts = 256;        // Without extrapolation the error falls slowly, and the tables grow fast.
  constexpr double near_solution = 1.5;  // Times the solution's own error, which no level can be shown to beat.
  std::optional<PlainLevel> best;
  try {
    for (int parts = std::min(solution.parts, 4); parts <= most_parts; parts += std::max(1, parts / 2)) {
      std::vector<Mesh> meshes = subdivided(program, solution.base.meshes, parts);
      if (best && (!fits(meshes) || meshes == best->level.meshes)) break;
      Level level(program, std::move(meshes), budget);
      const Beliefs beliefs = level.network.propagate(program);
      if (!beliefs.possible()) break;
      Estimate estimate = estimate_of(program, level.meshes, beliefs);
      for (Histogram& target : estimate.targets) {
        for (std::size_t k = 0; k < target.mesh.cells.size(); ++k)
          target.variance += blur * target.masses[k] * std::pow(place_of(target.mesh, k).width, 2);
      }
      const double error = difference(program, solution.orders, rare, solution.estimate, estimate) + solution.error;
      best.emplace(PlainLevel{std::move(level), std::min(error, 1.0), parts});
      if (error <= std::max(wanted, near_solution * solution.error)) break;
    }
  } catch (const TooLarge&) {
    if (!best) throw;
  }
  if (!best) throw TooLarge{};
  return std::move(*best);
}

}  // namespace mogbn::detail::segments
