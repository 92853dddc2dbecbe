#pragma once

#include <optional>
#include <string>
#include <type_traits>

#include <mogbn/model/network.hpp>
#include <mogbn/query/posterior.hpp>

namespace mogbn {

/// One HTML page that needs no script and no network: the graph, the evidence, the error estimate, and each target's
/// and each observed node's distribution. `prior`, the answer to a query without evidence, is drawn behind them.
template <class Scalar>
std::string html_report(const Network<Scalar>& network, const Evidence& evidence, const Posterior<Scalar>& posterior,
                        const std::type_identity_t<std::optional<Posterior<Scalar>>>& prior = {});

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/io/detail/report/page.hpp>
#endif
