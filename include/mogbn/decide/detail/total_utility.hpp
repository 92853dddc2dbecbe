#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <vector>

#include <mogbn/decide/detail/problem.hpp>
#include <mogbn/decide/detail/side_query.hpp>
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

/// The total utility in a network that follows a plan: all of its distribution if `is_shown`, and otherwise enough to
/// show a gross error of its mean.
inline std::optional<SideAnswer> total_utility(const Problem& problem, const Network<>& network, bool is_shown,
                                               Budget& budget, double share_of_time = 0) {
  constexpr double rougher = 4;
  constexpr double least_share = 0.1;
  Options options =
      side_options(budget, problem.total_of(problem.utilities), (is_shown ? 1 : rougher) * budget.options().tolerance,
                   std::max(share_of_time, least_share) * budget.work());
  options.mixtures = is_shown;
  options.smallest_tail = rare;
  return ask(network, problem.evidence, options);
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
