#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <string>
#include <unordered_map>
#include <unordered_set>
#include <utility>
#include <vector>

#include <mogbn/series/row_model.hpp>

namespace mogbn::detail::rows {

/// Calls `visit(name)` for each parent of a node, at each place where it stands.
template <class Visit>
void for_each_name(const Node& node, const Visit& visit) {
  for (const std::string& name : node.given) visit(name);
  for (const Expression& expression : node.expressions) for_each_variable(expression, visit);
}

/// A node that stands for a value from outside. Its definition means nothing.
inline Node placeholder(const std::string& name, const std::vector<std::string>& states = {}) {
  Node node{.name = name, .states = states};
  if (states.empty()) node.expressions = {normal(0, 1)};
  for (std::size_t s = 0; s < states.size(); ++s) node.table.push_back(1 / static_cast<Real>(states.size()));
  return node;
}

/// A checked `RowModel`, as one model for the first row and one for each later row. Both number their nodes alike: the
/// model's own, then the `previous(X)`, then the parameters. What a row is given from outside is a placeholder.
class Slices {
 public:
  using Kind = RowNode::Kind;

  /// A node that a row sees of the row before, and the placeholder for it there.
  struct Lag {
    int node;
    int previous;
  };

  /// Throws `ModelError` for a model that breaks a rule.
  explicit Slices(const RowModel& model) {
    for (const RowNode& node : model.nodes) {
      numbers_.emplace(node.definition.name, count(kinds_));
      kinds_.push_back(node.kind);
    }
    check_parameters(model);
    std::vector<Node> first;
    std::vector<Node> later;
    for (const RowNode& node : model.nodes) {
      check(node);
      const Node& own = node.definition;
      later.push_back(node.kind == Kind::repeated ? own : placeholder(own.name, own.states));
      first.push_back(node.kind == Kind::input ? later.back() : node.initial.value_or(own));
      first.back().name = own.name;
      first.back().states = own.states;
      first.back().intervals = own.intervals;
    }
    for (std::vector<Node>* const nodes : {&first, &later}) {
      for (const Lag& lag : lags_) {
        const Node& own = model.nodes[at(lag.node)].definition;
        nodes->push_back(placeholder(concat("previous(", own.name, ")"), own.states));
      }
      for (const RowParameter& parameter : model.parameters) nodes->push_back(placeholder(parameter.name));
    }
    later_ = Model(std::move(later));
    first_ = Model(std::move(first));
    for (int i = 0; i < nodes(); ++i) {
      if (model.nodes[at(i)].learn && later_.node(i).table.empty() && first_.node(i).table.empty())
        refuse(first_.node(i), "\"learn\" needs a discrete node whose probabilities are all plain numbers");
    }
  }

  [[nodiscard]] const Model& slice(bool is_first) const { return is_first ? first_ : later_; }
  [[nodiscard]] const Node& node(int i) const { return first_.node(i); }
  /// The model's own nodes, which come first.
  [[nodiscard]] int nodes() const { return count(kinds_); }
  /// With the placeholders.
  [[nodiscard]] int size() const { return first_.size(); }
  [[nodiscard]] const std::vector<Lag>& lags() const { return lags_; }
  [[nodiscard]] int first_parameter() const { return nodes() + count(lags_); }

  [[nodiscard]] bool is_static(int i) const { return i < nodes() && kinds_[at(i)] == Kind::static_node; }
  [[nodiscard]] bool is_input(int i) const { return i < nodes() && kinds_[at(i)] == Kind::input; }
  /// Whether a row draws the node, rather than being given it.
  [[nodiscard]] bool draws(int i, bool is_first) const {
    return i < nodes() && !is_input(i) && (is_first || !is_static(i));
  }

 private:
  void check_parameters(const RowModel& model) {
    for (const auto& [name, value] : model.parameters) {
      if (numbers_.contains(name) || !parameters_.insert(name).second)
        throw ModelError(concat("parameter '", name, "': a node or another parameter has this name"));
      if (!std::isfinite(value))
        throw ModelError(concat("parameter '", name, "': its value is ", value, ", but must be a finite number"));
    }
  }

  /// The node whose earlier value the name stands for, or -1.
  [[nodiscard]] int lagged(const Node& child, const std::string& name) const {
    constexpr std::string_view start = "previous(";
    if (numbers_.contains(name) || parameters_.contains(name) || !name.starts_with(start) || !name.ends_with(')'))
      return -1;
    const std::string inner = name.substr(start.size(), name.size() - start.size() - 1);
    const auto found = numbers_.find(inner);
    if (found == numbers_.end()) refuse(child, "it uses ", name, ", but there is no node '", inner, "'");
    if (kinds_[at(found->second)] == Kind::static_node)
      refuse(child, "it uses ", name, ", but '", inner, "' is static; use it as it is");
    return found->second;
  }

  void check(const RowNode& node) {
    const Node& own = node.definition;
    if (node.kind == Kind::input) {
      if (!own.given.empty() || !own.table.empty() || !own.expressions.empty() || node.initial || node.learn)
        refuse(own, "an input has no parents, no distribution, no \"initial\" and no \"learn\"");
      return;
    }
    bool looks_back = false;
    for_each_name(own, [&](const std::string& name) {
      const int lag = lagged(own, name);
      const auto parent = numbers_.find(name);
      if (node.kind == Kind::static_node && (lag >= 0 || (parent != numbers_.end() && !is_static(parent->second))))
        refuse(own, "it is static, so its parent '", name, "' must be static too");
      looks_back = looks_back || lag >= 0;
      if (lag >= 0 && std::ranges::count(lags_, lag, &Lag::node) == 0) lags_.push_back({lag, first_parameter()});
    });
    if (looks_back && !node.initial) refuse(own, "it uses previous(), so it needs an \"initial\" for the first row");
    if (!node.initial) return;
    if (node.kind == Kind::static_node) refuse(own, "it is static, so it has no \"initial\"");
    for_each_name(*node.initial, [&](const std::string& name) {
      if (lagged(own, name) >= 0) refuse(own, "its \"initial\" uses ", name, ", but the first row has none before it");
    });
  }

  std::unordered_map<std::string, int> numbers_;
  std::unordered_set<std::string> parameters_;
  std::vector<Kind> kinds_;
  std::vector<Lag> lags_;
  Model first_;
  Model later_;
};

}  // namespace mogbn::detail::rows
