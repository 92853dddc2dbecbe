#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

#include <mogbn/io/detail/reading.hpp>

// Hugin's temporal clones. A clone is its master one slice earlier, and its own potential holds before the first slice.
namespace mogbn::detail::io {

/// The name of each clone's master, by the clone's name.
using Masters = std::unordered_map<std::string, std::string>;

/// The node as it is after the first slice, with `previous(X)` for each clone of an X. Nothing if it uses no clone.
inline std::optional<Node> over_previous(Node node, const Masters& masters) {
  bool changed = false;
  const auto renamed = [&](const std::string& name) {
    const auto master = masters.find(name);
    changed = changed || master != masters.end();
    return master == masters.end() ? name : concat("previous(", master->second, ")");
  };
  for (std::string& parent : node.given) parent = renamed(parent);
  for (Expression& equation : node.expressions)
    equation = substitute(equation, [&](const std::string& name) { return variable(renamed(name)); });
  return changed ? std::optional(std::move(node)) : std::nullopt;
}

/// Makes the clones static nodes, which only the first row uses. Those that bear on no slice are checked, and left out.
inline void resolve_clones(Contents& contents, const Masters& masters) {
  for (Node& node : contents.nodes) forgive_rounding(node.table);
  const Model model(std::exchange(contents.nodes, {}));
  std::vector<bool> kept(at(model.size()));
  for (int i = 0; i < model.size(); ++i) {
    const Node& node = model.node(i);
    kept[at(i)] = !masters.contains(node.name);
    if (node.name.starts_with("previous(")) refuse(node, "beside temporal clones, this name would be taken for one");
    if (kept[at(i)]) continue;
    rows::for_each_name(node, [&](const std::string& parent) {
      if (!masters.contains(parent))
        refuse(node, "it is a temporal clone, so its parent '", parent, "' must be one too");
    });
  }
  model.mark_ancestors(kept);
  for (int i = 0; i < model.size(); ++i) {
    if (!kept[at(i)]) continue;
    const std::size_t number = contents.nodes.size();
    Node& node = contents.nodes.emplace_back(model.node(i));
    if (masters.contains(node.name)) {
      contents.roles.push_back({.node = number, .kind = RowNode::Kind::static_node});
    } else if (std::optional<Node> later = over_previous(node, masters)) {
      contents.roles.push_back({.node = number, .initial = std::exchange(node, std::move(*later))});
    }
  }
}

}  // namespace mogbn::detail::io
