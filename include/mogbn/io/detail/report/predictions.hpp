#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <vector>

#include <mogbn/query/infer.hpp>
#include <mogbn/series/detail/unrolling.hpp>
#include <mogbn/series/detail/work.hpp>
#include <mogbn/series/series.hpp>

namespace mogbn::detail {

/// What a fitted model expects of a table's cells, for the plots of a report. Each answer may throw an `Error`.
class Predictions {
 public:
  struct Prediction {
    std::size_t row = 0;
    RowEstimate estimate{};
  };

  /// All must outlive it. The time of `options` is for all answers together.
  Predictions(const RowModel& model, const DataTable& table, const RowOptions& options)
      : model_(&model), table_(&table), work_(options), slices_(model) {
    for (const std::string& name : table.columns()) nodes_.push_back(slices_.slice(false).number(name));
    are_linked_ = !slices_.lags().empty();
    for (int node = 0; node < slices_.nodes(); ++node) are_linked_ = are_linked_ || slices_.is_static(node);
    for (const int node : nodes_) {
      std::vector<bool>& marks = ancestors_.emplace_back(at(slices_.size()));
      marks[at(node)] = true;
      slices_.slice(false).mark_ancestors(marks);
    }
  }

  /// Whether one row says something of another.
  [[nodiscard]] bool rows_are_linked() const { return are_linked_; }

  /// The other columns that this one depends on within a row.
  [[nodiscard]] std::vector<std::size_t> covariates(std::size_t column) const {
    std::vector<std::size_t> found;
    for (std::size_t other = 0; other < nodes_.size(); ++other) {
      if (other != column && depends_on(column, other)) found.push_back(other);
    }
    return found;
  }

  /// Whether any cell is left to predict the column from.
  [[nodiscard]] bool has_clues(std::size_t column) const {
    for (std::size_t other = 0; other < nodes_.size(); ++other) {
      if (!depends_on(other, column) && share_a_cause(column, other)) return true;
    }
    return are_linked_;
  }

  /// For a sample of the column's filled cells, each given the rest of its row but for what depends on it. Linked rows
  /// are given their neighbours too.
  [[nodiscard]] std::vector<Prediction> held_out(std::size_t column) const {
    const rows::Data& data = data_of(*table_);
    std::vector<std::size_t> filled;
    for (std::size_t row = 0; row < data.rows && !(are_linked_ && row == most_linked_rows); ++row) {
      if (!data.row(row)[column].is_empty()) filled.push_back(row);
    }
    const std::size_t stride = are_linked_ ? linked_stride : 1 + filled.size() / most_rows;
    std::vector<Prediction> chosen;
    for (std::size_t i = stride / 2; i < filled.size(); i += stride) chosen.push_back({.row = filled[i]});
    if (chosen.empty()) return chosen;

    DataTable sample = blank();
    std::vector<std::size_t> places;
    for (std::size_t row = 0; row < (are_linked_ ? std::min(data.rows, most_linked_rows) : data.rows); ++row) {
      const bool held = places.size() < chosen.size() && chosen[places.size()].row == row;
      if (held) places.push_back(sample.rows());
      if (held || are_linked_)
        append(sample, row, [&](std::size_t other) { return !held || !depends_on(other, column); });
    }
    const SeriesPosterior series = solve(sample, column);
    std::size_t done = 0;
    for (; done < places.size() && places[done] < series.rows(); ++done)
      chosen[done].estimate = series.at(places[done], table_->columns()[column]);
    chosen.resize(done);
    return chosen;
  }

  /// For rows that are not linked: the column given only these values of its one covariate.
  [[nodiscard]] std::vector<RowEstimate> along(std::size_t column, std::size_t covariate,
                                               const std::vector<double>& values) const {
    DataTable grid = blank();
    for (const double x : values) {
      append(grid, 0, [&](std::size_t other) { return slices_.is_input(nodes_[other]); });
      data_of(grid).cells[(grid.rows() - 1) * nodes_.size() + covariate] = rows::Datum::of_value(x);
    }
    const SeriesPosterior series = solve(grid, column);
    std::vector<RowEstimate> estimates;
    estimates.reserve(series.rows());
    for (std::size_t row = 0; row < series.rows(); ++row)
      estimates.push_back(series.at(row, table_->columns()[column]));
    return estimates;
  }

  /// For rows that are not linked: the distribution of a continuous column that has no covariates.
  [[nodiscard]] Mixture<> distribution(std::size_t column) const {
    rows::Unrolling unrolling(slices_, rows::parameter_values(*model_));
    unrolling.add_row(0, [&](int input) {
      return data_of(*table_).row(0)[static_cast<std::size_t>(std::ranges::find(nodes_, input) - nodes_.begin())].value;
    });
    const Network<> network(unrolling.nodes);
    const Continuous target = network.continuous(unrolling.name(nodes_[column], 0));
    const RowOptions own = options_for(column);
    Options query = work_.query(own.tolerance);
    query.targets = {target};
    query.mixtures = true;
    query.max_seconds = own.max_seconds;
    const Posterior<> posterior = infer(network, {}, query);
    if (!posterior.converged()) throw LimitError("the distribution has not converged");
    return posterior[target].mixture();
  }

 private:
  static constexpr std::size_t most_rows = 3000;        // They show a share to within 1%.
  static constexpr std::size_t most_linked_rows = 600;  // They must be in one piece, and cost more.
  static constexpr std::size_t linked_stride = 3;       // A cell that is held out keeps both its neighbours.
  static constexpr double plot_tolerance = 1e-2;        // Of an sd, which is under a pixel.
  static constexpr double worst_error = 0.1;            // More could be seen, and taken for a bad fit.

  [[nodiscard]] bool depends_on(std::size_t column, std::size_t other) const {
    return ancestors_[column][at(nodes_[other])];
  }

  [[nodiscard]] bool share_a_cause(std::size_t column, std::size_t other) const {
    for (int node = 0; node < slices_.nodes(); ++node) {
      if (ancestors_[column][at(node)] && ancestors_[other][at(node)]) return true;
    }
    return false;
  }

  [[nodiscard]] DataTable blank() const {
    DataTable table(*model_, table_->columns());
    data_of(table).weights = data_of(*table_).weights;
    return table;
  }

  /// Appends a row of the table, with only the cells that `keeps`.
  template <class Keeps>
  void append(DataTable& sample, std::size_t row, const Keeps& keeps) const {
    rows::Data& data = data_of(sample);
    for (std::size_t column = 0; column < nodes_.size(); ++column)
      data.cells.push_back(keeps(column) ? data_of(*table_).row(row)[column] : rows::Datum{});
    ++data.rows;
  }

  /// No answer takes more than half of the time that is left, so that one hard column spares the others.
  [[nodiscard]] RowOptions options_for(std::size_t column) const {
    if (!work_.go_on()) throw LimitError(work_.reason());
    RowOptions own = work_.options();
    own.tolerance = std::max(own.tolerance, plot_tolerance);
    own.targets = {table_->columns()[column]};
    own.max_seconds = work_.seconds_left() / 2;
    return own;
  }

  /// A filter's answer is of use even if it ends early.
  [[nodiscard]] SeriesPosterior solve(const DataTable& sample, std::size_t column) const {
    const RowOptions own = options_for(column);
    SeriesPosterior series = are_linked_ ? smooth(*model_, sample, own) : filter(*model_, sample, own);
    if (!series.converged() && !(series.error_estimate() <= worst_error))
      throw LimitError("the predictions have not converged");
    return series;
  }

  const RowModel* model_;
  const DataTable* table_;
  mutable rows::Work work_;
  rows::Slices slices_;
  std::vector<int> nodes_;                    // By column.
  std::vector<std::vector<bool>> ancestors_;  // By column, then by node. A node is among its own.
  bool are_linked_ = false;
};

}  // namespace mogbn::detail
