#pragma once

#include <mogbn/model/evidence.hpp>
#include <mogbn/model/network.hpp>
#include <mogbn/query/options.hpp>
#include <mogbn/query/posterior.hpp>

namespace mogbn {

/// The posterior of each target, given the evidence: exact where the network allows that, and otherwise with an
/// estimated error within `options.tolerance`, unless the result says that it has not converged.
///
/// Throws `EvidenceError` for a finding that does not fit the network, `ImpossibleEvidence` for evidence that the model
/// rules out, `ModelError` for a model that leaves a function's domain, and `LimitError` if no answer fits the budgets.
template <class Scalar>
[[nodiscard]] Posterior<Scalar> infer(const Network<Scalar>& network, const Evidence& evidence = {},
                                      const Options& options = {});

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/query/detail/entry_points.hpp>
#endif
