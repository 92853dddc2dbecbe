#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/detail/pool.hpp>
#include <mogbn/solver/segments/answer.hpp>
#include <mogbn/solver/segments/plan.hpp>
#include <mogbn/solver/segments/refine/case_level.hpp>

namespace mogbn::detail::segments {

/// Ever finer networks on meshes that cover the whole prior, and so serve most values of some observed nodes without
/// a search. Each case climbs until its own answers agree, and one on staggered meshes agrees with them. Its result
/// depends on no other case.
class PreparedLevels {
 public:
  /// Null where the meshes would have to follow the values. `nodes` are observed in `task`, and have no children.
  /// `is_confirmed` judges the answer to the task itself.
  static std::unique_ptr<const PreparedLevels> make(const Task& task, std::span<const int> nodes,
                                                    const SolverOptions& options,
                                                    const std::function<bool(const Answer<double>&)>& is_confirmed) {
    const std::vector<bool> gaussian = gaussian_nodes(task.model);
    SegmentPlan plan = SegmentPlan::cheapest(task);
    const double cold_seconds = plan.cost.seconds;
    const auto is_built_in = [&](int node) {
      const Node& own = task.model.node(node);
      return gaussian[at(node)] || (!own.is_discrete() && !term(own.expressions[0]).random);
    };
    if (std::any_of(nodes.begin(), nodes.end(), is_built_in)) plan = SegmentPlan(task);
    auto levels =
        std::make_unique<PreparedLevels>(std::move(plan), options, least_seconds + most_markup * cold_seconds);
    std::vector<double> example;
    for (const int node : nodes) {
      const std::optional<double> value = levels->vary(task.model.node(node).name);
      if (!value) return nullptr;
      example.push_back(*value);
    }
    if (!levels->cover_prior()) return nullptr;
    const std::optional<Answer<double>> answer = levels->answer(example);
    if (!answer || !is_confirmed(*answer)) return nullptr;
    return levels;
  }

  /// A case may take `seconds` on one level.
  PreparedLevels(SegmentPlan plan, SolverOptions options, double seconds)
      : plan_(std::move(plan)), options_(std::move(options)), seconds_(seconds), trend_(plan_.program) {}

  /// Nothing if the case lies beyond the meshes, or between their cells. Thread-safe.
  [[nodiscard]] std::optional<Answer<double>> answer(std::span<const double> values) const {
    try {
      return spaces_.with([&](Workspace& space) { return climb(space, values); });
    } catch (const TooLarge&) {
      return std::nullopt;
    }
  }

 private:
  struct PreparedLevel {
    CaseLevel level;
    std::vector<SegmentedNode> approximations;
  };
  struct Ladder {
    std::deque<PreparedLevel> levels;
    bool complete = false;
  };
  /// On the base, and on the staggered one.
  using Workspace = std::array<Ladder, 2>;

  /// Meshes reach this much farther into the prior's tails than one query's do into its posterior's.
  static constexpr double reach = 1e-6;
  static constexpr std::size_t most_levels = 9;   // Up to 256 parts.
  static constexpr double least_seconds = 1e-4;   // For a level: about the fixed cost of a query of its own,
  static constexpr double most_markup = 4;        // and this many of that query's networks. More would save nothing.
  static constexpr double dearest_plan = 0.2;     // Nominal seconds. The wider meshes would take too long to prepare.
  static constexpr double repaid_cases = 300;     // A level may take as long to make as this many cases may to solve.
  static constexpr std::size_t memory_parts = 8;  // All levels stay, once for each thread, so each gets one such part.

  /// Lets cases set a node, and returns its present value.
  std::optional<double> vary(const std::string& name) {
    Program& program = plan_.program;
    const int node = plan_.model.number(name);
    const auto step = std::find_if(program.steps.begin(), program.steps.end(),
                                   [&](const Step& other) { return other.node == node && other.observed; });
    if (BreakpointList::has_solutions(program, *step)) return std::nullopt;
    varying_.push_back(static_cast<int>(step - program.steps.begin()));
    return step->observed;
  }

  void mute(bool muted) {
    for (const int variable : varying_) plan_.program.steps[at(variable)].muted = muted;
  }

  bool cover_prior() {
    constexpr double outer_mass = 1e-10;  // Of a point mass at the end of a count's range. Empirical.
    constexpr double most_lost = 1e-3;    // Of the tolerance, since a case can magnify what the prior leaves out.
    if (!(plan_.cost.seconds < dearest_plan)) return false;
    Budget budget({.max_seconds = infinity, .max_bytes = options_.max_bytes / memory_parts});
    mute(true);
    Search search(plan_.program, reach * options_.tolerance, options_.tail());
    try {
      if (search.run(budget, 1) != Search::Outcome::settled) return false;
    } catch (const TooLarge&) {
      return false;
    }
    mute(false);
    base_ = search.base(base_fineness(plan_.program, options_.tolerance), true);
    staggered_ = search.base(staggered_fineness * base_fineness(plan_.program, options_.tolerance), true);
    faint_ = search.thresholds().faint / reach;
    orders_ = search.orders();
    for (std::size_t v = 0; v < base_.meshes.size(); ++v) {
      const Mesh& whole = search.believed_meshes()[v];
      for (std::size_t k = 0; plan_.program.steps[v].is_segmented() && k < whole.atoms.size(); ++k) {
        if (search.beliefs().masses[v][whole.cells.size() + k] < outer_mass) outer_atoms_.emplace_back(v, k);
      }
    }
    return base_.lost < most_lost * options_.tolerance &&
           std::count(orders_.begin(), orders_.end(), 2) == count(orders_);
  }

  PreparedLevel* level_at(Ladder& space, const Base& base, std::size_t halvings) const {
    if (halvings > space.levels.size() && level_at(space, base, halvings - 1) == nullptr) return nullptr;
    if (halvings < space.levels.size()) return &space.levels[halvings];
    if (std::exchange(space.complete, true) || halvings == most_levels) return nullptr;
    const Program& program = plan_.program;
    const int parts = 1 << halvings;
    std::vector<Mesh> meshes = subdivided(program, base.meshes, parts);
    const SolverOptions share{.max_seconds = std::min(options_.max_seconds, repaid_cases * seconds_),
                              .max_bytes = options_.max_bytes / memory_parts};
    try {
      CaseLevel level(program, std::move(meshes), varying_, Budget(share));
      if (level.seconds() > seconds_) return nullptr;
      space.levels.push_back({std::move(level), approximations_of(plan_.model, program, base, parts)});
    } catch (const TooLarge&) {
      return nullptr;
    }
    space.complete = false;
    return &space.levels.back();
  }

  std::optional<Answer<double>> climb(Workspace& space, std::span<const double> values) const {
    const Program& program = plan_.program;
    const double tolerance = cells_tolerance(options_);
    Estimate coarse;
    Estimate before;
    ErrorTrend trend = trend_;
    for (std::size_t halvings = 0; PreparedLevel* const here = level_at(space[0], base_, halvings); ++halvings) {
      const Beliefs beliefs = here->level.propagate(program, values);
      const std::vector<Mesh>& meshes = here->level.meshes();
      if (!beliefs.possible() || is_beyond(meshes, beliefs) || (halvings == 0 && has_far_peak(meshes, beliefs))) break;
      Estimate fine = estimate_of(program, meshes, beliefs);
      Estimate now = halvings > 0 ? extrapolated(coarse, fine) : Estimate();
      if (halvings == 1) trend.start(difference(program, orders_, options_.tail(), coarse, now));
      if (halvings > 1 && !has_spikes(meshes, beliefs)) {
        const double error = trend.next(difference(program, orders_, options_.tail(), before, now), 2);
        if (error <= tolerance &&
            staggered_gap(space[1], halvings, values, now) <= std::max(tolerance, (1 + staggered_error) * error)) {
          Answer<double> answer = answer_of(plan_.model, program, now, orders_, error, here->approximations, options_);
          if (answer.converged) return answer;
        }
      }
      coarse = std::move(fine);
      before = std::move(now);
    }
    return std::nullopt;
  }

  /// How far the same extrapolation on the staggered base lies from `estimate`.
  double staggered_gap(Ladder& ladder, std::size_t halvings, std::span<const double> values,
                       const Estimate& estimate) const {
    std::array<Estimate, 2> both;
    for (std::size_t i = 0; i < 2; ++i) {
      PreparedLevel* const own = level_at(ladder, staggered_, halvings + i - 1);
      const Beliefs beliefs = own != nullptr ? own->level.propagate(plan_.program, values) : Beliefs();
      if (!beliefs.possible()) return infinity;
      both[i] = estimate_of(plan_.program, own->level.meshes(), beliefs);
    }
    return difference(plan_.program, orders_, options_.tail(), extrapolated(both[0], std::move(both[1])), estimate);
  }

  /// Whether the case draws mass to the prior's outermost states, beyond which there may be more.
  [[nodiscard]] bool is_beyond(const std::vector<Mesh>& meshes, const Beliefs& beliefs) const {
    double mass = strayed(meshes, beliefs);
    for (const auto& [v, k] : outer_atoms_) mass += beliefs.masses[v][meshes[v].cells.size() + k];
    constexpr double rarest = 1e-8;  // Down to here, a target's state must be right in relative terms.
    double least = 1e-4;             // Of the tolerance, as nothing is known of the mass farther out. Empirical.
    for (const TargetMap& target : plan_.program.targets) {
      if (plan_.program.step(target.variable).kind != Step::Kind::choice) continue;
      for (const double p : beliefs.masses[at(target.variable)]) least = std::min(least, std::max(p, rarest));
    }
    return mass > least * options_.tolerance;
  }

  /// Whether a guard cell is a peak, however faint: a wide cell understates a mode that several findings agree on.
  [[nodiscard]] bool has_far_peak(const std::vector<Mesh>& meshes, const Beliefs& beliefs) const {
    for (std::size_t v = 0; v < meshes.size(); ++v) {
      const std::vector<Cell>& cells = meshes[v].cells;
      const auto density = [&](std::size_t k) {
        return k < cells.size() ? beliefs.masses[v][k] / cells[k].width() : 0;
      };
      for (std::size_t k = 0; k < cells.size(); ++k) {
        if (cells[k].guard && beliefs.masses[v][k] > faint_ && density(k) > std::max(density(k - 1), density(k + 1)))
          return true;
      }
    }
    return false;
  }

  /// Whether a peak is too narrow for the cells, so that two levels could agree by chance.
  [[nodiscard]] bool has_spikes(const std::vector<Mesh>& meshes, const Beliefs& beliefs) const {
    constexpr double over_next = 1.25;   // A Gaussian's peak stands out so much in cells of 0.67 sd,
    constexpr double over_second = 2.2;  // and so much over the second neighbours in cells of 0.63 sd.
    constexpr double most_at_end = 0.3;  // Empirical: the mass of a cell that lacks a neighbour to compare with.
    for (std::size_t v = 0; v < meshes.size(); ++v) {
      const Mesh& mesh = meshes[v];
      const Values& masses = beliefs.masses[v];
      const auto density = [&](std::size_t k) { return masses[k] / mesh.cells[k].width(); };
      for (std::size_t k = 0; plan_.program.steps[v].is_segmented() && k < mesh.cells.size(); ++k) {
        if (masses[k] < options_.tolerance || mesh.is_point(k)) continue;
        const auto spans = [&](std::size_t distance) {
          return mesh.joins(k - distance) && mesh.joins(k + distance - 1);
        };
        const auto stands_out = [&](std::size_t distance, double factor) {
          return density(k) > factor * density(k - distance) && density(k) > factor * density(k + distance);
        };
        const bool has_second = k >= 2 && k + 2 < mesh.cells.size();
        if (spans(1) ? stands_out(1, over_next) || (has_second && stands_out(2, over_second) && spans(2))
                     : masses[k] > most_at_end) {
          return true;
        }
      }
    }
    return false;
  }

  SegmentPlan plan_;
  SolverOptions options_;
  double seconds_;
  ErrorTrend trend_;
  std::vector<int> varying_;
  Base base_;
  Base staggered_;
  double faint_ = 0;
  std::vector<int> orders_;
  std::vector<std::pair<std::size_t, std::size_t>> outer_atoms_;  // A variable and one of its atoms.
  Pool<Workspace> spaces_;
};

}  // namespace mogbn::detail::segments
