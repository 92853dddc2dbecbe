#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/model/network.hpp>
#include <mogbn/series/detail/one_row.hpp>

// What a model file holds, and the two things that it can become.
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
};

/// Whether the nodes alone say all. A `previous(X)` may be the name of a node, which only the full check can tell.
inline bool is_plain(const Contents& contents) {
  bool plain = contents.roles.empty() && contents.parameters.empty();
  for (const Node& node : contents.nodes)
    rows::for_each_name(node, [&](const std::string& name) { plain = plain && !name.starts_with("previous("); });
  return plain;
}

/// The model is not checked.
inline RowModel as_rows(Contents contents) {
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
  return Network<Scalar>(std::move(contents.nodes), std::move(contents.title));
}

}  // namespace mogbn::detail::io
