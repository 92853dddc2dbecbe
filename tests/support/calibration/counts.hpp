#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "support/calibration/truths.hpp"

// Counts, from a few to many millions.
namespace mogbn::testing::calibration {

inline void mixed_poisson(Problem& p, Dice& dice) {
  const double shape = dice.wide(0.3, 100);
  const double scale = dice.wide(1e-2, 1e6);
  p.values = {{p.node(poisson(p.node(gamma(shape, scale)))), negative_binomial_truth(shape, scale)}};
}

inline void few_events(Problem& p, Dice& dice) {
  const double shape = dice.wide(0.5, 3);
  const double scale = dice.wide(1, 1e5);
  const Continuous count = p.node(poisson(p.node(gamma(shape, scale))));
  const Function below = negative_binomial_truth(shape, scale).below;
  const int k = dice.whole(0, 5);
  p.events = {{count <= k, below(k)}, {equal(count, k), below(k) - below(k - 1)}};
}

inline void heavy_rate(Problem& p, Dice& dice) {
  const double mu = dice.even(-2, 6);
  const double sigma = dice.even(0.3, 2.3);
  const Truth rate = lognormal_truth(mu, sigma);
  const auto below = [=](double k) {  // The count is at most k if its (k + 1)th event comes after the rate.
    const double shape = std::floor(k) + 1;
    const auto term = [&](double t) {
      return std::exp(shape * t - std::exp(t) - std::lgamma(shape)) * rate.below(std::exp(t));
    };
    return k < 0 ? 0 : integral(term, std::log(shape) - 30 / std::sqrt(shape), std::log(shape) + 9 / std::sqrt(shape));
  };
  p.values = {{p.node(poisson(p.node(lognormal(mu, sigma)))),
               {rate.mean, std::sqrt(rate.sd * rate.sd + rate.mean), below, true}}};
}

inline void one_count(Problem& p, Dice& dice) {
  const double n = std::round(dice.wide(10, 1e7));
  const double a = dice.wide(0.5, 50);
  const double b = dice.wide(0.5, 50);
  const double k = std::round(n * boost::math::ibeta_inv(a, b, dice.even(0.001, 0.999)));
  const Continuous count = p.node(binomial(n, p.node(beta(a, b))));
  p.events = {
      {equal(count, k), std::exp(log_choose(n, k) + log_beta_function(k + a, n - k + b) - log_beta_function(a, b))}};
}

inline void share_seen(Problem& p, Dice& dice) {
  const double n = std::round(dice.wide(5, 1e7));
  const double a = dice.wide(0.5, 20);
  const double b = dice.wide(0.5, 20);
  const double k = std::round(n * dice.wide(1e-4, 1));
  const Continuous rate = p.node(beta(a, b));
  const Continuous count = p.node(binomial(n, rate));
  p.evidence = {dice.coin() ? p.node(count / n).is(k / n) : p.node(3 * count + 7).is(3 * k + 7)};
  p.log_evidence = log_choose(n, k) + log_beta_function(k + a, n - k + b) - log_beta_function(a, b);
  p.values = {{rate, beta_truth(k + a, n - k + b)}};
}

inline void total_seen(Problem& p, Dice& dice) {
  const double first = dice.wide(0.5, 1e6);
  const double both = first * (1 + dice.wide(0.1, 10));
  const double total = std::max(1.0, std::round(both + dice.even(-4, 4) * std::sqrt(both)));
  const Continuous count = p.node(poisson(first));
  p.evidence = {p.node(count + p.node(poisson(both - first))).is(total)};
  p.log_evidence = log_poisson(total, both);
  p.values = {{count, binomial_truth(total, first / both)}};
}

inline void tied_counts(Problem& p, Dice& dice) {
  const double first = dice.wide(1, 1e6);
  const double second = first + dice.even(0, 5) * std::sqrt(first);
  const Continuous a = p.node(poisson(first));
  const Continuous b = p.node(poisson(second));
  const double low = std::max(0.0, std::floor(first - 10 * std::sqrt(first)));
  double behind = poisson_truth(second).below(low - 1);
  double tie = 0;
  double ahead = 0;
  for (int i = 0; i < 20 * std::sqrt(first) + 30; ++i) {
    const double own = std::exp(log_poisson(low + i, first));
    const double other = std::exp(log_poisson(low + i, second));
    ahead += own * behind;
    tie += own * other;
    behind += other;
  }
  p.events = {{equal(a, b), tie}, {a > b, ahead}};
}

inline void thinning(Problem& p, Dice& dice) {
  const double mean = dice.wide(1, 1e5);
  const double share = dice.even(0.05, 0.95);
  const double later = dice.wide(0.01, 0.9);
  const double seen = std::max(0.0, std::round(mean * share + dice.even(-3, 3) * std::sqrt(mean * share)));
  const Continuous faults = p.node(poisson(mean));
  const Continuous found = p.node(binomial(faults, share));
  p.evidence = {found.is(seen)};
  p.log_evidence = log_poisson(seen, mean * share);
  p.values = {{p.node(binomial(faults - found, later)), poisson_truth(mean * (1 - share) * later)}};
}

inline void rate_from_counts(Problem& p, Dice& dice) {
  double shape = dice.wide(0.2, 20);
  double rate = dice.unit();
  const double real = shape / rate * dice.wide(0.02, 20);
  const Continuous intensity = p.node(gamma(shape, 1 / rate));
  double log_evidence = shape * std::log(rate) - std::lgamma(shape);
  for (int i = dice.whole(1, 5); i > 0; --i) {
    const double exposure = dice.wide(0.05, 1e4) / real;
    const double k = std::round(exposure * real);
    p.evidence.push_back(p.node(poisson(exposure * intensity)).is(k));
    log_evidence += k * std::log(exposure) - std::lgamma(k + 1);
    shape += k;
    rate += exposure;
  }
  p.log_evidence = log_evidence + std::lgamma(shape) - shape * std::log(rate);
  p.values = {{intensity, gamma_truth(shape, 1 / rate)}};
  p.smallest_tail = dice.wide(1e-8, 1e-3);
}

inline std::vector<Family> count_families() {
  return {{"mixed-poisson", mixed_poisson}, {"few-events", few_events}, {"heavy-rate", heavy_rate},
          {"one-count", one_count},         {"share-seen", share_seen}, {"total-seen", total_seen},
          {"tied-counts", tied_counts},     {"thinning", thinning},     {"rate-from-counts", rate_from_counts}};
}

}  // namespace mogbn::testing::calibration
