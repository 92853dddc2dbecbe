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

/// A mass that extrapolation would multiply by more is not yet in the range of Richardson's law.
inline constexpr Range extrapolation_factors{0.25, 2};

/// The same for the log of a mass, which suits a tail.
inline double extrapolated_mass(double coarse, double fine) {
  return fine > 0 ? fine * std::clamp(std::cbrt(fine / coarse), extrapolation_factors.low, extrapolation_factors.high)
                  : 0;
}

/// `fine` has each cell of `coarse` whole or in two. The masses stay positive. A cell gets the growth of the
/// extrapolated tail, since its own log would add to the tail wherever mass has only moved within that.
inline Histogram extrapolated(const Histogram& coarse, Histogram fine) {
  const std::vector<Cell>& cells = fine.mesh.cells;
  const Mesh& mesh = coarse.mesh;
  assert_that(mesh.atoms.size() == fine.mesh.atoms.size(), "all levels have the same point masses");
  const std::size_t size = mesh.cells.size();
  std::vector<std::pair<std::size_t, std::size_t>> parts;  // The first and the end of each coarse state's fine ones.
  parts.reserve(mesh.states());
  // Cells at the limit of rounding need not nest.
  for (std::size_t k = 0, end = 0; k < size; ++k) {
    const std::size_t first = end;
    while (end < cells.size() && cells[end].high <= mesh.cells[k].high) ++end;
    parts.emplace_back(first, end);
  }
  for (std::size_t k = cells.size(); k < fine.mesh.states(); ++k) parts.emplace_back(k, k + 1);
  Values sums;
  sums.reserve(parts.size());
  for (const auto& [first, end] : parts)
    sums.push_back(std::accumulate(fine.masses.data() + first, fine.masses.data() + end, 0.0));
  const auto give = [&](std::size_t k, double mass) {
    const double factor =
        sums[k] > 0 ? std::clamp(mass / sums[k], extrapolation_factors.low, extrapolation_factors.high) : 1;
    for (std::size_t j = parts[k].first; j < parts[k].second; ++j) fine.masses[j] *= factor;
  };
  const double half = std::accumulate(sums.data(), sums.data() + size, 0.0) / 2;
  std::size_t done = 0;
  for (const bool lower : {true, false}) {
    double coarse_tail = 0;
    double fine_tail = 0;
    double tail = 0;
    for (std::size_t i = 0; done < size && (!lower || fine_tail < half); ++i, ++done) {
      const std::size_t k = lower ? i : size - 1 - i;
      const double before =
          std::exchange(tail, extrapolated_mass(coarse_tail += coarse.masses[k], fine_tail += sums[k]));
      give(k, tail - before);
    }
  }
  for (std::size_t k = size; k < sums.size(); ++k) give(k, extrapolated_mass(coarse.masses[k], sums[k]));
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
