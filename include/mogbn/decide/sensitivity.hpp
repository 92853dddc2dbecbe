#pragma once

#include <string>
#include <vector>

#include <mogbn/decide/node_figure.hpp>
#include <mogbn/model/network.hpp>
#include <mogbn/query/options.hpp>

namespace mogbn {

/// How much of a target's variance each of its inputs explains.
struct Sensitivity {
  std::string target;
  /// Var(E[target | node]) / Var(target), given the evidence. Those of dependent inputs may add up to more than 1.
  std::vector<NodeFigure> first_order{};
  /// Whether they were found by elimination, with no approximation.
  bool exact = false;
  /// An estimate of the largest error of an index.
  double error_estimate = 0;
  /// Whether the estimate met the tolerance. If not, `warnings` says why.
  bool converged = true;
  std::vector<std::string> warnings{};

  /// The index of this node.
  [[nodiscard]] double operator[](const Target& node) const {
    return detail::decide::figure_of(first_order, node, "index");
  }
};

/// The first-order indices of the nodes in `options.targets`, or else of all unobserved ancestors of the target. The
/// variance of a discrete target is the sum of those of its states' indicators.
///
/// Throws as `infer` does. A target that is constant, or has no variance, is a `ModelError`.
[[nodiscard]] MOGBN_INLINE Sensitivity sensitivity(const Network<>& network, const Target& target,
                                                   const Evidence& evidence = {}, const Options& options = {});

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/decide/detail/indices.hpp>
#endif
