#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <utility>
#include <vector>

#include <mogbn/engine/detail/discrete_layout.hpp>
#include <mogbn/engine/detail/gaussian_passes.hpp>
#include <mogbn/engine/detail/problem.hpp>
#include <mogbn/engine/detail/strong_order.hpp>

namespace mogbn::detail::clg {

/// A strong junction tree with its costs. It depends on which nodes are observed, and not on their values.
template <class Scalar>
struct StrongPlan {
  /// `asked` must outlive the plan.
  explicit StrongPlan(const Problem<Scalar>& asked)
      : problem(asked), order(problem), marginal_of(problem.network.size(), -1) {
    if (!order.too_wide.empty()) {
      give_up(std::max(order.volume, 1e10), order.too_wide);
      return;
    }
    try {
      measure();
    } catch (const TableTooLarge& table) {
      give_up(8 * configurations(table.scope), variables_of(table.scope));
    }
  }

  const Problem<Scalar>& problem;
  StrongOrder order;
  DiscreteLayout layout;
  /// The view of each residual, of each marginal, and of the joint query.
  std::vector<int> residual_views;
  std::vector<int> marginal_views;
  int joint_view = -1;
  /// Each unobserved continuous target's place among the marginals, and each marginal's among the results.
  Numbered<int> marginal_of;
  std::vector<std::size_t> marginal_results;
  /// The passes themselves, where they are tiny and have no switches, so that a dry run would only double the work.
  std::shared_ptr<const GaussianPasses<Scalar>> ready;

  bool feasible = true;
  double work = 0;
  double bytes = 0;
  double gaussian_bytes = 0;
  std::vector<int> widest;

 private:
  static constexpr double tiny_volume = 2e5;
  static constexpr double most_numbers = std::numeric_limits<std::uint32_t>::max();
  static constexpr double bytes_per_node = 600;  // Headers and bookkeeping.

  void give_up(double numbers, std::vector<int> nodes) {
    feasible = false;
    work = numbers;
    bytes = numbers * sizeof(double);
    widest = std::move(nodes);
  }

  [[nodiscard]] bool is_tiny() const {
    return (order.volume + 1) * configurations(problem.free) <= tiny_volume && problem.switches.empty();
  }

  void measure() {
    const bool dry = !is_tiny();
    const Numbered<int> states(problem.network.size());
    const auto passes = std::make_shared<const GaussianPasses<Scalar>>(problem, order, states, dry);
    if (!dry) ready = passes;
    for (const auto& row : passes->collected.residuals) residual_views.push_back(layout.view_of(row.scope, false));
    for (const auto& row : passes->marginals) marginal_views.push_back(layout.view_of(row.scope, true));
    if (!problem.query.joint.empty()) joint_view = layout.view_of(passes->joint_scope, true);
    for (const int node : problem.query.targets) {
      if (order.variable_of[node] < 0) continue;
      marginal_of[node] = static_cast<int>(marginal_results.size());
      marginal_results.push_back(problem.roles[node].result);
    }
    layout.finish(problem);

    double weights = 0;
    for (const auto& view : layout.views) weights += 2 * configurations(view.scope);
    for (const auto& site : layout.sites) weights += 4 * configurations(layout.views[site.view].scope);
    for (const int node : layout.tables) weights += static_cast<double>(problem.network.node(node).table.size());
    work = passes->algebra.work + passes->algebra.map.numbers() + weights;
    gaussian_bytes = (passes->numbers + weights) * sizeof(Scalar) + bytes_per_node * problem.network.size();
    bytes = gaussian_bytes;
    feasible = passes->algebra.map.numbers() + weights < most_numbers;
    widest = variables_of(passes->algebra.widest);
    if (layout.plan) add_tree(*layout.plan, configurations(passes->algebra.widest));
  }

  void add_tree(const TreePlan& tree, double widest_size) {
    work += tree.work();
    bytes += tree.bytes() * (sizeof(Scalar) > sizeof(double) ? 2 : 1);
    feasible = feasible && tree.feasible();
    std::vector<int> clique = tree.widest();
    for (int& variable : clique) variable = layout.tree_node[variable];
    if (configurations(problem.axes(clique)) > widest_size) widest = std::move(clique);
  }
};

}  // namespace mogbn::detail::clg
