#pragma once

#include <string_view>

#include <pugixml.hpp>

#include <mogbn/io/detail/xml.hpp>

// The attributes and elements of XDSL that are read, or that are known to leave the distribution alone. Any other
// could change it, and is refused.
namespace mogbn::detail::io {

/// Harmless are the settings of GeNIe's algorithms, the costs of observations, saved cases, users' notes, and the
/// picture in <extensions>.
inline void check_xdsl_root(pugi::xml_node root) {
  check_known(root, "version id numsamples discsamples rejectoutliers",
              "nodes dynamic algparams observationcost cases properties extensions");
  check_attributes(only_child(root, "nodes"), "");
}

/// Harmless are labels, users' notes, and the marks for GeNIe's targets and diagnosis. Other kinds of node are refused.
inline void check_xdsl_node(pugi::xml_node node) {
  const std::string_view kind = node.name();
  const auto check = [&](std::string_view children) {
    check_known(node, "id dynamic target ranked mandatory diagtype", concat("parents property ", children));
  };
  if (kind == "equation") {
    check("definition discretization");
  } else if (kind == "cpt") {
    check("state intervals pointvalues probabilities");
  } else if (kind == "deterministic") {
    check("state intervals pointvalues resultingstates");
  } else if (kind == "noisymax") {
    check("state intervals pointvalues strengths parameters");
  } else if (kind == "decision") {
    check("state intervals pointvalues");
  } else if (kind == "utility") {
    check("utilities");
  } else if (kind == "mau") {
    check("weights");
  } else if (kind == "maux") {
    check("expression");
  } else {
    throw FileError(concat(kind, " nodes are not supported, only cpt, deterministic, noisymax, equation, decision, ",
                           "utility, mau and maux nodes"));
  }
  for (const pugi::xml_node child : node.children()) {
    const std::string_view name = child.name();
    if (name == "state") {
      check_known(child, "id label target default fault", "");
    } else if (name == "discretization") {
      check_known(child, "", "interval");
      for (const pugi::xml_node interval : child.children()) check_known(interval, "id label upper", "");
    } else if (name != "property") {
      check_known(child, name == "definition" ? "lower upper" : "", "");
    }
  }
}

/// A table inside <dynamic>.
inline void check_xdsl_temporal_table(pugi::xml_node table) {
  const std::string_view kind = table.name();
  if (kind == "cpt") {
    check_known(table, "id order", "parents probabilities");
  } else if (kind == "deterministic") {
    check_known(table, "id order", "parents resultingstates");
  } else if (kind == "noisymax") {
    check_known(table, "id order", "parents strengths parameters");
  } else {
    throw FileError(
        concat("<", shortened(kind), "> inside <dynamic> is not supported, only cpt, deterministic and noisymax"));
  }
  for (const pugi::xml_node child : table.children()) check_known(child, "", "");
}

}  // namespace mogbn::detail::io
