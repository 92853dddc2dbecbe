#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "support/calibration/truths.hpp"

// Small problems of measurement.
namespace mogbn::testing::calibration {

/// Readings of A exp(-k t). Given k they are jointly Gaussian.
inline void decay_curve(Problem& p, Dice& dice) {
  const double level = dice.unit();
  const double spread = level * dice.wide(0.02, 0.5);
  const double noise = level * dice.wide(0.01, 0.3);
  const double typical = dice.unit();
  const double sigma = dice.wide(0.1, 1);
  const Continuous start = p.node(normal(level, spread));
  const Continuous rate = p.node(lognormal(std::log(typical), sigma));
  const double actual = typical * std::exp(sigma * dice.even(-2, 2));
  std::vector<double> times(static_cast<std::size_t>(dice.whole(1, 6)));
  std::vector<double> readings;
  for (double& t : times) {
    t = dice.even(0.1, 3) / typical;
    readings.push_back(level * std::exp(-actual * t) + noise * dice.even(-2, 2));
    p.evidence.push_back(p.node(normal(start * exp(-rate * t), noise)).is(readings.back()));
  }
  const Density posterior(
      [=](double z) {
        double density = phi(z);
        double mean = level;
        double variance = spread * spread;
        for (std::size_t i = 0; i < times.size(); ++i) {
          const double gain = std::exp(-typical * std::exp(sigma * z) * times[i]);
          const double total = gain * gain * variance + noise * noise;
          const double surprise = readings[i] - gain * mean;
          density *= phi(surprise / std::sqrt(total)) / std::sqrt(total);
          mean += gain * variance / total * surprise;
          variance *= noise * noise / total;
        }
        return density;
      },
      -10, 10);
  p.log_evidence = std::log(posterior.total());
  p.values = {{rate, posterior.truth_on_log_scale(typical, sigma)}};
}

/// A position in the plane, of which only the exact distance is known. Its angle has von Mises's law.
inline void range_only(Problem& p, Dice& dice) {
  const double sd = dice.unit();
  const double centre = dice.wide(0.1, 10);
  const double range = std::abs(centre + dice.even(-2, 2)) + 0.05;
  const Continuous x = p.node(normal(centre * sd, sd));
  const Continuous y = p.node(normal(0, sd));
  p.evidence = {p.node(sqrt(x * x + y * y)).is(range * sd)};
  const Density angle([=](double a) { return phi(range * std::cos(a) - centre) * phi(range * std::sin(a)); }, -pi, 0);
  p.log_evidence = std::log(2 * range * angle.total() / sd);
  p.values = {{x, angle.truth([=](double a) { return range * sd * std::cos(a); },
                              [=](double t) { return -std::acos(std::clamp(t / (range * sd), -1.0, 1.0)); })}};
}

/// The highest less the lowest of a few even readings.
inline void spread_of_readings(Problem& p, Dice& dice) {
  const double width = dice.unit();
  const double low = width * dice.even(-20, 20);
  const int count = dice.whole(2, 3);
  Expression highest = p.node(uniform(low, low + width));
  Expression lowest = highest;
  for (int i = 1; i < count; ++i) {
    const Continuous reading = p.node(uniform(low, low + width));
    highest = max(highest, reading);
    lowest = min(lowest, reading);
  }
  const Continuous spread = p.node(highest - lowest);
  const double limit = dice.even(0.05, 0.99);
  p.events = {{spread > limit * width, 1 - beta_below(count - 1, 2, limit)}};
  p.values = {{spread, beta_truth(count - 1, 2, width)}};
}

/// Resistors side by side, whose conductances are gamma variables of one scale.
inline void parallel_resistors(Problem& p, Dice& dice) {
  const double scale = dice.unit();
  double shape = 0;
  Expression conductance = 0;
  for (int i = dice.whole(2, 4); i > 0; --i) {
    const double own = dice.wide(1.5, 500);
    shape += own;
    conductance += 1 / p.node(1 / gamma(own, 1 / scale));
  }
  const double mean = scale / (shape - 1);
  p.values = {{p.node(1 / conductance), {mean, mean / std::sqrt(shape - 2), [=](double x) {
                                           return x > 0 ? boost::math::gamma_q(shape, scale / x) : 0;
                                         }}}};
}

/// A sensor that bends over, and whose noisy output is clipped at both rails.
inline void saturating_sensor(Problem& p, Dice& dice) {
  const double knee = dice.unit();
  const double typical = knee * dice.wide(0.1, 10);
  const double sigma = dice.wide(0.3, 1.5);
  const double noise = dice.wide(0.003, 0.2);
  const double top = dice.even(0.5, 0.95);
  const Continuous signal = p.node(lognormal(std::log(typical), sigma));
  const auto output = [=](double z) { return 1 / (1 + knee / (typical * std::exp(sigma * z))); };
  const double seen = std::clamp(output(dice.even(-2.5, 2.5)) + noise * dice.even(-2, 2), 0.0, top);
  p.evidence = {p.node(min(max(signal / (signal + knee) + normal(0, noise), 0), top)).is(seen)};
  const Density posterior(
      [=](double z) {
        const double gap = (seen - output(z)) / noise;
        return phi(z) * (seen == 0 || seen == top ? big_phi(seen == 0 ? gap : -gap) : phi(gap) / noise);
      },
      -10, 13);
  p.log_evidence = std::log(posterior.total());
  p.values = {{signal, posterior.truth_on_log_scale(typical, sigma)}};
}

inline std::vector<Family> instrument_families() {
  return {{"decay-curve", decay_curve},
          {"range-only", range_only},
          {"spread-of-readings", spread_of_readings},
          {"parallel-resistors", parallel_resistors},
          {"saturating-sensor", saturating_sensor}};
}

}  // namespace mogbn::testing::calibration
