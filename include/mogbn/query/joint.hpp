#pragma once

#include <mogbn/model/evidence.hpp>
#include <mogbn/model/network.hpp>
#include <mogbn/query/joint_posterior.hpp>
#include <mogbn/query/options.hpp>

namespace mogbn {

/// The joint posterior of `options.targets`: the configurations of the discrete ones, among them the most probable, and
/// the covariances of the continuous ones. Throws as `infer` does.
template <class Scalar>
[[nodiscard]] Joint<Scalar> joint(const Network<Scalar>& network, const Evidence& evidence = {},
                                  const Options& options = {});

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/query/detail/entry_points.hpp>
#endif
