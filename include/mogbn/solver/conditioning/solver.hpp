#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include <mogbn/solver/conditioning/descendants.hpp>
#include <mogbn/solver/conditioning/domain_check.hpp>
#include <mogbn/solver/conditioning/draws.hpp>
#include <mogbn/solver/conditioning/forward.hpp>
#include <mogbn/solver/conditioning/parts.hpp>
#include <mogbn/solver/conditioning/refinement.hpp>
#include <mogbn/solver/conditioning/spot_check.hpp>
#include <mogbn/solver/conditioning/weighting.hpp>
#include <mogbn/solver/solver.hpp>

// The conditioning solver's face. Beside the solver it gives `draw_by_conditioning`, and what runs a model as written:
// `SpotCheck`, `check_domains`, `draw_prior`, `draw_descendants` and `weigh_prior_draws`.
namespace mogbn::detail {

/// Weighted points of a few variables, given which all others are summed out. Where no few will do, it takes them all,
/// so its cost never grows with the width of the network.
class ConditioningSolver {
 public:
  /// The options say which answers it must be ready for.
  explicit ConditioningSolver(const Task& task, const SolverOptions& options = {})
      : task_(task), plans_(conditioning::plans_of(task, options)) {
    for (const auto& plan : plans_) price_ += plan->seconds();
  }

  [[nodiscard]] Price price() const { return {price_}; }

  /// Whether the evidence has a density that can be climbed.
  [[nodiscard]] bool collapses() const {
    return std::ranges::any_of(plans_, [](const auto& plan) { return plan->may_collapse(); });
  }

  /// Whether the last second opinion has found a mode that matters.
  [[nodiscard]] bool has_new_modes() const {
    return std::ranges::any_of(plans_, [](const auto& plan) { return plan->modes.has_grown; });
  }

  /// `rival` is the error of an answer that there is already, for the reports of progress. Each call takes new points,
  /// and adds to the modes that the earlier ones have found.
  Attempt<> solve(Budget& budget, double rival = infinity) {
    const double tolerance = budget.options().tolerance;
    return run(budget.options(), budget, [&](double error, double seconds) {
      constexpr double power = 1.5;  // Of the error, with which the work falls on Sobol points.
      const double tolerances = error / tolerance;
      // Before there is an error, or while only rare states are left, nothing tells how much is still to come.
      const bool has_trend = std::isfinite(tolerances) && tolerances > 1 && seconds > price_ / 2;
      const double projected = has_trend ? seconds * std::pow(tolerances, power) : seconds;
      return budget.go_on(std::min(error, rival)) && !is_hopeless(projected, seconds, budget) &&
             !(has_trend ? budget.should_yield(projected, seconds) : budget.should_yield(seconds));
    });
  }

  /// As `solve`, for evidence that is probably impossible: it gives up soon unless some point agrees, and throws
  /// `ImpossibleEvidence` where it has a proof.
  Attempt<> solve_if_possible(Budget& budget) {
    constexpr int most_looks = 64;  // Enough for each of the widths at which it explores.
    static_cast<void>(conditioning::Possible(task_.model, task_.observations, task_.model.order()));
    int looks = 0;
    Attempt<> first = run(budget.options(), budget, [&](double error, double /*seconds*/) {
      return ++looks < most_looks && budget.go_on(error);
    });
    return first.answer && !first.answer->converged && !budget.has_ended() ? solve(budget) : std::move(first);
  }

  /// From new starts, and on new points.
  std::optional<Answer<double>> second_opinion(Budget& budget) {
    constexpr double rougher = 4;  // It takes a sixteenth of the points.
    SolverOptions options = budget.options();
    const double claimed = std::exchange(options.tolerance, rougher * options.tolerance);
    options.mixtures = false;
    Attempt<> attempt =
        run(options, budget, [&](double /*error*/, double /*seconds*/) { return budget.go_on(claimed); });
    return attempt.obstacle.empty() ? std::move(attempt.answer) : std::nullopt;
  }

 private:
  /// Whether the work that the error's trend calls for is well beyond the budget.
  static bool is_hopeless(double projected, double spent, const Budget& budget) {
    constexpr double first_share = 0.2;  // Before this, the trend is too uncertain.
    constexpr double well = 3;
    return spent > first_share * budget.work() && projected > well * budget.work();
  }

  /// `goes_on` gets the error and the nominal seconds so far.
  Attempt<> run(SolverOptions options, Budget& budget, const std::function<bool(double, double)>& goes_on) {
    options.seed += runs_++;
    conditioning::Refinement refinement(plans_, options,
                                        [&, pace = Pace(budget)](double error, double seconds) mutable {
                                          return pace.has_time() && goes_on(error, seconds);
                                        });
    try {
      Attempt<> attempt{refinement.answer()};
      attempt.obstacle = refinement.obstacle();
      attempt.seconds = refinement.seconds();
      return attempt;
    } catch (const LimitError& failure) {
      return {.obstacle = failure.what()};
    }
  }

  const Task& task_;
  std::vector<std::unique_ptr<conditioning::Plan>> plans_;
  double price_ = 0;
  std::uint64_t runs_ = 0;
};

static_assert(ApproximateSolver<ConditioningSolver>);

}  // namespace mogbn::detail
