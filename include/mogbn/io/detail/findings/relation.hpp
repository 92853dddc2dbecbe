#pragma once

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

/// Without an inequality, the node has this value.
inline Finding value_finding(const Node& node, std::optional<Op> inequality, double value) {
  if (inequality) return make(*inequality, {variable(node.name), value});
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
