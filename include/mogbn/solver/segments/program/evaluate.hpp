#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include <mogbn/solver/segments/program/formula.hpp>

namespace mogbn::detail::segments {

using Values = std::vector<double>;

/// Values for some variables: `columns[i]` belongs to `variables[i]`, and the variables ascend.
struct Points {
  std::span<const int> variables;
  std::vector<std::span<const double>> columns{};
  /// Whether the points are all combinations, the last variable fastest. Otherwise the columns run in parallel.
  bool crossed = true;
  /// The number of parallel points.
  std::size_t length = 1;

  [[nodiscard]] std::span<const double> of(int variable) const {
    return columns[static_cast<std::size_t>(std::lower_bound(variables.begin(), variables.end(), variable) -
                                            variables.begin())];
  }
};

/// Evaluates formulas at many points. On a grid, each part is computed only over the variables that it depends on.
class Evaluation {
  using Kind = Formula::Kind;

 public:
  /// One column per root.
  static std::vector<Values> run(const Formulas& formulas, std::span<const int> roots, const Points& points) {
    Evaluation evaluation(formulas, formulas.parts_of(roots), points);
    std::vector<Values> results;
    results.reserve(roots.size());
    for (const int root : roots) results.push_back(evaluation.spread(root, points.variables));
    return results;
  }

 private:
  Evaluation(const Formulas& formulas, std::vector<int> parts, const Points& points)
      : formulas_(formulas), points_(points), parts_(std::move(parts)) {
    values_.reserve(parts_.size());
    for (const int f : parts_) values_.push_back(compute(formulas[f]));
  }

  /// The values of f over `variables`, which include its own.
  [[nodiscard]] Values spread(int f, std::span<const int> variables) const {
    const Values& own =
        values_[static_cast<std::size_t>(std::lower_bound(parts_.begin(), parts_.end(), f) - parts_.begin())];
    const std::vector<int>& inputs = formulas_[f].inputs;
    if (!points_.crossed) return own.size() == points_.length ? own : Values(points_.length, own[0]);
    if (inputs.size() == variables.size()) return own;
    std::size_t size = 1;
    for (const int variable : variables) size *= points_.of(variable).size();
    Values all;
    all.reserve(size);
    copy_across(own, inputs, variables, all);
    return all;
  }

  void copy_across(std::span<const double> own, std::span<const int> inputs, std::span<const int> variables,
                   Values& all) const {
    if (inputs.size() == variables.size()) {
      all.insert(all.end(), own.begin(), own.end());
      return;
    }
    const std::size_t repeats = points_.of(variables[0]).size();
    if (variables.size() == 1) {
      all.insert(all.end(), repeats, own[0]);
      return;
    }
    const bool varies = !inputs.empty() && inputs[0] == variables[0];
    const std::size_t block = varies ? own.size() / repeats : own.size();
    for (std::size_t i = 0; i < repeats; ++i) {
      copy_across(own.subspan(varies ? i * block : 0, block), inputs.subspan(varies ? 1 : 0), variables.subspan(1),
                  all);
    }
  }

  /// Folds argument i into `result`, point by point.
  template <class Combine>
  void combine(const Formula& formula, std::size_t i, Values& result, const Combine& with) const {
    if (formulas_.is_constant(formula.args[i])) {
      const double number = formulas_[formula.args[i]].numbers[0];
      for (double& value : result) value = with(value, number);
      return;
    }
    const Values other = spread(formula.args[i], formula.inputs);
    for (std::size_t k = 0; k < result.size(); ++k) result[k] = with(result[k], other[k]);
  }

  [[nodiscard]] Values compute(const Formula& formula) const {
    if (formula.kind == Kind::constant) return formula.numbers;
    if (formula.kind == Kind::variable)
      return {points_.of(formula.inputs[0]).begin(), points_.of(formula.inputs[0]).end()};
    if (formula.kind == Kind::call) return call(formula);
    Values result = spread(formula.args[0], formula.inputs);
    switch (formula.kind) {
      case Kind::lookup:
        for (std::size_t i = 1; i < formula.args.size(); ++i) {
          const double states = formulas_.states(formulas_[formula.args[i]].inputs[0]);
          combine(formula, i, result, [=](double row, double state) { return row * states + state; });
        }
        for (double& value : result) value = formula.numbers[static_cast<std::size_t>(value)];
        break;
      case Kind::sum:
        for (double& value : result) value *= formula.numbers[0];
        for (std::size_t i = 1; i < formula.args.size(); ++i) {
          combine(formula, i, result, [c = formula.numbers[i]](double total, double x) { return total + c * x; });
        }
        for (double& value : result) value += formula.numbers.back();
        break;
      case Kind::gate:
        combine(formula, 1, result, [](double weight, double x) { return weight == 0 ? 0 : weight * x; });
        break;
      case Kind::defined:
        for (double& value : result) value = std::isnan(value) ? 0 : value;
        break;
      case Kind::unary:
        for (double& value : result) value = apply(formula.op, value);
        break;
      case Kind::binary:
        combine(formula, 1, result, [op = formula.op](double a, double b) { return apply(op, a, b); });
        break;
      default: break;
    }
    return result;
  }

  [[nodiscard]] Values call(const Formula& formula) const {
    std::vector<Values> args;
    args.reserve(formula.args.size());
    for (const int arg : formula.args) args.push_back(spread(arg, formula.inputs));
    Values result(args[0].size());
    Values values(args.size());
    for (std::size_t k = 0; k < result.size(); ++k) {
      for (std::size_t i = 0; i < args.size(); ++i) values[i] = args[i][k];
      result[k] = (*formula.callable)(values);
    }
    return result;
  }

  const Formulas& formulas_;
  const Points& points_;
  std::vector<int> parts_;
  std::vector<Values> values_;
};

}  // namespace mogbn::detail::segments
