#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

#include <mogbn/numeric/cubic.hpp>
#include <mogbn/numeric/sobol.hpp>
#include <mogbn/numeric/special_functions.hpp>
#include <mogbn/numeric/wide_lanes.hpp>

namespace mogbn::detail::conditioning {

/// Samples are made a block at a time, so that each operation is a loop over the block's lanes.
inline constexpr std::size_t lanes = 128;
using Batch = std::array<double, lanes>;
/// Uniform numbers, in units of 2^-32.
using Bits = std::array<std::uint32_t, lanes>;

/// Its arguments are read before the choice, without which compilers do not vectorise it.
inline double if_positive(double test, double value, double otherwise = 0) { return test > 0 ? value : otherwise; }

inline double total_of(const Batch& values) { return detail::total_of(values.data(), lanes); }

/// Of values that are not NaN.
inline double greatest(const Batch& values) {
  return widely([&] {
    std::array<double, lanes / 4> own;
    const auto larger = [](double a, double b) { return a > b ? a : b; };
    constexpr std::size_t n = lanes / 4;
    for (std::size_t k = 0; k < n; ++k)
      own[k] = larger(larger(values[k], values[n + k]), larger(values[2 * n + k], values[3 * n + k]));
    for (std::size_t k = 0; k < n / 4; ++k)
      own[k] = larger(larger(own[k], own[n / 4 + k]), larger(own[n / 2 + k], own[3 * n / 4 + k]));
    return *std::max_element(own.begin(), own.begin() + n / 4);
  });
}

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

inline void to_uniform(const Bits& bits, Batch& out) {
  // Only signed numbers are converted in vectors.
  fill_batch(out, [&](std::size_t i) {
    return (static_cast<std::int32_t>(bits[i] ^ 0x8000'0000U) + (0x1p31 + 0.5)) * 0x1p-32;
  });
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
  widely([&, table = cells.data()] {
    std::array<std::int64_t, lanes> cell;
    Batch t;
    Batch z;
    for (std::size_t i = 0; i < lanes; ++i) {
      const auto tail =
          std::bit_cast<std::uint64_t>(static_cast<std::int32_t>(bits[i] ^ (0U - (bits[i] >> 31U))) + 0.5);
      t[i] = std::bit_cast<double>((tail & 0xffff'ffff'ffffU) << 4U | std::bit_cast<std::uint64_t>(1.0)) - 1;
      cell[i] = static_cast<std::int64_t>((tail >> 48U) - first_cell);
    }
    look_up(table, cell, t, z);
    for (std::size_t i = 0; i < lanes; ++i)
      out[i] = std::bit_cast<double>(std::bit_cast<std::uint64_t>(z[i]) ^ (std::uint64_t{bits[i] >> 31U} << 63U));
  });
}

}  // namespace mogbn::detail::conditioning
