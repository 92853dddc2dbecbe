#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/clg/detail/algebra.hpp>
#include <mogbn/engine/detail/collect.hpp>
#include <mogbn/engine/detail/distribute.hpp>
#include <mogbn/engine/detail/problem.hpp>
#include <mogbn/engine/detail/strong_order.hpp>

namespace mogbn::detail::clg {

/// Both passes over the continuous cliques, for given states of the observed discrete nodes. The covariances are
/// final; the means are a recipe on the linear map. The scopes are the same for all states, and in a dry run.
template <class Scalar>
struct GaussianPasses {
  using Row = Regression<Scalar>;

  GaussianPasses(const Problem<Scalar>& problem, const StrongOrder& order, std::span<const int> states, bool dry)
      : algebra(dry), collected(Collector<Scalar>(problem, order, states, algebra).run()) {
    const auto unobserved = [&](const std::vector<int>& nodes) {
      std::vector<int> variables;
      for (const int node : nodes) {
        if (order.variable_of[node] >= 0) variables.push_back(order.variable_of[node]);
      }
      return variables;
    };
    const std::vector<int> targets = unobserved(problem.query.targets);
    const std::vector<int> together = unobserved(problem.query.joint);
    std::vector<int> wanted = targets;
    wanted.insert(wanted.end(), together.begin(), together.end());
    Distributor<Scalar> distributor(collected.complements, wanted, algebra);
    Numbered<Row> variances = distributor.variances(targets);
    marginals.reserve(targets.size());
    for (const int variable : targets) {
      Row& row = marginals.emplace_back(std::move(variances[variable]));
      row.slot = distributor.mean(variable, row.scope);
      algebra.extend(row, algebra.map.scope(row.slot));
    }
    if (!problem.query.joint.empty()) join(problem, together, distributor);
    const auto held = &Distributor<Scalar>::numbers;
    numbers = held(collected.complements) + 3 * held(collected.residuals) + 2 * held(marginals) + held(joint) +
              algebra.map.numbers() + distributor.peak + 6 * algebra.largest;
  }

  Algebra<Scalar> algebra;
  Collected<Scalar> collected;
  /// The mixture of each unobserved continuous target: its variances, with its means in `slot`, over the same scope.
  std::vector<Row> marginals;
  /// The joint query's continuous variables in the same form, but with tails, all over `joint_scope`.
  Chain<Scalar> joint;
  Scope joint_scope;
  /// A bound on the numbers held at any time.
  double numbers = 0;

 private:
  void join(const Problem<Scalar>& problem, std::vector<int> variables, Distributor<Scalar>& distributor) {
    std::sort(variables.begin(), variables.end());
    joint = distributor.push(variables);
    joint_scope = problem.free_axes(problem.query.joint);
    for (const Row& row : joint) {
      joint_scope = united(joint_scope, algebra.map.scope(distributor.mean(row.head, row.scope)));
    }
    joint_scope = algebra.blank(-1, joint_scope, {}).scope;
    for (Row& row : joint) {
      algebra.extend(row, joint_scope);
      row.slot = distributor.mean(row.head, joint_scope);
    }
  }
};

}  // namespace mogbn::detail::clg
