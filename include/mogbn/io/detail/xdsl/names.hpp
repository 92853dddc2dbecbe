#pragma once

#include <string>
#include <string_view>
#include <unordered_map>

#include <pugixml.hpp>

#include <mogbn/io/detail/xml.hpp>

// GeNIe's ids are identifiers. A name that is none stands in a <property> of its node, which GeNIe keeps.
namespace mogbn::detail::io {

inline constexpr std::string_view xdsl_name_property = "mogbn_name";

inline std::string xdsl_state_property(std::string_view id) { return concat("mogbn_state_", id); }

/// Replaces the ids of a node and its states by the names in its properties.
inline void restore_names(Node& node, pugi::xml_node element) {
  std::unordered_map<std::string, pugi::xml_node> properties;
  for (const pugi::xml_node property : element.children("property"))
    properties.emplace(property.attribute("id").value(), property);
  if (properties.empty()) return;
  const auto restore = [&](std::string& name, const std::string& key) {
    const auto found = properties.find(key);
    if (found != properties.end()) name = checked_characters(found->second.text().get(), "text", found->second);
  };
  restore(node.name, std::string(xdsl_name_property));
  for (std::string& state : node.states) restore(state, xdsl_state_property(state));
}

}  // namespace mogbn::detail::io
