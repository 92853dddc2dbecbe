#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <numbers>
#include <type_traits>

#include <mogbn/numeric/range.hpp>

// The normal distribution and the gamma function, from <cmath> alone.
namespace mogbn::detail {

/// A Gaussian's mass beyond one sd on one side, roughly.
inline constexpr double beyond_one_sd = 0.16;

template <class T>
T normal_density(T z) {
  return std::numbers::inv_sqrtpi_v<T> / std::numbers::sqrt2_v<T> * std::exp(-z * z / 2);
}

/// P(Z <= z).
template <class T>
T normal_cdf(T z) {
  constexpr T rounds_to_one = 10;
  return z > rounds_to_one ? 1 : std::erfc(-z / std::numbers::sqrt2_v<T>) / 2;
}

inline double log_normal_density(double z) { return -z * z / 2 - 0.91893853320467274178; }

/// log P(Z <= z). Past the range of erfc it is the asymptotic series of Mills's ratio.
inline double log_normal_cdf(double z) {
  if (z > -35) return z > 0 ? std::log1p(-normal_cdf(-z)) : std::log(normal_cdf(z));
  const double r = 1 / (z * z);
  return log_normal_density(z) - std::log(-z) + std::log1p(-r * (1 - 3 * r * (1 - 5 * r * (1 - 7 * r))));
}

/// log P(low < Z <= high), accurate in both tails.
inline double log_normal_mass(double low, double high) {
  if (!(low < high)) return -infinity;
  if (low > 0) return log_normal_mass(-high, -low);
  if (low > -30) return std::log(normal_cdf(high) - normal_cdf(low));
  const double log_high = log_normal_cdf(high);
  return log_high + std::log(-std::expm1(log_normal_cdf(low) - log_high));
}

/// P(low < Z <= high) / exp(log_divisor).
inline double normal_mass_over(double low, double high, double log_divisor) {
  return std::min(1.0, std::exp(log_normal_mass(low, high) - log_divisor));
}

/// log Gamma(x) by Stirling's series, which has a double's digits from 10 on, and a long double's from 100.
template <class T>
T stirling_series(T x) {
  const T r = 1 / (x * x);
  const T late = 1 / T{1188} - r * (691 / T{360360} - r / 156);
  const T series = (1 / T{12} - r * (1 / T{360} - r * (1 / T{1260} - r * (1 / T{1680} - r * late)))) / x;
  return (x - T{0.5}) * std::log(x) - x + std::log(2 * std::numbers::pi_v<T>) / 2 + series;
}

/// log Gamma(x) for x > 0. `std::lgamma` writes a global, so threads may not share it.
template <class T>
T log_gamma(T x) {
  if (!(x > 0)) return std::numeric_limits<T>::quiet_NaN();
  if constexpr (std::is_same_v<T, double>) {
    constexpr int tabled = 256;  // Counts ask for the same whole numbers again and again.
    static const std::array<double, tabled> of_whole = [] {
      std::array<double, tabled> all{};
      long double factorial = 0;
      for (std::size_t k = 2; k < all.size(); ++k)
        all[k] = static_cast<double>(factorial += std::log(static_cast<long double>(k - 1)));
      return all;
    }();
    if (x < tabled && x == static_cast<int>(x)) return of_whole[static_cast<std::size_t>(x)];
    double product = 1;  // Gamma(x + 1) = x Gamma(x). The difference is within 1e-14, also near its zeros.
    while (x < 10) product *= x++;
    return stirling_series(x) - (product == 1 ? 0 : std::log(product));
  } else {
    return x < 100 ? std::log(std::tgamma(x)) : stirling_series(x);
  }
}

inline double log_beta(double a, double b) { return log_gamma(a) + log_gamma(b) - log_gamma(a + b); }

}  // namespace mogbn::detail
