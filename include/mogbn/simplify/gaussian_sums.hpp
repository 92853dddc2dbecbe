#pragma once

#include <algorithm>
#include <cstddef>
#include <map>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/model/detail/linear_form.hpp>
#include <mogbn/simplify/bind.hpp>

namespace mogbn::detail {

/// Whether each node is continuous and linear Gaussian in all its rows.
inline std::vector<bool> gaussian_nodes(const Model& model) {
  std::vector<bool> gaussian(at(model.size()));
  LinearForm form;
  for (int node = 0; node < model.size(); ++node) {
    bool linear = !model.node(node).is_discrete();
    for (std::size_t row = 0; linear && row < model.rows(node); ++row)
      linear = read_linear_form(model, node, row, form);
    gaussian[at(node)] = linear;
  }
  return gaussian;
}

/// The Gaussian nodes whose equations may be regrouped. That leaves out those with point masses that rounding could
/// move.
inline std::vector<bool> regroupable_nodes(const Task& problem, std::span<const Facts> facts) {
  std::vector<bool> gaussian = gaussian_nodes(problem.model);
  for (int node = 0; node < problem.model.size(); ++node) {
    const Observation* const seen = observation_of(problem.observations, node);
    if (problem.model.inputs(node).empty() || (seen != nullptr && seen->fixes())) continue;
    gaussian[at(node)] = gaussian[at(node)] && facts[at(node)].points != PointMasses::anywhere;
  }
  return gaussian;
}

/// Gives each sum of Gaussian nodes inside a nonlinear node a deterministic node of its own. That is Gaussian too, and
/// often all that has to be segmented.
class GaussianSums {
 public:
  /// The problem's nodes must be numbered parents first, and stay so.
  static Task named(const Task& problem) {
    GaussianSums sums(problem);
    Task result{{}, problem.observations, problem.targets};
    std::vector<int> number;
    number.reserve(at(problem.model.size()));
    for (int node = 0; node < problem.model.size(); ++node) number.push_back(sums.add(node));
    for (Observation& seen : result.observations) seen.node = number[at(seen.node)];
    for (int& target : result.targets) target = number[at(target)];
    result.model = std::move(sums.result_);
    return result;
  }

 private:
  using Key = std::vector<std::pair<int, double>>;

  explicit GaussianSums(const Task& problem)
      : model_(problem.model), facts_(node_facts(model_)), gaussian_(regroupable_nodes(problem, facts_)) {}

  /// Only such a sum is regrouped.
  [[nodiscard]] bool has_density(const Expression& sum) const { return !facts_in(model_, sum, facts_).has_points(); }

  int add(int node) {
    node_ = node;
    Node copy = model_.node(node);
    const auto inputs = model_.inputs(node);
    if (!gaussian_[at(node)] &&
        std::count_if(inputs.begin(), inputs.end(), [&](int input) { return gaussian_[at(input)]; }) > 1) {
      for (Expression& expression : copy.expressions) expression = rewritten(expression);
    }
    return result_.add(std::move(copy));
  }

  [[nodiscard]] bool is_sum(const Expression& expression) const {
    const Term& t = term(expression);
    if (t.fixed || t.op == Op::variable) return t.fixed || gaussian_[at(model_.number(t.label->name))];
    const bool scales = (t.op == Op::product && term(t.args[0]).fixed) ||
                        ((t.op == Op::product || t.op == Op::quotient) && term(t.args[1]).fixed);
    return (t.op == Op::sum || t.op == Op::negate || scales) &&
           std::all_of(t.args.begin(), t.args.end(), [&](const Expression& part) { return is_sum(part); });
  }

  Expression rewritten(const Expression& expression) {
    const Term& t = term(expression);
    if (t.fixed || t.op == Op::variable) return expression;
    if (is_sum(expression)) return has_density(expression) ? name(expression) : expression;
    if (is_comparison(t.op) && is_sum(t.args[0]) && is_sum(t.args[1]) && !term(t.args[0]).fixed &&
        !term(t.args[1]).fixed && (has_density(t.args[0]) || has_density(t.args[1]))) {
      return make(t.op, {name(t.args[0] - t.args[1]), 0});
    }
    std::vector<Expression> args;
    std::vector<Expression> linear;
    const auto leads = [&](const Expression& part) { return is_sum(part) && has_density(part); };
    const bool regroups = t.op == Op::sum && std::any_of(t.args.begin(), t.args.end(), leads);
    for (const Expression& argument : t.args) {
      if (regroups && is_sum(argument)) {
        linear.push_back(argument);
      } else {
        args.push_back(rewritten(argument));
      }
    }
    if (!linear.empty()) args.push_back(name(make(Op::sum, std::move(linear))));
    return make(t.op, std::move(args), t.family, t.label);
  }

  /// Sums that differ by a scale and an offset share their node.
  Expression name(const Expression& sum) {
    const auto inputs = model_.inputs(node_);
    LinearForm form{.coefficients = std::vector<Real>(inputs.size())};
    add_linear(model_, node_, sum, 1, form);
    Key key;
    Real scale = 0;
    for (std::size_t i = 0; i < inputs.size(); ++i) {
      if (scale == 0) scale = form.coefficients[i];
      if (form.coefficients[i] != 0) key.emplace_back(inputs[i], static_cast<double>(form.coefficients[i] / scale));
    }
    if (key.size() < 2) return sum;
    auto [entry, is_new] = names_.try_emplace(key, "a sum in " + model_.node(node_).name);
    if (is_new) {
      if (result_.find(entry->second)) entry->second += concat(" (", names_.size(), ")");
      while (model_.find(entry->second) || result_.find(entry->second)) entry->second += '\'';
      Expression total = 0;
      for (const auto& [input, coefficient] : key) total += coefficient * variable(model_.node(input).name);
      result_.add({.name = entry->second, .expressions = {total}});
    }
    return scale * variable(entry->second) + form.intercept;
  }

  const Model& model_;
  std::vector<Facts> facts_;
  std::vector<bool> gaussian_;
  Model result_;
  std::map<Key, std::string> names_;
  int node_ = 0;
};

}  // namespace mogbn::detail
