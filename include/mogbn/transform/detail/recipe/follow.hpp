#pragma once

#include <algorithm>
#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/transform/detail/recipe/knots.hpp>
#include <mogbn/transform/detail/recipe/naming.hpp>
#include <mogbn/transform/detail/recipe/recipe.hpp>

namespace mogbn::detail::recipe {

/// Takes the nodes parents first, and leaves each conditional linear Gaussian. A node's turn divides it for all its
/// children at once, and reverses it into that one selector.
class Follower {
  using Kind = TransformStep::Kind;

 public:
  Follower(const Plan& plan, const Choices& choices)
      : plan_(plan),
        choices_(choices),
        start_(model_of(plan.network)),
        outcome_{plan.network, plan.steps, choices.sizes} {}

  Outcome run() && {
    const std::vector<Facts> facts = node_facts(start_);
    for (const int node : start_.order()) {
      if (const int parent = plan_.reversed_parent[at(node)]; parent >= 0) reverse(name(parent), name(node));
      fit(node);
      if (const auto k = selector_of(node, false); k && outcome_.network) divide(node, *k, facts[at(node)].range);
    }
    return std::move(outcome_);
  }

 private:
  [[nodiscard]] const Model& model() const { return model_of(*outcome_.network); }
  [[nodiscard]] const std::string& name(int node) const { return start_.node(node).name; }

  [[nodiscard]] std::optional<std::size_t> selector_of(int node, bool is_fit) const {
    const auto found = std::ranges::find_if(
        plan_.selectors, [&](const Selector& one) { return one.node == node && one.is_fit == is_fit; });
    return found == plan_.selectors.end() ? std::nullopt
                                          : std::optional(static_cast<std::size_t>(found - plan_.selectors.begin()));
  }

  template <class Test>
  [[nodiscard]] bool has_row(int number, const Test& test) const {
    const Node& node = model().node(number);
    return std::ranges::any_of(node.expressions,
                               [&](const Expression& row) { return test(hand::noise_form(node, row)); });
  }

  /// Takes the step if `factor` rows for each configuration of the discrete parents of `nodes` are within the budget.
  void take(TransformStep step, const std::vector<int>& nodes, std::size_t factor) {
    if (!outcome_.network) return;
    std::vector<int> given;
    for (const int node : nodes) given.insert(given.end(), model().given(node).begin(), model().given(node).end());
    sort_unique(given);
    std::erase_if(given, [&](int parent) { return model().node(parent).name == step.segments.selector; });
    auto rows = static_cast<double>(factor);
    for (const int parent : given) rows *= static_cast<double>(model().node(parent).states.size());
    if (outcome_.rows + rows > choices_.most_rows || (choices_.is_overdue && choices_.is_overdue())) {
      outcome_.crowded = {step.node};
      for (const int parent : given) {
        const auto owner = owners_.find(model().node(parent).name);
        const std::string& blamed = owner == owners_.end() ? model().node(parent).name : owner->second;
        if (std::ranges::count(outcome_.crowded, blamed) == 0) outcome_.crowded.push_back(blamed);
      }
      return outcome_.network.reset();
    }
    outcome_.rows += rows;
    outcome_.network = take_step(*outcome_.network, step);
    outcome_.steps.push_back(std::move(step));
  }

  std::string new_selector(int node, const char* ending) {
    return owners_.emplace(unused_name(model(), name(node) + ending), name(node)).first->first;
  }

  /// As soon as no parent sets its shape.
  void fit(int node) {
    const std::optional<std::size_t> k = selector_of(node, true);
    if (!k || !outcome_.network || !has_row(node, hand::is_other_law) ||
        has_row(node, std::not_fn(hand::has_fixed_shape)))
      return;
    const std::size_t size = choices_.sizes[*k];
    take({.kind = Kind::replace_with_mixture,
          .node = name(node),
          .other = new_selector(node, "_component"),
          .components = size},
         {node}, size);
  }

  void divide(int parent, std::size_t k, Range support) {
    Segments segments = Knots::of(plan_, choices_, parent, choices_.sizes[k], support);
    segments.selector = new_selector(parent, "_segment");
    outcome_.states[k] = segments.knots.size() - 1;
    for (const int child : plan_.bent_children[at(parent)]) {
      if (!start_.node(child).is_discrete()) {
        fit(child);
        straighten(child, segments);
      } else if (plan_.reversed_parent[at(child)] != parent) {
        take_on(Kind::hold_parent, child, segments);
      }
    }
    if (outcome_.network && !model().find(segments.selector))
      take({.kind = Kind::add_selector, .node = name(parent), .segments = segments}, {}, 1);
    reverse(name(parent), segments.selector);
  }

  [[nodiscard]] bool depends(int child, const std::string& parent) const {
    return outcome_.network && std::ranges::count(model().inputs(child), model().number(parent)) > 0;
  }

  void take_on(Kind kind, int child, const Segments& segments, std::map<std::string, double> around = {}) {
    if (!depends(child, segments.parent)) return;
    take({.kind = kind, .node = name(child), .segments = segments, .around = std::move(around)}, {child},
         (segments.knots.size() - 1) * std::max<std::size_t>(start_.node(child).states.size(), 1));
  }

  /// Makes a continuous child linear in the parent.
  void straighten(int child, const Segments& segments) {
    const std::string& x = segments.parent;
    const auto sets_noise = [&](const hand::NoiseForm& form) {
      return hand::uses(form.factor * form.draw.value_or(0), x);
    };
    if (outcome_.network && !has_row(child, hand::is_other_law) && has_row(child, sets_noise))
      take_on(Kind::segment_variance, child, segments);
    if (!outcome_.network) return;
    bool is_bent = false;
    std::map<std::string, double> around;
    for (const Expression& row : model().node(child).expressions) {
      const Expression bent = hand::bend_in(hand::noise_form(model().node(child), row), x).bent;
      is_bent = is_bent || hand::uses(bent, x);
      for (const std::string& other : hand::variables_of({bent})) {
        if (other != x) around[other] = choices_.guides.at(start_.number(other)).front().value(0);
      }
    }
    if (!is_bent && has_row(child, sets_noise)) take_on(Kind::hold_parent, child, segments);
    if (is_bent)
      take_on(around.empty() && !has_row(child, sets_noise) ? Kind::piecewise_linear : Kind::linearise_parent, child,
              segments, around);
  }

  void reverse(const std::string& from, const std::string& to) {
    if (!outcome_.network || !depends(model().number(to), from)) return;
    const int tail = model().number(from);
    const int head = model().number(to);
    std::vector<int> above{tail};
    for (std::size_t i = 0; i < above.size(); ++i) {
      for (const int parent : model().inputs(above[i])) {
        if (std::ranges::count(above, parent) == 0) above.push_back(parent);
      }
    }
    const std::size_t states = model().node(head).states.size();
    if (above.size() > 1) take({.kind = Kind::make_root, .node = from}, above, above.size());
    take({.kind = Kind::reverse_and_match, .node = from, .other = to}, {tail, head}, states);
    if (!outcome_.network || !choices_.bound || head >= start_.size()) return;
    std::vector<Node> nodes = model().nodes();
    nodes[at(tail)] = choices_.bound(model(), tail);
    outcome_.network.emplace(std::move(nodes));
  }

  const Plan& plan_;
  const Choices& choices_;
  const Model& start_;
  Outcome outcome_;
  std::map<std::string, std::string> owners_;  // Of the selectors.
};

MOGBN_INLINE Outcome follow(const Plan& plan, const Choices& choices) { return Follower(plan, choices).run(); }

}  // namespace mogbn::detail::recipe
