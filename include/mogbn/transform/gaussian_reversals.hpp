#pragma once

#include <string_view>

#include <mogbn/model/network.hpp>

// The arc reversals that leave Gaussians, and so are quick on large tables.
namespace mogbn {

/// The network with all arcs from continuous parents into the node reversed, exactly, until it has none. Deterministic
/// nodes are allowed. Throws ModelError unless the node and its continuous ancestors are linear Gaussian.
template <class Scalar>
[[nodiscard]] Network<Scalar> make_root(const Network<Scalar>& network, std::string_view node);

/// `reverse_arc` into a discrete node, with each new distribution of `from` replaced by the Gaussian of the same mean
/// and variance. That is close in a soft segment, or where the probabilities of `to` change slowly.
///
/// Throws ModelError if `from` has a continuous parent, or `to` has another.
template <class Scalar>
[[nodiscard]] Network<Scalar> reverse_and_match(const Network<Scalar>& network, std::string_view from,
                                                std::string_view to);

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/transform/detail/make_root.hpp>
#include <mogbn/transform/detail/reverse_and_match.hpp>
#endif
