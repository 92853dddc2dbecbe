#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <tuple>
#include <utility>
#include <vector>

#include <mogbn/learn/detail/curvature.hpp>

namespace mogbn::detail::rows {

/// The best point so far.
struct Summit {
  VectorXd u;
  double height = -infinity;
  VectorXd scales;  ///< Of each coordinate, about its standard error if all others are known.

  /// Heights that differ by less are the same, but for rounding.
  [[nodiscard]] double noise() const { return 1e-8 + 1e-14 * std::abs(height); }
};

/// Looks along one coordinate at a time: for its scale, and for a maximum that lies at an end of its domain.
class AxisProbe {
 public:
  using Hold = Coordinate::Hold;

  /// Both must outlive it.
  AxisProbe(Surface& surface, Summit& summit, Index j)
      : surface_(surface),
        summit_(summit),
        j_(j),
        own_(surface.coordinates[static_cast<std::size_t>(j)]),
        base_(surface.likelihood.has_gradient ? surface(entries_of(summit.u), {}, static_cast<int>(j))
                                              : summit.height) {}

  /// Finds the scale. If it `may_hold`, and the likelihood is greatest at an end, it moves there, holds the coordinate
  /// and returns true.
  bool measure(bool may_hold) {
    constexpr double factor = 4;
    constexpr int most_steps = 40;
    const double u = summit_.u[j_];
    const double widest = own_.scale == Coordinate::Scale::plain ? 1e6 * std::max(1.0, std::abs(u)) : 1;
    double& scale = summit_.scales[j_];
    double wall = 0;
    double bend = 0;
    for (int k = 0, last = 0; k < most_steps; ++k) {
      const double above = gain(u + scale);
      const double below = gain(u - scale);
      wall = above == -infinity ? scale : below == -infinity ? -scale : 0;
      bend = std::abs(wall == 0 ? above + below : std::max(above, below));
      const int way = bend > factor ? -1 : bend < 1 / factor && scale < widest ? 1 : 0;
      if (way == 0 || way == -last) break;
      last = way;
      // A parabola's bend goes with the square of the step.
      scale = std::min(widest, scale * std::clamp(1 / std::sqrt(bend), 1 / (factor * factor), factor * factor));
    }
    const bool is_level = scale == widest && bend < 1;
    if (is_level && own_.scale == Coordinate::Scale::plain) scale = std::max(1.0, std::abs(u));
    if (!may_hold) return false;
    if (wall != 0 && hold_at_wall(u, u + wall)) return true;
    const bool is_at_edge = !holds({own_.edges().low + 1, own_.edges().high - 1}, u);
    return (is_level || is_at_edge) && own_.scale != Coordinate::Scale::plain && hold_at_edge();
  }

  /// Lets a held coordinate go, if the likelihood has come to be greater inside.
  bool release() {
    constexpr double worth = 100;  // Times the noise.
    const Range edges = own_.edges();
    const double u = summit_.u[j_];
    std::vector<double> places;
    for (const double share : {1e-4, 1e-2, 1.0}) {
      if (own_.hold == Hold::wall)
        places.insert(places.end(), {u - share * summit_.scales[j_], u + share * summit_.scales[j_]});
    }
    for (const double share : {0.5, 0.7, 0.8, 0.9, 1.0}) {
      const double middle = own_.scale == Coordinate::Scale::log ? own_.start : std::clamp(0.0, edges.low, edges.high);
      if (own_.hold == Hold::edge) places.push_back(u + share * (middle - u));
    }
    if (own_.hold == Hold::idle)
      return std::abs(gain(u - 1)) + std::abs(gain(u + 1)) > worth * summit_.noise() && move(u, 0, Hold::none);
    double best = worth * summit_.noise();
    double place = u;
    for (const double x : places) {
      if (const double own = gain(x); own > best) std::tie(best, place) = std::pair(own, x);
    }
    if (place != u) move(place, best, Hold::none);
    return place != u;
  }

 private:
  double gain(double x) {
    VectorXd moved = summit_.u;
    moved[j_] = x;
    return surface_(entries_of(moved), {}, static_cast<int>(j_)) - base_;
  }

  bool move(double x, double by, Hold hold) {
    summit_.u[j_] = x;
    summit_.height += by;
    own_.hold = hold;
    return true;
  }

  bool hold_at_wall(double inside, double outside) {
    constexpr int halvings = 50;
    constexpr double retreat = 1e-3;  // Of the scale.
    for (int k = 0; k < halvings; ++k)
      (gain((inside + outside) / 2) > -infinity ? inside : outside) = (inside + outside) / 2;
    const double there = gain(inside);
    const double back = inside + (inside < outside ? -retreat : retreat) * summit_.scales[j_];
    return there > -summit_.noise() && there > gain(back) && move(inside, there, Hold::wall);
  }

  bool hold_at_edge() {
    constexpr double still_rising = 0.1;  // Over the last unit before the edge.
    const Range edges = own_.edges();
    const double below = gain(edges.low);
    const double above = gain(edges.high);
    if (std::max(below, above) < -summit_.noise()) return false;
    if (std::max(std::abs(below), std::abs(above)) <= summit_.noise() && std::abs(gain(own_.start)) <= summit_.noise())
      return move(own_.start, 0, Hold::idle);
    const double edge = below > above ? edges.low : edges.high;
    const double there = std::max(below, above);
    return move(edge, there,
                there - gain(edge + (below > above ? 1 : -1)) > still_rising ? Hold::unbounded : Hold::edge);
  }

  Surface& surface_;
  Summit& summit_;
  Index j_;
  Coordinate& own_;
  double base_;
};

}  // namespace mogbn::detail::rows
