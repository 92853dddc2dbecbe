#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include <mogbn/model/detail/model.hpp>
#include <mogbn/transform/detail/advice.hpp>
#include <mogbn/transform/detail/equation_forms.hpp>

// Which step clears the way for an arc that cannot be reversed yet.
namespace mogbn::detail::hand {

inline std::vector<int> parents_of(const Model& model, int node) {
  std::vector<int> parents(model.given(node).begin(), model.given(node).end());
  parents.insert(parents.end(), model.inputs(node).begin(), model.inputs(node).end());
  return parents;
}

inline bool has_arc(const Model& model, int from, int to) {
  const std::vector<int> parents = parents_of(model, to);
  return std::find(parents.begin(), parents.end(), from) != parents.end();
}

inline bool has_deterministic_row(const Node& node) {
  const auto deterministic = [](const Expression& equation) {
    const auto form = find_noise_form(equation);
    return form && !form->draw;
  };
  return !node.is_discrete() && std::any_of(node.expressions.begin(), node.expressions.end(), deterministic);
}

/// The nodes inside the paths from `tail` to `head`, parents first.
inline std::vector<int> nodes_between(const Model& model, int tail, int head) {
  std::vector<bool> above(at(model.size()));
  above[at(head)] = true;
  model.mark_ancestors(above);
  std::vector<bool> reached(above.size());
  reached[at(tail)] = true;
  std::vector<int> between;
  for (const int node : model.order()) {
    if (node == head || !above[at(node)]) continue;
    const std::vector<int> parents = parents_of(model, node);
    if (std::none_of(parents.begin(), parents.end(), [&](int parent) { return reached[at(parent)]; })) continue;
    reached[at(node)] = true;
    between.push_back(node);
  }
  return between;
}

/// Where any reversal would only make another node deterministic, and the next one undo it.
inline std::string substitution_advice(const Node& deterministic) {
  return concat("no reversal helps, so write the equation of '", deterministic.name,
                "' into its children in place of its name");
}

/// No other path doubles the arc from the tail to the first node between, nor that from the last to the head. The
/// latter comes first for a discrete head, as it needs no numerical density of a continuous pair.
inline std::string advice_for_paths(const Model& model, int tail, int head, const std::vector<int>& between) {
  const Node& first = model.node(between.front());
  const Node& last = model.node(between.back());
  const bool by_first = model.node(tail).is_discrete() || !has_deterministic_row(first);
  const bool by_last = !has_deterministic_row(last);
  if (by_last && (!by_first || (model.node(head).is_discrete() && !last.is_discrete()))) {
    return first_take(reversal_call(last, model.node(head)));
  }
  return by_first ? first_take(reversal_call(model.node(tail), first)) : substitution_advice(last);
}

/// A deterministic tail takes over the distribution of an ancestor, which becomes its deterministic child. That
/// ancestor must have no way to the head but through the tail, or the arc would be doubled.
inline std::string advice_for_deterministic(const Model& model, int tail, int head, const Expression& equation) {
  std::vector<bool> bypasses(at(model.size()));
  bypasses[at(head)] = true;
  for (auto node = model.order().rbegin(); node != model.order().rend(); ++node) {
    if (*node == tail || !bypasses[at(*node)]) continue;
    for (const int parent : parents_of(model, *node)) bypasses[at(parent)] = true;
  }
  // For each node, the last of its inputs that has a distribution or can be given one.
  std::vector<std::optional<int>> source(bypasses.size());
  std::vector<std::size_t> rank(bypasses.size());
  std::vector<bool> random(bypasses.size());
  std::size_t count = 0;
  for (const int node : model.order()) {
    rank[at(node)] = count++;
    random[at(node)] = !has_deterministic_row(model.node(node));
    std::optional<int>& best = source[at(node)];
    for (const int input : model.inputs(node)) {
      if (bypasses[at(input)] || !(random[at(input)] || source[at(input)])) continue;
      if (node == tail && !uses(equation, model.node(input).name)) continue;
      if (!best || rank[at(input)] > rank[at(*best)]) best = input;
    }
  }
  if (!source[at(tail)]) return substitution_advice(model.node(tail));
  int to = tail;
  while (!random[at(*source[at(to)])]) to = *source[at(to)];
  return "to reverse an arc into it, " + first_take(reversal_call(model.node(*source[at(to)]), model.node(to)));
}

}  // namespace mogbn::detail::hand
