#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

#include <mogbn/numeric/special_functions.hpp>

namespace mogbn::detail::sampling {

/// Samples are made a block at a time, so that each operation is a loop over the block's lanes.
inline constexpr std::size_t lanes = 128;
using Batch = std::array<double, lanes>;
/// Uniform numbers, in units of 2^-32.
using Bits = std::array<std::uint32_t, lanes>;

/// The SplitMix64 generator (Steele, Lea and Flood 2014). Unlike the standard distributions, it is the same everywhere.
class Random {
 public:
  explicit Random(std::uint64_t seed) : state_(mixed(seed)) {}

  std::uint64_t next() { return mixed(state_ += 0x9e3779b97f4a7c15U); }
  double uniform() { return static_cast<double>(next() >> 11U) * 0x1p-53; }

  void fill(Bits& bits) {
    for (std::size_t i = 0; i < lanes; i += 2) {
      const std::uint64_t both = next();
      bits[i] = static_cast<std::uint32_t>(both);
      bits[i + 1] = static_cast<std::uint32_t>(both >> 32U);
    }
  }

 private:
  static std::uint64_t mixed(std::uint64_t x) {
    x = (x ^ (x >> 30U)) * 0xbf58476d1ce4e5b9U;
    x = (x ^ (x >> 27U)) * 0x94d049bb133111ebU;
    return x ^ (x >> 31U);
  }

  std::uint64_t state_;
};

/// The cubic through four values at t = 0, 1/3, 2/3 and 1.
struct Cubic {
  std::array<double, 4> c{};

  static Cubic through(const std::array<double, 4>& y) {
    const double a = y[1] - y[0];
    const double b = y[2] - y[0];
    const double d = y[3] - y[0];
    return {{y[0], 9 * a - 4.5 * b + d, -22.5 * a + 18 * b - 4.5 * d, 13.5 * (a - b) + 4.5 * d}};
  }

  double operator()(double t) const { return c[0] + t * (c[1] + t * (c[2] + t * c[3])); }
};

inline void to_uniform(const Bits& bits, Batch& out) {
  for (std::size_t i = 0; i < lanes; ++i) out[i] = (bits[i] + 0.5) * 0x1p-32;
}

/// Normal quantiles within 1e-7, from 16 cubics for each binade of the nearer tail's probability.
inline void to_normal(const Bits& bits, Batch& out) {
  constexpr std::uint64_t first_cell = std::bit_cast<std::uint64_t>(0.5) >> 48U;
  static const std::array<Cubic, 512> cells = [] {
    std::array<Cubic, 512> all{};
    for (std::size_t k = 0; k < all.size(); ++k) {
      const auto low = std::bit_cast<double>((first_cell + k) << 48U);
      const double third = (std::bit_cast<double>((first_cell + k + 1) << 48U) - low) / 3;
      std::array<double, 4> y{};
      for (unsigned j = 0; j < 4; ++j) y[j] = normal_quantile((low + j * third) * 0x1p-32);
      all[k] = Cubic::through(y);
    }
    return all;
  }();
  for (std::size_t i = 0; i < lanes; ++i) {
    const std::uint32_t upper = bits[i] >> 31U;
    const auto tail = std::bit_cast<std::uint64_t>((bits[i] ^ (0U - upper)) + 0.5);
    const double t = static_cast<double>(static_cast<std::int64_t>(tail & 0xffff'ffff'ffffU)) * 0x1p-48;
    const double z = cells[(tail >> 48U) - first_cell](t);
    out[i] = std::bit_cast<double>(std::bit_cast<std::uint64_t>(z) ^ (std::uint64_t{upper} << 63U));
  }
}

/// A Sobol sequence under a nested uniform scramble, which is a hash of the reversed bits (Laine and Karras 2011).
class Sobol {
 public:
  /// Each has a primitive polynomial of degree 10 or less. Later dimensions are pseudo-random.
  static constexpr std::size_t dimensions = 161;

  /// One coordinate of the points from `block * lanes` on, under the scramble that `random` picks.
  static void fill(std::size_t dimension, std::uint32_t block, Random& random, Bits& bits) {
    const auto seed = static_cast<std::uint32_t>(random.next());
    const std::uint64_t factors = random.next();
    if (dimension >= dimensions) return Random(factors + block).fill(bits);
    static const std::vector<Directions> all = directions();
    const Directions& v = all[dimension];
    bits[0] = 0;
    for (unsigned k = 0; (block >> k) != 0; ++k) bits[0] ^= ((block >> k) & 1U) * v[k + lane_bits];
    for (unsigned k = 0; k < lane_bits; ++k) {
      for (unsigned i = 0; i < 1U << k; ++i) bits[i + (1U << k)] = bits[i] ^ v[k];
    }
    const std::uint32_t odd = static_cast<std::uint32_t>(factors) | 1U;
    const auto offset = static_cast<std::uint32_t>(factors >> 32U);
    for (std::uint32_t& x : bits) {  // Each step changes a bit only by the bits below it.
      x = (x + seed) * odd;
      x ^= x * 0x9e3779b6U;
      x += offset;
      x = reversed(x ^ (x * 0x85ebca6cU));
    }
  }

 private:
  using Directions = std::array<std::uint32_t, 32>;  // With the most significant digit in bit 0.
  static constexpr unsigned lane_bits = std::bit_width(lanes) - 1;

  static std::uint32_t reversed(std::uint32_t x) {
    x = ((x & 0x55555555U) << 1U) | ((x >> 1U) & 0x55555555U);
    x = ((x & 0x33333333U) << 2U) | ((x >> 2U) & 0x33333333U);
    x = ((x & 0x0f0f0f0fU) << 4U) | ((x >> 4U) & 0x0f0f0f0fU);
    x = ((x & 0x00ff00ffU) << 8U) | ((x >> 8U) & 0x00ff00ffU);
    return (x << 16U) | (x >> 16U);
  }

  /// Whether x has the greatest possible order modulo the polynomial.
  static bool is_primitive(unsigned polynomial, unsigned degree) {
    unsigned power = 1;
    unsigned order = 0;
    do {
      power <<= 1U;
      if ((power >> degree) != 0) power ^= polynomial;
      ++order;
    } while (power != 1);
    return order == (1U << degree) - 1;
  }

  static std::vector<Directions> directions() {
    std::vector<Directions> all(1);
    for (unsigned k = 0; k < 32; ++k) all[0][k] = 1U << k;
    Random random(1);
    for (unsigned polynomial = 3; all.size() < dimensions; polynomial += 2) {
      const auto degree = static_cast<unsigned>(std::bit_width(polynomial >> 1U));
      if (!is_primitive(polynomial, degree)) continue;
      Directions& v = all.emplace_back();
      for (unsigned k = 0; k < degree; ++k) v[k] = (1U << k) | (static_cast<unsigned>(random.next()) & ((1U << k) - 1));
      for (unsigned k = degree; k < 32; ++k) {
        v[k] = v[k - degree] << degree;
        for (unsigned j = 1; j <= degree; ++j) v[k] ^= ((polynomial >> (degree - j)) & 1U) * v[k - j];
      }
    }
    return all;
  }
};

}  // namespace mogbn::detail::sampling
