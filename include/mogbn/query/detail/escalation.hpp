#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/query/detail/check.hpp>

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
  constexpr double least_seconds = 1;  // or this, but never so much that the sampler has no time left.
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

/// The sampler's attempt, checked.
inline Attempt<> solve_by_sampling(const Task& task, Budget& budget, double rival = infinity) {
  const SamplingSolver sampler(task);
  Attempt<> attempt = sampler.solve(budget, rival);
  confirm(task, sampler, attempt, budget);
  return attempt;
}

/// Segments first, and the sampler for what they leave. Every answer is checked.
inline Attempt<> solve_together(const Task& task, SegmentSolver& segments, Budget& budget) {
  Attempt<> first = segments.solve(budget);
  if (first.impossible) {
    // Segments can step over a narrow way to the evidence.
    const SamplingSolver sampler(task);
    Attempt<> second = sampler.solve_if_possible(budget);
    if (!second.answer) refuse_evidence(task);
    confirm(task, sampler, second, budget);
    return second;
  }
  if (!first.answer) {
    Attempt<> second = solve_by_sampling(task, budget);
    if (second.answer && second.obstacle.empty()) second.obstacle = std::move(first.obstacle);
    if (second.answer) return second;
    throw LimitError(concat(first.obstacle.empty() ? budget.reason() : first.obstacle,
                            ". Sampling cannot stand in: ", second.obstacle));
  }
  const bool stands_firm =
      !confirm(task, segments, first, budget) && !budget.has_ended() && is_disputed_again(task, first, budget);
  const Answer<double>& answer = *first.answer;
  if (answer.converged || budget.has_ended()) return first;
  const double tolerance = budget.options().tolerance;
  try {
    Attempt<> second = solve_by_sampling(laggards(task, answer, tolerance), budget, answer.error_estimate);
    if (!second.answer) return first;
    // Points can miss mass, but not invent it. So they cannot overrule segments that have twice found more.
    const double missed =
        (answer.log_evidence - second.answer->log_evidence) / std::max(1.0, std::abs(answer.log_evidence));
    if (!stands_firm || missed <= tolerance + second.answer->error_estimate) improve(first, std::move(second));
  } catch (const EvidenceError&) {
    // The first answer stands, and says that it has not converged.
  }
  return first;
}

}  // namespace mogbn::detail
