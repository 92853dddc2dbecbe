#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <span>
#include <utility>

#include <mogbn/solver/segments/tables/grid.hpp>
#include <mogbn/solver/segments/tables/ramp.hpp>

namespace mogbn::detail::segments {

/// A function that switches between two others, each taken as linear over a segment or a triangle. That is cut where it
/// switches, so that neither the kink nor a point mass on one side is blurred. See `Step::sides`.
template <class Sink>
class ExtremeShapes {
 public:
  ExtremeShapes(Sink& sink, const Grid& grid, const Box& box) : sink_(sink) {
    for (std::size_t c = 0; c < box.corners.size(); ++c)
      corners_[c] = {grid.value(1, box.corners[c]), grid.value(2, box.corners[c]), grid.value(3, box.corners[c])};
  }

  /// False, with nothing added, unless both sides are finite and each wins somewhere.
  bool add(const Box& box) {
    const std::span used = std::span(corners_).first(box.corners.size());
    const auto is_finite = [](const Corner& c) { return std::isfinite(c[0] + c[1] + c[2]); };
    const auto wins = std::ranges::count_if(used, [&](const Corner& c) { return winner(c) == 0; });
    if (wins == 0 || wins == std::ssize(used) || !std::ranges::all_of(used, is_finite)) return false;
    if (box.dimensions == 2) {
      for (const Corner& third : {corners_[1], corners_[2]})
        add_triangle({corners_[0], corners_[3], third}, box.share / 2);
      return true;
    }
    const double t = crossing(corners_[0], corners_[1]);
    for (std::size_t end = 0; end < 2; ++end) {
      const std::size_t side = winner(corners_[end]);
      const Range values = range_between(corners_[end][side], std::lerp(corners_[0][side], corners_[1][side], t));
      add_part(Ramp{values.low, not_a_number, values.high}, box.share * (end == 0 ? t : 1 - t));
    }
    return true;
  }

 private:
  using Corner = std::array<double, 3>;  // The values of the two sides, and of the formula that chooses.

  static std::size_t winner(const Corner& c) { return c[2] >= 0 ? 0 : 1; }
  /// The share of the way from a to b at which it switches.
  static double crossing(const Corner& a, const Corner& b) { return a[2] / (a[2] - b[2]); }

  void add_part(const Ramp& ramp, double weight) {
    constexpr double sliver = 1e-12;  // Rounding could make a point mass of it.
    if (weight > sliver) add_ramp(sink_, ramp, weight);
  }
  void add_part(std::array<double, 3> values, double weight) {
    std::sort(values.begin(), values.end());
    add_part(Ramp{values[0], values[1], values[2]}, weight);
  }

  void add_triangle(std::array<Corner, 3> c, double weight) {
    using Three = std::array<double, 3>;
    if (winner(c[0]) == winner(c[1])) std::swap(c[0], c[2]);
    if (winner(c[0]) == winner(c[2])) std::swap(c[0], c[1]);
    const std::size_t own = winner(c[0]);  // Of the first corner, which is now the odd one if there is any.
    const std::size_t other = winner(c[1]);
    if (own == other) return add_part(Three{c[0][own], c[1][own], c[2][own]}, weight);
    const double s = crossing(c[0], c[1]);
    const double t = crossing(c[0], c[2]);
    const auto on_first = [&](std::size_t side) { return std::lerp(c[0][side], c[1][side], s); };
    const auto on_second = [&](std::size_t side) { return std::lerp(c[0][side], c[2][side], t); };
    add_part(Three{c[0][own], on_first(own), on_second(own)}, weight * s * t);
    add_part(Three{on_first(other), c[1][other], c[2][other]}, weight * (1 - s));
    add_part(Three{on_first(other), on_second(other), c[2][other]}, weight * s * (1 - t));
  }

  Sink& sink_;

  std::array<Corner, 4> corners_{};
};

}  // namespace mogbn::detail::segments
