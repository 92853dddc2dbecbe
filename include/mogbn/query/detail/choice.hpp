#pragma once

#include <algorithm>
#include <cmath>
#include <iterator>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/query/detail/assembly.hpp>
#include <mogbn/query/detail/check.hpp>
#include <mogbn/simplify/edge_scales.hpp>
#include <mogbn/solver/exact/solver.hpp>
#include <mogbn/solver/sampling/solver.hpp>
#include <mogbn/solver/segments/solver.hpp>

// The choice of solver for a bound task: the exact one, else segments, else the sampler. Where the targets make a task
// too wide for a solver, it gets them in groups. All rests on prices, so equal queries get equal answers unless the
// time budget ends.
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

/// What became of a group of targets, and the nominal seconds that this took.
struct Trial {
  bool solved = false;
  double seconds = 0;
};

/// Halves the targets until `tries(group)` solves them, and returns the rest. A group needs only its own ancestors and
/// the evidence's, which can be a much narrower network.
template <class Tries>
std::vector<int> solve_in_groups(const std::vector<int>& targets, const Budget& budget, const Tries& tries) {
  double seconds_left = budget.options().max_seconds / 3;  // The other two thirds are for the targets that remain.
  std::vector<int> wide;
  const auto halve = [&](const auto& self, const std::vector<int>& group) -> void {
    const auto middle = group.begin() + std::ssize(group) / 2;
    for (const auto& half : {std::vector<int>(group.begin(), middle), std::vector<int>(middle, group.end())}) {
      const Trial trial = tries(half);
      seconds_left -= trial.seconds;
      if (trial.solved) continue;
      if (half.size() > 1 && seconds_left > 0 && !budget.has_ended()) {
        self(self, half);
      } else {
        wide.insert(wide.end(), half.begin(), half.end());
      }
    }
  };
  if (targets.size() < 2) return targets;
  halve(halve, targets);
  return wide;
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

/// The levels that segments go on to take about this many times the price of the usual one.
inline constexpr double level_growth = 4;

/// Whether segments will surely do, and so soon that groups could save little.
inline bool is_easy(const Price& price, const Budget& budget) {
  constexpr double easy_seconds = 0.5;
  return price.seconds < easy_seconds && budget.affords(price.seconds, level_growth * price.bytes);
}

/// Where it is the targets that make a network wide, and not the evidence, the easy ones are answered in groups.
inline Attempt<> solve_by_width(const Task& task, Budget& budget) {
  SegmentSolver whole(task);
  if (is_easy(whole.price(), budget) || task.targets.size() < 2) return solve_together(task, whole, budget);
  if (const Task evidence = with_targets(task, {}); !is_easy(SegmentSolver(evidence).price(), budget))
    return solve_together(task, whole, budget);
  Attempt<> all{Answer<double>()};
  const auto tries = [&](const std::vector<int>& targets, bool at_any_price = false) -> Trial {
    constexpr double planning_per_node = 2e-5;  // Seconds to simplify, lower and triangulate.
    const Task group = with_targets(task, targets);
    const double planning = planning_per_node * group.model.size();
    SegmentSolver segments(group);
    if (!at_any_price && !is_easy(segments.price(), budget)) return {false, planning};
    Attempt<> part = solve_together(group, segments, budget);
    add_targets(*all.answer, std::move(part.answer.value()));
    if (!part.obstacle.empty()) all.obstacle = std::move(part.obstacle);
    return {true, planning + level_growth * segments.price().seconds};
  };
  if (const std::vector<int> wide = solve_in_groups(task.targets, budget, tries); !wide.empty()) tries(wide, true);
  return all;
}

/// Answers a bound task that is not conditional linear Gaussian, or too large for the exact tree.
inline Answer<double> solve_approximately(const Task& task, Budget& budget) {
  const std::optional<Task> rescaled = EdgeScales::run(task);
  Attempt<> attempt = solve_by_width(rescaled ? *rescaled : task, budget);
  Answer<double> answer = std::move(attempt.answer.value());
  if (answer.converged) return answer;
  // So wide a spread between sets of samples means that a few samples carry the answer, and it understates the error.
  constexpr double most_sampled = 0.1;
  if (answer.route == Route::sampling && answer.error_estimate > most_sampled)
    answer.error_estimate = std::max(answer.error_estimate, 1.0);
  std::string reason = "the posterior has detail that neither finer segments nor sampling could resolve";
  if (budget.has_ended()) reason = budget.reason();
  if (!attempt.obstacle.empty())
    reason = budget.has_ended() ? concat(reason, "; ", attempt.obstacle) : attempt.obstacle;
  answer.warnings.push_back(concat("the error estimate ", rounded(answer.error_estimate), " is above the tolerance ",
                                   budget.options().tolerance, ": ", reason));
  return answer;
}

/// A conditional linear Gaussian task is approximated only as far as its exact tree is too large.
template <class Scalar>
void solve_linear(const Task& task, Budget& budget, Assembly<Scalar>& assembly) {
  if (auto whole = ExactSolver<Scalar>(task).solve(budget).answer) return assembly.add(std::move(*whole));
  std::optional<Answer<Scalar>> evidence = ExactSolver<Scalar>(task, {}).solve(budget).answer;
  if (!evidence) return assembly.add(solve_approximately(task, budget));
  assembly.add(std::move(*evidence));
  const auto add_targets_of = [&](auto answer) {
    answer.log_evidence = 0;
    assembly.add(std::move(answer));
  };
  const std::vector<int> wide = solve_in_groups(task.targets, budget, [&](const std::vector<int>& targets) -> Trial {
    constexpr double planning_per_node = 2e-6;  // Seconds to lower and triangulate.
    const double planning = planning_per_node * task.model.size();
    if (budget.has_ended()) return {};
    const ExactSolver<Scalar> exact(task, targets);
    std::optional<Answer<Scalar>> group = exact.solve(budget).answer;
    if (!group) return {false, planning};
    add_targets_of(std::move(*group));
    return {true, planning + exact.price().seconds};
  });
  if (!wide.empty()) add_targets_of(solve_approximately(with_targets(task, wide), budget));
}

}  // namespace mogbn::detail
