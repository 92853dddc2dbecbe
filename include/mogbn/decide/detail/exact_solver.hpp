#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/decide/detail/elimination.hpp>
#include <mogbn/decide/detail/solution.hpp>
#include <mogbn/decide/detail/value_tables.hpp>

namespace mogbn::detail::decide {

/// Solves a discrete diagram from its last decision to its first, with one elimination for each.
class ExactDecisions {
 public:
  /// `plans` are empty: the first is for the diagram as it is, and the others for the nodes that are asked about.
  /// Nothing if it is not discrete, or does not fit the budgets.
  static std::optional<Solution> solve(const Problem& problem, std::vector<Plan> plans, bool explain, Budget& budget) {
    const auto is_discrete = [](const Plan& plan) {
      return std::ranges::all_of(plan, [](const Choice& choice) { return choice.needs.continuous.empty(); });
    };
    if (!is_discrete_at_heart(problem.task) || !std::ranges::all_of(plans, is_discrete)) return std::nullopt;
    ExactDecisions own(problem, budget);
    Solution solution;
    const std::optional<Moments> best = own.tabulate(budget) ? own.fill(plans[0]) : std::nullopt;
    if (!best) return std::nullopt;
    solution.strategy = {.expected_utility = best->mean, .sd = std::sqrt(best->variance), .exact = true};
    for (std::size_t k = 0; k < problem.asked.size(); ++k) {
      const std::optional<Moments> informed = own.fill(plans[k + 1]);
      if (!informed) return std::nullopt;
      const double gain = informed->mean - best->mean;
      solution.strategy.value_of_information.push_back(
          {problem.node(problem.asked[k]).name, is_better(*informed, *best) ? gain : 0});
    }
    if (explain) solution.listings = own.listings(plans[0]);
    solution.plan = std::move(plans[0]);
    return solution;
  }

 private:
  ExactDecisions(const Problem& problem, Budget& budget) : problem_(problem), sums_(problem.task, budget) {}

  bool tabulate(const Budget& budget) {
    ValueTables tables(problem_.task, budget.options().max_bytes);
    return std::ranges::all_of(problem_.utilities,
                               [&](int utility) { return !(terms_[utility] = tables.terms_of(utility)).empty(); });
  }

  /// By more than rounding, so that a tie goes to the first option.
  static bool is_better(const Moments& a, const Moments& b) {
    constexpr double rounding = 1e-13;
    return a.mean - b.mean > rounding * (std::abs(b.mean) + std::sqrt(b.variance));
  }

  std::optional<Potential> joint(const Configurations& scope, std::span<const int> utilities) {
    std::vector<const Potential*> values;
    for (const int utility : utilities) {
      for (const Potential& part : terms_.at(utility)) values.push_back(&part);
    }
    return sums_.joint(scope, std::move(values));
  }

  /// The decision varies fastest.
  std::optional<Potential> options_given(Configurations scope, const Knowledge& needs, std::span<const int> utilities) {
    scope.add(needs.decision, needs.options);
    return joint(scope, utilities);
  }

  /// Gives the plan its best rules, and returns the moments of the total utility.
  std::optional<Moments> fill(Plan& plan) {
    for (const Choice& choice : plan) sums_.reset(choice.needs.decision);
    for (auto choice = plan.rbegin(); choice != plan.rend(); ++choice) {
      const Knowledge& needs = choice->needs;
      const std::optional<Potential> table = options_given(needs.discrete, needs, needs.utilities);
      if (!table) return std::nullopt;
      choice->rules.resize(needs.discrete.size());
      for (std::size_t k = 0; k < choice->rules.size(); ++k) {
        const std::span row = std::span(table->cells).subspan(k * needs.options, needs.options);
        if (row[0].weight == 0) continue;
        std::size_t best = 0;
        for (std::size_t option = 0; option < row.size(); ++option) {
          if (!std::isfinite(row[option].mean)) refuse_value(needs.utilities);
          if (is_better(row[option], row[best])) best = option;
        }
        choice->rules[k].options = {best};
      }
      sums_.follow(*choice);
    }
    const std::optional<Potential> total = joint({}, problem_.utilities);
    if (!total) return std::nullopt;
    if (total->cells[0].weight == 0) refuse_impossible(problem_.task);
    if (!std::isfinite(total->cells[0].mean)) refuse_value(problem_.utilities);
    return total->cells[0];
  }

  [[noreturn]] static void refuse_impossible(const Task& task) {
    std::vector<int> nodes;
    for (const Observation& seen : task.observations) nodes.push_back(seen.node);
    throw ImpossibleEvidence(concat("the evidence on ", name_list(names_of(task.model, nodes)),
                                    " is impossible: the model gives it no probability"));
  }

  [[noreturn]] void refuse_value(std::span<const int> utilities) {
    const auto has_no_mean = [&](int utility) {
      const std::optional<Potential> own = joint({}, std::span(&utility, 1));
      return own && !std::isfinite(own->cells[0].mean);
    };
    const auto found = std::ranges::find_if(utilities, has_no_mean);
    refuse(problem_.node(found != utilities.end() ? *found : utilities[0]),
           "in some possible case it is no finite number, but a utility must have a mean");
  }

  std::vector<Listing> listings(const Plan& plan) {
    std::vector<Listing> all(plan.size());
    for (const Choice& choice : plan) sums_.reset(choice.needs.decision);
    for (std::size_t k = plan.size(); k-- > 0; sums_.follow(plan[k])) {
      const Knowledge& needs = plan[k].needs;
      const std::optional<Configurations> given = listed_configurations(problem_, k);
      const std::optional<Potential> table = given ? options_given(*given, needs, problem_.utilities) : std::nullopt;
      if (!table) continue;
      all[k] = {*given, std::vector<Outlook>(given->size())};
      for (std::size_t i = 0; i < table->cells.size(); ++i) {
        Outlook& outlook = all[k].outlooks[i / needs.options];
        outlook.is_possible = table->cells[i].weight > 0;
        if (outlook.is_possible) outlook.expected_utilities.push_back(table->cells[i].mean);
      }
    }
    return all;
  }

  const Problem& problem_;
  BucketElimination sums_;
  std::map<int, std::vector<Potential>> terms_;
};

}  // namespace mogbn::detail::decide
