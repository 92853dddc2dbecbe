#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include <mogbn/numeric/sets.hpp>
#include <mogbn/solver/segments/program/program.hpp>

namespace mogbn::detail::segments {

/// Judges the error of extrapolated estimates from their changes, as the cells get narrower.
class ErrorTrend {
 public:
  explicit ErrorTrend(const Program& program) : slow_order_(has_loop(program) ? loop_order : tree_order) {}

  /// The error of an estimate that differs by `change` from the last, whose cells were `ratio` times as wide.
  /// Where all is smooth it falls with the fourth power of the width. What two successive halvings do not show to fall
  /// so fast is taken to fall slowly.
  double next(double change, double ratio) {
    const double slow_gain = std::pow(ratio, slow_order_);
    const double before = std::exchange(halving_, ratio == 2 ? change : 0);
    // A change that follows a standstill starts no trend.
    const bool was_falling = std::exchange(falling_, before == 0 || before > least_fall * change);
    if (before == 0 || ratio != 2 || !was_falling) return change / (slow_gain - 1);
    // The change is split into a fast and a slow part that would together have given the change before.
    const double fast = std::clamp((before - slow_gain * change) / (fast_gain - slow_gain), 0.0, most_fast * change);
    return fast / (fast_gain - 1) + (change - fast) / (slow_gain - 1);
  }

 private:
  static constexpr double fast_gain = 16;    // Of a halving, at the fourth power.
  static constexpr double tree_order = 1.8;  // The powers of a slow fall. They and the next two are empirical.
  static constexpr double loop_order = 1.3;
  static constexpr double least_fall = 3;   // From one change to the next, to count as a trend.
  static constexpr double most_fast = 0.6;  // The share of a change that may be taken to fall fast.

  /// Whether a step joins variables that are already linked, or an observed equation ties two together. Their cells
  /// then beat against each other, and the error falls unevenly.
  static bool has_loop(const Program& program) {
    DisjointSets linked(program.size());
    for (int variable = 0; variable < program.size(); ++variable) {
      const Step& step = program.step(variable);
      if (step.kind == Step::Kind::function && step.observed && program.width(step.inputs) > 1) return true;
      std::vector<int> roots;
      for (const int input : step.inputs) {
        if (!program.step(input).is_segmented()) continue;
        if (std::count(roots.begin(), roots.end(), linked.root(input)) > 0) return true;
        roots.push_back(linked.root(input));
      }
      for (std::size_t i = 0; step.is_segmented() && i < roots.size(); ++i) linked.join(roots[i], variable);
    }
    return false;
  }

  double slow_order_;
  bool falling_ = true;
  double halving_ = 0;  // The last change, if it came from a halving.
};

}  // namespace mogbn::detail::segments
