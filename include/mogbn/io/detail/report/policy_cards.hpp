#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <string>
#include <vector>

#include <mogbn/io/detail/readable_decisions.hpp>
#include <mogbn/io/detail/report/chart.hpp>

namespace mogbn::detail {

/// More rows than these nobody reads on a page.
inline constexpr std::size_t most_page_rows = 200;

/// Of the plots about decisions. It fills a roomy card.
inline constexpr Chart::Size decision_plot_size{340, 170};

inline std::string html_rest(const std::string& rest) { return rest.empty() ? rest : html_note(rest); }

/// One decision in the report: its rules, and its options' expected utilities against what it knows.
class PolicyCards {
 public:
  /// Both must outlive the cards.
  PolicyCards(const Strategy& strategy, const Policy& policy) : strategy_(&strategy), policy_(&policy) {}

  [[nodiscard]] std::string html() const {
    const std::string curves = plots();
    return concat("<div class='cards pair'>\n", rules(), dots(), "</div>\n",
                  curves.empty() ? "" : concat("<div class='cards roomy'>\n", curves, "</div>\n"));
  }

 private:
  [[nodiscard]] std::string rules() const {
    std::vector<RuleGroup> groups = choice_groups(*policy_);
    const std::string rest = cut_list(groups, most_page_rows);
    std::string rows;
    for (const auto& [condition, rule] : groups) {
      rows += concat("<tr>", condition.empty() ? "" : concat("<th>if ", html_text(condition), "</th>"), "<td>",
                     html_text(rule->text), "</td></tr>\n");
    }
    return html_card("Policy", {}, concat("<table class='rules'>", rows, "</table>", html_rest(rest)));
  }

  /// Dots, since the zero of a utility means nothing. All share one scale.
  [[nodiscard]] std::string dots() const {
    const std::vector<std::string>& options = policy_->options;
    std::vector<RuleGroup> groups = utility_groups(*strategy_, *policy_);
    if (groups.empty()) return {};
    const std::string rest = cut_list(groups, std::max<std::size_t>(most_page_rows / options.size(), 1));
    Extent range;
    for (const RuleGroup& group : groups) {
      for (const double utility : group.rule->expected_utilities) range.add(utility);
    }
    range = range.padded();
    std::string rows;
    for (const auto& [condition, rule] : groups) {
      rows += "<tbody>";
      for (std::size_t k = 0; k < options.size(); ++k) {
        const double utility = rule->expected_utilities[k];
        const double place = pixels(100 * (utility - range.low) / (range.high - range.low));
        const bool chosen = rule->options.size() == 1 && rule->options.front() == options[k];
        rows += chosen ? "<tr class='chosen'>" : "<tr>";
        if (k == 0 && !condition.empty())
          rows += concat("<th rowspan='", options.size(), "'>if ", html_text(condition), "</th>");
        rows +=
            concat("<td class='option'>", html_text(options[k]), "</td><td class='track'>",
                   std::isfinite(place) ? concat("<i class='", state_class(k), "' style='left:", place, "%'></i>") : "",
                   "</td><td>", utility_text(*strategy_, utility, rule->error), "</td></tr>\n");
      }
      rows += "</tbody>";
    }
    return html_card("Expected utility of each option", switches(*policy_) ? "if always taken" : "",
                     concat("<table class='dots'>", rows, "</table>", html_rest(rest)));
  }

  [[nodiscard]] std::string plots() const {
    constexpr std::size_t most_plots = 12;  // Four rows of cards.
    const auto drawn = [&](const PolicyRule& rule) {
      std::string text;
      for (const UtilityCurves& curves : rule.curves) {
        for (const std::vector<double>& curve : curves.expected_utilities) {
          for (const double utility : curve) text += utility_text(*strategy_, utility) + ' ';
        }
      }
      return text;
    };
    const bool explains = switches(*policy_);
    std::string cards;
    std::size_t count = 0;
    for (const auto& [condition, rule] : RuleGrouping::of(*policy_, drawn, false)) {
      for (const UtilityCurves& curves : rule->curves) {
        // Beside the plots that explain a choice, those along a node that a rule ignores only distract.
        if (explains && std::ranges::count(rule->nodes, curves.node) == 0) continue;
        if (++count > most_plots) continue;
        cards += html_card("Expected utility along " + curves.node,
                           condition.empty() ? "" : "if " + html_text(condition), plot(*rule, curves));
      }
    }
    return count > most_plots ? cards + html_note(concat("and ", count - most_plots, " more plots, which are left out"))
                              : cards;
  }

  [[nodiscard]] std::string plot(const PolicyRule& rule, const UtilityCurves& curves) const {
    Extent across;
    Extent upward;
    std::vector<std::vector<BandPoint>> lines;
    for (const std::vector<double>& utilities : curves.expected_utilities) {
      std::vector<BandPoint>& line = lines.emplace_back();
      for (std::size_t i = 0; i < curves.places.size(); ++i) {
        line.push_back({.x = curves.places[i], .mean = utilities[i]});
        across.add(curves.places[i]);
        upward.add(utilities[i]);
      }
    }
    Chart chart(decision_plot_size, across.padded(), upward.padded());
    for (std::size_t k = 0; k < lines.size(); ++k) chart.line(lines[k], "mean " + state_class(k));
    bool marked = false;
    if (rule.nodes == std::vector{curves.node}) {
      for (const double point : rule.points)
        marked = chart.upright(point, formatted(point, std::chars_format::general, 4)) || marked;
    }
    return concat(chart.svg(curves.node, "expected utility"), "<p class='note'>", state_keys(policy_->options),
                  marked ? html_key("upright", "the choice changes") : "", "</p>");
  }

  const Strategy* strategy_;
  const Policy* policy_;
};

}  // namespace mogbn::detail
