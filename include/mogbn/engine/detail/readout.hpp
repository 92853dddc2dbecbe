#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <random>
#include <span>
#include <vector>

#include <mogbn/clg/detail/moment_form.hpp>
#include <mogbn/engine/detail/program.hpp>
#include <mogbn/engine/detail/strong_plan.hpp>
#include <mogbn/engine/joint_component.hpp>
#include <mogbn/numeric/log_space.hpp>
#include <mogbn/numeric/random.hpp>

namespace mogbn::detail::clg {

/// The joint query's mixture. `states` holds those of the observed nodes.
template <class Scalar, class Weight>
JointMixture<Scalar> joint_mixture(const StrongPlan<Scalar>& plan, const Program<Scalar>& program, const Scalar* values,
                                   const Weight* weights, Numbered<int> states) {
  const Chain<Scalar>& chain = program.part().joint;
  const Scope& scope = program.part().joint_scope;
  std::vector<int> discrete;
  std::vector<int> variables;  // -1 for an observed node.
  std::vector<std::size_t> means;
  for (const int node : plan.problem.query.joint) {
    if (plan.problem.network.node(node).states > 0) {
      discrete.push_back(node);
      continue;
    }
    const int variable = variables.emplace_back(plan.order.variable_of[node]);
    const auto link = std::find_if(chain.begin(), chain.end(), [&](const auto& row) { return row.head == variable; });
    means.push_back(variable < 0 ? static_cast<std::size_t>(plan.problem.roles[node].input)
                                 : program.offset(link->slot));
  }
  JointMixture<Scalar> mixture;
  for (std::size_t i = 0; i < table_size(scope); ++i) {
    if (static_cast<Scalar>(weights[i]) == 0) continue;
    JointComponent<Scalar>& component = mixture.emplace_back();
    component.weight = static_cast<Scalar>(weights[i]);
    set_states(scope, i, states);
    for (const int node : discrete) component.states.push_back(states[node]);
    const MomentForm<Scalar> form(chain, {}, i);
    for (std::size_t a = 0; a < variables.size(); ++a) {
      component.mean.push_back(values[means[a] + (variables[a] < 0 ? 0 : i)]);
      for (const int other : variables) component.covariance.push_back(form.covariance(variables[a], other));
    }
  }
  return mixture;
}

/// Draws the continuous variables from the roots down, given all discrete states.
template <class Scalar>
void draw_variables(const Program<Scalar>& program, const Scalar* values, std::span<const int> states,
                    std::mt19937_64& random, Numbered<Scalar>& drawn) {
  const GaussianPart<Scalar>& part = program.part();
  for (int variable = drawn.count(); variable-- > 0;) {
    const Regression<Scalar>& row = part.collected.complements[variable];
    const std::size_t i = entry_of(row.scope, states);
    Scalar x = row.intercept()[i];
    if (row.slot >= 0) x += values[program.offset(row.slot) + entry_of(part.algebra.tape.scope(row.slot), states)];
    for (std::size_t k = 0; k < row.tail.size(); ++k) x += row.coefficient(k)[i] * drawn[row.tail[k]];
    drawn[variable] = x + std::sqrt(row.variance()[i]) * static_cast<Scalar>(normal_draw(random));
  }
}

}  // namespace mogbn::detail::clg
