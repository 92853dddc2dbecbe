#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <unordered_set>
#include <utility>
#include <vector>

#include <mogbn/decide/decision.hpp>
#include <mogbn/model/detail/model.hpp>

// The rules that an influence diagram adds to those of a network, and the order of its decisions.
namespace mogbn::detail::decide {

template <class Values, class Value>
bool is_among(const Value& value, const Values& values) {
  return std::ranges::find(values, value) != values.end();
}

/// A decision's node as a chance node.
inline Node with_even_chances(Node decision) {
  if (decision.states.empty()) refuse(decision, "a decision needs at least one option");
  if (!decision.given.empty() || !decision.table.empty() || !decision.expressions.empty())
    refuse(decision, "a decision has no distribution and no parents; list what it knows instead");
  decision.table.assign(decision.states.size(), 1.0L / static_cast<long double>(decision.states.size()));
  return decision;
}

inline std::vector<Node> with_even_chances(std::vector<Node> nodes, const std::vector<Decision>& decisions) {
  std::unordered_set<std::string> names;
  for (const Decision& decision : decisions) {
    if (!names.insert(decision.name).second) refuse({decision.name}, "it is listed twice as a decision");
  }
  for (Node& node : nodes) {
    if (names.contains(node.name)) node = with_even_chances(std::move(node));
  }
  return nodes;
}

inline void check_parents(const Node& node, const std::vector<std::string>& utilities) {
  for (const Expression& expression : node.expressions) {
    for_each_variable(expression, [&](const std::string& name) {
      if (is_among(name, utilities))
        refuse(node, "it uses the utility '", name, "', but a utility has no children; make that an ordinary node");
    });
  }
}

inline void check_known(const Model& model, const Node& decision, const std::vector<std::string>& knows,
                        const std::vector<std::string>& utilities) {
  for (const std::string& name : knows) {
    try {
      static_cast<void>(model.number(name));
    } catch (const ModelError& missing) {
      refuse(decision, "it knows '", name, "', but ", missing.what());
    }
    if (std::ranges::count(knows, name) > 1) refuse(decision, "the known node '", name, "' is listed twice");
    if (is_among(name, utilities))
      refuse(decision, "it knows the utility '", name, "', but a utility has no children; make that an ordinary node");
  }
}

inline void check_utilities(const Model& model, const std::vector<Decision>& decisions,
                            const std::vector<std::string>& utilities) {
  std::vector<bool> is_utility(at(model.size()));
  for (const std::string& name : utilities) {
    const int node = model.number(name);
    if (model.node(node).is_discrete()) refuse(model.node(node), "a utility is a number, and has no states");
    if (is_utility[at(node)]) refuse(model.node(node), "it is listed twice as a utility");
    is_utility[at(node)] = true;
  }
  for (const int node : model.order()) {
    if (std::ranges::any_of(model.inputs(node), [&](int parent) { return is_utility[at(parent)]; }))
      check_parents(model.node(node), utilities);
  }
  for (const Decision& one : decisions) check_known(model, model.node(model.number(one.name)), one.knows, utilities);
}

/// The parents of each node, which for a decision are the nodes that it knows.
inline std::vector<std::vector<int>> parents_with_known(const Model& model, const std::vector<Decision>& decisions) {
  std::vector<std::vector<int>> parents(at(model.size()));
  for (int node = 0; node < model.size(); ++node) {
    parents[at(node)].assign(model.given(node).begin(), model.given(node).end());
    parents[at(node)].insert(parents[at(node)].end(), model.inputs(node).begin(), model.inputs(node).end());
  }
  for (const Decision& decision : decisions) {
    const int node = model.number(decision.name);
    check_known(model, model.node(node), decision.knows, {});
    for (const std::string& name : decision.knows) parents[at(node)].push_back(model.number(name));
  }
  return parents;
}

/// Each node that is left waits for a parent that is left, so going up from one leads round a cycle.
[[noreturn]] inline void refuse_cycle(const Model& model, const std::vector<std::vector<int>>& parents,
                                      const std::vector<std::size_t>& waiting, int start) {
  std::vector<int> path;
  int node = start;
  for (; !is_among(node, path); node = *std::ranges::find_if(parents[at(node)], [&](int p) { return waiting[at(p)]; }))
    path.push_back(node);
  path.erase(path.begin(), std::ranges::find(path, node));
  const auto is_decision = [&](int one) { return model.given(one).empty() && model.inputs(one).empty(); };
  std::ranges::rotate(path, std::ranges::find_if(path, is_decision));
  std::vector<std::string> names;
  names.reserve(path.size());
  for (const int one : path) names.push_back(model.node(one).name);
  refuse(model.node(path[0]), "it knows '", names[1 % names.size()], "', which depends on it, through the cycle ",
         name_list(names), "; a decision cannot know what it causes");
}

/// In the order of the arcs, and otherwise of the nodes.
inline std::vector<Decision> in_order(const Model& model, std::vector<Decision> decisions) {
  if (decisions.empty()) return decisions;
  const std::vector<std::vector<int>> parents = parents_with_known(model, decisions);
  std::vector<Decision*> decision_at(parents.size());
  for (Decision& decision : decisions) decision_at[at(model.number(decision.name))] = &decision;
  std::vector<std::vector<int>> children(parents.size());
  std::vector<std::size_t> waiting(parents.size());
  std::vector<int> ready;
  for (int node = 0; node < model.size(); ++node) {
    for (const int parent : parents[at(node)]) children[at(parent)].push_back(node);
    if ((waiting[at(node)] = parents[at(node)].size()) == 0) ready.push_back(node);
  }
  const auto comes_later = [&](int a, int b) {  // Chance nodes go first, since they may free an earlier decision.
    return std::pair(decision_at[at(a)] != nullptr, a) > std::pair(decision_at[at(b)] != nullptr, b);
  };
  std::ranges::make_heap(ready, comes_later);
  std::vector<Decision> ordered;
  while (!ready.empty()) {
    std::ranges::pop_heap(ready, comes_later);
    const int node = ready.back();
    ready.pop_back();
    if (decision_at[at(node)] != nullptr) ordered.push_back(std::move(*decision_at[at(node)]));
    for (const int child : children[at(node)]) {
      if (--waiting[at(child)] > 0) continue;
      ready.push_back(child);
      std::ranges::push_heap(ready, comes_later);
    }
  }
  for (int node = 0; node < model.size(); ++node) {
    if (waiting[at(node)] > 0) refuse_cycle(model, parents, waiting, node);
  }
  return ordered;
}

}  // namespace mogbn::detail::decide
