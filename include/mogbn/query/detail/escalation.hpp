#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/query/detail/check.hpp>
#include <mogbn/query/detail/rivals.hpp>

// From one solver to the next, until an answer has converged and has passed the check.
namespace mogbn::detail {

/// For evidence that the solvers find no probability for. That is a proof only where they have tried every value.
[[noreturn]] inline void refuse_evidence(const Task& task) {
  std::vector<std::string> names;
  for (const Observation& seen : task.observations) names.push_back(task.model.node(seen.node).name);
  if (names.empty()) throw ModelError("the model has no probability anywhere within the range of a double");
  const Task given = with_targets(task, {});
  const auto is_finite = [&](const Facts& facts) {
    return !facts.continuous && !std::isinf(facts.range.high - facts.range.low);
  };
  const std::vector<Facts> facts = node_facts(given.model);
  if (std::ranges::all_of(given.model.order(),
                          [&](int node) { return given.model.node(node).is_discrete() || is_finite(facts[at(node)]); }))
    throw ImpossibleEvidence(
        concat("the evidence on ", name_list(names), " is impossible: the model gives it no probability"));
  throw UnresolvedEvidence(concat("the evidence on ", name_list(names),
                                  " could not be resolved: no solver finds any probability for it, so it is either "
                                  "impossible or too improbable for them"));
}

/// Takes a second attempt at the targets that lag, if it is the better one.
inline void improve(Attempt<>& first, Attempt<> second) {
  if (!second.answer || !(second.answer->error_estimate < first.answer->error_estimate)) return;
  if (!second.obstacle.empty()) first.obstacle = std::move(second.obstacle);
  improve(*first.answer, std::move(*second.answer));
}

/// Solves disputed targets again, by themselves and on finer cells. True if the check disputes that answer too.
inline bool is_disputed_again(const Task& task, Attempt<>& first, Budget& budget) {
  constexpr double finer = 4;          // In the tolerance: about one more level, on a finer base.
  constexpr double markup = 20;        // Over the first attempt's nominal time,
  constexpr double least_seconds = 1;  // or this, but never so much that conditioning has no time left.
  const double tolerance = budget.options().tolerance;
  const Task rest = laggards(task, *first.answer, tolerance);
  SegmentSolver segments(rest);
  const double seconds = std::min(std::max(markup * first.seconds, least_seconds), budget.work() / 4);
  Attempt<> second = budget.aside(tolerance / finer, budget.options().mixtures, seconds, first.answer->error_estimate,
                                  [&] { return segments.solve(budget); });
  if (!second.answer || second.answer->error_estimate > tolerance) return false;
  second.answer->converged = true;
  if (!confirm(rest, segments, second, budget)) return true;
  improve(first, std::move(second));
  return false;
}

[[noreturn]] inline void refuse_segments(const Attempt<>& attempt, const Budget& budget) {
  throw LimitError(
      concat("segments cannot take this query: ", attempt.obstacle.empty() ? budget.reason() : attempt.obstacle));
}

/// One task on its way from solver to solver. The cheaper by counted work starts, and the other takes the targets that
/// lag. Each gives way if it turns out the dearer, and then has another turn. Every answer is checked.
class Escalation {
 public:
  static Attempt<> run(const Task& task, Rivals& rivals, Budget& budget) {
    Escalation own(task, rivals, budget);
    const std::optional<Route> forced = budget.options().route;
    const bool conditions = forced ? forced == Route::conditioning : rivals.prefers_conditioning();
    if (forced) {
      own.take_turn(conditions);
      return own.finish(true);
    }
    own.take_turn(conditions, [&] { return rivals.seconds(!conditions, budget); });
    const double first = own.declined_;
    own.take_turn(!conditions, [first] { return first > 0 ? first / 2 : infinity; });
    const double second = own.declined_;
    if (first > 0) own.take_turn(conditions, [second] { return second > 0 ? patience * second : infinity; });
    const bool has_yielded = first > 0 && own.declined_ > 0;
    if (second > 0) own.take_turn(!conditions);
    if (has_yielded) own.take_turn(conditions);
    return own.finish(false);
  }

 private:
  static constexpr double patience = 2;  // Times the cost at which the other gave way, which was only its next step.

  Escalation(const Task& task, Rivals& rivals, Budget& budget) : task_(task), whole_(rivals), budget_(budget) {}

  void take_turn(bool conditions, std::function<double()> rival_seconds = nullptr) {
    rival_seconds_ = std::move(rival_seconds);
    declined_ = 0;
    if (!best_.answer) {
      best_ = attempt(task_, whole_, conditions);
      return;
    }
    const Answer<double>& answer = *best_.answer;
    if (answer.converged || budget_.has_ended()) return;
    const double tolerance = budget_.options().tolerance;
    const Task rest = laggards(task_, answer, tolerance);
    Rivals rivals(rest, budget_.options());
    try {
      Attempt<> second = attempt(rest, rivals, conditions);
      if (!second.answer) return;
      // Points can miss mass, but not invent it. So they cannot overrule segments that have twice found more.
      const double missed =
          (answer.log_evidence - second.answer->log_evidence) / std::max(1.0, std::abs(answer.log_evidence));
      if (!conditions || !stands_firm_ || missed <= tolerance + second.answer->error_estimate)
        improve(best_, std::move(second));
    } catch (const EvidenceError&) {
      // The first answer stands, and says that it has not converged.
    }
  }

  Attempt<> attempt(const Task& task, Rivals& rivals, bool conditions) {
    Attempt<> own = conditions ? by_conditioning(task, rivals.conditioning()) : by_segments(task, rivals.segments());
    if (!own.answer) (conditions ? conditioning_obstacle_ : segments_obstacle_) = own.obstacle;
    return own;
  }

  /// An attempt may give way, but never its check.
  Attempt<> beside_rival(const std::function<Attempt<>()>& solve) {
    Attempt<> own;
    declined_ = budget_.with_rival(rival_seconds_, [&] { own = solve(); });
    return own;
  }

  /// A dispute brings finer cells.
  Attempt<> by_segments(const Task& task, SegmentSolver& solver) {
    Attempt<> own = beside_rival([&] { return solver.solve(budget_); });
    is_unmet_ = is_unmet_ || own.impossible;
    stands_firm_ =
        !confirm(task, solver, own, budget_) && !budget_.has_ended() && is_disputed_again(task, own, budget_);
    return own;
  }

  /// Segments can step over a narrow way to the evidence, so they alone cannot rule it out. A dispute may come from a
  /// mode that only the second opinion has found, and which the next attempt knows.
  Attempt<> by_conditioning(const Task& task, ConditioningSolver& solver) {
    const double rival = best_.answer ? best_.answer->error_estimate : infinity;
    Attempt<> own = is_unmet_ && !best_.answer ? solver.solve_if_possible(budget_)
                                               : beside_rival([&] { return solver.solve(budget_, rival); });
    if (confirm(task, solver, own, budget_) || !solver.has_new_modes() || budget_.has_ended()) return own;
    Attempt<> again = solver.solve(budget_, rival);
    confirm(task, solver, again, budget_);
    return again.answer ? again : own;
  }

  Attempt<> finish(bool is_forced) {
    if (best_.answer) {
      if (best_.obstacle.empty() && best_.answer->route == Route::conditioning) best_.obstacle = segments_obstacle_;
      return std::move(best_);
    }
    if (is_unmet_) refuse_evidence(task_);
    if (is_forced && budget_.options().route == Route::segments) refuse_segments(best_, budget_);
    if (is_forced) throw LimitError(concat("conditioning cannot take this query: ", conditioning_obstacle_));
    throw LimitError(concat(segments_obstacle_.empty() ? budget_.reason() : segments_obstacle_,
                            ". Conditioning cannot stand in: ", conditioning_obstacle_));
  }

  const Task& task_;
  Rivals& whole_;
  Budget& budget_;
  Attempt<> best_;
  std::string segments_obstacle_;
  std::string conditioning_obstacle_;
  std::function<double()> rival_seconds_;  // Of the present turn.
  double declined_ = 0;                    // As `Budget::with_rival` gives it.
  bool is_unmet_ = false;                  // Segments have found no probability for the evidence.
  bool stands_firm_ = false;               // The check has disputed their answer twice.
};

}  // namespace mogbn::detail
