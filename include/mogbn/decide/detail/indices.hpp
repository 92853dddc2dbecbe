#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include <mogbn/decide/detail/exact_indices.hpp>
#include <mogbn/decide/detail/fixed_decisions.hpp>
#include <mogbn/decide/detail/side_query.hpp>
#include <mogbn/decide/detail/simulated_indices.hpp>
#include <mogbn/decide/sensitivity.hpp>

namespace mogbn::detail::decide {

/// The nodes that the target depends on, in the network's order.
inline std::vector<Target> ancestors_of(const Model& model, const Target& target) {
  std::vector<bool> marks(at(model.size()));
  mark_named(model, target, marks);
  model.mark_ancestors(marks);
  std::vector<Target> all;
  for (int node = 0; node < model.size(); ++node) {
    if (marks[at(node)] && model.node(node).name != target.name()) all.emplace_back(variable(model.node(node).name));
  }
  return all;
}

/// The target's variance by `infer`, which is the second route. Its error is infinite if that has no answer. Throws
/// unless there is a variance to explain.
inline Figure variance_by_query(const Network<>& network, const Node& node, const Target& target,
                                const Evidence& evidence, Budget& budget) {
  constexpr double rougher = 4;  // Its error then is about that of the points' own variance.
  constexpr double share_of_time = 0.2;
  constexpr double rounding = 1e-12;
  Figure variance{0, infinity};
  try {
    const Posterior<> answer =
        infer(network, evidence,
              side_options(budget, target, rougher * budget.options().tolerance, share_of_time * budget.work()));
    double floor = 0;
    if (const auto* const states = std::get_if<0>(answer.marginals().data())) {
      for (const double p : states->probabilities()) variance.value += p * (1 - p) / (node.states.size() == 2 ? 2 : 1);
      variance.error = answer.error_estimate() * std::min(relative_tolerances * std::max(variance.value, rarest), 2.0);
    } else {
      const ContinuousMarginal<>& own = std::get<1>(answer.marginals()[0]);
      if (!std::isfinite(own.sd())) refuse(node, "its tails are so heavy that it has no variance, and so no indices");
      variance = {own.sd() * own.sd(), 2 * answer.error_estimate() * own.sd() * own.sd()};
      floor = std::pow(rounding * own.mean(), 2);
    }
    if (answer.converged() && variance.value <= floor)
      refuse(node, "it is constant", evidence.empty() ? "" : " given the evidence",
             ", so it has no variance to explain");
  } catch (const LimitError&) {
    // The points may still answer, and the result will say that nothing confirms them.
  }
  return variance;
}

inline void simulate_indices(const Task& task, int target, std::span<const int> inputs, Figure second, Budget& budget,
                             Sensitivity& result) {
  constexpr double too_rough = 0.5;  // A relative error of the variance with which it could confirm nothing.
  const double tolerance = budget.options().tolerance;
  SimulatedIndices points(task, target, inputs, second, budget);
  const SimulatedIndices::Result found = points.run();
  for (std::size_t i = 0; i < inputs.size(); ++i) {
    result.first_order[i].value = std::clamp(found.indices[i].value, 0.0, 1.0);
    result.first_order[i].error = std::min(std::max(found.indices[i].error(), found.missed), 1.0);
  }
  std::string obstacle = second.error <= too_rough * second.value ? points.obstacle() : unconfirmed;
  result.error_estimate = obstacle.empty() ? std::min(found.error(), 1.0) : 1;
  if (obstacle.empty()) obstacle = found.obstacle;
  result.converged = result.error_estimate <= tolerance;
  if (!result.converged)
    result.warnings.push_back(
        shortfall(result.error_estimate, tolerance, obstacle.empty() ? budget.reason() : obstacle));
}

}  // namespace mogbn::detail::decide

MOGBN_INLINE mogbn::Sensitivity mogbn::sensitivity(const Network<>& network, const Target& target,
                                                   const Evidence& evidence, const Options& options) {
  using namespace detail;
  using namespace detail::decide;
  Budget budget = budget_of(options);
  budget.use_threads(options.threads);  // For its side queries.
  std::vector<Target> needed = options.targets.empty() ? ancestors_of(model_of(network), target) : options.targets;
  needed.push_back(target);
  const Task task = bound_task(model_of(network), evidence, needed);
  needed.pop_back();
  const int subject = task.model.number(target.name());
  Sensitivity result{target.name()};
  std::vector<int> inputs;
  for (const Target& input : needed) {
    const int node = task.model.number(input.name());
    if (is_fixed(task, node) || is_among(node, inputs)) continue;
    inputs.push_back(node);
    result.first_order.push_back({input.name()});
  }
  const Figure second = variance_by_query(network, task.model.node(subject), target, evidence, budget);
  const std::optional<std::vector<double>> exact = exact_indices(task, subject, inputs, budget);
  result.exact = exact || inputs.empty();
  for (std::size_t i = 0; exact && i < inputs.size(); ++i) result.first_order[i].value = (*exact)[i];
  if (!result.exact) simulate_indices(task, subject, inputs, second, budget, result);
  return result;
}
