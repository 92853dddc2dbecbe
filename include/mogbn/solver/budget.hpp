#pragma once

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <utility>

#include <mogbn/detail/text.hpp>

namespace mogbn::detail {

/// What is asked of a solver, whatever the task. The public `Options` explains each field.
struct SolverOptions {
  double tolerance = 1e-3;
  bool mixtures = true;
  double max_seconds = 30;
  std::size_t max_bytes = std::size_t{768} << 20U;
  std::function<bool(double seconds, double error_estimate)> progress{};
  std::uint64_t seed = 1;
};

/// What one query may still spend. Choices rest on nominal seconds, which are counted operations priced for a common
/// core, so that equal queries take the same path. The clock only ends a query.
class Budget {
 public:
  explicit Budget(SolverOptions options) : options_(std::move(options)) {}

  [[nodiscard]] const SolverOptions& options() const { return options_; }
  [[nodiscard]] double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }
  [[nodiscard]] double seconds_left() const { return time_share_ * options_.max_seconds - seconds(); }
  [[nodiscard]] bool has_ended() const { return cancelled_ || too_late_ || seconds_left() <= 0; }

  /// For a query of several stages. This one ends when `time_share` of the whole time has passed.
  void begin_stage(double tolerance, bool mixtures, double time_share) {
    options_.tolerance = tolerance;
    options_.mixtures = mixtures;
    time_share_ = time_share;
    too_late_ = false;
  }

  /// Whether one piece of work of these nominal seconds and bytes is within the budget, after `spent` such seconds.
  [[nodiscard]] bool affords(double seconds, double bytes, double spent = 0) const {
    constexpr double pieces = 3;  // An answer seldom takes just one, and a core may be slower than nominal.
    const double most = std::min(options_.max_seconds / pieces, options_.max_seconds - spent);
    return seconds <= std::max(most, always_allowed) && bytes <= static_cast<double>(options_.max_bytes);
  }

  /// If work of this size would overrun the clock, the whole query ends: no other work takes its place.
  bool has_time_for(double seconds) { return !(too_late_ = too_late_ || seconds > seconds_left() + always_allowed); }

  /// Reports progress, and says whether to go on.
  bool go_on(double error_estimate) {
    if (!cancelled_ && options_.progress) cancelled_ = !options_.progress(seconds(), error_estimate);
    return !has_ended();
  }

  /// Why work stopped short.
  [[nodiscard]] std::string reason() const {
    if (cancelled_) return "the query was cancelled";
    if (has_ended())
      return concat("the time budget of ", options_.max_seconds, too_late_ ? " s ran short" : " s ended");
    return concat("a finer approximation does not fit the budgets of ", options_.max_seconds, " s and ",
                  options_.max_bytes >> 20U, " MiB");
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr double always_allowed = 0.05;  // Seconds, so that a query with no time still gets a first answer.

  SolverOptions options_;
  Clock::time_point start_ = Clock::now();
  double time_share_ = 1;
  bool cancelled_ = false;
  bool too_late_ = false;
};

}  // namespace mogbn::detail
