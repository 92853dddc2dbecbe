#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <numbers>
#include <span>
#include <vector>

#include <mogbn/numeric/lanes.hpp>
#include <mogbn/numeric/range.hpp>

// The functions that log densities spend their time in, on many values at once. Each makes several short passes, since
// a processor overlaps the steps of many values only where each value's chain of steps is short. Results may not
// overlap arguments.
namespace mogbn::detail {

/// The series rest on the rounding of each step, which these flags give up.
#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__)
inline constexpr bool keeps_rounding = false;
#else
inline constexpr bool keeps_rounding = true;
#endif

/// The values of one pass, which stay in the nearest cache.
using Pass = std::array<double, 32>;

/// `quick(Pass&)` in place for whole passes, and `exact` for the rest and for the values outside `range`.
template <class Quick, class Exact>
void map_lanes(const double* x, std::span<double> out, Range range, const Quick& quick, const Exact& exact) {
  std::size_t k = 0;
  for (Pass own; keeps_rounding && k + own.size() <= out.size(); k += own.size()) {
    std::copy_n(x + k, own.size(), own.begin());
    auto inside = Pack<double>{} < 1;
    for (std::size_t i = 0; i < own.size(); i += pack_size<double>) {
      const Pack<double> pack = load_pack<double>(&own[i]);
      inside = inside & (pack >= range.low) & (pack <= range.high);
    }
    quick(own);
    std::ranges::copy(own, &out[k]);
    if (pack_total<double>(inside ? Pack<double>{} : Pack<double>{} + 1) == 0) continue;
    for (std::size_t i = k; i < k + own.size(); ++i) out[i] = holds(range, x[i]) ? out[i] : exact(x[i]);
  }
  for (; k < out.size(); ++k) out[k] = exact(x[k]);
}

/// Within 1e-14: x = k log 2 + r, and Taylor's series in r.
[[gnu::noinline]] inline void exp_lanes(const double* x, std::span<double> out) {
  constexpr double underflow = -746;
  const auto quick = [](Pass& own) {
    constexpr double whole = 0x1.8p52 + 1023;  // Adding it leaves k, with the exponent's bias, in the last bits.
    Pass rest;
    for (std::size_t i = 0; i < own.size(); ++i) {
      const double shifted = own[i] * std::numbers::log2e + whole;
      rest[i] = (own[i] - (shifted - whole) * 0x1.62e42feep-1) - (shifted - whole) * 0x1.a39ef35793c76p-33;
      own[i] = std::bit_cast<double>(std::bit_cast<std::uint64_t>(shifted) << 52U);
    }
    for (std::size_t i = 0; i < own.size(); ++i) {
      const double r = rest[i];
      const double r2 = r * r;
      const double r4 = r2 * r2;
      own[i] *= ((1 + r) + r2 * (1. / 2 + r * (1. / 6))) +
                r4 * ((1. / 24 + r * (1. / 120)) + r2 * (1. / 720 + r * (1. / 5040))) +
                r4 * r4 * ((1. / 40320 + r * (1. / 362880)) + r2 * (1. / 3628800 + r * (1. / 39916800)));
    }
  };
  map_lanes(x, out, {-700, 700}, quick, [](double value) { return value < underflow ? 0 : std::exp(value); });
}

/// Within 1e-14: x = 2^k m with m within a factor sqrt(2) of 1, and the series of atanh for m.
[[gnu::noinline]] inline void log_lanes(const double* x, std::span<double> out) {
  const auto quick = [](Pass& own) {
    constexpr auto root_half = std::bit_cast<std::uint64_t>(std::numbers::sqrt2 / 2);
    Pass ratios;
    for (std::size_t i = 0; i < own.size(); ++i) {
      const std::uint64_t moved =
          std::bit_cast<std::uint64_t>(own[i]) + (std::bit_cast<std::uint64_t>(1.0) - root_half);
      const auto m = std::bit_cast<double>((moved & 0xf'ffff'ffff'ffffU) + root_half);
      ratios[i] = (m - 1) / (m + 1);
      own[i] = (std::bit_cast<double>((moved >> 52U) | std::bit_cast<std::uint64_t>(0x1p52)) - (0x1p52 + 1023)) *
               std::numbers::ln2;
    }
    for (std::size_t i = 0; i < own.size(); ++i) {
      const double s2 = ratios[i] * ratios[i];
      const double s4 = s2 * s2;
      own[i] += ratios[i] * (((2 + s2 * (2. / 3)) + s4 * (2. / 5 + s2 * (2. / 7))) +
                             s4 * s4 * ((2. / 9 + s2 * (2. / 11)) + s4 * (2. / 13 + s2 * (2. / 15))));
    }
  };
  map_lanes(x, out, {std::numeric_limits<double>::min(), std::numeric_limits<double>::max()}, quick,
            [](double value) { return value == 0 ? -infinity : std::log(value); });
}

/// log(exp(a) + exp(b)) within 2e-11, from Taylor series about gaps 1/64 apart. NaN counts as the log of 0.
class LogAdder {
 public:
  static const LogAdder& get() {
    static const LogAdder table;
    return table;
  }

  double operator()(double a, double b) const {
    const auto [high, gap] = ordered(a, b);
    return high + excess(gap);
  }

  /// `out` may be one of the arguments.
  [[gnu::noinline]] void operator()(const double* a, const double* b, std::span<double> out) const {
    std::size_t k = 0;
    for (Pass gaps; k + gaps.size() <= out.size(); k += gaps.size()) {
      for (std::size_t i = 0; i < gaps.size(); i += pack_size<double>) {
        const auto [high, gap] = ordered(load_pack<double>(a + k + i), load_pack<double>(b + k + i));
        store_pack(&out[k + i], high);
        store_pack(&gaps[i], gap);
      }
      std::array<int, std::tuple_size_v<Pass>> cells;
      for (std::size_t i = 0; i < gaps.size(); ++i) gaps[i] -= cells[i] = static_cast<int>(gaps[i]);
      for (std::size_t i = 0; i < gaps.size(); ++i) out[k + i] += series(cells[i], gaps[i]);
    }
    for (; k < out.size(); ++k) out[k] = (*this)(a[k], b[k]);
  }

 private:
  static constexpr double per_unit = 64;
  static constexpr double end = 30;  // Past this gap, the lesser term is below the error.
  using Terms = std::array<double, 4>;

  /// The derivatives of log(1 + exp(-gap)) are polynomials in the lesser term's share, p.
  LogAdder() {
    constexpr double h = 1 / per_unit;
    for (int i = 0; i < static_cast<int>(end * per_unit); ++i) {
      const double odds = std::exp(-(i + 0.5) * h);
      const double p = odds / (1 + odds);
      const Terms c{std::log1p(odds), -p * h, p * (1 - p) * h * h / 2, p * (1 - p) * (2 * p - 1) * h * h * h / 6};
      cells_.push_back({c[0] - c[1] / 2 + c[2] / 4 - c[3] / 8, c[1] - c[2] + 0.75 * c[3], c[2] - 1.5 * c[3],
                        c[3]});  // About its edge.
    }
    cells_.emplace_back();
  }

  /// The greater, and the gap in cells.
  template <class Doubles>
  static std::array<Doubles, 2> ordered(Doubles a, Doubles b) {
    const Doubles lowest = Doubles{} - infinity;
    const Doubles widest = Doubles{} + end;
    const Doubles first = a > lowest ? a : lowest;
    const Doubles second = b > lowest ? b : lowest;
    const Doubles high = first > second ? first : second;
    const Doubles gap = high - (first < second ? first : second);
    return {high, (gap < widest ? gap : widest) * per_unit};
  }

  [[nodiscard]] double series(int cell, double d) const {
    const Terms& c = cells_[static_cast<std::size_t>(cell)];
    return (c[0] + c[1] * d) + d * d * (c[2] + c[3] * d);
  }
  [[nodiscard]] double excess(double gap) const { return series(static_cast<int>(gap), gap - static_cast<int>(gap)); }

  std::vector<Terms> cells_;
};

}  // namespace mogbn::detail
