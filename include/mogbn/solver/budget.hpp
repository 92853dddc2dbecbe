#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <string>

#include <mogbn/detail/text.hpp>
#include <mogbn/error.hpp>
#include <mogbn/query/options.hpp>

namespace mogbn::detail {

inline void check_options(const Options& options) {
  if (!(options.tolerance > 0 && options.tolerance < 1)) {
    throw Error(concat("the tolerance is ", options.tolerance, ", but must lie between 0 and 1"));
  }
  if (!(options.max_seconds >= 0))
    throw Error(concat("max_seconds is ", options.max_seconds, ", but must be 0 or more"));
}

/// What one query may still spend.
class Budget {
 public:
  /// `options` must outlive the budget.
  explicit Budget(const Options& options) : options_(options) {}

  [[nodiscard]] const Options& options() const { return options_; }
  [[nodiscard]] double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }
  [[nodiscard]] double seconds_left() const { return options_.max_seconds - seconds(); }
  [[nodiscard]] bool cancelled() const { return cancelled_; }

  /// Whether one piece of work of this size is within the budget. It depends on no clock, so equal queries take the
  /// same path. Small work is always allowed, since it gives a first answer.
  [[nodiscard]] bool affords(double seconds, double bytes) const {
    return seconds <= std::max(options_.max_seconds / 3, 0.05) && bytes <= static_cast<double>(options_.max_bytes);
  }

  /// Reports progress, and says whether to go on.
  bool go_on(double error_estimate) {
    if (!cancelled_ && options_.progress) cancelled_ = !options_.progress({seconds(), error_estimate});
    return !cancelled_ && seconds_left() > 0;
  }

  /// Why work stopped short.
  [[nodiscard]] std::string reason() const {
    if (cancelled_) return "the query was cancelled";
    if (seconds_left() <= 0) return concat("the time budget of ", options_.max_seconds, " s ended");
    return concat("a finer approximation does not fit the budgets of ", options_.max_seconds, " s and ",
                  options_.max_bytes >> 20U, " MiB");
  }

 private:
  using Clock = std::chrono::steady_clock;

  const Options& options_;
  Clock::time_point start_ = Clock::now();
  bool cancelled_ = false;
};

}  // namespace mogbn::detail
