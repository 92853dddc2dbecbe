#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include <mogbn/io/decision_results.hpp>
#include <mogbn/io/detail/report/page.hpp>
#include <mogbn/io/detail/report/policy_cards.hpp>
#include <mogbn/io/detail/report/question_view.hpp>
#include <mogbn/io/detail/report/utility_cards.hpp>

// The reports of a strategy and of sensitivity indices.
namespace mogbn::detail {

inline std::string html_ranking(std::vector<RankedFigure> lines) {
  const std::string rest = cut_list(lines, most_page_rows);
  std::string text = "<div class='panel'><table class='ranking'>";
  for (const auto& [node, value, error, share] : lines) {
    text += concat("<tr><th>", html_text(node), "</th><td class='bars'><div style='width:", pixels(100 * share),
                   "%'></div></td><td>", value, "</td><td class='prior'>", error, "</td></tr>\n");
  }
  return concat(text, "</table>", html_rest(rest), "</div>\n");
}

inline std::string policy_section(const Model& model, const Strategy& strategy, const Policy& policy) {
  std::vector<std::string> known = policy.given;
  known.insert(known.end(), policy.inputs.begin(), policy.inputs.end());
  return concat("<h2 id='n", model.number(policy.decision), "'>Decision: ", html_text(policy.decision), "<small>",
                known.empty() ? "" : html_text(concat("It knows ", name_list(known), '.')), "</small></h2>\n",
                PolicyCards(strategy, policy).html());
}

/// `figures` lead the summary, and are HTML.
template <class Result>
std::string decision_page(const std::string& title, const QuestionView& question, const Result& result,
                          const std::vector<Fact>& figures, const std::string& sections) {
  return html_page(title,
                   concat("<dl>", html_facts(figures), html_facts(question.facts()), html_facts(quality_facts(result)),
                          "</dl>\n", html_warnings(result.warnings), sections),
                   concat(chart_style, decision_style));
}

}  // namespace mogbn::detail

MOGBN_INLINE std::string mogbn::html_report(const InfluenceDiagram& diagram, const Evidence& evidence,
                                            const Strategy& strategy, const Evidence& settings) {
  const detail::QuestionView question(diagram, evidence, settings);
  std::string sections = question.graph(
      [&](const std::string& name) { return std::ranges::count(strategy.policies, name, &Policy::decision) > 0; });
  for (const Policy& policy : strategy.policies) sections += detail::policy_section(question.model(), strategy, policy);
  sections += detail::utility_section(strategy);
  if (!strategy.value_of_information.empty()) {
    sections +=
        "<h2>Value of information<small>The gain in expected utility from knowing one node before the first "
        "decision.</small></h2>\n";
    sections += detail::html_ranking(detail::ranked(strategy));
  }
  return detail::decision_page(diagram.title().empty() ? "Influence diagram" : diagram.title(), question, strategy,
                               detail::utility_facts(strategy), sections);
}

MOGBN_INLINE std::string mogbn::html_report(const InfluenceDiagram& diagram, const Evidence& evidence,
                                            const Sensitivity& indices, const Evidence& settings) {
  const detail::QuestionView question(diagram, evidence, settings);
  const std::string target = detail::html_text(indices.target);
  const std::string sections =
      detail::concat(question.graph([](const std::string& /*name*/) { return false; }),
                     "<h2>First-order indices<small>The share of the variance of ", target,
                     " that each node explains by itself.</small></h2>\n",
                     indices.first_order.empty() ? detail::html_note(detail::no_indices)
                                                 : detail::html_ranking(detail::ranked(indices)));
  return detail::decision_page(diagram.title().empty() ? "Sensitivity" : diagram.title(), question, indices,
                               {{"target", target}}, sections);
}

MOGBN_INLINE std::string mogbn::html_report(const InfluenceDiagram& diagram, const Evidence& evidence,
                                            const Posterior<>& posterior, const std::optional<Posterior<>>& prior,
                                            const Evidence& settings) {
  return detail::Report<double>({diagram, evidence, settings}, evidence, posterior, prior ? &*prior : nullptr)
      .html(diagram.title());
}
