#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <vector>

#include <mogbn/series/series_posterior.hpp>
#include <mogbn/solver/budget.hpp>

namespace mogbn::detail {

/// The outcome of a series that may come in parts, as from an `OnlineFilter`, in constant memory.
struct SeriesSummary : SeriesOutcome {
  /// Of each target, in the last row so far.
  std::vector<RowEstimate> last{};

  void add(const SeriesPosterior& part) {
    if (rows == 0) targets = part.targets();
    if (part.rows() > 0) {
      last.clear();
      for (const SeriesTarget& target : targets) last.push_back(part.last(target.name));
    }
    rows += part.rows();
    log_evidence = part.log_evidence();
    const bool is_worst = !(part.error_estimate() <= error_estimate);
    if (is_worst) error_estimate = part.error_estimate();
    converged = converged && part.converged();
    if (part.method() != Method::exact) method = part.method();
    constexpr std::size_t most_warnings = 20;  // Each row may bring a new one, and nobody reads more.
    const auto is_shortfall = [](const std::string& warning) { return warning.starts_with(shortfall_start); };
    for (const std::string& warning : part.warnings()) {
      if (is_shortfall(warning) && !is_worst) continue;  // Only the worst row's is kept.
      if (is_shortfall(warning)) std::erase_if(warnings, is_shortfall);
      if (warnings.size() < most_warnings && std::ranges::count(warnings, warning) == 0) warnings.push_back(warning);
    }
  }

  /// Records why the series ends before its table does.
  void cut_short(const std::string& reason) {
    converged = false;
    warnings.push_back(concat("the series ends after ", rows, " rows: ", reason));
  }
};

}  // namespace mogbn::detail
