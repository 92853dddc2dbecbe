#pragma once

#include <vector>

#include <mogbn/decide/detail/fixed_decisions.hpp>
#include <mogbn/decide/intervene.hpp>
#include <mogbn/decide/sensitivity.hpp>
#include <mogbn/query/infer.hpp>

// Queries on an influence diagram, whose decisions the findings fix.
namespace mogbn {

/// As for a network. A utility is a deterministic node, and a finding must fix each decision that bears on the answer.
/// Such a finding says nothing of what the decision knew, and adds nothing to the log evidence.
[[nodiscard]] inline Posterior<> infer(const InfluenceDiagram& diagram, const Evidence& evidence = {},
                                       const Options& options = {}) {
  return infer(detail::decide::with_decisions_fixed(diagram, evidence, options.targets), evidence, options);
}

/// The same, for sensitivity indices.
[[nodiscard]] inline Sensitivity sensitivity(const InfluenceDiagram& diagram, const Target& target,
                                             const Evidence& evidence = {}, const Options& options = {}) {
  std::vector<Target> needed = options.targets;
  needed.push_back(target);
  return sensitivity(detail::decide::with_decisions_fixed(diagram, evidence, needed), target, evidence, options);
}

}  // namespace mogbn
