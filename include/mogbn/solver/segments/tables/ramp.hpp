#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include <mogbn/solver/segments/mesh/mesh.hpp>

namespace mogbn::detail::segments {

/// The distribution of a linear function over a segment (uniform) or over a triangle (triangular).
struct Ramp {
  double low;
  double peak;  ///< NaN over a segment.
  double high;

  /// At an end it is half the limit from inside, since the neighbouring box adds the other half.
  [[nodiscard]] double density(double x) const {
    if (x < low || x > high) return 0;
    const double share = (x == low || x == high ? 0.5 : 1) / (high - low);
    if (std::isnan(peak)) return share;
    if (x == peak) return 2 * share;
    return 2 * share * (x < peak ? (x - low) / (peak - low) : (high - x) / (high - peak));
  }

  /// Within 1/2 of x.
  [[nodiscard]] double mean_density(double x) const { return (density(x - 0.25) + density(x + 0.25)) / 2; }
};

template <class Sink>
void add_ramp(Sink& sink, const Ramp& ramp, double weight) {
  constexpr double rounding = 1e-14;  // Over |x|. A function that changes less across a box is constant there.
  if (!std::isfinite(ramp.high - ramp.low)) return;
  if (ramp.high - ramp.low <= std::max(rounding * std::abs(ramp.low), smallest_value)) {
    sink.point(std::abs(ramp.low) < smallest_value ? 0 : ramp.low, weight);
  } else {
    sink.ramp(ramp, weight);
  }
}

/// A square is two triangles, on which the function is linear and between which it is continuous.
template <class Sink>
void add_square(Sink& sink, const std::array<double, 4>& corner, double weight) {
  const auto [low, high] = std::minmax(corner[0], corner[3]);
  for (const double third : {corner[1], corner[2]}) {
    if (std::isnan(corner[0] + corner[3] + third)) continue;
    add_ramp(sink, {std::min(low, third), std::clamp(third, low, high), std::max(high, third)}, weight / 2);
  }
}

}  // namespace mogbn::detail::segments
