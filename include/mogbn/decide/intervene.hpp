#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/decide/diagram.hpp>

namespace mogbn {

namespace detail::decide {

/// Makes a node the constant that a finding states.
inline void set_node(Node& node, const Statement& said) {
  Node set{.name = node.name, .states = node.states, .line = node.line, .intervals = node.intervals};
  if (node.is_discrete() != (said.kind == Statement::Kind::state)) {
    refuse<EvidenceError>(node, node.is_discrete() ? "it is discrete, so it is set to a state"
                                                   : "it is continuous, so it is set to a number");
  }
  if (node.is_discrete() && !is_among(said.state, node.states)) {
    refuse<EvidenceError>(node, "it has no state '", said.state, "'; its states are ", name_list(node.states),
                          suggestion(said.state, node.states));
  }
  if (!std::isfinite(static_cast<double>(said.value)))
    refuse<EvidenceError>(node, "the value ", said.value, " must be a finite number");
  for (const std::string& state : node.states) set.table.push_back(state == said.state ? 1 : 0);
  if (!node.is_discrete()) set.expressions = {said.value};
  node = std::move(set);
}

/// Sets some of `nodes`, which have the model's numbers, and returns their names.
inline std::vector<std::string> set_nodes(const Model& model, const Evidence& settings, std::vector<Node>& nodes) {
  std::vector<std::string> names;
  for (const Finding& setting : settings) {
    const Statement& said = statement_of(setting);
    if (said.condition) {
      throw EvidenceError(
          concat("the intervention '", excerpt(*said.condition), "' must set one node to a state or a value"));
    }
    Node& node = nodes[at(model.number<EvidenceError>(said.node))];
    if (said.kind != Statement::Kind::state && said.kind != Statement::Kind::value)
      refuse<EvidenceError>(node, "an intervention must set it to one state or value");
    if (is_among(node.name, names)) refuse<EvidenceError>(node, "two interventions set it");
    names.push_back(node.name);
    set_node(node, said);
  }
  return names;
}

}  // namespace detail::decide

/// The network in which these nodes are set, as in `intervene(net, {dose.is(4), treatment.is("open")})`. They lose
/// their parents, so unlike findings they say nothing of their causes.
template <class Scalar>
[[nodiscard]] Network<Scalar> intervene(const Network<Scalar>& network, const Evidence& settings) {
  std::vector<Node> nodes = network.nodes();
  detail::decide::set_nodes(detail::model_of(network), settings, nodes);
  return Network<Scalar>(std::move(nodes), network.title());
}

/// The same, for a diagram. A decision that is set is no decision any more. Those that remain keep their order, and
/// know what they knew.
[[nodiscard]] inline InfluenceDiagram intervene(const InfluenceDiagram& diagram, const Evidence& settings) {
  using detail::decide::is_among;
  std::vector<Node> nodes = diagram.nodes();
  const std::vector<std::string> set =
      detail::decide::set_nodes(detail::model_of(detail::random_network(diagram)), settings, nodes);
  std::vector<Decision> open;
  std::vector<std::string> passed_on;
  for (Decision decision : diagram.decisions()) {
    for (const std::string& name : std::exchange(passed_on, {})) {
      if (!is_among(name, decision.knows)) decision.knows.push_back(name);
    }
    if (is_among(decision.name, set)) {
      passed_on = decision.knows;
    } else {
      open.push_back(decision);
    }
    passed_on.push_back(decision.name);
  }
  return InfluenceDiagram(std::move(nodes), std::move(open), diagram.utilities(), diagram.title());
}

}  // namespace mogbn
