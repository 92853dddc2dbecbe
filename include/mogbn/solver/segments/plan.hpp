#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/numeric/sets.hpp>
#include <mogbn/simplify/gaussian_elimination.hpp>
#include <mogbn/simplify/pooled_readings.hpp>
#include <mogbn/simplify/solve_equations.hpp>
#include <mogbn/solver/budget.hpp>
#include <mogbn/solver/segments/program/compile.hpp>
#include <mogbn/solver/segments/refine/cost.hpp>

namespace mogbn::detail {

/// A bound problem as a program of steps, with what it would cost at a usual resolution.
struct SegmentPlan {
  /// The model that the program's node numbers refer to.
  Model model;
  segments::Program program;
  segments::Cost cost;

  /// About what a variable has at the level that meets the default tolerance.
  static constexpr int usual_cells = 32;

  explicit SegmentPlan(const Task& problem)
      : model(problem.model),
        program(segments::StepCompiler::run(model, problem.observations, problem.targets)),
        cost(segments::usual_cost(program, usual_cells)) {}

  /// After the exact steps that leave less to segment. They build observed values into other nodes.
  static SegmentPlan cheapest(const Task& problem) {
    std::optional<Task> simpler = EquationSolver::run(problem);
    if (std::optional<Task> pooled = ReadingPool::run(simpler ? *simpler : problem)) simpler = std::move(pooled);
    const Task& task = simpler ? *simpler : problem;
    const std::optional<Task> reduced = without_hidden_gaussians(task);
    SegmentPlan plan(reduced ? *reduced : task);
    // Taking the Gaussian part out is more accurate, but can be much dearer.
    constexpr double negligible_seconds = 1e-3;
    constexpr double most_markup = 3;
    if (!reduced || plan.cost.seconds < negligible_seconds) return plan;
    SegmentPlan plain(task);
    return most_markup * plain.cost.seconds < plan.cost.seconds ? std::move(plain) : std::move(plan);
  }

  /// Whether it is worth starting on: an error estimate takes three levels, and a small network is always tried.
  [[nodiscard]] bool fits(const Budget& budget) const {
    constexpr double levels = 3;
    constexpr double trifling_seconds = 0.01;
    return cost.seconds < trifling_seconds || budget.affords(levels * cost.seconds, cost.bytes);
  }

  /// "the nodes A, B, C", for the variables of a clique.
  [[nodiscard]] std::string nodes_of(const segments::Cost& large) const {
    std::vector<int> nodes = large.widest;
    for (int& node : nodes) node = program.step(node).node;
    sort_unique(nodes);
    std::vector<std::string> names;
    names.reserve(nodes.size());
    for (const int node : nodes) names.push_back(model.node(node).name);
    return name_list(names);
  }

  /// What makes the network large, and what to try.
  [[nodiscard]] std::string advice(const segments::Cost& large) const {
    return concat("the network is large because ", nodes_of(large),
                  " must be tabulated together; try fewer targets, observing one of these nodes, a looser tolerance or "
                  "larger budgets");
  }
};

}  // namespace mogbn::detail
