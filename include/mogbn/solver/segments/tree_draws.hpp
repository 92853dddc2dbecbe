#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <random>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/solver/segments/answer.hpp>
#include <mogbn/solver/segments/placement.hpp>
#include <mogbn/solver/segments/plan.hpp>
#include <mogbn/solver/segments/refine/plain_level.hpp>
#include <mogbn/solver/solver.hpp>

namespace mogbn::detail::segments {

/// A column of `draws` values for each target, a state as its number. Nothing if more than a few draws of cells hold no
/// values that agree with the evidence, as under an observed equation in two variables.
inline std::optional<std::vector<Values>> draw_targets(const Program& program, const Level& level, std::size_t draws,
                                                       std::mt19937_64& random, Budget& budget) {
  constexpr std::size_t most_values = std::size_t{1} << 18U;  // In one batch, of all variables.
  constexpr std::size_t most_draws = 1024;
  constexpr double most_failures = 0.02;  // Such draws are left out, which shifts the rest by a share of that.
  const std::size_t batch = std::clamp<std::size_t>(most_values / program.steps.size(), 16, most_draws);
  std::vector<Values> columns(program.targets.size());
  std::size_t failed = 0;
  for (std::size_t made = 0; made < draws;) {
    std::vector<std::vector<int>> states(program.steps.size());
    level.network.sample(batch, random, [&](std::span<const int> drawn) {
      for (std::size_t v = 0; v < states.size(); ++v) states[v].push_back(drawn[v]);
    });
    const Placement placement(program, level.meshes, states, random);
    for (std::size_t draw = 0; draw < batch && made < draws; ++draw) {
      ++(placement.is_placed(draw) ? made : failed);
      for (std::size_t i = 0; i < columns.size() && placement.is_placed(draw); ++i) {
        const TargetMap& target = program.targets[i];
        columns[i].push_back(target.offset + target.scale * placement.value(target.variable, draw));
      }
    }
    if (static_cast<double>(failed) > most_failures * static_cast<double>(made + most_draws)) return std::nullopt;
    if (made < draws && budget.is_overdue()) refuse_draws(draws, budget);
  }
  return columns;
}

/// Joint draws of a task's targets, with their cells from the tree. The answer has no targets, and without one nothing
/// was drawn.
inline Attempt<> draw_from_tree(const Task& task, std::size_t draws, std::mt19937_64& random, Budget& budget,
                                std::vector<Values>& columns) {
  const std::optional<Task> solved = EquationSolver::run(task);
  SegmentPlan plan(solved ? *solved : task);
  if (!plan.fits(budget)) return {};
  // An error far below the draws' own scatter is not worth a finer network.
  const double wanted = std::max(budget.options().tolerance, 0.1 / std::sqrt(static_cast<double>(draws) + 1));
  constexpr double time_share = 0.5;  // The rest is for the finer level and the draws.
  const double tolerance = budget.options().tolerance;
  budget.begin_stage(tolerance, false, time_share);
  const Solution solution = Refinement::run(plan.program, wanted / 2, budget);
  budget.begin_stage(tolerance, false, 1);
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
    std::optional<std::vector<Values>> drawn = draw_targets(plan.program, plain.level, draws, random, budget);
    if (!drawn) return {};
    columns = std::move(*drawn);
    return {std::move(quality)};
  } catch (const TooLarge&) {
    return {};
  }
}

}  // namespace mogbn::detail::segments
