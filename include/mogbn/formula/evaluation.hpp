#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/formula/compute.hpp>

namespace mogbn::detail {

using Values = std::vector<double>;

/// Values for some variables: `columns[i]` belongs to `variables[i]`, and the variables ascend.
struct Points {
  std::span<const int> variables{};
  std::vector<std::span<const double>> columns{};
  /// Whether the points are all combinations, the last variable fastest. Otherwise the columns run in parallel.
  bool crossed = true;
  /// The number of parallel points.
  std::size_t length = 1;
  /// The value of each slot, at all points.
  std::span<const double> slots{};

  [[nodiscard]] std::span<const double> of(int variable) const {
    return columns[static_cast<std::size_t>(std::lower_bound(variables.begin(), variables.end(), variable) -
                                            variables.begin())];
  }
};

/// Formulas, evaluated at many points. On a grid, each part is computed only over the variables that it depends on.
class Evaluation {
 public:
  Evaluation(const Formulas& formulas, std::span<const int> roots, const Points& points)
      : formulas_(formulas), points_(points), parts_(formulas.parts_of(roots)) {
    values_.reserve(parts_.size());
    for (const int f : parts_) values_.push_back(values_of(formulas[f]));
  }

  /// The values of each root at all points.
  static std::vector<Values> run(const Formulas& formulas, std::span<const int> roots, const Points& points) {
    Evaluation evaluation(formulas, roots, points);
    std::vector<Values> results;
    results.reserve(roots.size());
    for (const int root : roots) {
      Values& own = evaluation.values_[evaluation.place(root)];
      const bool is_spare = results.size() + 1 == roots.size() && own.size() == evaluation.size_over(points.variables);
      results.push_back(is_spare ? std::move(own) : evaluation.spread(root, points.variables));
    }
    return results;
  }

  /// The roots and all that they are made of, arguments first.
  [[nodiscard]] const std::vector<int>& parts() const { return parts_; }
  [[nodiscard]] std::size_t place(int f) const {
    return static_cast<std::size_t>(std::lower_bound(parts_.begin(), parts_.end(), f) - parts_.begin());
  }
  /// On a grid, over its own variables only.
  const Values& operator[](int f) const { return values_[place(f)]; }

 private:
  [[nodiscard]] std::size_t size_over(std::span<const int> variables) const {
    if (!points_.crossed) return points_.length;
    std::size_t size = 1;
    for (const int variable : variables) size *= points_.of(variable).size();
    return size;
  }

  /// The values of f over `variables`, which include its own.
  [[nodiscard]] Values spread(int f, std::span<const int> variables) const {
    const Values& own = (*this)[f];
    const std::size_t size = size_over(variables);
    if (own.size() == size) return own;
    Values all;
    all.reserve(size);
    copy_across(own, formulas_[f].inputs, variables, all);
    return all;
  }

  void copy_across(std::span<const double> own, std::span<const int> inputs, std::span<const int> variables,
                   Values& all) const {
    if (inputs.size() == variables.size()) {
      all.insert(all.end(), own.begin(), own.end());
    } else if (inputs.empty()) {
      all.insert(all.end(), size_over(variables), own[0]);
    } else {
      const std::size_t repeats = points_.of(variables[0]).size();
      const std::size_t varies = inputs[0] == variables[0] ? 1 : 0;
      for (std::size_t i = 0; i < repeats; ++i) {
        const std::size_t block = varies == 1 ? own.size() / repeats : own.size();
        copy_across(own.subspan(varies * i * block, block), inputs.subspan(varies), variables.subspan(1), all);
      }
    }
  }

  Values values_of(const Formula& formula) {
    using Kind = Formula::Kind;
    if (formula.kind == Kind::variable)
      return {points_.of(formula.inputs[0]).begin(), points_.of(formula.inputs[0]).end()};
    Values result(size_over(formula.inputs),
                  formula.kind == Kind::slot ? points_.slots[at(formula.node)] : formula.value);
    if (formula.args.empty()) return result;
    args_.clear();
    spread_.clear();
    for (const int arg : formula.args) {
      const Values& own = (*this)[arg];
      args_.push_back((own.size() == result.size() ? own : spread_.emplace_back(spread(arg, formula.inputs))).data());
    }
    compute(formulas_, formula, args_, result);
    return result;
  }

  const Formulas& formulas_;
  const Points& points_;
  std::vector<int> parts_;
  std::vector<Values> values_;
  std::vector<const double*> args_;
  std::vector<Values> spread_;  // The arguments that have fewer variables than their formula.
};

}  // namespace mogbn::detail
