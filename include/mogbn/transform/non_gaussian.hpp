#pragma once

#include <string>
#include <string_view>
#include <vector>

#include <mogbn/mixture/fit.hpp>
#include <mogbn/mixture/fit_options.hpp>
#include <mogbn/mixture/mixture.hpp>
#include <mogbn/model/network.hpp>

namespace mogbn {

/// The network with the node's distribution replaced by a fitted mixture: a new discrete node `selector`, with states
/// "s1", "s2" and so on, and a Gaussian for each (Shenoy 2006, section 2). Each standard shape is fitted once and then
/// shifted and scaled, so continuous parents may set the location and the scale, but not the shape. `options.range`
/// is in the node's own units.
///
/// Throws ModelError unless each equation is a + b * (one distribution), and LimitError if an error target is missed.
template <class Scalar>
[[nodiscard]] Network<Scalar> replace_with_mixture(const Network<Scalar>& network, std::string_view node,
                                                   std::string selector, const FitOptions& options = {});

/// Like `replace_with_mixture`, with the user's own mixtures, one for each configuration of the node's discrete
/// parents, the last parent varying fastest. The node must have no continuous parent.
template <class Scalar>
[[nodiscard]] Network<Scalar> assign_mixtures(const Network<Scalar>& network, std::string_view node,
                                              std::string selector, const std::vector<Mixture<Scalar>>& mixtures);

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/transform/detail/non_gaussian.hpp>
#endif
