#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/series/detail/definitions.hpp>
#include <mogbn/series/detail/shapes.hpp>

namespace mogbn::detail::rows {

/// An equation as a linear function of Gaussian nodes, plus normal noise. Its numbers depend on no such node.
struct Affine {
  struct Noise {
    Expression sd;
    Expression factor;
  };
  Expression constant = 0;
  std::vector<std::pair<int, Expression>> slopes{};
  std::vector<Noise> noises{};

  /// Of the noise. NaN if an sd is negative.
  [[nodiscard]] double variance(std::span<const double> values) const {
    double sum = 0;
    for (const Noise& noise : noises) {
      const double sd = value_of(noise.sd, values);
      const double factor = value_of(noise.factor, values);
      sum += sd >= 0 ? sd * sd * factor * factor : not_a_number;
    }
    return sum;
  }

  /// Adds `factor` times an expression. False if it is not linear Gaussian. `lines` is at least 0 for Gaussian nodes.
  bool add(const Expression& expression, const Expression& factor, const std::vector<int>& lines) {
    const auto is_plain = [&](const Expression& part) {
      bool plain = !is_random(part);
      for_each_variable(part, [&](const std::string& name) { plain = plain && lines[place_of(name)] < 0; });
      return plain;
    };
    if (is_plain(expression)) return constant = plus(constant, times(factor, expression)), true;
    const std::vector<Expression>& args = term(expression).args;
    const auto inner = [&](std::size_t i, const Expression& by) { return add(args[i], times(factor, by), lines); };
    switch (term(expression).op) {
      case Op::variable: return slopes.emplace_back(place_of(term(expression).label->name), factor), true;
      case Op::sum: return std::ranges::all_of(args, [&](const Expression& part) { return add(part, factor, lines); });
      case Op::negate: return inner(0, -1);
      case Op::product: return is_plain(args[0]) ? inner(1, args[0]) : is_plain(args[1]) && inner(0, args[1]);
      case Op::quotient: return is_plain(args[1]) && inner(0, 1 / args[1]);
      case Op::branch:
        return is_plain(args[0]) && inner(1, make(Op::branch, {args[0], 1, 0})) &&
               inner(2, make(Op::branch, {args[0], 0, 1}));
      case Op::draw:
        if (term(expression).family != Family::normal || !is_plain(args[1])) return false;
        noises.push_back({args[1], factor});
        return inner(0, 1);
      default: return false;
    }
  }
};

/// How a row of one shape is worked through, when its hidden continuous nodes are Gaussian given its states. Each of
/// those has a line of `Loadings`. The first lines are the scores of the row before, and then its carried values.
struct GaussianPlan {
  struct Step {
    enum class Kind : std::uint8_t {
      compute,  ///< A function of values that are not Gaussian.
      states,
      weigh,   ///< A cell whose law depends on no Gaussian node.
      linear,  ///< A Gaussian node, or a reading of some.
    };
    Kind kind;
    int node;
    std::vector<Affine> forms{};
    std::size_t line = 0;
    std::size_t score = 0;  ///< That its noise takes.
  };

  Shape shape;
  std::vector<Step> steps{};
  std::vector<int> lines{};  ///< By node, or -1.
  std::size_t line_count = 0;
  std::size_t width = 0;
  /// The hidden values that it takes and that it hands on, by their places among the sheet's carried ones.
  std::vector<std::size_t> states_in{};
  std::vector<std::size_t> values_in{};
  std::vector<std::size_t> states_out{};
  std::vector<std::size_t> values_out{};
  /// The targets that are neither Gaussian nor states of the recursion, with their like ancestors, parents first.
  std::vector<int> deferred{};
  std::vector<int> shown{};  ///< The other targets, and the other parents of those.

  /// Throws `Unsuited` for a node that the data or the next row depend on, and that is not linear Gaussian.
  GaussianPlan(const Sheet& sheet, const Definitions& definitions, Shape own) : shape(std::move(own)) {
    const Model& slice = definitions.slice();
    lines.assign(at(slice.size()), -1);
    for (std::size_t k = 0; k < sheet.carried().size(); ++k) {
      const auto [node, receiver] = sheet.carried()[k];
      const bool is_state = slice.node(node).is_discrete();
      if (!shape.is_first && !shape.is_known(receiver)) (is_state ? states_in : values_in).push_back(k);
      if (!shape.is_known(node)) (is_state ? states_out : values_out).push_back(k);
    }
    line_count = width = values_in.size();
    for (const std::size_t k : values_in) lines[at(sheet.carried()[k].receiver)] = static_cast<int>(line_count++);
    std::vector<char> is_deferred(lines.size());
    for (const int node : shape.order) {
      const bool follows = any_parent(slice, node, [&](int parent) { return is_deferred[at(parent)] != 0; });
      const bool is_censored = shape.kinds[at(node)] == Datum::Kind::interval && !shape.is_known(node);
      if (follows || !add_step(definitions, node)) {
        if (shape.informed[at(node)]) definitions.unsuited(node, "it is not linear Gaussian");
      } else if (!is_censored) {
        continue;
      }
      is_deferred[at(node)] = 1;
      if (is_censored && std::ranges::count(sheet.carried(), node, &Sheet::Carry::node) > 0)
        definitions.unsuited(node, "its censored value is not Gaussian");
    }
    width = std::max(width, values_out.size());
    find_shown(sheet, slice, is_deferred);
  }

 private:
  bool add_step(const Definitions& definitions, int node) {
    using Kind = Step::Kind;
    const Model& slice = definitions.slice();
    const bool is_plain = std::ranges::all_of(slice.inputs(node), [&](int parent) { return lines[at(parent)] < 0; });
    if (slice.node(node).is_discrete()) return is_plain && (steps.push_back({Kind::states, node}), true);
    const std::vector<Equation>& equations = definitions.equations(node);
    const auto draws_at_most = [&](std::size_t most) {
      return std::ranges::all_of(equations, [&](const Equation& one) { return one.draws.size() <= most; });
    };
    if (is_plain && draws_at_most(0) && shape.kinds[at(node)] != Datum::Kind::value)
      steps.push_back({Kind::compute, node});
    const auto has_law = [](const Equation& one) { return one.draws.size() < 2 || !one.sides.empty(); };
    if (is_plain && shape.is_seen(node) && std::ranges::all_of(equations, has_law))
      return steps.push_back({Kind::weigh, node}), true;
    if (is_plain && draws_at_most(0)) return true;
    if (shape.kinds[at(node)] == Datum::Kind::interval) return false;
    Step step{Kind::linear, node, std::vector<Affine>(equations.size()), line_count, width};
    for (std::size_t row = 0; row < equations.size(); ++row) {
      if (!step.forms[row].add(equations[row].written, 1, lines)) return false;
    }
    if (!shape.is_seen(node)) lines[at(node)] = static_cast<int>(line_count);
    ++line_count;
    width += draws_at_most(0) ? 0 : 1;
    steps.push_back(std::move(step));
    return true;
  }

  void find_shown(const Sheet& sheet, const Model& slice, const std::vector<char>& is_deferred) {
    std::vector<char> wanted(lines.size());
    for (const int node : sheet.targets()) wanted[at(node)] = 1;
    for (auto node = shape.order.rbegin(); node != shape.order.rend(); ++node) {
      if (is_deferred[at(*node)] == 0 || wanted[at(*node)] == 0) continue;
      deferred.insert(deferred.begin(), *node);
      for_each_parent(slice, *node, [&](int parent) { wanted[at(parent)] = 1; });
    }
    for (int node = 0; node < slice.size(); ++node) {
      if (wanted[at(node)] != 0 && is_deferred[at(node)] == 0) shown.push_back(node);
    }
  }
};

}  // namespace mogbn::detail::rows
