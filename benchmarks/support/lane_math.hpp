#pragma once

#include <bit>
#include <cmath>
#include <numbers>

// The functions of the samplers that peers/sobol_source.py writes. None branches, so that a loop over them vectorises.
namespace benchmarks {

template <class Real>
Real choose(Real test, Real yes, Real no) {
  return test != 0 ? yes : no;
}

template <class Real>
Real least(Real a, Real b) {
  return a < b ? a : b;
}

template <class Real>
Real greatest(Real a, Real b) {
  return a > b ? a : b;
}

/// The highest power's coefficient comes first.
template <class... Rest>
float polynomial(float x, float sum, Rest... coefficients) {
  ((sum = sum * x + coefficients), ...);
  return sum;
}

/// For a positive, normal x, to about 2e-7. It is inlined, where a call to glibc's would spill all registers.
inline float lane_log(float x) {
  constexpr int fraction_bits = 23;
  const int exponent = (std::bit_cast<int>(x) - std::bit_cast<int>(0.70710678F)) >> fraction_bits;
  const float f = std::bit_cast<float>(std::bit_cast<int>(x) - (exponent << fraction_bits)) - 1;
  return static_cast<float>(exponent) * std::numbers::ln2_v<float> +
         f * polynomial(f, -0.10134057F, 0.16234190F, -0.17247013F, 0.19898565F, -0.24970072F, 0.33335114F,
                        -0.50000363F, 0.99999994F);
}

/// The bounds keep the results finite, and the doubles off glibc's scalar path for special values.
inline float bounded_log(float x) { return lane_log(greatest(x, 1e-37F)); }
inline double bounded_log(double x) { return std::log(greatest(x, 1e-300)); }
inline double bounded_exp(double x) { return std::exp(least(greatest(x, -700.), 700.)); }

inline float bounded_exp(float x) {
  constexpr int fraction_bits = 23;
  const float power = least(greatest(x * std::numbers::log2e_v<float>, -124.F), 124.F);
  const float whole = std::floor(power);
  const float rest =
      polynomial(power - whole, 0.0018671829F, 0.0090166876F, 0.055800447F, 0.24016415F, 0.69315136F, 1.0000000F);
  return std::bit_cast<float>(std::bit_cast<int>(rest) + (static_cast<int>(whole) << fraction_bits));
}

template <class Real>
Real normcdf(Real x) {
  return std::erfc(x * Real(-std::numbers::sqrt2 / 2)) / 2;
}

/// Stirling's series at x + 2.
template <class Real>
Real log_gamma(Real x) {
  const Real y = x + 2;
  const Real series = (Real(1. / 12) - (Real(1. / 360) - Real(1. / 1260) / (y * y)) / (y * y)) / y;
  return (y - Real(0.5)) * bounded_log(y) - y + Real(0.9189385332) + series - bounded_log(x * (x + 1));
}

/// The binomial quantile at u, whose normal score is z, or Poisson's where p is 0. It sums the CDF up to a mean of 8.
/// Above that it takes Giles's expansion in z, which needs the variance to be large too.
template <class Real>
Real count_quantile(Real mean, Real p, Real log_none, Real u, Real z) {
  constexpr int steps = 28;
  const Real limit = 8;
  const Real q = greatest(1 - p, Real(1e-6));
  Real mass = bounded_exp(log_none);
  Real rest = u;
  Real summed = 0;
#pragma GCC unroll 28
  for (int k = 0; k < steps; ++k) {
    rest -= mass;
    summed += Real(rest > 0);
    mass *= (least(mean, limit) - Real(k) * p) * (1 / q) * (Real(1) / Real(k + 1));
  }
  const Real sd = std::sqrt(greatest(mean, limit) * q);
  const Real third = z * (14 * p * q - 2 - (1 + 2 * p * q) * z * z) / 72;
  const Real fourth = Real(-8. / 405) + z * z * (Real(7. / 810) + z * z / 270);
  const Real expanded = mean + sd * z + (2 + 2 * p + (q - p) * z * z) / 6 + (third + fourth / sd) / sd;
  return choose(Real(mean < limit), summed, std::floor(greatest(expanded, Real(0))));
}

template <class Real>
Real poisson_quantile(Real mean, Real u, Real z) {
  return count_quantile(mean, Real(0), -mean, u, z);
}

template <class Real>
Real binomial_quantile(Real n, Real p, Real u, Real z) {
  return least(n, count_quantile(n * p, p, n * std::log1p(-least(p, Real(0.999))), u, z));
}

}  // namespace benchmarks
