#pragma once

#include <cstddef>
#include <string>
#include <variant>
#include <vector>

#include <mogbn/io/detail/inert_text.hpp>
#include <mogbn/io/detail/readable.hpp>
#include <mogbn/io/detail/report/density_plot.hpp>
#include <mogbn/query/marginal.hpp>

// The contents of one node's card in the report. Either the prior or the posterior may be null, but not both.
namespace mogbn::detail {

inline std::string card_headings(std::size_t blanks, bool prior, bool posterior) {
  return concat("<thead><tr><th colspan='", blanks, "'></th>", prior ? "<th>prior</th>" : "",
                posterior ? "<th>posterior</th>" : "", "</tr></thead>");
}

template <class Scalar>
std::string card_contents(const DiscreteMarginal<Scalar>* prior, const DiscreteMarginal<Scalar>* posterior) {
  const std::vector<std::string>& states = (posterior != nullptr ? posterior : prior)->states();
  std::string html = "<table>" + card_headings(2, prior != nullptr, posterior != nullptr);
  for (std::size_t i = 0; i < states.size(); ++i) {
    std::string bars;
    std::string numbers;
    const auto add = [&](const DiscreteMarginal<Scalar>* marginal, const char* kind) {
      if (marginal == nullptr) return;
      const Scalar p = marginal->probabilities()[i];
      bars += concat("<div class='", kind, "' style='width:", pixels(100 * static_cast<double>(p)), "%'></div>");
      numbers += concat("<td class='", kind, "'>", readable_probability(p), "</td>");
    };
    add(prior, "prior");
    add(posterior, "posterior");
    html += concat("<tr><th>", html_text(states[i]), "</th><td class='bars'>", bars, "</td>", numbers, "</tr>");
  }
  return html + "</table>";
}

template <class Scalar>
Mixture<> drawn_mixture(const ContinuousMarginal<Scalar>* marginal) {
  if (marginal == nullptr || !has_mixture(*marginal)) return {};
  std::vector<Component<>> parts;
  parts.reserve(marginal->mixture().components().size());
  for (const auto& [weight, mean, sd] : marginal->mixture().components()) {
    parts.push_back({static_cast<double>(weight), static_cast<double>(mean), static_cast<double>(sd)});
  }
  return Mixture<>(std::move(parts));
}

template <class Scalar>
std::string card_contents(const ContinuousMarginal<Scalar>* prior, const ContinuousMarginal<Scalar>* posterior) {
  const Mixture<> before = drawn_mixture(prior);
  const Mixture<> after = drawn_mixture(posterior);
  std::string html = before.components().empty() && after.components().empty() ? "" : DensityPlot(before, after).svg();
  std::vector<std::string> rows;
  const auto add = [&](const ContinuousMarginal<Scalar>* marginal, const char* kind) {
    if (marginal == nullptr) return;
    const std::vector<Fact> facts = facts_of(*marginal, {});
    for (std::size_t i = 0; i < facts.size(); ++i) {
      if (i == rows.size()) rows.push_back(concat("<th>", facts[i].first, "</th>"));
      rows[i] += concat("<td class='", kind, "'>", facts[i].second, "</td>");
    }
  };
  add(prior, "prior");
  add(posterior, "posterior");
  html += "<table class='figures'>" + card_headings(1, prior != nullptr, posterior != nullptr);
  for (const std::string& row : rows) html += concat("<tr>", row, "</tr>");
  return html + "</table>";
}

template <class Scalar>
std::string card_contents(const Marginal<Scalar>* prior, const Marginal<Scalar>* posterior) {
  if (std::holds_alternative<DiscreteMarginal<Scalar>>(posterior != nullptr ? *posterior : *prior)) {
    return card_contents(std::get_if<DiscreteMarginal<Scalar>>(prior),
                         std::get_if<DiscreteMarginal<Scalar>>(posterior));
  }
  return card_contents(std::get_if<ContinuousMarginal<Scalar>>(prior),
                       std::get_if<ContinuousMarginal<Scalar>>(posterior));
}

}  // namespace mogbn::detail
