#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

#include "support/calibration/truths.hpp"

// Reliability: lifetimes under `min` and `max`, ties, and rare failures.
namespace mogbn::testing::calibration {

struct System {
  Expression life;
  Function below;
  Function above;
};

/// A random tree of series and parallel connections.
inline System random_system(Problem& p, Dice& dice, int parts, double typical) {
  if (parts == 1) {
    const Part part = random_part(dice, typical);
    return {p.node(part.draw), part.below, part.above};
  }
  const int left = dice.whole(1, parts - 1);
  const System a = random_system(p, dice, left, typical);
  const System b = random_system(p, dice, parts - left, typical);
  if (dice.coin()) {
    return {p.node(max(a.life, b.life)), [=](double t) { return a.below(t) * b.below(t); },
            [=](double t) { return a.above(t) + a.below(t) * b.above(t); }};
  }
  return {min(a.life, b.life), [=](double t) { return a.below(t) + a.above(t) * b.below(t); },
          [=](double t) { return a.above(t) * b.above(t); }};
}

inline void early_failure(Problem& p, Dice& dice) {
  const double typical = dice.unit();
  const System system = random_system(p, dice, dice.whole(2, 6), typical);
  const double chance = dice.wide(1e-8, 0.3);
  p.events = {{system.life < time_of(system.below, chance, typical), chance}};
}

inline void system_life(Problem& p, Dice& dice) {
  const double typical = dice.unit();
  const System system = random_system(p, dice, dice.whole(2, 4), typical);
  p.values = {{system.life, lifetime_truth(system.below, system.above, typical)}};
}

inline void survivor(Problem& p, Dice& dice) {
  const double typical = dice.unit();
  const System system = random_system(p, dice, dice.whole(2, 4), typical);
  const double age = time_of(system.below, dice.even(0.01, 0.99), typical);
  const double later = age * (1 + dice.wide(1e-4, 1));
  p.evidence = {system.life > age};
  p.log_evidence = std::log(system.above(age));
  p.events = {{system.life < later, 1 - system.above(later) / system.above(age)}};
}

inline void two_of_three(Problem& p, Dice& dice) {
  const double typical = dice.unit();
  const std::vector<Part> parts{random_part(dice, typical), random_part(dice, typical), random_part(dice, typical)};
  const Continuous a = p.node(parts[0].draw);
  const Continuous b = p.node(parts[1].draw);
  const Continuous c = p.node(parts[2].draw);
  const auto below = [&](double t) {
    const double x = parts[0].below(t);
    const double y = parts[1].below(t);
    const double z = parts[2].below(t);
    return x * y + x * z + y * z - 2 * x * y * z;
  };
  const double chance = dice.wide(1e-8, 0.5);
  p.events = {{p.node(max(min(a, b), min(a, c), min(b, c))) < time_of(below, chance, typical), chance}};
}

inline void cold_spares(Problem& p, Dice& dice) {
  const double rate = dice.unit();
  const int parts = dice.whole(2, 5);
  Expression life = p.node(exponential(rate));
  for (int i = 1; i < parts; ++i) life = p.node(life + exponential(rate));
  const double chance = dice.wide(1e-8, 0.1);
  p.events = {{life < boost::math::gamma_p_inv(parts, chance) / rate, chance}};
}

inline void first_to_fail(Problem& p, Dice& dice) {
  const double unit = dice.unit();
  double total = unit * dice.wide(1e-4, 10);
  const double own = total;
  const Continuous a = p.node(exponential(own));
  Expression first = a;
  for (int i = dice.whole(1, 3); i > 0; --i) {
    const double rate = unit * dice.wide(0.1, 10);
    total += rate;
    first = min(first, p.node(exponential(rate)));
  }
  first = p.node(first);
  p.events = {{dice.coin() ? equal(first, a) : Expression(first >= a), own / total}};
}

inline void lost_sales(Problem& p, Dice& dice) {
  const double unit = dice.unit();
  const double spread = dice.wide(0.1, 10);
  const double sd = unit * std::hypot(1, spread);
  const double z = dice.even(-4, 2);
  const Continuous demand = p.node(normal(100 * unit + z * sd, unit));
  const Continuous stock = p.node(normal(100 * unit, unit * spread));
  const Continuous lost = p.node(demand - p.node(min(demand, stock)));
  const double mean = z * big_phi(z) + phi(z);
  const double square = (z * z + 1) * big_phi(z) + z * phi(z);
  p.events = {{lost > 0, big_phi(z)}};
  p.values = {{lost, {sd * mean, sd * std::sqrt(square - mean * mean), [=](double x) {
                        return x < 0 ? 0 : big_phi(x / sd - z);
                      }}}};
}

inline void last_failure_seen(Problem& p, Dice& dice) {
  const double typical = dice.unit();
  const Part first = random_part(dice, typical);
  const Part second = random_part(dice, typical);
  const Continuous a = p.node(first.draw);
  const Continuous last = p.node(max(a, p.node(second.draw)));
  const double t = time_of([&](double x) { return first.below(x) * second.below(x); }, dice.wide(1e-4, 0.99), typical);
  const double early = t * dice.even(0.1, 0.99);
  const double density = first.density(t) * second.below(t) + first.below(t) * second.density(t);
  p.evidence = {last.is(t)};
  p.log_evidence = std::log(density);
  p.events = {{a < early, first.below(early) * second.density(t) / density}};
}

inline void stress_and_strength(Problem& p, Dice& dice) {
  const double level = std::log(dice.unit());
  const double of_stress = dice.wide(0.02, 2);
  const double of_strength = dice.wide(0.02, 2);
  const double z = dice.even(0, 5.5);
  const Continuous stress = p.node(lognormal(level, of_stress));
  const Continuous strength = p.node(lognormal(level + z * std::hypot(of_stress, of_strength), of_strength));
  p.events = {{dice.coin() ? strength < stress : strength / stress < 1, big_phi(-z)}};
}

inline void outlived(Problem& p, Dice& dice) {
  const double first = dice.unit();
  const double second = first * dice.wide(1e-3, 1e3);
  const Continuous a = p.node(exponential(first));
  p.evidence = {a < p.node(exponential(second))};
  p.log_evidence = std::log(first / (first + second));
  p.values = {{a, gamma_truth(1, 1 / (first + second))}};
}

inline std::vector<Family> system_families() {
  return {{"early-failure", early_failure},
          {"system-life", system_life},
          {"survivor", survivor},
          {"two-of-three", two_of_three},
          {"cold-spares", cold_spares},
          {"first-to-fail", first_to_fail},
          {"lost-sales", lost_sales},
          {"last-failure-seen", last_failure_seen},
          {"stress-and-strength", stress_and_strength},
          {"outlived", outlived}};
}

}  // namespace mogbn::testing::calibration
