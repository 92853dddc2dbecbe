#pragma once

#include <iterator>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/solver/sampling/solver.hpp>
#include <mogbn/solver/segments/solver.hpp>

// The choice among the approximate solvers. It rests on their prices, never on the clock, so equal queries get equal
// answers unless the time budget ends.
namespace mogbn::detail {

[[noreturn]] inline void refuse_evidence(const Task& task) {
  std::vector<std::string> names;
  for (const Observation& seen : task.observations) names.push_back(task.model.node(seen.node).name);
  if (names.empty()) throw ModelError("the model has no probability anywhere within the range of a double");
  throw ImpossibleEvidence(
      concat("the evidence on ", name_list(names), " is impossible: the model gives it no probability"));
}

/// Halves the targets until `solves(group)` takes them, and adds the rest to `wide`. A group needs only its own
/// ancestors and the evidence's, which can be a much narrower network.
template <class Solves, class GoesOn>
void solve_in_groups(const std::vector<int>& targets, const Solves& solves, const GoesOn& goes_on,
                     std::vector<int>& wide) {
  if (targets.size() < 2 || !goes_on()) {
    wide.insert(wide.end(), targets.begin(), targets.end());
    return;
  }
  const auto middle = targets.begin() + std::ssize(targets) / 2;
  for (const auto& half : {std::vector<int>(targets.begin(), middle), std::vector<int>(middle, targets.end())}) {
    if (!solves(half)) solve_in_groups(half, solves, goes_on, wide);
  }
}

/// Segments first, and the sampler for what they leave.
inline Attempt<> solve_together(const Task& task, SegmentSolver& segments, Budget& budget) {
  Attempt<> first = segments.solve(budget);
  if (first.impossible) {
    // Segments can step over a narrow way to the evidence.
    Attempt<> second = SamplingSolver(task).solve_if_possible(budget);
    if (!second.answer) refuse_evidence(task);
    return second;
  }
  if (!first.answer) {
    Attempt<> second = SamplingSolver(task).solve(budget);
    if (second.answer) return {.answer = std::move(second.answer), .obstacle = std::move(first.obstacle)};
    throw LimitError(concat(first.obstacle.empty() ? budget.reason() : first.obstacle,
                            ". Sampling cannot stand in: ", second.obstacle));
  }
  Answer<double>& answer = *first.answer;
  if (answer.converged || budget.has_ended()) return first;
  const Task rest = laggards(task, answer, budget.options().tolerance);
  try {
    Attempt<> second = SamplingSolver(rest).solve(budget, answer.error_estimate);
    if (second.answer) improve(answer, std::move(*second.answer));
  } catch (const EvidenceError&) {
    // The first answer stands, and says that it has not converged.
  }
  return first;
}

/// Whether segments will surely do: the finer levels take several times the price in memory, and more in time.
inline bool is_easy(const Price& price, const Budget& budget) {
  constexpr double easy_seconds = 0.5;
  constexpr double memory_growth = 4;
  return price.seconds < easy_seconds && budget.affords(price.seconds, memory_growth * price.bytes);
}

/// Where it is the targets that make a network wide, and not the evidence, the easy ones are answered in groups.
inline Attempt<> solve_by_width(const Task& task, Budget& budget) {
  SegmentSolver whole(task);
  if (is_easy(whole.price(), budget) || task.targets.size() < 2) return solve_together(task, whole, budget);
  if (const Task evidence = with_targets(task, {}); !is_easy(SegmentSolver(evidence).price(), budget))
    return solve_together(task, whole, budget);
  Attempt<> all{Answer<double>()};
  const auto solves = [&](const std::vector<int>& targets, bool at_any_price = false) {
    const Task group = with_targets(task, targets);
    SegmentSolver segments(group);
    if (!at_any_price && !is_easy(segments.price(), budget)) return false;
    Attempt<> part = solve_together(group, segments, budget);
    add_targets(*all.answer, std::move(part.answer.value()));
    if (!part.obstacle.empty()) all.obstacle = std::move(part.obstacle);
    return true;
  };
  const auto goes_on = [&] { return budget.seconds() < budget.options().max_seconds / 4; };
  std::vector<int> wide;
  solve_in_groups(task.targets, solves, goes_on, wide);
  if (!wide.empty()) solves(wide, true);
  return all;
}

/// Answers a bound task that is not conditional linear Gaussian, or too large for the exact tree.
inline Answer<double> solve_approximately(const Task& task, Budget& budget) {
  Attempt<> attempt = solve_by_width(task, budget);
  Answer<double> answer = std::move(attempt.answer.value());
  if (answer.converged) return answer;
  std::string reason = "the posterior has detail that neither finer segments nor sampling could resolve";
  if (budget.has_ended()) reason = budget.reason();
  if (!attempt.obstacle.empty()) reason = concat(budget.reason(), "; ", attempt.obstacle);
  answer.warnings.push_back(concat("the error estimate ", rounded(answer.error_estimate), " is above the tolerance ",
                                   budget.options().tolerance, ": ", reason));
  return answer;
}

}  // namespace mogbn::detail
