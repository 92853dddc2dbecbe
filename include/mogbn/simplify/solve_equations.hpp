#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/model/detail/facts.hpp>
#include <mogbn/model/detail/traverse.hpp>
#include <mogbn/simplify/bind.hpp>

namespace mogbn::detail {

/// Reverses the arc into an observed deterministic node from a parent in which it is linear. For D = c A + g = d, the
/// parent becomes (d - g) / c, and D takes over the parent's distribution. That is exact, and leaves one variable
/// fewer to segment.
class EquationSolver {
 public:
  /// Nothing if no arc can be reversed. The result's nodes are numbered parents first.
  static std::optional<Task> run(const Task& problem) {
    const auto is_equation = [&](const Observation& seen) {
      const Node& node = problem.model.node(seen.node);
      return seen.kind == Observation::Kind::value && node.given.empty() && !term(node.expressions[0]).random;
    };
    if (std::none_of(problem.observations.begin(), problem.observations.end(), is_equation)) return std::nullopt;
    EquationSolver solver(problem);
    bool changed = false;
    for (const Observation& seen : problem.observations) {
      for (int round = 0; is_equation(seen) && round < most_rounds && solver.reverse_one(seen); ++round) changed = true;
    }
    if (!changed) return std::nullopt;
    return bind_evidence(Model(std::move(solver.nodes_)), problem.observations, problem.targets,
                         std::vector<bool>(at(problem.model.size()), true));
  }

 private:
  static constexpr int most_rounds = 8;
  static constexpr std::size_t most_parts = 2000;

  explicit EquationSolver(const Task& problem)
      : model_(problem.model), nodes_(problem.model.nodes()), facts_(node_facts(model_)) {}

  [[nodiscard]] std::vector<int> inputs_of(const Node& node) const {
    std::vector<int> inputs;
    for (const Expression& expression : node.expressions)
      for_each_variable(expression, [&](const std::string& name) { inputs.push_back(model_.number(name)); });
    return inputs;
  }

  /// The proper ancestors of these nodes, as the arcs now run.
  [[nodiscard]] std::vector<bool> above(std::vector<int> waiting) const {
    std::vector<bool> marks(nodes_.size());
    while (!waiting.empty()) {
      const Node& node = nodes_[at(waiting.back())];
      waiting.pop_back();
      std::vector<int> parents = inputs_of(node);
      for (const std::string& name : node.given) parents.push_back(model_.number(name));
      for (const int parent : parents) {
        if (!marks[at(parent)]) waiting.push_back(parent);
        marks[at(parent)] = true;
      }
    }
    return marks;
  }

  static bool uses(const Expression& expression, const std::string& name) {
    bool found = false;
    for_each_variable(expression, [&](const std::string& other) { found = found || other == name; });
    return found;
  }

  /// Whether every row has a density.
  static bool has_density(const Node& node) {
    return std::all_of(node.expressions.begin(), node.expressions.end(), [](const Expression& row) {
      const Term& t = term(row);
      return t.op == Op::draw && !is_count(t.family) &&
             (t.family != Family::normal || (term(t.args[1]).fixed && term(t.args[1]).value > 0));
    });
  }

  /// Whether a factor is 0 with probability 0.
  [[nodiscard]] bool is_never_zero(const Expression& factor) const {
    const Term& t = term(factor);
    if (t.fixed) return t.value != 0 && std::isfinite(t.value);
    if (t.op == Op::variable) return has_density(nodes_[at(model_.number(t.label->name))]);
    const auto never = [&](const Expression& part) { return is_never_zero(part); };
    return t.op == Op::exp || ((t.op == Op::product || t.op == Op::quotient || t.op == Op::negate) &&
                               std::all_of(t.args.begin(), t.args.end(), never));
  }

  [[nodiscard]] bool changes_sign(const Expression& factor) const {
    const Range range = facts_in(model_, factor, facts_).range;
    return range.low < 0 && range.high > 0;
  }

  /// The value of the node `name` at which `expression` is `value`, if it occurs once and linearly.
  [[nodiscard]] std::optional<Expression> solved(const Expression& expression, const std::string& name,
                                                 Expression value) const {
    const Term& t = term(expression);
    if (t.op == Op::variable) return value;
    const auto holds = [&](const Expression& part) { return uses(part, name); };
    const auto inner = std::find_if(t.args.begin(), t.args.end(), holds);
    if (std::any_of(inner + 1, t.args.end(), holds)) return std::nullopt;
    if (t.op == Op::negate) return solved(*inner, name, -value);
    if (t.op != Op::sum && t.op != Op::product && (t.op != Op::quotient || inner != t.args.begin()))
      return std::nullopt;
    for (auto other = t.args.begin(); other != t.args.end(); ++other) {
      if (other == inner) continue;
      if (t.op != Op::sum && !is_never_zero(*other)) return std::nullopt;
      // A product that is 0 is so through the factor that passes through 0.
      const bool is_zero = t.op == Op::product && term(value).fixed && term(value).value == 0;
      if (is_zero && changes_sign(*other) && !changes_sign(*inner)) return std::nullopt;
      value = t.op == Op::sum ? std::move(value) - *other : (t.op == Op::product ? value / *other : value * *other);
    }
    return solved(*inner, name, std::move(value));
  }

  /// A parent that is clipped or counted keeps its arc, as its point masses would have to be met by chance.
  [[nodiscard]] static bool can_move(const Node& parent) {
    const Term& first = term(parent.expressions[0]);
    return has_density(parent) || (parent.given.empty() && !first.random && first.size < most_parts);
  }

  bool reverse_one(const Observation& seen) {
    Node& child = nodes_[at(seen.node)];
    const Expression equation = child.expressions[0];
    if (!child.given.empty() || term(equation).random || term(equation).size > most_parts) return false;
    const std::vector<int> inputs = inputs_of(child);
    const std::vector<bool> is_ancestor = above(inputs);
    for (auto input = inputs.rbegin(); input != inputs.rend(); ++input) {
      Node& parent = nodes_[at(*input)];
      if (is_ancestor[at(*input)] || !can_move(parent)) continue;
      const std::optional<Expression> solution = solved(equation, parent.name, seen.value);
      if (!solution) continue;
      child.given = std::exchange(parent.given, {});
      child.expressions = std::exchange(parent.expressions, {*solution});
      for (Expression& row : child.expressions) {
        const Expression own = row;
        row = substitute(equation, [&](const std::string& name) {
          return name == parent.name ? std::optional<Expression>(own) : std::nullopt;
        });
      }
      return true;
    }
    return false;
  }

  const Model& model_;
  std::vector<Node> nodes_;
  std::vector<Facts> facts_;
};

}  // namespace mogbn::detail
