#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <map>
#include <optional>
#include <utility>

#include <mogbn/solver/segments/program/program.hpp>

namespace mogbn::detail::segments {

/// A formula as the larger, or the smaller, of two others.
struct Extreme {
  Op op;
  std::array<int, 2> sides;
};

/// Sees `min` and `max` through scales, offsets and the variables that stand for them. `exactly` refuses where that
/// could move a point mass.
inline std::optional<Extreme> extreme_of(Program& program, int f, bool exactly = true) {
  NormalForms& formulas = program.formulas;
  const Affine form = formulas.strip(f, false);
  int core = form.core;
  if (formulas[core].kind == Formula::Kind::variable) {
    const Step& step = program.step(formulas[core].inputs[0]);
    if (step.kind != Step::Kind::function || !step.is_segmented()) return std::nullopt;
    core = step.slots[0];
  }
  if (formulas[core].kind == Formula::Kind::defined) core = formulas[core].args[0];
  const Op op = formulas[core].op;
  if (op != Op::min && op != Op::max) return std::nullopt;
  Extreme extreme{(op == Op::max) == (form.scale > 0) ? Op::max : Op::min, {}};
  for (std::size_t i = 0; i < 2; ++i) {
    const int side = formulas[core].args[i];
    const bool may_move =
        formulas[side].facts.points > PointMasses::at_zero &&
        (std::abs(form.scale) != 1 || (formulas[side].kind == Formula::Kind::linear && formulas[side].value != 0));
    if (exactly && may_move) return std::nullopt;
    extreme.sides[i] = formulas.affine({side, form.scale, form.offset});
  }
  return extreme;
}

/// Writes max(a, b) - a as max(0, b - a). The point mass at the tie then lies along one variable, where it is found
/// exactly, and not along a diagonal through the cells of two.
class Ties {
 public:
  /// `named` has the variable of each formula that has one.
  Ties(Program& program, const std::map<int, int>& named)
      : program_(program), formulas_(program.formulas), named_(named) {}

  /// f itself, unless it is a sum with such a tie.
  int lifted(int f) {
    const Formula& formula = formulas_[f];
    if ((formula.kind != Formula::Kind::linear && formula.op != Op::sum) || formula.args.size() < 2) return f;
    NormalForms::Terms terms;
    for (const int arg : formula.args) terms.emplace_back(arg, 1);
    // As written, a sum may have point masses only because of the tie.
    const auto has_density = [&](int arg) { return formulas_[arg].facts.continuous || formulas_.is_constant(arg); };
    if (!std::ranges::all_of(formula.args, has_density)) return f;
    visits_ = 0;
    return tied(formula.op == Op::sum ? formulas_.sum(terms) : f).value_or(f);
  }

 private:
  static constexpr std::size_t most_terms = 4;  // Each extreme among them doubles the search.
  static constexpr int most_visits = 200;       // For one sum. It bounds the search down a long chain.

  /// The sum with each part that has a variable written as that variable, so that equal parts cancel.
  int in_variables(int f) {
    const auto replaced = [&](int part) {
      const Affine form = formulas_.strip(part, false);
      const auto known = named_.find(form.core);
      return formulas_.affine(
          {known == named_.end() ? form.core : program_.formula_of(known->second), form.scale, form.offset});
    };
    NormalForms::Terms terms;
    const double offset =
        formulas_.expand(replaced(f), [&](int part, double c) { terms.emplace_back(replaced(part), c); });
    return formulas_.sum(terms, offset);
  }

  /// Nothing unless f is constant on some branch of its extremes.
  std::optional<int> tied(int f) {
    if (formulas_.is_constant(f)) return f;
    const Formula& sum = formulas_[f];
    if (sum.kind != Formula::Kind::linear || sum.args.size() < 2 || sum.args.size() > most_terms) return std::nullopt;
    for (std::size_t i = 0; i < sum.args.size() && ++visits_ < most_visits; ++i) {
      const int term = formulas_.affine({sum.args[i], sum.numbers[i]});
      std::optional<Extreme> extreme = extreme_of(program_, term);
      if (!extreme) continue;
      const int rest = formulas_.minus(f, term);
      bool found = false;
      for (int& side : extreme->sides) {
        const int cancelled = formulas_.plus(in_variables(side), in_variables(rest));
        side = formulas_.plus(side, rest);
        const std::optional<int> tie = formulas_.is_constant(cancelled) ? cancelled : tied(side);
        found = found || tie;
        side = tie.value_or(side);
      }
      if (found) return joined(extreme->op, extreme->sides[0], extreme->sides[1]);
    }
    return std::nullopt;
  }

  /// With a constant outermost, where it clips one variable.
  int joined(Op op, int a, int b) {
    const auto is_clipped = [&](int f) { return formulas_[f].op == op && formulas_.is_constant(formulas_[f].args[0]); };
    if (formulas_.is_constant(b) || (is_clipped(b) && !formulas_.is_constant(a))) std::swap(a, b);
    if (is_clipped(a)) return joined(op, formulas_[a].args[0], joined(op, formulas_[a].args[1], b));
    if (is_clipped(b))
      return formulas_.operation(op, {formulas_.operation(op, {a, formulas_[b].args[0]}), formulas_[b].args[1]});
    return formulas_.operation(op, {a, b});
  }

  Program& program_;
  NormalForms& formulas_;
  const std::map<int, int>& named_;
  int visits_ = 0;
};

}  // namespace mogbn::detail::segments
