#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include <mogbn/detail/text.hpp>
#include <mogbn/io/detail/names.hpp>
#include <mogbn/model/evidence.hpp>
#include <mogbn/model/node.hpp>

// What findings on the command line and in the cells of a CSV file have in common.
namespace mogbn::detail {

enum class Relation : std::uint8_t { is, is_not, below, at_most, above, at_least };

/// Removes a leading <, <=, > or >= from the text.
inline std::optional<Relation> take_inequality(std::string_view& text) {
  const bool less = text.starts_with('<');
  if (!less && !text.starts_with('>')) return std::nullopt;
  const bool closed = text.substr(1, 1) == "=";
  text.remove_prefix(closed ? 2 : 1);
  if (less) return closed ? Relation::at_most : Relation::below;
  return closed ? Relation::at_least : Relation::above;
}

/// `relation` is one of the four inequalities.
inline Expression inequality(const Expression& left, Relation relation, const Expression& right) {
  switch (relation) {
    case Relation::below: return left < right;
    case Relation::at_most: return left <= right;
    case Relation::above: return left > right;
    default: return left >= right;
  }
}

inline Finding value_finding(const Node& node, Relation relation, double value) {
  if (relation != Relation::is) return inequality(variable(node.name), relation, value);
  return Finding(Statement{.kind = Statement::Kind::value, .node = node.name, .value = value});
}

inline Finding state_finding(const Node& node, std::string state, bool negated) {
  return Finding(Statement{.kind = negated ? Statement::Kind::not_state : Statement::Kind::state,
                           .node = node.name,
                           .state = std::move(state)});
}

inline std::string no_such_state(const Node& node, std::string_view state) {
  return concat("it has no state '", shortened(state), "'; its states are ", name_list(node.states),
                suggestion(state, node.states));
}

}  // namespace mogbn::detail
