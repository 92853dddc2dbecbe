#pragma once

#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include <mogbn/solver/segments/answer.hpp>
#include <mogbn/solver/segments/mixture_writer.hpp>
#include <mogbn/solver/segments/plan.hpp>
#include <mogbn/solver/segments/prepared_levels.hpp>
#include <mogbn/solver/segments/tree_draws.hpp>
#include <mogbn/solver/solver.hpp>

// The segment solver's face. Beside the solver it gives `PreparedLevels`, `draw_from_tree` and `MixtureWriter`.
namespace mogbn::detail {

/// Adaptive discretisation: a discrete tree over ever finer cells, whose answers are extrapolated.
class SegmentSolver {
 public:
  explicit SegmentSolver(const Task& task) : task_(task), plan_(SegmentPlan::cheapest(task)) {}

  /// Of one network at the usual resolution.
  [[nodiscard]] Price price() const { return {plan_.cost.seconds, plan_.cost.bytes}; }

  /// Targets that lag go on alone, where they need a much smaller network.
  Attempt<> solve(Budget& budget) {
    if (!plan_.fits(budget)) return {.obstacle = plan_.advice(plan_.cost)};
    const double tolerance = budget.options().tolerance;
    const auto hands_over = [this, tolerance](const segments::Solution& so_far) {
      std::vector<int> targets;
      for (std::size_t i = 0; i < task_.targets.size(); ++i) {
        if (lags(segments::error_of(so_far, i), tolerance)) targets.push_back(task_.targets[i]);
      }
      return is_much_smaller(with_targets(task_, targets));
    };
    const double own = segments::cells_tolerance(budget.options());
    const segments::Solution& solution = refinement_.emplace(plan_.program, own, budget, hands_over).refine_to(own);
    refinement_->release();
    Attempt<> attempt{.impossible = solution.impossible, .seconds = refinement_->seconds()};
    if (solution.obstacle) attempt.obstacle = concat(budget.shortage(), "; ", plan_.advice(*solution.obstacle));
    if (solution.impossible || !solution.exists()) return attempt;
    Answer<double>& answer = attempt.answer.emplace(answer_of(plan_.model, plan_.program, solution, budget.options()));
    for (std::size_t i = 0; i < answer.targets.size(); ++i) {
      if (solution.orders[i] < 2 && answer.targets[i].error >= 1 && solution.error < 1)
        attempt.obstacle =
            concat("the moments of '", answer.targets[i].node->name, "' could not be resolved, and may not exist");
    }
    if (answer.converged || !budget.go_on(answer.error_estimate)) return attempt;
    if (const Task rest = laggards(task_, answer, tolerance); is_much_smaller(rest)) {
      Attempt<> second = SegmentSolver(rest).solve(budget);
      attempt.seconds += second.seconds;
      if (second.answer) improve(answer, std::move(*second.answer));
      if (!second.obstacle.empty()) attempt.obstacle = std::move(second.obstacle);
    }
    return attempt;
  }

  /// On fewer cells, whose edges all lie elsewhere.
  std::optional<Answer<double>> second_opinion(Budget& budget) {
    const std::optional<segments::Solution> solution = refinement_.value().staggered();
    if (!solution) return std::nullopt;
    SolverOptions options = budget.options();
    options.mixtures = false;
    return answer_of(plan_.model, plan_.program, *solution, options);
  }

 private:
  /// A new start repeats the search and the coarse levels, so it has to save more than half of each level.
  static constexpr double worthwhile_share = 0.4;

  [[nodiscard]] bool is_much_smaller(const Task& rest) const {
    return rest.targets.size() < task_.targets.size() &&
           SegmentSolver(rest).price().seconds < worthwhile_share * price().seconds;
  }

  const Task& task_;
  SegmentPlan plan_;
  std::optional<segments::Refinement> refinement_;
};

static_assert(ApproximateSolver<SegmentSolver>);

}  // namespace mogbn::detail
