#pragma once

#include <algorithm>
#include <cstddef>
#include <map>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/numeric/sets.hpp>
#include <mogbn/transform/detail/recipe/naming.hpp>
#include <mogbn/transform/detail/recipe/recipe.hpp>

// Which nodes get selectors.
namespace mogbn::detail::recipe {

inline bool has_other_law(const Node& node) {
  return !node.is_discrete() && std::ranges::any_of(node.expressions, [&](const Expression& row) {
    return hand::is_other_law(hand::noise_form(node, row));
  });
}

/// Whether it changes with x only where a comparison does.
inline bool is_stepwise(const Expression& e, const std::string& x) {
  const Term& t = term(e);
  if (t.op == Op::variable) return t.label->name != x;
  if (is_comparison(t.op) && !hand::joins_nodes(e)) return true;
  return std::ranges::all_of(t.args, [&](const Expression& argument) { return is_stepwise(argument, x); });
}

class Planner {
 public:
  explicit Planner(Plan& plan) : plan_(plan), model_(model_of(plan.network)) {}

  void run() {
    plan_.bent_children.resize(at(model_.size()));
    plan_.reversed_parent.assign(at(model_.size()), -1);
    for (const int node : model_.order()) divide_what_must_be(node);
    for (const auto& [node, e] : products_) divide_factors(node, e);
    for (const int node : model_.order()) {
      const bool is_divided = !plan_.bent_children[at(node)].empty();
      if (has_other_law(model_.node(node)) && !(is_divided && model_.inputs(node).empty()))
        plan_.selectors.push_back({node, true});
      if (is_divided) plan_.selectors.push_back({node, false});
      for (const int child : plan_.bent_children[at(node)])
        plan_.guided.insert(plan_.guided.end(), model_.inputs(child).begin(), model_.inputs(child).end());
    }
    sort_unique(plan_.guided);
  }

 private:
  void divide(const std::string& parent, int child) {
    std::vector<int>& children = plan_.bent_children[at(model_.number(parent))];
    if (std::ranges::count(children, child) == 0) children.push_back(child);
  }

  void divide_what_must_be(int number) {
    const Node& node = model_.node(number);
    if (node.is_discrete()) {
      for (const int parent : model_.inputs(number)) {
        const std::string& x = model_.node(parent).name;
        divide(x, number);
        if (!std::ranges::all_of(node.expressions, [&](const Expression& e) { return is_stepwise(e, x); }))
          plan_.reversed_parent[at(number)] = parent;
      }
      return;
    }
    for (const Expression& row : node.expressions) {
      hand::NoiseForm form = hand::noise_form(node, row);
      if (hand::is_other_law(form)) form = hand::standardised(form);
      for (const std::string& x : hand::variables_of({form.factor, form.draw.value_or(0)})) divide(x, number);
      for (const Expression& e : hand::terms_of(form.shift)) {
        if (hand::is_linear(e)) continue;
        const std::vector<std::string> all = hand::variables_of({e});
        for (const std::string& x : all) {
          std::vector<std::string> others = all;
          std::erase(others, x);
          if (!hand::is_linear(e, others)) divide(x, number);
        }
        products_.emplace_back(number, e);
      }
    }
  }

  /// Of the factors of a product, all but one must be held. Those come first that need a selector in any case.
  void divide_factors(int node, const Expression& e) {
    std::vector<std::string> held;
    std::vector<std::string> others = hand::variables_of({e});
    // A rank: divided for this child, then for another, then enough by itself. A root that is not Gaussian wins a tie,
    // since its segments spare it a fit.
    const auto price = [&](const std::string& x) {
      const int parent = model_.number(x);
      const std::vector<int>& children = plan_.bent_children[at(parent)];
      if (std::ranges::count(children, node) > 0) return 0;
      if (!children.empty()) return 1;
      std::vector<std::string> with = held;
      with.push_back(x);
      return (hand::is_linear(e, with) ? 2 : 4) +
             (has_other_law(model_.node(parent)) && model_.inputs(parent).empty() ? 0 : 1);
    };
    while (!others.empty() && !hand::is_linear(e, held)) {
      const auto cheapest = std::ranges::min_element(others, {}, price);
      divide(held.emplace_back(*cheapest), node);
      others.erase(cheapest);
    }
  }

  Plan& plan_;
  const Model& model_;
  std::vector<std::pair<int, Expression>> products_;
};

/// The engine holds one Gaussian for each configuration of all discrete parents in a connected continuous part. This
/// refuses a part that would be too large even at the coarsest sizes that are of any use.
inline void require_few_selectors(const Model& model, const std::vector<Selector>& selectors) {
  constexpr double least_segments = 8;
  constexpr double least_components = 3;
  constexpr double most_configurations = 1e7;
  DisjointSets parts(model.size());
  for (int node = 0; node < model.size(); ++node) {
    for (const int parent : model.inputs(node)) {
      if (!model.node(node).is_discrete()) parts.join(node, parent);
    }
  }
  std::map<int, std::pair<double, std::vector<std::string>>> sizes;
  for (const auto& [node, is_fit] : selectors) {
    auto& [size, names] = sizes.try_emplace(parts.root(node), 1, std::vector<std::string>()).first->second;
    size *= is_fit ? least_components : least_segments;
    if (names.empty() || names.back() != model.node(node).name) names.push_back(model.node(node).name);
  }
  std::set<std::pair<int, int>> switches;
  for (int node = 0; node < model.size(); ++node) {
    const auto part = model.node(node).is_discrete() ? sizes.end() : sizes.find(parts.root(node));
    for (const int parent : model.given(node)) {
      if (part == sizes.end() || !switches.emplace(part->first, parent).second) continue;
      part->second.first *= static_cast<double>(model.node(parent).states.size());
      part->second.second.push_back(model.node(parent).name);
    }
  }
  for (const auto& [root, part] : sizes) {
    if (part.first <= most_configurations) continue;
    throw LimitError(concat("the fitted method cannot take this model: continuous arcs join ", name_list(part.second),
                            ", whose states and selectors would have more than ", most_configurations,
                            " configurations together; use another method"));
  }
}

MOGBN_INLINE Plan plan_for(const Model& model) {
  // Each naming copies the network, so the nodes that surely need a selector are counted first.
  std::vector<Selector> sure;
  for (int node = 0; node < model.size(); ++node) {
    if (!model.node(node).is_discrete() && part_to_name(model.node(node))) sure.push_back({node, true});
  }
  require_few_selectors(model, sure);
  Plan plan{Networks::wrap<double>(Model(model), {})};
  name_parts(plan.network, plan.steps);
  Planner(plan).run();
  require_few_selectors(model_of(plan.network), plan.selectors);
  return plan;
}

}  // namespace mogbn::detail::recipe
