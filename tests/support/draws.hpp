#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numbers>
#include <random>

namespace simulated {

/// The same draws with every standard library.
class Draws {
 public:
  explicit Draws(std::uint64_t seed) : engine_(seed) {}

  double uniform() { return (static_cast<double>(engine_() >> 11U) + 0.5) * 0x1p-53; }
  double uniform(double low, double high) { return low + (high - low) * uniform(); }
  bool chance(double p) { return uniform() < p; }
  std::size_t pick(std::size_t size) { return engine_() % size; }
  double normal() {
    const double radius = std::sqrt(-2 * std::log(uniform()));
    return radius * std::cos(2 * std::numbers::pi * uniform());
  }
  int poisson(double mean) {
    int count = 0;
    for (double left = mean + std::log(uniform()); left > 0; left += std::log(uniform())) ++count;
    return count;
  }

 private:
  std::mt19937_64 engine_;
};

}  // namespace simulated
