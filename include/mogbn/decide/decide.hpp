#pragma once

#include <mogbn/decide/diagram.hpp>
#include <mogbn/decide/strategy.hpp>

namespace mogbn {

/// The policies that give the greatest expected utility. A finding on a decision fixes it. Any other finding is known
/// before the first decision, and so must not depend on one that is still open.
///
/// Throws as `infer` does. A utility that has no mean is a `ModelError`, and a policy that does not fit the memory
/// budget a `LimitError`.
[[nodiscard]] MOGBN_INLINE Strategy decide(const InfluenceDiagram& diagram, const Evidence& evidence = {},
                                           const DecisionOptions& options = {});

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/decide/detail/strategy_search.hpp>
#endif
