#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <numbers>
#include <span>

// The standard library's generators are the same everywhere, but its distributions are not. These are.
namespace mogbn::detail {

/// A draw from [0, 1), with 53 bits from as many calls of the generator as they need.
template <class Generator>
double unit_uniform(Generator& generator) {
  if constexpr (Generator::max() - Generator::min() == std::numeric_limits<std::uint64_t>::max()) {
    return static_cast<double>(generator() >> 11U) * 0x1p-53;
  } else {
    const double base = static_cast<double>(Generator::max() - Generator::min()) + 1;
    double sum = 0;
    double unit = 1;
    while (unit > 0x1p-53) sum += static_cast<double>(generator() - Generator::min()) * (unit /= base);
    return std::min(sum, 1 - 0x1p-53);
  }
}

/// A standard normal draw (Box and Muller).
template <class Generator>
double normal_draw(Generator& generator) {
  const double radius = std::sqrt(-2 * std::log(1 - unit_uniform(generator)));
  return radius * std::cos(2 * std::numbers::pi * unit_uniform(generator));
}

/// The SplitMix64 generator (Steele, Lea and Flood 2014). Its state is one word, so a new stream costs nothing.
class Random {
 public:
  explicit Random(std::uint64_t seed) : state_(mixed(seed)) {}

  static constexpr std::uint64_t min() { return 0; }
  static constexpr std::uint64_t max() { return std::numeric_limits<std::uint64_t>::max(); }
  std::uint64_t operator()() { return next(); }

  std::uint64_t next() { return mixed(state_ += 0x9e3779b97f4a7c15U); }
  double uniform() { return unit_uniform(*this); }

  /// Uniform numbers in units of 2^-32, of which there must be an even count.
  void fill(std::span<std::uint32_t> bits) {
    for (std::size_t i = 0; i < bits.size(); i += 2) {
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

}  // namespace mogbn::detail
