#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

#include "support/calibration/wide/grid.hpp"
#include "support/calibration/wide/least_squares.hpp"
#include "support/calibration/wide/simulation.hpp"

// Linear regressions with an unknown sd.
namespace mogbn::testing::calibration::wide {

/// Simulated rows: an intercept, and covariates that are correlated and up to 20 of their sds from 0.
struct Regression {
  std::size_t size;
  double noise;
  std::vector<Numbers> rows;
  Numbers values;
  Numbers new_row;

  /// The last covariate's effect is `last_effect` times the usual one.
  Regression(Dice& dice, double most_coefficients, double last_effect = 1)
      : size(draw_size(dice, 2, most_coefficients)), noise(dice.wide(0.1, 10)) {
    std::vector<Bell> covariates;
    Numbers actual{draw_normal(dice, 0, 5 * noise)};
    while (actual.size() < size) {
      const double sd = dice.wide(0.3, 10);
      covariates.push_back({sd * dice.wide(0.5, 20), sd});
      actual.push_back(draw_normal(dice, 0, noise / sd));
    }
    actual.back() *= last_effect;
    const auto draw_row = [&] {
      const double shared = draw_normal(dice, 0, 0.7);
      Numbers row{1};
      for (const Bell& covariate : covariates)
        row.push_back(covariate.mean + covariate.sd * draw_normal(dice, shared, 0.7));
      return row;
    };
    for (std::size_t left = size + draw_size(dice, 10, 100); left > 0; --left) {
      rows.push_back(draw_row());
      values.push_back(draw_normal(dice, dot(rows.back(), actual), noise));
    }
    new_row = draw_row();
  }

  [[nodiscard]] std::vector<Continuous> coefficients(Problem& p, const Expression& prior_sd) const {
    std::vector<Continuous> nodes;
    while (nodes.size() < size) nodes.push_back(p.node(normal(0, prior_sd)));
    return nodes;
  }

  /// Adds the readings, and returns the node that predicts the new row.
  Continuous observe(Problem& p, const std::vector<Continuous>& nodes, const Expression& sd) const {
    for (std::size_t i = 0; i < rows.size(); ++i)
      p.evidence.push_back(p.node(normal(combination(nodes, rows[i]), sd)).is(values[i]));
    return p.node(normal(combination(nodes, new_row), sd));
  }

  [[nodiscard]] LeastSquares fit(const std::vector<Bell>& priors, double sd) const {
    LeastSquares result(priors);
    for (std::size_t i = 0; i < rows.size(); ++i) result.read(rows[i], values[i], sd);
    return result;
  }
};

/// The posterior of a regression with independent Gaussian priors, by quadrature over the log of the sd.
struct RegressionPosterior {
  const Regression* data;
  std::vector<Bell> priors;
  Grid grid;

  RegressionPosterior(const Problem& p, const Regression& regression, const std::vector<Bell>& bells,
                      const UnknownSd& sd)
      : data(&regression),
        priors(bells),
        grid(
            p.resolution, [&](double z) { return sd.log_prior(z) + regression.fit(bells, std::exp(z)).log_evidence(); },
            log_span(regression.noise)) {}

  [[nodiscard]] Truth coefficient(std::size_t k) const {
    return grid.blend([&](double z, double /*v*/) { return data->fit(priors, std::exp(z)).unknown(k).truth(); });
  }
  [[nodiscard]] Truth prediction() const {
    return grid.blend([&](double z, double /*v*/) {
      return data->fit(priors, std::exp(z)).along(data->new_row).with_noise(std::exp(z)).truth();
    });
  }
};

/// The normal-gamma prior, under which all linear functions of the coefficients are Student's t.
inline void conjugate_regression(Problem& p, Dice& dice) {
  const Regression data(dice, 12);
  const double shape = dice.wide(0.5, 4);
  const double rate = shape * data.noise * data.noise * dice.wide(0.3, 3);
  const double spread = dice.wide(3, 100);
  const Continuous precision = p.node(gamma(shape, 1 / rate));
  const std::vector<Continuous> coefficients = data.coefficients(p, spread / sqrt(precision));
  const Continuous prediction = data.observe(p, coefficients, 1 / sqrt(precision));

  const LeastSquares fit = data.fit(std::vector(data.size, Bell{0, spread}), 1);
  const double half = static_cast<double>(data.rows.size()) / 2;
  const double new_rate = rate + fit.squares() / 2;
  const auto student = [&](Bell bell) {
    return student_truth(2 * (shape + half), bell.mean, bell.sd * std::sqrt(new_rate / (shape + half)));
  };
  p.log_evidence = fit.log_evidence() + fit.squares() / 2 + log_gamma_mixed(half, fit.squares() / 2, shape, 1 / rate);
  p.events = {{coefficients.back() > 0, 1 - student(fit.unknown(data.size - 1)).below(0)}};
  p.values = {{coefficients[0], student(fit.unknown(0))},
              {coefficients[1], student(fit.unknown(1))},
              {precision, gamma_truth(shape + half, 1 / new_rate)},
              {prediction, student(fit.along(data.new_row).with_noise(1))}};
  p.smallest_tail = draw_tail(dice);
}

/// The priors of textbooks, which are thousands of times as wide as the posterior.
inline void vague_regression(Problem& p, Dice& dice) {
  constexpr double vague = 1000;
  const Regression data(dice, 8);
  const UnknownSd sd = dice.coin() ? sd_from_precision(p, 1 / vague, vague) : half_cauchy_sd(p, 5);
  const std::vector<Continuous> coefficients = data.coefficients(p, vague);
  const Continuous prediction = data.observe(p, coefficients, sd.node);
  const RegressionPosterior posterior(p, data, std::vector(data.size, Bell{0, vague}), sd);
  p.log_evidence = posterior.grid.log_total();
  p.values = {{coefficients[0], posterior.coefficient(0)},
              {coefficients[1], posterior.coefficient(1)},
              {sd.node, posterior.grid.exp_truth(0)},
              {prediction, posterior.prediction()}};
}

/// A discrete node says whether the last covariate is in the regression. Its effect is slight, to leave that open.
inline void covariate_switch(Problem& p, Dice& dice) {
  constexpr double no_effect = 1e-30;  // A prior sd that holds a coefficient at 0.
  const Regression data(dice, 5, 0.5);
  const double chance = dice.even(0.2, 0.8);
  const double spread = data.noise * dice.wide(2, 10);
  const UnknownSd sd = random_sd(p, dice, 2 * data.noise);
  const Discrete included = p.net.discrete("Included", {"no", "yes"}, probabilities(1 - chance, chance));
  std::vector<Continuous> coefficients = data.coefficients(p, spread);
  coefficients.back() = p.net.continuous("Effect", {included}, {0, coefficients.back()});
  const Continuous prediction = data.observe(p, coefficients, sd.node);

  std::vector priors(data.size, Bell{0, spread});
  const RegressionPosterior with(p, data, priors, sd);
  priors.back().sd = no_effect;
  const RegressionPosterior without(p, data, priors, sd);
  const double log_with = std::log(chance) + with.grid.log_total();
  p.log_evidence = log_sum({log_with, std::log1p(-chance) + without.grid.log_total()});
  const double yes = std::exp(log_with - *p.log_evidence);
  const auto either = [&](const Truth& in, const Truth& out) { return blended({{yes, in}, {1 - yes, out}}); };
  p.states = {{included, "yes", yes}};
  p.values = {{coefficients[0], either(with.coefficient(0), without.coefficient(0))},
              {sd.node, either(with.grid.exp_truth(0), without.grid.exp_truth(0))},
              {prediction, either(with.prediction(), without.prediction())}};
}

inline std::vector<Family> regression_families() {
  return {{"conjugate-regression", conjugate_regression},
          {"vague-regression", vague_regression},
          {"covariate-switch", covariate_switch}};
}

}  // namespace mogbn::testing::calibration::wide
