#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include <mogbn/solver/segments/mesh/cell_sizing.hpp>
#include <mogbn/solver/segments/mesh/discover.hpp>

// The search's step: a variable's mesh, refined and extended to where its posterior is.
namespace mogbn::detail::segments {

struct Thresholds {
  /// A state of less importance is left out.
  double dead = 0;
  /// A peak of less mass is not followed. Coarse cells understate a narrow peak once for each finding that meets it.
  double faint = 0;
  /// The importance that may stay in a cell at a pole.
  double at_pole = 0;
};

class Remesher {
 public:
  struct Result {
    Mesh mesh;
    /// False if it only halves some cells, which the demand accounts for without another look.
    bool is_urgent = false;
  };

  static Result run(const Step& step, const Mesh& mesh, const Masses& masses, const Thresholds& thresholds) {
    const Remesher remesher(mesh, masses, thresholds);
    Result result{{.atoms = mesh.atoms, .dropped = mesh.dropped}};
    std::vector<Cell>& cells = result.mesh.cells;
    for (std::size_t k = 0; k < mesh.cells.size(); ++k) {
      const std::size_t before = cells.size();
      append_pieces(cells, mesh.cells[k], mesh.cells.size() < most_cells ? remesher.cuts(k) : Values());
      const std::size_t harmless = remesher.demand_.singular_side(k) == 0 ? 2 : 1;
      result.is_urgent = result.is_urgent || cells.size() - before > harmless;
    }
    const std::size_t inner = cells.size();
    for (const bool up : {false, true}) remesher.reach_out(result.mesh, step, up);
    result.is_urgent = result.is_urgent || cells.size() > inner;
    return result;
  }

 private:
  static constexpr std::size_t most_cells = 1500;

  Remesher(const Mesh& mesh, const Masses& masses, const Thresholds& thresholds)
      : cells_(mesh.cells), masses_(masses), thresholds_(thresholds), demand_(mesh, masses) {}

  [[nodiscard]] bool alive(std::size_t k) const { return masses_.importance[k] > thresholds_.dead; }

  [[nodiscard]] Values cuts(std::size_t k) const {
    const Cell& cell = cells_[k];
    if (cell.pin) return {};
    Values places;
    if (const int side = demand_.singular_side(k); side != 0) {
      const bool pole = (side < 0 ? cell.low_edge : cell.high_edge) == Edge::pole;
      const double excess = masses_.importance[k] / (pole ? thresholds_.at_pole : 0.01);
      for (int i = 1; i <= 3 && excess > std::pow(6, i - 1); ++i) {
        places.push_back((side < 0 ? cell.low : cell.high) - side * cell.width() / std::pow(6, i));
      }
    }
    const double wanted = alive(k) ? std::max(demand_.pieces(k), demand_.span(k) / 3) : 0;
    const int pieces = wanted > 1.6 ? static_cast<int>(std::min(wanted + 0.7, 8.0)) : (is_lone_peak(k) ? 4 : 1);
    for (int i = 1; i < pieces; ++i) {
      const double share = static_cast<double>(i) / pieces;
      const bool in_tail = masses_.posterior[k] < 0.2;
      places.push_back(
          in_tail ? demand_.unstretched(std::lerp(demand_.stretched(cell.low), demand_.stretched(cell.high), share))
                  : cell.low + share * cell.width());
    }
    if (places.empty()) grade(k, places);
    std::sort(places.begin(), places.end());
    return places;
  }

  /// Whether the cell is one of at most two from which the density falls steeply on both sides.
  [[nodiscard]] bool is_lone_peak(std::size_t k) const {
    if (!(masses_.posterior[k] > thresholds_.faint)) return false;
    constexpr double steep = 2.5;
    const bool has_lower = k > 0 && demand_.joins(k - 1);
    const auto falls_below = [&](std::size_t i) {
      return i == 0 || !demand_.joins(i - 1) || demand_.rise(i - 1) > steep;
    };
    const auto falls_above = [&](std::size_t i) { return !demand_.joins(i) || demand_.rise(i) < -steep; };
    const auto is_peak = [&](std::size_t first, std::size_t last) {
      return falls_below(first) && falls_above(last) &&
             ((first > 0 && demand_.joins(first - 1)) || demand_.joins(last));
    };
    return is_peak(k, k) || (demand_.joins(k) && demand_.rise(k) < steep && is_peak(k, k + 1)) ||
           (has_lower && demand_.rise(k - 1) > -steep && is_peak(k - 1, k));
  }

  /// A wide cell dilutes what spills into it from a narrow, denser neighbour.
  void grade(std::size_t k, Values& places) const {
    const Cell& cell = cells_[k];
    const auto add = [&](std::size_t neighbour, double edge, double direction) {
      if (!(masses_.importance[neighbour] > 30 * thresholds_.dead)) return;
      for (double reach = 2.5 * cells_[neighbour].width(); 2.4 * reach < cell.width(); reach *= 4)
        places.push_back(edge + direction * reach);
    };
    if (k > 0 && demand_.joins(k - 1) && demand_.rise(k - 1) < -1) add(k - 1, cell.low, 1);
    if (demand_.joins(k) && demand_.rise(k) > 1) add(k + 1, cell.high, -1);
  }

  void reach_out(Mesh& mesh, const Step& step, bool up) const {
    const std::size_t k = up ? cells_.size() - 1 : 0;
    const bool rising = cells_.size() > 1 && (up ? demand_.rise(k - 1) > 0 : demand_.rise(0) < 0);
    if (!alive(k) && !(rising && masses_.posterior[k] > thresholds_.faint)) return;
    const double edge = up ? cells_[k].high : cells_[k].low;
    const double length = std::max(std::abs(edge - demand_.bulk().centre), cells_[k].width());
    const double pace = length > 100 * demand_.bulk().spread && !rising ? 8 : 0.5;
    for (const double factor : {1.0, 4.0, 16.0}) extend(mesh, step, up, edge + (up ? 1 : -1) * length * pace * factor);
  }

  const std::vector<Cell>& cells_;
  Masses masses_;
  Thresholds thresholds_;
  CellSizing demand_;
};

}  // namespace mogbn::detail::segments
