#pragma once

#include <string_view>

#include <mogbn/model/network.hpp>

namespace mogbn {

/// The network with the arc `from` -> `to` turned round and the same joint distribution (Shenoy 2006, sections 3 and
/// 6.1). Each of the two nodes inherits the other's parents.
///
/// Two discrete nodes, two linear Gaussian nodes and a linear deterministic head are reversed in closed form. Other
/// results are opaque densities and functions, integrated numerically to about 1e-9 whenever they are asked; no file
/// can hold them until `replace_with_mixture` has been applied. The arcs from up to three continuous parents of a
/// discrete node may be reversed in turn; two take milliseconds, and three seconds.
///
/// Throws ModelError if there is no such arc, if another path leads from `from` to `to`, if `from` is deterministic,
/// or if `to` is a deterministic function with no inverse. Where another step helps, the message names the call.
template <class Scalar>
[[nodiscard]] Network<Scalar> reverse_arc(const Network<Scalar>& network, std::string_view from, std::string_view to);

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/transform/detail/reverse_arc.hpp>
#endif
