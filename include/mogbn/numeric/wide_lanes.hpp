#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>

#include <mogbn/numeric/lanes.hpp>

// Loops that are compiled twice, and take AVX2 where the processor has it. They fuse no multiplication with an
// addition, so both forms give the same bits.
namespace mogbn::detail {

#if defined(__x86_64__) && defined(__GNUC__) && !defined(_WIN32)  // There, g++ does not align the stack for AVX.
#define MOGBN_WITH_AVX2 gnu::target("avx2"), gnu::flatten
inline bool finds_avx2() noexcept {
  __builtin_cpu_init();
  return static_cast<bool>(__builtin_cpu_supports("avx2"));
}
#else
#define MOGBN_WITH_AVX2
inline bool finds_avx2() noexcept { return false; }
#endif

/// False until static initialisation has come here, which only makes an earlier query slower. Tests clear it.
inline bool uses_avx2 = finds_avx2();  // NOLINT(cppcoreguidelines-avoid-non-const-global-variables)

template <class Body>
[[MOGBN_WITH_AVX2]] auto with_avx2(Body body) {
  return body();
}
#undef MOGBN_WITH_AVX2

/// Returns `body()`. All that it calls is inlined, so it should be a few loops, with slow paths marked `noinline`.
template <class Body>
inline auto widely(Body body) {
  return uses_avx2 ? with_avx2(body) : body();
}

/// Sets out[k] to `value(k)`, four at a time. All four are read before any is written, which lets compilers vectorise.
template <class Value>
inline void fill_batch(std::span<double> out, const Value& value) {
  const std::size_t rest = out.size() % 4;
  const std::size_t whole = out.size() - rest;
  if (whole > 0) {
    widely([to = out.data(), whole, value] {
      for (std::size_t k = 0; k < whole; k += 4) {
        const std::array<double, 4> four{value(k), value(k + 1), value(k + 2), value(k + 3)};
        for (std::size_t i = 0; i < 4; ++i) to[k + i] = four[i];
      }
    });
  }
  for (std::size_t i = 0; i < rest; ++i) out[whole + i] = value(whole + i);
}

/// The sum of n values, in packs, since compilers vectorise a plain sum badly.
inline double total_of(const double* values, std::size_t n) {
  constexpr std::size_t step = pack_size<double>;
  Pack<double> a{};
  Pack<double> b{};
  Pack<double> c{};
  Pack<double> d{};
  const std::size_t rest = n % (4 * step);
  for (const double* const end = values + (n - rest); values != end; values += 4 * step) {
    a += load_pack<double>(values);
    b += load_pack<double>(values + step);
    c += load_pack<double>(values + 2 * step);
    d += load_pack<double>(values + 3 * step);
  }
  double total = pack_total<double>((a + b) + (c + d));
  for (std::size_t k = 0; k < rest; ++k) total += values[k];
  return total;
}

[[gnu::noinline]] inline double dot(const double* a, const double* b, std::size_t n) {
  return widely([=] { return sum_of<double>(n, [=](std::size_t k) { return a[k] * b[k]; }); });
}

/// The sum of `term(k)` for k < n. The terms are stored first, so that they are vectorised even if they make choices.
template <class Term>
double wide_sum(std::size_t n, const Term& term) {
  return widely([n, term] {
    std::array<double, 128> terms;
    double total = 0;
    for (std::size_t first = 0; first < n; first += terms.size()) {
      const std::size_t count = std::min(terms.size(), n - first);
      for (std::size_t k = 0; k < count; ++k) terms[k] = term(first + k);
      total += total_of(terms.data(), count);
    }
    return total;
  });
}

}  // namespace mogbn::detail
