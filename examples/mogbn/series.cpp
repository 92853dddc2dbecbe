// `mogbn series`: for a whole table at once, or row by row as the rows arrive.
#include <algorithm>
#include <cstddef>
#include <filesystem>
#include <fstream>
#include <optional>
#include <span>
#include <string>
#include <system_error>

#include <mogbn/io/detail/atomic_write.hpp>
#include <mogbn/io/detail/report/series_page.hpp>
#include <mogbn/io/row_files.hpp>
#include <mogbn/series/series.hpp>

#include "series_output.hpp"
#include "table_input.hpp"

namespace program {
namespace {

using mogbn::detail::SeriesSummary;

/// Whether a table is too long to hold, or may be, as a pipe's is.
bool is_endless(const std::string& path) {
  constexpr std::size_t most_held_lines = 100'000;  // These and their answers take some tens of megabytes.
  std::error_code unknown;
  if (path == "-" || !std::filesystem::is_regular_file(path, unknown)) return true;
  return mogbn::detail::in_table_file([&] { return path; },
                                      [&] {
                                        std::ifstream file(path, std::ios::binary);
                                        mogbn::detail::TextWindow window(file);
                                        std::size_t lines = 0;
                                        for (; !window.complete() && lines <= most_held_lines;
                                             window.drop(window.text().size())) {
                                          window.widen();
                                          lines += static_cast<std::size_t>(std::ranges::count(window.text(), '\n'));
                                        }
                                        return lines > most_held_lines;
                                      });
}

void write_series_report(const RowCommand& command, mogbn::RowModel model, const SeriesSummary& summary,
                         const mogbn::detail::SeriesSketch& sketch) {
  model.title = title_of(model, command);
  const char* const given = command.filter ? "the rows up to it" : "all rows";
  mogbn::detail::atomic_write(command.report, mogbn::detail::SeriesPage(model, summary, sketch).html(given));
}

void answer_whole(const RowCommand& command, const mogbn::RowModel& model, TableInput& input) {
  const mogbn::TableFile& file = input.file();
  const mogbn::SeriesPosterior series = with_row_status(
      command.options, command.filter ? "filtering" : "smoothing", [&](const mogbn::RowOptions& options) {
        return command.filter ? mogbn::filter(model, file.table, options) : mogbn::smooth(model, file.table, options);
      });
  SeriesSummary summary;
  summary.add(series);
  input.merge_warnings(summary.warnings);
  SeriesOutput output(command.json);
  output.start(series.targets(), file.label_columns, &summary);
  const std::size_t width = file.label_columns.size();
  for (std::size_t row = 0; row < series.rows(); ++row)
    output.add(series, row, std::span(file.labels).subspan(row * width, width));
  output.finish(summary);
  if (!command.report.empty()) write_series_report(command, model, summary, mogbn::detail::sketch_of(file, series));
}

/// Filters a table in constant memory. What was printed before a fault is closed properly, as not converged.
class RowByRow {
 public:
  /// Both must outlive it.
  RowByRow(const RowCommand& command, const mogbn::RowModel& model)
      : command_(&command),
        model_(&model),
        output_(command.json),
        input_(command, model, [this] { output_.flush(); }) {}

  void run() {
    catch_interruption();
    try {
      filter_rows();
    } catch (const mogbn::Error& problem) {
      if (summary_.rows == 0) throw;
      // Ctrl-C may leave half a row behind, which is no fault of the table.
      if (interrupted == 0) {
        input_.merge_warnings(summary_.warnings);
        summary_.cut_short(problem.what());
        output_.finish(summary_);
        throw;
      }
    }
    if (summary_.rows == 0) throw mogbn::Error("the work was interrupted before the first row");
    if (interrupted != 0) summary_.cut_short("it was interrupted");
    input_.merge_warnings(summary_.warnings);
    output_.finish(summary_);
    if (sketch_) write_series_report(*command_, *model_, summary_, *sketch_);
  }

 private:
  void filter_rows() {
    if (!command_->report.empty()) sketch_.emplace(input_.file().table.columns(), input_.file().label_columns);
    mogbn::RowOptions options = command_->options;
    options.progress = [](const mogbn::RowProgress&) { return interrupted == 0; };
    mogbn::OnlineFilter filter(*model_, input_.file().table.columns(), options);
    StatusLine status(isatty(STDOUT_FILENO) == 0);  // Rows that scroll by are progress enough.
    for (; input_.next() && interrupted == 0; input_.forget()) {
      const mogbn::TableRow& row = input_.row();
      const mogbn::SeriesPosterior step =
          mogbn::detail::in_table_file([&] { return mogbn::detail::concat(input_.name(), ": line ", row.line); },
                                       [&] { return filter.add(row.cells); });
      if (step.rows() == 0) throw mogbn::LimitError("the budget of one row is spent");
      if (summary_.rows == 0) output_.start(step.targets(), input_.file().label_columns, nullptr);
      summary_.add(step);
      output_.add(step, 0, row.labels);
      if (sketch_) sketch_->add(step, 0, mogbn::detail::data_of(input_.file().table).row(0), row.labels);
      status.show([&] { return mogbn::detail::concat("filtering: row ", summary_.rows, "; Ctrl-C ends it"); });
    }
  }

  const RowCommand* command_;
  const mogbn::RowModel* model_;
  SeriesOutput output_;
  TableInput input_;
  SeriesSummary summary_;
  std::optional<mogbn::detail::SeriesSketch> sketch_;
};

}  // namespace

int run_series(const RowCommand& command) {
  const mogbn::RowModel model = mogbn::load_row_model(command.model);
  if (command.filter && is_endless(command.data)) {
    RowByRow(command, model).run();
  } else {
    TableInput input(command, model);
    input.read_all(true);
    answer_whole(command, model, input);
  }
  return 0;
}

}  // namespace program
