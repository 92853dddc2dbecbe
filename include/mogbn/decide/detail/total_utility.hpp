#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <mogbn/decide/detail/scenarios.hpp>
#include <mogbn/decide/detail/side_query.hpp>
#include <mogbn/decide/strategy.hpp>
#include <mogbn/simplify/tail_orders.hpp>

// What `infer` says of the utilities.
namespace mogbn::detail::decide {

/// Whether the tails of one of these nodes are too heavy for a moment of this order, unless the evidence cuts them.
inline bool may_lack_moment(const Task& task, std::span<const int> nodes, double order) {
  const std::vector<double> orders = TailOrders::of(task.model, task.observations);
  return std::ranges::any_of(nodes, [&](int node) { return orders[at(node)] <= order; });
}

/// Throws for a utility that has no mean under some options.
inline void check_means(const Problem& problem, Budget& budget) {
  constexpr double rough = 0.05;
  constexpr double share_of_time = 0.2;
  const std::vector<double> orders = TailOrders::of(problem.task.model, problem.task.observations);
  for (const int utility : problem.utilities) {
    if (orders[at(utility)] > 1) continue;
    const std::optional<SideAnswer> own =
        ask(problem.network, problem.evidence,
            side_options(budget, problem.total_of({&utility, 1}), rough, share_of_time * budget.work()));
    if (!own || !own->converged || std::isnan(own->marginal.mean())) {
      refuse(
          problem.node(utility),
          "its tails are so heavy that it has no mean, but a utility must have one; bound it, or what it depends on");
    }
  }
}

/// For the total utility's mean and sd, well enough to show a gross error.
inline Options rough_options(const Problem& problem, Budget& budget, double share_of_time = 0) {
  constexpr double rougher = 4;
  constexpr double least_share = 0.1;
  Options options = side_options(budget, problem.total_of(problem.utilities), rougher * budget.options().tolerance,
                                 std::max(share_of_time, least_share) * budget.work());
  options.smallest_tail = rare;
  return options;
}

/// The total utility in a network that follows a plan. If it `is_shown`, that is all of its distribution.
inline std::optional<SideAnswer> total_utility(const Problem& problem, const Network<>& network, bool is_shown,
                                               Budget& budget, double share_of_time = 0) {
  Options options = rough_options(problem, budget, share_of_time);
  options.mixtures = is_shown;
  if (is_shown) options.tolerance = budget.options().tolerance;
  return ask(network, problem.evidence, options);
}

/// What a second route holds against the points' mean and variance, or nothing. The tolerance is in `unit`s.
inline std::string dispute(const SideAnswer& second, Figure mean, Figure variance, double tolerance, double unit) {
  constexpr double wider = 1.25;  // A variance that is this much larger comes from an event that no point met.
  const ContinuousMarginal<>& other = second.marginal;
  if (std::abs(other.mean() - mean.value) > mean.error + second.error(unit) + tolerance * unit / 2)
    return concat("a second route puts the expected utility at ", other.mean(), ", and simulation at ", mean.value);
  const double least = std::pow(tolerance * unit, 2);
  if (std::isfinite(other.sd()) && other.sd() * other.sd() > wider * (variance.value + variance.error) + least)
    return concat("a second route puts the utility's sd at ", other.sd(), ", and simulation at ",
                  std::sqrt(variance.value));
  return "";
}

inline void add_distribution(const std::optional<SideAnswer>& total, double tolerance, Strategy& strategy) {
  if (!total) {
    strategy.warnings.emplace_back("the distribution of the utility does not fit the budgets");
    return;
  }
  strategy.utility = total->marginal;
  if (total->converged) return;
  strategy.warnings.push_back(concat("the distribution of the utility has an error of about ",
                                     rounded(total->error_estimate), ", above the tolerance ", tolerance));
}

}  // namespace mogbn::detail::decide
