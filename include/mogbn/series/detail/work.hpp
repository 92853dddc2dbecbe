#pragma once

#include <algorithm>
#include <cstddef>
#include <string>

#include <mogbn/error.hpp>
#include <mogbn/query/detail/question.hpp>
#include <mogbn/series/options.hpp>

namespace mogbn::detail::rows {

/// One way through the rows cannot take this model or this row. Another may.
struct Unsuited : LimitError {
  using LimitError::LimitError;
};

/// The time has passed, or the user has cancelled.
struct Stopped : LimitError {
  using LimitError::LimitError;
};

/// What the work on a table may still spend. As in a query, choices rest on counted work, and the clock only ends it.
class Work {
 public:
  /// The options must outlive it.
  explicit Work(const RowOptions& options) : options_(&options), budget_(budget_of(own_options(options))) {}

  [[nodiscard]] const RowOptions& options() const { return *options_; }
  [[nodiscard]] double tolerance() const { return options_->tolerance; }
  [[nodiscard]] bool has_ended() const { return cancelled_ || budget_.has_ended(); }
  [[nodiscard]] double seconds_left() const { return cancelled_ ? 0 : std::max(budget_.seconds_left(), 0.0); }
  [[nodiscard]] std::string reason() const { return cancelled_ ? "the work was cancelled" : budget_.reason(); }

  /// Reports progress, and says whether to go on.
  bool go_on() {
    progress_.seconds = budget_.seconds();
    if (!cancelled_ && options_->progress) cancelled_ = !options_->progress(progress_);
    return !has_ended();
  }

  void begin_pass() {
    ++progress_.passes;
    progress_.rows = 0;
  }
  void count_rows(std::size_t rows = 1) { progress_.rows += rows; }

  /// Counts nominal seconds. Throws `Stopped` at the end of the budget, and `Unsuited` past the allowance.
  void spend(double seconds) {
    constexpr double between_looks = 2e-3;  // The clock and the callback then cost next to nothing.
    spent_ += seconds;
    if (spent_ < next_look_) return;
    next_look_ = spent_ + between_looks;
    if (spent_ > limit_) throw Unsuited(budget_.shortage());
    // Even with no time, a little work is done, which may give a first answer.
    if (!go_on() && (cancelled_ || budget_.is_overdue())) throw Stopped(reason());
  }
  [[nodiscard]] double spent() const { return spent_; }
  /// The work from now on may take this share of the whole budget, which leaves time for another way.
  void allow(double share) { allow_seconds(share == infinity ? share : share * options_->max_seconds); }
  void allow_seconds(double seconds) { limit_ = spent_ + std::max(seconds, least_allowance); }

  void check_bytes(double bytes) const {
    if (bytes > static_cast<double>(options_->max_bytes)) throw Unsuited(budget_.shortage());
  }

  /// For a query on the way, which may take what time is left.
  Options query(double tolerance) {
    return {.tolerance = tolerance,
            .mixtures = false,
            .max_seconds = seconds_left(),
            .max_bytes = options_->max_bytes,
            .progress = [this](const Progress&) { return go_on(); },
            .seed = options_->seed,
            .threads = options_->threads};
  }

 private:
  static constexpr double least_allowance = 0.25;

  static Options own_options(const RowOptions& options) {
    return {.tolerance = options.tolerance, .max_seconds = options.max_seconds, .max_bytes = options.max_bytes};
  }

  const RowOptions* options_;
  Budget budget_;
  RowProgress progress_;
  double spent_ = 0;
  double next_look_ = 0;
  double limit_ = infinity;
  bool cancelled_ = false;
};

}  // namespace mogbn::detail::rows
