#pragma once

#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include <mogbn/decide/detail/rule.hpp>
#include <mogbn/decide/strategy.hpp>

namespace mogbn::detail::decide {

/// What is shown beside the rule for one configuration. See `PolicyRule`.
struct Outlook {
  bool is_possible = false;
  std::vector<double> expected_utilities{};
  double error = 0;
  std::vector<UtilityCurves> curves{};
};

/// The configurations for which a decision's rules are listed.
struct Listing {
  Configurations given{};
  /// One for each. Empty if these are just the configurations that it needs.
  std::vector<Outlook> outlooks{};
};

/// The configurations of all that a decision knows, unless they are too many to list.
inline std::optional<Configurations> listed_configurations(const Problem& problem, std::size_t k) {
  constexpr double most_rules = 16384;  // Some megabytes of output, and far more than anyone reads.
  std::vector<int> known = problem.knows[k];
  std::erase_if(known, [&](int node) { return is_fixed(problem.task, node); });
  Configurations all = configurations_of(problem.task.model, known);
  return all.count() <= most_rules ? std::optional(std::move(all)) : std::nullopt;
}

/// What a solver of influence diagrams has found.
struct Solution {
  Plan plan{};
  /// One for each open decision, or none.
  std::vector<Listing> listings{};
  /// All but the policies.
  Strategy strategy{};
};

}  // namespace mogbn::detail::decide
