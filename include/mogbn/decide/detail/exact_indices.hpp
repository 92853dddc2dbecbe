#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/decide/detail/elimination.hpp>
#include <mogbn/decide/detail/value_tables.hpp>

namespace mogbn::detail::decide {

/// For each outcome, tables that add up to it. The outcomes of a discrete target are the indicators of its states.
inline std::vector<std::vector<Potential>> outcome_terms(const Task& task, int target, ValueTables& tables) {
  const std::size_t states = task.model.node(target).states.size();
  if (states == 0) return {tables.terms_of(target)};
  std::vector<std::vector<Potential>> all;
  for (std::size_t state = states == 2 ? 1 : 0; state < states; ++state) {
    Potential indicator{configurations_of(task.model, {&target, 1}), std::vector<Moments>(states)};
    indicator.cells[state].mean = 1;
    all.push_back({std::move(indicator)});
  }
  return all;
}

/// First-order indices by one elimination for each input. Nothing unless the task is discrete and fits the budgets.
inline std::optional<std::vector<double>> exact_indices(const Task& task, int target, std::span<const int> inputs,
                                                        Budget& budget) {
  if (!is_discrete_at_heart(task)) return std::nullopt;
  ValueTables tables(task, budget.options().max_bytes);
  BucketElimination sums(task, budget);
  const std::vector<std::vector<Potential>> outcomes = outcome_terms(task, target, tables);
  std::vector<double> indices;
  for (const int input : inputs) {
    const Potential* const values = tables.of(input);
    double explained = 0;
    double total = 0;
    for (const std::vector<Potential>& terms : outcomes) {
      if (values == nullptr || terms.empty()) return std::nullopt;
      std::vector<const Potential*> parts;
      parts.reserve(terms.size());
      for (const Potential& part : terms) parts.push_back(&part);
      const std::optional<Potential> joint = sums.joint(values->scope, std::move(parts));
      if (!joint) return std::nullopt;
      std::map<double, PooledMoments> by_value;
      for (std::size_t i = 0; i < joint->cells.size(); ++i) {
        if (joint->cells[i].weight > 0) by_value[values->cells[i].mean].add(joint->cells[i]);
      }
      PooledMoments means;
      PooledMoments all;
      for (const auto& [value, own] : by_value) {
        means.add({own.moments().weight, own.moments().mean});
        all.add(own.moments());
      }
      explained += means.moments().variance;
      total += all.moments().variance;
    }
    indices.push_back(explained / total);
  }
  return indices;
}

}  // namespace mogbn::detail::decide
