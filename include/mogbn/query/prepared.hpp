#pragma once

#include <memory>

#include <mogbn/model/evidence.hpp>
#include <mogbn/model/network.hpp>
#include <mogbn/query/options.hpp>
#include <mogbn/query/posterior.hpp>

namespace mogbn {

namespace detail {
template <class Scalar>
class Preparation;
}  // namespace detail

/// A query for many cases that observe the same nodes. It keeps what does not depend on the observed values.
///
/// Each case gets its own error estimate. One that the preparation does not suit, or that observes other nodes, gets a
/// query of its own, as from `infer`. An answer depends only on the example and the case, unless it is cancelled or
/// runs out of time. Copies are cheap, and any number of threads may ask at once, each of which may call `progress`.
template <class Scalar = double>
class PreparedQuery {
 public:
  /// Copies the network and the options. `example` is a typical case. Throws `EvidenceError` if it does not fit.
  PreparedQuery(const Network<Scalar>& network, const Evidence& example, const Options& options = {});

  /// The posterior of one case. Throws as `infer` does.
  [[nodiscard]] Posterior<Scalar> operator()(const Evidence& evidence) const;

 private:
  std::shared_ptr<const detail::Preparation<Scalar>> preparation_;
};

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/query/detail/entry_points.hpp>
#endif
