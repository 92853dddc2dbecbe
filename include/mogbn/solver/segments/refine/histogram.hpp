#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <utility>
#include <vector>

#include <mogbn/solver/segments/mesh/mesh.hpp>
#include <mogbn/solver/segments/program/evaluate.hpp>

namespace mogbn::detail::segments {

/// Where a state of a mesh lies, and how wide it is.
struct Place {
  double middle;
  double width;
};

inline Place place_of(const Mesh& mesh, std::size_t state) {
  if (state >= mesh.cells.size()) return {mesh.atoms[state - mesh.cells.size()], 0};
  const Cell& cell = mesh.cells[state];
  return cell.pin ? Place{*cell.pin, 0} : Place{cell.middle(), cell.width()};
}

/// One variable's posterior on a mesh.
struct Histogram {
  Mesh mesh;
  Values masses;
  double mean = 0;
  double variance = 0;

  /// Takes each cell as uniform.
  Histogram(Mesh states, Values state_masses) : mesh(std::move(states)), masses(std::move(state_masses)) {
    const double origin =
        place_of(mesh, static_cast<std::size_t>(std::max_element(masses.begin(), masses.end()) - masses.begin()))
            .middle;
    for (std::size_t k = 0; k < masses.size(); ++k) mean += masses[k] * (place_of(mesh, k).middle - origin);
    mean += origin;
    for (std::size_t k = 0; k < masses.size(); ++k) variance += masses[k] * squared_distance(k);
  }

  /// From the mean, on average over a state.
  [[nodiscard]] double squared_distance(std::size_t state) const {
    const auto [middle, width] = place_of(mesh, state);
    return (middle - mean) * (middle - mean) + width * width / 12;
  }
};

/// Richardson's step: errors fall with the square of the cells' width, so halving it leaves a third of the change.
inline double extrapolated(double coarse, double fine) { return fine + (fine - coarse) / 3; }

/// `fine` has each cell of `coarse` whole or in two. Masses are extrapolated as logs, which keeps them positive.
inline Histogram extrapolated(const Histogram& coarse, Histogram fine) {
  const std::vector<Cell>& cells = fine.mesh.cells;
  const auto scale = [&](std::size_t first, std::size_t end, double coarse_mass) {
    const double mass = std::accumulate(fine.masses.data() + first, fine.masses.data() + end, 0.0);
    const double factor = mass > 0 ? std::cbrt(std::clamp(mass / coarse_mass, 1.0 / 64, 8.0)) : 1;
    for (std::size_t k = first; k < end; ++k) fine.masses[k] *= factor;
  };
  // Cells at the limit of rounding need not nest.
  for (std::size_t k = 0, end = 0; k < coarse.mesh.cells.size(); ++k) {
    const std::size_t first = end;
    while (end < cells.size() && cells[end].high <= coarse.mesh.cells[k].high) ++end;
    scale(first, end, coarse.masses[k]);
  }
  for (std::size_t k = 0; k < fine.mesh.atoms.size(); ++k)
    scale(cells.size() + k, cells.size() + k + 1, coarse.masses[coarse.mesh.cells.size() + k]);
  const double total = std::accumulate(fine.masses.begin(), fine.masses.end(), 0.0);
  for (double& mass : fine.masses) mass /= total;
  fine.mean = extrapolated(coarse.mean, fine.mean);
  fine.variance = std::max(extrapolated(coarse.variance, fine.variance), fine.variance / 4);
  return fine;
}

/// The CDF of the mass in a histogram's cells, as a monotone cubic. Pins and atoms are left out.
class SmoothCdf {
 public:
  struct Piece {
    double low;
    double high;
    double before;  ///< The mass of the earlier pieces.
    double mass;
    double low_density = 0;
    double high_density = 0;
    bool is_end = false;  ///< It lacks a neighbour to take a density from.

    [[nodiscard]] double width() const { return high - low; }
    [[nodiscard]] double density() const { return mass / width(); }
  };

  explicit SmoothCdf(const Histogram& histogram) {
    const std::vector<Cell>& cells = histogram.mesh.cells;
    std::vector<bool> joins;
    pieces_.reserve(cells.size());
    for (std::size_t k = 0; k < cells.size(); ++k) {
      if (cells[k].pin) continue;
      pieces_.push_back({cells[k].low, cells[k].high, total_, histogram.masses[k]});
      joins.push_back(k + 1 < cells.size() && joined(cells[k], cells[k + 1]));
      total_ += histogram.masses[k];
    }
    for (std::size_t k = 0; k < pieces_.size(); ++k) {
      Piece& piece = pieces_[k];
      const bool has_lower = k > 0 && joins[k - 1];
      if (joins[k]) piece.high_density = pieces_[k + 1].low_density = between(piece, pieces_[k + 1]);
      const auto opposite = [&](double density) { return std::max(0.0, 2 * piece.density() - density); };
      if (!joins[k]) piece.high_density = has_lower ? opposite(piece.low_density) : piece.density();
      piece.is_end = !has_lower || !joins[k];
      if (!has_lower) piece.low_density = opposite(piece.high_density);
    }
  }

  [[nodiscard]] const std::vector<Piece>& pieces() const { return pieces_; }
  [[nodiscard]] double total() const { return total_; }

  double operator()(double x) const {
    const auto piece = after(x);
    return piece == pieces_.end() ? total_ : piece->before + within(*piece, x);
  }

  /// The mass between two places, which keeps its relative accuracy in the upper tail too.
  [[nodiscard]] double mass(double low, double high) const {
    double sum = 0;
    for (auto piece = after(low); piece != pieces_.end() && piece->low < high; ++piece)
      sum += within(*piece, high) - within(*piece, low);
    return std::max(sum, 0.0);
  }

 private:
  [[nodiscard]] std::vector<Piece>::const_iterator after(double x) const {
    return std::upper_bound(pieces_.begin(), pieces_.end(), x,
                            [](double value, const Piece& piece) { return value < piece.high; });
  }

  static double between(const Piece& left, const Piece& right) {
    const double line =
        (left.density() * right.width() + right.density() * left.width()) / (left.width() + right.width());
    return std::min(line, 3 * std::min(left.density(), right.density()));
  }

  static double within(const Piece& piece, double x) {
    const double t = std::clamp((x - piece.low) / piece.width(), 0.0, 1.0);
    return piece.mass * t * t * (3 - 2 * t) +
           piece.width() * t * (1 - t) * (piece.low_density * (1 - t) - piece.high_density * t);
  }

  std::vector<Piece> pieces_;
  double total_ = 0;
};

/// The pins and atoms of a histogram, ascending, as places and masses.
inline std::vector<std::pair<double, double>> point_masses(const Histogram& histogram) {
  std::vector<std::pair<double, double>> points;
  for (std::size_t k = 0; k < histogram.masses.size(); ++k) {
    if (const Place place = place_of(histogram.mesh, k); place.width == 0)
      points.emplace_back(place.middle, histogram.masses[k]);
  }
  std::sort(points.begin(), points.end());
  return points;
}

}  // namespace mogbn::detail::segments
