#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <limits>
#include <numbers>
#include <span>

#include <mogbn/numeric/lanes.hpp>

namespace mogbn::detail {

/// The log of zero.
template <std::floating_point Scalar>
inline constexpr Scalar log_zero = -std::numeric_limits<Scalar>::infinity();

/// log(exp(a) + exp(b)), without overflow.
template <std::floating_point Scalar>
Scalar log_add(Scalar a, Scalar b) {
  const Scalar high = std::max(a, b);
  const Scalar low = std::min(a, b);
  return low == log_zero<Scalar> ? high : high + std::log1p(std::exp(low - high));
}

/// exp(x) of a pack of doubles within +-700, to 2 ulp: x = k log 2 + r, and Taylor's series in r.
template <class Doubles>
inline Doubles exp_of_pack(Doubles x) {
  using Bits = decltype(x < 0);
  constexpr double whole = 0x1.8p52 + 1023;  // Adding it leaves k, with the exponent's bias, in the last bits.
  const Doubles shifted = x * std::numbers::log2e + whole;
  const Doubles k = shifted - whole;
  const Doubles r = (x - k * 0x1.62e42feep-1) - k * 0x1.a39ef35793c76p-33;
  const Doubles r2 = r * r;
  const Doubles r4 = r2 * r2;
  const Doubles low = (1. / 2 + r * (1. / 6)) + r2 * (1. / 24 + r * (1. / 120));
  const Doubles middle = (1. / 720 + r * (1. / 5040)) + r2 * (1. / 40320 + r * (1. / 362880));
  const Doubles high = (1. / 3628800 + r * (1. / 39916800)) + r2 * (1. / 479001600 + r * (1. / 6227020800));
  const auto power = std::bit_cast<Doubles>((std::bit_cast<Bits>(shifted) & 0x7ff) << 52);
  return (1 + (r + r2 * (low + r4 * (middle + r4 * high)))) * power;
}

/// Turns logs into shares of the largest, and returns the log of that: NaN if any is, and -inf if all are.
template <std::floating_point Scalar>
inline Scalar exponentiate_shares(std::span<Scalar> logs) {
  Scalar top = log_zero<Scalar>;
  Scalar bottom = -top;
  bool ordered = true;
  for (const Scalar log : logs) {
    top = std::max(top, log);
    bottom = std::min(bottom, log);
    ordered &= !std::isnan(log);
  }
  if (!ordered) top = std::numeric_limits<Scalar>::quiet_NaN();
  std::size_t i = 0;
#if !defined(__FAST_MATH__) && !defined(__ASSOCIATIVE_MATH__)
  if constexpr (constexpr std::size_t step = pack_size<Scalar>; step > 1) {
    for (; top - bottom < 700 && i + step <= logs.size(); i += step) {
      store_pack(&logs[i], exp_of_pack(load_pack<Scalar>(&logs[i]) - top));
    }
  }
#endif
  for (; i < logs.size(); ++i) logs[i] = logs[i] == log_zero<Scalar> ? 0 : std::exp(logs[i] - top);
  return top;
}

/// A non-negative number held as its log, so that no product underflows. One of a higher `order` is infinitely
/// larger, as a point mass is beside a density.
template <std::floating_point Scalar>
struct LogWeight {
  Scalar log = log_zero<Scalar>;
  int order = 0;

  LogWeight() = default;
  explicit LogWeight(Scalar value) : log(std::log(value)) {}

  static LogWeight from_log(Scalar log, int order = 0) {
    LogWeight weight;
    weight.log = log;
    weight.order = log == log_zero<Scalar> ? 0 : order;
    return weight;
  }

  /// The plain number, for a weight of order 0 or less.
  [[nodiscard]] Scalar value() const { return order < 0 ? 0 : std::exp(log); }

  LogWeight& operator+=(LogWeight other) { return *this = *this + other; }
  friend LogWeight operator+(LogWeight a, LogWeight b) {
    return a.order == b.order ? from_log(log_add(a.log, b.log), a.order) : std::max(a, b);
  }
  friend LogWeight operator*(LogWeight a, LogWeight b) { return from_log(a.log + b.log, a.order + b.order); }
  friend LogWeight operator/(LogWeight a, LogWeight b) { return from_log(a.log - b.log, a.order - b.order); }
  friend bool operator==(LogWeight a, LogWeight b) { return a.log == b.log && a.order == b.order; }
  friend bool operator<(LogWeight a, LogWeight b) {
    return a.order == b.order || std::min(a.log, b.log) == log_zero<Scalar> ? a.log < b.log : a.order < b.order;
  }
};

template <std::floating_point Scalar>
Scalar log_of(Scalar value) {
  return std::log(value);
}

template <class Scalar>
Scalar log_of(LogWeight<Scalar> weight) {
  return weight.log;
}

}  // namespace mogbn::detail
