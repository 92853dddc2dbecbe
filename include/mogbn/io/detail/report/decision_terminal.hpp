#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <vector>

#include <mogbn/io/decision_results.hpp>
#include <mogbn/io/detail/readable_decisions.hpp>
#include <mogbn/io/detail/text_grid.hpp>

namespace mogbn::detail {

/// About a screen.
inline constexpr std::size_t most_terminal_lines = 40;

inline std::string facts_text(const std::vector<Fact>& facts) {
  TextGrid grid;
  for (const auto& [heading, value] : facts) grid.add({heading, value});
  return grid.text();
}

inline std::string policy_text(const Policy& policy) {
  std::vector<RuleGroup> groups = choice_groups(policy);
  if (groups.size() == 1) return printable(concat(policy.decision, ": ", groups.front().rule->text)) + '\n';
  const std::string rest = cut_list(groups, most_terminal_lines);
  std::string text = printable(policy.decision) + '\n';
  for (const auto& [condition, rule] : groups) text += printable(concat("  if ", condition, ": ", rule->text)) + '\n';
  return rest.empty() ? text : concat(text, "  ", rest, '\n');
}

/// Empty if none is known.
inline std::string option_utilities_text(const Strategy& strategy, const Policy& policy) {
  std::vector<RuleGroup> groups = utility_groups(strategy, policy);
  if (groups.empty()) return {};
  const std::string rest = cut_list(groups, std::max<std::size_t>(most_terminal_lines / policy.options.size(), 1));
  const bool conditional = !groups.front().condition.empty();
  TextGrid grid(conditional ? 2 : 1, 3);
  const auto add = [&](const std::string& condition, const std::string& option, const std::string& utility) {
    grid.add(conditional ? std::vector{condition, option, utility} : std::vector{option, utility});
  };
  add("if", policy.decision, switches(policy) ? "expected utility if always taken" : "expected utility");
  for (const auto& [condition, rule] : groups) {
    for (std::size_t k = 0; k < policy.options.size(); ++k)
      add(k == 0 ? condition : "", policy.options[k], utility_text(strategy, rule->expected_utilities[k], rule->error));
  }
  return concat(grid.text(), rest, rest.empty() ? "\n" : "\n\n");
}

inline std::string ranking_text(std::vector<RankedFigure> lines, const std::string& heading) {
  const std::string rest = cut_list(lines, most_terminal_lines);
  const bool errors = std::ranges::any_of(lines, [](const RankedFigure& line) { return !line.error.empty(); });
  TextGrid grid(1, 2);
  grid.add({"node", heading});
  for (const auto& [node, value, error, share] : lines)
    grid.add(errors ? std::vector{node, value, error, text_bar(share)} : std::vector{node, value, text_bar(share)});
  return concat(grid.text(), rest, rest.empty() ? "\n" : "\n\n");
}

}  // namespace mogbn::detail

MOGBN_INLINE std::string mogbn::result_table(const Strategy& strategy) {
  std::string text = detail::facts_text(detail::utility_facts(strategy)) + '\n';
  for (const Policy& policy : strategy.policies) text += detail::policy_text(policy);
  if (!strategy.policies.empty()) text += '\n';
  for (const Policy& policy : strategy.policies) text += detail::option_utilities_text(strategy, policy);
  if (!strategy.value_of_information.empty())
    text += detail::ranking_text(detail::ranked(strategy), "value of information");
  return text + detail::facts_text(detail::quality_facts(strategy));
}

MOGBN_INLINE std::string mogbn::result_table(const Sensitivity& indices) {
  return (indices.first_order.empty() ? detail::concat(detail::no_indices, "\n\n")
                                      : detail::ranking_text(detail::ranked(indices), "index for " + indices.target)) +
         detail::facts_text(detail::quality_facts(indices));
}
