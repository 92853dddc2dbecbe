#pragma once

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <tuple>
#include <utility>

#include <mogbn/detail/text.hpp>
#include <mogbn/solver/answer.hpp>

namespace mogbn::detail {

/// A probability, or the tail beyond a quantile, may have a relative error of this many tolerances,
inline constexpr double relative_tolerances = 20;
/// down to this size.
inline constexpr double rarest = 1e-8;
/// Below this probability, the bound on the relative error is the tighter one.
inline constexpr double rare = 1 / relative_tolerances;

/// The error that one tolerance stands for in a probability.
inline double unit_of_probability(double p) { return relative_tolerances * std::clamp(p, rarest, rare); }

/// How the warning of an answer that has not converged begins.
inline constexpr std::string_view shortfall_start = "the error estimate ";

inline std::string shortfall(double error, double tolerance, const std::string& why) {
  return concat(shortfall_start, rounded(error), " is above the tolerance ", tolerance, why.empty() ? "" : ": ", why);
}

/// What is asked of a solver, whatever the task. The public `Options` explains each field.
struct SolverOptions {
  double tolerance = 1e-3;
  bool mixtures = true;
  double max_seconds = 30;
  std::size_t max_bytes = std::size_t{768} << 20U;
  std::function<bool(double seconds, double error_estimate)> progress{};
  std::uint64_t seed = 1;
  double smallest_tail = 1e-3;
  std::optional<Route> route{};
  std::size_t threads = 1;

  /// The smallest tail that must be right in relative terms. At `rare`, none need be.
  [[nodiscard]] double tail() const { return mixtures ? std::min(smallest_tail, rare) : rare; }
};

/// What one query may still spend. Choices rest on nominal seconds, which are counted operations priced for a common
/// core, so that equal queries take the same path. The clock only ends a query.
class Budget {
 public:
  /// Seconds, so that a query with no time still gets a first answer.
  static constexpr double always_allowed = 0.05;

  explicit Budget(SolverOptions options) : options_(std::move(options)) {}

  [[nodiscard]] const SolverOptions& options() const { return options_; }
  [[nodiscard]] double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }
  [[nodiscard]] double seconds_left() const { return time_share_ * options_.max_seconds - seconds(); }
  [[nodiscard]] bool has_ended() const { return cancelled_ || too_late_ || seconds_left() <= 0; }

  /// Whether even a piece of work that has begun must be dropped. A short time is given for a first answer.
  [[nodiscard]] bool is_overdue() const {
    constexpr double first_answer = 0.25;  // Seconds.
    return seconds() > std::max(time_share_ * options_.max_seconds, first_answer);
  }

  /// Until this is called, the query stays on its caller's thread.
  void use_threads(std::size_t most) { options_.threads = most; }

  /// For a query of several stages. This one ends when `time_share` of the whole time has passed.
  void begin_stage(double tolerance, bool mixtures, double time_share) {
    options_.tolerance = tolerance;
    options_.mixtures = mixtures;
    time_share_ = time_share;
    too_late_ = false;
  }

  /// Runs `work()` under other options, with at most these nominal seconds. Meanwhile progress shows `error_estimate`.
  template <class Work>
  auto aside(double tolerance, bool mixtures, double seconds, double error_estimate, const Work& work) {
    struct Restore {
      Budget& budget;
      std::tuple<double, bool, double, std::optional<double>> saved = budget.setting();
      ~Restore() { budget.setting() = saved; }  // NOLINT(cppcoreguidelines-special-member-functions): a local guard
    };
    const Restore restore{*this};
    setting() = std::tuple(tolerance, mixtures, std::min(seconds, work_), shown_error_.value_or(error_estimate));
    return work();
  }

  /// Runs `work()` as if this solver had been asked for, or none.
  template <class Work>
  auto with_route(std::optional<Route> forced, const Work& work) {
    struct Restore {
      std::optional<Route>& route;
      std::optional<Route> saved;
      ~Restore() { route = saved; }  // NOLINT(cppcoreguidelines-special-member-functions): a local guard
    };
    const Restore restore{options_.route, std::exchange(options_.route, forced)};
    return work();
  }

  /// The nominal seconds that the present work may take.
  [[nodiscard]] double work() const { return work_; }

  /// Whether one piece of work of these nominal seconds and bytes is within the budget, after `spent` such seconds.
  /// If it `will_finish` the work, what is spent counts for going on, as in a projection.
  [[nodiscard]] bool affords(double seconds, double bytes, double spent = 0, bool will_finish = false) const {
    constexpr double pieces = 3;  // An answer seldom takes just one, and a core may be slower than nominal.
    const double most = std::min(work_ / pieces, work_ - spent);
    return seconds <= std::max(most, always_allowed) && bytes <= static_cast<double>(options_.max_bytes) &&
           !should_yield(will_finish ? seconds - 2 * spent : spent + seconds);
  }

  /// Runs `work()`, which is to give way if it comes to cost much more than a rival solver would. `rival_seconds` is
  /// asked only once that may matter. Returns the nominal seconds that it would have come to, or 0 if it has not had
  /// to.
  template <class Work>
  double with_rival(std::function<double()> rival_seconds, const Work& work) {
    struct Restore {
      Budget& budget;
      ~Restore() { budget.rival_ = nullptr; }  // NOLINT(cppcoreguidelines-special-member-functions): a local guard
    };
    const Restore restore{*this};
    rival_ = std::move(rival_seconds);
    declined_ = 0;
    work();
    return declined_;
  }

  /// Whether work that will come to these nominal seconds in all had better be left to the rival.
  [[nodiscard]] bool should_yield(double seconds) const {
    constexpr double markup = 2;  // The rival's price is a guess too, and it starts from nothing.
    const bool yields = rival_ && seconds > trifling && seconds > markup * rival_();
    if (yields) declined_ = std::max(declined_, seconds);
    return yields;
  }

  /// The same for a mere projection, which is often several times too high at first. So it counts only once the work
  /// has cost as much as the rival's price. What is `spent` need not be paid again, unless the work gives way and the
  /// rival fails, so it counts twice for going on. An error that stalls projects little, so that credit has a limit.
  [[nodiscard]] bool should_yield(double projected, double spent) const {
    constexpr double most_credit = 4;  // Times the cost at which work without a projection gives way.
    return rival_ && projected > trifling && spent > rival_() &&
           should_yield(std::max(projected - 2 * spent, spent / most_credit));
  }

  /// If work of this size would overrun the clock, the whole query ends: no other work takes its place.
  bool has_time_for(double seconds) {
    return !(too_late_ = too_late_ || seconds_left() < -always_allowed || would_overrun(seconds));
  }
  [[nodiscard]] bool would_overrun(double seconds) const {
    return seconds > std::max(seconds_left(), 0.0) + always_allowed;
  }

  /// Reports progress, and says whether to go on.
  bool go_on(double error_estimate) {
    if (!cancelled_ && options_.progress)
      cancelled_ = !options_.progress(seconds(), shown_error_.value_or(error_estimate));
    return !has_ended();
  }

  /// Why work stopped short.
  [[nodiscard]] std::string reason() const {
    if (cancelled_) return "the query was cancelled";
    if (has_ended())
      return concat("the time budget of ", options_.max_seconds, too_late_ ? " s ran short" : " s ended");
    return shortage();
  }
  [[nodiscard]] std::string shortage() const {
    return concat("a finer approximation does not fit the budgets of ", options_.max_seconds, " s and ",
                  options_.max_bytes >> 20U, " MiB");
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr double trifling = 0.01;  // Seconds, below which no rival is worth pricing.

  std::tuple<double&, bool&, double&, std::optional<double>&> setting() {
    return {options_.tolerance, options_.mixtures, work_, shown_error_};
  }

  SolverOptions options_;
  double work_ = options_.max_seconds;
  std::optional<double> shown_error_;
  Clock::time_point start_ = Clock::now();
  double time_share_ = 1;
  std::function<double()> rival_;
  mutable double declined_ = 0;
  bool cancelled_ = false;
  bool too_late_ = false;
};

/// For work that looks at the clock between long steps, and that needs some more steps to finish once it is stopped.
class Pace {
 public:
  explicit Pace(Budget& budget) : budget_(&budget), last_(budget.seconds()) {}

  /// To be called after each step.
  bool has_time() {
    constexpr double steps_to_finish = 3;
    const double now = budget_->seconds();
    longest_ = std::max(longest_, now - std::exchange(last_, now));
    return budget_->has_time_for(steps_to_finish * longest_);
  }

 private:
  Budget* budget_;
  double last_;
  double longest_ = 0;
};

}  // namespace mogbn::detail
