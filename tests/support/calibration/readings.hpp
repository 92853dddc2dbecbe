#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "support/calibration/truths.hpp"

// Posteriors under each kind of evidence: values, intervals, states, likelihoods and noisy readings.
namespace mogbn::testing::calibration {

inline void unknown_precision(Problem& p, Dice& dice) {
  double shape = dice.wide(0.5, 10);
  const double sd = dice.unit();
  double rate = shape * sd * sd * dice.wide(0.01, 100);
  const Continuous precision = p.node(gamma(shape, 1 / rate));
  double log_evidence = shape * std::log(rate) - std::lgamma(shape);
  for (int i = dice.whole(1, 40); i > 0; --i) {
    const double x = sd * dice.even(-2, 2);
    p.evidence.push_back(p.node(normal(0, 1 / sqrt(precision))).is(x));
    log_evidence -= std::log(2 * pi) / 2;
    shape += 0.5;
    rate += x * x / 2;
  }
  p.log_evidence = log_evidence + std::lgamma(shape) - shape * std::log(rate);
  p.values = {{precision, gamma_truth(shape, 1 / rate)}};
}

inline void sum_seen(Problem& p, Dice& dice) {
  const double scale = dice.unit();
  const double a = dice.wide(0.5, 50);
  const double b = dice.wide(0.5, 50);
  const double total = (a + b) * dice.wide(0.05, 5);
  const Continuous part = p.node(gamma(a, scale));
  p.evidence = {p.node(part + p.node(gamma(b, scale))).is(total * scale)};
  p.log_evidence = (a + b - 1) * std::log(total) - total - std::lgamma(a + b) - std::log(scale);
  p.values = {{part, beta_truth(a, b, total * scale)}};
}

inline void censored(Problem& p, Dice& dice) {
  const double typical = dice.unit();
  const Part part = random_part(dice, typical);
  const Continuous life = p.node(part.draw);
  const double low = time_of([&](double t) { return -part.above(t); }, -dice.wide(1e-12, 0.9), typical);
  const double high = low * (1 + dice.wide(1e-3, 10));
  const double mass = part.above(low) - part.above(high);
  p.evidence = {life > low, life < high};
  p.log_evidence = std::log(mass);
  p.values = {{life, Density(part.density, low, high).truth()}};
}

inline void pass_or_fail(Problem& p, Dice& dice) {
  const double sd = dice.unit();
  const Continuous skill = p.node(normal(0, sd));
  std::vector<Function> likelihoods;
  for (int i = dice.whole(1, 8); i > 0; --i) {
    const double slope = dice.wide(0.1, 30);
    const double level = dice.even(-3, 3);
    const Discrete test =
        p.net.discrete("T" + std::to_string(i), {"fail", "pass"}, logits(0, slope * (skill / sd - level)));
    const double doubt = dice.coin() ? 0 : dice.wide(1e-3, 0.5);
    const bool passed = dice.even(-4, 4) > level;
    p.evidence.push_back(doubt == 0 ? test.is(passed ? "pass" : "fail")
                                    : test.likelihood({passed ? doubt : 1, passed ? 1 : doubt}));
    likelihoods.emplace_back(
        [=](double z) { return doubt + (1 - doubt) / (1 + std::exp((passed ? -slope : slope) * (z - level))); });
  }
  const auto density = [=](double x) {
    double product = phi(x / sd) / sd;
    for (const Function& likelihood : likelihoods) product *= likelihood(x / sd);
    return product;
  };
  const Density posterior(density, -12 * sd, 12 * sd);
  p.log_evidence = std::log(posterior.total());
  p.values = {{skill, posterior.truth()}};
}

inline void square_read(Problem& p, Dice& dice) {
  const double sd = dice.wide(1e-3, 1e3);
  const double mean = sd * dice.even(0, 2);
  const double reading = std::pow(sd * dice.even(0, 4), 2);
  const double noise = sd * sd * dice.wide(0.01, 10);
  const Continuous x = p.node(normal(mean, sd));
  p.evidence = {p.node(x * x).measured(reading, noise)};
  const Density posterior(
      [=](double t) { return phi((t - mean) / sd) * phi((reading - t * t) / noise) / (sd * noise); }, -10 * sd,
      10 * sd);
  p.log_evidence = std::log(posterior.total());
  p.values = {{x, posterior.truth()}};
}

inline void outlying_readings(Problem& p, Dice& dice) {
  const double sd = dice.unit();
  const double noise = sd * dice.wide(0.02, 1);
  const Continuous x = p.node(normal(0, sd));
  std::vector<double> readings;
  for (int i = dice.whole(1, 6); i > 0; --i)
    p.evidence.push_back(p.node(cauchy(x, noise)).is(readings.emplace_back(sd * dice.even(-5, 5))));
  const auto density = [=](double t) {
    double product = phi(t / sd) / sd;
    for (const double y : readings) product /= pi * noise * (1 + std::pow((y - t) / noise, 2));
    return product;
  };
  const Density posterior(density, -12 * sd, 12 * sd);
  p.log_evidence = std::log(posterior.total());
  p.values = {{x, posterior.truth()}};
}

inline void largest_serial(Problem& p, Dice& dice) {
  const double most = dice.unit();
  const double largest = most * dice.wide(1e-4, 0.95);
  const int n = dice.whole(1, 6);
  const Continuous limit = p.node(uniform(0, most));
  const Continuous first = p.node(uniform(0, limit));
  p.evidence = {first.is(largest)};
  for (int i = 1; i < n; ++i) p.evidence.push_back(p.node(uniform(0, limit)).is(largest * dice.even(0.01, 1)));
  const Density posterior([=](double t) { return std::exp((1 - n) * t) / most; }, std::log(largest), std::log(most));
  p.log_evidence = std::log(posterior.total());
  const auto of_log = [=](double t) { return std::exp(t) - largest; };
  p.values = {{limit - first, posterior.truth(of_log, [=](double x) { return std::log(std::max(x, 0.0) + largest); })}};
}

inline void which_source(Problem& p, Dice& dice) {
  const double typical = dice.unit();
  const Part usual = random_part(dice, typical);
  const Part faulty = random_part(dice, typical);
  const double prior = dice.wide(1e-6, 0.5);
  const double t = time_of(usual.below, dice.even(0.001, 0.999), typical);
  const Discrete source = p.net.discrete("Source", {"usual", "faulty"}, probabilities(1 - prior, prior));
  const Continuous life = p.net.continuous("Life", {source}, {usual.draw, faulty.draw});
  const bool at_once = dice.coin();
  p.evidence = {at_once ? life.is(t) : Finding(life < t)};
  const double of_fault = prior * (at_once ? faulty.density(t) : faulty.below(t));
  const double total = of_fault + (1 - prior) * (at_once ? usual.density(t) : usual.below(t));
  p.log_evidence = std::log(total);
  p.events = {{p.net.continuous("Cost", {source}, {uniform(0, 1), uniform(1, 2)}) > 1, of_fault / total}};
}

inline void product_read(Problem& p, Dice& dice) {
  const double level = std::log(dice.unit());
  const double first = dice.wide(0.05, 1.5);
  const double second = dice.wide(0.05, 1.5);
  const double noise = dice.coin() ? 0 : dice.wide(0.01, 1);
  const double rest = second * second + noise * noise;
  const double sd = std::sqrt(first * first + rest);
  const double z = dice.even(-5, 5);
  const Continuous a = p.node(lognormal(level, first));
  const Expression product = a * p.node(lognormal(0, second));
  p.evidence = {p.node(noise > 0 ? lognormal(log(product), noise) : product).is(std::exp(level + z * sd))};
  p.log_evidence = std::log(phi(z) / sd) - level - z * sd;
  p.values = {{a, lognormal_truth(level + z * first * first / sd, first * std::sqrt(rest) / sd)}};
}

inline std::vector<Family> reading_families() {
  return {{"unknown-precision", unknown_precision},
          {"sum-seen", sum_seen},
          {"censored", censored},
          {"pass-or-fail", pass_or_fail},
          {"square-read", square_read},
          {"outlying-readings", outlying_readings},
          {"largest-serial", largest_serial},
          {"which-source", which_source},
          {"product-read", product_read}};
}

}  // namespace mogbn::testing::calibration
