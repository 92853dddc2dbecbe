#pragma once

#include <cstddef>
#include <cstdint>

#include <mogbn/model/evidence.hpp>
#include <mogbn/model/network.hpp>
#include <mogbn/query/options.hpp>
#include <mogbn/query/posterior.hpp>
#include <mogbn/query/samples.hpp>

// Plain sampling of the model as it was written, in double precision: a cross-check that approximates no node.
namespace mogbn {

/// `count` independent draws of all nodes from the prior. Equal seeds give equal draws.
///
/// Throws `ModelError` for a model that leaves a function's domain.
template <class Scalar>
[[nodiscard]] Samples<Scalar> forward_sample(const Network<Scalar>& network, std::size_t count, std::uint64_t seed = 1);

/// The posterior from this many draws of the prior, each weighed by the likelihood of the evidence.
///
/// The error estimate is 3.5 standard errors of the worst figure, and `options.tolerance` only decides whether that
/// counts as converged. No sampler can see a mode that none of its draws has met. A spent budget ends the draws early,
/// with a warning. Throws as `infer` does, and `LimitError` if no draw agrees with the evidence.
template <class Scalar>
[[nodiscard]] Posterior<Scalar> likelihood_weighting(const Network<Scalar>& network, const Evidence& evidence,
                                                     std::size_t samples, const Options& options = {});

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/query/detail/sampling_entry_points.hpp>
#endif
