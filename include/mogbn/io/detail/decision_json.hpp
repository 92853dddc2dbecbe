#pragma once

#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/io/decision_results.hpp>
#include <mogbn/io/detail/readable_decisions.hpp>
#include <mogbn/io/result_json.hpp>

namespace mogbn::detail {

inline nlohmann::ordered_json figures_json(const std::vector<NodeFigure>& figures) {
  auto json = nlohmann::ordered_json::object();
  for (const NodeFigure& figure : figures) add_member(json, figure.node, json_number(figure.value));
  return json;
}

inline nlohmann::ordered_json rule_json(const Policy& policy, const PolicyRule& rule) {
  auto when = nlohmann::ordered_json::object();
  for (std::size_t k = 0; k < policy.given.size(); ++k) add_member(when, policy.given[k], rule.when[k]);
  auto json = nlohmann::ordered_json::object();
  add_member(json, "when", std::move(when));
  // All rules of a decision that knows one continuous node have the same keys, even those that ignore it.
  const std::vector<std::string>& nodes = rule.nodes.empty() ? policy.inputs : rule.nodes;
  if (rule.choice) {
    add_member(json, "nodes", rule.nodes);
    add_member(json, "choice", to_string(*rule.choice));
  } else if (nodes.size() == 1) {
    add_member(json, "node", nodes.front());
    add_member(json, "points", rule.points);
  }
  add_member(json, "options", rule.options);
  if (rule.expected_utilities.empty()) return json;
  auto utilities = nlohmann::ordered_json::object();
  for (std::size_t k = 0; k < policy.options.size(); ++k)
    add_member(utilities, policy.options[k], json_number(rule.expected_utilities[k]));
  add_member(json, "expected_utilities", std::move(utilities));
  add_member(json, "error", json_number(rule.error));
  return json;
}

inline nlohmann::ordered_json utility_json(const Strategy& strategy) {
  nlohmann::ordered_json json;
  if (has_distribution(strategy))
    json = marginal_json(*strategy.utility, {.quantiles = {utility_quantiles.begin(), utility_quantiles.end()}});
  json["mean"] = json_number(strategy.expected_utility);
  json["sd"] = json_number(strategy.sd);
  return json;
}

/// The keys that a strategy and indices share.
template <class Result>
nlohmann::ordered_json quality_json(const Result& result) {
  return {{"converged", result.converged},
          {"error_estimate", json_number(result.error_estimate)},
          {"method", method_text(result.exact)},
          {"warnings", result.warnings}};
}

}  // namespace mogbn::detail

MOGBN_INLINE nlohmann::ordered_json mogbn::result_json(const Strategy& strategy) {
  using detail::add_member;
  auto decisions = nlohmann::ordered_json::object();
  for (const Policy& policy : strategy.policies) {
    auto rules = nlohmann::ordered_json::array();
    for (const PolicyRule& rule : policy.rules) rules.push_back(detail::rule_json(policy, rule));
    add_member(decisions, policy.decision, std::move(rules));
  }
  nlohmann::ordered_json json = detail::quality_json(strategy);
  add_member(json, "expected_utility", detail::json_number(strategy.expected_utility));
  add_member(json, "utility", detail::utility_json(strategy));
  add_member(json, "value_of_information", detail::figures_json(strategy.value_of_information));
  add_member(json, "decisions", std::move(decisions));
  return json;
}

MOGBN_INLINE nlohmann::ordered_json mogbn::result_json(const Sensitivity& indices) {
  nlohmann::ordered_json json = detail::quality_json(indices);
  detail::add_member(json, "target", indices.target);
  detail::add_member(json, "first_order", detail::figures_json(indices.first_order));
  return json;
}
