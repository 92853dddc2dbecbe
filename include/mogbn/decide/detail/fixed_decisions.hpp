#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include <mogbn/decide/intervene.hpp>
#include <mogbn/query/options.hpp>

namespace mogbn::detail::decide {

/// The findings that give a decision an option: the first for each.
inline Evidence choices_among(const InfluenceDiagram& diagram, const Evidence& evidence) {
  Evidence choices;
  for (const Decision& decision : diagram.decisions()) {
    const auto fixes = [&](const Finding& finding) {
      return statement_of(finding).node == decision.name && statement_of(finding).kind == Statement::Kind::state;
    };
    if (const auto found = std::ranges::find_if(evidence, fixes); found != evidence.end()) choices.push_back(*found);
  }
  return choices;
}

/// Marks the nodes that an expression names. Names that the model lacks are left for the query to refuse.
inline void mark_named(const Model& model, const Expression& expression, std::vector<bool>& marks) {
  for_each_variable(expression, [&](const std::string& name) {
    if (const auto node = model.find(name)) marks[at(*node)] = true;
  });
}
inline void mark_named(const Model& model, const Finding& finding, std::vector<bool>& marks) {
  mark_named(model, statement_of(finding).condition.value_or(variable(statement_of(finding).node)), marks);
}
inline void mark_named(const Model& model, const Target& target, std::vector<bool>& marks) {
  mark_named(model, target.expression().value_or(variable(target.name())), marks);
}

/// The network in which the findings fix decisions. Throws if an open one bears on the evidence or on the targets,
/// which without any are all nodes.
inline Network<> with_decisions_fixed(const InfluenceDiagram& diagram, const Evidence& evidence,
                                      const std::vector<Target>& targets) {
  const Evidence choices = choices_among(diagram, evidence);
  const Model& model = model_of(random_network(diagram));
  std::vector<bool> needed(at(model.size()), targets.empty());
  for (const Target& target : targets) mark_named(model, target, needed);
  for (const Finding& finding : evidence) mark_named(model, finding, needed);
  model.mark_ancestors(needed);
  for (const Finding& choice : choices) needed[at(model.number(statement_of(choice).node))] = false;
  for (const Decision& decision : diagram.decisions()) {
    const int node = model.number(decision.name);
    if (!needed[at(node)]) continue;
    refuse<EvidenceError>(model.node(node), "it is a decision that bears on the answer, so a finding must fix it to ",
                          "one of ", name_list(model.node(node).states), "; `decide` finds the best");
  }
  return intervene(random_network(diagram), choices);
}

}  // namespace mogbn::detail::decide
