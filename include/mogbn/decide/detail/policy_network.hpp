#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/decide/detail/rule.hpp>

// Rules as expressions, and a diagram as the network in which its decisions follow them.
namespace mogbn::detail::decide {

inline Expression expression_of(const HalfSpace& side, std::span<const std::string> inputs) {
  std::optional<Expression> place;
  for (std::size_t j = 0; j < inputs.size(); ++j) {
    if (side.normal[j] == 0) continue;
    const Expression part = side.normal[j] == 1 ? variable(inputs[j]) : side.normal[j] * variable(inputs[j]);
    place = place ? *place + part : part;
  }
  return place.value_or(0) > side.threshold;
}

/// `value(option)` of the option that a rule chooses.
inline Expression expression_of(const Rule& rule, std::span<const std::string> inputs,
                                const std::function<double(std::size_t)>& value) {
  const auto either = [](const Expression& test, const Expression& above, const Expression& below) -> Expression {
    if (!term(above).fixed || !term(below).fixed) return if_else(test, above, below);
    if (term(above).value == term(below).value) return above;
    return term(above).value == 1 && term(below).value == 0 ? test : if_else(test, above, below);
  };
  if (!rule.tests.empty()) {
    std::vector<Expression> made;
    const auto then = [&](Rule::Next next) {
      return next.is_test ? made[next.number] : Expression(value(next.number));
    };
    for (const Rule::Test& test : rule.tests)
      made.push_back(either(expression_of(test.side, inputs), then(test.above), then(test.below)));
    return made.back();
  }
  const auto between = [&](const auto& self, std::size_t first, std::size_t last) -> Expression {
    if (first == last) return value(rule.options[first]);
    const std::size_t middle = (first + last) / 2;
    return either(variable(inputs[rule.axis]) > rule.points[middle], self(self, middle + 1, last),
                  self(self, first, middle));
  };
  return rule.exists() ? between(between, 0, rule.points.size()) : value(0);
}

/// The decisions that are not among `choices` stay random.
inline Network<> following(const Problem& problem, std::span<const Choice> choices) {
  std::vector<Node> nodes = problem.network.nodes();
  for (const auto& [needs, rules] : choices) {
    Node& node = nodes[at(model_of(problem.network).number(problem.node(needs.decision).name))];
    const std::vector<std::string> inputs = names_of(problem.task.model, needs.continuous);
    node.given = names_of(problem.task.model, needs.discrete.nodes());
    node.table.clear();
    for (const Rule& rule : rules) {
      for (std::size_t option = 0; option < needs.options; ++option) {
        if (inputs.empty()) {
          node.table.push_back(rule(nullptr) == option ? 1 : 0);
        } else {
          node.expressions.push_back(
              expression_of(rule, inputs, [&](std::size_t own) { return own == option ? 1 : 0; }));
        }
      }
    }
  }
  return Network<>(std::move(nodes), problem.network.title());
}

}  // namespace mogbn::detail::decide
