#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <functional>
#include <string>
#include <vector>

#include <mogbn/decide/decide.hpp>
#include <mogbn/decide/sensitivity.hpp>
#include <mogbn/io/detail/readable.hpp>
#include <mogbn/io/detail/rule_groups.hpp>

// Strategies and indices in words and rounded numbers, as the terminal table and the HTML report both show them.
namespace mogbn::detail {

/// A bad, a middling and a good outcome.
inline constexpr std::array utility_quantiles{0.05, 0.5, 0.95};

inline const char* method_text(bool exact) { return exact ? "exact" : "simulation"; }

inline bool has_distribution(const Strategy& strategy) { return strategy.utility && has_mixture(*strategy.utility); }

/// All of a strategy's utilities are rounded by this scale, and so at one decimal place.
inline double utility_scale(const Strategy& strategy) {
  constexpr double sd_share = 0.1;  // Options often differ by far less than the sd, so they get one more digit.
  return std::isfinite(strategy.sd) && strategy.sd > 0 ? sd_share * strategy.sd : std::abs(strategy.expected_utility);
}

inline std::string utility_text(const Strategy& strategy, double utility) {
  return std::isnan(utility) ? "not known" : readable(utility, utility_scale(strategy));
}

/// At the decimal place of the figure, and never rounded to 0. Empty if there is no error to tell.
inline std::string plus_or_minus(double error, double scale) {
  if (!(error > 0 && std::isfinite(error))) return {};
  return "± " + readable(std::max<Real>(error, scale > 0 ? std::pow(10.0L, last_place(scale)) : 0), scale);
}

inline std::string utility_text(const Strategy& strategy, double utility, double error) {
  const std::string margin = plus_or_minus(error, utility_scale(strategy));
  return concat(utility_text(strategy, utility), margin.empty() ? "" : " ", margin);
}

/// The mean of the total utility with its error, the sd and the quantiles.
inline std::vector<Fact> utility_facts(const Strategy& strategy) {
  std::vector<Fact> facts{
      {"expected utility", utility_text(strategy, strategy.expected_utility, strategy.error_estimate * strategy.sd)},
      {"sd", std::isinf(strategy.sd) ? "infinite" : utility_text(strategy, strategy.sd)}};
  if (!has_distribution(strategy)) return facts;
  for (const double p : utility_quantiles)
    facts.emplace_back(percent(p) + " quantile", utility_text(strategy, strategy.utility->quantile(p)));
  return facts;
}

/// Of a strategy or of indices.
template <class Result>
std::vector<Fact> quality_facts(const Result& result) {
  return {{"method", method_text(result.exact)},
          {"error estimate", error_text(result.error_estimate, result.converged)}};
}

/// Cuts a list to `most` items. Returns the words for the rest, or nothing.
template <class Item>
std::string cut_list(std::vector<Item>& items, std::size_t most) {
  if (items.size() <= most) return {};
  const std::size_t rest = items.size() - most;
  items.resize(most);
  return concat("and ", rest, " more, which the JSON lists");
}

/// One for each thing that the policy says.
inline std::vector<RuleGroup> choice_groups(const Policy& policy) {
  return RuleGrouping::of(
      policy, [](const PolicyRule& rule) { return rule.text; }, true);
}

/// One for each set of the options' expected utilities, where they are known. Being totals, they may vary with a node
/// that does not bear on the choice.
inline std::vector<RuleGroup> utility_groups(const Strategy& strategy, const Policy& policy) {
  const auto utilities = [&](const PolicyRule& rule) {
    std::string text;
    for (const double utility : rule.expected_utilities) text += utility_text(strategy, utility) + ' ';
    return text;
  };
  std::vector<RuleGroup> groups = RuleGrouping::of(policy, utilities, false);
  std::erase_if(groups, [](const RuleGroup& group) { return group.rule->expected_utilities.empty(); });
  return groups;
}

/// Whether the choice ever depends on a continuous node. An option's expected utility is then that of always taking it.
inline bool switches(const Policy& policy) {
  return std::ranges::any_of(policy.rules, [](const PolicyRule& rule) { return !rule.nodes.empty(); });
}

/// One line of a ranking.
struct RankedFigure {
  std::string node;
  std::string value;
  /// Empty if there is none.
  std::string error;
  /// The length of its bar, from 0 to 1.
  double share = 0;
};

/// The largest first. A bar of full length stands for `whole`, or for the largest if that is more.
inline std::vector<RankedFigure> ranked(std::vector<NodeFigure> figures, double whole, double scale) {
  const auto size = [](const NodeFigure& figure) { return std::fmax(figure.value, 0.0); };
  std::ranges::stable_sort(figures, std::greater(), size);
  if (!figures.empty()) whole = std::max(whole, size(figures.front()));
  std::vector<RankedFigure> lines;
  lines.reserve(figures.size());
  for (const NodeFigure& figure : figures)
    lines.push_back({figure.node, readable(figure.value, scale), plus_or_minus(figure.error, scale),
                     whole > 0 ? size(figure) / whole : 0});
  return lines;
}

inline std::vector<RankedFigure> ranked(const Strategy& strategy) {
  return ranked(strategy.value_of_information, 0, utility_scale(strategy));
}

inline std::vector<RankedFigure> ranked(const Sensitivity& indices) {
  constexpr double four_decimals = 0.1;
  return ranked(indices.first_order, 1, four_decimals);
}

inline constexpr const char* no_indices = "The target has no unobserved ancestor, so there is no index.";

}  // namespace mogbn::detail
