#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>

#include <boost/math/policies/policy.hpp>
#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/erf.hpp>
#include <boost/math/special_functions/gamma.hpp>

#include <mogbn/numeric/elementary.hpp>

// The tails and quantiles that need Boost.Math. It takes seconds to parse, so no public header of a model or a result
// includes this one.
namespace mogbn::detail {

/// Boost.Math in plain double precision, which is several times faster than its default, and without exceptions.
using MathPolicy =
    boost::math::policies::policy<boost::math::policies::promote_double<false>,
                                  boost::math::policies::domain_error<boost::math::policies::ignore_error>,
                                  boost::math::policies::pole_error<boost::math::policies::ignore_error>,
                                  boost::math::policies::overflow_error<boost::math::policies::ignore_error>,
                                  boost::math::policies::evaluation_error<boost::math::policies::ignore_error>>;

inline double normal_quantile(double p) { return -std::numbers::sqrt2 * boost::math::erfc_inv(2 * p, MathPolicy{}); }

/// The normal quantile of exp(log_p), by Newton's method where that would underflow.
inline double normal_quantile_of_log(double log_p) {
  if (log_p > -600)
    return log_p > -0.7 ? -normal_quantile(-std::expm1(std::min(log_p, 0.0))) : normal_quantile(std::exp(log_p));
  double z = -std::sqrt(-2 * log_p);
  for (int step = 0; step < 5; ++step) z += (log_normal_cdf(z) - log_p) / (z + 1 / z);
  return z;
}

inline double gamma_tail(double shape, double x, bool upper) {
  if (std::isinf(x)) return upper ? 0 : 1;
  return upper ? boost::math::gamma_q(shape, x, MathPolicy{}) : boost::math::gamma_p(shape, x, MathPolicy{});
}

inline double gamma_quantile(double shape, double q, bool upper) {
  // Below this, the CDF is a power of x to the last digit. Boost's search fails where x underflows.
  constexpr double log_of_tiny = -100;
  if (shape < 1) {
    const double log_x = ((upper ? std::log1p(-q) : std::log(q)) + log_gamma(shape + 1)) / shape;
    if (log_x < log_of_tiny) return std::exp(log_x);
  }
  return upper ? boost::math::gamma_q_inv(shape, q, MathPolicy{}) : boost::math::gamma_p_inv(shape, q, MathPolicy{});
}

inline double beta_tail(double a, double b, double x, bool upper) {
  return upper ? boost::math::ibetac(a, b, x, MathPolicy{}) : boost::math::ibeta(a, b, x, MathPolicy{});
}

/// The log-odds of a beta quantile, by Newton's method on the log of the CDF, which is concave in the log-odds, so
/// that it converges from any start. Boost's `ibeta_inv` is slow to compile, and throws in far tails.
inline double beta_log_odds(double a, double b, double q) {
  if (q > 0.5) return -beta_log_odds(b, a, 1 - q);
  const double log_norm = log_beta(a, b);
  double odds = std::log(a / b);
  for (int step = 0; step < 200; ++step) {
    const double log_x = -std::log1p(std::exp(-std::abs(odds))) + std::min(odds, 0.0);
    const double log_slope = a * log_x + b * (log_x - odds) - log_norm;
    const double below =
        odds < 0 ? beta_tail(a, b, std::exp(log_x), false) : beta_tail(b, a, std::exp(log_x - odds), true);
    // Where the CDF underflows, it is its slope over the decay rate of that slope.
    const double log_below = below > 1e-290 ? std::log(below) : log_slope - std::log(a - (a + b) * std::exp(log_x));
    const double move = (std::log(q) - log_below) * std::exp(log_below - log_slope);
    odds += move;
    if (!(std::abs(move) > 1e-12 * (1 + std::abs(odds)))) break;
  }
  return odds;
}

inline double beta_quantile(double a, double b, double q, bool upper) {
  return 1 / (1 + std::exp(upper ? beta_log_odds(b, a, q) : -beta_log_odds(a, b, q)));
}

inline double student_cdf(double dof, double x) {
  const double square = x * x;
  const double outside = square < dof ? beta_tail(0.5, dof / 2, square / (dof + square), true)
                                      : beta_tail(dof / 2, 0.5, dof / (dof + square), false);
  return x < 0 ? outside / 2 : 1 - outside / 2;
}

inline double student_quantile(double dof, double q) {
  if (q >= 0.5) return q == 0.5 ? 0 : -student_quantile(dof, 1 - q);
  return -std::sqrt(dof) * std::exp(-beta_log_odds(dof / 2, 0.5, 2 * q) / 2);
}

}  // namespace mogbn::detail
