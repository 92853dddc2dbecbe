#pragma once

#include <string>
#include <vector>

#include <mogbn/query/options.hpp>

namespace mogbn {

/// A node's value of information, or its sensitivity index.
struct NodeFigure {
  std::string node;
  double value = 0;
  /// An estimate of its error, in its own units.
  double error = 0;
};

namespace detail::decide {

inline double figure_of(const std::vector<NodeFigure>& figures, const Target& node, const char* kind) {
  for (const NodeFigure& figure : figures) {
    if (figure.node == node.name()) return figure.value;
  }
  throw Error(concat("the result has no ", kind, " for '", node.name(), "'"));
}

}  // namespace detail::decide

}  // namespace mogbn
