#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/engine/detail/tree_plan.hpp>
#include <mogbn/solver/segments/program/program.hpp>

// What tables and trees will cost, known before they are allocated. Times are nominal: counts of operations, priced
// for a common core.
namespace mogbn::detail::segments {

struct Cost {
  double seconds = 0;
  double bytes = 0;
  /// The variables of the largest clique or table.
  std::vector<int> widest{};
};

/// Thrown in place of allocating more than the budget allows, and without a cost when its time has run out.
struct TooLarge {
  Cost cost;
};

inline std::vector<int> scope_of(const Program& program, int variable) {
  std::vector<int> scope = program.step(variable).inputs;
  scope.push_back(variable);
  return scope;
}

/// The share of a table's entries that is not 0, before any has been made: a function meets two cells for each input.
inline double usual_density(const Program& program, int variable, int states) {
  const Step& step = program.step(variable);
  const int width = program.width(step.inputs);
  return step.kind == Step::Kind::function && width > 0 ? std::min(1.0, 2.0 * width / states) : 1;
}

inline Cost table_cost(const Program& program, int variable, std::span<const int> states, double density) {
  constexpr double per_corner = 20;  // Empirical nanoseconds: of a row's corner, and of an entry of each kind of shape.
  constexpr double per_ramp = 15;
  constexpr double per_normal = 30;
  constexpr double per_other_law = 150;
  const Step& step = program.step(variable);
  double rows = 1;
  for (const int input : step.inputs) rows *= states[at(input)];
  const double entries = rows * states[at(variable)] * density;
  const double points = std::exp2(program.width(step.inputs));
  double per_entry = step.kind == Step::Kind::function ? per_ramp : per_normal * points;
  for (const Noise& noise : step.noises) {
    if (noise.family != Family::normal) per_entry = per_other_law * points;
  }
  const auto slots = static_cast<double>(step.kind == Step::Kind::draw ? 3 : step.slots.size());
  return {1e-9 * (rows * per_corner * points + entries * per_entry), 8 * (3 * entries + rows * (2 * slots + 1))};
}

/// Of a step's formulas at the corners of all its rows, while its table is made.
inline double grid_bytes(const Program& program, int variable, std::span<const int> states) {
  constexpr double trifling_rows = 1e4;  // Not worth counting the formulas.
  const Step& step = program.step(variable);
  double rows = 1;
  for (const int input : step.inputs) rows *= states[at(input)];
  if (rows < trifling_rows) return 0;
  const auto is_full = [&](int f) { return program.formulas[f].inputs.size() == step.inputs.size(); };
  return sizeof(double) * rows *
         static_cast<double>(std::ranges::count_if(program.formulas.parts_of(step.slots), is_full) + 2);
}

inline Cost tree_cost(const TreePlan& plan) {
  constexpr double seconds_per_product = 1.5e-9;  // Empirical.
  return {plan.feasible() ? seconds_per_product * plan.work() : infinity, plan.bytes(), plan.widest()};
}

/// Of making all tables and propagating once.
inline Cost total_cost(const Program& program, const TreePlan& plan, std::span<const int> states,
                       std::span<const double> densities) {
  Cost total = tree_cost(plan);
  for (int variable = 0; variable < program.size(); ++variable) {
    const Cost table = table_cost(program, variable, states, densities[at(variable)]);
    total.seconds += table.seconds;
    total.bytes += table.bytes;
  }
  return total;
}

inline Cost total_cost(const Program& program, const std::vector<int>& states, std::span<const double> densities) {
  std::vector<FactorShape> shapes(states.size());
  for (int v = 0; v < program.size(); ++v) shapes[at(v)] = {scope_of(program, v), densities[at(v)]};
  return total_cost(program, TreePlan(states, std::move(shapes)), states, densities);
}

/// With this many states for every segmented variable.
inline Cost usual_cost(const Program& program, int cells) {
  std::vector<int> states;
  std::vector<double> densities;
  for (const Step& step : program.steps) {
    const auto own = step.kind == Step::Kind::choice ? step.slots.size() : step.cuts.size() + 1;
    const double values = step.whole ? step.range.high - step.range.low + 1 : infinity;
    states.push_back(step.observed ? 1
                                   : static_cast<int>(step.is_segmented() ? std::min<double>(cells, values)
                                                                          : static_cast<double>(own)));
    densities.push_back(usual_density(program, count(states) - 1, states.back()));
  }
  return total_cost(program, states, densities);
}

}  // namespace mogbn::detail::segments
