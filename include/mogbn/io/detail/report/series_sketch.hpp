#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/io/detail/report/chart.hpp>
#include <mogbn/io/table_contents.hpp>
#include <mogbn/series/series_posterior.hpp>

namespace mogbn::detail {

/// As much of a series as a plot can show, in constant memory: runs of rows, which double in length as rows come.
class SeriesSketch {
 public:
  /// One target over a run.
  struct Track {
    /// Of the mean, or of each state's probability.
    std::vector<double> sums{};
    /// Of all the rows' bands.
    double low = infinity;
    double high = -infinity;
  };

  struct Run {
    std::size_t rows = 0;
    /// Of the first row.
    std::string label{};
    std::vector<Track> tracks{};
    /// Each column's first cell that is not empty.
    std::vector<rows::Datum> cells{};
  };

  SeriesSketch(std::vector<std::string> columns, const std::vector<std::string>& label_columns)
      : columns_(std::move(columns)), label_name_(label_columns.empty() ? "" : label_columns.front()) {}

  /// Appends a row of the series, with its cells and labels.
  void add(const SeriesPosterior& series, std::size_t row, std::span<const rows::Datum> cells,
           std::span<const std::string> labels) {
    Run one{.rows = 1, .label = labels.empty() ? "" : labels.front(), .cells = {cells.begin(), cells.end()}};
    for (const SeriesTarget& target : series.targets()) {
      auto [mean, sd, probabilities] = series.at(row, target.name);
      if (target.states.empty()) probabilities = {mean};
      one.tracks.push_back({std::move(probabilities), mean - band_sds * sd, mean + band_sds * sd});
    }
    if (!runs_.empty() && runs_.back().rows < length_) {
      extend(runs_.back(), one);
      return;
    }
    if (runs_.size() == most_runs) halve();
    runs_.push_back(std::move(one));
  }

  [[nodiscard]] const std::vector<std::string>& columns() const { return columns_; }
  [[nodiscard]] const std::string& label_name() const { return label_name_; }
  [[nodiscard]] const std::vector<Run>& runs() const { return runs_; }
  /// The rows of each run but the last.
  [[nodiscard]] std::size_t length() const { return length_; }

 private:
  static constexpr std::size_t most_runs = 1200;  // One for each pixel of a plot.

  static void extend(Run& run, const Run& next) {
    run.rows += next.rows;
    for (std::size_t k = 0; k < run.tracks.size(); ++k) {
      Track& track = run.tracks[k];
      for (std::size_t s = 0; s < track.sums.size(); ++s) track.sums[s] += next.tracks[k].sums[s];
      track.low = std::min(track.low, next.tracks[k].low);
      track.high = std::max(track.high, next.tracks[k].high);
    }
    for (std::size_t c = 0; c < run.cells.size(); ++c) {
      if (run.cells[c].is_empty()) run.cells[c] = next.cells[c];
    }
  }

  void halve() {
    std::vector<Run> longer;
    for (std::size_t i = 0; i < runs_.size(); i += 2) extend(longer.emplace_back(std::move(runs_[i])), runs_[i + 1]);
    runs_ = std::move(longer);
    length_ *= 2;
  }

  std::vector<std::string> columns_;
  std::string label_name_;
  std::vector<Run> runs_;
  std::size_t length_ = 1;
};

inline SeriesSketch sketch_of(const TableFile& file, const SeriesPosterior& series) {
  const std::size_t width = file.label_columns.size();
  if (series.rows() > file.table.rows())
    throw Error(concat("the series has ", series.rows(), " rows, but the table has only ", file.table.rows()));
  if (file.labels.size() < width * series.rows())
    throw Error(concat("the table has ", file.labels.size(), " labels, but needs ", width, " for each row"));
  SeriesSketch sketch(file.table.columns(), file.label_columns);
  for (std::size_t row = 0; row < series.rows(); ++row)
    sketch.add(series, row, data_of(file.table).row(row), std::span(file.labels).subspan(row * width, width));
  return sketch;
}

}  // namespace mogbn::detail
