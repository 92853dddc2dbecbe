#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>

#include <mogbn/decide/detail/total_utility.hpp>
#include <mogbn/decide/detail/valuation.hpp>

namespace mogbn::detail::decide {

/// The diagram when all its decisions go at random. The second route to a plan's value cannot see an event that matters
/// only under the options that the plan rejects. Here every option counts, so this shows whether the points meet all
/// that matters, and draws them there.
class RandomChoices {
 public:
  /// All but the plan must outlive it.
  RandomChoices(const Problem& problem, const Plan& plan, Rollouts& rollouts, Budget& budget)
      : rollouts_(rollouts), tolerance_(budget.options().tolerance) {
    constexpr double share_of_time = 0.02;  // Where it costs more, the plan's own second route has to do.
    for (const Choice& choice : plan) whims_.push_back({choice.needs});
    const Options options = rough_options(problem, budget);
    if (!plan.empty() &&
        price_of_query(model_of(problem.network), problem.evidence, options) <= share_of_time * budget.work())
      second_ = ask(problem.network, problem.evidence, options);
  }

  /// Aims the points, for a use of about so many.
  void survey(double points, Random& random) {
    constexpr double least_pilot = 4096;  // A few hundred of them are widened.
    constexpr double pilot_share = 1.0 / 16;
    Scenarios& scenarios = rollouts_.scenarios();
    scenarios.focus([&] { return rollouts_.play(whims_); }, std::max(least_pilot, pilot_share * points), random);
    Valuation values(rollouts_, {&whims_}, random.next());
    values.extend(scenarios.blocks_for(points / 4), [] { return true; });
    periods_ = scenarios.periods();
    spread_ = values.spread();
    constexpr double points_per_period = 256;  // Four pieces, of enough points to tell each from noise.
    missed_ = points < points_per_period * periods_ ? too_many_periods : doubt(values);
  }

  /// What so many points have missed, or nothing.
  [[nodiscard]] const std::string& missed() const { return missed_; }
  /// The total utility's mean distance from its median.
  [[nodiscard]] double spread() const { return spread_; }
  [[nodiscard]] double periods() const { return periods_; }

 private:
  [[nodiscard]] std::string doubt(const Valuation& values) const {
    if (!second_ || !second_->can_confirm()) return "";
    const Figure variance = values.variance();
    if (const std::string own = dispute(*second_, values.mean(), variance, tolerance_, spread_); !own.empty())
      return "with choices at random, " + own;
    // One point in a rare event makes the errors so large that nothing is disputed, but is too few to fit a rule to.
    const bool rests_on_few = std::isfinite(second_->marginal.sd()) && variance.error > variance.value;
    return rests_on_few ? "too few points meet a rare event that matters" : "";
  }

  Rollouts& rollouts_;
  double tolerance_;
  Plan whims_;
  std::optional<SideAnswer> second_;
  std::string missed_;
  double spread_ = 0;
  double periods_ = 0;
};

}  // namespace mogbn::detail::decide
