#pragma once

#include <array>
#include <cstddef>
#include <cstring>
#include <type_traits>

namespace mogbn::detail {

/// A loop shorter than this does not repay its set-up.
inline constexpr std::size_t vector_length = 8;

/// Calls `body(i)` for i < n, in runs of a fixed length, which compilers vectorise even at -O2.
template <class Body>
inline void in_lanes(std::size_t n, const Body& body) {
  constexpr std::size_t lanes = 4;
  std::size_t i = 0;
  for (; i + lanes <= n; i += lanes) {
    for (std::size_t lane = 0; lane < lanes; ++lane) body(i + lane);
  }
  for (std::size_t rest = 0; rest < n % lanes; ++rest) body(i + rest);
}

/// The sum of `term(i)` for i < n, in independent partial sums.
template <class Number, class Term>
inline Number sum_of(std::size_t n, const Term& term) {
  std::array<Number, vector_length> partial{};
  std::size_t i = 0;
  for (; i + vector_length <= n; i += vector_length) {
    for (std::size_t lane = 0; lane < vector_length; ++lane) partial[lane] += term(i + lane);
  }
  Number total{};
  if (i > 0) {
    total = ((partial[0] + partial[4]) + (partial[2] + partial[6])) +
            ((partial[1] + partial[5]) + (partial[3] + partial[7]));
  }
  for (std::size_t rest = 0; rest < n % vector_length; ++rest) total += term(i + rest);
  return total;
}

/// Two doubles in one register where the compiler has such vectors, and otherwise one number. Sums kept in packs stay
/// in their registers, whereas g++ -O3 shuffles those in arrays. The size does not follow `-march`, so that source
/// files with different flags can be linked.
template <class Number>
struct PackOf {
  using type = Number;
};
#if defined(__GNUC__) && (defined(__x86_64__) || defined(__aarch64__))
#define MOGBN_HAS_PACKS
template <>
struct PackOf<double> {
  using type = double __attribute__((vector_size(16)));
};
#endif
template <class Number>
using Pack = typename PackOf<Number>::type;
template <class Number>
inline constexpr std::size_t pack_size = std::is_same_v<Pack<Number>, Number> ? 1 : 2;

/// The least multiple of `step` that is at least `n`.
constexpr std::size_t rounded_up(std::size_t n, std::size_t step) { return (n + step - 1) / step * step; }

template <class Number, class Stored>
inline Pack<Number> load_pack(const Stored* in) {
  if constexpr (pack_size<Number> == 1) {
    return *in;
  } else if constexpr (std::is_same_v<Number, Stored>) {
    Pack<Number> pack;
    std::memcpy(&pack, in, sizeof(pack));
    return pack;
  } else {
    return Pack<Number>{in[0], in[1]};
  }
}

template <class Number>
inline void store_pack(Number* out, Pack<Number> pack) {
  if constexpr (pack_size<Number> == 1) {
    *out = pack;
  } else {
    out[0] = pack[0];
    out[1] = pack[1];
  }
}

template <class Number>
inline Number pack_total(Pack<Number> pack) {
  if constexpr (pack_size<Number> == 1) {
    return pack;
  } else {
    return pack[0] + pack[1];
  }
}

}  // namespace mogbn::detail
