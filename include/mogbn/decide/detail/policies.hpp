#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/decide/detail/policy_network.hpp>
#include <mogbn/decide/detail/solution.hpp>

// From a plan in numbers to the policies that people read.
namespace mogbn::detail::decide {

inline std::string digits_of(double value, int digits) { return formatted(value, std::chars_format::general, digits); }

/// To a hundredth of its bracket, which is about as well as it is known.
inline std::string point_text(const Rule& rule, std::size_t k) {
  const double ratio = 100 * std::abs(rule.points[k]) / (rule.brackets[k].high - rule.brackets[k].low);
  return digits_of(rule.points[k], static_cast<int>(std::clamp(std::ceil(std::log10(ratio)) + 1, 3.0, 15.0)));
}

inline std::string interval_text(const Rule& rule, const std::string& node, std::span<const std::string> options) {
  const std::string& first = options[rule.options[0]];
  const std::size_t points = rule.points.size();
  if (points == 1)
    return concat(options[rule.options[1]], " if ", node, " > ", point_text(rule, 0), ", otherwise ", first);
  if (points == 2 && rule.options[0] == rule.options[2]) {
    return concat(options[rule.options[1]], " if ", point_text(rule, 0), " < ", node, " <= ", point_text(rule, 1),
                  ", otherwise ", first);
  }
  std::string text;
  for (std::size_t k = 0; k < points; ++k)
    text += concat(options[rule.options[k]], " if ", node, " <= ", point_text(rule, k),
                   k + 1 < points ? ", else " : ", otherwise ");
  return text + options[rule.options.back()];
}

/// Scaled so that its first node stands alone.
inline std::string half_space_text(const HalfSpace& side, std::span<const std::string> inputs) {
  constexpr int digits = 4;
  double scale = 0;
  std::string text;
  for (std::size_t j = 0; j < inputs.size(); ++j) {
    if (side.normal[j] == 0) continue;
    const double factor = side.normal[j] / scale;
    text += scale == 0 ? inputs[j]
                       : concat(factor < 0 ? " - " : " + ", digits_of(std::abs(factor), digits), "*", inputs[j]);
    if (scale == 0) scale = side.normal[j];
  }
  return concat(text, scale > 0 ? " > " : " < ", digits_of(side.threshold / scale, digits));
}

inline PolicyRule public_rule(const Rule& rule, std::span<const std::string> inputs,
                              std::span<const std::string> options) {
  PolicyRule own{.points = rule.points};
  if (rule.tests.empty()) {
    for (const std::size_t option : rule.options) own.options.push_back(options[option]);
    if (!rule.points.empty()) own.nodes = {inputs[rule.axis]};
    own.text = rule.points.empty() ? own.options[0] : interval_text(rule, inputs[rule.axis], options);
    return own;
  }
  std::vector<std::size_t> chosen;
  for (const Rule::Test& test : rule.tests) {
    for (const Rule::Next next : {test.below, test.above}) {
      if (!next.is_test) chosen.push_back(next.number);
    }
  }
  sort_unique(chosen);
  for (const std::size_t option : chosen) own.options.push_back(options[option]);
  for (std::size_t j = 0; j < inputs.size(); ++j) {
    if (std::ranges::any_of(rule.tests, [&](const Rule::Test& test) { return test.side.normal[j] != 0; }))
      own.nodes.push_back(inputs[j]);
  }
  own.choice = expression_of(rule, inputs, [&](std::size_t option) {
    return static_cast<double>(std::ranges::find(chosen, option) - chosen.begin());
  });
  const Rule::Test& first = rule.tests.back();
  own.text = rule.tests.size() == 1 ? concat(options[first.above.number], " if ", half_space_text(first.side, inputs),
                                             ", otherwise ", options[first.below.number])
                                    : concat("one of ", name_list(own.options), ", by ", rule.tests.size() + 1,
                                             " regions of ", name_list(own.nodes));
  return own;
}

/// That of open decision `k`.
inline Policy public_policy(const Problem& problem, std::size_t k, const Choice& choice, Listing listing) {
  const auto& [needs, rules] = choice;
  const Task& task = problem.task;
  const bool lists_all = !listing.outlooks.empty();
  const Configurations& listed = lists_all ? listing.given : needs.discrete;
  Policy policy{problem.node(needs.decision).name, problem.node(needs.decision).states};
  std::vector<std::size_t> states(at(task.model.size()));
  std::vector<int> given;
  for (const int node : problem.knows[k]) {
    const bool is_discrete = problem.node(node).is_discrete();
    if (needs.has(node)) policy.relevant.push_back(problem.node(node).name);
    if (!is_discrete && !is_fixed(task, node)) policy.inputs.push_back(problem.node(node).name);
    if (is_discrete && (lists_all || needs.has(node))) given.push_back(node);
    if (is_discrete && is_fixed(task, node)) states[at(node)] = at(observation_of(task.observations, node)->state);
  }
  policy.given = names_of(task.model, given);
  const std::vector<std::string> inputs = names_of(task.model, needs.continuous);
  for (std::size_t i = 0; i < listed.size(); ++i) {
    listed.spell(i, states);
    const Rule& rule = rules[needs.discrete.number(states)];
    if (!rule.exists() || (lists_all && !listing.outlooks[i].is_possible)) continue;
    PolicyRule& own = policy.rules.emplace_back(public_rule(rule, inputs, policy.options));
    own.when.reserve(given.size());
    for (const int node : given) own.when.push_back(problem.node(node).states[states[at(node)]]);
    if (!lists_all) continue;
    own.expected_utilities = std::move(listing.outlooks[i].expected_utilities);
    own.error = listing.outlooks[i].error;
    own.curves = std::move(listing.outlooks[i].curves);
  }
  return policy;
}

/// Of all decisions. One that the evidence fixes has a single rule.
inline std::vector<Policy> public_policies(const InfluenceDiagram& diagram, const Problem& problem,
                                           Solution& solution) {
  std::vector<Policy> all;
  solution.listings.resize(solution.plan.size());
  std::size_t k = 0;
  for (const Decision& decision : diagram.decisions()) {
    const int node = problem.task.model.number(decision.name);
    if (is_fixed(problem.task, node)) {
      const std::vector<std::string>& options = problem.node(node).states;
      const Rule rule{{at(observation_of(problem.task.observations, node)->state)}};
      all.push_back({.decision = decision.name, .options = options, .rules = {public_rule(rule, {}, options)}});
    } else {
      all.push_back(public_policy(problem, k, solution.plan[k], std::move(solution.listings[k])));
      ++k;
    }
  }
  return all;
}

}  // namespace mogbn::detail::decide
