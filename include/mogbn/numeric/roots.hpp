#pragma once

#include <cmath>
#include <cstdint>
#include <limits>

#include <boost/math/tools/minima.hpp>
#include <boost/math/tools/roots.hpp>

#include <mogbn/numeric/range.hpp>

// Searches along one variable, by Boost.Math.
namespace mogbn::detail {

/// Bisection narrows a range to 1e-30 of its width in this many steps, and the other searches need far fewer.
inline constexpr std::uintmax_t most_search_steps = 103;

/// Where a function with one minimum between `low` and `high` is least, by Brent's method, to about 1e-8 of that
/// range: as near as values can place a minimum. The function may be infinite.
template <class Real, class Function>
Real find_minimum(const Function& f, Real low, Real high) {
  // Boost's tolerance is partly absolute, so the search runs over the share of the range.
  const auto place = [&](Real share) { return std::lerp(low, high, share); };
  const auto value = [&](Real share) { return f(place(share)); };
  boost::uintmax_t steps = most_search_steps;
  return place(
      boost::math::tools::brent_find_minima(value, Real{0}, Real{1}, std::numeric_limits<Real>::digits, steps).first);
}

/// Narrows a range, at whose ends `test` differs, to the width `enough`, to neighbouring numbers, or to 1e-30 of its
/// width.
template <class Test>
Range narrow_to_change(const Test& test, Range range, double enough = 0) {
  const auto side = [&](double x) { return test(x) ? 1.0 : -1.0; };
  const auto done = [enough](double low, double high) { return high - low <= enough; };
  boost::uintmax_t steps = most_search_steps;
  const auto [low, high] = boost::math::tools::bisect(side, range.low, range.high, done, steps);
  return {low, high};
}

/// Where a rising, finite function is within `tolerance` of 0, by algorithm 748 of Alefeld, Potra and Shi; or the end
/// of the range that comes nearest.
template <class Function>
double find_root(const Function& f, Range range, double tolerance) {
  const auto value = [&](double x) {
    const double y = f(x);
    return std::abs(y) <= tolerance ? 0 : y;
  };
  const double at_low = value(range.low);
  if (!(at_low < 0 && range.low < range.high)) return range.low;
  const double at_high = value(range.high);
  if (!(at_high > 0)) return range.high;
  boost::uintmax_t steps = most_search_steps;
  const boost::math::tools::eps_tolerance<double> done;
  return boost::math::tools::toms748_solve(value, range.low, range.high, at_low, at_high, done, steps).second;
}

}  // namespace mogbn::detail
