#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <mogbn/detail/text.hpp>
#include <mogbn/error.hpp>
#include <mogbn/query/method.hpp>

namespace mogbn {

/// The posterior of one node in one row: a mean and an sd, or else one probability per state.
struct RowEstimate {
  double mean = 0;
  double sd = 0;
  std::vector<double> probabilities{};
};

/// A node that a series reports.
struct SeriesTarget {
  std::string name;
  /// Empty for a continuous node.
  std::vector<std::string> states{};
  bool is_static = false;
};

namespace detail {

/// What is said of a series as a whole.
struct SeriesOutcome {
  std::vector<SeriesTarget> targets{};
  std::size_t rows = 0;
  double log_evidence = 0;
  double error_estimate = 0;
  bool converged = true;
  Method method = Method::exact;
  std::vector<std::string> warnings{};
};

}  // namespace detail

/// The posteriors of the targets in each row of a series. The other figures are as in `Posterior`.
class SeriesPosterior {
 public:
  /// For the library's own use. `figures` go row after row, and each target has its mean and sd, or its probabilities.
  SeriesPosterior(detail::SeriesOutcome outcome, std::vector<double> figures)
      : outcome_(std::move(outcome)), figures_(std::move(figures)) {
    for (const SeriesTarget& target : outcome_.targets)
      starts_.push_back(starts_.back() + (target.states.empty() ? 2 : target.states.size()));
  }

  [[nodiscard]] const std::vector<SeriesTarget>& targets() const { return outcome_.targets; }
  /// As many as the table has, unless the budget ended a filter early.
  [[nodiscard]] std::size_t rows() const { return outcome_.rows; }

  /// A target in one row. Rows count from 0.
  [[nodiscard]] RowEstimate at(std::size_t row, std::string_view target) const {
    const auto found = std::ranges::find(targets(), target, &SeriesTarget::name);
    if (found == targets().end()) throw Error(detail::concat("'", target, "' is not among the series' targets"));
    if (row >= rows()) throw Error(detail::concat("there is no row ", row, "; the series has ", rows(), ", from 0"));
    const double* const own =
        &figures_[row * starts_.back() + starts_[static_cast<std::size_t>(found - targets().begin())]];
    if (found->states.empty()) return {own[0], own[1]};
    return {.probabilities = {own, own + found->states.size()}};
  }
  /// A target in the last row, which for a static node is its posterior given all rows.
  [[nodiscard]] RowEstimate last(std::string_view target) const { return at(rows() - 1, target); }

  /// Of all rows, given the inputs.
  [[nodiscard]] double log_evidence() const { return outcome_.log_evidence; }
  [[nodiscard]] double error_estimate() const { return outcome_.error_estimate; }
  [[nodiscard]] bool converged() const { return outcome_.converged; }
  [[nodiscard]] Method method() const { return outcome_.method; }
  [[nodiscard]] const std::vector<std::string>& warnings() const { return outcome_.warnings; }

 private:
  detail::SeriesOutcome outcome_;
  std::vector<double> figures_;
  std::vector<std::size_t> starts_{0};
};

}  // namespace mogbn
