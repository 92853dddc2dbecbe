#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

#include <mogbn/model/evidence.hpp>
#include <mogbn/model/network.hpp>
#include <mogbn/query/options.hpp>
#include <mogbn/transform/step.hpp>

namespace mogbn {

/// How close a mixture network must be, and what making it may spend.
struct MixtureNetworkOptions {
  /// The bound on the error of probabilities, CDF values, means and sds (in sds), and the log evidence.
  double tolerance = 1e-2;
  /// More evidence under which the bound must hold. Each finding is a state, a likelihood or an exact value.
  std::vector<Evidence> cases{};
  /// As in `Options`.
  double max_seconds = Options{}.max_seconds;
  std::size_t max_bytes = Options{}.max_bytes;
  std::function<bool(const Progress&)> progress{};
  std::uint64_t seed = 1;
  std::size_t threads = Options{}.threads;
};

/// What `to_mixture_network` makes.
template <class Scalar = double>
struct MixtureNetwork {
  /// Conditional linear Gaussian. It has the original's nodes, so their handles stay valid, and the steps' new ones.
  Network<Scalar> network;
  /// `take_step` on each in turn makes it from the original, to the last digit. `to_string` prints them.
  std::vector<TransformStep> steps;
  /// The largest error of the original nodes' marginals that was measured, against `infer` on the original.
  double error = 0;
};

/// The small mixture-of-Gaussians network of Shenoy (2006) for a hybrid one, with its continuous arcs kept. It chooses
/// the steps, their knots and their numbers of components.
///
/// The tolerance holds without evidence, under `options.cases`, and under up to 32 single findings on the nodes without
/// children: a state with a probability of 5% or more, or a noisy value at its 10% or 90% quantile, where `infer`
/// converges. Other evidence can come out worse, and `infer` on the result cannot know. `Method::fitted` measures the
/// error under any evidence.
///
/// Throws `LimitError`, which names the nodes, for a count and where no network within the budgets meets the tolerance.
template <class Scalar>
[[nodiscard]] MixtureNetwork<Scalar> to_mixture_network(const Network<Scalar>& network,
                                                        const MixtureNetworkOptions& options = {});

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/query/detail/entry_points.hpp>
#endif
