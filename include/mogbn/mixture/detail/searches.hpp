#pragma once

#include <algorithm>
#include <limits>

#include <mogbn/mixture/detail/modes.hpp>
#include <mogbn/mixture/detail/quantiles.hpp>
#include <mogbn/mixture/detail/shortest_interval.hpp>
#include <mogbn/mixture/mixture.hpp>
#include <mogbn/numeric/sets.hpp>

// The members of `Mixture` that search along it.
namespace mogbn {

template <class Scalar>
Scalar Mixture<Scalar>::quantile(Scalar p) const {
  if (!(p >= 0 && p <= 1))
    throw ModelError(detail::concat("a quantile's probability is ", p, "; it must be from 0 to 1"));
  const detail::mix::Quantiles<Real> inverse(detail::mix::cast<Real>(parts()), std::min<Real>(p, 1 - p),
                                             std::numeric_limits<Scalar>::epsilon());
  return static_cast<Scalar>(inverse(p));
}

template <class Scalar>
std::vector<Scalar> Mixture<Scalar>::modes() const {
  std::vector<Scalar> places;
  for (const Real x : detail::mix::find_modes(detail::mix::cast<Real>(parts()))) {
    places.push_back(static_cast<Scalar>(x));
  }
  detail::sort_unique(places);
  return places;
}

template <class Scalar>
Interval<Scalar> Mixture<Scalar>::credible_interval(Scalar mass) const {
  if (std::isnan(mass) || mass <= 0 || mass >= 1) {
    throw ModelError(detail::concat("a credible interval's mass is ", mass, "; it must be above 0 and below 1"));
  }
  const Real slack = std::max<Real>(1e-12, std::numeric_limits<Scalar>::epsilon());
  const auto [low, high] = detail::mix::shortest_interval<Real>(detail::mix::cast<Real>(parts()), mass, slack);
  return {static_cast<Scalar>(low), static_cast<Scalar>(high)};
}

}  // namespace mogbn
