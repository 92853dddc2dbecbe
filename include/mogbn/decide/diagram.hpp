#pragma once

#include <algorithm>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <mogbn/decide/detail/order.hpp>
#include <mogbn/model/network.hpp>
#include <mogbn/query/options.hpp>

namespace mogbn {

namespace detail {
struct Diagrams;
}  // namespace detail

/// A hybrid Bayesian network with decisions and utilities. A node that breaks a rule is refused with a `ModelError`,
/// and leaves the diagram as it was.
class InfluenceDiagram {
 public:
  /// An empty diagram.
  InfluenceDiagram() = default;

  /// A diagram of these nodes, which may come in any order. A decision's node holds only its name, and its options as
  /// states. A utility's node is continuous.
  explicit InfluenceDiagram(std::vector<Node> nodes, std::vector<Decision> decisions = {},
                            std::vector<std::string> utilities = {}, std::string title = {})
      : network_(detail::decide::with_even_chances(std::move(nodes), decisions), std::move(title)),
        decisions_(detail::decide::in_order(detail::model_of(network_), std::move(decisions))),
        utilities_(std::move(utilities)) {
    detail::decide::check_utilities(detail::model_of(network_), decisions_, utilities_);
  }

  /// \name Chance nodes, as in `Network`.
  /// \{
  Continuous continuous(const std::string& name, const Expression& equation) {
    return continuous(name, {}, {equation});
  }
  Continuous continuous(const std::string& name, const std::vector<Discrete>& given,
                        std::vector<Expression> equations) {
    detail::decide::check_parents({.name = name, .expressions = equations}, utilities_);
    return network_.continuous(name, given, std::move(equations));
  }
  Discrete discrete(const std::string& name, std::vector<std::string> states, const Row& row) {
    return discrete(name, std::move(states), {}, {row});
  }
  Discrete discrete(const std::string& name, std::vector<std::string> states, const std::vector<Discrete>& given,
                    const std::vector<Row>& rows) {
    for (const Row& row : rows) detail::decide::check_parents({.name = name, .expressions = row.entries}, utilities_);
    return network_.discrete(name, std::move(states), given, rows);
  }
  /// \}

  /// Adds a decision, which is made after those added before. It knows these nodes, and all that those knew and chose.
  Discrete decision(const std::string& name, std::vector<std::string> options, const std::vector<Target>& knows = {}) {
    Decision added{name};
    for (const Target& known : knows) added.knows.push_back(known.name());
    const Node node = detail::decide::with_even_chances({.name = name, .states = std::move(options)});
    detail::decide::check_known(detail::model_of(network_), node, added.knows, utilities_);
    const Discrete handle = network_.discrete(name, node.states, {{node.table.begin(), node.table.end()}});
    decisions_.push_back(std::move(added));
    return handle;
  }

  /// Adds a utility. Utilities add up, and have no children.
  Continuous utility(const std::string& name, const Expression& value) { return utility(name, {}, {value}); }
  /// The same, with one value per configuration of `given`, the last parent varying fastest.
  Continuous utility(const std::string& name, const std::vector<Discrete>& given, std::vector<Expression> values) {
    const Continuous handle = continuous(name, given, std::move(values));
    utilities_.push_back(name);
    return handle;
  }

  /// The continuous node or the utility that has this name.
  [[nodiscard]] Continuous continuous(std::string_view name) const { return network_.continuous(name); }
  /// The discrete node or the decision that has this name.
  [[nodiscard]] Discrete discrete(std::string_view name) const { return network_.discrete(name); }

  /// A copy of all definitions, in the order given, as the constructor takes them.
  [[nodiscard]] std::vector<Node> nodes() const {
    std::vector<Node> all = network_.nodes();
    for (const Decision& one : decisions_) all[detail::at(detail::model_of(network_).number(one.name))].table.clear();
    return all;
  }
  /// In the order in which they are made: that of the arcs, and otherwise that of the nodes.
  [[nodiscard]] const std::vector<Decision>& decisions() const { return decisions_; }
  /// Their names.
  [[nodiscard]] const std::vector<std::string>& utilities() const { return utilities_; }

  /// The title, which files and reports carry.
  [[nodiscard]] const std::string& title() const { return network_.title(); }
  /// Replaces the title.
  void set_title(std::string title) { network_.set_title(std::move(title)); }

 private:
  friend struct detail::Diagrams;

  Network<> network_;
  std::vector<Decision> decisions_;
  std::vector<std::string> utilities_;
};

namespace detail {

/// The library's way into a diagram.
struct Diagrams {
  static const Network<>& network(const InfluenceDiagram& diagram) { return diagram.network_; }
};

/// The network in which each decision takes its options at random, and knows nothing.
inline const Network<>& random_network(const InfluenceDiagram& diagram) { return Diagrams::network(diagram); }

}  // namespace detail

}  // namespace mogbn
