#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <span>
#include <type_traits>
#include <vector>

#include <mogbn/mixture/component.hpp>
#include <mogbn/numeric/elementary.hpp>

/// Density, distribution function and moments of a list of components.
namespace mogbn::detail::mix {

/// The type of sums over components: in float, 70,000 terms would lose three digits.
template <class Scalar>
using Wide = std::common_type_t<Scalar, double>;

template <class Scalar>
using Components = std::vector<Component<Scalar>>;

template <class To, class From>
Component<To> cast(const Component<From>& c) {
  return {static_cast<To>(c.weight), static_cast<To>(c.mean), static_cast<To>(c.sd)};
}

template <class To, class From>
Components<To> cast(const Components<From>& parts) {
  Components<To> result;
  result.reserve(parts.size());
  for (const auto& c : parts) result.push_back(cast<To>(c));
  return result;
}

/// The density of the components that have one.
template <class Scalar>
Wide<Scalar> density(std::span<const Component<Scalar>> parts, Wide<Scalar> x) {
  Wide<Scalar> sum = 0;
  for (const auto& c : parts) {
    if (c.sd > 0) sum += c.weight * normal_density((x - c.mean) / c.sd) / c.sd;
  }
  return sum;
}

/// The mass at or below `x`.
template <class Scalar>
Wide<Scalar> mass_up_to(const Components<Scalar>& parts, Wide<Scalar> x) {
  Wide<Scalar> sum = 0;
  for (const auto& c : parts) {
    if (c.sd > 0) {
      sum += c.weight * normal_cdf((x - c.mean) / c.sd);
    } else if (x >= c.mean) {
      sum += c.weight;
    }
  }
  return sum;
}

/// The one component with the same weight, mean and variance as `parts`, whose total weight must be positive.
/// Sums are taken about the heaviest mean and in units of the widest term, so neither offset nor scale costs digits.
template <class Scalar>
Component<Wide<Scalar>> pooled(std::span<const Component<Scalar>> parts) {
  using Real = Wide<Scalar>;
  const auto lighter = [](const auto& a, const auto& b) { return a.weight < b.weight; };
  const Real origin = std::max_element(parts.begin(), parts.end(), lighter)->mean;
  Real weight = 0;
  Real offset = 0;
  Real unit = 0;
  for (const auto& c : parts) {
    if (c.weight == 0) continue;
    weight += c.weight;
    offset += c.weight * (c.mean - origin);
    unit = std::max({unit, Real{c.sd}, std::abs(c.mean - origin)});
  }
  if (unit == 0) return {weight, origin, 0};
  offset /= weight;
  Real squares = 0;
  for (const auto& c : parts) {
    if (c.weight == 0) continue;
    const Real distance = (c.mean - origin - offset) / unit;
    squares += c.weight * (distance * distance + (c.sd / unit) * (c.sd / unit));
  }
  return {weight, origin + offset, unit * std::sqrt(squares / weight)};
}

/// Pools the components whose means and log sds lie in one cell of about `cell` sd by `cell / 2`, and equal point
/// masses; drops those of no weight. The density changes by a term of third order in `cell`. Cost: a sort.
template <class Real>
Components<Real> pool_alike(const Components<Real>& parts, Real cell) {
  struct Keyed {
    Real level, place;
    Component<Real> part;
  };
  std::vector<Keyed> keyed;
  keyed.reserve(parts.size());
  const Real origin = pooled<Real>(parts).mean;
  for (const auto& c : parts) {
    if (c.weight == 0) continue;
    const Real level = c.sd > 0 ? std::exp(std::floor(std::log(c.sd) * 2 / cell) * cell / 2) : 0;
    const Real place = level > 0 ? std::floor((c.mean - origin) / level / cell) : c.mean;
    const bool has_cell = level > 0 && std::abs(place) * std::numeric_limits<Real>::epsilon() < cell;
    keyed.push_back({has_cell ? level : -level, has_cell ? place : c.mean, c});
  }
  const auto before = [](const Keyed& a, const Keyed& b) {
    return a.level != b.level ? a.level < b.level : a.place < b.place;
  };
  std::sort(keyed.begin(), keyed.end(), before);
  Components<Real> result;
  Components<Real> run;
  for (std::size_t i = 0; i < keyed.size(); ++i) {
    run.push_back(keyed[i].part);
    if (i + 1 < keyed.size() && !before(keyed[i], keyed[i + 1])) continue;
    result.push_back(run.size() == 1 ? run[0] : pooled<Real>(run));
    run.clear();
  }
  return result;
}

/// A cheaper stand-in for a large mixture, for searches that evaluate it many times.
template <class Real>
Components<Real> sketch(const Components<Real>& parts) {
  constexpr std::size_t few = 500;
  return pool_alike(parts, static_cast<Real>(parts.size() <= few ? 1e-6 : 0.2));
}

}  // namespace mogbn::detail::mix
