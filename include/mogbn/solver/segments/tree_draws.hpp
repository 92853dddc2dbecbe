#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <random>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/solver/segments/answer.hpp>
#include <mogbn/solver/segments/plan.hpp>
#include <mogbn/solver/segments/refine/plain_level.hpp>
#include <mogbn/solver/solver.hpp>

namespace mogbn::detail::segments {

/// Joint draws of a task's targets: their cells from the tree, and then evenly within a cell. `use` gets the values of
/// each draw, a state as its number. The answer has no targets, and without one nothing was drawn.
inline Attempt<> draw_from_tree(const Task& task, std::size_t draws, std::mt19937_64& random, Budget& budget,
                                const std::function<void(std::span<const double>)>& use) {
  SegmentPlan plan(task);
  if (!plan.fits(budget)) return {};
  // An error far below the draws' own scatter is not worth a finer network.
  const double wanted = std::max(budget.options().tolerance, 0.1 / std::sqrt(static_cast<double>(draws) + 1));
  const Solution solution = Refinement::run(plan.program, wanted / 2, budget);
  if (solution.impossible || solution.parts == 0) return {.impossible = solution.impossible};
  try {
    const PlainLevel plain = plain_level(plan.program, solution, wanted, 0, budget, [](const auto&) { return true; });
    if (plain.error > wanted && budget.go_on(plain.error)) return {};
    Answer<double> quality{.log_evidence = solution.estimate.log_evidence,
                           .error_estimate = plain.error,
                           .converged = plain.error <= wanted,
                           .route = Route::segments,
                           .segmented = approximations_of(plan.model, plan.program, solution.base, plain.parts)};
    if (!quality.converged) quality.warnings.push_back("the draws miss the tolerance: " + budget.reason());
    std::vector<double> places;  // Targets that share a variable share its place within the cell.
    std::vector<double> values;
    plain.level.network.sample(draws, random, [&](std::span<const int> states) {
      places.assign(states.size(), not_a_number);
      values.clear();
      for (const TargetMap& target : plan.program.targets) {
        const std::size_t v = at(target.variable);
        if (std::isnan(places[v])) {
          const auto [middle, width] = place_of(plain.level.meshes[v], at(states[v]));
          places[v] = middle + width * (unit_uniform(random) - 0.5);
        }
        values.push_back(target.offset + target.scale * places[v]);
      }
      use(values);
    });
    return {std::move(quality)};
  } catch (const TooLarge&) {
    return {};
  }
}

}  // namespace mogbn::detail::segments
