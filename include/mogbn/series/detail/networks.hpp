#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <unordered_map>
#include <utility>
#include <vector>

#include <mogbn/model/derived.hpp>
#include <mogbn/query/infer.hpp>
#include <mogbn/series/detail/definitions.hpp>
#include <mogbn/series/detail/recursion.hpp>
#include <mogbn/series/detail/square_root.hpp>

// Rows, cells and beliefs as networks and findings, for `infer` to answer.
namespace mogbn::detail::rows {

inline void add_findings(const Node& node, const std::string& name, const RowCells& row, int number,
                         Evidence& evidence) {
  using Kind = Statement::Kind;
  const Datum& cell = row[number];
  if (cell.kind == Datum::Kind::value)
    evidence.emplace_back(Statement{.kind = Kind::value, .node = name, .value = cell.value});
  if (cell.kind == Datum::Kind::state)
    evidence.emplace_back(Statement{Kind::state, name, node.states[static_cast<std::size_t>(cell.value)]});
  if (cell.kind == Datum::Kind::weights) {
    Statement said{Kind::likelihood, name};
    for (std::size_t s = 0; s < node.states.size(); ++s) said.weights.push_back(row.weight(number, s));
    evidence.emplace_back(std::move(said));
  }
  if (cell.kind != Datum::Kind::interval) return;
  const Expression x = variable(name);
  if (std::isfinite(cell.value)) evidence.emplace_back(cell.low_open ? x > cell.value : x >= cell.value);
  if (std::isfinite(cell.other)) evidence.emplace_back(cell.high_open ? x < cell.other : x <= cell.other);
}

/// A node that has the law of this one within an interval, given its parents. Nothing unless each of its equations is
/// one draw that can reach the interval whatever those are.
inline std::optional<Node> confined(Node node, const Bounds& bounds) {
  for (Expression& equation : node.expressions) {
    const Placed form = placed(equation);
    const Term& draw = term(form.core);
    if (draw.op != Op::draw || is_custom(draw.family) || std::ranges::any_of(draw.args, is_random)) return std::nullopt;
    const FamilyTraits& own = traits(draw.family);
    const bool is_plain = equals(form.offset, 0) && equals(form.factor, 1);
    if (!is_plain || !own.low.is_fixed() || !own.high.is_fixed() || draw.family == Family::gev) return std::nullopt;
    const Range ends = closed(bounds, own.count);
    equation = truncated(equation, ends.low, ends.high);
  }
  return node;
}

/// Appends nodes that have the belief's distribution, and makes them its nodes' stand-ins. With `facts`, by node, they
/// keep to their supports.
inline void add_belief(const Sheet& sheet, const Belief& belief, std::span<const Facts> facts, std::vector<Node>& nodes,
                       std::span<StandIn> stand_ins) {
  const std::size_t size = belief.nodes.size();
  std::vector<std::string> given;
  if (belief.parts.size() > 1) {
    Node selector{.name = given.emplace_back("the component (so far)")};
    double total = 0;
    for (const Belief::Part& part : belief.parts) total += part.weight;
    for (const Belief::Part& part : belief.parts) {
      selector.states.push_back(std::to_string(selector.states.size()));
      selector.table.push_back(part.weight / total);
    }
    nodes.push_back(std::move(selector));
  }
  std::vector<std::vector<double>> roots;
  for (const Belief::Part& part : belief.parts) factorise(roots.emplace_back(part.covariances), size);
  for (std::size_t i = 0; i < size; ++i) {
    const Node& old = sheet.node(belief.nodes[i]);
    StandIn& own = stand_ins[at(belief.nodes[i])] = {.value = belief.parts[0].means[i]};
    const auto is_fixed = [&](const Belief::Part& part) {
      return part.means[i] == own.value && part.covariances[i * size + i] == 0;
    };
    if (std::ranges::all_of(belief.parts, is_fixed)) continue;
    Node node{.name = own.name = old.name + " (so far)", .states = old.states, .given = given};
    for (std::size_t k = 0; k < belief.parts.size(); ++k) {
      const std::vector<double>& means = belief.parts[k].means;
      for (std::size_t s = 0; s < old.states.size(); ++s)
        node.table.push_back(means[i] == static_cast<double>(s) ? 1 : 0);
      if (old.is_discrete()) continue;
      Expression mean = means[i];
      const std::vector<double> slopes = regression(roots[k], size, i);
      for (std::size_t j = 0; j < i; ++j) {
        if (slopes[j] != 0) mean += slopes[j] * (variable(stand_ins[at(belief.nodes[j])].name) - means[j]);
      }
      const double sd = roots[k][i * size + i];
      const Facts limits = facts.empty() ? any_number : facts[at(belief.nodes[i])];
      const bool has_ends = std::isfinite(limits.range.low) || std::isfinite(limits.range.high);
      const Expression draw = sd == 0    ? mean
                              : has_ends ? truncated_normal(mean, sd, limits.range.low, limits.range.high)
                                         : normal(mean, sd);
      node.expressions.push_back(limits.continuous ? draw : round(draw));
    }
    nodes.push_back(std::move(node));
  }
}

/// A question to `infer`, whose answers go among the figures of rows.
struct RowQuery {
  std::vector<Node> nodes{};
  Evidence evidence{};
  std::vector<std::string> targets{};
  std::vector<double*> places{};

  void ask(std::string name, double* place) {
    targets.push_back(std::move(name));
    places.push_back(place);
  }

  /// The options for these targets. With none, the evidence alone is asked about.
  static Options with_targets(const Network<>& network, const std::vector<std::string>& names, Options options) {
    for (const std::string& name : names)
      options.targets.push_back(network.node(name).is_discrete() ? Target(network.discrete(name))
                                                                 : Target(variable(name)));
    if (names.empty()) options.targets.emplace_back(Expression(0));
    return options;
  }

  Posterior<> run(const Options& options) {
    const Network<> network(std::move(nodes));
    Posterior<> posterior = infer(network, evidence, with_targets(network, targets, options));
    // A static node is asked for in each row, and answered once.
    std::unordered_map<std::string_view, std::size_t> numbers;
    for (std::size_t k = 0; k < places.size(); ++k) {
      const Marginal<>& marginal = posterior.marginals()[numbers.try_emplace(targets[k], numbers.size()).first->second];
      if (const auto* const own = std::get_if<0>(&marginal)) {
        std::ranges::copy(own->probabilities(), places[k]);
        continue;
      }
      const auto& own = std::get<1>(marginal);
      places[k][0] = own.mean();
      places[k][1] = own.sd() * own.sd();
    }
    return posterior;
  }
};

/// An answer that has not converged is at least this far off, for all that is known.
inline double error_of(const Posterior<>& posterior, double tolerance) {
  return posterior.converged() ? posterior.error_estimate() : std::max(posterior.error_estimate(), 2 * tolerance);
}

}  // namespace mogbn::detail::rows
