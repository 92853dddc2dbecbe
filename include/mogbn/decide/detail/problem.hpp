#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/decide/detail/fixed_decisions.hpp>
#include <mogbn/query/detail/clients.hpp>

namespace mogbn::detail::decide {

/// Whether the evidence gives the node's state or value.
inline bool is_fixed(const Task& task, int node) {
  const Observation* const seen = observation_of(task.observations, node);
  return seen != nullptr && seen->fixes();
}

inline std::vector<std::string> names_of(const Model& model, std::span<const int> nodes) {
  std::vector<std::string> names;
  names.reserve(nodes.size());
  for (const int node : nodes) names.push_back(model.node(node).name);
  return names;
}

/// An influence diagram under its evidence. Numbers are those of `task`, in which each open decision is a root that
/// takes its options at random.
class Problem {
 public:
  Problem(const InfluenceDiagram& diagram, const Evidence& findings, const std::vector<Target>& value_of)
      : network(intervene(random_network(diagram), choices_among(diagram, findings))),
        evidence(findings),
        task(bound_task(model_of(network), evidence, needs(diagram, value_of))) {
    for (const std::string& name : diagram.utilities()) utilities.push_back(task.model.number(name));
    std::vector<int> known;
    for (const Decision& decision : diagram.decisions()) {
      for (const std::string& name : decision.knows) {
        if (!is_among(task.model.number(name), known)) known.push_back(task.model.number(name));
      }
      const int node = task.model.number(decision.name);
      if (!is_fixed(task, node)) {
        decisions.push_back(node);
        knows.push_back(known);
      }
      known.push_back(node);
    }
    for (const Target& node : value_of) {
      if (!is_among(task.model.number(node.name()), asked)) asked.push_back(task.model.number(node.name()));
    }
    check_causes();
  }

  [[nodiscard]] const Node& node(int number) const { return task.model.node(number); }

  /// The sum of these utilities, as a target of a query.
  [[nodiscard]] Target total_of(std::span<const int> some) const {
    Expression total = variable(node(some[0]).name);
    for (const int utility : some.subspan(1)) total += variable(node(utility).name);
    return total;
  }

  /// In the user's own nodes, with the decisions that the evidence fixes as constants.
  Network<> network;
  const Evidence& evidence;
  Task task;
  /// The open ones, in their order.
  std::vector<int> decisions;
  /// All that each of them knows, observed or not.
  std::vector<std::vector<int>> knows;
  std::vector<int> utilities;
  /// The nodes whose value of information is wanted.
  std::vector<int> asked;

 private:
  static std::vector<Target> needs(const InfluenceDiagram& diagram, const std::vector<Target>& value_of) {
    if (diagram.utilities().empty()) throw ModelError("the model has no utility node, so there is nothing to maximise");
    std::vector<Target> all = value_of;
    for (const Target& node : value_of) {
      if (node.expression()) {
        throw ModelError(concat("the value of information is that of a node, but '", node.name(),
                                "' is an expression; make it a node of its own"));
      }
    }
    for (const std::string& name : diagram.utilities()) all.emplace_back(variable(name));
    for (const Decision& decision : diagram.decisions()) {
      all.emplace_back(variable(decision.name));
      for (const std::string& name : decision.knows) all.emplace_back(variable(name));
    }
    return all;
  }

  /// What an open decision causes is not there to be known before it.
  void check_causes() const {
    std::vector<int> cause(at(task.model.size()), -1);
    for (const int decision : decisions) cause[at(decision)] = decision;
    for (const int one : task.model.order()) {
      for (const auto parents : {task.model.given(one), task.model.inputs(one)}) {
        for (const int parent : parents) cause[at(one)] = std::max(cause[at(one)], cause[at(parent)]);
      }
    }
    for (const Observation& seen : task.observations) {
      const int decision = cause[at(seen.node)];
      if (decision == seen.node) refuse<EvidenceError>(node(decision), "a finding on a decision must give one option");
      if (decision < 0) continue;
      refuse<EvidenceError>(node(seen.node), "the decision '", node(decision).name,
                            "' causes it, so it cannot be observed until a finding fixes that decision");
    }
    for (const int one : asked) {
      if (cause[at(one)] == one) refuse(node(one), "it is a decision, so it has no value of information");
      if (cause[at(one)] < 0) continue;
      refuse(node(one), "the decision '", node(cause[at(one)]).name,
             "' causes it, so it cannot be known before that decision, and has no value of information");
    }
  }
};

}  // namespace mogbn::detail::decide
