#pragma once

#include <string_view>

#include <mogbn/model/network.hpp>
#include <mogbn/transform/segments.hpp>

namespace mogbn {

/// The network with the Gaussian node's sd held, in each segment, at its value for `segments.parent` midway between
/// the knots (Shenoy 2006, section 5). The selector is a discrete child of the parent; `reverse_arc` and
/// `replace_with_mixture` then make the network a mixture of Gaussians. In a soft segment it is the root of the mean
/// variance.
///
/// Throws ModelError if the node is not Gaussian, or its sd is negative or not finite at a midpoint.
template <class Scalar>
[[nodiscard]] Network<Scalar> segment_variance(const Network<Scalar>& network, std::string_view node,
                                               const Segments& segments);

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/transform/detail/segments.hpp>
#endif
