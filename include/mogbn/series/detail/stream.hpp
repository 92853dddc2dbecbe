#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/series/detail/collapsed_belief.hpp>
#include <mogbn/series/detail/course.hpp>
#include <mogbn/series/detail/sliding_windows.hpp>

namespace mogbn::detail::rows {

/// The filter behind `OnlineFilter`. Three levels of a recursion run side by side, and their gaps are its error. It
/// keeps its first rows, and goes through them again whenever another level or another recursion is needed. After those
/// it keeps to its choice, and a row that this cannot take hands the belief over to sliding windows.
class Stream {
 public:
  Stream(const RowModel& model, const std::vector<std::string>& columns, RowOptions options)
      : options_(std::move(options)), table_(model, columns), sheet_(model, table_, false) {
    static_cast<void>(Work(options_));
    sheet_.set_targets(options_.targets);
  }

  SeriesPosterior add(const std::vector<Cell>& cells) {
    Data& data = data_of(table_);
    data.cells.clear();
    data.weights.clear();
    data.rows = rows_;
    table_.add(cells);
    sheet_.read(data, 0, rows_, row_);
    sheet_.check(row_);
    Work work(options_);
    Course course = windows_            ? by_windows(*windows_, row_, log_evidence_, work)
                    : rows_ < kept_rows ? early_row(work)
                                        : later_row(work);
    if (++rows_ >= kept_rows || windows_) kept_ = {};
    log_evidence_ = course.log_evidence;
    const std::string why = course.error <= options_.tolerance ? ""
                            : work.has_ended()
                                ? work.reason()
                                : "a filter cannot go back over its rows; a lower tolerance starts it finer";
    return std::move(course).result(sheet_, options_.tolerance, why);
  }

 private:
  static constexpr std::size_t kept_rows = 256;
  static constexpr int side_by_side = 3;

  /// Some levels of one scheme, from the finest.
  struct Levels {
    std::size_t maker = 0;
    std::shared_ptr<Scheme> scheme{};
    int finest = 0;
    std::vector<std::unique_ptr<Recursion>> recursions{};
    std::vector<Course> courses{};
  };

  /// Takes a row at each level. Returns their advice.
  Advice advance(Levels& levels, const RowCells& row, bool reads, Work& work) const {
    Advice advice;
    for (std::size_t k = 0; k < levels.recursions.size() && !advice.any(); ++k) {
      Recursion& recursion = *levels.recursions[k];
      Course& course = levels.courses[k];
      course.log_evidence += take_row(recursion, row, work);
      advice.add(recursion.advice);
      recursion.query_error = 0;
      if (reads && !advice.any()) recursion.read(row, course.figures, work);
      course.account(recursion);
    }
    return advice;
  }

  [[nodiscard]] Course answer(const Levels& levels) const {
    const std::vector<Course>& all = levels.courses;
    Course course = all[0];
    const auto gap = [&](std::size_t k) { return k < all.size() ? all[k].gap_to(sheet_, all[k - 1]) : infinity; };
    course.error = std::max(course.is_exact ? 0 : course.settling.error(gap(1), gap(2)), course.query_error);
    return course;
  }

  /// Starts the levels anew, and takes them through the kept rows.
  void replay(Levels& levels, Work& work) const {
    for (bool is_tuned = false; !is_tuned;) {
      levels.recursions.clear();
      for (int level = levels.finest; level >= 0 && level > levels.finest - side_by_side; --level)
        levels.recursions.push_back(levels.scheme->start(sheet_.values(), level, false));
      levels.courses.assign(levels.recursions.size(), {.figures = std::vector<double>(sheet_.width()), .rows = 1});
      Advice advice;
      for (std::size_t r = 0; r < kept_.size() && !advice.any(); ++r)
        advice = advance(levels, kept_[r], r + 1 == kept_.size(), work);
      is_tuned = !advice.any();
      if (!is_tuned) heed(*levels.scheme, advice);
      if (advice.is_coarse()) levels.finest = 0;
    }
  }

  /// Finds levels that agree on the kept rows, from `finest` on.
  Levels settle(std::size_t maker, std::shared_ptr<Scheme> scheme, int finest, Work& work) const {
    Levels levels{maker, std::move(scheme), finest};
    for (;; levels.finest = std::max(levels.finest + 1, side_by_side - 1)) {
      if (levels.finest > finest_level) throw Unsuited("finer grids and mixtures do not settle");
      replay(levels, work);
      if (answer(levels).error <= work.tolerance()) return levels;
    }
  }

  Course early_row(Work& work) {
    kept_.push_back(row_);
    try {
      return settled_row(work);
    } catch (...) {
      kept_.pop_back();
      levels_.recursions.clear();
      throw;
    }
  }

  Course settled_row(Work& work) {
    constexpr double share = 0.5;  // Of the budget, for each recursion.
    const std::vector<SchemeMaker> makers = schemes_for(sheet_, sheet_.values(), kept_[0]);
    for (std::size_t maker = levels_.maker; maker < makers.size(); ++maker) {
      try {
        work.allow(share);
        const bool is_running = maker == levels_.maker && !levels_.recursions.empty();
        if (!is_running || advance(levels_, row_, true, work).any() || answer(levels_).error > work.tolerance())
          levels_ = settle(maker, is_running ? levels_.scheme : makers[maker](work), 0, work);
        if (kept_.size() == kept_rows && !levels_.scheme->stays_exact()) provide_for_later_rows(work);
        Course course = answer(levels_);
        const bool is_checked = kept_.size() == checked_rows && !course.is_exact;
        if (!is_checked ||
            check_against_query(sheet_, sheet_.values(), kept_, course.figures, course.log_evidence, work) == 0)
          return course;
      } catch (const Unsuited&) {
        levels_.recursions.clear();
      }
    }
    SlidingWindows windows(sheet_, SlidingWindows::usual_length);
    Course course;
    if (kept_.size() > 2 * SlidingWindows::usual_length) {
      kept_.pop_back();
      work.allow(share);
      replay(levels_, work);
      kept_.push_back(row_);
      return hand_over(work);
    }
    for (const RowCells& row : kept_) course = by_windows(windows, row, course.log_evidence, work);
    windows_ = std::move(windows);
    return course;
  }

  /// They may be harder than all the kept ones, and the first row that is not exact may be among them.
  void provide_for_later_rows(Work& work) {
    levels_.scheme->expect_many_rows();
    try {
      levels_ = settle(levels_.maker, levels_.scheme, std::clamp(levels_.finest + 1, side_by_side, finest_level), work);
    } catch (const Unsuited&) {
      work.allow(infinity);  // The present levels go on, and their gaps will tell when they no longer do.
    }
  }

  Course later_row(Work& work) {
    for (std::size_t k = 0; k < levels_.recursions.size(); ++k) {
      Recursion& recursion = *levels_.recursions[k];
      Course& course = levels_.courses[k];
      bool has_taken = false;
      try {
        recursion.advice = {};
        const double log = take_row(recursion, row_, work);
        if (log == -infinity) throw Unsuited("no point of the grid agrees with the row");
        has_taken = true;
        course.log_evidence += log;
        recursion.query_error = 0;
        recursion.read(row_, course.figures, work);
        course.account(recursion);
      } catch (const LimitError&) {
        if (k == 0 && !has_taken) return hand_over(work);
        std::ranges::fill(course.figures, not_a_number);
        course.query_error = infinity;
      }
    }
    return answer(levels_);
  }

  Course hand_over(Work& work) {
    const Recursion& finest = *levels_.recursions[0];
    const Belief whole = finest.belief();
    const Belief belief = collapsed(sheet_, whole);
    const bool is_whole = finest.is_exact && belief.parts.size() == whole.parts.size();
    SlidingWindows windows(sheet_, SlidingWindows::usual_length, belief, is_whole ? 0 : 1);
    Course course = by_windows(windows, row_, log_evidence_, work);
    windows_ = std::move(windows);
    levels_.recursions.clear();
    return course;
  }

  Course by_windows(SlidingWindows& windows, const RowCells& row, double log_evidence, Work& work) const {
    std::vector<double> figures(sheet_.width());
    Window::Result step = windows.step(row, figures, work);
    return {std::move(figures), 1, log_evidence + step.log_evidence, step.error, step.method, std::move(step.warnings)};
  }

  RowOptions options_;
  DataTable table_;  // It checks each row, and holds only that one.
  Sheet sheet_;
  RowCells row_;
  std::size_t rows_ = 0;
  double log_evidence_ = 0;
  std::vector<RowCells> kept_;
  Levels levels_;
  std::optional<SlidingWindows> windows_;
};

}  // namespace mogbn::detail::rows
