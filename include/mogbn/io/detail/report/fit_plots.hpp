#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/io/detail/report/chart.hpp>
#include <mogbn/io/detail/report/predictions.hpp>

namespace mogbn::detail {

/// The cards that hold one column of a table against a fitted model.
class FitPlots {
 public:
  /// All must outlive it.
  FitPlots(const Predictions& predictions, const DataTable& table, std::size_t column)
      : predictions_(&predictions), table_(&table), column_(column) {}

  [[nodiscard]] std::string html() const {
    const std::vector<std::size_t> covariates = predictions_->covariates(column_);
    const bool alone = !predictions_->rows_are_linked();
    const bool has_curve = alone && covariates.size() == 1 && states(covariates.front()).empty();
    if (!states(column_).empty()) {
      return card("shares", [&] { return shares(); }) +
             (has_curve ? card("curves", [&] { return share_curves(covariates.front()); }) : "");
    }
    std::string text;
    if (alone && covariates.empty()) text += card("histogram", [&] { return histogram(); });
    if (has_curve) text += card("curve", [&] { return curve(covariates.front()); });
    if (predictions_->has_clues(column_)) text += card("plot of predictions", [&] { return against_predictions(); });
    return text;
  }

 private:
  using Kind = rows::Datum::Kind;

  /// A legend, and what it explains.
  using Plot = std::pair<std::string, std::string>;

  static constexpr Chart::Size size{340, 220};
  static constexpr std::size_t most_dots = 1000;   // More only blacken a plot.
  static constexpr std::size_t curve_points = 60;  // Some six pixels apart.

  [[nodiscard]] const std::string& name() const { return table_->columns()[column_]; }
  [[nodiscard]] const std::vector<std::string>& states(std::size_t column) const {
    return data_of(*table_).states[column];
  }
  [[nodiscard]] const rows::Datum& cell(std::size_t row, std::size_t column) const {
    return data_of(*table_).row(row)[column];
  }

  template <class Draw>
  [[nodiscard]] std::string card(const char* what, const Draw& draw) const {
    try {
      const Plot plot = draw();
      return html_card(name(), plot.first, plot.second);
    } catch (const Error& problem) {
      return html_card(name(), {}, html_note(concat("No ", what, ": ", problem.what(), '.')));
    }
  }

  static std::vector<PlacedCell> thinned(const std::vector<PlacedCell>& cells) {
    std::vector<PlacedCell> some;
    for (std::size_t i = 0; i < cells.size(); i += 1 + (cells.size() - 1) / most_dots) some.push_back(cells[i]);
    return some;
  }

  static std::string count_note(std::size_t drawn, std::size_t all) {
    return drawn == all ? "" : html_note(concat(drawn, " of ", all, " rows are drawn."));
  }

  [[nodiscard]] Plot against_predictions() const {
    std::vector<PlacedCell> cells;
    std::size_t values = 0;
    std::size_t inside = 0;
    for (const auto& [row, estimate] : predictions_->held_out(column_)) {
      const rows::Datum& seen = cell(row, column_);
      if (!std::isfinite(estimate.mean)) continue;
      cells.push_back({estimate.mean, seen});
      values += seen.fixes() ? 1 : 0;
      inside += seen.fixes() && std::abs(seen.value - estimate.mean) <= band_sds * estimate.sd ? 1 : 0;
    }
    if (cells.empty()) throw Error("no cell has a finite prediction");
    const std::size_t all = cells.size();
    cells = thinned(cells);
    Extent range;
    for (const PlacedCell& placed : cells) {
      range.add(placed.x);
      range.add(placed.cell);
    }
    range = range.padded();
    Chart chart(size, range, range);
    chart.line({{range.low, range.low}, {range.high, range.high}});
    const std::string keys = chart.data(cells);
    return {keys + html_key("mean", "equal"),
            concat(chart.svg("predicted mean", name()),
                   values == 0
                       ? ""
                       : html_note(concat(inside, " of ", values, " values lie within two sds of their prediction.")),
                   count_note(cells.size(), all))};
  }

  /// The column's filled cells, each at its covariate's value.
  [[nodiscard]] std::vector<PlacedCell> cells_along(std::size_t covariate) const {
    std::vector<PlacedCell> cells;
    for (std::size_t row = 0; row < table_->rows(); ++row) {
      if (cell(row, covariate).fixes() && !cell(row, column_).is_empty())
        cells.push_back({cell(row, covariate).value, cell(row, column_)});
    }
    if (cells.empty()) throw Error(concat("no row gives both it and a value of '", table_->columns()[covariate], "'"));
    return cells;
  }

  /// Even steps over the covariate's range. They are whole if its values are, since it may be a count.
  static std::vector<double> grid_over(const std::vector<PlacedCell>& cells) {
    Extent range;
    for (const PlacedCell& placed : cells) range.add(placed.x);
    const bool whole =
        std::ranges::all_of(cells, [](const PlacedCell& placed) { return placed.x == std::floor(placed.x); });
    std::vector<double> grid;
    for (std::size_t i = 0; i < curve_points; ++i) {
      const double x = std::lerp(range.low, range.high, static_cast<double>(i) / (curve_points - 1));
      grid.push_back(whole ? std::round(x) : x);
    }
    grid.erase(std::unique(grid.begin(), grid.end()), grid.end());
    return grid;
  }

  [[nodiscard]] Plot curve(std::size_t covariate) const {
    const std::vector<PlacedCell> all = cells_along(covariate);
    const std::vector<PlacedCell> cells = thinned(all);
    const std::vector<double> grid = grid_over(all);
    std::vector<BandPoint> fitted;
    Extent heights;
    for (const RowEstimate& estimate : predictions_->along(column_, covariate, grid)) {
      const double reach = band_sds * estimate.sd;
      fitted.push_back({grid[fitted.size()], estimate.mean, estimate.mean - reach, estimate.mean + reach});
      for (const double y : {estimate.mean, estimate.mean - reach, estimate.mean + reach}) heights.add(y);
    }
    for (const PlacedCell& placed : cells) heights.add(placed.cell);
    Chart chart(size, Extent{grid.front(), grid.back()}.padded(), heights.padded());
    chart.band(fitted);
    chart.line(fitted);
    const std::string keys = chart.data(cells);
    return {keys + html_key("mean", "mean") + html_key("band", "two sds"),
            chart.svg(table_->columns()[covariate], name()) + count_note(cells.size(), all.size())};
  }

  /// Each state's probability along the covariate, and its share in groups of rows with like values.
  [[nodiscard]] Plot share_curves(std::size_t covariate) const {
    constexpr std::size_t most_groups = 10;  // Deciles, as is usual.
    std::vector<PlacedCell> cells = cells_along(covariate);
    const std::vector<double> grid = grid_over(cells);
    std::erase_if(cells, [](const PlacedCell& placed) { return !placed.cell.fixes(); });
    std::ranges::sort(cells, {}, &PlacedCell::x);
    const std::vector<RowEstimate> estimates = predictions_->along(column_, covariate, grid);
    Chart chart(size, Extent{grid.front(), grid.back()}.padded(), Extent{0, 1}.padded());
    for (std::size_t s = 0; s < states(column_).size(); ++s) {
      std::vector<BandPoint> fitted;
      fitted.reserve(estimates.size());
      for (std::size_t i = 0; i < estimates.size(); ++i) fitted.push_back({grid[i], estimates[i].probabilities[s]});
      std::vector<PlacedCell> groups;
      for (std::size_t i = 0; i < cells.size();) {
        double count = 0;
        double sum = 0;
        double hits = 0;
        const double last = cells[std::min(i + (cells.size() - 1) / most_groups, cells.size() - 1)].x;
        for (; i < cells.size() && cells[i].x <= last; ++i) {
          count += 1;
          sum += cells[i].x;
          hits += cells[i].cell.value == static_cast<double>(s) ? 1 : 0;
        }
        groups.push_back({sum / count, rows::Datum::of_value(hits / count)});
      }
      chart.line(fitted, "mean " + state_class(s));
      chart.data(groups, {}, state_class(s));
    }
    return {state_keys(states(column_)), chart.svg(table_->columns()[covariate], "probability") +
                                             html_note("The dots are the shares in groups of rows.")};
  }

  [[nodiscard]] Plot shares() const {
    const std::vector<std::string>& names = states(column_);
    std::vector<double> observed(names.size());
    std::vector<double> expected(names.size());
    double count = 0;
    for (const auto& [row, estimate] : predictions_->held_out(column_)) {
      if (!cell(row, column_).fixes()) continue;
      count += 1;
      observed[static_cast<std::size_t>(cell(row, column_).value)] += 1;
      for (std::size_t s = 0; s < names.size(); ++s) expected[s] += estimate.probabilities[s];
    }
    if (count == 0) throw Error("no cell names one state");
    std::string text = "<table><thead><tr><th colspan='2'></th><th>observed</th><th>expected</th></tr></thead>";
    for (std::size_t s = 0; s < names.size(); ++s) {
      text += concat("<tr><th>", html_text(names[s]),
                     "</th><td class='bars'><div class='prior' style='width:", pixels(100 * observed[s] / count),
                     "%'></div><div style='width:", pixels(100 * expected[s] / count),
                     "%'></div></td><td class='prior'>", readable_probability(observed[s] / count), "</td><td>",
                     readable_probability(expected[s] / count), "</td></tr>");
    }
    return {html_key("prior", "observed") + html_key("mean", "expected"),
            concat(text, "</table>", html_note(concat("Of ", count, " rows.")))};
  }

  /// The values in bins, against the fitted density.
  [[nodiscard]] Plot histogram() const {
    std::vector<double> values;
    Extent range;
    for (std::size_t row = 0; row < table_->rows(); ++row) {
      const rows::Datum& seen = cell(row, column_);
      if (seen.is_empty()) continue;
      if (!seen.fixes()) throw Error("some cells are no exact values, and to leave them out would mislead");
      values.push_back(seen.value);
      range.add(seen.value);
    }
    if (!range.has_width() || !std::isfinite(range.high - range.low)) throw Error("it has no two values that differ");
    constexpr double most_bins = 40;  // Some eight pixels each.
    const auto count = static_cast<double>(values.size());
    const bool whole = std::ranges::all_of(values, [](double x) { return x == std::floor(x); });
    // Twice Rice's rule, since a round step is up to 2.5 times as wide.
    const double step =
        std::max(round_step((range.high - range.low) / std::min(4 * std::cbrt(count), most_bins)), whole ? 1.0 : 0.0);
    const double start = step * std::floor(range.low / step) - (whole ? 0.5 : 0);
    const auto bin_of = [&](double x) { return static_cast<std::size_t>(std::max((x - start) / step, 0.0)); };
    std::vector<double> bins(bin_of(range.high) + 1);
    for (const double x : values) bins[bin_of(x)] += 1 / (count * step);

    Extent heights{0, 0};
    std::vector<BandPoint> bars;
    for (std::size_t i = 0; i < bins.size(); ++i) {
      for (const std::size_t edge : {i, i + 1})
        bars.push_back({start + step * static_cast<double>(edge), 0, 0, bins[i]});
      heights.add(bins[i]);
    }
    // Whole numbers may be counts, which have no density between them.
    const Mixture<> law = predictions_->distribution(column_);
    const Extent across{start, bars.back().x};
    const std::size_t windows = whole ? bins.size() : 2 * curve_points;
    const double window = (across.high - across.low) / static_cast<double>(windows);
    const double highest = 2 * heights.high;  // A pole must not flatten the bars.
    std::vector<BandPoint> fitted;
    for (std::size_t i = 0; i < windows; ++i) {
      const double low = start + window * static_cast<double>(i);
      fitted.push_back({low + window / 2, (law.cdf(low + window) - law.cdf(low)) / window});
      heights.add(std::min(fitted.back().mean, highest));
    }
    Chart chart(size, across, {0, heights.padded().high});
    chart.band(bars, "counts");
    chart.line(fitted);
    return {html_key("prior", "data") + html_key("mean", "fitted"), chart.svg(name(), "density")};
  }

  const Predictions* predictions_;
  const DataTable* table_;
  std::size_t column_;
};

}  // namespace mogbn::detail
