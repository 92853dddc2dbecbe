#pragma once

#include <bit>
#include <cmath>
#include <cstddef>
#include <vector>

#include "support/calibration/truths.hpp"

// Small problems from engineering practice, each of which joins several kinds of the other families.
namespace mogbn::testing::calibration {

/// The sum of parts that each lie evenly within their own tolerance, by inclusion and exclusion.
inline void tolerance_stack(Problem& p, Dice& dice) {
  const double unit = dice.unit();
  std::vector<double> widths(static_cast<std::size_t>(dice.whole(2, 5)));
  Expression sum = 0;
  double low = 0;
  double span = 0;
  double variance = 0;
  for (double& width : widths) {
    const double start = unit * dice.even(-100, 100);
    width = unit * dice.wide(0.1, 3);
    sum += p.node(uniform(start, start + width));
    low += start;
    span += width;
    variance += width * width / 12;
  }
  const auto within = [=](double reach) {
    double total = 0;
    for (unsigned corner = 0; corner < 1U << widths.size(); ++corner) {
      double left = reach;
      for (std::size_t i = 0; i < widths.size(); ++i) left -= (corner >> i & 1U) * widths[i];
      double volume = std::popcount(corner) % 2 == 0 ? 1 : -1;
      for (std::size_t i = 0; i < widths.size(); ++i)
        volume *= std::max(left, 0.0) / widths[i] / static_cast<double>(i + 1);
      total += volume;
    }
    return total;
  };
  const auto below = [=](double x) { return x - low < span / 2 ? within(x - low) : 1 - within(low + span - x); };
  const Continuous length = p.node(sum);
  const double chance = dice.wide(1e-7, 0.1);
  p.events = {{length > low + span - solve(within, chance, 0, span / 2), chance}};
  p.values = {{length, {low + span / 2, std::sqrt(variance), below}}};
}

/// Next year's highest flood, from a few earlier ones with the same unknown location.
inline void next_flood(Problem& p, Dice& dice) {
  const double scale = dice.unit();
  const double centre = scale * dice.even(0, 50);
  const double sd = scale * dice.wide(0.2, 10);
  const Continuous location = p.node(normal(centre, sd));
  const double actual = centre + sd * dice.even(-2.5, 2.5);
  std::vector<double> floods(static_cast<std::size_t>(dice.whole(1, 12)));
  for (double& flood : floods) {
    flood = actual - scale * std::log(-std::log(dice.even(0.001, 0.999)));
    p.evidence.push_back(p.node(gumbel(location, scale)).is(flood));
  }
  const Density posterior(
      [=](double x) {
        double density = phi((x - centre) / sd) / sd;
        for (const double flood : floods) density *= std::exp((x - flood) / scale - std::exp((x - flood) / scale));
        return density;
      },
      centre - 10 * sd, centre + 10 * sd);
  const double dike = actual + scale * dice.even(0, 14);
  p.log_evidence = std::log(posterior.total()) - static_cast<double>(floods.size()) * std::log(scale);
  p.events = {{p.node(gumbel(location, scale)) > dike,
               posterior.mean_of([=](double x) { return -std::expm1(-std::exp((x - dike) / scale)); })}};
  p.values = {{location, posterior.truth()}};
}

/// A detector that may be dead has counted nothing.
inline void silent_detector(Problem& p, Dice& dice) {
  const double shape = dice.wide(0.3, 20);
  const double scale = dice.unit();
  const double exposure = dice.wide(0.01, 30) / (shape * scale);
  const double dead = dice.wide(1e-6, 0.5);
  const Continuous works = p.node(bernoulli(1 - dead));
  const Continuous rate = p.node(gamma(shape, scale));
  p.evidence = {p.node(works * poisson(rate * exposure)).is(0)};
  const double silent = dead + (1 - dead) * std::pow(1 + scale * exposure, -shape);
  const double share = dead / silent;
  const Truth a = gamma_truth(shape, scale);
  const Truth b = gamma_truth(shape, scale / (1 + scale * exposure));
  const double variance =
      std::lerp(b.sd * b.sd, a.sd * a.sd, share) + share * (1 - share) * std::pow(a.mean - b.mean, 2);
  p.log_evidence = std::log(silent);
  p.events = {{works < 1, share}};
  p.values = {{rate, {std::lerp(b.mean, a.mean, share), std::sqrt(variance), [=](double x) {
                        return std::lerp(b.below(x), a.below(x), share);
                      }}}};
}

/// Where a source lies along a wall, from the places at which its rays hit that.
inline void lighthouse(Problem& p, Dice& dice) {
  const double length = dice.unit();
  const double distance = length * dice.wide(0.005, 1);
  const Continuous place = p.node(uniform(0, length));
  const double actual = length * dice.even(0, 1);
  std::vector<double> hits(static_cast<std::size_t>(dice.whole(1, 5)));
  for (double& hit : hits) {
    hit = actual + distance * std::tan(dice.even(-1.5, 1.5));
    p.evidence.push_back(p.node(place + distance * tan(uniform(-pi / 2, pi / 2))).is(hit));
  }
  const Density posterior(
      [=](double x) {
        double density = 1 / length;
        for (const double hit : hits) density /= pi * distance * (1 + std::pow((hit - x) / distance, 2));
        return density;
      },
      0, length);
  p.log_evidence = std::log(posterior.total());
  p.values = {{place, posterior.truth()}};
}

/// The wait of a later customer at one server, by Lindley's recursion. Given the number ahead it is an Erlang.
inline void queue_wait(Problem& p, Dice& dice) {
  const double service = dice.unit();
  const double arrival = service * dice.wide(0.01, 10);
  const double arrives_first = arrival / (arrival + service);
  Expression wait = 0;
  std::vector<double> ahead{1};
  for (int i = dice.whole(1, 5); i > 0; --i) {
    wait = p.node(max(0, wait + exponential(service) - exponential(arrival)));
    ahead.insert(ahead.begin(), 0);
    for (std::size_t n = ahead.size() - 1; n > 0; --n) {
      ahead[n - 1] += ahead[n] * (1 - arrives_first);
      ahead[n] *= arrives_first;
    }
  }
  const auto mean_of = [=](const Function& f) {
    double sum = 0;
    for (std::size_t n = 0; n < ahead.size(); ++n) sum += ahead[n] * f(static_cast<double>(n));
    return sum;
  };
  const double mean = mean_of(std::identity());
  const auto below = [=](double x) {
    return x < 0 ? 0 : mean_of([=](double n) { return n == 0 ? 1 : gamma_below(n, x * service); });
  };
  const double patience = dice.even(0, 12) / service;
  p.events = {{wait > patience, 1 - below(patience)}};
  p.values = {
      {wait,
       {mean / service, std::sqrt(mean_of([](double n) { return n * (n + 1); }) - mean * mean) / service, below}}};
}

inline std::vector<Family> application_families() {
  return {{"tolerance-stack", tolerance_stack},
          {"next-flood", next_flood},
          {"silent-detector", silent_detector},
          {"lighthouse", lighthouse},
          {"queue-wait", queue_wait}};
}

}  // namespace mogbn::testing::calibration
