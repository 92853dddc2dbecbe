#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <utility>
#include <vector>

#include <mogbn/formula/evaluation.hpp>
#include <mogbn/mixture/detail/readout.hpp>
#include <mogbn/solver/segments/mesh/mesh.hpp>

namespace mogbn::detail::segments {

/// Where a state of a mesh lies, and how wide it is.
struct Place {
  double middle;
  double width;
};

inline Place place_of(const Mesh& mesh, std::size_t state) {
  if (state >= mesh.cells.size()) return {mesh.atoms[state - mesh.cells.size()], 0};
  const Cell& cell = mesh.cells[state];
  if (mesh.whole) return {cell.middle(), std::sqrt(cell.width() * cell.width() - 1)};  // That of their variance.
  return cell.pin ? Place{*cell.pin, 0} : Place{cell.middle(), cell.width()};
}

inline std::size_t heaviest(const Values& masses) {
  return static_cast<std::size_t>(std::ranges::max_element(masses) - masses.begin());
}

/// One variable's posterior on a mesh.
struct Histogram {
  Mesh mesh;
  Values masses;
  double mean = 0;
  double variance = 0;

  /// Takes each cell as uniform.
  Histogram(Mesh states, Values state_masses) : mesh(std::move(states)), masses(std::move(state_masses)) {
    assert_that(masses.size() == mesh.states(), "a histogram has a mass for each state");
    const double origin = place_of(mesh, heaviest(masses)).middle;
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
  constexpr Range ratios{1.0 / 64, 8};  // A mass that changes more is not yet in the range of Richardson's law.
  const std::vector<Cell>& cells = fine.mesh.cells;
  assert_that(coarse.mesh.atoms.size() == fine.mesh.atoms.size(), "all levels have the same point masses");
  const auto scale = [&](std::size_t first, std::size_t end, double coarse_mass) {
    const double mass = std::accumulate(fine.masses.data() + first, fine.masses.data() + end, 0.0);
    const double factor = mass > 0 ? std::cbrt(std::clamp(mass / coarse_mass, ratios.low, ratios.high)) : 1;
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
  fine.variance = std::max(extrapolated(coarse.variance, fine.variance), fine.variance / 4);  // It stays positive.
  return fine;
}

/// Of the mass in a histogram's cells, without its pins and atoms.
inline SmoothCdf smooth_cdf(const Histogram& histogram) {
  const std::vector<Cell>& cells = histogram.mesh.cells;
  std::vector<SmoothCdf::Piece> pieces;
  pieces.reserve(cells.size());
  for (std::size_t k = 0; k < cells.size(); ++k) {
    if (!cells[k].pin) pieces.push_back({cells[k].low, cells[k].high, histogram.masses[k], histogram.mesh.joins(k)});
  }
  return SmoothCdf(std::move(pieces));
}

/// The pins and atoms of a histogram, ascending.
inline std::vector<Component<double>> point_masses(const Histogram& histogram) {
  std::vector<Component<double>> points;
  for (std::size_t k = 0; k < histogram.masses.size(); ++k) {
    if (k >= histogram.mesh.cells.size() || histogram.mesh.cells[k].pin)
      points.push_back({histogram.masses[k], place_of(histogram.mesh, k).middle, 0});
  }
  std::ranges::stable_sort(points, {}, &Component<double>::mean);
  return points;
}

}  // namespace mogbn::detail::segments
