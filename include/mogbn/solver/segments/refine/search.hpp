#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/mixture/detail/outline.hpp>
#include <mogbn/solver/budget.hpp>
#include <mogbn/solver/segments/mesh/base_mesh.hpp>
#include <mogbn/solver/segments/mesh/discover.hpp>
#include <mogbn/solver/segments/mesh/first_mesh.hpp>
#include <mogbn/solver/segments/mesh/remesh.hpp>
#include <mogbn/solver/segments/mesh/scan.hpp>
#include <mogbn/solver/segments/refine/importance.hpp>
#include <mogbn/solver/segments/refine/selector_network.hpp>

namespace mogbn::detail::segments {

/// The coarsest meshes that are solved.
struct Base {
  std::vector<Mesh> meshes{};
  /// The importance of what they leave out or cannot resolve.
  double lost = 0;
};

/// Finds where the posterior is, by solving coarse networks and splitting the cells that hold it. No cell is dropped
/// here, so a mode that looks unlikely in one round can come back in the next.
class Search {
 public:
  /// `tail` is as in `SolverOptions::tail`.
  Search(Program& program, double tolerance, double tail)
      : program_(program),
        breakpoints_(BreakpointList::of(program)),
        meshes_(FirstMeshes::first_meshes(program)),
        solved_(meshes_.size()),
        half_periods_(meshes_.size()),
        network_(program, true),
        weigher_(program, tail),
        thresholds_(program, tolerance) {}

  enum class Outcome : std::uint8_t { settled, stopped, impossible };

  /// Goes on until the meshes have settled. Throws TooLarge.
  Outcome run(Budget& budget, double error_estimate) {
    for (int round = 0, widenings = 0;; ++round) {
      if (!solve(budget)) {
        if (++widenings > most_widenings || !look_wider(widenings)) return Outcome::impossible;
        continue;
      }
      constexpr double propagations = 4;  // Three to weigh the states, and one in the next round.
      if (!budget.go_on(error_estimate) || !budget.has_time_for(propagations * network_.propagation_seconds()))
        return Outcome::stopped;
      // Each round may be affordable, and all together not.
      const bool is_over_budget = seconds_ > std::max(budget.work(), Budget::always_allowed);
      const bool yields = std::isinf(error_estimate) && seconds_ < cheap_start && budget.should_yield(seconds_);
      if (round > 0 && (is_over_budget || yields)) return Outcome::stopped;
      weigh();
      if (round >= most_rounds) return Outcome::stopped;
      if (round > 0) pass_poles_back();
      if (!refine(round == 0)) return Outcome::settled;
    }
  }

  /// Goes on from these meshes, which stem from `base`.
  void adopt(std::span<const Mesh> fine) {
    for (std::size_t v = 0; v < meshes_.size(); ++v) {
      if (program_.steps[v].is_segmented()) meshes_[v] = overlaid(meshes_[v], fine[v]);
    }
  }

  /// Frees the tables. It cannot run again.
  void release() { network_ = SelectorNetwork(program_, true); }

  /// Of a settled search. See `base_mesh`.
  [[nodiscard]] Base base(double fineness, bool whole = false) const {
    Base base{meshes_, at_range_limit_ ? 1.0 : 0.0};
    for (std::size_t v = 0; v < meshes_.size(); ++v) {
      if (!program_.steps[v].is_segmented()) continue;
      base.meshes[v] = base_mesh(meshes_[v], masses(v), thresholds_.negligible, fineness, whole, base.lost);
      for (std::size_t k = 0; k < meshes_[v].cells.size(); ++k) {
        const Cell& cell = meshes_[v].cells[k];
        base.lost += aliased_importance(meshes_[v], masses(v), k);
        const bool blurs = program_.steps[v].singly && !meshes_[v].is_point(k);
        if (is_collapsed(v, k) || blurs || std::max(cell.low_edge, cell.high_edge) >= Edge::pole)
          base.lost += importance_.total[v][k];
      }
    }
    return base;
  }

  /// The last round in which the evidence was possible.
  [[nodiscard]] const Beliefs& beliefs() const { return beliefs_; }
  [[nodiscard]] const std::vector<Mesh>& believed_meshes() const { return believed_; }
  [[nodiscard]] const SelectorNetwork& network() const { return network_; }
  /// The nominal time of all rounds.
  [[nodiscard]] double seconds() const { return seconds_; }
  [[nodiscard]] const Thresholds& thresholds() const { return thresholds_; }
  [[nodiscard]] const std::vector<int>& orders() const { return weigher_.orders(); }

 private:
  static constexpr int most_rounds = 60;            // A guard against cycles: each round can narrow a cell 8 times.
  static constexpr int most_widenings = 12;         // Together they widen a mesh some 1e18 times.
  static constexpr double collapsed_width = 3e-12;  // Over |x|. A few more halvings would reach `narrowest_cell`.
  static constexpr double heavy = 0.01;             // Empirical: a mass that no such cell has by right.

  /// Nominal seconds. Only a first search gives way, and only this early: a dear rival's price is rough, and all that
  /// was found would have to be found again.
  static constexpr double cheap_start = 0.15;

  [[nodiscard]] Masses masses(std::size_t v) const {
    return {beliefs_.masses[v], importance_.total[v],
            prior_.possible() ? std::span<const double>(prior_.masses[v]) : std::span<const double>(),
            importance_.events[v], half_periods_[v]};
  }

  /// Whether a cell is too narrow to cut, and holds too much. Two equations that meet in a point draw cells down to
  /// rounding, and a strong pole to underflow. Mass within rounding of a limit is as good as a point mass there.
  [[nodiscard]] bool is_collapsed(std::size_t v, std::size_t k) const {
    const Cell& cell = meshes_[v].cells[k];
    const double mass = beliefs_.masses[v][k];
    if (cell.pin || mass <= heavy) return false;
    if (cell.width() < smallest_value * collapsed_width / narrowest_cell) return mass > rare;
    const Range limits = program_.steps[v].range;
    return cell.width() < collapsed_width * std::abs(cell.low) && !is_within_rounding(cell.low, limits.low) &&
           !is_within_rounding(cell.high, limits.high);
  }

  /// Remakes the tables whose meshes have changed, and propagates. False if no configuration meets the evidence.
  bool solve(const Budget& budget) {
    std::vector<bool> changed(meshes_.size());
    for (int variable = 0; variable < program_.size(); ++variable) {
      const std::size_t v = at(variable);
      const Step& step = program_.steps[v];
      const bool inputs_changed = std::ranges::any_of(step.inputs, [&](int input) { return changed[at(input)]; });
      if (!inputs_changed && meshes_[v] == solved_[v]) continue;
      network_.check_table(program_, variable, meshes_[v], budget);
      const Grid grid(program_, variable, meshes_, &budget);
      if (step.kind != Step::Kind::choice && !step.observed) discover(program_, variable, grid, meshes_);
      changed[v] = meshes_[v] != solved_[v];
      if (changed[v]) {
        Scan::run(program_, breakpoints_[v], variable, meshes_);
        half_periods_[v] = Scan::half_periods(program_, breakpoints_[v], variable, meshes_);
      }
      if (meshes_[v].states() == 0) {
        std::ranges::fill(solved_, std::nullopt);
        return false;
      }
      solved_[v] = meshes_[v];
      network_.make_table(program_, variable, grid, meshes_[v], budget);
    }
    network_.plan(program_, budget);
    seconds_ += network_.cost().seconds;
    Beliefs beliefs = network_.propagate(program_);
    if (!beliefs.possible()) return false;
    at_range_limit_ = network_.is_at_range_limit(program_, beliefs);
    beliefs_ = std::move(beliefs);
    believed_ = meshes_;
    return true;
  }

  void weigh() {
    importance_ = weigher_.importance(program_, meshes_, network_, beliefs_, thresholds_.negligible);
    const auto observed = [](const Step& step) { return step.observed.has_value(); };
    if (std::ranges::any_of(program_.steps, observed)) prior_ = network_.propagate(program_, {}, false);
  }

  /// A pole at an end of a variable's range is reached from the ends of its inputs. Unless their cells shrink with its
  /// own, 1 / (a + b) gets the tail of uniform a and b, and a / total is not bounded.
  void pass_poles_back() {
    for (std::size_t v = meshes_.size(); v-- > 0;) {
      bool at_pole = false;
      for_each_leading_end(v, [&](Edge& edge, double importance) {
        at_pole = at_pole || (edge == Edge::pole && importance > thresholds_.at_pole);
      });
      if (!at_pole) continue;
      for (const int input : program_.steps[v].inputs)
        for_each_leading_end(at(input), [](Edge& edge, double) { edge = edge == Edge::hard ? Edge::pole : edge; });
    }
  }

  /// Visits those ends of a variable's mesh that lead to a target's tail or rare state.
  template <class Visit>
  void for_each_leading_end(std::size_t v, const Visit& visit) {
    constexpr double raised = 1.5;  // Importance over mass. Empirical.
    std::vector<Cell>& cells = meshes_[v].cells;
    if (!program_.steps[v].is_segmented() || cells.empty()) return;
    for (const auto& [edge, k] :
         {std::pair{&cells.front().low_edge, std::size_t{0}}, {&cells.back().high_edge, cells.size() - 1}}) {
      if (importance_.total[v][k] > raised * beliefs_.masses[v][k]) visit(*edge, importance_.total[v][k]);
    }
  }

  /// False, with the meshes as they were, if no change needs another round.
  bool refine(bool any_change) {
    std::vector<Mesh> finer = meshes_;
    bool again = meshes_ != believed_;
    for (std::size_t v = 0; v < meshes_.size(); ++v) {
      if (!program_.steps[v].is_segmented() || meshes_[v].cells.empty()) continue;
      Remesher::Result result = Remesher::run(program_.steps[v], meshes_[v], masses(v), thresholds_);
      again = again || result.is_urgent || (any_change && result.mesh != meshes_[v]);
      finer[v] = std::move(result.mesh);
    }
    if (again) meshes_ = std::move(finer);
    return again;
  }

  /// With nothing to go by, all meshes grow outwards, and at first finer too.
  bool look_wider(int attempt) {
    constexpr std::size_t few_cells = 48;  // Only these are halved, every third time, so that tables stay small.
    bool changed = false;
    for (std::size_t v = 0; v < meshes_.size(); ++v) {
      Mesh& mesh = meshes_[v];
      if (!program_.steps[v].is_segmented() || mesh.cells.empty()) continue;
      const std::size_t before = mesh.cells.size();
      if (attempt % 3 == 2 && before < few_cells) mesh = subdivided(mesh, 2);
      const double reach = (mesh.cells.back().high - mesh.cells.front().low) * attempt * attempt / 2;
      extend(mesh, program_.steps[v], false, mesh.cells.front().low - reach);
      extend(mesh, program_.steps[v], true, mesh.cells.back().high + reach);
      changed = changed || mesh.cells.size() > before || before < few_cells;
    }
    return changed;
  }

  const Program& program_;
  std::vector<std::vector<Breakpoint>> breakpoints_;
  std::vector<Mesh> meshes_;
  std::vector<std::optional<Mesh>> solved_;  // Those that the tables were made for.
  std::vector<Values> half_periods_;
  bool at_range_limit_ = false;
  double seconds_ = 0;
  SelectorNetwork network_;
  StateImportance weigher_;
  Thresholds thresholds_;
  std::vector<Mesh> believed_;
  Beliefs beliefs_;
  Beliefs prior_;
  Importance importance_;
};

}  // namespace mogbn::detail::segments
