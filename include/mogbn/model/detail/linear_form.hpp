#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include <mogbn/model/detail/model.hpp>
#include <mogbn/model/expression.hpp>

namespace mogbn::detail {

/// intercept + sum of coefficients[k] * inputs[k] + N(0, variance), where `inputs` is `Model::inputs` of the node.
struct LinearForm {
  Real intercept = 0;
  Real variance = 0;
  std::vector<Real> coefficients{};
};

/// The place of a parent among the node's continuous ones.
inline std::size_t place_among_inputs(const Model& model, int node, const std::string& name) {
  constexpr std::size_t few = 6;  // Comparing so many names is faster than hashing one.
  const auto inputs = model.inputs(node);
  if (inputs.size() > few)
    return static_cast<std::size_t>(std::ranges::lower_bound(inputs, model.number(name)) - inputs.begin());
  std::size_t place = 0;
  while (place + 1 < inputs.size() && model.node(inputs[place]).name != name) ++place;
  return place;
}

/// Adds `scale * expression` to the form. False when the expression is not linear Gaussian.
inline bool add_linear(const Model& model, int node, const Expression& expression, Real scale, LinearForm& form) {
  const Term& t = term(expression);
  const auto add = [&](std::size_t i, Real factor) { return add_linear(model, node, t.args[i], scale * factor, form); };
  const auto fixed = [&](std::size_t i) { return term(t.args[i]).fixed; };
  const auto value = [&](std::size_t i) { return term(t.args[i]).value; };
  if (t.fixed) {
    form.intercept += scale * t.value;
    return true;
  }
  switch (t.op) {
    case Op::variable: form.coefficients[place_among_inputs(model, node, t.label->name)] += scale; return true;
    case Op::sum:
      for (const Expression& argument : t.args) {
        // Most terms are a number, or a number times a parent. A call with a long double costs more than they do.
        const Term& part = term(argument);
        if (part.fixed) {
          form.intercept += scale * part.value;
        } else if (part.op == Op::product && term(part.args[0]).fixed && term(part.args[1]).op == Op::variable) {
          Real& coefficient = form.coefficients[place_among_inputs(model, node, term(part.args[1]).label->name)];
          coefficient += scale * term(part.args[0]).value;
        } else if (!add_linear(model, node, argument, scale, form)) {
          return false;
        }
      }
      return true;
    case Op::negate: return add(0, -1);
    case Op::product: return fixed(0) ? add(1, value(0)) : fixed(1) && add(0, value(1));
    case Op::quotient: return fixed(1) && add(0, 1 / value(1));
    case Op::power: return fixed(1) && value(1) == 1 && add(0, 1);
    case Op::branch: return fixed(0) && add(value(0) != 0 ? 1 : 2, 1);
    case Op::draw:
      if (t.family != Family::normal || !fixed(1)) return false;
      form.variance += scale * value(1) * scale * value(1);
      return add(0, 1);
    default: return false;
  }
}

/// Reads one row of a continuous node into `form`, whose storage is reused. False when it is not linear Gaussian.
inline bool read_linear_form(const Model& model, int node, std::size_t row, LinearForm& form) {
  form.intercept = 0;
  form.variance = 0;
  form.coefficients.assign(model.inputs(node).size(), 0);
  return add_linear(model, node, model.node(node).expressions[row], 1, form);
}

/// Turns checked logits or probabilities into probabilities that sum to 1.
template <class T>
void normalise_row(std::span<T> row, bool logits) {
  const T top = *std::max_element(row.begin(), row.end());
  T sum = 0;
  for (T& entry : row) sum += entry = logits ? std::exp(entry - top) : std::max(entry, T{0});
  for (T& entry : row) entry /= sum;
}

/// The normalised rows, end to end, of a discrete node that has no continuous parent.
inline std::vector<Real> probability_table(const Node& node) {
  std::vector<Real> table = node.table;
  for (const Expression& entry : node.expressions) table.push_back(term(entry).value);
  for (std::size_t first = 0; first < table.size(); first += node.states.size()) {
    normalise_row(std::span(table).subspan(first, node.states.size()), node.logits);
  }
  return table;
}

}  // namespace mogbn::detail
