#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <map>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/model/detail/model.hpp>
#include <mogbn/solver/segments/program/program.hpp>

namespace mogbn::detail::segments {

/// offset + factor * noise(parameters), as formulas in the order of `DrawSlot`.
struct DrawForm {
  Noise noise{};
  std::array<int, draw_slots> slots{};
};

/// Turns the rows of one node from expressions into formulas. A draw inside a row becomes a variable, which the rows
/// share: the k-th such draw of every row is one step, whose distribution the discrete parents choose.
class RowTranslator {
 public:
  /// `values` holds the formula of each earlier node.
  RowTranslator(const Model& model, int node, std::span<const int> values, Program& program)
      : model_(model), node_(node), values_(values), program_(program), formulas_(program.formulas) {}

  struct InnerDraw {
    int variable;
    std::vector<DrawForm> rows;
  };

  /// The inner draws met so far, each after those that it depends on. Their steps are reserved, but empty.
  [[nodiscard]] const std::vector<InnerDraw>& inner_draws() const { return inner_; }

  /// A row's equation, with its outermost draw as the noise, if that is only scaled and shifted.
  DrawForm equation(std::size_t row) {
    row_ = row;
    draws_in_row_ = 0;
    const Expression& expression = model_.node(node_).expressions[row];
    const Term& t = term(expression);
    return has_outer_draw(expression) || t.op == Op::draw ? outer_draw(expression) : point(formula(expression));
  }

  int formula(const Expression& expression) {
    const Term& t = term(expression);
    if (t.fixed) return formulas_.constant(static_cast<double>(t.value));
    if (t.op == Op::variable) return values_[at(model_.number(t.label->name))];
    if (t.op == Op::draw) return inner_draw(t);
    std::vector<int> args;
    args.reserve(t.args.size());
    for (const Expression& argument : t.args) args.push_back(formula(argument));
    if (t.op == Op::call) return formulas_.call(t.label->callable, std::move(args));
    if (t.op == Op::branch) return branch(args[0], args[1], args[2]);
    if (is_unary(t.op)) return formulas_.unary(t.op, args[0]);
    if (t.op == Op::sum) {
      Formulas::Terms parts;
      for (const int arg : args) parts.emplace_back(arg, 1);
      return formulas_.sum(parts);
    }
    for (std::size_t i = 0; i + 1 < args.size(); i += 2) args.push_back(formulas_.binary(t.op, args[i], args[i + 1]));
    return args.back();
  }

  /// The formula that is rows[configuration of the discrete parents]. Equal terms of different rows stay one term.
  int select(const std::vector<int>& rows) {
    if (std::adjacent_find(rows.begin(), rows.end(), std::not_equal_to<>()) == rows.end()) return rows[0];
    std::map<int, std::vector<double>> coefficients;
    std::vector<double> constants(rows.size());
    for (std::size_t row = 0; row < rows.size(); ++row) {
      constants[row] = formulas_.expand(
          rows[row], [&](int f, double c) { coefficients.try_emplace(f, rows.size()).first->second[row] = c; });
      if (coefficients.size() * rows.size() > limits::table_entries) {
        refuse<LimitError>(model_.node(node_), "its ", rows.size(), " rows have too many different terms to segment");
      }
    }
    std::vector<int> given;
    for (const int parent : model_.given(node_)) given.push_back(values_[at(parent)]);
    Formulas::Terms parts{{formulas_.lookup(given, std::move(constants)), 1}};
    for (auto& [f, by_row] : coefficients)
      parts.emplace_back(formulas_.gate(formulas_.lookup(given, std::move(by_row)), f), 1);
    return formulas_.sum(parts);
  }

 private:
  DrawForm point(int value) {
    DrawForm form;
    form.slots.fill(formulas_.constant(0));
    form.slots[offset_slot] = value;
    form.slots[parameter_slot + 1] = formulas_.constant(1);
    return form;
  }

  int branch(int test, int a, int b) {
    const Affine form = formulas_.strip(test);
    const bool is_truth = is_comparison(formulas_[form.core].op) &&
                          ((form.scale == 1 && form.offset == 0) || (form.scale == -1 && form.offset == 1));
    const int taken = is_truth ? test : formulas_.complement(formulas_.binary(Op::equal, test, formulas_.constant(0)));
    return formulas_.plus(formulas_.gate(taken, a), formulas_.gate(formulas_.complement(taken), b));
  }

  /// A count is never scaled or shifted in its own step, which keeps it on the whole numbers.
  static bool has_outer_draw(const Expression& expression) {
    const Term& t = term(expression);
    if (!t.random) return false;
    if (t.op == Op::draw) return !is_count(t.family);
    if (t.op == Op::quotient) return has_outer_draw(t.args[0]);
    return (t.op == Op::sum || t.op == Op::negate || t.op == Op::product) &&
           std::any_of(t.args.begin(), t.args.end(), has_outer_draw);
  }

  DrawForm outer_draw(const Expression& expression) {
    const Term& t = term(expression);
    if (t.op == Op::draw) return standard_form(t);
    const auto inner = std::find_if(t.args.begin(), t.args.end(), has_outer_draw);
    DrawForm form = outer_draw(*inner);
    Formulas::Terms others;
    for (auto other = t.args.begin(); other != t.args.end(); ++other) {
      if (other != inner) others.emplace_back(formula(*other), 1);
    }
    const int rest = t.op == Op::negate ? formulas_.constant(-1) : formulas_.sum(others);
    if (t.op == Op::sum) {
      form.slots[offset_slot] = formulas_.plus(form.slots[offset_slot], rest);
      return form;
    }
    for (const DrawSlot slot : {offset_slot, factor_slot}) {
      form.slots[slot] = formulas_.binary(t.op == Op::quotient ? Op::quotient : Op::product, form.slots[slot], rest);
    }
    return form;
  }

  int inner_draw(const Term& draw) {
    const DrawForm form = standard_form(draw);
    if (draws_in_row_ == inner_.size()) {
      inner_.push_back({program_.size(), std::vector<DrawForm>(model_.rows(node_), point(formulas_.constant(0)))});
      program_.steps.push_back({.kind = Step::Kind::draw, .node = node_});
    }
    InnerDraw& shared = inner_[draws_in_row_++];
    shared.rows[row_] = form;
    return formulas_.variable(shared.variable);
  }

  /// Moves location and scale out of the parameters, so that a kernel which only shifts is seen to.
  DrawForm standard_form(const Term& draw) {
    const int zero = formulas_.constant(0);
    const int one = formulas_.constant(1);
    std::array<int, most_parameters> p{zero, zero, zero, zero};
    for (std::size_t i = 0; i < draw.args.size(); ++i) p[i] = formula(draw.args[i]);
    const Noise noise{draw.family, draw.label ? draw.label->law.get() : nullptr};
    const auto form = [&](int offset, int factor, std::array<int, most_parameters> q) {
      return DrawForm{noise, {offset, factor, zero, q[0], q[1], q[2], q[3]}};
    };
    switch (draw.family) {
      case Family::normal:
      case Family::laplace:
      case Family::gumbel:
      case Family::cauchy: return form(p[0], p[1], {zero, one, zero, zero});
      case Family::uniform: return form(p[0], formulas_.minus(p[1], p[0]), {zero, one, zero, zero});
      case Family::exponential: return form(zero, formulas_.binary(Op::quotient, one, p[0]), {one, zero, zero, zero});
      case Family::gamma:
      case Family::weibull: return form(zero, p[1], {p[0], one, zero, zero});
      case Family::triangular:
        return form(p[0], one, {zero, formulas_.minus(p[1], p[0]), formulas_.minus(p[2], p[0]), zero});
      default: return form(zero, one, p);
    }
  }

  const Model& model_;
  int node_;
  std::span<const int> values_;
  Program& program_;
  Formulas& formulas_;
  std::vector<InnerDraw> inner_;
  std::size_t row_ = 0;
  std::size_t draws_in_row_ = 0;
};

}  // namespace mogbn::detail::segments
