#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include <mogbn/model/detail/node_rules.hpp>
#include <mogbn/model/detail/traverse.hpp>
#include <mogbn/model/evidence.hpp>

namespace mogbn {

/// Each option's expected utility along one continuous node that a decision knows. It is for plots, and no tolerance
/// bounds it.
struct UtilityCurves {
  std::string node;
  /// Ascending.
  std::vector<double> places{};
  /// For each of the decision's options, one value at each place.
  std::vector<std::vector<double>> expected_utilities{};
};

/// What to choose in one configuration of the discrete nodes that a decision knows.
struct PolicyRule {
  /// A state for each of `Policy::given`.
  std::vector<std::string> when{};
  /// The continuous nodes that the choice depends on.
  std::vector<std::string> nodes{};
  /// With one such node, the values above which the next option is chosen, ascending.
  std::vector<double> points{};
  /// With several, the place in `options` of the one that is chosen.
  std::optional<Expression> choice{};
  /// The options that it chooses: with at most one node, one more than there are points.
  std::vector<std::string> options{};
  /// Such as "yes if Result > 0.2942, otherwise no".
  std::string text{};

  /// For each of the decision's options, the expected total utility given `when`, if the later decisions follow their
  /// policies. Empty where it would depend on how the earlier ones respond to continuous nodes, or is not known.
  std::vector<double> expected_utilities{};
  /// A bound on their errors, in units of utility.
  double error = 0;
  /// One for each continuous node that bears on the decision.
  std::vector<UtilityCurves> curves{};
};

/// What to choose at one decision.
struct Policy {
  std::string decision;
  /// All of the decision's options.
  std::vector<std::string> options{};
  /// The discrete nodes that it knows. If they have too many configurations to list, only those that bear on it.
  std::vector<std::string> given{};
  /// The continuous nodes that it knows.
  std::vector<std::string> inputs{};
  /// Those of both that bear on it.
  std::vector<std::string> relevant{};
  /// One for each possible configuration of `given`, the last node varying fastest.
  std::vector<PolicyRule> rules{};

  /// The option to choose, as in `policy({test.is("yes"), result.is(0.4)})`. Throws `EvidenceError` if it depends on a
  /// node whose state or value is not among the findings, and `ImpossibleEvidence` if they have no rule.
  [[nodiscard]] const std::string& operator()(const Evidence& known = {}) const {
    std::vector<const detail::Statement*> states;
    states.reserve(given.size());
    for (const std::string& node : given) states.push_back(find(known, node, detail::Statement::Kind::state));
    const std::string* chosen = nullptr;
    const PolicyRule* first = nullptr;
    for (const PolicyRule& rule : rules) {
      std::size_t k = 0;
      while (k < given.size() && (states[k] == nullptr || states[k]->state == rule.when[k])) ++k;
      if (k < given.size()) continue;
      const std::string& option = follow(rule, known);
      if (first == nullptr) first = &rule, chosen = &option;
      if (option != *chosen) refuse_gap(*first, rule);
    }
    if (chosen == nullptr) {
      detail::refuse<ImpossibleEvidence>({decision}, "it has no rule for these states of ", detail::name_list(given),
                                         ": they are impossible, or are not their states");
    }
    return *chosen;
  }

 private:
  static const detail::Statement* find(const Evidence& known, const std::string& node, detail::Statement::Kind kind) {
    for (const Finding& finding : known) {
      const detail::Statement& said = statement_of(finding);
      if (said.kind == kind && said.node == node) return &said;
    }
    return nullptr;
  }

  [[nodiscard]] const std::string& follow(const PolicyRule& rule, const Evidence& known) const {
    const auto value = [&](const std::string& node) {
      const detail::Statement* const said = find(known, node, detail::Statement::Kind::value);
      if (said == nullptr || !std::isfinite(said->value))
        detail::refuse<EvidenceError>({decision}, "its choice depends on '", node, "', which needs a finite value");
      return static_cast<double>(said->value);
    };
    if (rule.choice) return rule.options.at(static_cast<std::size_t>(detail::evaluate<double>(*rule.choice, value)));
    if (rule.points.empty()) return rule.options.at(0);
    const auto above = std::ranges::lower_bound(rule.points, value(rule.nodes.at(0))) - rule.points.begin();
    return rule.options.at(static_cast<std::size_t>(above));
  }

  /// For two rules that the findings leave open, and that choose differently.
  [[noreturn]] void refuse_gap(const PolicyRule& a, const PolicyRule& b) const {
    std::vector<std::string> open;
    for (std::size_t k = 0; k < given.size(); ++k) {
      if (a.when[k] != b.when[k] && std::ranges::count(relevant, given[k]) > 0) open.push_back(given[k]);
    }
    detail::refuse<EvidenceError>({decision}, "its choice depends on ", detail::name_list(open),
                                  ", so the findings must give the state of each");
  }
};

}  // namespace mogbn
