#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/model/distributions.hpp>
#include <mogbn/solver/sampling/domain_check.hpp>
#include <mogbn/solver/segments/plan.hpp>
#include <mogbn/solver/segments/refine/plain_level.hpp>

namespace mogbn::detail {

/// The continuous nodes that stay as they are in a mixture network: the Gaussian parts that lead
/// to no other continuous node and join at most two selectors, whose product a strong junction tree would hold.
inline std::vector<bool> nodes_to_keep(const Model& model) {
  std::vector<bool> keep = gaussian_nodes(model);
  const auto spread_upwards = [&] {
    for (auto node = model.order().rbegin(); node != model.order().rend(); ++node) {
      for (const int parent : model.inputs(*node)) keep[at(parent)] = keep[at(parent)] && keep[at(*node)];
    }
  };
  spread_upwards();
  const std::vector<int> labels = connected_parts(model, [&](int parent) { return keep[at(parent)]; });
  std::vector<std::vector<int>> joined(keep.size());
  for (int node = 0; node < model.size(); ++node) {
    for (const int parent : model.inputs(node)) {
      if (keep[at(node)] && !keep[at(parent)]) joined[at(labels[at(node)])].push_back(parent);
    }
  }
  // Parts that share a segmented parent are one part of the mixture network.
  std::vector<int> part_of_parent(keep.size(), -1);
  std::vector<bool> too_wide(keep.size());
  for (std::size_t part = 0; part < joined.size(); ++part) {
    sort_distinct(joined[part]);
    too_wide[part] = joined[part].size() > 2;
    for (std::size_t i = 0; joined[part].size() == 2 && i < 2; ++i) {
      const int other = std::exchange(part_of_parent[at(joined[part][i])], static_cast<int>(part));
      too_wide[part] = too_wide[part] || (other >= 0 && joined[at(other)] != joined[part]);
    }
  }
  for (int node = 0; node < model.size(); ++node) keep[at(node)] = keep[at(node)] && !too_wide[at(labels[at(node)])];
  spread_upwards();
  return keep;
}

/// Writes one level of a model's selector network as a conditional linear Gaussian network.
class MixtureNetwork {
 public:
  static Model run(const Model& model, double tolerance) {
    const Options options{.tolerance = tolerance};
    check_options(options);
    std::vector<bool> rewritten = nodes_to_keep(model);
    rewritten.flip();
    std::vector<int> targets;
    for (int node = 0; node < model.size(); ++node) {
      if (rewritten[at(node)] && (!model.node(node).is_discrete() || !model.inputs(node).empty()))
        targets.push_back(node);
    }
    if (targets.empty()) return model;
    const std::vector<bool> relevant = relevant_nodes(model, {}, targets);
    check_domains(model, {}, relevant);
    SegmentPlan plan(bind_evidence(model, {}, targets, relevant));
    try {
      return MixtureNetwork(model, plan, options).write();
    } catch (const segments::TooLarge& large) {
      throw LimitError(concat("no mixture network of a usable size is within the tolerance ", tolerance, ", because ",
                              plan.nodes_of(large.cost.widest.empty() ? plan.cost : large.cost),
                              " must be tabulated together; try a looser tolerance"));
    }
  }

 private:
  static constexpr double sd_per_width = 0.6;
  static constexpr double most_entries = 6e6;

  /// Of all tables together, when each variable has `states(variable)` states.
  template <class States>
  static double entries(const segments::Program& program, const States& states) {
    double total = 0;
    for (int variable = 0; variable < program.size(); ++variable) {
      double own = 1;
      for (const int other : segments::scope_of(program, variable)) own *= static_cast<double>(states(other));
      total += own;
    }
    return total;
  }

  /// Evidence magnifies the prior's error, so that gets only a part of the tolerance.
  static segments::PlainLevel choose_level(SegmentPlan& plan, const Options& options) {
    constexpr int fewest_cells = 24;
    Budget budget(options);
    const auto at_least = [&](int variable) { return plan.program.step(variable).is_segmented() ? fewest_cells : 1; };
    if (!budget.affords(plan.cost.seconds, plan.cost.bytes) || entries(plan.program, at_least) > most_entries)
      throw segments::TooLarge{plan.cost};
    const auto fits = [&](const std::vector<segments::Mesh>& meshes) {
      return entries(plan.program, [&](int variable) { return meshes[at(variable)].states(); }) <= most_entries;
    };
    const auto is_too_fine = [&](const segments::Solution& so_far) {
      return !fits(subdivided(plan.program, so_far.base.meshes, so_far.parts));
    };
    const segments::Solution solution =
        segments::Refinement::run(plan.program, options.tolerance / 10, budget, is_too_fine);
    if (solution.parts == 0) throw segments::TooLarge{solution.obstacle.value_or(plan.cost)};
    segments::PlainLevel plain = segments::plain_level(plan.program, solution, options.tolerance / 4,
                                                       sd_per_width * sd_per_width - 1.0 / 12, budget, fits);
    if (plain.error > options.tolerance || !fits(plain.level.meshes))
      throw segments::TooLarge{plain.level.network.cost()};
    return plain;
  }

  MixtureNetwork(const Model& model, SegmentPlan& plan, const Options& options)
      : model_(model), plan_(plan), program_(plan.program), plain_(choose_level(plan, options)) {}

  Model write() {
    std::vector<Node> nodes = model_.nodes();
    const std::vector<segments::Mesh>& meshes = plain_.level.meshes;
    const segments::Beliefs prior = plain_.level.network.propagate(program_);
    std::vector<int> selectors_of(nodes.size());
    for (int variable = 0; variable < program_.size(); ++variable) {
      const segments::Step& step = program_.step(variable);
      const Node& own = plan_.model.node(step.node);
      const std::size_t place = at(model_.number(own.name));
      const bool is_node = step.kind == segments::Step::Kind::choice;
      names_.push_back(is_node ? own.name : selector_name(own.name, ++selectors_of[place]));
      if (is_node && plan_.model.inputs(step.node).empty()) continue;
      Node selector{.name = names_.back(), .states = own.states, .table = table(variable, prior.masses[at(variable)])};
      for (const int input : step.inputs) selector.given.push_back(names_[at(input)]);
      if (is_node) {
        nodes[place] = std::move(selector);
        continue;
      }
      selector.states.clear();
      for (std::size_t k = 1; k <= meshes[at(variable)].states(); ++k) selector.states.push_back(concat("s", k));
      nodes.push_back(std::move(selector));
    }
    for (const segments::TargetMap& target : program_.targets) {
      Node& node = nodes[at(model_.number(plan_.model.node(target.node).name))];
      if (node.is_discrete()) continue;
      node = {.name = node.name, .given = {names_[at(target.variable)]}};
      for (std::size_t k = 0; k < meshes[at(target.variable)].states(); ++k) {
        const auto [middle, width] = segments::place_of(meshes[at(target.variable)], k);
        node.expressions.push_back(
            normal(target.offset + target.scale * middle, sd_per_width * std::abs(target.scale) * width));
      }
    }
    return Model(std::move(nodes));
  }

  [[nodiscard]] std::string selector_name(const std::string& node, int number) const {
    std::string name = number == 1 ? concat(node, "_selector") : concat(node, "_selector", number);
    while (model_.find(name)) name += '_';
    return name;
  }

  /// A row with no mass belongs to a configuration that cannot occur, and gets the selector's marginal.
  [[nodiscard]] std::vector<Real> table(int variable, const segments::Values& marginal) const {
    const std::vector<segments::Mesh>& meshes = plain_.level.meshes;
    const segments::Grid grid(program_, variable, meshes);
    const segments::SelectorTable source =
        selector_table(program_, program_.step(variable), grid, meshes[at(variable)]);
    std::vector<Real> entries;
    for (std::size_t r = 0; r < grid.rows(); ++r) {
      segments::Values row(source.states);
      if (source.row_start.empty()) {
        std::copy_n(source.values.data() + r * row.size(), row.size(), row.begin());
      } else {
        std::copy(source.values.data() + source.row_start[r], source.values.data() + source.row_start[r + 1],
                  row.data() + source.first_state[r]);
      }
      if (source.logs) exponentiate_shares<double>(row);
      if (!(std::accumulate(row.begin(), row.end(), 0.0) > 0)) row = marginal;
      normalise_row<double>(row, false);
      for (const double p : row) entries.push_back(p < 1e-30 ? 0 : p);
    }
    return entries;
  }

  const Model& model_;
  const SegmentPlan& plan_;
  const segments::Program& program_;
  segments::PlainLevel plain_;
  std::vector<std::string> names_;  // Of each variable's discrete node.
};

}  // namespace mogbn::detail
