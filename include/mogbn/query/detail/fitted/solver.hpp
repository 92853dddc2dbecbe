#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/query/detail/fitted/readout.hpp>
#include <mogbn/query/detail/fitted/search.hpp>

// A query through the recipe's network. The other solvers show where the mass lies, and measure the error.
namespace mogbn::detail::fitted {

/// An answer that the check has not confirmed is no yardstick, and then no network counts as within the tolerance.
inline Case case_of(const Reference& reference, const Model& model, Observations observations,
                    const std::vector<int>& targets, Budget& budget) {
  const SolverOptions options = budget.options();
  Answer<double> truth;
  for (const double share : {0.15, 0.5}) {  // Of the tolerance. The network has the rest.
    truth = ask(reference, model, observations, targets, budget, share * options.tolerance, budget.work() / 4);
    if (truth.converged || budget.has_ended()) break;
  }
  if (!truth.converged) truth.error_estimate = std::max(truth.error_estimate, options.tolerance);
  return {std::move(observations), {std::move(truth), options}};
}

/// The engine takes no interval, so each becomes a state of a new child.
inline Task without_intervals(Task task) {
  Observations kept;
  Observations added;
  for (const Observation& seen : task.observations) {
    if (seen.kind != Observation::Kind::interval) {
      kept.push_back(seen);
      continue;
    }
    const auto& [low, high, low_open, high_open] = seen.bounds;
    const Expression x = variable(task.model.node(seen.node).name);
    Expression inside = std::isinf(low) ? 1 : (low_open ? x > low : x >= low);
    if (!std::isinf(high)) inside = inside * (high_open ? x < high : x <= high);
    std::string name = concat("the finding on ", task.model.node(seen.node).name);
    while (task.model.find(name)) name += '\'';
    added.push_back(
        {.node = task.model.add({.name = name, .states = {"false", "true"}, .expressions = {1 - inside, inside}}),
         .state = 1});
  }
  kept.insert(kept.end(), added.begin(), added.end());
  task.observations = std::move(kept);
  return task;
}

inline Attempt<> solve_together(const Task& given, const Reference& reference, Budget& budget) {
  const Task task = without_intervals(given);
  const recipe::Plan plan = recipe::plan_for(task.model);
  const std::vector<Case> cases{case_of(reference, task.model, task.observations, task.targets, budget)};
  const Answer<double>& truth = cases[0].yardstick.truth();
  Guides guides(plan, reference, budget);
  guides.add(task.observations, 1);
  guides.cover_prior();
  Search search(plan, cases, guides, budget);
  Candidate best = search.run();
  if (best.answers.empty()) throw LimitError(concat("the fitted method cannot take this query: ", search.obstacle()));
  Answer<double> answer = std::move(best.answers[0]);
  answer.route = Route::fitted;
  answer.error_estimate = std::min(best.error, 1.0);
  answer.converged = answer.error_estimate <= budget.options().tolerance && truth.converged;
  for (std::size_t k = 0; k < answer.targets.size(); ++k) {
    TargetAnswer<double>& target = answer.targets[k];
    const TargetAnswer<double>& known = truth.targets[k];
    target.node = known.node;
    target.error = answer.error_estimate;
    // A mixture of Gaussians has all moments, also where the model has been shown to lack them.
    if (!std::isfinite(known.sd)) target.sd = known.sd;
    if (std::isnan(known.mean)) target.mean = known.mean;
    if (known.outline && budget.options().mixtures)
      target.outline = outline_of(target.mixture, *known.outline, answer.error_estimate, budget.options().tolerance);
  }
  for (std::size_t k = 0; k < plan.selectors.size(); ++k) {
    const auto [node, is_fit] = plan.selectors[k];
    answer.segmented.push_back(
        {model_of(plan.network).node(node).name, is_fit ? "fitted mixture" : "soft segments", best.outcome.states[k]});
  }
  return {.answer = std::move(answer), .obstacle = search.obstacle()};
}

/// Where one network for all targets fails, each gets its own, which needs only its ancestors and the evidence's.
inline Attempt<> solve(const Task& task, const Reference& reference, Budget& budget) {
  constexpr std::size_t most_apart = 12;  // Each takes a search of its own.
  constexpr double most_share = 0.5;      // Of the work, for any one search. Few take it all.
  const auto is_narrower = [&](int target) { return with_targets(task, {target}).model.size() < task.model.size(); };
  if (task.targets.size() > most_apart || task.targets.size() < 2 || !std::ranges::all_of(task.targets, is_narrower))
    return solve_together(task, reference, budget);
  const SolverOptions options = budget.options();
  const auto within = [&](const Task& part) {
    return budget.aside(options.tolerance, options.mixtures, most_share * budget.work(), infinity,
                        [&] { return solve_together(part, reference, budget); });
  };
  Attempt<> together;
  try {
    together = within(task);
    if (together.answer->converged || budget.has_ended()) return together;
  } catch (const LimitError&) {
    // A target that is too wide by itself is refused below.
  }
  Attempt<> apart{Answer<double>()};
  try {
    for (const int target : task.targets) {
      Attempt<> one = within(with_targets(task, {target}));
      if (one.answer->error_estimate > apart.answer->error_estimate) apart.obstacle = std::move(one.obstacle);
      add_targets(*apart.answer, std::move(*one.answer));
    }
  } catch (const LimitError&) {
    if (!together.answer) throw;
    return together;
  }
  return together.answer && together.answer->error_estimate < apart.answer->error_estimate ? together : apart;
}

}  // namespace mogbn::detail::fitted
