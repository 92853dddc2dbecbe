#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include <mogbn/numeric/sets.hpp>
#include <mogbn/solver/budget.hpp>
#include <mogbn/solver/segments/refine/cost.hpp>

// A level's error, and from it whether a refinement ends or which level is next. Nothing here reads the clock.
namespace mogbn::detail::segments {

/// Judges the error of extrapolated estimates from their changes, as the cells get narrower.
class ErrorTrend {
 public:
  explicit ErrorTrend(const Program& program) : slow_order_(has_loop(program) ? loop_order : tree_order) {}

  /// For the change from the coarsest level to the first extrapolation, which takes out the square of the width as
  /// well. Where a variable nearly copies another, their cells beat, and a share of that square outlasts extrapolation.
  /// That matters once the change is large.
  void start(double change) {
    constexpr double large = 0.1;  // Empirical: there the share passes the default tolerance two levels on.
    last_ = change * std::clamp(change / large, 0.25, 1.0);
    square_ = change > large / 2 ? change / fast_gain : 0;
  }

  /// The error of an estimate that differs by `change` from the last, whose cells were `ratio` times as wide.
  /// Where all is smooth it falls with the fourth power of the width. What two successive halvings do not show to fall
  /// so fast is taken to fall slowly.
  double next(double change, double ratio) {
    const double least = least_next(ratio);
    last_ = change;
    // What is left of the square was seen to be up to twice the change.
    return std::max({from_trend(change, ratio), least, std::min(2 * change, std::exchange(square_, 0))});
  }

  /// What `next` gives at the least. Two extrapolations can agree by chance, so no change is taken to have fallen
  /// faster than the fourth power.
  [[nodiscard]] double least_next(double ratio) const {
    return last_ / std::pow(ratio, 4) / (std::pow(ratio, slow_order_) - 1);
  }

  /// How many times as fine the base must be, so that this first change cannot keep the next level from converging.
  /// It is 1 if the base will do, or if one more level is the cheaper way.
  [[nodiscard]] double finer_start(double change, double tolerance) const {
    constexpr double step = 1.05;   // About one cell of a base. One more step is the margin for that rounding.
    constexpr double finest = 1.5;  // The level of 4 parts is then as large as that of 6 on the present base.
    const auto will_do = [&](double finer) {
      ErrorTrend trend = *this;
      trend.start(change / (finer * finer));
      return std::max(trend.least_next(2), trend.square_) <= tolerance;
    };
    double finer = 1;
    while (finer < finest && !will_do(finer)) finer *= step;
    return finer > 1 && step * finer < finest ? step * finer : 1;
  }

 private:
  double from_trend(double change, double ratio) {
    const double before = std::exchange(halving_, ratio == 2 ? change : 0);
    // Until a fall has been seen it is taken as uneven. One that is seen to be slower still may be of the first power.
    if (before > 0 && change > 0 && ratio == 2) seen_order_ = std::max(std::log2(before / change), 1.0);
    const double slow_gain = std::pow(ratio, std::min(slow_order_, seen_order_));
    // A change that follows a standstill starts no trend.
    const bool was_falling = std::exchange(falling_, before == 0 || before > least_fall * change);
    if (before == 0 || ratio != 2 || !was_falling) return change / (slow_gain - 1);
    // The change is split into a fast and a slow part that would together have given the change before.
    const double fast = std::clamp((before - slow_gain * change) / (fast_gain - slow_gain), 0.0, most_fast * change);
    return fast / (fast_gain - 1) + (change - fast) / (slow_gain - 1);
  }

  static constexpr double fast_gain = 16;  // Of a halving, at the fourth power.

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
  double seen_order_ = loop_order;
  bool falling_ = true;
  double square_ = 0;  // The first change, two halvings on at the second power, if it was large.
  double last_ = 0;
  double halving_ = 0;  // The last change, if it came from a halving.
};

/// What is known once a level is solved.
struct LevelRecord {
  int parts = 1;                 ///< The pieces of each base cell.
  bool possible = true;          ///< Whether the evidence has any mass at this level.
  bool may_search = true;        ///< Whether the search may run once more.
  double cell_error = infinity;  ///< From the width of the cells. It is the only error that finer levels shrink.
  double strayed = 0;            ///< The mass in guard cells.
  double lost = 0;               ///< See `Base::lost`.
  double seconds = 0;            ///< The nominal time of this level,
  double total_seconds = 0;      ///< and of all so far.
  double least_stepped = 0;      ///< The least cell error that half as many parts again can be given,
  double least_doubled = 0;      ///< and twice as many.
  double finer = 1;              ///< After the level of 2 parts: see `ErrorTrend::finer_start`.

  [[nodiscard]] double error() const { return cell_error + strayed + lost; }
};

enum class Verdict : std::uint8_t {
  converged,
  go_on,         ///< To a finer level.
  search_again,  ///< The base is in the wrong place.
  finer_base,    ///< The base is a little too coarse.
  stalled,       ///< Finer cells would not help.
  out_of_work    ///< The next level does not fit the budget.
};

struct Decision {
  Verdict verdict;
  int parts = 1;  ///< Of the next level,
  Cost cost{};    ///< and its forecast.
};

/// Below this nominal time, a level is not worth saving.
inline constexpr double costly_seconds = 0.02;

/// Doubling shows the error's trend best. A costly network takes a smaller step if that may do, or if only that fits.
inline Decision next_level(const LevelRecord& last, double tolerance, const Budget& budget,
                           const std::function<Cost(int parts)>& forecast) {
  constexpr double dear_seconds = 0.3;  // Empirical: from here on, two small steps are a better bet than a doubling.
  constexpr double within_reach = 2;    // Tolerances. Half as many parts again cut the error by 1.7 to 5 times.
  const auto attempt = [&](int parts) {
    const int even = (parts + 1) / 2 * 2;  // It is extrapolated from the level of half as many.
    const Cost cost = forecast(even);
    const bool is_close = last.parts > 2 && last.error() <= within_reach * tolerance;
    const bool fits = budget.affords(cost.seconds, cost.bytes, last.total_seconds, is_close);
    return Decision{fits ? Verdict::go_on : Verdict::out_of_work, even, cost};
  };
  if (last.parts <= 2 || last.seconds < costly_seconds) return attempt(2 * last.parts);
  Decision next{Verdict::out_of_work};
  const bool only_doubling_may_do = last.least_stepped > tolerance && last.least_doubled <= tolerance;
  if (only_doubling_may_do || (last.seconds < dear_seconds && last.cell_error > within_reach * tolerance))
    next = attempt(2 * last.parts);
  if (next.verdict != Verdict::go_on) next = attempt(last.parts + last.parts / 2);
  if (next.verdict != Verdict::go_on) next = attempt(last.parts + last.parts / 4);
  return next;
}

/// `is_rough` says whether the level shows detail that its base knows nothing of. It and `forecast` take time, so they
/// are asked only when the verdict turns on them.
inline Decision decide(const LevelRecord& last, double tolerance, const Budget& budget,
                       const std::function<Cost(int parts)>& forecast, const std::function<bool()>& is_rough) {
  constexpr double most_strayed = 0.05;  // Tolerances. The search left far less there, and a guard may understate it.
  constexpr double far_off = 7;          // Tolerances. A smaller error is about one halving away, on any base.
  constexpr int most_parts = 1024;       // An error that outlasts ten halvings is not one of the cells' width.
  const Verdict give_up_base = last.may_search ? Verdict::search_again : Verdict::stalled;
  if (!last.possible) return {give_up_base};
  const bool has_strayed = last.may_search && last.strayed > most_strayed * tolerance;
  if (last.error() <= tolerance && !has_strayed) return {Verdict::converged};
  // It takes two extrapolations to know the cells' error, unless no cell can be cut.
  if (last.parts > 2 || last.cell_error == 0) {
    if (has_strayed) return {Verdict::search_again};
    if (last.may_search && last.cell_error > far_off * tolerance && is_rough()) return {Verdict::search_again};
    if (last.cell_error < std::max(tolerance, last.lost) / 2) return {Verdict::stalled};  // Most of the error stays.
  }
  if (last.finer > 1 && last.seconds >= costly_seconds) {
    const Cost cost = forecast(3 * last.parts);  // No less than the next level on the finer base.
    if (budget.affords(cost.seconds, cost.bytes, last.total_seconds)) return {Verdict::finer_base, 1, cost};
  }
  const Decision next = next_level(last, tolerance, budget, forecast);
  return next.parts <= most_parts ? next : Decision{give_up_base};
}

}  // namespace mogbn::detail::segments
