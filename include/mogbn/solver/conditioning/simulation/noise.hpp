#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

#include <mogbn/numeric/sobol.hpp>
#include <mogbn/numeric/special_functions.hpp>

namespace mogbn::detail::conditioning {

/// Samples are made a block at a time, so that each operation is a loop over the block's lanes.
inline constexpr std::size_t lanes = 128;
using Batch = std::array<double, lanes>;
/// Uniform numbers, in units of 2^-32.
using Bits = std::array<std::uint32_t, lanes>;

/// The coordinates of one block of points in the unit cube, one after the other.
class Uniforms {
 public:
  /// Block `block` of the sequence that `seed` names: a scrambled Sobol sequence if `quasi_random`.
  Uniforms(std::uint64_t seed, std::uint32_t block, bool quasi_random)
      : random_(seed), block_(block), dimension_(quasi_random ? 0 : Sobol::dimensions) {}

  Bits next() {
    Bits bits;
    Sobol::fill(dimension_++, block_, random_, bits);
    return bits;
  }

 private:
  Random random_;
  std::uint32_t block_;
  std::size_t dimension_;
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

}  // namespace mogbn::detail::conditioning
