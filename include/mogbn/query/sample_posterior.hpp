#pragma once

#include <cstddef>

#include <mogbn/model/evidence.hpp>
#include <mogbn/model/network.hpp>
#include <mogbn/query/options.hpp>
#include <mogbn/query/posterior_samples.hpp>

namespace mogbn {

/// `count` joint draws of the targets from their posterior, in double precision. Equal `options.seed`s give equal
/// draws. Throws as `infer` does.
///
/// Where the model is approximated, the distribution drawn from is within the tolerance, or within a tenth of the
/// draws' own standard error if that is larger. An equation between ancestors of the evidence then holds in a draw
/// only to within the width of a segment; those of all other nodes hold exactly.
template <class Scalar>
[[nodiscard]] PosteriorSamples<Scalar> sample_posterior(const Network<Scalar>& network, const Evidence& evidence,
                                                        std::size_t count, const Options& options = {});

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/query/detail/entry_points.hpp>
#endif
