#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include <mogbn/formula/written.hpp>

namespace mogbn::detail::sampling {

/// For each step, the order from which its prior moments seem not to exist. It sees Cauchy and Student draws, tangents,
/// and division by what can change sign. Dependence and evidence may remove such a tail, so samples must confirm it.
inline std::vector<double> tail_orders(const WrittenFormulas& tape) {
  std::vector<double> orders(at(tape.size()), infinity);
  const auto has_pole = [&](int i) {
    const Facts& facts = tape[i].facts;
    return facts.continuous && facts.range.low < 0 && facts.range.high > 0;
  };
  for (int i = 0; i < tape.size(); ++i) {
    const Formula& step = tape[i];
    if (!step.facts.continuous || (std::isfinite(step.facts.range.high - step.facts.range.low))) continue;
    double& order = orders[at(i)];
    for (const int argument : step.args) order = std::min(order, orders[at(argument)]);
    if (const FamilyTraits& family = traits(step.family);
        step.family != Family::custom && family.tail_order != nullptr) {
      Parameters least{};  // The order rises with each shape. Nothing is claimed where one varies continuously.
      for (std::size_t k = 0; k < family.arity(); ++k) {
        const Facts& facts = tape[step.args[k]].facts;
        least[k] = facts.continuous ? infinity : std::max(0.0, facts.range.low);
      }
      order = std::min(family.is_shape(0) ? infinity : order, family.tail_order(least));
    }
    if (step.op == Op::tan) order = std::min(order, 1.0);
    if (step.op == Op::quotient) order = std::min(orders[at(step.args[0])], has_pole(step.args[1]) ? 1 : infinity);
    if (step.op == Op::log || step.op == Op::call) order = infinity;
    if (step.op == Op::sqrt) order *= 2;
    if (step.op == Op::exp && order < infinity) order = 0;
    if (step.op == Op::power && tape.is_constant(step.args[1])) {
      const double n = tape[step.args[1]].value;
      order = (n > 0 ? order : has_pole(step.args[0]) ? 1 : infinity) / std::abs(n);
    }
  }
  return orders;
}

}  // namespace mogbn::detail::sampling
