#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <mogbn/decide/detail/policy_network.hpp>
#include <mogbn/decide/detail/scenarios.hpp>
#include <mogbn/decide/detail/side_query.hpp>

namespace mogbn::detail::decide {

/// Goes over a simulated plan with `infer`, which takes a rare configuration as evidence, and finds rare events by
/// other means. It chooses again where a rule is constant or missing, and moves each switch point to where its two
/// options are equal. Queries are made for as long as their prices fit `seconds`.
class SecondLook {
 public:
  /// `possible` marks the configurations of each decision that may occur, and loses those that prove impossible.
  /// Returns a bound on what a better plan could gain, which is infinite unless `infer` has chosen every rule.
  static double run(const Problem& problem, Plan& plan, std::span<std::vector<bool>> possible, Budget& budget,
                    double seconds) {
    double loss = 0;
    for (std::size_t k = plan.size(); k-- > 0;) {
      if (plan[k].needs.utilities.empty()) continue;
      SecondLook look(problem, plan, k, budget, seconds / static_cast<double>(k + 1));
      loss += look.review(possible[k]);
      seconds -= look.spent_;
    }
    return loss;
  }

 private:
  static constexpr double least_seconds = 1e-3;  // To bind and plan a query, however cheap.

  SecondLook(const Problem& problem, Plan& plan, std::size_t k, Budget& budget, double seconds)
      : problem_(problem),
        needs_(plan[k].needs),
        rules_(plan[k].rules),
        budget_(budget),
        network_(following(problem, std::span(plan).subspan(k + 1))),
        options_(side_options(budget, problem.total_of(needs_.utilities), budget.options().tolerance / 2,
                              std::max(3 * seconds, 1.0))),
        seconds_(seconds),
        prices_(needs_.options, not_a_number) {}

  /// The most pressing first: missing rules, switch points, close calls, and then the other constant rules.
  double review(std::vector<bool>& possible) {
    const auto urgency = [&](std::size_t i) {
      return !rules_[i].exists() ? 0 : (!rules_[i].points.empty() ? 1 : (rules_[i].is_close ? 2 : 3));
    };
    std::vector<std::size_t> order;
    for (std::size_t i = 0; i < rules_.size(); ++i) {
      if (rules_[i].exists() || possible[i]) order.push_back(i);
    }
    std::ranges::stable_sort(order, {}, urgency);
    double loss = needs_.continuous.empty() ? 0 : infinity;
    for (const std::size_t i : order) {
      if (spent_ + least_seconds > seconds_ || budget_.has_ended()) return infinity;
      Rule& rule = rules_[i];
      const Evidence known = evidence_of(i);
      try {
        if (!rule.exists() || needs_.continuous.empty()) loss = std::max(loss, choose(rule, known));
        for (std::size_t j = 0; j < rule.points.size(); ++j) move_point(rule, j, known);
      } catch (const ImpossibleEvidence&) {
        possible[i] = rule.exists();
        if (rule.exists()) loss = infinity;
      }
    }
    return loss;
  }

  [[nodiscard]] Finding state_of(int node, std::size_t state) const {
    return Finding(Statement{
        .kind = Statement::Kind::state, .node = problem_.node(node).name, .state = problem_.node(node).states[state]});
  }

  [[nodiscard]] Evidence evidence_of(std::size_t configuration) const {
    std::vector<std::size_t> states(at(problem_.task.model.size()));
    needs_.discrete.spell(configuration, states);
    Evidence all = problem_.evidence;
    for (const int node : needs_.discrete.nodes()) all.push_back(state_of(node, states[at(node)]));
    return all;
  }

  /// Nothing if it is too dear, or does not converge.
  std::optional<Figure> worth(std::size_t option, Evidence known) {
    known.push_back(state_of(needs_.decision, option));
    double& price = prices_[option];
    if (std::isnan(price)) price = least_seconds + price_of_query(model_of(network_), known, options_);
    if (spent_ + price > seconds_) return std::nullopt;
    spent_ += price;
    const std::optional<SideAnswer> answer = ask(network_, known, options_);
    if (answer && answer->converged) {
      const ContinuousMarginal<>& own = answer->marginal;
      return Figure{own.mean(), answer->error(std::abs(own.mean()))};
    }
    price = infinity;  // The next would take as long to fail.
    return std::nullopt;
  }

  /// Returns what another option may still gain.
  double choose(Rule& rule, const Evidence& known) {
    std::vector<Figure> worths;
    for (std::size_t option = 0; option < needs_.options; ++option) {
      const std::optional<Figure> own = worth(option, known);
      if (!own) return infinity;
      worths.push_back(*own);
    }
    const auto best = static_cast<std::size_t>(std::ranges::max_element(worths, {}, &Figure::value) - worths.begin());
    const auto lead = [&](std::size_t a, std::size_t b) { return worths[a].value - worths[b].value; };
    const auto doubt = [&](std::size_t a, std::size_t b) { return worths[a].error + worths[b].error; };
    if (!rule.exists() || lead(best, rule.options[0]) > (rule.is_close ? 0 : doubt(best, rule.options[0])))
      rule.options = {best};
    double loss = 0;
    for (std::size_t other = 0; other < worths.size(); ++other) {
      if (other != rule.options[0]) loss = std::max(loss, lead(other, rule.options[0]) + doubt(other, rule.options[0]));
    }
    return loss;
  }

  /// Two secant steps. A point at a jump stays, since simulation has placed it between two neighbouring draws.
  void move_point(Rule& rule, std::size_t j, const Evidence& known) {
    constexpr double straight = 0.2;  // Of the smaller end: more is left after the first step only at a jump.
    const int node = needs_.continuous[rule.axis];
    if (facts_.empty()) facts_ = node_facts(problem_.task.model, problem_.task.observations);
    if (!facts_[at(node)].continuous) return;
    const auto lead = [&](double x) {  // Of the option above the point. NaN if it is not known.
      Evidence all = known;
      all.emplace_back(Statement{.kind = Statement::Kind::value, .node = problem_.node(node).name, .value = x});
      const std::optional<Figure> below = worth(rule.options[j], all);
      const std::optional<Figure> above = below ? worth(rule.options[j + 1], all) : std::nullopt;
      return above ? Figure{above->value - below->value, above->error + below->error} : Figure{not_a_number};
    };
    const double start = rule.points[j];
    const Figure first = lead(start);
    if (!(std::abs(first.value) > first.error)) return;
    const double end = first.value > 0 ? rule.brackets[j].low : rule.brackets[j].high;
    const double last = lead(end).value;
    if (!(first.value * last < 0)) return;
    const double slope = (last - first.value) / (end - start);
    const double between = start - first.value / slope;
    const Figure left = lead(between);
    if (std::abs(left.value) <= straight * std::min(std::abs(first.value), std::abs(last)) + left.error)
      rule.points[j] = std::clamp(between - left.value / slope, std::min(start, end), std::max(start, end));
  }

  const Problem& problem_;
  const Knowledge& needs_;
  std::vector<Rule>& rules_;
  Budget& budget_;
  Network<> network_;
  Options options_;
  double seconds_;
  double spent_ = 0;
  std::vector<double> prices_;  // Of a query, for each option.
  std::vector<Facts> facts_;
};

}  // namespace mogbn::detail::decide
