#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <span>
#include <vector>

#include <mogbn/formula/lowering.hpp>
#include <mogbn/solver/conditioning/simulation/fault.hpp>
#include <mogbn/solver/solver.hpp>

namespace mogbn::detail::conditioning {

/// Completes joint draws of the `leading` nodes, one column each, by drawing the `following` ones, which are listed
/// parents first, from their own equations. Returns a column for each target.
inline std::vector<std::vector<double>> draw_descendants(const Model& model, const Observations& observations,
                                                         std::span<const int> leading,
                                                         const std::vector<std::vector<double>>& columns,
                                                         std::span<const int> following, std::span<const int> targets,
                                                         std::size_t draws, Random random, const Budget& budget) {
  constexpr int most_tries =
      100;  // The domains have been checked, so a draw that leaves one is rare, and is made again.
  WrittenFormulas formulas(model);
  Lowering lowering(formulas, observations);
  const std::vector<Facts> facts = node_facts(model, observations);
  for (const int node : leading) lowering.give(node, formulas.slot(facts[at(node)]));
  std::vector<int> drawn;
  for (const int node : following) lowering.give(node, drawn.emplace_back(lowering.definition(node)));
  std::vector<int> outputs;
  for (const int node : targets) outputs.push_back(lowering.value(node));

  Machine machine(formulas, std::numeric_limits<std::size_t>::max());
  std::vector<std::vector<double>> result(targets.size(), std::vector<double>(draws));
  std::vector<std::size_t> waiting;
  for (std::size_t next = 0, tries = 0; next < draws || !waiting.empty(); ++tries) {
    if (budget.is_overdue()) refuse_draws(draws, budget);
    if (waiting.empty()) tries = 0;
    while (tries == 0 && next < draws && waiting.size() < lanes) waiting.push_back(next++);
    for (int slot = 0; slot < std::ssize(leading); ++slot) {
      for (std::size_t k = 0; k < lanes; ++k) machine.value(slot)[k] = columns[at(slot)][waiting[k % waiting.size()]];
    }
    for (int f = 0; f < formulas.size(); ++f) machine.run(f, random);
    std::size_t left = 0;
    for (std::size_t k = 0; k < waiting.size(); ++k) {
      const auto failed = std::ranges::find_if(drawn, [&](int f) { return std::isnan(machine.value(f)[k]); });
      for (std::size_t j = 0; j < outputs.size(); ++j) result[j][waiting[k]] = machine.value(outputs[j])[k];
      if (failed == drawn.end()) continue;
      if (tries == most_tries) throw ModelError(describe_fault(machine, *failed, k) + ", under the posterior");
      waiting[left++] = waiting[k];
    }
    waiting.resize(left);
  }
  return result;
}

}  // namespace mogbn::detail::conditioning
