#pragma once

#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <numbers>
#include <span>
#include <vector>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include <mogbn/numeric/cubic.hpp>
#include <mogbn/numeric/range.hpp>
#include <mogbn/numeric/wide_lanes.hpp>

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

/// Within 1e-14: x = k log 2 + r, and Padé's approximant of degrees 5 and 5 in r.
[[gnu::noinline]] inline void exp_lanes(const double* x, std::span<double> out) {
  constexpr double whole = 0x1.8p52 + 1023;  // Adding it leaves k, with the exponent's bias, in the last bits.
  constexpr double reach = 700;              // The results are normal numbers.
  constexpr double underflow = -746;
  const auto shifted = [x](std::size_t k) { return x[k] * std::numbers::log2e + whole; };
  fill_batch(out, [=](std::size_t k) {
    const double doublings = shifted(k) - whole;
    return (x[k] - doublings * 0x1.62e42feep-1) - doublings * 0x1.a39ef35793c76p-33;
  });
  fill_batch(out, [shifted, rest = out.data()](std::size_t k) {
    const double square = rest[k] * rest[k];
    const double even = 30240 + square * (3360 + square * 30);
    const double odd = rest[k] * (15120 + square * (420 + square));
    return std::bit_cast<double>(std::bit_cast<std::uint64_t>(shifted(k)) << 52U) * ((even + odd) / (even - odd));
  });
  const double beyond = wide_sum(out.size(), [x](std::size_t k) { return std::abs(x[k]) <= reach ? 0.0 : 1.0; });
  if (keeps_rounding && beyond == 0) return;
  widely([=] {
    for (std::size_t k = 0; k < out.size(); ++k) {
      const double value = out[k];
      out[k] = x[k] < underflow ? 0 : value;
    }
  });
  if (keeps_rounding && beyond == wide_sum(out.size(), [x](std::size_t k) { return x[k] < underflow ? 1.0 : 0.0; }))
    return;
  for (std::size_t k = 0; k < out.size(); ++k) {
    if (!keeps_rounding || !(std::abs(x[k]) <= reach || x[k] < underflow)) out[k] = std::exp(x[k]);
  }
}

/// Within 1e-14: x = 2^k m with m within a factor sqrt(2) of 1, and the series of atanh for m.
[[gnu::noinline]] inline void log_lanes(const double* x, std::span<double> out) {
  using Limits = std::numeric_limits<double>;
  constexpr auto root_half = std::bit_cast<std::uint64_t>(std::numbers::sqrt2 / 2);
  const auto moved = [x](std::size_t k) {
    return std::bit_cast<std::uint64_t>(x[k]) + (std::bit_cast<std::uint64_t>(1.0) - root_half);
  };
  fill_batch(out, [moved](std::size_t k) {
    const auto m = std::bit_cast<double>((moved(k) & 0xf'ffff'ffff'ffffU) + root_half);
    return (m - 1) / (m + 1);
  });
  fill_batch(out, [moved, ratios = out.data()](std::size_t k) {
    const double doublings =
        std::bit_cast<double>((moved(k) >> 52U) | std::bit_cast<std::uint64_t>(0x1p52)) - (0x1p52 + 1023);
    const double s2 = ratios[k] * ratios[k];
    const double s4 = s2 * s2;
    return doublings * std::numbers::ln2 +
           ratios[k] * (((2 + s2 * (2. / 3)) + s4 * (2. / 5 + s2 * (2. / 7))) +
                        s4 * s4 * ((2. / 9 + s2 * (2. / 11)) + s4 * (2. / 13 + s2 * (2. / 15))));
  });
  // Infinity and NaN stay as they are, and all that is too small becomes infinite.
  const auto mark = [x](std::size_t k) { return x[k] < Limits::min() ? infinity : x[k]; };
  if (keeps_rounding && std::isfinite(wide_sum(out.size(), mark))) return;
  for (std::size_t k = 0; k < out.size(); ++k) {
    if (!keeps_rounding || !std::isfinite(mark(k))) out[k] = x[k] == 0 ? -infinity : std::log(x[k]);
  }
}

/// Exact. Compilers leave `std::sqrt` scalar, since it may set errno.
inline void sqrt_lanes(const double* x, std::span<double> out) {
  std::size_t k = 0;
#ifdef __SSE2__
  for (; k + 2 <= out.size(); k += 2) _mm_storeu_pd(&out[k], _mm_sqrt_pd(_mm_loadu_pd(x + k)));
#endif
  for (; k < out.size(); ++k) out[k] = std::sqrt(x[k]);
}

/// log(exp(a) + exp(b)) within 2e-11, from Taylor series about gaps 1/64 apart. NaN counts as the log of 0.
class LogAdder {
 public:
  static const LogAdder& get() {
    static const LogAdder table;
    return table;
  }

  double operator()(double a, double b) const { return greater(a, b) + excess(gap_of(a, b) * per_unit); }

  /// `out` may be one of the arguments.
  [[gnu::noinline]] void operator()(const double* a, const double* b, std::span<double> out) const {
    const std::size_t whole = out.size() - out.size() % std::tuple_size_v<Pass>;
    widely([=, table = cells_.data()] {
      Pass gaps;
      for (std::size_t k = 0; k < whole; k += gaps.size()) {
        Pass highs;
        for (std::size_t i = 0; i < gaps.size(); ++i) highs[i] = greater(a[k + i], b[k + i]);
        for (std::size_t i = 0; i < gaps.size(); ++i) gaps[i] = gap_of(a[k + i], b[k + i]);
        for (double& gap : gaps) gap *= per_unit;
        std::array<int, std::tuple_size_v<Pass>> cells;
        for (std::size_t i = 0; i < gaps.size(); ++i) gaps[i] -= cells[i] = static_cast<int>(gaps[i]);
        look_up(table, cells, gaps, gaps);
        for (std::size_t i = 0; i < gaps.size(); ++i) out[k + i] = highs[i] + gaps[i];
      }
    });
    for (std::size_t k = whole; k < out.size(); ++k) out[k] = (*this)(a[k], b[k]);
  }

 private:
  using Pass = std::array<double, 32>;  // So many values stay in the nearest cache.

  static constexpr double per_unit = 64;
  static constexpr double end = 30;  // Past this gap, the lesser term is below the error.

  /// The derivatives of log(1 + exp(-gap)) are polynomials in the lesser term's share, p.
  LogAdder() {
    constexpr double h = 1 / per_unit;
    for (int i = 0; i < static_cast<int>(end * per_unit); ++i) {
      const double odds = std::exp(-(i + 0.5) * h);
      const double p = odds / (1 + odds);
      const std::array c{std::log1p(odds), -p * h, p * (1 - p) * h * h / 2, p * (1 - p) * (2 * p - 1) * h * h * h / 6};
      cells_.push_back({{c[0] - c[1] / 2 + c[2] / 4 - c[3] / 8, c[1] - c[2] + 0.75 * c[3], c[2] - 1.5 * c[3],
                         c[3]}});  // About its edge.
    }
    cells_.emplace_back();
  }

  static double greater(double a, double b) {
    const double first = a > -infinity ? a : -infinity;
    return b > first ? b : first;
  }
  static double gap_of(double a, double b) {
    const double gap = std::abs(a - b);
    return gap < end ? gap : end;
  }

  /// The gap is in cells.
  [[nodiscard]] double excess(double gap) const {
    const int cell = static_cast<int>(gap);
    return cells_[static_cast<std::size_t>(cell)](gap - cell);
  }

  std::vector<Cubic> cells_;
};

}  // namespace mogbn::detail
