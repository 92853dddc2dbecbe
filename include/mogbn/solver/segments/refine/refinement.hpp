#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include <mogbn/solver/segments/refine/estimate.hpp>
#include <mogbn/solver/segments/refine/level.hpp>
#include <mogbn/solver/segments/refine/search.hpp>
#include <mogbn/solver/segments/refine/stopping_rule.hpp>

namespace mogbn::detail::segments {

/// The best answer that a refinement has reached.
struct Solution {
  Estimate estimate{};
  double error = infinity;
  /// Each target's own error, which may be smaller. Empty if that is not known.
  Values target_errors{};
  /// See `StateImportance::orders`.
  std::vector<int> orders{};
  Base base{};
  /// The pieces of each base cell in the finest network; 0 if the search did not end.
  int parts = 0;
  /// What was too large to go on.
  std::optional<Cost> obstacle{};
  bool impossible = false;

  [[nodiscard]] bool exists() const { return error < infinity; }
};

/// Searches for the posterior, then solves ever finer networks around it until their extrapolated answers agree.
class Refinement {
 public:
  /// Asked before a costly level, with the answer so far. True ends the refinement.
  using Handover = std::function<bool(const Solution&)>;

  /// `tolerance` leaves room for the errors that the caller adds.
  static Solution run(Program& program, double tolerance, Budget& budget, Handover handover = {}) {
    Refinement refinement(program, tolerance, budget, std::move(handover));
    refinement.refine_to(tolerance);
    return std::move(refinement.best_);
  }

  /// The search leaves out what `tolerance` can spare.
  Refinement(Program& program, double tolerance, Budget& budget, Handover handover = {})
      : program_(program), budget_(budget), handover_(std::move(handover)), search_(program, tolerance, tail_) {}

  /// Once it has converged, a call with a smaller tolerance goes on from the last level.
  const Solution& refine_to(double tolerance) {
    assert_that(searches_ == 0 || best_.error <= tolerance_, "only a converged refinement is taken further");
    tolerance_ = tolerance;
    try {
      climb();
    } catch (TooLarge& large) {
      if (!large.cost.widest.empty()) best_.obstacle = std::move(large.cost);
    }
    if (!best_.exists() && search_.beliefs().possible()) {  // The search's own answer, of which nothing is known.
      const std::vector<Mesh>& meshes = search_.believed_meshes();
      best_ = {estimate_of(program_, meshes, search_.beliefs()),
               1,
               {},
               search_.orders(),
               {meshes},
               0,
               best_.obstacle,
               best_.impossible};
    }
    return best_;
  }

  /// The nominal time of the searches and the levels so far.
  [[nodiscard]] double seconds() const { return search_.seconds() + record_.total_seconds; }
  /// Frees the tables, after which it cannot be refined further.
  void release() {
    level_.reset();
    search_.release();
  }

  /// The best solution again, on a coarser base. Nothing if that cannot be had.
  std::optional<Solution> staggered() {
    if (!settled_ || best_.parts == 0) return std::nullopt;
    Solution other{.error = staggered_error * best_.error,
                   .target_errors = best_.target_errors,
                   .orders = best_.orders,
                   .base = search_.base(staggered_fineness * fineness_),
                   .parts = std::max(best_.parts, 2)};
    for (double& error : other.target_errors) error *= staggered_error;
    try {
      for (const int parts : {other.parts / 2, other.parts}) {
        Level level(program_, subdivided(program_, other.base.meshes, parts), budget_);
        const Beliefs beliefs = level.network.propagate(program_);
        if (!beliefs.possible()) return std::nullopt;
        Estimate estimate = estimate_of(program_, level.meshes, beliefs);
        other.estimate = parts == other.parts ? extrapolated(other.estimate, std::move(estimate)) : std::move(estimate);
      }
    } catch (const TooLarge&) {
      return std::nullopt;
    }
    return other;
  }

 private:
  static constexpr int most_searches = 4;        // Empirical. Each repeats the coarse levels.
  static constexpr double cheap_seconds = 2e-4;  // A network whose successor costs too little to need a forecast.

  /// Carries out the stopping rule's decisions. The clock and the caller can only end it.
  void climb() {
    for (Decision next = searches_ == 0 ? Decision{Verdict::search_again} : judge();;) {
      if (next.verdict == Verdict::out_of_work) throw TooLarge{std::move(next.cost)};
      if (next.verdict == Verdict::converged || next.verdict == Verdict::stalled) return;
      if (next.verdict == Verdict::search_again ? !search() : !budget_.has_time_for(next.cost.seconds)) return;
      if (next.verdict == Verdict::finer_base) sharpen_base();
      solve_level(next.parts);
      next = judge();
      if (next.verdict != Verdict::converged && is_interrupted()) return;
    }
  }

  [[nodiscard]] Decision judge() const {
    const auto forecast = [&](int parts) { return forecast_from(level_->network, parts); };
    return decide(record_, tolerance_, budget_, forecast, [&] { return is_rough(); });
  }

  bool is_interrupted() {
    if (record_.parts == 1 || !record_.possible) return false;  // There is nothing new to report.
    return !budget_.go_on(best_.error) ||
           (record_.parts > 2 && record_.seconds > costly_seconds && handover_ && handover_(best_));
  }

  [[nodiscard]] Cost forecast_from(const SelectorNetwork& network, int parts) const {
    if (network.cost().seconds <= cheap_seconds) return {};
    return network.forecast(program_, subdivided(program_, base_.meshes, parts));
  }

  /// Finds a new base: as fine as the tolerance suggests, but so coarse that three levels are cheap, if that can be.
  bool search() {
    constexpr double finer = 1.4;     // Empirical. Each new base is finer, since the last one missed something.
    constexpr double coarser = 0.85;  // Small steps give up no more cells than need be,
    constexpr double coarsest = 0.5;  // and keep about half of those that the search asked for.
    constexpr double headroom = 8;    // Over the level of 4 parts: one more halving in three dimensions.
    if (level_) search_.adopt(std::exchange(level_, std::nullopt)->meshes);
    const Search::Outcome outcome = search_.run(budget_, best_.error);
    best_.impossible = outcome == Search::Outcome::impossible;
    fineness_ = base_fineness(program_, tolerance_) * std::pow(finer, searches_++);
    settled_ = outcome == Search::Outcome::settled;
    if (!settled_) return false;
    for (base_ = search_.base(fineness_); fineness_ > coarsest; base_ = search_.base(fineness_ *= coarser)) {
      const Cost cost = forecast_from(search_.network(), 4);
      if (budget_.affords(headroom * cost.seconds, cost.bytes)) break;
    }
    start_levels();
    return true;
  }

  /// This happens once at most, since a first change need not fall as expected.
  void sharpen_base() {
    base_ = search_.base(fineness_ *= record_.finer);
    sharpened_ = true;
    start_levels();
  }

  void start_levels() {
    solved_.clear();
    trend_.emplace(program_);
    record_ = {.may_search = searches_ < most_searches, .lost = base_.lost, .total_seconds = record_.total_seconds};
  }

  /// False if the evidence is impossible there.
  bool solve(int parts) {
    level_.emplace(program_, subdivided(program_, base_.meshes, parts), budget_, search_.network().cost().bytes);
    record_.total_seconds += record_.seconds = level_->network.cost().seconds;
    beliefs_ = level_->network.propagate(program_);
    if (beliefs_.possible()) solved_.emplace(parts, estimate_of(program_, level_->meshes, beliefs_));
    return record_.possible = beliefs_.possible();
  }

  /// Brings the record and the best solution up to a level.
  void solve_level(int parts) {
    const double ratio = 1.0 * parts / std::exchange(record_.parts, parts);
    if ((parts > 1 && !solved_.contains(parts / 2) && !solve(parts / 2)) || !solve(parts)) return;
    if (parts == 1) {
      latest_ = solved_.at(1);
      if (level_->meshes != subdivided(program_, base_.meshes, 2)) return;
      record_.cell_error = 0;
      return keep({latest_, record_.error(), {}, search_.orders(), base_, 1});
    }
    const Estimate before = std::exchange(latest_, extrapolated(solved_.at(parts / 2), solved_.at(parts)));
    Values errors(program_.targets.size());
    const double change = difference(program_, search_.orders(), tail_, before, latest_, errors);
    if (parts == 2) trend_->start(change);
    // The first extrapolation has no other to agree with, so it must not pass for converged.
    record_.cell_error = parts > 2 ? trend_->next(change, ratio) : std::max(change, 2 * tolerance_);
    record_.least_stepped = trend_->least_next(1.5);
    record_.least_doubled = trend_->least_next(2);
    record_.finer = parts == 2 && !sharpened_ ? trend_->finer_start(change, tolerance_) : 1;
    record_.strayed = strayed(level_->meshes, beliefs_);
    for (double& error : errors)
      error = (parts > 2 && change > 0 ? error / change : 1) * record_.cell_error + record_.strayed + record_.lost;
    keep({latest_, record_.error(), std::move(errors), search_.orders(), base_, parts});
  }

  /// Whether the level's posterior has detail that the base knows nothing of.
  [[nodiscard]] bool is_rough() const {
    // On a good base, each cell asks for 1 / parts pieces. The margin and its floor are empirical.
    const double most_pieces = std::max(4.0 / record_.parts, 0.6);
    for (std::size_t v = 0; v < base_.meshes.size(); ++v) {
      if (!program_.steps[v].is_segmented()) continue;
      const CellSizing sizing(level_->meshes[v], {beliefs_.masses[v], beliefs_.masses[v]});
      for (std::size_t k = 0; k < level_->meshes[v].cells.size(); ++k) {
        if (sizing.pieces(k) > most_pieces) return true;
      }
    }
    return false;
  }

  /// A later estimate on the same base replaces an earlier one, whose error was then understated.
  void keep(Solution solution) {
    solution.error = std::min(solution.error, 1.0);
    if (solution.error <= best_.error || solution.base.meshes == best_.base.meshes) best_ = std::move(solution);
  }

  const Program& program_;
  Budget& budget_;
  Handover handover_;
  double tail_ = budget_.options().tail();
  Search search_;
  double tolerance_ = 0;
  int searches_ = 0;
  bool settled_ = false;  // The last search.
  bool sharpened_ = false;
  Solution best_;
  // The levels on the present base:
  Base base_;
  double fineness_ = 1;
  std::map<int, Estimate> solved_;  // By their parts.
  std::optional<Level> level_;      // The last one, and its beliefs.
  Beliefs beliefs_;
  Estimate latest_;  // The last extrapolation, or the first level.
  std::optional<ErrorTrend> trend_;
  LevelRecord record_;
};

}  // namespace mogbn::detail::segments
