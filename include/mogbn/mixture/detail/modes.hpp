#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <vector>

#include <mogbn/mixture/detail/layers.hpp>
#include <mogbn/mixture/detail/peaks.hpp>
#include <mogbn/numeric/roots.hpp>
#include <mogbn/numeric/sets.hpp>

namespace mogbn::detail::mix {

inline constexpr double negligible_to_modes = 1e-8 * least_mode_mass;

/// A density at sorted points.
template <class Real>
struct Profile {
  std::vector<Real> x;
  std::vector<Real> height;
};

/// Points at most sd / 4 apart within 4 sd of each mean, or none if reading the density at them would take too long.
/// Steps are powers of two, so components share points.
template <class Real>
std::vector<Real> profile_points(const Layers<Real>& layers) {
  constexpr std::size_t most_points = 200'000;
  constexpr std::size_t most_visits = 20'000'000;
  std::vector<Real> points;
  for (const auto& layer : layers.layers()) {
    const Real step = std::ldexp(Real{1}, std::ilogb(layer.widest) - 2);
    const int reach = static_cast<int>(4 * layer.widest / step) + 1;
    Real last = -std::numeric_limits<Real>::infinity();
    for (const auto& c : layer.parts) {
      const Real centre = c.mean - std::remainder(c.mean, step);
      for (int i = -reach; i <= reach; ++i) {
        if (centre + i * step > last) points.push_back(last = centre + i * step);
      }
      if (points.size() > most_points) return {};
    }
  }
  sort_unique(points);
  std::size_t visits = 0;
  for (const Real x : points) visits += layers.cost(x);
  return visits > most_visits ? std::vector<Real>() : points;
}

/// Pools more coarsely if that halves the count, and otherwise widens the narrower half of the components that have
/// under 1% of the mass.
template <class Real>
Components<Real> blurred(Components<Real> parts) {
  if (auto fewer = pool_alike(parts, Real{0.5}); 2 * fewer.size() < parts.size()) return fewer;
  const auto light_end = std::partition(parts.begin(), parts.end(), [](const auto& c) { return c.weight < 0.01; });
  const auto middle = parts.begin() + (light_end - parts.begin()) / 2;
  std::nth_element(parts.begin(), middle, light_end, [](const auto& a, const auto& b) { return a.sd < b.sd; });
  const Real least_sd = 8 * middle->sd;
  for (auto c = parts.begin(); c != light_end; ++c) c->sd = std::max(c->sd, least_sd);
  return sketch(parts);
}

/// The indices of the valleys that part the modes, with the first and the last index.
template <class Real>
std::vector<std::size_t> hill_bounds(const std::vector<Real>& height) {
  std::vector<std::size_t> bounds{0};
  std::size_t extreme = 0;
  bool climbing = true;
  for (std::size_t i = 1; i < height.size(); ++i) {
    if (climbing ? height[i] > height[extreme] : height[i] < height[extreme]) {
      extreme = i;
    } else if (climbing ? height[i] < mode_valley * height[extreme] : mode_valley * height[i] > height[extreme]) {
      if (!climbing) bounds.push_back(extreme);
      climbing = !climbing;
      extreme = i;
    }
  }
  bounds.push_back(height.size() - 1);
  return bounds;
}

/// The centre of the area between the profile and `level`, where the profile is above it.
template <class Real>
Real cap_centre(const Profile<Real>& profile, std::size_t first, std::size_t last, Real level) {
  const auto& [x, height] = profile;
  Real area = 0;
  Real moment = 0;
  for (std::size_t i = first; i <= last; ++i) {
    const Real width = x[std::min(i + 1, last)] - x[std::max(i, first + 1) - 1];
    const Real part = std::max(height[i] - level, Real{0}) * width;
    area += part;
    moment += part * (x[i] - x[first]);
  }
  return x[first] + moment / area;
}

/// The top of the hill between two indices: its one peak, or what its ripples stand for. A cap's centre averages the
/// ripples away, and skew moves it in proportion to the cap's depth, so two depths extrapolate to the top.
template <class Real>
Real hill_top(const Layers<Real>& layers, const Profile<Real>& profile, std::size_t first, std::size_t last) {
  const auto& [x, height] = profile;
  Real highest = 0;
  for (std::size_t i = first; i <= last; ++i) highest = std::max(highest, height[i]);
  std::vector<std::size_t> peaks;
  for (std::size_t i = first; i <= last; ++i) {
    const bool peak = (i == first || height[i] >= height[i - 1]) && (i == last || height[i] >= height[i + 1]);
    if (peak && height[i] >= mode_valley * highest) peaks.push_back(i);
  }
  if (peaks.back() - peaks.front() > 1) {
    const Real shallow = cap_centre<Real>(profile, first, last, mode_valley * highest);
    const Real deep = cap_centre<Real>(profile, first, last, (2 * mode_valley - 1) * highest);
    return std::clamp(shallow + (shallow - deep), x[peaks.front()], x[peaks.back()]);
  }
  const Real low = x[std::max(peaks.front(), first + 1) - 1];
  const Real high = x[std::min(peaks.back() + 1, last)];
  return find_minimum([&](Real at) { return -layers.density(at); }, low, high);
}

/// The modes of components that all have a density.
template <class Real>
std::vector<Real> hill_tops(const Components<Real>& parts) {
  const Layers<Real> layers(parts, negligible_to_modes);
  Profile<Real> profile{profile_points(layers), {}};
  auto& [x, height] = profile;
  if (x.empty()) return hill_tops(blurred(parts));
  for (const Real at : x) height.push_back(layers.density(at));
  const std::vector<std::size_t> bounds = hill_bounds(height);
  std::vector<Real> tops;
  for (std::size_t hill = 0; hill + 1 < bounds.size(); ++hill) {
    Real mass = 0;  // the lower sum, which a wide gap between points cannot inflate
    for (std::size_t i = bounds[hill]; i < bounds[hill + 1]; ++i) {
      mass += std::min(height[i], height[i + 1]) * (x[i + 1] - x[i]);
    }
    if (mass >= least_mode_mass) tops.push_back(hill_top(layers, profile, bounds[hill], bounds[hill + 1]));
  }
  return tops;
}

/// In no order.
template <class Real>
std::vector<Real> find_modes(const Components<Real>& whole) {
  std::vector<Real> modes;
  Components<Real> smooth;
  for (const auto& c : sketch(whole)) {
    const bool spread = c.sd >= std::numeric_limits<Real>::min() && c.mean + c.sd / 8 != c.mean;
    if (spread && c.weight > negligible_to_modes) smooth.push_back(c);
    if (!spread && c.weight >= least_mode_mass) modes.push_back(c.mean);
  }
  if (!smooth.empty()) {
    const std::vector<Real> tops = hill_tops(smooth);
    modes.insert(modes.end(), tops.begin(), tops.end());
  }
  return modes;
}

}  // namespace mogbn::detail::mix
