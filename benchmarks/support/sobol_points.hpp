#pragma once

#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <vector>

#include <boost/random/sobol.hpp>

#include "lane_math.hpp"
#include "split_mix.hpp"

namespace benchmarks {

inline constexpr std::size_t batch_bits = 8;
inline constexpr std::size_t batch_size = std::size_t{1} << batch_bits;
using Batch = std::array<float, batch_size>;

/// A law's quantiles at the lower tail probabilities from 2^-33 to 1/2, then at the upper ones. Each octave has 64
/// equal cells, so the leading bits of a float are the index.
using QuantileTable = std::array<float, 2 * (32 * 64 + 1)>;

/// One dimension's direction numbers.
using Directions = std::array<std::uint32_t, 31>;

/// Those of Joe and Kuo. In Gray code order, point 2^(k + 1) - 1 is direction k.
inline std::vector<Directions> sobol_directions(std::size_t dimensions) {
  std::vector<Directions> all(dimensions);
  boost::random::sobol_engine<std::uint32_t, 32> engine(dimensions);
  for (std::size_t k = 0; k < Directions().size(); ++k) {
    engine.seed((std::uint32_t{2} << k) - 2);
    for (Directions& directions : all) directions[k] = engine();
  }
  return all;
}

/// Sobol points under Matousek's random linear scramble and a digital shift, a batch at a time.
class SobolPoints {
 public:
  /// There are 2^bits points, which must fill a batch.
  SobolPoints(const std::vector<Directions>& plain, std::size_t bits, SplitMix& random) : axes_(plain.size()) {
    for (std::size_t d = 0; d < plain.size(); ++d) {
      Axis& axis = axes_[d];
      for (std::size_t digit = 0; digit < bits; ++digit) {
        const std::uint32_t diagonal = 0x80000000U >> digit;
        const std::uint32_t column = diagonal | (static_cast<std::uint32_t>(random()) & (diagonal - 1));
        for (std::size_t k = 0; k < axis.directions.size(); ++k) {
          axis.directions[k] ^= (plain[d][k] & diagonal) != 0 ? column : 0;
        }
      }
      for (std::size_t k = 0, known = 1; k < batch_bits; ++k, known *= 2) {
        for (std::size_t i = 0; i < known; ++i) axis.first[known + i] = axis.first[i] ^ axis.directions[k];
      }
      axis.shift = static_cast<std::uint32_t>(random());
    }
  }

  void next_batch() {
    const std::size_t k = batch_bits + static_cast<std::size_t>(std::countr_zero(++batch_));
    for (Axis& axis : axes_) axis.shift ^= axis.directions[k];
  }

  [[gnu::noinline]] void uniform(std::size_t dimension, Batch& out) const {
    fill(dimension, out, [](std::uint32_t x) { return below(x); });
  }

  /// Standard normal, by a least-squares polynomial in the manner of Giles. The CDF is off by about 1e-6. Short loops
  /// overlap their rounds better than one long loop does.
  [[gnu::noinline]] void score(std::size_t dimension, Batch& out) const {
    alignas(64) Batch s;
    fill(dimension, s, [](std::uint32_t x) { return 4 - lane_log(4 * below(x) * below(~x)); });
    for (float& value : s) value = std::sqrt(value) - 3;
    fill(dimension, out, [](std::uint32_t x) { return 2 * below(x) - 1; });
    for (std::size_t i = 0; i < batch_size; ++i)
      out[i] *= polynomial(s[i], 0.00086212824F, -0.0035361824F, -0.00093035612F, 0.021820552F, -0.022685291F,
                           -0.039711243F, 0.10925189F, -0.085751545F, -0.068158916F, 1.813524F, 2.9413165F);
  }

  /// A series keeps the digits of the small values.
  [[gnu::noinline]] void exponential(std::size_t dimension, Batch& out) const {
    fill(dimension, out, [](std::uint32_t x) {
      const float u = below(x);
      const float direct = -lane_log(below(~x));
      return u < 0.01F ? u * (1 + u * (0.5F + u / 3)) : direct;
    });
  }

  [[gnu::noinline]] void fixed(std::size_t dimension, Batch& out, const QuantileTable& table) const {
    constexpr std::uint32_t fraction_bits = 17;
    constexpr std::uint32_t cell_size = 1U << fraction_bits;
    alignas(64) std::array<std::uint32_t, batch_size> places;
    fill(dimension, places, [](std::uint32_t x) {
      constexpr std::uint32_t upper_half = std::tuple_size_v<QuantileTable> / 2 * cell_size;
      const float tail = least(least(below(x), below(~x)), 0.4999999F);
      return std::bit_cast<std::uint32_t>(tail) - std::bit_cast<std::uint32_t>(0x1p-33F) + (x >> 31U) * upper_half;
    });
    alignas(64) std::array<std::array<float, 2>, batch_size> ends;
    for (std::size_t i = 0; i < batch_size; ++i) {
      std::memcpy(&ends[i], &table[places[i] >> fraction_bits], sizeof ends[i]);
    }
    for (std::size_t i = 0; i < batch_size; ++i) {
      out[i] = ends[i][0] + static_cast<float>(places[i] % cell_size) / cell_size * (ends[i][1] - ends[i][0]);
    }
  }

 private:
  /// A batch is the first one, shifted.
  struct Axis {
    alignas(64) std::array<std::uint32_t, batch_size> first{};
    Directions directions{};
    std::uint32_t shift = 0;
  };

  /// The probability below a point. That above it is below(~x), which keeps its digits in the upper tail.
  static float below(std::uint32_t x) { return (static_cast<float>(x) + 0.5F) * 0x1p-32F; }

  template <class Value, class Transform>
  void fill(std::size_t dimension, std::array<Value, batch_size>& out, Transform transform) const {
    const Axis& axis = axes_[dimension];
    Value* __restrict values = out.data();
    for (std::size_t i = 0; i < batch_size; ++i) values[i] = transform(axis.first[i] ^ axis.shift);
  }

  std::vector<Axis> axes_;
  std::uint32_t batch_ = 0;
};

}  // namespace benchmarks
