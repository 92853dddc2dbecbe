#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <utility>

#include <mogbn/solver/conditioning/solver.hpp>
#include <mogbn/solver/segments/solver.hpp>

namespace mogbn::detail {

/// The levels that segments go on to take about this many times the price of the usual one.
inline constexpr double level_growth = 4;

/// The two approximate solvers of one task. Each is planned only when it is needed, since on a small task or a very
/// wide one a plan costs as much as the answer.
class Rivals {
 public:
  /// The task must outlive it.
  Rivals(const Task& task, SolverOptions options) : task_(task), options_(std::move(options)) {}

  SegmentSolver& segments() { return segments_ ? *segments_ : segments_.emplace(task_); }
  ConditioningSolver& conditioning() { return conditioning_ ? *conditioning_ : conditioning_.emplace(task_, options_); }

  /// By counted work.
  bool prefers_conditioning() {
    const double least = least_for_segments();
    if (least > trifling_seconds && conditioning_seconds() < least) return true;
    return segments_seconds() > trifling_seconds && conditioning_seconds() < segments_seconds();
  }

  /// Of the whole work of one solver. Infinite if it does not fit the budget.
  double seconds(bool of_conditioning, const Budget& budget) {
    if (of_conditioning) return conditioning_seconds() / with_search;  // Segments count only their levels.
    const auto [seconds, bytes] = segments().price();
    return seconds < budget.work() / level_growth && bytes < static_cast<double>(options_.max_bytes)
               ? segments_seconds()
               : infinity;
  }

 private:
  static constexpr double planning_per_node = 1e-4;  // Seconds that segments take for a node, however few its cells.
  static constexpr double trifling_seconds = 5e-3;   // Conditioning takes this for its start and its check.
  static constexpr double with_search = 2;           // The search and the check take about as long as the levels.

  /// Without a plan. Findings on several variables tie them together, and cells take many rounds to follow that.
  [[nodiscard]] double least_for_segments() const {
    constexpr double per_tie = 2e-3;
    const auto ties = std::ranges::count_if(
        task_.observations, [&](const Observation& seen) { return task_.model.inputs(seen.node).size() > 1; });
    return planning_per_node * task_.model.size() +
           per_tie * static_cast<double>(std::max<std::ptrdiff_t>(ties - 1, 0));
  }
  double segments_seconds() { return least_for_segments() + with_search * level_growth * segments().price().seconds; }
  double conditioning_seconds() { return trifling_seconds + conditioning().price().seconds; }

  const Task& task_;
  SolverOptions options_;
  std::optional<SegmentSolver> segments_;
  std::optional<ConditioningSolver> conditioning_;
};

}  // namespace mogbn::detail
