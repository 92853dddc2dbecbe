#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

#include "support/calibration/wide/grid.hpp"
#include "support/calibration/wide/least_squares.hpp"
#include "support/calibration/wide/simulation.hpp"

// Two parameters of a curve, under many readings. Each grid's variables are chosen to be nearly independent.
namespace mogbn::testing::calibration::wide {

/// A logistic regression with a positive slope, and the dose at which half respond: a ratio of the coefficients.
inline void median_dose(Problem& p, Dice& dice) {
  constexpr double intercept_sd = 10;
  const double actual_slope = dice.wide(0.5, 2);
  const double actual_median = dice.even(-2, 5);
  const Continuous intercept = p.node(normal(0, intercept_sd));
  const Continuous slope = p.node(lognormal(0, 1));
  const bool grouped = dice.coin();
  const double trials = grouped ? dice.whole(5, 30) : 1;
  Numbers doses(grouped ? draw_size(dice, 4, 10) : draw_size(dice, 30, 100));
  Numbers responses;
  double log_orders = 0;
  for (double& dose : doses) {
    const double logit = dice.even(-3, 3);
    dose = actual_median + logit / actual_slope;
    responses.push_back(draw_binomial(dice, trials, share_of(logit)));
    log_orders += log_choose(trials, responses.back());
    const Expression chance = logistic(intercept + slope * dose);
    p.evidence.push_back(p.node(grouped ? binomial(trials, chance) : bernoulli(chance)).is(responses.back()));
  }
  const Grid posterior(
      p.resolution,
      [&](double median, double log_slope) {
        const double b = std::exp(log_slope);
        double sum =
            log_orders + log_gaussian(-b * median, 0, intercept_sd) + log_slope + log_gaussian(log_slope, 0, 1);
        for (std::size_t i = 0; i < doses.size(); ++i) {
          const double logit = b * (doses[i] - median);
          sum += responses[i] * logit + trials * log_share_of(-logit);
        }
        return sum;
      },
      normal_span(actual_median, 1e3), normal_span(0, 1));
  p.log_evidence = posterior.log_total();
  p.values = {{slope, posterior.exp_truth(1)}, {p.node(-intercept / slope), posterior.truth(0)}};
}

/// A Poisson regression on an uncentred covariate, with the ratio of rates and the rate at a typical value.
inline void count_trend(Problem& p, Dice& dice) {
  const double prior_sd = dice.wide(3, 100);
  const double middle = dice.wide(1, 30);
  const double actual_level = dice.even(0.5, 3);
  const double actual_slope = dice.even(-0.3, 0.3);
  const Continuous intercept = p.node(normal(0, prior_sd));
  const Continuous slope = p.node(normal(0, prior_sd));
  Numbers offsets(draw_size(dice, 8, 100));
  Numbers counts;
  double total = 0;
  double log_orders = 0;
  for (double& offset : offsets) {
    offset = dice.even(-2, 2);
    counts.push_back(draw_poisson(dice, std::exp(actual_level + actual_slope * offset)));
    total += counts.back();
    log_orders -= std::lgamma(counts.back() + 1);
    p.evidence.push_back(p.node(poisson(exp(intercept + slope * (middle + offset)))).is(counts.back()));
  }
  const double moment = dot(counts, offsets);
  const Grid posterior(
      p.resolution,
      [&](double level, double b) {
        double sum = log_gaussian(level - b * middle, 0, prior_sd) + log_gaussian(b, 0, prior_sd);
        for (const double offset : offsets) sum -= std::exp(level + b * offset);
        return sum + log_orders + total * level + moment * b;
      },
      normal_span(actual_level, 2), normal_span(0, 2));
  p.log_evidence = posterior.log_total();
  p.values = {{slope, posterior.truth(1)},
              {exp(slope), posterior.exp_truth(1)},
              {p.node(exp(intercept + slope * middle)), posterior.exp_truth(0)}};
}

/// Precise readings of a saturation curve over a short range. They leave its two constants on a thin, curved ridge.
inline void thin_ridge(Problem& p, Dice& dice) {
  const double unit = dice.unit();
  const double actual_half = dice.wide(1, 5);
  const double noise = dice.wide(0.002, 0.03);
  const Bell log_top{std::log(unit * (1 + actual_half)) + dice.even(-1, 1), 1};
  const Bell log_half{std::log(actual_half) + dice.even(-0.5, 0.5), 0.7};
  const Continuous top = p.node(lognormal(log_top.mean, log_top.sd));
  const Continuous half = p.node(lognormal(log_half.mean, log_half.sd));
  Numbers doses(draw_size(dice, 3, 20));
  Numbers readings;
  double middle = 0;
  for (double& dose : doses) {
    dose = dice.even(0.95, 1.05);
    middle += dose / static_cast<double>(doses.size());
    readings.push_back(unit * draw_normal(dice, (1 + actual_half) * dose / (actual_half + dose), noise));
    p.evidence.push_back(p.node(normal(top * dose / (half + dose), unit * noise)).is(readings.back()));
  }
  // The variables are the logs of the half-way dose, and of the curve at the middle dose.
  const Grid posterior(
      p.resolution,
      [&](double u, double v) {
        const double k = std::exp(u);
        const double limit = std::exp(v) * (k + middle) / middle;
        double sum =
            log_gaussian(u, log_half.mean, log_half.sd) + log_gaussian(std::log(limit), log_top.mean, log_top.sd);
        for (std::size_t i = 0; i < doses.size(); ++i)
          sum += log_gaussian(readings[i], limit * doses[i] / (k + doses[i]), unit * noise);
        return sum;
      },
      normal_span(log_half.mean, log_half.sd), normal_span(std::log(unit), 2 * noise));
  p.log_evidence = posterior.log_total();
  p.values = {{half, posterior.exp_truth(0)}, {top * middle / (half + middle), posterior.exp_truth(1)}};
}

/// Weibull lifetimes of unknown shape and scale, from a test that ends while up to 60% of the units still run.
inline void censored_lifetimes(Problem& p, Dice& dice) {
  constexpr double log_scale_sd = 1.5;
  const double unit = dice.unit();
  const double actual_shape = dice.wide(0.7, 4);
  const double end = unit * std::pow(dice.even(0.5, 2.5), 1 / actual_shape);
  const double log_guess = std::log(unit) + dice.even(-1, 1);
  const Continuous shape = p.node(gamma(2, 1));
  const Continuous scale = p.node(lognormal(log_guess, log_scale_sd));
  Numbers log_failures;
  double survivors = 0;
  for (std::size_t left = draw_size(dice, 15, 80); left > 0; --left) {
    const double life = unit * std::pow(draw_exponential(dice), 1 / actual_shape);
    const Continuous node = p.node(weibull(shape, scale));
    if (life < end) {
      p.evidence.push_back(node.is(life));
      log_failures.push_back(std::log(life));
    } else {
      p.evidence.push_back(node > end);
      ++survivors;
    }
  }
  const auto hazard = [](double t, double u, double v) { return std::exp(std::exp(u) * (std::log(t) - v)); };
  const Grid posterior(
      p.resolution,
      [&](double u, double v) {
        const double k = std::exp(u);
        double sum = log_gamma_of_log(u, 2, 1) + log_gaussian(v, log_guess, log_scale_sd);
        for (const double z : log_failures) sum += u - z + k * (z - v) - std::exp(k * (z - v));
        return survivors > 0 ? sum - survivors * hazard(end, u, v) : sum;
      },
      {-8, 4}, normal_span(log_guess, log_scale_sd));
  const double warranty = end * dice.wide(0.05, 1);
  p.log_evidence = posterior.log_total();
  p.events = {{p.node(weibull(shape, scale)) < warranty,
               posterior.mean_of([&](double u, double v) { return -std::expm1(-hazard(warranty, u, v)); })}};
  p.values = {{shape, posterior.exp_truth(0)}, {scale, posterior.exp_truth(1)}};
}

inline std::vector<Family> curve_families() {
  return {{"median-dose", median_dose},
          {"count-trend", count_trend},
          {"thin-ridge", thin_ridge},
          {"censored-lifetimes", censored_lifetimes}};
}

}  // namespace mogbn::testing::calibration::wide
