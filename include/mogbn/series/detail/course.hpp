#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/query/detail/assembly.hpp>
#include <mogbn/series/detail/schemes.hpp>
#include <mogbn/series/detail/window.hpp>

namespace mogbn::detail::rows {

/// An answer for some rows.
struct Course {
  std::vector<double> figures{};
  std::size_t rows = 0;
  double log_evidence = 0;
  double error = infinity;
  Method method = Method::exact;
  std::vector<std::string> warnings{};
  /// The filter's figures and log evidence at the last of the rows that are checked.
  std::vector<double> early_figures{};
  double early_log_evidence = 0;
  bool is_exact = false;
  Settling settling{};
  double query_error = 0;

  /// Takes note of what a recursion has been through.
  void account(const Recursion& recursion) {
    is_exact = recursion.is_exact;
    settling = recursion.settling;
    query_error = recursion.query_error;
    method = less_rigorous(is_exact ? Method::exact : Method::mixture, recursion.query_method);
  }

  [[nodiscard]] double gap_to(const Sheet& sheet, const Course& finer) const {
    return std::max(figure_gap(sheet, figures, finer.figures), evidence_gap(log_evidence, finer.log_evidence));
  }

  /// `why` says what kept the error above the tolerance, if anything did.
  SeriesPosterior result(const Sheet& sheet, double tolerance, const std::string& why) && {
    SeriesOutcome outcome{{}, rows, log_evidence, error, error <= tolerance, method, std::move(warnings)};
    for (std::size_t j = 0; j < sheet.targets().size(); ++j) {
      const Node& node = sheet.node(sheet.targets()[j]);
      outcome.targets.push_back({node.name, node.states, sheet.slices().is_static(sheet.targets()[j])});
      for (std::size_t i = sheet.start(j) + 1; !node.is_discrete() && i < figures.size(); i += sheet.width())
        figures[i] = std::sqrt(figures[i]);
    }
    if (!outcome.converged) outcome.warnings.push_back(shortfall(error, tolerance, why));
    return {std::move(outcome), std::move(figures)};
  }
};

/// The rows on which a recursion is held against a query. They include a first row and two transitions.
inline constexpr std::size_t checked_rows = 3;

/// The second check: the part of a filter's gap to `infer` on the unrolled rows that the query's own error leaves
/// unexplained. It shows what no level can: a fault that they all share.
inline double check_against_query(const Sheet& sheet, std::span<const double> values, std::span<const RowCells> rows,
                                  std::span<const double> figures, double log_evidence, Work& work) {
  constexpr double looser = 4;
  constexpr double most_seconds = 1;
  constexpr double margin = 2;  // The query's estimate is no bound.
  std::vector<double> others(figures.size());
  Window window(sheet, values);
  for (const RowCells& row : rows) window.add(row, &row == &rows.back() ? std::span(others) : std::span<double>());
  Options options = work.query(std::min(looser * work.tolerance(), 0.5));
  options.max_seconds = std::min(options.max_seconds, most_seconds);
  try {
    const Window::Result result = window.run([&] { return options; });
    const double gap = std::max(figure_gap(sheet, figures, others), evidence_gap(log_evidence, result.log_evidence));
    return result.error <= options.tolerance ? std::max(gap - margin * options.tolerance, 0.0) : 0;
  } catch (const LimitError&) {
    return 0;
  } catch (const UnresolvedEvidence&) {
    return 0;
  }
}

/// The log likelihood of a row. Throws if it has none, and otherwise leaves it to the caller to heed any advice.
inline double take_row(Recursion& recursion, const RowCells& row, Work& work) {
  const double log = recursion.step(row, work);
  if (log > -infinity || recursion.advice.any()) return log;
  if (recursion.proves_zero) refuse_row(row.number);
  throw Unsuited(concat("no point of the grid agrees with row ", row.number + 1));
}

inline void heed(Scheme& scheme, const Advice& advice) {
  if (!scheme.retune(advice)) throw Unsuited("the rows are too sharp, or too far out, for a grid");
}

}  // namespace mogbn::detail::rows
