#pragma once

#include <cstddef>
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
  /// 0 gives the paper's hard segments. With 1 or 2 they are soft: each fades out over that many neighbours, as a
  /// B-spline, so that one Gaussian fits the parent in it. Lines and sds are then those of least squares under the
  /// parent's own distribution, with each function held constant beyond the outer knots. So the parent must have no
  /// continuous parent or be linear Gaussian, and its ancestors must be conditional linear Gaussian.
  std::size_t overlap = 0;
  /// Inner knots across which soft segments do not overlap: the places of jumps and kinks.
  std::vector<double> breaks{};
};

/// The network with the segments' selector as a child of their parent. The transforms that need one add it themselves.
template <class Scalar>
[[nodiscard]] Network<Scalar> add_selector(const Network<Scalar>& network, const Segments& segments);

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/transform/detail/windows.hpp>
#endif
