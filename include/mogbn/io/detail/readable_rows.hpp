#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include <mogbn/io/detail/readable.hpp>
#include <mogbn/learn/learn.hpp>

// What was learned, in words and rounded numbers, as the terminal table and the HTML report both show it.
namespace mogbn::detail {

inline std::string status_text(LearnedValue::Status status) {
  switch (status) {
    case LearnedValue::Status::found: return "found";
    case LearnedValue::Status::not_identified: return "not identified";
    case LearnedValue::Status::on_bound: return "on a bound";
    default: return "runs away";
  }
}

/// The normal quantile of 97.5%.
inline constexpr double interval_sds = 1.959963984540054;

/// A probability's interval is made on the logit scale, which keeps it between 0 and 1.
inline Interval<> confidence_interval(const LearnedValue& learned, bool is_probability) {
  const double x = learned.value;
  const double reach = interval_sds * learned.standard_error;
  if (!is_probability || !(x > 0 && x < 1)) return {x - reach, x + reach};
  const double factor = std::exp(reach / (x * (1 - x)));
  return {x / (x + (1 - x) * factor), x / (x + (1 - x) / factor)};
}

/// The name, the estimate, the standard error, and the interval or else why there is none.
inline std::vector<std::string> learned_cells(const LearnedValue& learned, bool is_probability) {
  const bool has_error = std::isfinite(learned.standard_error);
  // Three digits of a standard error are all that can be trusted.
  const double scale = has_error ? 10 * learned.standard_error : std::abs(learned.value);
  const auto text = [&](double x) { return is_probability ? readable_probability(x) : readable(x, scale); };
  if (!has_error) {
    const bool found = learned.status == LearnedValue::Status::found;
    return {learned.name, text(learned.value), "", found ? "" : status_text(learned.status)};
  }
  const auto [low, high] = confidence_interval(learned, is_probability);
  return {learned.name, text(learned.value), text(learned.standard_error), concat(text(low), " to ", text(high))};
}

/// A heading, and a row for each learned number.
inline std::vector<std::vector<std::string>> learned_rows(const Learned& learned) {
  std::vector<std::vector<std::string>> rows{{"parameter", "estimate", "standard error", "95% interval"}};
  for (const LearnedValue& parameter : learned.parameters) rows.push_back(learned_cells(parameter, false));
  for (const LearnedTable& table : learned.tables) {
    for (const LearnedValue& entry : table.entries) rows.push_back(learned_cells(entry, true));
  }
  return rows;
}

inline std::vector<Fact> facts_of(const Learned& learned) {
  return {{"rows with data", concat(learned.rows)},
          {"free values", concat(learned.free_values)},
          {"log likelihood", readable(learned.log_likelihood, 1)},
          {"AIC", readable(learned.aic, 10)},
          {"BIC", readable(learned.bic, 10)},
          {"error estimate", error_text(learned.error_estimate, learned.converged)}};
}

}  // namespace mogbn::detail
