#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <boost/math/special_functions/digamma.hpp>
#include <boost/math/special_functions/trigamma.hpp>

#include "support/calibration/truths.hpp"

// Functions of a few variables, without evidence: small regions, waves, poles, point masses and heavy tails.
namespace mogbn::testing::calibration {

inline void small_disc(Problem& p, Dice& dice) {
  const double sd = dice.unit();
  const double x = dice.even(-2, 2);
  const double y = dice.even(-2, 2);
  const double radius = dice.wide(1e-3, 2);
  const Continuous a = p.node(normal(x * sd, sd));
  const Continuous b = p.node(normal(y * sd, sd));
  const auto chord = [&](double angle) {
    const double half = radius * std::cos(angle);
    return half * phi(radius * std::sin(angle) - x) * (big_phi(half - y) - big_phi(-half - y));
  };
  p.events = {{sqrt(a * a + b * b) < radius * sd, integral(chord, -pi / 2, pi / 2, 20)}};
}

inline void small_product(Problem& p, Dice& dice) {
  const double unit = dice.unit();
  const int factors = dice.whole(2, 3);
  Expression product = p.node(uniform(dice.coin() ? -unit : 0, unit));
  for (int i = 1; i < factors; ++i) product = product * p.node(uniform(dice.coin() ? -1 : 0, 1));
  const double limit = dice.wide(1e-8, 0.1);
  p.events = {{abs(product) < limit * unit, 1 - gamma_below(factors, -std::log(limit))}};
}

inline void wave(Problem& p, Dice& dice) {
  const double period = dice.unit();
  const double sd = dice.wide(0.05, 100);  // In periods, as are the next two.
  const double mean = dice.even(0, 1);
  const double half = dice.wide(1e-3, 0.45);
  double chance = 2 * half;
  for (int k = 1; k < 200; ++k)
    chance += 2 * std::sin(2 * pi * k * half) / (pi * k) * std::cos(2 * pi * k * mean) *
              std::exp(-2 * std::pow(pi * k * sd, 2));
  p.events = {{cos(2 * pi / period * p.node(normal(mean * period, sd * period))) > std::cos(2 * pi * half), chance}};
}

inline void lognormal_product(Problem& p, Dice& dice) {
  Expression product = 1;
  double mu = 0;
  double variance = 0;
  for (int i = dice.whole(2, 4); i > 0; --i) {
    const double level = std::log(dice.unit());
    const double sigma = dice.wide(0.01, 1.8);
    const bool divides = dice.coin();
    const Continuous factor = p.node(lognormal(level, sigma));
    product = divides ? product / factor : product * factor;
    mu += divides ? -level : level;
    variance += sigma * sigma;
  }
  p.values = {{product, lognormal_truth(mu, std::sqrt(variance))}};
}

inline void gamma_sum(Problem& p, Dice& dice) {
  const double scale = dice.unit();
  Expression sum = 0;
  double shapes = 0;
  for (int i = dice.whole(1, 4); i > 0; --i) {
    const double shape = dice.wide(0.3, 300);
    sum += p.node(gamma(shape, scale));
    shapes += shape;
  }
  p.values = {{sum, gamma_truth(shapes, scale)}};
  p.smallest_tail = dice.wide(1e-8, 1e-3);
}

inline void sum_of_squares(Problem& p, Dice& dice) {
  const double sd = dice.unit();
  const int terms = dice.whole(1, 5);
  Expression sum = 0;
  for (int i = 0; i < terms; ++i) sum += pow(p.node(normal(0, sd)), 2);
  p.values = {{sum, gamma_truth(terms / 2.0, 2 * sd * sd)}};
  p.smallest_tail = dice.wide(1e-6, 1e-3);
}

inline void log_at_an_edge(Problem& p, Dice& dice) {
  using boost::math::digamma;
  using boost::math::trigamma;
  const double a = dice.wide(0.05, 5);
  const double b = dice.wide(0.5, 100);
  const Expression value = dice.coin() ? log(p.node(beta(a, b))) : log(1 - p.node(beta(b, a)));
  p.values = {{value, {digamma(a) - digamma(a + b), std::sqrt(trigamma(a) - trigamma(a + b)), [=](double x) {
                         return beta_below(a, b, std::exp(x));
                       }}}};
}

inline void insured_layer(Problem& p, Dice& dice) {
  const double mu = std::log(dice.unit());
  const double sigma = dice.wide(0.3, 2.5);
  const double retention = std::exp(mu + sigma * dice.even(-1, 3.5));
  const double limit = retention * dice.wide(0.1, 30);
  const auto above = [=](double x) { return big_phi((mu - std::log(retention + x)) / sigma); };
  const double mean = integral(above, 0, limit, 2000);
  const double square = integral([&](double x) { return 2 * x * above(x); }, 0, limit, 2000);
  const auto below = [=](double x) { return x < 0 ? 0 : (x >= limit ? 1 : 1 - above(x)); };
  p.values = {
      {min(max(p.node(lognormal(mu, sigma)) - retention, 0), limit), {mean, std::sqrt(square - mean * mean), below}}};
  p.smallest_tail = dice.wide(1e-6, 1e-3);
}

inline void power_tail(Problem& p, Dice& dice) {
  const double scale = dice.unit();
  const double order = dice.coin() ? dice.wide(2.5, 10) : (dice.coin() ? dice.even(1.3, 1.9) : dice.even(0.5, 0.95));
  const Expression value = dice.coin() ? pow(1 - p.node(uniform(0, 1)), -1 / order) : exp(p.node(exponential(order)));
  const double mean = order > 1 ? scale * order / (order - 1) : no_moment;
  p.values = {{scale * value, {mean, order > 2 ? mean / std::sqrt(order * (order - 2)) : no_moment, [=](double x) {
                                 return x < scale ? 0 : 1 - std::pow(scale / x, order);
                               }}}};
}

inline void ratio(Problem& p, Dice& dice) {
  const double unit = dice.unit();
  if (dice.coin()) {
    const Continuous top = p.node(normal(0, unit));
    p.values = {
        {top / p.node(normal(0, 1)), {no_moment, no_moment, [=](double x) { return 0.5 + std::atan(x / unit) / pi; }}}};
    return;
  }
  const double a = dice.wide(0.5, 50);
  const double b = dice.wide(0.5, 50);
  const Continuous part = p.node(gamma(a, unit));
  p.values = {{part / (part + p.node(gamma(b, unit))), beta_truth(a, b)}};
}

inline void scale_mixture(Problem& p, Dice& dice) {
  const double scale = dice.unit();
  const auto below = [=](double x) { return x < 0 ? std::exp(x / scale) / 2 : 1 - std::exp(-x / scale) / 2; };
  const Continuous variance = p.node(exponential(0.5 / (scale * scale)));
  p.values = {{p.node(normal(0, sqrt(variance))), {0, std::sqrt(2.0) * scale, below}}};
  p.smallest_tail = dice.wide(1e-8, 1e-3);
}

inline void shifted_by_a_count(Problem& p, Dice& dice) {
  const double width = dice.unit();
  const double step = width * dice.wide(0.1, 30);
  const int n = dice.whole(1, 6);
  const double chance = dice.even(0.02, 0.98);
  const Truth count = binomial_truth(n, chance);
  const auto below = [=](double x) {
    double sum = 0;
    for (int k = 0; k <= n; ++k)
      sum += (count.below(k) - count.below(k - 1)) * std::clamp((x - k * step) / width, 0.0, 1.0);
    return sum;
  };
  p.values = {{p.node(p.node(uniform(0, width)) + step * binomial(n, chance)),
               {width / 2 + step * count.mean, std::hypot(width / std::sqrt(12.0), step * count.sd), below}}};
}

inline std::vector<Family> function_families() {
  return {{"small-disc", small_disc},
          {"small-product", small_product},
          {"wave", wave},
          {"lognormal-product", lognormal_product},
          {"gamma-sum", gamma_sum},
          {"sum-of-squares", sum_of_squares},
          {"log-at-an-edge", log_at_an_edge},
          {"insured-layer", insured_layer},
          {"power-tail", power_tail},
          {"ratio", ratio},
          {"scale-mixture", scale_mixture},
          {"shifted-by-a-count", shifted_by_a_count}};
}

}  // namespace mogbn::testing::calibration
