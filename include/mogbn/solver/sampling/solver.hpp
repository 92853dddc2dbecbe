#pragma once

#include <algorithm>
#include <cmath>
#include <functional>

#include <mogbn/solver/sampling/domain_check.hpp>
#include <mogbn/solver/sampling/draw_by_sampling.hpp>
#include <mogbn/solver/sampling/forward.hpp>
#include <mogbn/solver/sampling/sample_selectors.hpp>
#include <mogbn/solver/sampling/weighting.hpp>
#include <mogbn/solver/solver.hpp>

// The sampler's face. Beside the solver it gives `check_domains`, `draw_by_sampling`, `draw_prior` and
// `weigh_prior_draws`.
namespace mogbn::detail {

/// Adaptive importance sampling, whose cost does not grow with the width of the network.
class SamplingSolver {
 public:
  explicit SamplingSolver(const Task& task) : task_(task) {}

  /// Of a million samples, which a tolerance of 1e-3 usually takes, at about 20 ns a node.
  [[nodiscard]] Price price() const { return {0.02 * task_.model.size()}; }

  /// `rival` is the error of an answer that there is already, for the reports of progress.
  [[nodiscard]] Attempt<> solve(Budget& budget, double rival = infinity) const {
    const SolverOptions& options = budget.options();
    double start = budget.seconds();
    return run(options, [&](double error) {
      // An error falls with the root of the time spent, or a little faster. Where that is hopeless, say so early.
      if (!std::isfinite(error)) start = budget.seconds();
      const double spent = budget.seconds() - start;
      const double reachable = error * std::pow(spent / (options.max_seconds - start), 0.6);
      const bool hopeless = spent > options.max_seconds / 10 && reachable > 2 * options.tolerance;
      return budget.go_on(std::min(error, rival)) && !hopeless;
    });
  }

  /// As `solve`, for evidence that is probably impossible: it gives up soon unless some sample agrees.
  [[nodiscard]] Attempt<> solve_if_possible(Budget& budget) const {
    constexpr int most_rounds = 8;
    int rounds = 0;
    return run(budget.options(),
               [&](double error) { return (std::isfinite(error) || ++rounds < most_rounds) && budget.go_on(error); });
  }

 private:
  [[nodiscard]] Attempt<> run(const SolverOptions& options, const std::function<bool(double)>& keep_going) const {
    try {
      return {sample_selectors(task_.model, task_.observations, task_.targets, options, keep_going)};
    } catch (const LimitError& failure) {
      return {.obstacle = failure.what()};
    }
  }

  const Task& task_;
};

static_assert(Solver<SamplingSolver>);

}  // namespace mogbn::detail
