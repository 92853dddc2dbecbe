#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <random>
#include <span>
#include <vector>

#include <mogbn/clg/detail/moment_form.hpp>
#include <mogbn/engine/detail/evidence_map.hpp>
#include <mogbn/engine/detail/strong_plan.hpp>
#include <mogbn/engine/joint_component.hpp>
#include <mogbn/numeric/log_space.hpp>
#include <mogbn/numeric/random.hpp>

namespace mogbn::detail::clg {

/// The joint query's mixture. `states` holds those of the observed nodes.
template <class Scalar, class Weight>
JointMixture<Scalar> joint_mixture(const StrongPlan<Scalar>& plan, const EvidenceMap<Scalar>& evidence_map,
                                   const Scalar* values, const Weight* weights, Numbered<int> states) {
  const Chain<Scalar>& chain = evidence_map.passes().joint;
  const Scope& scope = evidence_map.passes().joint_scope;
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
                                 : evidence_map.offset(link->slot));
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
void draw_variables(const EvidenceMap<Scalar>& evidence_map, const Scalar* values, std::span<const int> states,
                    std::mt19937_64& random, Numbered<Scalar>& drawn) {
  const GaussianPasses<Scalar>& passes = evidence_map.passes();
  for (int variable = drawn.count(); variable-- > 0;) {
    const Regression<Scalar>& row = passes.collected.complements[variable];
    const std::size_t i = entry_of(row.scope, states);
    Scalar x = row.intercept()[i];
    if (row.slot >= 0)
      x += values[evidence_map.offset(row.slot) + entry_of(passes.algebra.map.scope(row.slot), states)];
    for (std::size_t k = 0; k < row.tail.size(); ++k) x += row.coefficient(k)[i] * drawn[row.tail[k]];
    drawn[variable] = x + std::sqrt(row.variance()[i]) * static_cast<Scalar>(normal_draw(random));
  }
}

}  // namespace mogbn::detail::clg
