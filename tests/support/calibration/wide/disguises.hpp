#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

#include "support/calibration/wide/grid.hpp"
#include "support/calibration/wide/least_squares.hpp"
#include "support/calibration/wide/simulation.hpp"

// From 6 to 20 coupled variables, with a closed form that the network does not show.
namespace mogbn::testing::calibration::wide {

/// Lognormal factors, and readings of products and ratios of three of them. All the logs are jointly Gaussian.
inline void lognormal_factors(Problem& p, Dice& dice) {
  std::vector<Bell> priors(draw_size(dice, 6, 20));
  std::vector<Continuous> factors;
  Numbers actual;
  for (Bell& prior : priors) {
    prior = {dice.even(-3, 3), dice.wide(0.2, 0.8)};
    factors.push_back(p.node(lognormal(prior.mean, prior.sd)));
    actual.push_back(draw_normal(dice, prior.mean, prior.sd));
  }
  const std::size_t size = factors.size();
  LeastSquares fit(priors);
  for (std::size_t i = 0; i < size; ++i) {
    const std::size_t j = (i + 1) % size;
    const std::size_t k = (i + draw_size(dice, 2, static_cast<double>(size - 1))) % size;
    Numbers row = only(i, size);
    row[j] = 1;
    row[k] = -1;
    const double noise = dice.wide(0.1, 0.5);
    const double log_reading = draw_normal(dice, dot(row, actual), noise);
    p.evidence.push_back(p.node(lognormal(log(factors[i] * factors[j] / factors[k]), noise)).is(std::exp(log_reading)));
    fit.read(row, log_reading, noise);
    p.log_evidence = p.log_evidence.value_or(0) - log_reading;
  }
  const auto truth = [](Bell bell) { return lognormal_truth(bell.mean, bell.sd); };
  Numbers pair = only(0, size);
  pair.back() = 1;
  *p.log_evidence += fit.log_evidence();
  p.values = {{factors[0], truth(fit.unknown(0))},
              {factors[size / 2], truth(fit.unknown(size / 2))},
              {factors[0] * factors.back(), truth(fit.along(pair))}};
  p.smallest_tail = draw_tail(dice);
}

/// Gamma rates with one scale, a count of all events, and a survey of each rate's share of those up to it. The total
/// and these shares are independent: a gamma and betas.
inline void gamma_shares(Problem& p, Dice& dice) {
  const double scale = dice.unit();
  const double first_shape = dice.wide(1, 6);
  Continuous rate = p.node(gamma(first_shape, scale));
  Expression total = rate;
  double shapes = first_shape;
  double a = 0;
  double b = 0;
  double log_surveys = 0;
  for (std::size_t left = draw_size(dice, 6, 20) - 1; left > 0; --left) {
    const double shape = dice.wide(1, 6);
    rate = p.node(gamma(shape, scale));
    total = total + rate;
    const double trials = dice.whole(5, 40);
    const double hits = draw_binomial(dice, trials, shape / (shape + shapes));
    p.evidence.push_back(p.node(binomial(trials, rate / total)).is(hits));
    a = shape + hits;
    b = shapes + trials - hits;
    log_surveys += log_choose(trials, hits) + log_beta_function(a, b) - log_beta_function(shape, shapes);
    shapes += shape;
  }
  const double exposure = dice.wide(0.3, 5) / scale;
  const double events = draw_poisson(dice, exposure * scale * shapes);
  p.evidence.push_back(p.node(poisson(total * exposure)).is(events));
  const double new_scale = 1 / (1 / scale + exposure);
  const Grid log_total(
      p.resolution, [&](double z) { return log_gamma_of_log(z, shapes + events, new_scale); },
      log_span(new_scale * (shapes + events)));
  p.log_evidence =
      log_surveys + log_poisson(events, exposure) + exposure + log_gamma_mixed(events, exposure, shapes, scale);
  p.values = {{total, gamma_truth(shapes + events, new_scale)},
              {rate / total, beta_truth(a, b)},
              {rate, log_total.blend([&](double z, double /*v*/) { return beta_truth(a, b, std::exp(z)); })}};
}

/// A dense Gaussian network under one probit reading of all its nodes. Each node is then skew-normal.
inline void probit_network(Problem& p, Dice& dice) {
  const std::size_t size = draw_size(dice, 6, 20);
  std::vector<Continuous> nodes;
  // Each node is its mean, and its loadings times independent standard Gaussians.
  Numbers means;
  std::vector<Numbers> loadings;
  const auto draw_weights = [&] {
    Numbers weights(nodes.size());
    for (double& weight : weights) weight = draw_normal(dice, 0, 1 / std::sqrt(static_cast<double>(nodes.size())));
    return weights;
  };
  const auto loadings_of = [&](const Numbers& weights) {
    Numbers sum(size);
    for (std::size_t i = 0; i < weights.size(); ++i) {
      for (std::size_t j = 0; j < size; ++j) sum[j] += weights[i] * loadings[i][j];
    }
    return sum;
  };
  for (std::size_t i = 0; i < size; ++i) {
    const Numbers weights = draw_weights();
    const double offset = dice.even(-2, 2);
    const double sd = dice.wide(0.3, 2);
    nodes.push_back(p.node(normal(i == 0 ? Expression(offset) : offset + combination(nodes, weights), sd)));
    means.push_back(offset + dot(weights, means));
    loadings.push_back(loadings_of(weights));
    loadings.back()[i] = sd;
  }
  const Numbers weights = draw_weights();
  const Numbers score = loadings_of(weights);
  const double blur = std::sqrt(dot(score, score)) * dice.wide(0.1, 1);
  const double variance = dot(score, score) + blur * blur;
  const double margin = std::sqrt(variance) * dice.even(-3, 1);
  const Expression chance = normcdf((combination(nodes, weights) + (margin - dot(weights, means))) / blur);
  p.evidence = {p.net.discrete("Passed", {"no", "yes"}, probabilities(1 - chance, chance)).is("yes")};
  p.log_evidence = std::log(big_phi(margin / std::sqrt(variance)));
  for (const std::size_t i : {std::size_t{0}, size / 2, size - 1}) {
    const double sd = std::sqrt(dot(loadings[i], loadings[i]));
    const double pull = dot(loadings[i], score) / sd;
    const auto log_density = [&](double x) {
      const double z = (x - means[i]) / sd;
      return std::log(phi(z) * big_phi((margin + pull * z) / std::sqrt(variance - pull * pull)));
    };
    p.values.emplace_back(nodes[i], Grid(p.resolution, log_density, normal_span(means[i], sd)).truth(0));
  }
}

inline std::vector<Family> disguise_families() {
  return {{"lognormal-factors", lognormal_factors}, {"gamma-shares", gamma_shares}, {"probit-network", probit_network}};
}

}  // namespace mogbn::testing::calibration::wide
