#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/decide/detail/elimination.hpp>
#include <mogbn/decide/detail/outlooks.hpp>
#include <mogbn/decide/detail/queried_worths.hpp>
#include <mogbn/decide/detail/random_choices.hpp>
#include <mogbn/decide/detail/second_look.hpp>
#include <mogbn/decide/detail/total_utility.hpp>
#include <mogbn/decide/detail/training.hpp>
#include <mogbn/decide/detail/valuation.hpp>

namespace mogbn::detail::decide {

/// Solves any diagram. Plans are fitted to ever more points until a better one could gain little, and are then valued
/// on fresh points. `infer` sharpens the first plan, and values it by a second route.
class SimulatedDecisions {
 public:
  /// `plans` are as for `ExactDecisions`.
  static Solution solve(const Problem& problem, std::vector<Plan> plans, bool explain, Budget& budget) {
    check_means(problem, budget);
    SimulatedDecisions own(problem, std::move(plans), explain, budget);
    own.train();
    own.review(share_for_second_look);
    if (!own.dispute_.empty() && !budget.has_ended()) own.review(share_after_dispute);
    return own.finish();
  }

 private:
  static constexpr double first_points = 4096;
  static constexpr double share_for_second_look = 0.02;  // Of the time. It seldom changes more than digits,
  static constexpr double share_after_dispute = 0.3;     // unless the points have missed something.

  SimulatedDecisions(const Problem& problem, std::vector<Plan> plans, bool explain, Budget& budget)
      : problem_(problem),
        budget_(budget),
        explain_(explain),
        random_(budget.options().seed),
        rollouts_(problem, budget),
        training_(rollouts_, random_, budget.options().max_bytes),
        at_random_(problem, plans[0], rollouts_, budget),
        sums_(problem.task, budget) {
    trainees_.push_back({std::move(plans[0])});
    for (std::size_t k = 0; k < problem.asked.size(); ++k) {
      const int node = problem.asked[k];
      const bool helps = std::ranges::any_of(plans[k + 1], [&](const Choice& one) { return one.needs.has(node); }) &&
                         !is_among(node, problem.knows[0]);
      trainee_of_.push_back(helps ? trainees_.size() : 0);
      if (helps) trainees_.push_back({std::move(plans[k + 1])});
    }
    for (const Choice& choice : plan()) possible_.push_back(possible(choice.needs.discrete));
  }

  Plan& plan() { return trainees_[0].plan; }
  [[nodiscard]] double tolerance() const { return budget_.options().tolerance; }
  bool go_on() { return budget_.go_on(progress_); }

  /// As far as the discrete nodes can tell. None, if that is too much work.
  std::vector<bool> possible(const Configurations& given) {
    std::vector<bool> marks(given.size());
    const std::optional<Potential> table = sums_.joint(given, {});
    for (std::size_t i = 0; table && i < marks.size(); ++i) marks[i] = table->cells[i].weight > 0;
    return marks;
  }

  /// The sd of the total utility. If that is 0, as for doing nothing, it is the spread under random choices.
  void set_unit(double mean, double sd) {
    constexpr double rounding = 1e-9;
    unit_ = sd > rounding * std::abs(mean) ? sd : std::max(at_random_.spread(), rounding * std::abs(mean));
    unit_ = std::max(unit_, std::numeric_limits<double>::min());
  }

  /// False if the second look alone could solve the diagram.
  [[nodiscard]] bool is_up_to_points() const {
    const auto is_constant = [](const Choice& choice) { return choice.needs.continuous.empty(); };
    return trainees_.size() > 1 || !std::ranges::all_of(trainees_[0].plan, is_constant);
  }

  void train() {
    constexpr double share_of_error = 0.5;  // For the plans. The rest is for valuing them.
    constexpr double fine_share = 0.03;     // The first plan is read, and a switch point's error is a loss's root,
    constexpr double fine_seconds = 0.25;   // so it gets this much more work.
    constexpr double share_for_simplicity = 0.1;
    constexpr double share_of_time = 0.6;
    std::vector<Trainee*> lagging;
    lagging.reserve(trainees_.size());
    for (Trainee& one : trainees_) lagging.push_back(&one);
    double spent = 0;
    for (double points = first_points; !lagging.empty(); points *= 4) {
      const std::uint32_t blocks = std::max(rollouts_.scenarios().blocks_for(points), 4 * blocks_);
      const bool is_first = blocks_ == 0;
      for (const Trainee* const one : lagging) {
        const Price price = training_.price(one->plan, blocks);
        spent += price.seconds;
        if (!is_first && price.bytes > static_cast<double>(budget_.options().max_bytes)) return;
      }
      if (!is_first && spent > share_of_time * budget_.work()) return;
      at_random_.survey(points, random_);
      const auto keep_going = [&] {
        return is_first || (go_on() && budget_.seconds() < share_of_time * budget_.options().max_seconds);
      };
      training_.run(lagging, blocks_ = blocks, {share_for_simplicity * tolerance() * unit_, at_random_.periods()},
                    keep_going);
      if (lagging[0] == trainees_.data()) {
        Valuation rough(rollouts_, {&plan()}, random_.next());
        rough.extend(rollouts_.scenarios().blocks_for(points / 4), [&] { return go_on(); });
        set_unit(rough.mean().value, heavy_ ? rough.spread() : std::sqrt(rough.variance().value));
      }
      for (Trainee* const one : lagging) {
        if (!at_random_.missed().empty()) one->loss = infinity;
      }
      if (!is_first && !at_random_.missed().empty() && !is_up_to_points()) return;
      progress_ = std::ranges::max(trainees_, {}, &Trainee::loss).loss / unit_;
      if (!go_on() || budget_.seconds() >= share_of_time * budget_.options().max_seconds) return;
      const bool is_cheap = training_.price(plan(), 4 * blocks).seconds < fine_seconds;
      lagging.clear();
      for (Trainee& one : trainees_) {
        const double share = &one == trainees_.data() && is_cheap ? fine_share : share_of_error;
        if (one.loss > share * tolerance() * unit_) lagging.push_back(&one);
      }
    }
  }

  /// The second look, the second route, and the points' own valuation.
  void review(double share_of_time) {
    reviewed_loss_ = SecondLook::run(problem_, plan(), possible_, budget_, share_of_time * budget_.work());
    network_ = following(problem_, plan());
    second_ = total_utility(problem_, network_, explain_, budget_, share_of_time);
    std::vector<const Plan*> plans;
    plans.reserve(trainees_.size());
    for (const Trainee& one : trainees_) plans.push_back(&one.plan);
    Valuation& points = valuation_.emplace(rollouts_, plans, random_.next());
    constexpr double least_points = 16384;
    worths_.emplace(problem_, plans, budget_);
    const double per_block = replicates * lanes * rollouts_.scenarios().seconds_per_point();
    for (std::uint32_t blocks = rollouts_.scenarios().blocks_for(least_points);; blocks *= 2) {
      points.extend(blocks, [&] { return go_on(); });
      const bool is_settled = judge() || (worths_->ask_after(blocks * per_block, unit_) && judge());
      if (is_settled || !dispute_.empty() || !go_on() || 2 * blocks * per_block > budget_.work()) return;
    }
  }

  /// Brings the result up to date. True if more points could not help it to converge.
  bool judge() {
    const Valuation& points = *valuation_;
    Figure mean = points.mean();
    const Figure variance = points.variance();
    const bool trusts_second = second_ && second_->converged;
    const double sd = trusts_second ? second_->marginal.sd() : (heavy_ ? infinity : std::sqrt(variance.value));
    set_unit(mean.value, std::isfinite(sd) ? sd : points.spread());
    dispute_ = second_ && second_->can_confirm() ? dispute(*second_, mean, variance, tolerance(), unit_) : unconfirmed;
    const bool needs_points = std::isinf(reviewed_loss_) || !trusts_second || trainees_.size() > 1;
    if (trusts_second && (second_->error(unit_) < mean.error || !dispute_.empty()))
      mean = {second_->marginal.mean(), second_->error(unit_)};
    mean = worths_->mean(mean);
    const double loss = dispute_.empty() ? std::min(trainees_[0].loss, reviewed_loss_) : reviewed_loss_;
    if (!needs_points) dispute_.clear();
    result_ = {.expected_utility = mean.value, .sd = sd};
    bool is_settled = true;
    const auto note = [&](double missed, double noise) {
      is_settled = is_settled && noise <= std::max(tolerance() * unit_ - missed, missed / 4);
      result_.error_estimate = std::max(result_.error_estimate, std::min((missed + noise) / unit_, 1.0));
      return missed + noise;
    };
    note(loss, mean.error);
    for (std::size_t k = 0; k < problem_.asked.size(); ++k) {
      NodeFigure& value = result_.value_of_information.emplace_back(NodeFigure{problem_.node(problem_.asked[k]).name});
      if (trainee_of_[k] == 0) continue;
      const Figure gain = worths_->gain(trainee_of_[k], points.gain(trainee_of_[k]));
      value.value = std::max(gain.value, 0.0);
      // Knowing more cannot hurt, so a negative gain shows the informed plan's loss.
      value.error = note(std::max({loss, trainees_[trainee_of_[k]].loss, -gain.value - gain.error}), gain.error);
    }
    progress_ = result_.error_estimate;
    return is_settled;
  }

  Listing listing(std::size_t k) {
    constexpr double usual_points = 65536;  // Errors of a few thousandths of an sd.
    const std::optional<Configurations> given = listed_configurations(problem_, k);
    if (!given) return {};
    const std::uint32_t blocks =
        std::min(rollouts_.scenarios().blocks_for(budget_.has_ended() ? first_points : usual_points), 4 * blocks_);
    const bool is_trusted = dispute_.empty() && at_random_.missed().empty();
    return {*given, outlooks_of(problem_, k, plan()[k].needs, training_.collect(plan(), k, *given, blocks),
                                possible(*given), is_trusted)};
  }

  Solution finish() {
    std::string obstacle = dispute_.empty() ? rollouts_.scenarios().obstacle() : dispute_;
    if (!obstacle.empty()) result_.error_estimate = 1;
    result_.converged = result_.error_estimate <= tolerance();
    if (obstacle.empty()) obstacle = at_random_.missed();
    if (obstacle.empty()) obstacle = budget_.reason();
    if (!result_.converged) result_.warnings.push_back(shortfall(result_.error_estimate, tolerance(), obstacle));
    if (std::isinf(result_.sd))
      result_.warnings.emplace_back("the utility has no variance, so errors are in its mean distance from its median");
    for (std::size_t k = 0; k < plan().size(); ++k) {
      std::size_t missing = 0;
      for (std::size_t i = 0; i < possible_[k].size(); ++i)
        missing += possible_[k][i] && !plan()[k].rules[i].exists() ? 1 : 0;
      if (missing == 0) continue;
      result_.warnings.push_back(concat("node '", problem_.node(problem_.decisions[k]).name, "': it has no rule for ",
                                        missing,
                                        " configurations, which are impossible or too rare for any point to meet"));
    }
    if (explain_) add_distribution(second_, tolerance(), result_);
    result_.network = std::move(network_);
    Solution solution;
    rollouts_.scenarios().widen(false);
    for (std::size_t k = 0; explain_ && k < plan().size(); ++k) solution.listings.push_back(listing(k));
    solution.plan = std::move(plan());
    solution.strategy = std::move(result_);
    return solution;
  }

  const Problem& problem_;
  Budget& budget_;
  bool explain_;
  bool heavy_ = may_lack_moment(problem_.task, problem_.utilities, 2);
  Random random_;
  Rollouts rollouts_;
  Training training_;
  RandomChoices at_random_;
  BucketElimination sums_;
  std::vector<Trainee> trainees_;        // The first is for the diagram as it is.
  std::vector<std::size_t> trainee_of_;  // For each node that is asked about. 0 if knowing it changes nothing.
  std::vector<std::vector<bool>> possible_;
  std::uint32_t blocks_ = 0;  // Of the last training.
  double unit_ = 0;
  double progress_ = infinity;
  double reviewed_loss_ = infinity;
  Network<> network_;
  std::optional<SideAnswer> second_;
  std::optional<Valuation> valuation_;
  std::optional<QueriedWorths> worths_;
  std::string dispute_;
  Strategy result_;
};

}  // namespace mogbn::detail::decide
