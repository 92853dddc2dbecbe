#pragma once

#include <algorithm>
#include <array>
#include <iterator>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/query/detail/assembly.hpp>
#include <mogbn/query/detail/escalation.hpp>
#include <mogbn/query/detail/fitted/solver.hpp>
#include <mogbn/query/detail/question.hpp>
#include <mogbn/query/detail/sums.hpp>
#include <mogbn/simplify/counted_ranks.hpp>
#include <mogbn/simplify/edge_scales.hpp>
#include <mogbn/simplify/independent_ranks.hpp>
#include <mogbn/simplify/rounded_readings.hpp>
#include <mogbn/solver/exact/solver.hpp>

// The choice of solver for a bound task: the exact one, else the cheaper of the others. Where the targets make a task
// too wide for a solver, it gets them in groups. All rests on prices, so equal queries get equal answers unless the
// time budget ends.
namespace mogbn::detail {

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

/// Whether a solver will surely do, and so soon that groups could save little.
inline bool is_easy(const Price& price, const Budget& budget) {
  constexpr double easy_seconds = 0.5;
  return price.seconds < easy_seconds && budget.affords(price.seconds, level_growth * price.bytes);
}

/// Where it is the targets that make a network wide, and not the evidence, the easy ones are answered in groups.
inline Attempt<> solve_by_width(const Task& task, Budget& budget) {
  Rivals whole(task, budget.options());
  const std::optional<Route> forced = budget.options().route;
  const bool is_settled = task.targets.size() < 2 || forced == Route::conditioning ||
                          (!forced && whole.prefers_conditioning() &&
                           (whole.conditioning().collapses() || is_easy(whole.conditioning().price(), budget)));
  if (is_settled || is_easy(whole.segments().price(), budget)) return Escalation::run(task, whole, budget);
  if (const Task evidence = with_targets(task, {}); !is_easy(SegmentSolver(evidence).price(), budget))
    return Escalation::run(task, whole, budget);
  Attempt<> all{Answer<double>()};
  const auto tries = [&](const std::vector<int>& targets, bool at_any_price = false) -> Trial {
    constexpr double planning_per_node = 2e-5;  // Seconds to simplify, lower and triangulate.
    const Task group = with_targets(task, targets);
    const double planning = planning_per_node * group.model.size();
    Rivals rivals(group, budget.options());
    if (!at_any_price && !is_easy(rivals.segments().price(), budget)) return {false, planning};
    Attempt<> part = Escalation::run(group, rivals, budget);
    add_targets(*all.answer, std::move(part.answer.value()));
    if (!part.obstacle.empty()) all.obstacle = std::move(part.obstacle);
    return {true, planning + level_growth * rivals.segments().price().seconds};
  };
  if (const std::vector<int> wide = solve_in_groups(task.targets, budget, tries); !wide.empty()) tries(wide, true);
  return all;
}

inline Attempt<> solve_rewritten(const Task& task, Budget& budget) {
  using Rewrite = std::optional<Task> (*)(const Task&);
  std::optional<Task> simpler;
  for (const Rewrite rewrite :
       std::array<Rewrite, 4>{with_rounding_undone, IndependentRanks::run, with_ranks_counted, EdgeScales::run}) {
    if (std::optional<Task> next = rewrite(simpler ? *simpler : task)) simpler = std::move(next);
  }
  if (simpler) budget.use_threads(allowed_threads(simpler->model, budget.options().threads));
  return solve_by_width(simpler ? *simpler : task, budget);
}

/// What a fitted network is measured against.
inline Answer<double> unfitted_answer(const Task& task, Budget& budget) {
  return budget.with_route(std::nullopt, [&] { return solve_rewritten(task, budget).answer.value(); });
}

/// Answers a bound task that is not conditional linear Gaussian, or too large for the exact tree.
inline Answer<double> solve_approximately(const Task& task, Budget& budget) {
  const auto solve = [&] {
    return budget.options().route == Route::fitted ? fitted::solve(task, unfitted_answer, budget)
                                                   : solve_rewritten(task, budget);
  };
  sums::TableControl* const tables = sums::table_control(task.model);
  Attempt<> attempt = tables != nullptr ? solve_on_tables(task, *tables, budget, solve) : solve();
  Answer<double> answer = std::move(attempt.answer.value());
  if (answer.converged) return answer;
  // So wide a spread between sets of points means that a few points carry the answer, and it understates the error.
  constexpr double most_sampled = 0.1;
  if (answer.route == Route::conditioning && answer.error_estimate > most_sampled)
    answer.error_estimate = std::max(answer.error_estimate, 1.0);
  std::string reason = "the posterior has detail that neither finer segments nor more points could resolve";
  if (budget.has_ended()) reason = budget.reason();
  if (!attempt.obstacle.empty())
    reason = budget.has_ended() ? concat(reason, "; ", attempt.obstacle) : attempt.obstacle;
  answer.warnings.push_back(shortfall(answer.error_estimate, budget.options().tolerance, reason));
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
