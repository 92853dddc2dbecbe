#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <vector>

#include "support/calibration/wide/grid.hpp"
#include "support/calibration/wide/least_squares.hpp"
#include "support/calibration/wide/simulation.hpp"

// Series in time, with unknown parameters that bear on every step.
namespace mogbn::testing::calibration::wide {

/// The forward algorithm for two states, "off" with mean 0 and "on" with mean `shift`, read with sd 1. It returns the
/// log density of the readings, but for that of noise alone, and jointly with being on at step `on_at`.
inline double log_chain_ratio(const Numbers& readings, double stay, double shift,
                              std::optional<std::size_t> on_at = std::nullopt) {
  double on = 0.5;
  double sum = 0;
  for (std::size_t t = 0; t < readings.size(); ++t) {
    const double with = on * std::exp(shift * (readings[t] - shift / 2));
    const double total = with + (t == on_at ? 0 : 1 - on);
    sum += std::log(total);
    on = 1 - stay + (2 * stay - 1) * with / total;
  }
  return sum;
}

/// A hidden Markov chain whose chance of staying is unknown, and in half of the problems its signal too.
inline void hidden_chain(Problem& p, Dice& dice) {
  constexpr Bell log_shift{0.7, 0.3};
  const double actual_stay = dice.even(0.7, 0.95);
  const double actual_shift = dice.even(1.5, 3);
  const double a = dice.wide(1, 8);
  const bool known = dice.coin();
  const Continuous stay = p.node(beta(a, 1));
  const Expression shift = known ? Expression(actual_shift) : p.node(lognormal(log_shift.mean, log_shift.sd));
  Numbers readings(draw_size(dice, 15, 100));
  std::vector<Discrete> states{p.net.discrete("S0", {"off", "on"}, probabilities(0.5, 0.5))};
  while (states.size() < readings.size()) {
    states.push_back(p.net.discrete(detail::concat("S", states.size()), {"off", "on"}, {states.back()},
                                    {probabilities(stay, 1 - stay), probabilities(1 - stay, stay)}));
  }
  bool on = dice.coin();
  double log_noise = 0;
  for (std::size_t t = 0; t < readings.size(); ++t) {
    readings[t] = draw_normal(dice, on ? actual_shift : 0, 1);
    log_noise += log_gaussian(readings[t], 0, 1);
    p.evidence.push_back(
        p.net.continuous(detail::concat("Y", t), {states[t]}, {normal(0, 1), normal(shift, 1)}).is(readings[t]));
    on = on == draw_event(dice, actual_stay);
  }
  const Grid posterior(
      p.resolution,
      [&](double u, double v) {
        return log_beta_of_logit(u, a, 1) + (known ? 0 : log_gaussian(v, log_shift.mean, log_shift.sd)) +
               log_chain_ratio(readings, share_of(u), std::exp(v));
      },
      normal_span(0, 3),
      known ? Span{std::log(actual_shift), std::log(actual_shift)} : normal_span(log_shift.mean, 0.8 * log_shift.sd));
  const std::size_t asked = draw_size(dice, 1, static_cast<double>(readings.size() - 1));
  p.log_evidence = log_noise + posterior.log_total();
  p.states = {{states[asked], "on", posterior.mean_of([&](double u, double v) {
                 return std::exp(log_chain_ratio(readings, share_of(u), std::exp(v), asked) -
                                 log_chain_ratio(readings, share_of(u), std::exp(v)));
               })}};
  p.values = {{stay, posterior.share_truth(0)}};
  if (!known) p.values.emplace_back(shift, posterior.exp_truth(1));
}

/// Kalman's filter for a random walk. It leaves `level` at the last reading, and returns the readings' log density.
inline double filter_level(Bell& level, const Numbers& readings, double drift, double noise) {
  double sum = 0;
  for (const double y : readings) {
    level = level.with_noise(drift);
    sum += level.read(y, noise);
  }
  return sum;
}

/// A random walk that is read with noise, with both sds unknown, and a forecast of the next reading.
inline void local_level(Problem& p, Dice& dice) {
  const double unit = dice.unit();
  const double actual_drift = unit * dice.wide(0.1, 1.5);
  const Bell start{100 * unit, unit * dice.wide(3, 100)};
  const UnknownSd drift = random_sd(p, dice, unit);
  const UnknownSd noise = random_sd(p, dice, 2 * unit);
  Continuous level = p.node(normal(start.mean, start.sd));
  double actual = draw_normal(dice, start.mean, start.sd);
  Numbers readings(draw_size(dice, 15, 100));
  for (double& y : readings) {
    actual = draw_normal(dice, actual, actual_drift);
    y = draw_normal(dice, actual, unit);
    level = p.node(normal(level, drift.node));
    p.evidence.push_back(p.node(normal(level, noise.node)).is(y));
  }
  const Grid posterior(
      p.resolution,
      [&](double u, double v) {
        Bell state = start;
        return drift.log_prior(u) + noise.log_prior(v) + filter_level(state, readings, std::exp(u), std::exp(v));
      },
      log_span(unit), log_span(unit));
  Blend last;
  Blend next;
  for (const Grid::Point& point : posterior.points()) {
    Bell state = start;
    filter_level(state, readings, std::exp(point.u), std::exp(point.v));
    last.emplace_back(point.weight, state.truth());
    next.emplace_back(point.weight, state.with_noise(std::exp(point.u)).with_noise(std::exp(point.v)).truth());
  }
  p.log_evidence = posterior.log_total();
  p.values = {{drift.node, posterior.exp_truth(0)},
              {noise.node, posterior.exp_truth(1)},
              {level, blended(last)},
              {p.node(normal(p.node(normal(level, drift.node)), noise.node)), blended(next)}};
}

/// Yearly counts whose rate changes once, at an unknown time. Given the year of the change, both rates are gamma.
inline void change_point(Problem& p, Dice& dice) {
  const std::size_t years = draw_size(dice, 15, 110);
  const auto length = static_cast<double>(years);
  const double shape = dice.wide(1, 3);
  const double scale = dice.wide(1, 5);
  const double actual_time = length * dice.even(0.2, 0.8);
  const double actual_early = dice.wide(1, 8);
  const double actual_late = actual_early * dice.wide(0.2, 2);
  const Continuous time = p.node(uniform(0, length));
  const Continuous early = p.node(gamma(shape, scale));
  const Continuous late = p.node(gamma(shape, scale));
  Numbers totals{0};
  double log_factor = -std::log(length);
  for (std::size_t t = 0; t < years; ++t) {
    const auto year = static_cast<double>(t);
    const double count = draw_poisson(dice, year < actual_time ? actual_early : actual_late);
    p.evidence.push_back(p.node(poisson(if_else(time > year, early, late))).is(count));
    totals.push_back(totals.back() + count);
    log_factor -= std::lgamma(count + 1);
  }
  Numbers logs;
  for (std::size_t t = 1; t <= years; ++t) {
    const auto before = static_cast<double>(t);
    logs.push_back(log_gamma_mixed(totals[t], before, shape, scale) +
                   log_gamma_mixed(totals.back() - totals[t], length - before, shape, scale));
  }
  const double log_total = log_sum(logs);
  Blend times;
  Blend earlies;
  Blend lates;
  for (std::size_t t = 1; t <= years; ++t) {
    const auto before = static_cast<double>(t);
    const double weight = std::exp(logs[t - 1] - log_total);
    const auto within_year = [=](double x) { return std::clamp(x - before + 1, 0.0, 1.0); };
    times.emplace_back(weight, Truth{before - 0.5, 1 / std::sqrt(12), within_year});
    earlies.emplace_back(weight, gamma_truth(shape + totals[t], 1 / (1 / scale + before)));
    lates.emplace_back(weight, gamma_truth(shape + totals.back() - totals[t], 1 / (1 / scale + length - before)));
  }
  p.log_evidence = log_factor + log_total;
  p.values = {{time, blended(times)}, {early, blended(earlies)}, {late, blended(lates)}};
}

inline std::vector<Family> series_families() {
  return {{"hidden-chain", hidden_chain}, {"local-level", local_level}, {"change-point", change_point}};
}

}  // namespace mogbn::testing::calibration::wide
