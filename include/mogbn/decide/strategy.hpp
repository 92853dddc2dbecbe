#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include <mogbn/decide/node_figure.hpp>
#include <mogbn/decide/policy.hpp>
#include <mogbn/model/network.hpp>
#include <mogbn/query/marginal.hpp>
#include <mogbn/query/options.hpp>

namespace mogbn {

/// What `decide` reports, how accurately, and what it may spend. `Options` explains the fields that it shares.
struct DecisionOptions {
  /// The bound on the errors of the expected utility and of the values of information, in sds of the total utility.
  double tolerance = 1e-3;
  /// The nodes whose value of information is wanted, each by itself.
  std::vector<Target> value_of{};
  /// Whether to add the distribution of the utility, and each option's expected utility. Without it, a policy's rules
  /// also name only the nodes that bear on it.
  bool explain = true;
  double max_seconds = Options{}.max_seconds;
  std::size_t max_bytes = Options{}.max_bytes;
  std::function<bool(const Progress&)> progress{};
  std::uint64_t seed = 1;
  std::size_t threads = Options{}.threads;
};

/// The best policies of an influence diagram, and what they lead to.
struct Strategy {
  /// The mean and the sd of the total utility. The sd is infinite if there is no variance.
  double expected_utility = 0;
  double sd = 0;
  /// Its whole distribution. It needs `DecisionOptions::explain`, and a warning says if it is missing or rough.
  std::optional<ContinuousMarginal<>> utility{};
  /// In the order in which the decisions are made.
  std::vector<Policy> policies{};
  /// The gain in expected utility from knowing a node before the first decision, for each of `value_of`.
  std::vector<NodeFigure> value_of_information{};
  /// The diagram with each decision as a node that follows its policy, for further queries.
  Network<> network{};
  /// Whether the diagram was solved by elimination, with no approximation.
  bool exact = false;
  /// An estimate of the error that the tolerance bounds. It covers what better policies could gain.
  double error_estimate = 0;
  /// Whether the estimate met the tolerance. If not, `warnings` says why.
  bool converged = true;
  std::vector<std::string> warnings{};

  /// The policy of this decision.
  [[nodiscard]] const Policy& operator[](const Discrete& decision) const {
    for (const Policy& policy : policies) {
      if (policy.decision == decision.name()) return policy;
    }
    throw Error(detail::concat("there is no decision '", decision.name(), "'"));
  }
  /// The value of information of this node.
  [[nodiscard]] double value_of(const Target& node) const {
    return detail::decide::figure_of(value_of_information, node, "value of information");
  }
};

}  // namespace mogbn
