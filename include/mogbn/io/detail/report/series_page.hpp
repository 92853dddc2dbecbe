#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include <mogbn/io/detail/readable_rows.hpp>
#include <mogbn/io/detail/report/series_sketch.hpp>
#include <mogbn/io/detail/series_summary.hpp>

namespace mogbn::detail {

/// Whether an equation is the node plus noise, so that both lie on one scale.
inline bool is_reading_of(const Expression& equation, const std::string& node) {
  const auto is_node = [&](const Expression& part) {
    return term(part).op == Op::variable && term(part).label->name == node;
  };
  const Term& whole = term(equation);
  if (whole.op == Op::sum) {
    return std::ranges::count_if(whole.args, is_node) == 1 &&
           std::ranges::all_of(whole.args, [&](const Expression& part) { return is_node(part) || term(part).random; });
  }
  if (whole.op != Op::draw || whole.args.empty()) return is_node(equation);
  const Family family = whole.family;
  return is_node(whole.args.front()) &&
         (family == Family::normal || family == Family::truncated_normal || family == Family::laplace ||
          family == Family::cauchy || family == Family::poisson);
}

/// The HTML report of a series.
class SeriesPage {
 public:
  /// All must outlive the page.
  SeriesPage(const RowModel& model, const SeriesSummary& summary, const SeriesSketch& sketch)
      : model_(&model), summary_(&summary), sketch_(&sketch) {}

  /// `given` says which rows each posterior rests on, if that is known.
  [[nodiscard]] std::string html(std::string_view given) const {
    std::vector<Fact> facts{{"rows", concat(summary_->rows)}};
    if (!given.empty()) facts.emplace_back("each row is given", given);
    facts.emplace_back("log evidence", readable(summary_->log_evidence, 0.1L));
    facts.emplace_back("method", to_string(summary_->method));
    facts.emplace_back("error estimate", error_text(summary_->error_estimate, summary_->converged));
    return html_page(
        model_->title.empty() ? "Series" : model_->title,
        concat("<dl>", html_facts(facts), "</dl>\n", html_warnings(summary_->warnings), statics(), strips()),
        chart_style);
  }

 private:
  using Run = SeriesSketch::Run;
  using Kind = rows::Datum::Kind;

  static constexpr double width = 1200;
  static constexpr double band_height = 190;
  static constexpr double share_height = 110;
  static constexpr double state_height = 24;

  [[nodiscard]] std::string statics() const {
    std::vector<std::vector<std::string>> moments{{"node", "mean", "sd"}};
    std::vector<std::vector<std::string>> states{{"node", "state", "probability"}};
    for (std::size_t k = 0; k < summary_->last.size(); ++k) {
      const SeriesTarget& target = summary_->targets[k];
      const auto& [mean, sd, probabilities] = summary_->last[k];
      if (!target.is_static) continue;
      if (target.states.empty()) moments.push_back({target.name, readable(mean, sd), readable(sd, sd)});
      for (std::size_t s = 0; s < target.states.size(); ++s)
        states.push_back({s == 0 ? target.name : "", target.states[s], readable_probability(probabilities[s])});
    }
    const std::string tables =
        (moments.size() > 1 ? html_estimates(moments) : "") + (states.size() > 1 ? html_estimates(states) : "");
    if (tables.empty()) return {};
    return concat("<h2>Static nodes<small>given all rows</small></h2>\n<div class='cards'>", tables, "</div>\n");
  }

  /// A strip for each target that changes from row to row, and then for each column that none of them shows.
  [[nodiscard]] std::string strips() const {
    if (sketch_->runs().empty()) return {};
    std::string text;
    std::vector<bool> shown(sketch_->columns().size());
    for (std::size_t k = 0; k < summary_->targets.size(); ++k) {
      const SeriesTarget& target = summary_->targets[k];
      if (target.is_static && !changes(k)) continue;
      const std::vector<std::size_t> columns = columns_for(target);
      for (const std::size_t column : columns) shown[column] = true;
      text += target.states.empty() ? band_strip(k, columns) : share_strip(k);
    }
    for (std::size_t column = 0; column < shown.size(); ++column) text += shown[column] ? "" : data_strip(column);
    const std::string thinning =
        sketch_->length() == 1 ? ""
                               : concat("Each point stands for ", sketch_->length(),
                                        " rows: their average, the reach of all their bands, and their first cell.");
    return concat("<h2>Through the rows<small>", thinning, "</small></h2>\n<div class='cards strips'>\n", text,
                  "</div>\n");
  }

  /// A filter learns a static node row by row.
  [[nodiscard]] bool changes(std::size_t target) const {
    const auto level = [&](const Run& run) { return run.tracks[target].sums.front() / static_cast<double>(run.rows); };
    Extent levels;
    for (const Run& run : sketch_->runs()) levels.add(level(run));
    return levels.has_width();
  }

  /// The target's own column, and that of the first child which reads it.
  [[nodiscard]] std::vector<std::size_t> columns_for(const SeriesTarget& target) const {
    std::vector<std::size_t> columns;
    bool is_read = false;
    for (std::size_t column = 0; column < sketch_->columns().size(); ++column) {
      const Node& node = model_->node(sketch_->columns()[column]).definition;
      const auto reads = [&](const Expression& equation) { return is_reading_of(equation, target.name); };
      const bool is_reader = !is_read && !node.is_discrete() && std::ranges::any_of(node.expressions, reads);
      if ((!is_reader && node.name != target.name) || cells_of(column).empty()) continue;
      columns.push_back(column);
      is_read = is_read || is_reader;
    }
    return columns;
  }

  /// The middle of a run. Rows count from 1, and each is one wide.
  [[nodiscard]] double middle(std::size_t run) const {
    return static_cast<double>(run * sketch_->length()) + static_cast<double>(sketch_->runs()[run].rows + 1) / 2;
  }
  [[nodiscard]] Extent all_rows() const { return {0.5, static_cast<double>(summary_->rows) + 0.5}; }

  /// A run as a step from `low` to `high`.
  void add_step(std::vector<BandPoint>& curve, std::size_t run, double low, double high) const {
    const double half = static_cast<double>(sketch_->runs()[run].rows) / 2;
    const bool goes_on = !curve.empty() && curve.back().low == low && curve.back().high == high;
    if (goes_on) curve.pop_back();
    if (!goes_on) curve.push_back({middle(run) - half, low, low, high});
    curve.push_back({middle(run) + half, low, low, high});
  }

  [[nodiscard]] std::string drawn(const Chart& chart, std::string_view upward_name) const {
    constexpr std::size_t most_ticks = 12;     // With `longest_label`, they do not touch.
    constexpr std::size_t longest_label = 16;  // A date and a time of day.
    const std::vector<Run>& runs = sketch_->runs();
    if (runs.front().label.empty()) return chart.svg("row", upward_name, Chart::round_ticks(all_rows(), most_ticks, 1));
    Chart::Ticks ticks;
    const auto stride =
        static_cast<std::size_t>(std::max(round_step(static_cast<double>(runs.size()) / most_ticks), 1.0));
    for (std::size_t i = 0; i < runs.size(); i += stride)
      ticks.emplace_back(static_cast<double>(i * sketch_->length() + 1), shortened(runs[i].label, longest_label));
    return chart.svg(sketch_->label_name(), upward_name, ticks);
  }

  [[nodiscard]] std::vector<PlacedCell> cells_of(std::size_t column) const {
    std::vector<PlacedCell> cells;
    for (std::size_t i = 0; i < sketch_->runs().size(); ++i) {
      if (const rows::Datum& cell = sketch_->runs()[i].cells[column]; !cell.is_empty())
        cells.push_back({middle(i), cell});
    }
    return cells;
  }

  [[nodiscard]] std::string band_strip(std::size_t target, const std::vector<std::size_t>& columns) const {
    std::vector<BandPoint> curve;
    std::vector<double> widths;
    for (std::size_t i = 0; i < sketch_->runs().size(); ++i) {
      const Run& run = sketch_->runs()[i];
      const auto& [sums, low, high] = run.tracks[target];
      curve.push_back({middle(i), sums.front() / static_cast<double>(run.rows), low, high});
      if (high > low) widths.push_back(high - low);
    }
    if (curve.size() == 1) {
      curve.push_back(curve.front());
      curve.front().x = all_rows().low;
      curve.back().x = all_rows().high;
    }
    // The band of a vague start is cut off, or it would flatten all the rest.
    constexpr double most_medians = 6;
    std::ranges::sort(widths);
    const double reach = widths.empty() ? 0 : most_medians * widths[widths.size() / 2];
    Extent heights;
    bool is_vague = true;
    for (const auto& [x, mean, low, high] : curve) {
      is_vague = is_vague && high - low > reach;
      if (is_vague) continue;
      for (const double y : {mean, low, high}) heights.add(y);
    }
    for (const std::size_t column : columns) {
      for (const PlacedCell& placed : cells_of(column)) heights.add(placed.cell);
    }
    Chart chart({width, band_height}, all_rows(), heights.padded());
    chart.band(curve);
    chart.line(curve);
    std::string keys = html_key("mean", "mean") + html_key("band", "two sds");
    for (const std::size_t column : columns)
      keys += chart.data(cells_of(column), sketch_->columns()[column], column == columns.front() ? "" : "s1");
    const std::string& name = summary_->targets[target].name;
    return html_card(name, keys, drawn(chart, name));
  }

  /// The states' probabilities, one on another. `share(run, state)` gives each.
  template <class Share>
  [[nodiscard]] Chart stacked(std::size_t states, double height, const Share& share) const {
    Chart chart({width, height}, all_rows(), {0, 1});
    std::vector<double> below(sketch_->runs().size());
    for (std::size_t s = 0; s < states; ++s) {
      std::vector<BandPoint> curve;
      for (std::size_t i = 0; i < below.size(); ++i) {
        const double low = below[i];
        below[i] += share(sketch_->runs()[i], s);
        add_step(curve, i, low, below[i]);
      }
      chart.band(curve, "share " + state_class(s));
    }
    return chart;
  }

  [[nodiscard]] std::string share_strip(std::size_t target) const {
    const SeriesTarget& node = summary_->targets[target];
    const Chart chart = stacked(node.states.size(), share_height, [&](const Run& run, std::size_t state) {
      return run.tracks[target].sums[state] / static_cast<double>(run.rows);
    });
    return html_card(node.name, state_keys(node.states), drawn(chart, "probability"));
  }

  [[nodiscard]] std::string data_strip(std::size_t column) const {
    const Node& node = model_->node(sketch_->columns()[column]).definition;
    const std::vector<PlacedCell> cells = cells_of(column);
    if (cells.empty()) return {};
    if (node.is_discrete()) {
      const Chart chart = stacked(node.states.size(), state_height, [&](const Run& run, std::size_t state) {
        const rows::Datum& cell = run.cells[column];
        return cell.kind == Kind::state && cell.value == static_cast<double>(state) ? 1.0 : 0.0;
      });
      return html_card(node.name, "data" + state_keys(node.states), drawn(chart, {}));
    }
    Extent heights;
    for (const PlacedCell& placed : cells) heights.add(placed.cell);
    Chart chart({width, share_height}, all_rows(), heights.padded());
    const std::string keys = chart.data(cells);
    return html_card(node.name, keys, drawn(chart, node.name));
  }

  const RowModel* model_;
  const SeriesSummary* summary_;
  const SeriesSketch* sketch_;
};

}  // namespace mogbn::detail
