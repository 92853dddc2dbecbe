#pragma once

#include <cmath>
#include <cstddef>

#include "support/calibration/truths.hpp"

// Draws for simulated data. No expression may hold two: compilers differ in which they would make first.
namespace mogbn::testing::calibration::wide {

inline double draw_normal(Dice& dice, double mean, double sd) {
  const double radius = std::sqrt(-2 * std::log1p(-dice.even(0, 1)));
  return mean + sd * radius * std::cos(dice.even(0, 2 * pi));
}

inline double draw_exponential(Dice& dice) { return -std::log1p(-dice.even(0, 1)); }

inline bool draw_event(Dice& dice, double probability) { return dice.even(0, 1) < probability; }

inline double draw_binomial(Dice& dice, double trials, double probability) {
  int successes = 0;
  for (int i = 0; i < trials; ++i) successes += draw_event(dice, probability) ? 1 : 0;
  return successes;
}

inline double draw_poisson(Dice& dice, double mean) {
  int events = -1;
  for (; mean >= 0; ++events) mean -= draw_exponential(dice);
  return events;
}

/// Even on the log scale, so that small problems are as common as large ones.
inline std::size_t draw_size(Dice& dice, double low, double high) {
  return static_cast<std::size_t>(std::round(dice.wide(low, high)));
}

/// For truths in closed form: the usual smallest tail, or a farther one.
inline double draw_tail(Dice& dice) { return dice.coin() ? Options().smallest_tail : dice.wide(1e-6, 1e-3); }

}  // namespace mogbn::testing::calibration::wide
