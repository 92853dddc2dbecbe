#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <mogbn/series/detail/unrolling.hpp>

namespace mogbn::detail::rows {

/// A model whose rows are all alike, as the plain network of one row, with the parameters' values in place.
class OneRow {
 public:
  /// Throws `ModelError` for a model that breaks a rule, or whose rows differ.
  explicit OneRow(const RowModel& model) {
    const Slices slices(model);
    for (const RowNode& node : model.nodes) {
      if (!node.initial) continue;
      refuse(node.definition,
             "it depends on the row before or differs in the first, so the model is no plain network; use "
             "`mogbn series`, or unroll it with `mogbn convert --steps N`");
    }
    std::vector<StandIn> stand_ins;
    stand_ins.reserve(at(slices.size()));
    for (const RowNode& node : model.nodes) stand_ins.push_back({.name = node.definition.name});
    for (const RowParameter& parameter : model.parameters) stand_ins.push_back({.value = parameter.value});
    std::vector<Node> nodes;
    for (int i = 0; i < slices.nodes(); ++i) {
      nodes.push_back(instance_of(slices.slice(true), i, stand_ins));
      nodes.back().line = model.nodes[at(i)].definition.line;
      if (slices.is_input(i)) inputs_.push_back(i);
    }
    model_ = Model(std::move(nodes));
  }

  /// Its inputs are placeholders.
  [[nodiscard]] const Model& model() const { return model_; }
  [[nodiscard]] std::span<const int> inputs() const { return inputs_; }
  [[nodiscard]] bool is_input(int node) const { return std::ranges::binary_search(inputs_, node); }

  /// An input that is certain to have the value or the state of a finding, so that the finding has probability 1.
  [[nodiscard]] Node certain(const Statement& said) const {
    Node node = model_.node(model_.number<EvidenceError>(said.node));
    if (node.is_discrete() != (said.kind == Statement::Kind::state))
      refuse<EvidenceError>(node, node.is_discrete() ? "it needs a state, not a number" : "it needs a number");
    if (!node.is_discrete()) {
      if (!std::isfinite(said.value)) refuse<EvidenceError>(node, "its value is ", said.value, ", but must be finite");
      node.expressions = {said.value};
      return node;
    }
    if (std::ranges::count(node.states, said.state) == 0)
      refuse<EvidenceError>(node, "it has no state '", said.state, "'", suggestion(said.state, node.states));
    for (std::size_t state = 0; state < node.states.size(); ++state)
      node.table[state] = node.states[state] == said.state ? 1 : 0;
    return node;
  }

  /// The network in which the inputs that the findings fix are certain. The other inputs are left out with their
  /// descendants. If that takes a node that is `needed`, the error ends in `advice`.
  [[nodiscard]] Model fixed(const Evidence& findings, std::vector<bool> needed, std::string_view advice) const {
    std::vector<Node> nodes = model_.nodes();
    std::vector<bool> open(nodes.size());
    for (const int input : inputs_) open[at(input)] = true;
    for (const Finding& finding : findings) {
      const Statement& said = statement_of(finding);
      if (said.kind != Statement::Kind::state && said.kind != Statement::Kind::value) continue;
      const int number = model_.number<EvidenceError>(said.node);
      if (!open[at(number)]) continue;
      nodes[at(number)] = certain(said);
      open[at(number)] = false;
    }
    model_.mark_ancestors(needed);
    for (const int input : inputs_) {
      if (open[at(input)] && needed[at(input)]) refuse<EvidenceError>(nodes[at(input)], "it is an input, so ", advice);
    }
    const auto is_open = [&](int parent) -> bool { return open[at(parent)]; };
    for (const int i : model_.order()) {
      if (std::ranges::any_of(model_.given(i), is_open) || std::ranges::any_of(model_.inputs(i), is_open))
        open[at(i)] = true;
    }
    std::erase_if(nodes, [&](const Node& node) { return is_open(model_.number(node.name)); });
    return Model(std::move(nodes));
  }

  /// Marks all nodes but the inputs.
  [[nodiscard]] std::vector<bool> drawn() const {
    std::vector<bool> marks(at(model_.size()), true);
    for (const int input : inputs_) marks[at(input)] = false;
    return marks;
  }

 private:
  Model model_;
  std::vector<int> inputs_;
};

/// Builds the findings' values and states into their nodes' children, so that a product with an input stays linear.
inline Model with_values_in_place(const Model& model, const Evidence& findings) {
  std::vector<StandIn> stand_ins(at(model.size()));
  for (int i = 0; i < model.size(); ++i) stand_ins[at(i)].name = model.node(i).name;
  for (const Finding& finding : findings) {
    const Statement& said = statement_of(finding);
    const int i = model.number(said.node);
    const std::vector<std::string>& states = model.node(i).states;
    const auto state = std::ranges::find(states, said.state) - states.begin();
    stand_ins[at(i)] = {.value = states.empty() ? static_cast<double>(said.value) : static_cast<double>(state)};
  }
  std::vector<Node> nodes = model.nodes();
  for (int i = 0; i < model.size(); ++i) {
    if (!stand_ins[at(i)].name.empty()) nodes[at(i)] = instance_of(model, i, stand_ins);
  }
  return Model(std::move(nodes));
}

}  // namespace mogbn::detail::rows
