#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

// The table alone: the engine in <boost/random/sobol.hpp> cannot scramble, and takes over a second to parse.
#include <boost/random/detail/sobol_table.hpp>

#include <mogbn/numeric/random.hpp>
#include <mogbn/numeric/wide_lanes.hpp>

namespace mogbn::detail {

/// A Sobol sequence with the direction numbers of Joe and Kuo (2008), under a nested uniform scramble, which is a hash
/// of the reversed bits (Laine and Karras 2011).
class Sobol {
  using Table = boost::random::detail::qrng_tables::sobol;

 public:
  /// Later dimensions are pseudo-random.
  static constexpr std::size_t dimensions = Table::max_dimension;

  /// One coordinate of the points from `block * Size` on, in units of 2^-32, under the scramble that `random` picks.
  template <std::size_t Size>
    requires(Size > 1 && std::has_single_bit(Size))
  static void fill(std::size_t dimension, std::uint32_t block, Random& random, std::array<std::uint32_t, Size>& bits) {
    const auto seed = static_cast<std::uint32_t>(random.next());
    const std::uint64_t factors = random.next();
    if (dimension >= dimensions) return Random(factors + block).fill(bits);
    constexpr auto inner = static_cast<unsigned>(std::countr_zero(Size));
    const Directions& v = directions_of(dimension);
    std::uint32_t first = 0;
    for (std::uint32_t rest = block & (~0U >> inner); rest != 0; rest &= rest - 1)
      first ^= v[static_cast<unsigned>(std::countr_zero(rest)) + inner];
    const std::uint32_t odd = static_cast<std::uint32_t>(factors) | 1U;
    const auto offset = static_cast<std::uint32_t>(factors >> 32U);
    widely([=, &v, &bits] {
      std::array<std::uint32_t, Size> own;
      constexpr unsigned low = std::min(inner, 3U);  // One vector of points is made at once, and then doubled.
      for (std::uint32_t i = 0; i < 1U << low; ++i)
        own[i] = first ^ ((0U - (i & 1U)) & v[0]) ^ ((0U - (i >> 1U & 1U)) & v[1]) ^ ((0U - (i >> 2U)) & v[2]);
      double_up<low>(v, own);
      for (std::size_t i = 0; i < Size; ++i) {  // Each step changes a bit only by the bits below it.
        std::uint32_t x = (own[i] + seed) * odd;
        x ^= x * 0x9e3779b6U;
        x += offset;
        bits[i] = reversed(x ^ (x * 0x85ebca6cU));
      }
    });
  }

 private:
  using Directions = std::array<std::uint32_t, 32>;  // With the most significant digit in bit 0.

  /// From the first 2^Done points to all.
  template <unsigned Done, std::size_t Size>
  static void double_up(const Directions& v, std::array<std::uint32_t, Size>& points) {
    if constexpr (constexpr std::size_t known = std::size_t{1} << Done; known < Size) {
      for (std::size_t i = 0; i < known; ++i) points[known + i] = points[i] ^ v[Done];
      double_up<Done + 1>(v, points);
    }
  }

  static std::uint32_t reversed(std::uint32_t x) {
    x = ((x & 0x55555555U) << 1U) | ((x >> 1U) & 0x55555555U);
    x = ((x & 0x33333333U) << 2U) | ((x >> 2U) & 0x33333333U);
    x = ((x & 0x0f0f0f0fU) << 4U) | ((x >> 4U) & 0x0f0f0f0fU);
    x = ((x & 0x00ff00ffU) << 8U) | ((x >> 8U) & 0x00ff00ffU);
    return (x << 16U) | (x >> 16U);
  }

  /// The table gives as many as the degree of the dimension's polynomial, and its recurrence gives the rest.
  static Directions directions(std::size_t dimension) {
    Directions v{};
    for (unsigned k = 0; k < v.size(); ++k) v[k] = 1U << k;
    if (dimension == 0) return v;
    const unsigned polynomial = Table::polynomial(dimension - 1);
    const auto degree = static_cast<unsigned>(std::bit_width(polynomial >> 1U));
    for (unsigned k = 0; k < degree; ++k) v[k] = reversed(Table::minit(dimension - 1, k)) >> (31 - k);
    for (unsigned k = degree; k < v.size(); ++k) {
      v[k] = v[k - degree] << degree;
      for (unsigned j = 1; j <= degree; ++j) v[k] ^= ((polynomial >> (degree - j)) & 1U) * v[k - j];
    }
    return v;
  }

  /// All of them take a millisecond to work out, so the many models with few dimensions get a short table.
  static const Directions& directions_of(std::size_t dimension) {
    constexpr std::size_t few = 128;
    const auto first = [](std::size_t count) {
      std::vector<Directions> all(count);
      for (std::size_t k = 0; k < count; ++k) all[k] = directions(k);
      return all;
    };
    static const std::vector<Directions> short_table = first(few);
    if (dimension < few) return short_table[dimension];
    static const std::vector<Directions> whole_table = first(dimensions);
    return whole_table[dimension];
  }
};

}  // namespace mogbn::detail
