#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "support/calibration/truths.hpp"

// Log densities, priors and mixtures, in closed form.
namespace mogbn::testing::calibration::wide {

inline double share_of(double logit) { return 1 / (1 + std::exp(-logit)); }
inline double log_share_of(double logit) { return std::min(logit, 0.0) - std::log1p(std::exp(-std::abs(logit))); }
inline double logit_of(double share) {
  share = std::clamp(share, 0.0, 1.0);
  return std::log(share) - std::log1p(-share);
}

inline double log_sum(const std::vector<double>& logs) {
  const double top = std::ranges::max(logs);
  double sum = 0;
  for (const double term : logs) sum += std::exp(term - top);
  return top + std::log(sum);
}

inline double log_gaussian(double x, double mean, double sd) {
  const double z = (x - mean) / sd;
  return -z * z / 2 - std::log(sd * std::sqrt(2 * pi));
}

/// The log density of the log of a gamma variable.
inline double log_gamma_of_log(double z, double shape, double scale) {
  return shape * (z - std::log(scale)) - std::exp(z) / scale - std::lgamma(shape);
}

/// The log density of the logit of a beta variable.
inline double log_beta_of_logit(double z, double a, double b) {
  return a * log_share_of(z) + b * log_share_of(-z) - log_beta_function(a, b);
}

/// The log of the mean of rate^events exp(-rate exposure), where the rate is gamma(shape, scale).
inline double log_gamma_mixed(double events, double exposure, double shape, double scale) {
  return std::lgamma(shape + events) - std::lgamma(shape) + events * std::log(scale) -
         (shape + events) * std::log1p(scale * exposure);
}

struct Bell {
  double mean;
  double sd;

  [[nodiscard]] Truth truth() const {
    return {mean, sd, [self = *this](double x) { return big_phi((x - self.mean) / self.sd); }};
  }
  [[nodiscard]] Bell with_noise(double noise) const { return {mean, std::sqrt(sd * sd + noise * noise)}; }

  /// Takes in a reading with this noise, and returns the reading's log density.
  double read(double value, double noise) {
    const Bell expected = with_noise(noise);
    const double ratio = sd / expected.sd;
    *this = {mean + ratio * ratio * (value - mean), ratio * noise};
    return log_gaussian(value, expected.mean, expected.sd);
  }
};

inline Truth student_truth(double dof, double centre, double scale) {
  const auto below = [=](double x) {
    const double t = (x - centre) / scale;
    const double tail = beta_below(dof / 2, 0.5, dof / (dof + t * t)) / 2;
    return t < 0 ? tail : 1 - tail;
  };
  return {centre, scale * std::sqrt(dof / (dof - 2)), below};
}

/// Of minus a value without point masses.
inline Truth negated(const Truth& truth) {
  return {-truth.mean, truth.sd, [below = truth.below](double x) { return 1 - below(-x); }};
}

/// Weights that sum to 1, and their distributions.
using Blend = std::vector<std::pair<double, Truth>>;

inline Truth blended(Blend parts) {
  double mean = 0;
  double variance = 0;
  for (const auto& [weight, part] : parts) mean += weight * part.mean;
  for (const auto& [weight, part] : parts) variance += weight * (part.sd * part.sd + std::pow(part.mean - mean, 2));
  return {mean, std::sqrt(variance), [all = std::move(parts)](double x) {
            double sum = 0;
            for (const auto& [weight, part] : all) sum += weight * part.below(x);
            return sum;
          }};
}

/// A node for an unknown sd, and the log density of its log.
struct UnknownSd {
  Continuous node;
  Function log_prior;
};

inline UnknownSd half_cauchy_sd(Problem& p, double scale) {
  return {p.node(abs(cauchy(0, scale))), [=](double z) { return -std::log(pi * std::cosh(z - std::log(scale))); }};
}

inline UnknownSd half_normal_sd(Problem& p, double scale) {
  return {p.node(abs(normal(0, scale))),
          [=](double z) { return z + log_gaussian(std::exp(z), 0, scale) + std::log(2); }};
}

/// The precision is gamma(shape, scale).
inline UnknownSd sd_from_precision(Problem& p, double shape, double scale) {
  const Continuous precision = p.node(gamma(shape, scale));
  return {p.node(1 / sqrt(precision)), [=](double z) { return log_gamma_of_log(-2 * z, shape, scale) + std::log(2); }};
}

/// Half-Cauchy, half-normal or exponential.
inline UnknownSd random_sd(Problem& p, Dice& dice, double scale) {
  const int kind = dice.whole(0, 2);
  if (kind == 0) return half_cauchy_sd(p, scale);
  if (kind == 1) return half_normal_sd(p, scale);
  return {p.node(exponential(1 / scale)), [=](double z) { return log_gamma_of_log(z, 1, scale); }};
}

}  // namespace mogbn::testing::calibration::wide
