#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include <mogbn/transform/detail/terms.hpp>

// Rewrites after which a function of two quantities is one of their difference.
namespace mogbn::detail::hand {

inline bool joins_nodes(const Expression& e) { return variables_of({e}).size() > 1; }

/// a < b becomes a - b < 0, and max(a, b) becomes b + max(a - b, 0), where they join several nodes.
inline Expression in_differences(const Expression& e) {
  const Term& t = term(e);
  if (!joins_nodes(e)) return e;
  std::vector<Expression> args;
  args.reserve(t.args.size());
  for (const Expression& argument : t.args) args.push_back(in_differences(argument));
  const bool is_extreme = t.op == Op::min || t.op == Op::max;
  if (t.random || !(is_extreme || is_comparison(t.op))) return make(t.op, std::move(args), t.family, t.label);
  Expression result = args[0];
  for (std::size_t i = 1; i < args.size(); ++i) {
    if (is_fixed(result) || is_fixed(args[i]) || !joins_nodes(result - args[i])) {
      result = make(t.op, {result, args[i]});
    } else {
      result = plus(is_extreme ? args[i] : 0, make(t.op, {collected(result - args[i]), 0}));
    }
  }
  return result;
}

/// The same for a node's expressions. Its logits count from the first, and its scale is written out.
inline std::vector<Expression> in_differences(const Node& node) {
  std::vector<Expression> all;
  for (std::size_t i = 0; i < node.expressions.size(); ++i) {
    Expression e = node.expressions[i];
    if (const std::size_t state = node.logits ? i % node.states.size() : 0; node.logits) {
      const Expression& first = node.expressions[i - state];
      if (!is_fixed(first)) e = state == 0 ? 0 : collected(e - first);
    } else if (const auto form = find_noise_form(e); form && form->draw) {
      e = equation_of(placed_form(*form));
    }
    all.push_back(in_differences(e));
  }
  return all;
}

}  // namespace mogbn::detail::hand
