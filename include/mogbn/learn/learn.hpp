#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include <mogbn/series/options.hpp>
#include <mogbn/series/row_model.hpp>
#include <mogbn/series/table.hpp>

namespace mogbn {

/// One number that was learned.
struct LearnedValue {
  enum class Status : std::uint8_t {
    found,
    not_identified,  ///< Other values fit the data as well, alone or with other values of other parameters.
    on_bound,        ///< The likelihood is greatest at an end of its domain.
    runs_away        ///< The likelihood has no maximum: it rises on towards an infinite value, or without limit.
  };

  /// A parameter's, or such as "P(Kind=long | Sex=F)".
  std::string name;
  double value = 0;
  /// From the observed information. NaN unless the value was found.
  double standard_error = 0;
  Status status = Status::found;
};

/// A discrete node's learned probabilities, row after row.
struct LearnedTable {
  std::string node;
  std::vector<LearnedValue> entries{};
};

/// The maximum of a likelihood.
struct Learned {
  /// The model with the learned values in place.
  RowModel model{};
  std::vector<LearnedValue> parameters{};
  std::vector<LearnedTable> tables{};
  /// Given the inputs.
  double log_likelihood = 0;
  /// AIC and BIC count the numbers that were free to vary, and the rows that hold any data.
  std::size_t free_values = 0;
  std::size_t rows = 0;
  double aic = 0;
  double bic = 0;
  /// A tenth of the larger of two errors: that of the values, in standard errors, and that of the log likelihood.
  double error_estimate = 0;
  /// Whether a maximum was found, with that estimate within the tolerance. If not, `warnings` says why.
  bool converged = false;
  /// They also name each value whose status is not `found`.
  std::vector<std::string> warnings{};

  /// The parameter that has this name.
  [[nodiscard]] const LearnedValue& operator[](std::string_view name) const {
    for (const LearnedValue& parameter : parameters) {
      if (parameter.name == name) return parameter;
    }
    throw Error(detail::concat("there is no parameter '", name, "'"));
  }
};

/// Climbs from the model's parameters, and from the tables marked `learn`, to a maximum of the table's likelihood.
/// Throws `ImpossibleEvidence` if the start rules a row out, and `LimitError` if no likelihood fits the budgets.
[[nodiscard]] MOGBN_INLINE Learned learn(const RowModel& model, const DataTable& table, const RowOptions& options = {});

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/learn/detail/entry_points.hpp>
#endif
