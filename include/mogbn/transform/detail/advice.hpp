#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <string_view>
#include <vector>

#include <mogbn/detail/text.hpp>
#include <mogbn/model/detail/law.hpp>
#include <mogbn/model/node.hpp>
#include <mogbn/numeric/sets.hpp>

// The calls that a refusal advises, spelt as in C++ but without the network.
namespace mogbn::detail::hand {

inline std::string first_take(const std::string& call) { return "first take " + call; }

inline std::string reversal_call(const Node& from, const Node& to) {
  return concat("reverse_arc(\"", from.name, "\", \"", to.name, "\")");
}

inline std::string name_part_call(const Node& node, std::string_view part) {
  return concat("name_part(\"", node.name, "\", ", part, ", \"", node.name, "_part\")");
}

/// A call of a transform that takes `Segments`. Too few knots are left to the reader.
inline std::string segments_call(std::string_view transform, const Node& node, std::string_view parent,
                                 const std::vector<double>& knots = {}) {
  std::string list;
  for (const double knot : knots) list += (list.empty() ? "" : ", ") + number_text(knot);
  return concat(transform, "(\"", node.name, "\", {.parent = \"", parent, "\", .selector = \"", parent,
                "_segment\", .knots = {", knots.size() < 3 ? "..." : list, "}})");
}

/// Knots to start from: the quantiles at the whole normal scores out to 2, rounded to a tenth of a step or less.
inline std::vector<double> typical_knots(const PlacedLaw& law) {
  const auto at_score = [&](int score) { return law.quantile(normal_cdf(-std::abs(score * 1.0)), score > 0); };
  std::vector<double> knots;
  for (int score = -2; score <= 2; ++score) {
    const double knot = at_score(score);
    const double step = std::min(knot - at_score(score - 1), at_score(score + 1) - knot);
    const double digits = 1 - std::floor(std::log10(step));
    const double scale = std::pow(10.0, std::abs(digits));  // a whole number, so the result prints short
    const double rounded = digits > 0 ? std::round(knot * scale) / scale : std::round(knot / scale) * scale;
    if (std::isfinite(rounded)) knots.push_back(rounded + 0.0);
  }
  sort_unique(knots);
  return knots;
}

}  // namespace mogbn::detail::hand
