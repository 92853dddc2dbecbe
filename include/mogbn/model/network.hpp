#pragma once

#include <concepts>
#include <cstddef>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <mogbn/model/detail/model.hpp>
#include <mogbn/model/distributions.hpp>
#include <mogbn/model/evidence.hpp>
#include <mogbn/model/functions.hpp>
#include <mogbn/model/handles.hpp>
#include <mogbn/model/node.hpp>

namespace mogbn {

/// A discrete node's distribution for one configuration of its discrete parents: one entry per state.
struct Row {
  std::vector<Expression> entries;
  /// Whether the probabilities are the softmax of the entries.
  bool logits = false;
};

/// A row of probabilities. One that sums to 1 within 1e-3 is normalised; any other is an error.
template <std::convertible_to<Expression>... Entries>
Row probabilities(const Entries&... entries) {
  return {{Expression(entries)...}, false};
}

/// A row of logits: the probabilities are proportional to exp(entry).
template <std::convertible_to<Expression>... Entries>
Row logits(const Entries&... entries) {
  return {{Expression(entries)...}, true};
}

namespace detail {

inline Node discrete_node(const std::string& name, std::vector<std::string> states, std::vector<std::string> given,
                          const std::vector<Row>& rows) {
  Node node{
      .name = name, .states = std::move(states), .given = std::move(given), .logits = !rows.empty() && rows[0].logits};
  if (node.states.empty()) refuse(node, "a discrete node needs at least one state");
  for (const Row& row : rows) {
    if (row.logits != node.logits) refuse(node, "its rows must be all probabilities or all logits");
    if (row.entries.size() != node.states.size()) {
      refuse(node, "a row has ", row.entries.size(), " entries, but needs one for each of ", node.states.size(),
             " states");
    }
    node.expressions.insert(node.expressions.end(), row.entries.begin(), row.entries.end());
  }
  return node;
}

/// The way from a network to its model and back.
struct Networks {
  template <class Scalar>
  static const Model& model(const Network<Scalar>& network) {
    return network.model_;
  }
  template <class Scalar>
  static Network<Scalar> wrap(Model&& model, const std::string& title) {
    Network<Scalar> network;
    network.model_ = std::move(model);
    network.title_ = title;
    return network;
  }
};

template <class Scalar>
const Model& model_of(const Network<Scalar>& network) {
  return Networks::model(network);
}

}  // namespace detail

/// A hybrid Bayesian network, as the user means it. A node that breaks a rule is refused with a `ModelError`, and
/// leaves the network as it was.
///
/// `Scalar` (float, double or long double) is the type of results, and the arithmetic of exact inference.
template <class Scalar = double>
class Network {
  static_assert(std::floating_point<Scalar>);

 public:
  /// An empty network.
  Network() = default;
  /// A network of these nodes, which may come in any order.
  explicit Network(std::vector<Node> nodes, std::string title = {})
      : model_(std::move(nodes)), title_(std::move(title)) {}

  /// Adds a continuous node, such as `continuous("Y", normal(x * x, 1))`. Without a distribution it is deterministic.
  Continuous continuous(const std::string& name, const Expression& equation) {
    return continuous(name, {}, {equation});
  }

  /// Adds a continuous node with one equation per configuration of `given`, the last parent varying fastest.
  Continuous continuous(const std::string& name, const std::vector<Discrete>& given,
                        std::vector<Expression> equations) {
    model_.add({.name = name, .given = names(given), .expressions = std::move(equations)});
    return Continuous(name);
  }

  /// Adds a discrete node, such as `discrete("Rain", {"no", "yes"}, probabilities(0.8, 0.2))`.
  Discrete discrete(const std::string& name, std::vector<std::string> states, const Row& row) {
    return discrete(name, std::move(states), {}, {row});
  }

  /// Adds a discrete node with one row per configuration of `given`, the last parent varying fastest.
  Discrete discrete(const std::string& name, std::vector<std::string> states, const std::vector<Discrete>& given,
                    const std::vector<Row>& rows) {
    return Discrete(model_.shared(model_.add(detail::discrete_node(name, std::move(states), names(given), rows))));
  }

  /// The continuous node that has this name.
  [[nodiscard]] Continuous continuous(std::string_view name) const {
    if (node(name).is_discrete()) detail::refuse(node(name), "it is discrete, not continuous");
    return Continuous(node(name).name);
  }

  /// The discrete node that has this name.
  [[nodiscard]] Discrete discrete(std::string_view name) const {
    if (!node(name).is_discrete()) detail::refuse(node(name), "it is continuous, not discrete");
    return Discrete(model_.shared(model_.number(name)));
  }

  /// Whether a node has this name.
  [[nodiscard]] bool contains(std::string_view name) const { return model_.find(name).has_value(); }
  /// The definition of the node that has this name.
  [[nodiscard]] const Node& node(std::string_view name) const { return model_.node(model_.number(name)); }
  /// A copy of all definitions, in the order given.
  [[nodiscard]] std::vector<Node> nodes() const { return model_.nodes(); }
  /// The number of nodes.
  [[nodiscard]] std::size_t size() const { return detail::at(model_.size()); }

  /// The title, which files and reports carry.
  [[nodiscard]] const std::string& title() const { return title_; }
  /// Replaces the title.
  void set_title(std::string title) { title_ = std::move(title); }

 private:
  friend struct detail::Networks;

  static std::vector<std::string> names(const std::vector<Discrete>& nodes) {
    std::vector<std::string> all;
    all.reserve(nodes.size());
    for (const Discrete& parent : nodes) all.push_back(parent.name());
    return all;
  }

  detail::Model model_;
  std::string title_;
};

}  // namespace mogbn
