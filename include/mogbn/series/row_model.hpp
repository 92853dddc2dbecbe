#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <mogbn/model/network.hpp>

namespace mogbn {

/// A node of a model over the rows of a table.
struct RowNode {
  enum class Kind : std::uint8_t {
    repeated,     ///< It is drawn anew in each row.
    static_node,  ///< It is drawn once for all rows, and so are its parents.
    input         ///< A covariate, which every row gives. Its definition holds only its name and any states.
  };

  /// `given` and the expressions may name `previous(X)`, and the expressions may name parameters.
  Node definition;
  /// The whole definition in the first row, for a node that uses `previous`. Its name and states are not read.
  std::optional<Node> initial{};
  Kind kind = Kind::repeated;
  /// Whether `learn` estimates this discrete node's table of numbers.
  bool learn = false;
};

/// A number that expressions use by its name, and that `learn` estimates.
struct RowParameter {
  std::string name;
  double value = 0;
};

/// A continuous node in the row before. In `given`, write a discrete one as "previous(X)".
inline Expression previous(const std::string& node) { return detail::variable("previous(" + node + ")"); }

/// A network that is repeated for each row of a table. It is plain data, and whatever takes it checks it.
struct RowModel {
  std::vector<RowNode> nodes{};
  std::vector<RowParameter> parameters{};
  std::string title{};

  /// Adds a parameter, with the value that queries take and `learn` starts from.
  Expression parameter(const std::string& name, double value) {
    parameters.push_back({name, value});
    return detail::variable(name);
  }

  /// Adds a continuous covariate.
  Expression input(const std::string& name) {
    input(name, {});
    return detail::variable(name);
  }
  /// Adds a discrete covariate.
  void input(const std::string& name, std::vector<std::string> states) {
    nodes.push_back({.definition = {.name = name, .states = std::move(states)}, .kind = RowNode::Kind::input});
  }

  /// Adds a continuous node. `initial` is its equation in the first row, if it uses `previous`.
  Expression continuous(const std::string& name, const Expression& equation,
                        const std::optional<Expression>& initial = {}) {
    return continuous(name, {}, {equation}, initial);
  }
  /// The same, with one equation per configuration of `given`, the last parent varying fastest.
  Expression continuous(const std::string& name, std::vector<std::string> given, std::vector<Expression> equations,
                        const std::optional<Expression>& initial = {}) {
    nodes.push_back({{.name = name, .given = std::move(given), .expressions = std::move(equations)}});
    if (initial) nodes.back().initial = Node{.name = name, .expressions = {*initial}};
    return detail::variable(name);
  }

  /// Adds a discrete node, with one row of probabilities or logits per configuration of `given`.
  void discrete(const std::string& name, const std::vector<std::string>& states, std::vector<std::string> given,
                const std::vector<Row>& rows, const std::optional<Row>& initial = {}) {
    RowNode added{detail::discrete_node(name, states, std::move(given), rows)};
    if (initial) added.initial = detail::discrete_node(name, states, {}, {*initial});
    nodes.push_back(std::move(added));
  }

  /// The node that has this name, as in `model.node("Kind").learn = true`.
  RowNode& node(std::string_view name) { return nodes[number(name)]; }
  [[nodiscard]] const RowNode& node(std::string_view name) const { return nodes[number(name)]; }

 private:
  [[nodiscard]] std::size_t number(std::string_view name) const {
    std::vector<std::string> names;
    for (const RowNode& other : nodes) {
      if (other.definition.name == name) return names.size();
      names.push_back(other.definition.name);
    }
    throw ModelError(detail::concat("there is no node '", name, "'", detail::suggestion(name, names)));
  }
};

}  // namespace mogbn
