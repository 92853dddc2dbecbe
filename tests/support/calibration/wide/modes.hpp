#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <vector>

#include "support/calibration/wide/grid.hpp"
#include "support/calibration/wide/least_squares.hpp"
#include "support/calibration/wide/simulation.hpp"

// Posteriors with two modes that lie far apart.
namespace mogbn::testing::calibration::wide {

/// Entry [k][s] counts the subsets of k numbers whose sum is s.
inline std::vector<Numbers> subset_counts(const std::vector<std::size_t>& numbers) {
  const std::size_t total = std::accumulate(numbers.begin(), numbers.end(), std::size_t{0});
  std::vector<Numbers> counts(numbers.size() + 1, Numbers(total + 1));
  counts[0][0] = 1;
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    for (std::size_t k = i + 1; k > 0; --k) {
      for (std::size_t s = numbers[i]; s <= total; ++s) counts[k][s] += counts[k - 1][s - numbers[i]];
    }
  }
  return counts;
}

/// Of the size of a Gaussian.
inline Truth folded_truth(Bell bell) {
  const double z = bell.mean / bell.sd;
  const double mean = bell.sd * (2 * phi(z) + z * (2 * big_phi(z) - 1));
  return {mean, std::sqrt(bell.mean * bell.mean + bell.sd * bell.sd - mean * mean),
          [=](double x) { return x > 0 ? big_phi(x / bell.sd - z) - big_phi(-x / bell.sd - z) : 0; }};
}

/// A mixture of two Gaussians with sd 1, whose labels can be swapped. The readings are rounded, so the labellings fall
/// into few classes, by the number and the sum of the readings that the first component takes. Each is conjugate.
inline void swapped_labels(Problem& p, Dice& dice) {
  constexpr double tick = 0.2;
  constexpr double negligible = 1e-14;  // Of a class's weight.
  const Bell prior{0, dice.wide(3, 10)};
  const double a = dice.wide(1, 5);
  const double actual_share = dice.even(0.3, 0.7);
  const double actual_first = dice.even(-4, 0);
  const double actual_second = actual_first + dice.even(2, 6);
  const Continuous share = p.node(beta(a, a));
  const Continuous first = p.node(normal(prior.mean, prior.sd));
  const Continuous second = p.node(normal(prior.mean, prior.sd));
  Numbers readings(draw_size(dice, 10, 50));
  double log_factor = -log_beta_function(a, a);
  for (std::size_t i = 0; i < readings.size(); ++i) {
    const double actual = draw_event(dice, actual_share) ? actual_first : actual_second;
    readings[i] = tick * std::round(draw_normal(dice, actual, 1) / tick);
    log_factor += log_gaussian(readings[i], 0, 1);
    const Discrete label = p.net.discrete(detail::concat("L", i), {"first", "second"}, probabilities(share, 1 - share));
    p.evidence.push_back(
        p.net.continuous(detail::concat("Y", i), {label}, {normal(first, 1), normal(second, 1)}).is(readings[i]));
  }

  const double lowest = std::ranges::min(readings);
  const double total = std::accumulate(readings.begin(), readings.end(), 0.0);
  const auto size = static_cast<double>(readings.size());
  std::vector<std::size_t> ticks(readings.size());
  std::ranges::transform(readings, ticks.begin(),
                         [&](double y) { return static_cast<std::size_t>(std::round((y - lowest) / tick)); });
  const auto mean_given = [&](double count, double sum) {
    const double precision = count + 1 / (prior.sd * prior.sd);
    return Bell{sum / precision, 1 / std::sqrt(precision)};
  };
  const auto log_gain = [&](Bell bell) { return log_gaussian(0, 0, prior.sd) - log_gaussian(0, bell.mean, bell.sd); };
  struct Labelling {
    std::size_t count;
    Bell one;
    Bell other;
  };
  std::vector<Labelling> classes;
  Numbers logs;
  const std::vector<Numbers> counts = subset_counts(ticks);
  for (std::size_t k = 0; k < counts.size(); ++k) {
    const auto count = static_cast<double>(k);
    const double log_shares = log_beta_function(a + count, a + size - count);
    for (std::size_t s = 0; s < counts[k].size(); ++s) {
      if (counts[k][s] == 0) continue;
      const double sum = count * lowest + tick * static_cast<double>(s);
      classes.push_back({k, mean_given(count, sum), mean_given(size - count, total - sum)});
      logs.push_back(std::log(counts[k][s]) + log_shares + log_gain(classes.back().one) +
                     log_gain(classes.back().other));
    }
  }
  const double log_total = log_sum(logs);
  Blend shares;
  for (std::size_t k = 0; k < counts.size(); ++k)
    shares.emplace_back(0, beta_truth(a + static_cast<double>(k), a + size - static_cast<double>(k)));
  Blend firsts;
  Blend gaps;
  for (std::size_t i = 0; i < classes.size(); ++i) {
    const double weight = std::exp(logs[i] - log_total);
    if (weight < negligible) continue;
    const auto& [count, one, other] = classes[i];
    shares[count].first += weight;
    firsts.emplace_back(weight, one.truth());
    gaps.emplace_back(weight, folded_truth(Bell{one.mean - other.mean, one.sd}.with_noise(other.sd)));
  }
  p.log_evidence = log_factor + log_total;
  p.events = {{first < second, 0.5}};
  p.values = {{first, blended(firsts)}, {share, blended(shares)}, {abs(first - second), blended(gaps)}};
}

/// Readings of gain (gain + slopes times covariates), which stay the same if all signs flip. Only the priors tell the
/// two modes apart. Given the gain, the slopes are Gaussian.
inline void mirror_mode(Problem& p, Dice& dice) {
  const Bell prior{dice.even(-0.7, 0.7), 1};
  const double noise = dice.wide(0.02, 0.5);
  const double actual_gain = dice.even(0.7, 2);
  const Continuous gain = p.node(normal(prior.mean, prior.sd));
  std::vector<Bell> priors(draw_size(dice, 1, 4));
  std::vector<Continuous> slopes;
  Numbers actual;
  for (Bell& bell : priors) {
    bell = {dice.even(-0.3, 0.3), 1};
    slopes.push_back(p.node(normal(bell.mean, bell.sd)));
    actual.push_back(draw_normal(dice, bell.mean, bell.sd));
  }
  std::vector<Numbers> rows(slopes.size() + draw_size(dice, 5, 30), Numbers(slopes.size()));
  Numbers readings;
  for (Numbers& row : rows) {
    for (double& x : row) x = dice.even(-1, 1);
    readings.push_back(draw_normal(dice, actual_gain * (actual_gain + dot(row, actual)), noise));
    p.evidence.push_back(p.node(normal(gain * (gain + combination(slopes, row)), noise)).is(readings.back()));
  }
  const auto fit = [&](double g) {
    LeastSquares result(priors);
    for (std::size_t i = 0; i < rows.size(); ++i) result.read(rows[i], readings[i] / g - g, noise / std::abs(g));
    return result;
  };
  // The variable is the log of the gain's size. Each reading was divided by that size.
  const auto side = [&](double sign) {
    const auto log_density = [&](double z) {
      const double g = sign * std::exp(z);
      return z + log_gaussian(g, prior.mean, prior.sd) + fit(g).log_evidence() - static_cast<double>(rows.size()) * z;
    };
    return Grid(p.resolution, log_density, {log_span(1).low, 3});
  };
  const Grid plus = side(1);
  const Grid minus = side(-1);
  const auto slope_on = [&](const Grid& grid, double sign) {
    return grid.blend([&](double z, double /*v*/) { return fit(sign * std::exp(z)).unknown(0).truth(); });
  };
  p.log_evidence = log_sum({plus.log_total(), minus.log_total()});
  const double positive = std::exp(plus.log_total() - *p.log_evidence);
  p.events = {{gain > 0, positive}};
  p.values = {{gain, blended({{positive, plus.exp_truth(0)}, {1 - positive, negated(minus.exp_truth(0))}})},
              {slopes[0], blended({{positive, slope_on(plus, 1)}, {1 - positive, slope_on(minus, -1)}})}};
}

inline std::vector<Family> mode_families() {
  return {{"swapped-labels", swapped_labels}, {"mirror-mode", mirror_mode}};
}

}  // namespace mogbn::testing::calibration::wide
