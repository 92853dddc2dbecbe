#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/model/distributions.hpp>
#include <mogbn/solver/segments/plan.hpp>
#include <mogbn/solver/segments/refine/plain_level.hpp>

namespace mogbn::detail::segments {

/// Writes one level of a model's selector network as a conditional linear Gaussian network.
class MixtureWriter {
 public:
  /// `task` is the part of the model to rewrite, without evidence.
  static Model run(const Model& model, const Task& task, Budget& budget) {
    SegmentPlan plan(task);
    try {
      return MixtureWriter(model, plan, budget).write();
    } catch (const TooLarge& large) {
      throw LimitError(concat("no mixture network of a usable size is within the tolerance ",
                              budget.options().tolerance, ", because ",
                              plan.nodes_of(large.cost.widest.empty() ? plan.cost : large.cost),
                              " must be tabulated together; try a looser tolerance"));
    }
  }

 private:
  static constexpr double sd_per_width = Readout::sd_per_width;
  /// Of all tables: about 100 MB, in memory or as a file.
  static constexpr double most_entries = 6e6;

  /// Of all tables together, when each variable has `states(variable)` states.
  template <class States>
  static double entries(const Program& program, const States& states) {
    double total = 0;
    for (int variable = 0; variable < program.size(); ++variable) {
      double own = 1;
      for (const int other : scope_of(program, variable)) own *= static_cast<double>(states(other));
      total += own;
    }
    return total;
  }

  static PlainLevel choose_level(SegmentPlan& plan, Budget& budget) {
    constexpr int fewest_cells = 24;  // Fewer meet no useful tolerance, so this gives a quick refusal.
    // Evidence magnifies the prior's error, so the level gets only a part of the tolerance, and its reference less.
    constexpr double level_share = 0.25;
    constexpr double reference_share = 0.1;
    const double tolerance = budget.options().tolerance;
    const auto at_least = [&](int variable) { return plan.program.step(variable).is_segmented() ? fewest_cells : 1; };
    if (!budget.affords(plan.cost.seconds, plan.cost.bytes) || entries(plan.program, at_least) > most_entries)
      throw TooLarge{plan.cost};
    const auto fits = [&](const std::vector<Mesh>& meshes) {
      return entries(plan.program, [&](int variable) { return meshes[at(variable)].states(); }) <= most_entries;
    };
    const auto is_too_fine = [&](const Solution& so_far) {
      return !fits(subdivided(plan.program, so_far.base.meshes, so_far.parts));
    };
    const Solution solution = Refinement::run(plan.program, reference_share * tolerance, budget, is_too_fine);
    if (solution.parts == 0) throw TooLarge{solution.obstacle.value_or(plan.cost)};
    PlainLevel plain = plain_level(plan.program, solution, level_share * tolerance,
                                   sd_per_width * sd_per_width - 1.0 / 12, budget, fits);
    if (plain.error > tolerance || !fits(plain.level.meshes)) throw TooLarge{plain.level.network.cost()};
    return plain;
  }

  MixtureWriter(const Model& model, SegmentPlan& plan, Budget& budget)
      : model_(model), plan_(plan), program_(plan.program), plain_(choose_level(plan, budget)) {}

  Model write() {
    std::vector<Node> nodes = model_.nodes();
    const std::vector<Mesh>& meshes = plain_.level.meshes;
    const Beliefs prior = plain_.level.network.propagate(program_);
    std::vector<int> selectors_of(nodes.size());
    for (int variable = 0; variable < program_.size(); ++variable) {
      const Step& step = program_.step(variable);
      const Node& own = plan_.model.node(step.node);
      const std::size_t place = at(model_.number(own.name));
      const bool is_node = step.kind == Step::Kind::choice;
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
    for (const TargetMap& target : program_.targets) {
      Node& node = nodes[at(model_.number(plan_.model.node(target.node).name))];
      if (node.is_discrete()) continue;
      node = {.name = node.name, .given = {names_[at(target.variable)]}};
      for (std::size_t k = 0; k < meshes[at(target.variable)].states(); ++k) {
        const auto [middle, width] = place_of(meshes[at(target.variable)], k);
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
  [[nodiscard]] std::vector<Real> table(int variable, const Values& marginal) const {
    const std::vector<Mesh>& meshes = plain_.level.meshes;
    const Grid grid(program_, variable, meshes);
    const SelectorTable source = selector_table(program_, program_.step(variable), grid, meshes[at(variable)]).value();
    std::vector<Real> entries;
    for (std::size_t r = 0; r < grid.rows(); ++r) {
      Values row(source.states);
      if (source.row_start.empty()) {
        std::copy_n(source.values.data() + r * row.size(), row.size(), row.begin());
      } else {
        std::copy(source.values.data() + source.row_start[r], source.values.data() + source.row_start[r + 1],
                  row.data() + source.first_state[r]);
      }
      if (source.logs) exponentiate_shares<double>(row);
      if (!(std::accumulate(row.begin(), row.end(), 0.0) > 0)) row = marginal;
      normalise_row<double>(row, false);
      constexpr double least_entry = 1e-30;  // A `float` holds it, and a file is the shorter for the zeros.
      for (const double p : row) entries.push_back(p < least_entry ? 0 : p);
    }
    return entries;
  }

  const Model& model_;
  const SegmentPlan& plan_;
  const Program& program_;
  PlainLevel plain_;
  std::vector<std::string> names_;  // Of each variable's discrete node.
};

}  // namespace mogbn::detail::segments
