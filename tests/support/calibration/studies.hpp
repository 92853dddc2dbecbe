#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "support/calibration/truths.hpp"

// Small studies and plans: trials, surveys, games and schedules.
namespace mogbn::testing::calibration {

/// The difference between two players' skills, from who won each game.
inline void match_results(Problem& p, Dice& dice) {
  const double luck = dice.unit();
  const double first = luck * dice.wide(0.1, 10);
  const double second = luck * dice.wide(0.1, 10);
  const double sd = std::hypot(first, second);
  const double lead = sd * dice.even(-2, 2);
  const Continuous a = p.node(normal(25 * luck + lead, first));
  const Continuous b = p.node(normal(25 * luck, second));
  const int wins = dice.whole(0, 4);
  const int losses = dice.whole(wins == 0 ? 1 : 0, 3);
  for (int game = 0; game < wins + losses; ++game) {
    const Continuous score = p.node(normal(a - b, luck));
    p.evidence.push_back(game < wins ? score > 0 : score < 0);
  }
  const Density gap(
      [=](double d) {
        return phi((d - lead) / sd) / sd * std::pow(big_phi(d / luck), wins) * std::pow(big_phi(-d / luck), losses);
      },
      lead - 10 * sd, lead + 10 * sd);
  p.log_evidence = std::log(gap.total());
  p.events = {{a < b, gap.below(0)}};
  p.values = {{a - b, gap.truth()}};
}

/// The phase of a wave of known height, from one to three noisy readings. It may have two modes, or wrap around.
inline void wave_phase(Problem& p, Dice& dice) {
  const double height = dice.unit();
  const double noise = dice.wide(0.003, 1);
  const Continuous phase = p.node(uniform(0, 2 * pi));
  const double actual = dice.even(0, 2 * pi);
  std::vector<double> times(static_cast<std::size_t>(dice.whole(1, 3)));
  std::vector<double> readings;
  for (double& t : times) {
    t = dice.even(0, 20);
    readings.push_back(std::sin(actual + t) + noise * dice.even(-2, 2));
    p.evidence.push_back(p.node(normal(height * sin(phase + t), height * noise)).is(height * readings.back()));
  }
  const Density posterior(
      [=](double angle) {
        double density = 1 / (2 * pi);
        for (std::size_t i = 0; i < times.size(); ++i)
          density *= phi((readings[i] - std::sin(angle + times[i])) / noise) / (height * noise);
        return density;
      },
      0, 2 * pi);
  p.log_evidence = std::log(posterior.total());
  p.values = {{phase, posterior.truth()}};
}

/// A survey with an imperfect test, whose false alarms may explain all that it finds.
inline void prevalence(Problem& p, Dice& dice) {
  const double a = dice.wide(0.5, 3);
  const double b = dice.wide(1, 100);
  const double hits = dice.even(0.6, 0.999);
  const double alarms = dice.wide(1e-4, 0.1);
  const double n = std::round(dice.wide(20, 1e5));
  const double expected = n * std::lerp(alarms, hits, dice.wide(1e-3, 2) * a / (2 * a + b));
  const double k = std::clamp(std::round(expected + std::sqrt(expected) * dice.even(-2, 2)), 0.0, n);
  const Continuous share = p.node(beta(a, b));
  p.evidence = {p.node(binomial(n, hits * share + alarms * (1 - share))).is(k)};
  const auto logistic_of = [](double z) { return 1 / (1 + std::exp(-z)); };
  const Density posterior(
      [=](double z) {
        const double positive = std::lerp(alarms, hits, logistic_of(z));
        return std::exp(a * std::log(logistic_of(z)) + b * std::log(logistic_of(-z)) - log_beta_function(a, b) +
                        log_choose(n, k) + k * std::log(positive) + (n - k) * std::log1p(-positive));
      },
      -70, 30);
  p.log_evidence = std::log(posterior.total());
  p.values = {{share, posterior.truth(logistic_of, [](double x) { return x > 0 ? std::log(x / (1 - x)) : -70; })}};
}

/// Two branches after a shared task. The later of two exponential times is the sum of two, one at twice the rate.
inline void shared_task(Problem& p, Dice& dice) {
  const double scale = dice.unit();
  const double shape = dice.wide(0.3, 100);
  const Continuous start = p.node(gamma(shape, scale));
  const Continuous left = p.node(start + exponential(1 / scale));
  const Continuous end = p.node(max(left, p.node(start + exponential(1 / scale))));
  const auto below = [=](double x) {
    const double t = std::max(x / scale, 0.0);
    return integral([=](double s) { return 2 * std::exp(-2 * s) * gamma_below(shape + 1, t - s); }, 0,
                    std::min(t, 20.0));
  };
  const double deadline = scale * (shape + 1.5 + dice.even(0, 4) * std::sqrt(shape + 4));
  p.events = {{end > deadline, 1 - below(deadline)}};
  p.values = {{end, {scale * (shape + 1.5), scale * std::sqrt(shape + 1.25), below}}};
}

/// The ratio of the rates of events in two arms of a trial, which is a scaled ratio of gammas.
inline void rate_ratio(Problem& p, Dice& dice) {
  const double time = dice.unit();
  std::vector<Continuous> rates;
  std::vector<double> shapes;
  std::vector<double> scales;
  for (int arm = 0; arm < 2; ++arm) {
    const double shape = dice.wide(0.3, 3);
    const double exposure = time * dice.wide(1, 1000);
    const double events = std::floor(exposure / time * dice.wide(0.1, 2)) + 3 * arm;
    rates.push_back(p.node(gamma(shape, 1 / time)));
    p.evidence.push_back(p.node(poisson(rates.back() * exposure)).is(events));
    shapes.push_back(shape + events);
    scales.push_back(1 / (time + exposure));
  }
  const double a = shapes[0];
  const double b = shapes[1];
  const double scale = scales[0] / scales[1];
  const auto below = [=](double x) { return x > 0 ? beta_below(a, b, x / (x + scale)) : 0; };
  p.events = {{rates[0] < rates[1], below(1)}};
  p.values = {
      {rates[0] / rates[1], {scale * a / (b - 1), scale / (b - 1) * std::sqrt(a * (a + b - 1) / (b - 2)), below}}};
}

inline std::vector<Family> study_families() {
  return {{"match-results", match_results},
          {"wave-phase", wave_phase},
          {"prevalence", prevalence},
          {"shared-task", shared_task},
          {"rate-ratio", rate_ratio}};
}

}  // namespace mogbn::testing::calibration
