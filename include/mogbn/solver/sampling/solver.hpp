#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <utility>

#include <mogbn/solver/sampling/descendants.hpp>
#include <mogbn/solver/sampling/domain_check.hpp>
#include <mogbn/solver/sampling/draw_by_sampling.hpp>
#include <mogbn/solver/sampling/forward.hpp>
#include <mogbn/solver/sampling/sample_selectors.hpp>
#include <mogbn/solver/sampling/spot_check.hpp>
#include <mogbn/solver/sampling/weighting.hpp>
#include <mogbn/solver/solver.hpp>

// The sampler's face. Beside the solver it gives `SpotCheck`, `check_domains`, `draw_by_sampling`, `draw_prior`,
// `draw_descendants` and `weigh_prior_draws`.
namespace mogbn::detail {

/// Adaptive importance sampling, whose cost does not grow with the width of the network.
class SamplingSolver {
 public:
  explicit SamplingSolver(const Task& task) : task_(task) {}

  /// Of a million samples, which a tolerance of 1e-3 usually takes.
  [[nodiscard]] Price price() const { return {1e6 * seconds_per_node * task_.model.size()}; }

  /// `rival` is the error of an answer that there is already, for the reports of progress.
  [[nodiscard]] Attempt<> solve(Budget& budget, double rival = infinity) const {
    const SolverOptions& options = budget.options();
    return run(options, budget, [&](double error, double seconds) {
      return budget.go_on(std::min(error, rival)) && !is_hopeless(error / options.tolerance, seconds / budget.work());
    });
  }

  /// As `solve`, for evidence that is probably impossible: it gives up soon unless some sample agrees, and throws
  /// `ImpossibleEvidence` where it has a proof.
  [[nodiscard]] Attempt<> solve_if_possible(Budget& budget) const {
    constexpr int most_rounds = 8;  // Enough for each of the widths at which the sampler explores.
    static_cast<void>(sampling::Possible(task_.model, task_.observations, task_.model.order()));
    int rounds = 0;
    const Attempt<> first = run(budget.options(), budget, [&](double error, double /*seconds*/) {
      return ++rounds < most_rounds && budget.go_on(error);
    });
    return first.answer && !budget.has_ended() ? solve(budget) : first;
  }

  /// From another seed, and so from a proposal that was adapted anew.
  [[nodiscard]] std::optional<Answer<double>> second_opinion(Budget& budget) const {
    constexpr double rougher = 4;  // It takes a sixteenth of the samples.
    SolverOptions options = budget.options();
    const double claimed = std::exchange(options.tolerance, rougher * options.tolerance);
    options.mixtures = false;
    ++options.seed;
    return run(options, budget, [&](double /*error*/, double /*seconds*/) { return budget.go_on(claimed); }).answer;
  }

 private:
  /// Nominal, for one sample.
  static constexpr double seconds_per_node = 3e-8;

  /// Whether an error of so many tolerances, after this share of the time, will still be well above 1 at its end.
  static bool is_hopeless(double tolerances, double share) {
    constexpr double first_share = 0.1;  // Before this, the error's trend is too uncertain.
    constexpr double decay = 0.6;        // On Sobol points it falls a little faster than the root of the work.
    return std::isfinite(tolerances) && share > first_share && tolerances * std::pow(share, decay) > 2;
  }

  /// `goes_on` gets the error and the nominal seconds so far.
  [[nodiscard]] Attempt<> run(const SolverOptions& options, Budget& budget,
                              const std::function<bool(double, double)>& goes_on) const {
    std::function<bool(double)> keep_going;
    sampling::SelectorSampler sampler(task_.model, task_.observations, options, keep_going);
    keep_going = [&, pace = Pace(budget)](double error) mutable {
      return pace.has_time() && goes_on(error, seconds_per_node * sampler.nodes_drawn());
    };
    try {
      Attempt<> attempt{sampler.answer(task_.targets)};
      attempt.seconds = seconds_per_node * sampler.nodes_drawn();
      return attempt;
    } catch (const LimitError& failure) {
      return {.obstacle = failure.what()};
    }
  }

  const Task& task_;
};

static_assert(ApproximateSolver<SamplingSolver>);

}  // namespace mogbn::detail
