#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/model/detail/facts.hpp>
#include <mogbn/model/detail/model.hpp>
#include <mogbn/model/detail/observation.hpp>
#include <mogbn/model/detail/traverse.hpp>
#include <mogbn/numeric/sets.hpp>

namespace mogbn::detail {

/// A model with what is known and asked of it.
struct Task {
  Model model;
  Observations observations;
  std::vector<int> targets;
};

/// The targets, the observed nodes and their ancestors. The rest is barren.
inline std::vector<bool> relevant_nodes(const Model& model, const Observations& observations,
                                        const std::vector<int>& targets) {
  std::vector<bool> marks(at(model.size()));
  for (const int node : targets) marks[at(node)] = true;
  for (const Observation& seen : observations) marks[at(seen.node)] = true;
  model.mark_ancestors(marks);
  return marks;
}

/// How often expressions name each node.
inline std::vector<int> uses_of_nodes(const Model& model) {
  std::vector<int> uses(at(model.size()));
  for (const int node : model.order()) {
    for (const Expression& row : model.node(node).expressions)
      for_each_variable(row, [&](const std::string& name) { ++uses[at(model.number(name))]; });
  }
  return uses;
}

/// Refuses findings outside the values that their nodes can take.
inline void check_supports(const Model& model, const Observations& observations) {
  const auto continuous = [&](const Observation& seen) { return !model.node(seen.node).is_discrete(); };
  if (std::none_of(observations.begin(), observations.end(), continuous)) return;
  const std::vector<Facts> facts = node_facts(model, observations);
  for (const int node : model.order()) {
    const Observation* const seen = observation_of(observations, node);
    if (seen == nullptr || !continuous(*seen)) continue;
    const Range range = equation_facts(model, node, facts).range;
    const Range loose{range.low - 1e-9 * std::abs(range.low), range.high + 1e-9 * std::abs(range.high)};
    const auto value = static_cast<double>(seen->value);
    Bounds bounds = seen->fixes() ? Bounds{value, value} : seen->bounds;
    const std::string finding =
        seen->fixes() ? concat("the value ", value) : concat("a value between ", bounds.low, " and ", bounds.high);
    if (!bounds.intersect({loose.low, loose.high})) {
      refuse<ImpossibleEvidence>(model.node(node), finding,
                                 " is impossible, because the model keeps this node between ", range.low, " and ",
                                 range.high);
    }
  }
}

/// A node over other parents. `state_of(parent)` is the number of the state at which a discrete parent is fixed, or
/// nothing; `name_of(parent)` names one that stays; and `rewrite(expression)` deals with the continuous ones.
template <class StateOf, class NameOf, class Rewrite>
Node with_parents(const Model& model, int node, const StateOf& state_of, const NameOf& name_of,
                  const Rewrite& rewrite) {
  const Node& old = model.node(node);
  Node copy{.name = name_of(node), .states = old.states, .logits = old.logits, .line = old.line};
  std::vector<std::size_t> rows{0};
  for (const int parent : model.given(node)) {
    const std::size_t states = model.node(parent).states.size();
    const std::optional<double> fixed = state_of(parent);
    if (!fixed) copy.given.push_back(name_of(parent));
    std::vector<std::size_t> longer;
    for (const std::size_t row : rows) {
      for (std::size_t state = 0; state < states; ++state) {
        if (!fixed || *fixed == static_cast<double>(state)) longer.push_back(row * states + state);
      }
    }
    rows = std::move(longer);
  }
  const std::size_t width = std::max<std::size_t>(old.states.size(), 1);
  for (const std::size_t row : rows) {
    for (std::size_t i = row * width; i < (row + 1) * width; ++i) {
      if (old.table.empty()) {
        copy.expressions.push_back(rewrite(old.expressions[i]));
      } else {
        copy.table.push_back(old.table[i]);
      }
    }
  }
  return copy;
}

/// The node with constants in place of its observed parents.
inline Node bound_node(const Model& model, int node, const Observations& observations) {
  const auto fixed = [&](int parent) {
    const Observation* const seen = observation_of(observations, parent);
    return seen != nullptr && seen->fixes() ? seen : nullptr;
  };
  const auto state_of = [&](int parent) {
    const Observation* const seen = fixed(parent);
    return seen == nullptr ? std::nullopt : std::optional<double>(seen->state);
  };
  const auto name_of = [&](int other) { return model.node(other).name; };
  const auto value = [&](const std::string& name) {
    const Observation* const seen = fixed(model.number(name));
    return seen == nullptr ? std::nullopt : std::optional<Expression>(seen->value);
  };
  const bool substitutes = std::any_of(model.inputs(node).begin(), model.inputs(node).end(), fixed);
  const auto rewrite = [&](const Expression& old) { return substitutes ? substitute(old, value) : old; };
  return with_parents(model, node, state_of, name_of, rewrite);
}

/// The problem on the marked nodes, whose parents must be marked or observed. In it no node depends on one whose value
/// is observed, and no such node is a target.
inline Task bind_evidence(const Model& model, const Observations& observations, const std::vector<int>& targets,
                          const std::vector<bool>& marks) {
  Task bound;
  std::vector<int> number(marks.size(), -1);
  for (const int node : model.order()) {
    if (!marks[at(node)]) continue;
    number[at(node)] = bound.model.add(bound_node(model, node, observations));
    if (const Observation* const seen = observation_of(observations, node)) {
      bound.observations.emplace_back(*seen).node = number[at(node)];
    }
  }
  for (const int node : targets) {
    const Observation* const seen = observation_of(observations, node);
    if (marks[at(node)] && (seen == nullptr || !seen->fixes())) bound.targets.push_back(number[at(node)]);
  }
  return bound;
}

/// The part of a bound problem on the marked nodes.
inline Task part_of(const Task& problem, const std::vector<bool>& marks) {
  return bind_evidence(problem.model, problem.observations, problem.targets, marks);
}

/// A bound problem for other targets. They need only their own ancestors and the evidence's, which can be a much
/// narrower network.
inline Task with_targets(const Task& problem, const std::vector<int>& targets) {
  return bind_evidence(problem.model, problem.observations, targets,
                       relevant_nodes(problem.model, problem.observations, targets));
}

/// A bound problem with one more finding, on a node that has none, and without targets.
inline Task with_finding(const Task& problem, Observation finding) {
  Observations all = problem.observations;
  const auto place = std::ranges::lower_bound(all, finding.node, {}, &Observation::node);
  all.insert(place, std::move(finding));
  return bind_evidence(problem.model, all, {}, relevant_nodes(problem.model, all, {}));
}

/// A label for each node, equal for those that are connected by arcs out of the parents that `counts(parent)` picks.
template <class Counts>
std::vector<int> connected_parts(const Model& model, const Counts& counts) {
  DisjointSets sets(model.size());
  for (int node = 0; node < model.size(); ++node) {
    for (const auto parents : {model.given(node), model.inputs(node)}) {
      for (const int parent : parents) {
        if (counts(parent)) sets.join(node, parent);
      }
    }
  }
  std::vector<int> label(at(model.size()));
  for (int node = 0; node < model.size(); ++node) label[at(node)] = sets.root(node);
  return label;
}

}  // namespace mogbn::detail
