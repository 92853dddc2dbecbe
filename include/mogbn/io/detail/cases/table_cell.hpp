#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <mogbn/io/detail/cases/column.hpp>
#include <mogbn/io/detail/findings/parser.hpp>
#include <mogbn/series/table.hpp>

// The text of a table's cell as a `Cell`: all that a case's cell may be, and intervals, readings and likelihoods.
namespace mogbn::detail {

inline Cell state_cell(const CaseColumn& column, const std::string& text, DecimalMark mark) {
  const Node& node = column.node();
  if (std::ranges::find(node.states, text) != node.states.end()) return text;
  std::vector<double> weights;
  if (const auto numbers = text.ends_with(')') ? numbers_of_call(text, "likelihood") : std::nullopt) {
    for (const Real weight : *numbers) weights.push_back(static_cast<double>(weight));
  } else {
    Evidence found;
    column.read(text, mark, found);
    if (found.empty()) return {};
    const Statement& said = statement_of(found.front());
    if (said.kind == Statement::Kind::state) return said.state;
    for (const std::string& state : node.states) weights.push_back(state == said.state ? 0 : 1);
  }
  if (std::ranges::all_of(weights, [](double weight) { return weight == 0; }))
    refuse_finding(node, "'", shortened(text), "' rules out every state");
  return Cell::likelihood(std::move(weights));
}

/// An interval such as `3-5` or `(3; 5]`. An end without a bracket belongs to it.
inline std::optional<Bounds> written_bounds(std::string text, DecimalMark mark) {
  if (mark == DecimalMark::comma) {
    if (text.find('.') != std::string::npos) return std::nullopt;  // It may part thousands.
    const bool comma_parts_ends = text.find_first_of("([]") == 0 && text.find(';') == std::string::npos;
    if (!comma_parts_ends) std::ranges::replace(text, ',', '.');
  }
  const std::optional<StateInterval> named = interval_named(text);
  if (!named || (std::isinf(named->low) && std::isinf(named->high))) return std::nullopt;
  return Bounds{named->low, named->high, named->at_low == Hold::none, named->at_high == Hold::none};
}

inline Cell value_cell(const CaseColumn& column, const std::string& text, DecimalMark mark) {
  if (const auto plain = mark == DecimalMark::point ? plain_number(text) : std::nullopt) return *plain;
  std::string_view rest = text;
  const std::optional<Op> order = io::take_inequality(rest);
  if (const WrittenNumber number = written_number(without_margins(rest)); number.exists()) {
    const double x = column.value_of(number, text, mark);
    if (!order) return x;
    const bool open = order == Op::less || order == Op::greater;
    const bool below = order == Op::less || order == Op::less_equal;
    return Cell(rows::Datum::of_interval(below ? Bounds{-infinity, x, true, open} : Bounds{x, infinity, open, true}));
  }
  if (means_unobserved(text)) return {};
  if (const auto bounds = written_bounds(text, mark)) return Cell(rows::Datum::of_interval(*bounds));
  if (const auto reading = numbers_of_call(text, "measured"); reading && reading->size() == 2)
    return Cell::measured(static_cast<double>(reading->front()), static_cast<double>(reading->back()));
  refuse_finding(column.node(), "'", shortened(text),
                 "' is no finite number, bound or interval; for an unobserved node leave the cell empty or write NA");
}

/// Throws `EvidenceError`.
inline Cell table_cell(const CaseColumn& column, const std::string& text, DecimalMark mark) {
  if (text.empty()) return {};
  return column.node().is_discrete() ? state_cell(column, text, mark) : value_cell(column, text, mark);
}

}  // namespace mogbn::detail
