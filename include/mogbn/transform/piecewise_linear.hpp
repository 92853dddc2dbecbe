#pragma once

#include <string_view>

#include <mogbn/model/network.hpp>
#include <mogbn/transform/segments.hpp>

namespace mogbn {

/// The network with each nonlinear function of `segments.parent` in the node's equation replaced, in each segment, by
/// the line through its values at the knots (Shenoy 2006, section 4). The selector is a discrete child of the parent;
/// `reverse_arc` and `replace_with_mixture` then make the network a mixture of Gaussians. In soft segments the lines
/// are those of least squares, and the function's scatter about each is added as noise.
///
/// Throws ModelError if such a function is not finite at a knot, or also depends on another node or a draw.
template <class Scalar>
[[nodiscard]] Network<Scalar> piecewise_linear(const Network<Scalar>& network, std::string_view node,
                                               const Segments& segments);

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/transform/detail/segments.hpp>
#endif
