#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <vector>

#include "support/calibration/truths.hpp"

// Everyday work: assays, bookings, warranties, coarse gauges and throws.
namespace mogbn::testing::calibration {

/// A concentration, from how many tubes show growth at each of several dilutions.
inline void dilution_assay(Problem& p, Dice& dice) {
  const double typical = dice.unit();
  const double sigma = dice.wide(0.5, 2.5);
  const double actual = typical * std::exp(sigma * dice.even(-2, 2));
  const double tubes = dice.whole(3, 10);
  const Continuous concentration = p.node(lognormal(std::log(typical), sigma));
  std::vector<Function> likelihoods;
  for (int step = dice.whole(1, 2); step > -2; --step) {
    const double volume = std::pow(10.0, step) / typical;
    const double grown = std::floor(tubes * -std::expm1(-actual * volume) + dice.even(0, 1));
    p.evidence.push_back(p.node(binomial(tubes, 1 - exp(-volume * concentration))).is(grown));
    likelihoods.emplace_back([=](double c) {
      return std::exp(log_choose(tubes, grown) - (tubes - grown) * c * volume) *
             std::pow(-std::expm1(-c * volume), grown);
    });
  }
  const auto value = [=](double z) { return typical * std::exp(sigma * z); };
  const Density posterior(
      [=](double z) {
        double density = phi(z);
        for (const Function& likelihood : likelihoods) density *= likelihood(value(z));
        return density;
      },
      -12, 14);
  p.log_evidence = std::log(posterior.total());
  p.values = {{concentration, posterior.truth_on_log_scale(typical, sigma)}};
}

/// The guests who find no seat, where the share who come is uncertain.
inline void overbooking(Problem& p, Dice& dice) {
  const int booked = static_cast<int>(dice.wide(10, 3000));
  const double share = dice.even(0.6, 0.95);
  const double weight = dice.wide(20, 2000);
  const double a = share * weight;
  const double b = weight - a;
  const double spread = std::sqrt(booked * share * (1 - share) * (weight + booked) / (weight + 1));
  const int seats = std::min(booked - 1, static_cast<int>(booked * share + spread * dice.even(-1, 2.5)));
  std::vector<double> below(static_cast<std::size_t>(booked - seats) + 1);
  double mean = 0;
  double square = 0;
  for (int k = 0; k <= booked; ++k) {
    const double mass =
        std::exp(log_choose(booked, k) + log_beta_function(a + k, b + booked - k) - log_beta_function(a, b));
    const int excess = std::max(k - seats, 0);
    below[static_cast<std::size_t>(excess)] += mass;
    mean += mass * excess;
    square += mass * excess * excess;
  }
  std::partial_sum(below.begin(), below.end(), below.begin());
  const Continuous guests = p.node(binomial(booked, p.node(beta(a, b))));
  const auto cdf = [=](double k) { return k < 0 ? 0 : below[std::min(static_cast<std::size_t>(k), below.size() - 1)]; };
  p.values = {{max(guests - seats, 0), {mean, std::sqrt(square - mean * mean), cdf, true}}};
}

/// A refund that falls to nothing over the warranty, for a part that has lasted so far.
inline void warranty_refund(Problem& p, Dice& dice) {
  const double typical = dice.unit();
  const Part part = random_part(dice, typical);
  const double term = time_of(part.below, dice.wide(1e-3, 0.9), typical);
  const double age = term * dice.even(0.05, 0.7);
  const double price = dice.unit();
  const Continuous life = p.node(part.draw);
  p.evidence = {life > age};
  p.log_evidence = std::log(part.above(age));
  const auto moment = [&](int n) {
    return integral([&](double t) { return std::pow(price * (1 - t / term), n) * part.density(t); }, age, term) /
           part.above(age);
  };
  const auto below = [=](double refund) {
    return refund < 0 ? 0 : part.above(std::max(age, term * (1 - refund / price))) / part.above(age);
  };
  p.values = {{price * max(1 - life / term, 0), {moment(1), std::sqrt(moment(2) - moment(1) * moment(1)), below}}};
}

/// A level that a noisy gauge has shown several times, in steps that may be much wider than its noise.
inline void coarse_gauge(Problem& p, Dice& dice) {
  const double step = dice.unit();
  const double noise = step * dice.wide(0.05, 3);
  const double sd = step * dice.wide(1, 20);
  const double actual = sd * dice.even(-2, 2);
  const Continuous level = p.node(normal(0, sd));
  std::vector<double> marks;
  for (int left = dice.whole(1, 5); left > 0; --left) {
    marks.push_back(step * std::floor((actual + noise * dice.even(-1.5, 1.5)) / step));
    const Continuous reading = p.node(normal(level, noise));
    p.evidence.insert(p.evidence.end(), {reading > marks.back(), reading < marks.back() + step});
  }
  const auto density = [=](double x) {
    double product = phi(x / sd) / sd;
    for (const double mark : marks) product *= big_phi((mark + step - x) / noise) - big_phi((mark - x) / noise);
    return product;
  };
  const Density posterior(density, actual - step - 14 * noise, actual + step + 14 * noise);
  p.log_evidence = std::log(posterior.total());
  p.values = {{level, posterior.truth()}};
}

/// How far a throw carries, at an angle that may lie on either side of the best one.
inline void throw_range(Problem& p, Dice& dice) {
  const double speed = std::sqrt(dice.unit());
  const double sigma = dice.wide(0.01, 0.5);
  const double low = dice.even(0.1, 0.7);
  const double high = low + dice.even(0.1, 0.8);
  const auto over_angles = [=](const Function& f) {
    return integral([&](double angle) { return f(speed * speed * std::sin(2 * angle)); }, low, high) / (high - low);
  };
  const double mean = over_angles(std::identity()) * std::exp(2 * sigma * sigma);
  const double square = over_angles([](double x) { return x * x; }) * std::exp(8 * sigma * sigma);
  const auto below = [=](double x) {
    return x > 0 ? over_angles([=](double median) { return big_phi(std::log(x / median) / (2 * sigma)); }) : 0;
  };
  const Continuous velocity = p.node(lognormal(std::log(speed), sigma));
  p.smallest_tail = dice.wide(1e-6, 1e-3);
  p.values = {
      {velocity * velocity * sin(2 * p.node(uniform(low, high))), {mean, std::sqrt(square - mean * mean), below}}};
}

inline std::vector<Family> operation_families() {
  return {{"dilution-assay", dilution_assay},
          {"overbooking", overbooking},
          {"warranty-refund", warranty_refund},
          {"coarse-gauge", coarse_gauge},
          {"throw-range", throw_range}};
}

}  // namespace mogbn::testing::calibration
