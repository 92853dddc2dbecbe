#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <string>
#include <vector>

#include "support/calibration/truths.hpp"

// What alarms, grades, samples and bounds say about a part or a process.
namespace mogbn::testing::calibration {

/// Whether a corroding wall will grow too thin, given an alarm that depends on the rate.
inline void thinning_wall(Problem& p, Dice& dice) {
  const double sd = dice.unit();
  const double loss = sd * dice.wide(0.1, 10);
  const double sigma = dice.wide(0.1, 1);
  const double margin = loss * std::exp(sigma * dice.even(0, 3)) + sd * dice.even(0, 3);
  const double sign = dice.coin() ? 1 : -1;
  const double trigger = loss * dice.wide(0.5, 2);
  const double blur = trigger * dice.wide(0.1, 1);
  const Continuous rate = p.node(lognormal(std::log(loss / 10), sigma));
  const Continuous wall = p.node(normal(20 * sd + margin, sd));
  const Expression chance = normcdf((10 * rate - trigger) / blur);
  p.evidence = {p.net.discrete("Alarm", {"off", "on"}, probabilities(1 - chance, chance)).is(sign > 0 ? "on" : "off")};
  const auto lost = [=](double z) { return loss * std::exp(sigma * z); };
  const Density posterior([=](double z) { return phi(z) * big_phi(sign * (lost(z) - trigger) / blur); }, -10, 12);
  p.log_evidence = std::log(posterior.total());
  p.events = {
      {wall - 10 * rate < 20 * sd, posterior.mean_of([=](double z) { return big_phi((lost(z) - margin) / sd); })}};
}

/// A skewed quality, which several judges each put into one of three grades.
inline void graded(Problem& p, Dice& dice) {
  const double scale = dice.unit();
  const double shape = dice.wide(0.7, 5);
  const Continuous quality = p.node(weibull(shape, scale));
  std::vector<Function> likelihoods;
  for (int judge = dice.whole(1, 6); judge > 0; --judge) {
    const double slope = dice.wide(0.5, 30) / scale;
    const double low = scale * dice.even(0.3, 0.9);
    const double high = scale * dice.even(1, 1.6);
    const auto grade = static_cast<std::size_t>(dice.whole(0, 2));
    const std::vector<std::string> grades{"poor", "fair", "good"};
    const auto row = logits(slope * (low - quality), 0, slope * (quality - high));
    p.evidence.push_back(p.net.discrete("Judge" + std::to_string(judge), grades, row).is(grades[grade]));
    likelihoods.emplace_back([=](double x) {
      const std::vector<double> scores{slope * (low - x), 0, slope * (x - high)};
      double sum = 0;
      for (const double score : scores) sum += std::exp(score - scores[grade]);
      return 1 / sum;
    });
  }
  const auto value = [=](double t) { return scale * std::exp(t / shape); };
  const Density posterior(
      [=](double t) {
        double density = std::exp(t - std::exp(t));
        for (const Function& likelihood : likelihoods) density *= likelihood(value(t));
        return density;
      },
      -35, 6);
  p.log_evidence = std::log(posterior.total());
  p.values = {{quality, posterior.truth(value, [=](double x) { return shape * std::log(x / scale); })}};
}

/// A process whose mean and precision are both unknown, with their conjugate prior. The mean is then a Student's t.
inline void process_sample(Problem& p, Dice& dice) {
  const double unit = dice.unit();
  const double centre = unit * dice.even(-50, 50);
  double shape = dice.wide(1.5, 10);
  double rate = shape * unit * unit;
  double weight = dice.wide(0.01, 3);
  double mean = centre;
  const Continuous precision = p.node(gamma(shape, 1 / rate));
  const Continuous level = p.node(normal(centre, 1 / sqrt(weight * precision)));
  const double actual = centre + unit * dice.even(-1, 1) / std::sqrt(weight);
  for (int i = dice.whole(2, 15); i > 0; --i) {
    const double seen = actual + unit * dice.even(-2, 2);
    p.evidence.push_back(p.node(normal(level, 1 / sqrt(precision))).is(seen));
    shape += 0.5;
    rate += weight / (weight + 1) * (seen - mean) * (seen - mean) / 2;
    mean += (seen - mean) / (weight += 1);
  }
  const double spread = std::sqrt(rate / (shape * weight));
  const auto below = [=](double x) {
    const double tail = beta_below(shape, 0.5, 2 * shape / (2 * shape + std::pow((x - mean) / spread, 2))) / 2;
    return x < mean ? tail : 1 - tail;
  };
  p.values = {{precision, gamma_truth(shape, 1 / rate)},
              {level, {mean, spread * std::sqrt(shape / (shape - 1)), below}}};
}

/// How long a machine has run, given that it has had at least some number of faults.
inline void enough_faults(Problem& p, Dice& dice) {
  const double typical = dice.unit();
  const double sigma = dice.wide(0.1, 1.5);
  const double expected = dice.wide(0.01, 1000);
  const double least = std::ceil(expected * std::exp(sigma * dice.even(-1, 3))) + dice.whole(0, 2);
  const Continuous time = p.node(lognormal(std::log(typical), sigma));
  p.evidence = {p.node(poisson(time * (expected / typical))) >= least};
  const Density posterior([=](double z) { return phi(z) * gamma_below(least, expected * std::exp(sigma * z)); }, -9,
                          15);
  p.log_evidence = std::log(posterior.total());
  p.values = {{time, posterior.truth_on_log_scale(typical, sigma)}};
}

/// A shaft and a bore, each even within the same limits, are known to fit each other closely.
inline void close_fit(Problem& p, Dice& dice) {
  const double width = dice.unit();
  const double low = width * dice.even(0, 100);
  const double play = dice.wide(1e-3, 0.5);
  const Continuous shaft = p.node(uniform(low, low + width));
  p.evidence = {abs(shaft - p.node(uniform(low, low + width))) < play * width};
  const double total = play * (2 - play);
  const auto lower_half = [=](double t) {
    return (2 * play * t - (play * play - std::pow(std::max(play - t, 0.0), 2)) / 2) / total;
  };
  const auto below = [=](double x) {
    const double t = std::clamp((x - low) / width, 0.0, 1.0);
    return t < 0.5 ? lower_half(t) : 1 - lower_half(1 - t);
  };
  const double missing = integral([=](double t) { return (play - t) * (t - 0.5) * (t - 0.5); }, 0, play, 1);
  p.log_evidence = std::log(total);
  p.values = {{shaft, {low + width / 2, width * std::sqrt((play / 6 - 2 * missing) / total), below}}};
}

inline std::vector<Family> inspection_families() {
  return {{"thinning-wall", thinning_wall},
          {"graded", graded},
          {"process-sample", process_sample},
          {"enough-faults", enough_faults},
          {"close-fit", close_fit}};
}

}  // namespace mogbn::testing::calibration
