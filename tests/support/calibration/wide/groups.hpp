#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <vector>

#include "support/calibration/wide/grid.hpp"
#include "support/calibration/wide/least_squares.hpp"
#include "support/calibration/wide/simulation.hpp"

// Groups whose effects come from a distribution with unknown parameters.
namespace mogbn::testing::calibration::wide {

/// Readings in groups, which are Gaussian given the sds between and within the groups.
struct GroupedReadings {
  struct Group {
    double count;
    double mean;
  };
  Bell prior;
  std::vector<Group> groups{};
  double squares = 0;  ///< About the groups' means.

  void add(const Numbers& readings) {
    Group& group = groups.emplace_back(Group{static_cast<double>(readings.size()), 0});
    for (const double y : readings) group.mean += y / group.count;
    for (const double y : readings) squares += (y - group.mean) * (y - group.mean);
  }

  /// Updates `overall` by the means of the groups from `first` on, and returns their log density.
  double absorb(Bell& overall, std::size_t first, double between, double within) const {
    double sum = 0;
    for (std::size_t j = first; j < groups.size(); ++j)
      sum += overall.read(groups[j].mean, std::sqrt(between * between + within * within / groups[j].count));
    return sum;
  }

  [[nodiscard]] double log_likelihood(double between, double within) const {
    Bell overall = prior;
    double freedom = 0;
    double counts = 1;
    for (const Group& group : groups) {
      freedom += group.count - 1;
      counts *= group.count;
    }
    return absorb(overall, 0, between, within) - squares / (2 * within * within) - std::log(counts) / 2 -
           freedom * std::log(within * std::sqrt(2 * pi));
  }

  [[nodiscard]] Bell overall_mean(double between, double within) const {
    Bell overall = prior;
    absorb(overall, 0, between, within);
    return overall;
  }

  [[nodiscard]] Bell first_effect(double between, double within) const {
    Bell others = prior;
    absorb(others, 1, between, within);
    Bell effect = others.with_noise(between);
    effect.read(groups[0].mean, within / std::sqrt(groups[0].count));
    return effect;
  }
};

/// The sd between the groups may be too small for the readings to tell from 0, which makes a funnel.
inline void normal_groups(Problem& p, Dice& dice, bool centred) {
  const double unit = dice.unit();
  const double actual_between = unit * dice.wide(0.1, 3);
  GroupedReadings data{{0, unit * dice.wide(5, 100)}};
  const double actual_mean = draw_normal(dice, 0, 5 * unit);
  const Continuous mean = p.node(normal(0, data.prior.sd));
  const UnknownSd between = random_sd(p, dice, 2.5 * unit);
  const UnknownSd within = random_sd(p, dice, 2.5 * unit);
  std::vector<Continuous> effects;
  for (std::size_t left = draw_size(dice, 5, 30); left > 0; --left) {
    effects.push_back(p.node(centred ? normal(mean, between.node) : mean + between.node * p.node(normal(0, 1))));
    const double actual = draw_normal(dice, actual_mean, actual_between);
    Numbers readings(draw_size(dice, 2, 6));
    for (double& y : readings) {
      y = draw_normal(dice, actual, unit);
      p.evidence.push_back(p.node(normal(effects.back(), within.node)).is(y));
    }
    data.add(readings);
  }
  const Grid posterior(
      p.resolution,
      [&](double u, double v) {
        return between.log_prior(u) + within.log_prior(v) + data.log_likelihood(std::exp(u), std::exp(v));
      },
      log_span(unit), log_span(unit));
  p.log_evidence = posterior.log_total();
  p.values = {
      {between.node, posterior.exp_truth(0)},
      {within.node, posterior.exp_truth(1)},
      {mean, posterior.blend([&](double u, double v) { return data.overall_mean(std::exp(u), std::exp(v)).truth(); })},
      {effects[0],
       posterior.blend([&](double u, double v) { return data.first_effect(std::exp(u), std::exp(v)).truth(); })}};
}

struct CountedGroup {
  Continuous effect;
  double size;  ///< The exposure, or the trials.
  double count;
};

/// The log density a f(z) + b g(z) + c, for two functions that a family of distributions shares.
struct Exponents {
  double a;
  double b;
  double c;
};

/// A group's conjugate posterior, averaged over the parameters. It is far cheaper than a blend of incomplete betas.
inline Grid averaged(const Problem& p, const Grid& parameters, const std::function<Exponents(double, double)>& given,
                     const Function& f, const Function& g) {
  std::vector<Exponents> parts;
  for (const Grid::Point& point : parameters.points()) {
    parts.push_back(given(point.u, point.v));
    parts.back().c += std::log(point.weight);
  }
  const auto log_density = [&](double z) {
    const double first = f(z);
    const double second = g(z);
    Numbers logs;
    logs.reserve(parts.size());
    for (const Exponents& part : parts) logs.push_back(part.a * first + part.b * second + part.c);
    return log_sum(logs);
  };
  return {p.resolution, log_density, normal_span(0, 3)};
}

/// Failures of pumps, whose rates are gamma with an unknown shape and rate.
inline void gamma_poisson_groups(Problem& p, Dice& dice) {
  const double spread = dice.wide(0.3, 1.2);
  const double rate_shape = dice.wide(0.1, 2);
  const Continuous shape = p.node(exponential(1));
  const Continuous rate = p.node(gamma(rate_shape, 1));
  std::vector<CountedGroup> pumps;
  double log_orders = 0;
  for (std::size_t left = draw_size(dice, 6, 25); left > 0; --left) {
    const double exposure = dice.wide(2, 50);
    const double failures = draw_poisson(dice, exposure * std::exp(draw_normal(dice, -0.5, spread)));
    pumps.push_back({p.node(gamma(shape, 1 / rate)), exposure, failures});
    p.evidence.push_back(p.node(poisson(pumps.back().effect * exposure)).is(failures));
    log_orders += log_poisson(failures, exposure) + exposure;
  }
  // The variables are the logs of the shape and of the rate.
  const Grid posterior(p.resolution,
                       [&](double u, double v) {
                         double sum = log_orders + log_gamma_of_log(u, 1, 1) + log_gamma_of_log(v, rate_shape, 1);
                         const double a = std::exp(u);
                         const double scale = std::exp(-v);
                         for (const CountedGroup& pump : pumps) sum += log_gamma_mixed(pump.count, pump.size, a, scale);
                         return sum;
                       },
                       {-12, 5}, {-40, 5});
  const CountedGroup worst = std::ranges::max(pumps, {}, &CountedGroup::count);
  const auto given = [&](double u, double v) {
    const double a = std::exp(u) + worst.count;
    const double b = std::exp(v) + worst.size;
    return Exponents{a, b, a * std::log(b) - std::lgamma(a)};
  };
  const Grid own = averaged(p, posterior, given, std::identity(), [](double z) { return -std::exp(z); });
  p.log_evidence = posterior.log_total();
  p.values = {{shape, posterior.exp_truth(0)}, {rate, posterior.exp_truth(1)}, {worst.effect, own.exp_truth(0)}};
}

/// Adds groups of trials. `chance()` is the equation of a group's chance of success.
inline std::vector<CountedGroup> trial_groups(Problem& p, Dice& dice, double most_groups,
                                              const std::function<Expression()>& chance) {
  const double centre = dice.even(-2, 1);
  const double spread = dice.wide(0.2, 1);
  std::vector<CountedGroup> groups;
  for (std::size_t left = draw_size(dice, 5, most_groups); left > 0; --left) {
    const double trials = dice.whole(10, 40);
    const double successes = draw_binomial(dice, trials, share_of(draw_normal(dice, centre, spread)));
    groups.push_back({p.node(chance()), trials, successes});
    p.evidence.push_back(p.node(binomial(trials, groups.back().effect)).is(successes));
  }
  return groups;
}

inline double log_orders_of(const std::vector<CountedGroup>& groups) {
  double sum = 0;
  for (const CountedGroup& group : groups) sum += log_choose(group.size, group.count);
  return sum;
}

/// Chances that are beta with an unknown mean and concentration.
inline void beta_binomial_groups(Problem& p, Dice& dice) {
  const double scale = dice.wide(3, 20);
  const Continuous mean = p.node(uniform(0, 1));
  const Continuous concentration = p.node(gamma(2, scale));
  const auto groups = trial_groups(p, dice, 25, [&] { return beta(mean * concentration, (1 - mean) * concentration); });
  const double log_orders = log_orders_of(groups);
  const Grid posterior(p.resolution,
                       [&](double u, double v) {
                         const double a = share_of(u) * std::exp(v);
                         const double b = share_of(-u) * std::exp(v);
                         double sum = log_orders + log_beta_of_logit(u, 1, 1) + log_gamma_of_log(v, 2, scale);
                         for (const CountedGroup& group : groups)
                           sum += log_beta_function(a + group.count, b + (group.size - group.count));
                         return sum - static_cast<double>(groups.size()) * log_beta_function(a, b);
                       },
                       normal_span(0, 2), {-15, 8});
  const CountedGroup mixed = std::ranges::max(groups, {}, [](const auto& g) { return g.count * (g.size - g.count); });
  const auto given = [&](double u, double v) {
    const double a = share_of(u) * std::exp(v) + mixed.count;
    const double b = share_of(-u) * std::exp(v) + (mixed.size - mixed.count);
    return Exponents{a, b, -log_beta_function(a, b)};
  };
  const Grid own = averaged(p, posterior, given, log_share_of, [](double z) { return log_share_of(-z); });
  p.log_evidence = posterior.log_total();
  p.values = {
      {mean, posterior.share_truth(0)}, {concentration, posterior.exp_truth(1)}, {mixed.effect, own.share_truth(0)}};
}

/// For each group, the mean of chance^count (1 - chance)^(size - count), where the chance's logit is Gaussian.
inline Numbers logit_normal_means(const std::vector<CountedGroup>& groups, Bell logit, double resolution) {
  constexpr double reach = 7.5;      // In sds.
  constexpr double step_in_sds = 1;  // Of the narrowest integrand. The trapezoid rule is then off by 5e-9.
  const double most_trials = std::ranges::max(groups, {}, &CountedGroup::size).size;
  const double step = step_in_sds / resolution / std::sqrt(1 + logit.sd * logit.sd * most_trials / 4);
  const int steps = static_cast<int>(reach / step);
  Numbers means(groups.size());
  for (int i = -steps; i <= steps; ++i) {
    const double x = logit.mean + logit.sd * step * i;
    const double log_miss = log_share_of(-x);
    const double weight = step * phi(step * i);
    for (std::size_t j = 0; j < groups.size(); ++j)
      means[j] += weight * std::exp(groups[j].count * x + groups[j].size * log_miss);
  }
  return means;
}

/// Random effects on the logit scale, which nothing makes conjugate, and one more trial in the first group.
inline void logit_normal_groups(Problem& p, Dice& dice) {
  constexpr double mean_sd = 2;
  const Continuous mean = p.node(normal(0, mean_sd));
  const UnknownSd sd = half_normal_sd(p, 1);
  const bool centred = dice.coin();
  const auto groups = trial_groups(p, dice, 12, [&] {
    return logistic(centred ? Expression(p.node(normal(mean, sd.node))) : mean + sd.node * p.node(normal(0, 1)));
  });
  const double log_orders = log_orders_of(groups);
  const Grid posterior(p.resolution,
                       [&](double u, double v) {
                         double sum = log_orders + log_gaussian(u, 0, mean_sd) + sd.log_prior(v);
                         for (const double own : logit_normal_means(groups, {u, std::exp(v)}, p.resolution))
                           sum += std::log(own);
                         return sum;
                       },
                       normal_span(0, mean_sd), {log_span(1).low, 2});
  const std::vector<CountedGroup> extended{groups[0], {groups[0].effect, groups[0].size + 1, groups[0].count + 1}};
  const double success = posterior.mean_of([&](double u, double v) {
    const Numbers means = logit_normal_means(extended, {u, std::exp(v)}, p.resolution);
    return means[1] / means[0];
  });
  p.log_evidence = posterior.log_total();
  p.events = {{p.node(bernoulli(groups[0].effect)) > 0.5, success}};
  p.values = {{mean, posterior.truth(0)}, {sd.node, posterior.exp_truth(1)}};
}

inline std::vector<Family> group_families() {
  return {{"centred-groups", [](Problem& p, Dice& dice) { normal_groups(p, dice, true); }},
          {"non-centred-groups", [](Problem& p, Dice& dice) { normal_groups(p, dice, false); }},
          {"gamma-poisson-groups", gamma_poisson_groups},
          {"beta-binomial-groups", beta_binomial_groups},
          {"logit-normal-groups", logit_normal_groups}};
}

}  // namespace mogbn::testing::calibration::wide
