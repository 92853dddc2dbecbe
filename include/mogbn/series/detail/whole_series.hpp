#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/series/detail/course.hpp>
#include <mogbn/series/detail/sliding_windows.hpp>

namespace mogbn::detail::rows {

/// Smooths or filters a table whose rows are all there: by the first recursion whose levels agree, and otherwise by
/// queries on the unrolled network.
class WholeSeries {
 public:
  static SeriesPosterior run(const RowModel& model, const DataTable& table, const RowOptions& options, bool smooths) {
    if (table.rows() == 0) throw EvidenceError("the table has no rows");
    Work work(options);
    Sheet sheet(model, table, true);
    sheet.set_targets(options.targets);
    sheet.check(data_of(table));
    WholeSeries series(sheet, data_of(table), smooths, work);
    try {
      series.solve();
    } catch (const Stopped&) {
      if (!series.best_ && !smooths && series.present_.rows > 0) series.offer(series.cut_short());
    }
    const std::string why = work.has_ended() ? work.reason() : series.obstacle_;
    if (!series.best_) throw LimitError("the series has no answer: " + why);
    return std::move(*series.best_).result(sheet, options.tolerance, why);
  }

 private:
  WholeSeries(const Sheet& sheet, const Data& data, bool smooths, Work& work)
      : sheet_(sheet), data_(data), smooths_(smooths), work_(work) {
    for (std::size_t r = 0; r < std::min(data.rows, checked_rows); ++r) sheet.read(data, r, r, early_.emplace_back());
  }

  [[nodiscard]] bool is_done() const { return best_ && best_->error <= work_.tolerance(); }

  /// Such rows never forget, so no window can be cut from them.
  [[nodiscard]] bool shares_only_statics() const { return sheet_.slices().lags().empty() && !sheet_.carried().empty(); }

  void offer(Course course) {
    if (!best_ || (course.rows >= best_->rows && course.error <= best_->error)) best_ = std::move(course);
  }

  void solve() {
    // Of the budget, for each recursion. The fewer the rows, the sooner queries on them are the better way.
    constexpr double least_share = 0.1;
    constexpr double most_share = 0.5;
    constexpr double share_per_row = 2e-3;
    const double share = std::min(least_share + share_per_row * static_cast<double>(data_.rows), most_share);
    // Rows that only share static nodes are what the conditioning solver is made for.
    constexpr std::size_t most_pooled_rows = 20000;
    const bool is_pooled = smooths_ && shares_only_statics() && data_.rows <= most_pooled_rows;
    const std::vector<SchemeMaker> makers = schemes_for(sheet_, sheet_.values(), early_[0]);
    for (std::size_t k = 0; k < makers.size() && !is_done(); ++k) {
      try {
        work_.allow(share);
        refine(*makers[k](work_), share);
      } catch (const Unsuited& fault) {
        obstacle_ = fault.what();
      }
      if (k == 0 && is_pooled && !is_done()) by_queries();
    }
    if (!is_pooled && !is_done()) by_queries();
  }

  void refine(Scheme& scheme, double share) {
    constexpr double within_reach = 4;  // Tolerances, from which one more level usually converges. It gets a new share.
    bool is_extended = false;
    std::optional<Course> last;
    double last_gap = infinity;
    for (int level = 0; level <= finest_level && !is_done(); ++level) {
      while (!pass(scheme, level)) present_.rows = 0;
      Course course = std::exchange(present_, {});
      if (course.is_exact) {
        course.error = course.query_error;
        return offer(std::move(course));
      }
      const double gap = last ? last->gap_to(sheet_, course) : infinity;
      course.error = std::max(course.settling.error(gap, std::exchange(last_gap, gap)), course.query_error);
      const double excess = course.error <= work_.tolerance()
                                ? check_against_query(sheet_, sheet_.values(), early_, course.early_figures,
                                                      course.early_log_evidence, work_)
                                : 0;
      course.error += excess > 0 ? excess + work_.tolerance() : 0;
      offer(*(last = std::move(course)));
      if (gap < within_reach * work_.tolerance() && !std::exchange(is_extended, true)) work_.allow(share);
      if (excess > 0) throw Unsuited("a query on the first rows disagrees with the recursion");
      if (last->query_error > work_.tolerance()) throw Unsuited("the query for a row's targets has not converged");
    }
    obstacle_ = "finer grids and mixtures do not settle";
  }

  /// Fills `present_`. False if the scheme has been retuned instead.
  bool pass(Scheme& scheme, int level) {
    constexpr double copies = 3;  // This pass's figures, the last one's and the best.
    work_.check_bytes(copies * sizeof(double) * static_cast<double>(data_.rows * sheet_.width()));
    work_.begin_pass();
    present_ = {.figures = std::vector<double>(data_.rows * sheet_.width()),
                .early_figures = std::vector<double>(sheet_.width())};
    const std::unique_ptr<Recursion> recursion = scheme.start(sheet_.values(), level, smooths_);
    RowCells row;
    for (std::size_t r = 0; r < data_.rows; ++r) {
      sheet_.read(data_, r, r, row);
      const double log = take_row(*recursion, row, work_);
      if (recursion->advice.any()) return heed(scheme, recursion->advice), false;
      if (!smooths_) recursion->read(row, figures_of(present_, r), work_);
      present_.log_evidence += log;
      present_.rows = r + 1;
      present_.account(*recursion);
      work_.count_rows();
      if (r + 1 != early_.size()) continue;
      recursion->read(row, present_.early_figures, work_);
      present_.early_log_evidence = present_.log_evidence;
    }
    if (smooths_) recursion->smooth(data_, present_.figures, work_);
    present_.account(*recursion);
    return !recursion->advice.any() || (heed(scheme, recursion->advice), false);
  }

  [[nodiscard]] std::span<double> figures_of(Course& course, std::size_t r) const {
    return std::span(course.figures).subspan(r * sheet_.width(), sheet_.width());
  }

  Course cut_short() {
    present_.figures.resize(present_.rows * sheet_.width());
    present_.error = infinity;
    present_.warnings.push_back(concat("only the first ", present_.rows, " of ", data_.rows, " rows were filtered"));
    return std::move(present_);
  }

  void by_queries() {
    work_.begin_pass();
    work_.allow(infinity);
    present_ = {.figures = std::vector<double>(data_.rows * sheet_.width()), .error = 0};
    try {
      smooths_ ? query_all_rows() : query_each_row();
      offer(std::exchange(present_, {}));
    } catch (const UnresolvedEvidence&) {
      if (!best_) throw;
    } catch (const Stopped&) {
      throw;
    } catch (const LimitError& fault) {
      obstacle_ = concat(obstacle_, obstacle_.empty() ? "" : "; as one network, ", fault.what());
    }
  }

  void query_all_rows() {
    Window window(sheet_, sheet_.values());
    RowCells row;
    for (std::size_t r = 0; r < data_.rows; ++r) {
      sheet_.read(data_, r, r, row);
      window.add(row, figures_of(present_, r));
    }
    Window::Result result = window.run([&] { return work_.query(work_.tolerance()); });
    present_.rows = data_.rows;
    present_.log_evidence = result.log_evidence;
    present_.error = result.error;
    present_.method = result.method;
    present_.warnings = std::move(result.warnings);
  }

  void query_each_row() {
    constexpr std::size_t most_uncut = 48;  // So few rows cost less as they are than their windows' beliefs would.
    SlidingWindows windows(
        sheet_, data_.rows <= most_uncut || shares_only_statics() ? data_.rows : SlidingWindows::usual_length);
    RowCells row;
    for (std::size_t r = 0; r < data_.rows; ++r) {
      if (r > 0 && work_.has_ended()) throw Stopped(work_.reason());
      sheet_.read(data_, r, r, row);
      Window::Result step = windows.step(row, figures_of(present_, r), work_);
      present_.rows = r + 1;
      present_.log_evidence += step.log_evidence;
      present_.error = std::max(present_.error, step.error);
      present_.method = less_rigorous(present_.method, step.method);
      if (present_.warnings.empty()) present_.warnings = std::move(step.warnings);
      work_.count_rows();
    }
    if (present_.error > work_.tolerance())
      obstacle_ = "the rows before a window still bear on its last row, or a query has not converged";
  }

  const Sheet& sheet_;
  const Data& data_;
  bool smooths_;
  Work& work_;
  std::vector<RowCells> early_;
  Course present_;
  std::optional<Course> best_;
  std::string obstacle_;
};

}  // namespace mogbn::detail::rows
