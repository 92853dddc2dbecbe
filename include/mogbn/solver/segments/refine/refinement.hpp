#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include <mogbn/solver/budget.hpp>
#include <mogbn/solver/segments/refine/error_trend.hpp>
#include <mogbn/solver/segments/refine/estimate.hpp>
#include <mogbn/solver/segments/refine/level.hpp>
#include <mogbn/solver/segments/refine/search.hpp>

namespace mogbn::detail::segments {

/// The best answer that a refinement has reached.
struct Solution {
  Estimate estimate{};
  double error = infinity;
  /// Each target's own error, which may be smaller. Empty if that is not known.
  Values target_errors{};
  /// See `StateImportance::orders`.
  std::vector<int> orders{};
  Base base{};
  /// The pieces of each base cell in the finest network; 0 if the search did not end.
  int parts = 0;
  /// What was too large to go on.
  std::optional<Cost> obstacle{};
  bool impossible = false;

  [[nodiscard]] bool exists() const { return error < infinity; }
};

/// Searches for the posterior, then solves ever finer networks around it until their extrapolated answers agree.
class Refinement {
 public:
  /// Asked before a costly level, with the answer so far. True ends the refinement.
  using Handover = std::function<bool(const Solution&)>;

  /// `tolerance` leaves room for the errors that the caller adds.
  static Solution run(Program& program, double tolerance, Budget& budget, const Handover& handover = {}) {
    Refinement refinement(program, tolerance, budget, handover);
    try {
      for (int attempt = 0; refinement.search() && !refinement.climb(attempt); ++attempt) {
      }
    } catch (TooLarge& large) {
      refinement.best_.obstacle = std::move(large.cost);
    }
    if (!refinement.best_.exists()) refinement.take_search();
    return std::move(refinement.best_);
  }

 private:
  static constexpr int most_attempts = 4;
  static constexpr int most_parts = 1024;

  Refinement(Program& program, double tolerance, Budget& budget, const Handover& handover)
      : program_(program), tolerance_(tolerance), budget_(budget), handover_(handover), search_(program, tolerance) {}

  bool search() {
    const Search::Outcome outcome = search_.run(budget_, best_.error);
    best_.impossible = outcome == Search::Outcome::impossible;
    return outcome == Search::Outcome::settled;
  }

  /// The search's own answer, of which nothing is known.
  void take_search() {
    if (!search_.beliefs().possible()) return;
    best_.estimate = estimate_of(program_, search_.believed_meshes(), search_.beliefs());
    best_.error = 1;
    best_.orders = search_.orders();
    best_.base.meshes = search_.believed_meshes();
  }

  /// As fine as the tolerance suggests, but so coarse that three resolutions are cheap, if that can be.
  [[nodiscard]] Base choose_base(int attempt) const {
    double density = base_density(program_, tolerance_) * std::pow(1.4, attempt);
    Base base = search_.base(density);
    while (search_.network().cost().seconds > cheap && density > 0.5) {
      const Cost cost = search_.network().forecast(program_, subdivided(program_, base.meshes, 4));
      if (budget_.affords(8 * cost.seconds, cost.bytes)) break;
      base = search_.base(density *= 0.85);
    }
    return base;
  }

  /// False if the search must go on, from what the finer networks have shown.
  bool climb(int attempt) {
    const Base base = choose_base(attempt);
    const bool may_retry = attempt + 1 < most_attempts;
    std::map<int, Estimate> solved;
    std::optional<Level> level;
    Beliefs beliefs;
    const auto solve = [&](int parts) {
      std::vector<Mesh> meshes = subdivided(program_, base.meshes, parts);
      if (level && level->network.cost().seconds > cheap) check(level->network.forecast(program_, meshes));
      level.emplace(program_, std::move(meshes), budget_);
      beliefs = level->network.propagate(program_);
      if (beliefs.possible()) solved.emplace(parts, estimate_of(program_, level->meshes, beliefs));
      return beliefs.possible();
    };
    std::optional<Estimate> before;
    ErrorTrend trend(program_);
    for (int parts = 2, parts_before = 1; parts <= most_parts;) {
      if (!solved.contains(parts / 2) && !solve(parts / 2)) break;
      if (level->meshes == subdivided(program_, base.meshes, parts))
        return keep({solved.at(parts / 2), base.lost, {}, search_.orders(), base, 1});
      if (!solve(parts)) break;
      Estimate now = extrapolated(solved.at(parts / 2), solved.at(parts));
      Values errors(program_.targets.size());
      const double change = difference(program_, search_.orders(), before ? *before : solved.at(1), now, errors);
      const double astray = strayed(level->meshes, beliefs);
      const double shrinking =
          before ? trend.next(change, 1.0 * parts / parts_before) : std::max(change, 2 * tolerance_);
      for (double& error : errors) error = (before && change > 0 ? error / change : 1) * shrinking + astray + base.lost;
      keep({now, shrinking + astray + base.lost, std::move(errors), search_.orders(), base, parts});
      if (best_.error <= tolerance_ || !budget_.go_on(best_.error)) return true;
      if (before && handover_ && level->network.cost().seconds > 0.02 && handover_(best_)) return true;
      if (before && may_retry &&
          (astray > tolerance_ / 3 || (shrinking > 4 * tolerance_ && is_rough(*level, beliefs, parts))))
        break;
      if (before && shrinking < std::max(tolerance_, base.lost) / 2) return true;
      parts_before = std::exchange(parts, before ? next_parts(base, parts, shrinking, level->network) : 4);
      before = std::move(now);
    }
    if (may_retry) search_.adopt(level->meshes);
    return !may_retry;
  }

  void check(Cost cost) const {
    if (!budget_.affords(cost.seconds, cost.bytes) || cost.seconds > budget_.seconds_left() + 0.05)
      throw TooLarge{std::move(cost)};
  }

  /// Doubles, unless the network is costly and a smaller step may do, or only a smaller step fits.
  [[nodiscard]] int next_parts(const Base& base, int parts, double error, const SelectorNetwork& network) const {
    const double seconds = network.cost().seconds;
    if (seconds < 0.02) return 2 * parts;
    const auto fits = [&](int next) {
      const Cost cost = network.forecast(program_, subdivided(program_, base.meshes, next));
      return budget_.affords(cost.seconds, cost.bytes);
    };
    if (seconds < 0.3 && error > 2 * tolerance_ && fits(2 * parts)) return 2 * parts;
    const int half_more = (parts + parts / 2 + 1) / 2 * 2;
    return fits(half_more) ? half_more : (parts + parts / 4 + 1) / 2 * 2;
  }

  /// Whether the fine posterior has detail that the base mesh knows nothing of.
  [[nodiscard]] bool is_rough(const Level& level, const Beliefs& beliefs, int parts) const {
    for (std::size_t v = 0; v < level.meshes.size(); ++v) {
      if (!program_.steps[v].is_segmented()) continue;
      const CellSizing demand(level.meshes[v], {beliefs.masses[v], beliefs.masses[v]});
      for (std::size_t k = 0; k < level.meshes[v].cells.size(); ++k) {
        if (demand.pieces(k) > std::max(4.0 / parts, 0.6)) return true;
      }
    }
    return false;
  }

  /// A later estimate on the same base replaces an earlier one, whose error was then understated.
  bool keep(Solution solution) {
    solution.error = std::min(solution.error, 1.0);
    if (solution.error <= best_.error || solution.base.meshes == best_.base.meshes) best_ = std::move(solution);
    return true;
  }

  static constexpr double cheap = 2e-4;  // Seconds of a network whose successor needs no forecast.

  const Program& program_;
  double tolerance_;
  Budget& budget_;
  const Handover& handover_;
  Search search_;
  Solution best_;
};

}  // namespace mogbn::detail::segments
