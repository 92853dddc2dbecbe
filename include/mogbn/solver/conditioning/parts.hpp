#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <vector>

#include <mogbn/solver/conditioning/plan.hpp>

namespace mogbn::detail::conditioning {

/// A plan for each part of a bound task that the evidence leaves independent. Their weights would otherwise multiply.
/// Observed nodes with no parent make one part.
inline std::vector<std::unique_ptr<Plan>> plans_of(const Task& task, const SolverOptions& options, bool draws = false) {
  constexpr std::size_t least_bytes = 1U << 16U;
  const Model& model = task.model;
  std::vector<int> labels = connected_parts(model, [](int /*parent*/) { return true; });
  for (const Observation& seen : task.observations) {
    if (seen.fixes() && model.given(seen.node).empty() && model.inputs(seen.node).empty())
      labels[at(seen.node)] = model.size();
  }
  std::vector<int> parts = labels;
  sort_unique(parts);
  std::vector<std::unique_ptr<Plan>> plans;
  for (const int part : parts) {
    std::vector<bool> marks(labels.size());
    for (std::size_t node = 0; node < marks.size(); ++node) marks[node] = labels[node] == part;
    SolverOptions own = options;
    own.max_bytes = std::max(
        options.max_bytes / marks.size() * static_cast<std::size_t>(std::ranges::count(marks, true)), least_bytes);
    plans.push_back(std::make_unique<Plan>(parts.size() == 1 ? task : part_of(task, marks), std::move(own), draws));
  }
  return plans;
}

}  // namespace mogbn::detail::conditioning
