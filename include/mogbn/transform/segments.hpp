#pragma once

#include <string>
#include <vector>

#include <mogbn/model/network.hpp>

namespace mogbn {

/// A division of a continuous node's values. The same segments may be applied to several of its children, which then
/// share one selector.
struct Segments {
  /// The continuous node to divide.
  std::string parent;
  /// The name of a new discrete node, with states "s1", "s2" and so on, that says which segment the parent is in.
  std::string selector;
  /// n + 1 rising values for n segments. A segment includes its lower knot; the first and the last reach to infinity.
  std::vector<double> knots;
};

}  // namespace mogbn
