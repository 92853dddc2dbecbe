#pragma once

#include <optional>
#include <utility>
#include <vector>

#include <mogbn/decide/decide.hpp>
#include <mogbn/decide/detail/exact_solver.hpp>
#include <mogbn/decide/detail/policies.hpp>
#include <mogbn/decide/detail/simulated_solver.hpp>

MOGBN_INLINE mogbn::Strategy mogbn::decide(const InfluenceDiagram& diagram, const Evidence& evidence,
                                           const DecisionOptions& options) {
  using namespace detail::decide;
  const Options shared{.tolerance = options.tolerance,
                       .max_seconds = options.max_seconds,
                       .max_bytes = options.max_bytes,
                       .progress = options.progress,
                       .seed = options.seed};
  detail::Budget budget = detail::budget_of(shared);
  budget.use_threads(options.threads);  // For its side queries.
  const Problem problem(diagram, evidence, options.value_of);
  std::vector<Plan> plans{empty_plan(problem, {}, options.max_bytes)};
  for (const int node : problem.asked) plans.push_back(empty_plan(problem, {&node, 1}, options.max_bytes));
  std::optional<Solution> solution = ExactDecisions::solve(problem, plans, options.explain, budget);
  if (solution) {
    Strategy& strategy = solution->strategy;
    strategy.network = following(problem, solution->plan);
    if (options.explain)
      add_distribution(total_utility(problem, strategy.network, true, budget), options.tolerance, strategy);
  } else {
    solution = SimulatedDecisions::solve(problem, std::move(plans), options.explain, budget);
  }
  solution->strategy.policies = public_policies(diagram, problem, *solution);
  return std::move(solution->strategy);
}
