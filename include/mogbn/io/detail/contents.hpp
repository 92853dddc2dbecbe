#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <string>
#include <unordered_set>
#include <utility>
#include <vector>

#include <mogbn/decide/diagram.hpp>
#include <mogbn/io/detail/node_kind.hpp>
#include <mogbn/model/network.hpp>
#include <mogbn/series/detail/one_row.hpp>

// What a model file holds, and the three things that it can become.
namespace mogbn::detail::io {

/// What sets a node of a model over rows apart from a node of a plain network.
struct Role {
  std::size_t node = 0;
  RowNode::Kind kind = RowNode::Kind::repeated;
  std::optional<Node> initial{};
  bool learn = false;
};

/// What a reader finds in a file, before the rules of a network are checked.
struct Contents {
  std::vector<Node> nodes;
  std::string title;
  /// At most one for each node.
  std::vector<Role> roles{};
  std::vector<RowParameter> parameters{};
  /// A decision's node holds only its name, its options as states, and its line.
  std::vector<Decision> decisions{};
  std::vector<std::string> utilities{};
};

/// Notes what the last node is.
inline void mark_last_node(Contents& contents, NodeKind kind) {
  if (kind == NodeKind::decision) contents.decisions.push_back({contents.nodes.back().name});
  if (kind == NodeKind::utility) contents.utilities.push_back(contents.nodes.back().name);
}

/// A network and a model over rows take a utility for an ordinary node, so they would not notice its children.
inline void check_childless_utilities(const Contents& contents) {
  if (contents.utilities.empty()) return;
  std::unordered_set<std::string> names;
  for (const std::string& name : contents.utilities) names.insert(concat("previous(", name, ")"));
  for (const Node& node : contents.nodes) names.erase(node.name);
  names.insert(contents.utilities.begin(), contents.utilities.end());
  const auto check = [&](const Node& node) {
    rows::for_each_name(node, [&](const std::string& parent) {
      if (names.contains(parent))
        decide::check_parents({.name = node.name, .expressions = {variable(parent)}, .line = node.line}, {parent});
    });
  };
  std::ranges::for_each(contents.nodes, check);
  for (const Role& role : contents.roles) {
    if (role.initial) check(*role.initial);
  }
}

inline void check_no_decisions(const Contents& contents) {
  if (contents.decisions.empty()) return;
  refuse<FileError>(*std::ranges::find(contents.nodes, contents.decisions[0].name, &Node::name),
                    "it is a decision, which only an influence diagram can hold; use `mogbn decide` or load_diagram()");
}

/// Whether the nodes alone say all. A `previous(X)` may be the name of a node, which only the full check can tell.
inline bool is_plain(const Contents& contents) {
  bool plain = contents.roles.empty() && contents.parameters.empty();
  for (const Node& node : contents.nodes)
    rows::for_each_name(node, [&](const std::string& name) { plain = plain && !name.starts_with("previous("); });
  return plain;
}

/// The model is not checked.
inline RowModel as_rows(Contents contents) {
  check_no_decisions(contents);
  RowModel model{.parameters = std::move(contents.parameters), .title = std::move(contents.title)};
  model.nodes.reserve(contents.nodes.size());
  for (Node& node : contents.nodes) model.nodes.push_back({std::move(node)});
  for (Role& role : contents.roles) {
    RowNode& node = model.nodes[role.node];
    node.kind = role.kind;
    node.initial = std::move(role.initial);
    node.learn = role.learn;
  }
  return model;
}

inline RowModel checked_rows(Contents contents) {
  RowModel model = as_rows(std::move(contents));
  static_cast<void>(rows::Slices(model));
  return model;
}

/// The network of a model whose rows are all alike and have no inputs.
template <class Scalar>
Network<Scalar> plain_network(const RowModel& model) {
  const rows::OneRow row(model);
  if (!row.inputs().empty()) {
    refuse(row.model().node(row.inputs()[0]),
           "it is an input, which a plain network cannot hold; `mogbn query -e` and network_of() give it a value");
  }
  return Networks::wrap<Scalar>(Model(row.model()), model.title);
}

template <class Scalar>
Network<Scalar> as_network(Contents contents) {
  if (!is_plain(contents)) return plain_network<Scalar>(as_rows(std::move(contents)));
  check_no_decisions(contents);
  return Network<Scalar>(std::move(contents.nodes), std::move(contents.title));
}

/// The nodes of a diagram that has keys of a model over rows, with the parameters' values in place.
inline std::vector<Node> plain_nodes(Contents contents) {
  for (const Role& role : contents.roles) {
    const Node& node = contents.nodes[role.node];
    if (role.kind == RowNode::Kind::input)
      refuse(node, "it is an input, which an influence diagram cannot hold; give it a distribution or a value");
    if (role.initial)
      refuse(node, "it depends on the row before or differs in the first, but an influence diagram has no rows");
  }
  const std::vector<Decision> decisions = std::exchange(contents.decisions, {});
  contents.nodes = decide::with_even_chances(std::move(contents.nodes), decisions);
  const rows::OneRow row(as_rows(std::move(contents)));
  std::vector<Node> nodes = row.model().nodes();
  for (const Decision& decision : decisions) nodes[at(row.model().number(decision.name))].table.clear();
  return nodes;
}

inline InfluenceDiagram as_diagram(Contents contents) {
  if (!is_plain(contents)) contents.nodes = plain_nodes(contents);
  return InfluenceDiagram(std::move(contents.nodes), std::move(contents.decisions), std::move(contents.utilities),
                          std::move(contents.title));
}

}  // namespace mogbn::detail::io
