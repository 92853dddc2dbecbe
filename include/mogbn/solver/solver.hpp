#pragma once

#include <concepts>
#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include <mogbn/simplify/bind.hpp>
#include <mogbn/solver/answer.hpp>
#include <mogbn/solver/budget.hpp>

namespace mogbn::detail {

/// What a solver expects its work to take. The seconds are nominal: counted operations, priced for a common core.
struct Price {
  double seconds = 0;
  double bytes = 0;
};

/// What came of asking a solver.
template <class Scalar = double>
struct Attempt {
  /// The best that it reached, converged or not.
  std::optional<Answer<Scalar>> answer{};
  /// It found no probability for the evidence. That is no proof: a solver that has one throws `ImpossibleEvidence`.
  bool impossible = false;
  /// What kept it from an answer, or from a better one, in words for the user. Empty if it cannot say.
  std::string obstacle{};
  /// The nominal time that it took.
  double seconds = 0;
};

/// A solver is made for one bound task, which must outlive it, and allocates nothing large until it is asked to solve.
/// `price` is infinite for a task that it cannot take. `solve` may be called at any price, and declines what does not
/// fit the budget. It throws only for faults that no other solver could get round.
template <class Type, class Scalar = double>
concept Solver = std::constructible_from<Type, const Task&> && requires(Type solver, Budget& budget) {
  { solver.price() } -> std::same_as<Price>;
  { solver.solve(budget) } -> std::same_as<Attempt<Scalar>>;
};

/// One that approximates can also answer again after `solve`, more roughly, with errors that are unrelated to the
/// first.
template <class Type>
concept ApproximateSolver = Solver<Type> && requires(Type solver, Budget& budget) {
  { solver.second_opinion(budget) } -> std::same_as<std::optional<Answer<double>>>;
};

/// Fewer draws than were asked for are no answer.
[[noreturn]] inline void refuse_draws(std::size_t draws, const Budget& budget) {
  throw LimitError(concat(draws, " draws take longer than the time budget of ", budget.options().max_seconds, " s"));
}

/// Whether a target is worth a second attempt. One that is barely within the tolerance comes along, to be safe.
inline bool lags(double error, double tolerance) { return error > tolerance / 2; }

/// The task for those targets of an answer that lag.
inline Task laggards(const Task& task, const Answer<double>& answer, double tolerance) {
  std::vector<int> targets;
  for (const TargetAnswer<double>& target : answer.targets) {
    if (lags(target.error, tolerance)) targets.push_back(task.model.number(target.node->name));
  }
  return with_targets(task, targets);
}

}  // namespace mogbn::detail
