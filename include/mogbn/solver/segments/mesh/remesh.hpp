#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <numbers>
#include <span>
#include <vector>

#include <mogbn/solver/segments/mesh/cell_sizing.hpp>
#include <mogbn/solver/segments/mesh/discover.hpp>

// The search's step: a variable's mesh, refined and extended to where its posterior is.
namespace mogbn::detail::segments {

/// What the search may ignore.
struct Thresholds {
  /// A state of less importance is left out.
  double negligible;
  /// A peak of less mass is not followed. Coarse cells understate a narrow peak once for each finding that meets it.
  double faint;
  /// The importance that may stay in a cell at a pole.
  double at_pole;

  Thresholds(const Program& program, double tolerance) : at_pole(pole_share * tolerance) {
    const auto segmented = static_cast<double>(std::ranges::count_if(program.steps, &Step::is_segmented));
    const auto findings = static_cast<double>(std::ranges::count_if(program.steps, &Step::has_evidence));
    negligible = left_out_share * tolerance / (segmented + 1);
    faint = std::max(negligible * std::exp(-understatement * findings), faintest);
  }

 private:
  static constexpr double left_out_share = 3e-3;  // Of the tolerance: each variable can drop dozens of states.
  static constexpr double pole_share = 0.03;      // Of the tolerance. Such a cell counts in full to the error.
  static constexpr double understatement = 4;     // As a log, for each finding. Empirical.
  static constexpr double faintest = 1e-250;      // Clear of the underflow in the tables' tails.
};

/// Where no reason is given, its numbers are empirical. They set how many rounds the search takes.
class Remesher {
 public:
  struct Result {
    Mesh mesh;
    /// False if it only halves some cells, which `CellSizing` accounts for without another look.
    bool is_urgent = false;
  };

  static Result run(const Step& step, const Mesh& mesh, const Masses& masses, const Thresholds& thresholds) {
    const Remesher remesher(mesh, masses, thresholds);
    Result result{mesh.emptied()};
    std::vector<Cell>& cells = result.mesh.cells;
    for (std::size_t k = 0; k < mesh.cells.size(); ++k) {
      const std::size_t before = cells.size();
      Values cuts = remesher.exact_cuts(step, k);
      std::size_t harmless = 1;
      if (cuts.empty() && mesh.cells.size() < most_smooth_cells + remesher.fixed_) {
        cuts = remesher.cliff_cuts(k);
        if (cuts.empty() && remesher.sizing_.singular_side(k) == 0) harmless = 2;
        std::ranges::copy(remesher.cuts(k), std::back_inserter(cuts));
        std::ranges::sort(cuts);
      }
      append_pieces(cells, mesh.cells[k], cuts);
      result.is_urgent = result.is_urgent || cells.size() - before > harmless;
    }
    result.mesh.snap();
    const std::size_t inner = cells.size();
    for (const bool up : {false, true}) remesher.reach_out(result.mesh, step, up);
    result.is_urgent = result.is_urgent || cells.size() > inner;
    return result;
  }

 private:
  /// Beside those that breakpoints and whole numbers have made. A table over two such meshes has millions of entries.
  static constexpr std::size_t most_smooth_cells = 1500;
  static constexpr double heavy = 30;  // Times the negligible importance: a lighter cell's shape cannot matter.

  Remesher(const Mesh& mesh, const Masses& masses, const Thresholds& thresholds)
      : mesh_(mesh), masses_(masses), thresholds_(thresholds), sizing_(mesh, masses) {
    for (std::size_t k = 0; k < cells_.size(); ++k) {
      fixed_ += mesh.is_point(k) || !mesh.joins(k) ? 2 : 0;

      if (aliases(k)) half_periods_ += masses.half_periods[k];
      if (!mesh.is_point(k) && matters(k)) width_ += cells_[k].width();
    }
  }

  [[nodiscard]] bool matters(std::size_t k) const { return masses_.importance[k] > thresholds_.negligible; }

  [[nodiscard]] bool aliases(std::size_t k) const {
    return aliased_importance(mesh_, masses_, k) > thresholds_.negligible;
  }

  /// For a cell that hides whole numbers or periods, if they are few enough.
  [[nodiscard]] Values exact_cuts(const Step& step, std::size_t k) const {
    constexpr double fewest_numbers = 16;  // In a cell that is taken as continuous, which adds 1/12 to its variance.
    constexpr double most_pieces = 64;     // In one round.
    const Cell& cell = cells_[k];
    double pieces = 0;
    if (aliases(k) && 2 * half_periods_ < most_cells)
      pieces = std::min(std::ceil(masses_.half_periods[k]), most_pieces);
    if (mesh_.whole && matters(k) && (cell.width() < fewest_numbers || (step.singly && width_ < most_atoms)))
      pieces = cell.width();
    if (mesh_.whole) pieces = std::min(pieces, cell.width());
    return even_cuts(cell, cells_.size() < most_cells ? pieces : 1);
  }

  /// A wide cell can understate its mass by many decades. It is believed to be empty beside a heavy cell only when it
  /// is about as narrow. So can any cell at whose far end a function blows up, since its corners spread that too thin.
  [[nodiscard]] Values cliff_cuts(std::size_t k) const {
    constexpr double cliff = 1000;  // Times the negligible importance.
    constexpr double wider = 2;     // The rest of the cell is then no narrower than the new one.
    constexpr double sheer = 10;    // A fall of the log density that no smooth tail has between cells of one width.
    Values places;
    for (const bool up : {false, true}) {
      if (matters(k) || !mesh_.joins(up ? k : k - 1)) continue;
      const Cell& cell = cells_[k];
      const std::size_t next = up ? k + 1 : k - 1;
      const double beside = masses_.importance[next] / thresholds_.negligible;
      const double reach = cells_[next].width();
      const bool falls = masses_.posterior[k] > 0 && (up ? sizing_.rise(k) : -sizing_.rise(next)) > sheer;
      if (beside > cliff && cell.width() > wider * reach) {
        places.push_back(cell.end(up) + (up ? -reach : reach));
      } else if (beside > heavy && (cell.edge(!up) == Edge::pole || (falls && cell.edge(!up) != Edge::soft))) {
        for (const double share : {1.0 / 3, 1.0 / 9}) places.push_back(std::lerp(cell.end(!up), cell.end(up), share));
      }
    }
    return places;
  }

  [[nodiscard]] Values cuts(std::size_t k) const {
    constexpr double closing_in = 6;          // Each of up to three cuts is this much nearer to a singular end.
    constexpr double at_singular_end = 0.01;  // The importance that may stay where only the density is infinite.
    constexpr double widest_span = 3;         // In local length scales, however little mass the cell has.
    constexpr Range worthwhile{1.6, 8};       // Pieces: fewer need no cut, and more would rest on a rough guess.
    constexpr double tail_mass = 0.2;         // A lighter cell is cut evenly on the stretched scale.
    const Cell& cell = cells_[k];
    if (mesh_.is_point(k)) return {};
    Values places;
    if (const int side = sizing_.singular_side(k); side != 0) {
      const bool pole = cell.edge(side > 0) == Edge::pole;
      const double excess = masses_.importance[k] / (pole ? thresholds_.at_pole : at_singular_end);
      for (int i = 1; i <= 3 && excess > std::pow(closing_in, i - 1); ++i)
        places.push_back(cell.end(side > 0) - side * cell.width() / std::pow(closing_in, i));
    }
    const double wanted = matters(k) ? std::max(sizing_.pieces(k), sizing_.span(k) / widest_span) : 0;
    const int pieces = std::max(
        wanted > worthwhile.low ? static_cast<int>(std::min(wanted + 0.7, worthwhile.high)) : (is_lone_peak(k) ? 4 : 1),
        hides_event(k) ? 4 : 1);
    for (int i = 1; i < pieces; ++i) {
      const double share = static_cast<double>(i) / pieces;
      places.push_back(masses_.posterior[k] < tail_mass ? sizing_.stretched_lerp(cell, share)
                                                        : cell.low + share * cell.width());
    }
    const bool closes_in = hides_event(k) || (sizing_.singular_side(k) != 0 && masses_.importance[k] > at_singular_end);
    if (closes_in && mesh_.joins(k) != mesh_.joins(k - 1)) close_in(k, mesh_.joins(k - 1), places);
    if (!places.empty()) return places;
    for (const bool up : {false, true}) grade(k, up, places);
    return places;
  }

  /// Whether the cell is one of at most two from which a curve, whose log changes by `rise(k)`, falls steeply on both
  /// sides.
  template <class Rise>
  [[nodiscard]] bool is_peak_of(std::size_t k, double steep, const Rise& rise) const {
    const auto is_peak = [&](std::size_t first, std::size_t last) {
      const bool has_lower = mesh_.joins(first - 1);
      return (!has_lower || rise(first - 1) > steep) && (mesh_.joins(last) ? rise(last) < -steep : has_lower);
    };
    return is_peak(k, k) || (mesh_.joins(k) && rise(k) < steep && is_peak(k, k + 1)) ||
           (mesh_.joins(k - 1) && rise(k - 1) > -steep && is_peak(k - 1, k));
  }

  [[nodiscard]] bool is_lone_peak(std::size_t k) const {
    constexpr double steep = 2.5;  // Of the log density, from one cell to the next.
    return masses_.posterior[k] > thresholds_.faint &&
           is_peak_of(k, steep, [&](std::size_t j) { return sizing_.rise(j); });
  }

  /// Whether a rare state or a tail comes from this cell far more than from those beside it, and so perhaps from a
  /// small part of it. No finer level would show that, since each would miss the same share.
  [[nodiscard]] bool hides_event(std::size_t k) const {
    constexpr double steep = 1.1;  // Of the log of the events' share in the mass: a factor of 3.
    const auto rise = [&](std::size_t j) { return sizing_.event_rise(j) - sizing_.rise(j); };
    if (masses_.events.empty() || !(masses_.events[k] > heavy * thresholds_.negligible)) return false;
    // A cell between two breakpoints has no neighbour to compare with, unless a cut gives it one.
    const bool is_alone = !mesh_.joins(k - 1) && !mesh_.joins(k) && masses_.half_periods.empty();
    return std::max(cells_[k].low_edge, cells_[k].high_edge) < Edge::pole && (is_alone || is_peak_of(k, steep, rise));
  }

  /// A small shape, or a function that saturates, spreads mass over hundreds of decades beside an end. A few cuts at a
  /// time would take too many rounds to cross them.
  void close_in(std::size_t k, bool up, Values& places) const {
    constexpr double ratio = 6;    // Between successive cuts.
    constexpr double share = 0.1;  // Of its mass, which the cell at the end is meant to keep.
    constexpr int most_cuts = 16;  // In one round.
    const double cuts = std::log(share) / sizing_.power_at(k, up) / -std::log(ratio);
    for (int i = 2; i <= std::min<double>(cuts, most_cuts); ++i)
      places.push_back(cells_[k].end(up) + (up ? -1 : 1) * cells_[k].width() / std::pow(ratio, i));
  }

  /// A wide cell dilutes what spills into it from a narrow, denser one nearby. An event, or the evidence, also goes on
  /// past a turn or a pole, where the corners of a wide cell would miss it.
  void grade(std::size_t k, bool up, Values& places) const {
    constexpr double first_piece = 2.5;  // Times the distance to the far end of the denser cell.
    constexpr double growth = 4;         // From one cut's distance to the next.
    constexpr double room = 2.4;         // The cell is this much wider than its last cut is far, or a sliver is left.
    const Cell& cell = cells_[k];
    const bool joins = mesh_.joins(up ? k : k - 1);
    if (!joins && !masses_.half_periods.empty()) return;  // The cells of a wave are all narrow.
    for (std::size_t j = up ? k + 1 : k - 1; j < cells_.size(); j = up ? j + 1 : j - 1) {
      double reach = first_piece * std::abs(cells_[j].end(up) - cell.end(up));
      if (!(room * reach < cell.width())) return;
      const auto is_denser = [&](std::span<const double> masses) {
        return !masses.empty() && masses[j] / cells_[j].width() > std::numbers::e * masses[k] / cell.width();
      };
      if (!cells_[j].pin && masses_.importance[j] > heavy * thresholds_.negligible &&
          (is_denser(masses_.posterior) || is_denser(masses_.events))) {
        for (; room * reach < cell.width(); reach *= growth) places.push_back(cell.end(up) + (up ? -reach : reach));
        return;
      }
      if (joins) return;
    }
  }

  /// Adds three ever wider cells beyond an end that the posterior reaches, or rises towards.
  void reach_out(Mesh& mesh, const Step& step, bool up) const {
    constexpr double power_tail = 100;  // Spreads. A tail that still matters so far out is crossed in longer strides.
    const std::size_t k = up ? cells_.size() - 1 : 0;
    const bool rising = cells_.size() > 1 && (up ? sizing_.rise(k - 1) > 0 : sizing_.rise(0) < 0);
    if (!matters(k) && !(rising && masses_.posterior[k] > thresholds_.faint)) return;
    const double edge = cells_[k].end(up);
    const double length = std::max(std::abs(edge - sizing_.bulk().centre), cells_[k].width());
    constexpr Range strides{8, 1e6};  // Over the length so far. They grow with its fourth root.
    const double spreads = length / sizing_.bulk().spread;
    const double pace =
        spreads > power_tail && !rising ? std::clamp(std::pow(spreads, 0.25), strides.low, strides.high) : 0.5;
    for (const double factor : {1.0, 4.0, 16.0}) extend(mesh, step, up, edge + (up ? 1 : -1) * length * pace * factor);
  }

  const Mesh& mesh_;
  const std::vector<Cell>& cells_ = mesh_.cells;
  Masses masses_;
  Thresholds thresholds_;
  CellSizing sizing_;
  std::size_t fixed_ = 0;  // About how many cells the breakpoints and the whole numbers account for.

  double half_periods_ = 0;  // In the cells that hide a wave which matters.
  double width_ = 0;         // Of the cells that matter, without the points.
};

}  // namespace mogbn::detail::segments
