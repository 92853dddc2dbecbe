#pragma once

#include <map>
#include <string>
#include <string_view>

#include <mogbn/model/network.hpp>
#include <mogbn/transform/segments.hpp>

namespace mogbn {

/// The network with `segments.parent` held, in each segment, at the segment's centre wherever the node is not linear in
/// it: in a product, a ratio, a distribution's parameters, or a discrete node's entries. The centre lies midway between
/// hard knots, and is the parent's mean in a soft segment.
///
/// Throws ModelError if the node does not use the parent, or is not defined at a centre.
template <class Scalar>
[[nodiscard]] Network<Scalar> hold_parent(const Network<Scalar>& network, std::string_view node,
                                          const Segments& segments);

/// Like `hold_parent` on a continuous node, but the arc stays: the terms that are held get the line in the parent that
/// they have where the other nodes are at `around`. So X * Y becomes c * Y + around["Y"] * (X - c), for the centre c.
///
/// Also throws ModelError if `around` lacks a node of such a term.
template <class Scalar>
[[nodiscard]] Network<Scalar> linearise_parent(const Network<Scalar>& network, std::string_view node,
                                               const Segments& segments, const std::map<std::string, double>& around);

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/transform/detail/segments.hpp>
#endif
