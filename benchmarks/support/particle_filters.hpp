#pragma once

#include <cmath>
#include <vector>

#include "particles.hpp"

// A particle filter for each nonlinear model of peers/row_models.py, whose numbers these repeat.
namespace benchmarks::particle_filters {

/// A cell of the table. `sign` is '=', '<' or '>', or 0 if it is empty. A state is its number.
struct Reading {
  char sign = 0;
  float value = 0;
};

using Rows = std::vector<std::vector<Reading>>;
using Values = Particles::Values;

inline constexpr double log_root_two_pi = 0.9189385332046728;

/// Weighs by a reading of normal(node, sd), which may be censored.
inline void read_normal(Particles& particles, const Values& node, float sd, Reading seen) {
  if (seen.sign == '=') {
    particles.weigh((node - seen.value).square() * (-0.5F / (sd * sd)), -log_root_two_pi - std::log(sd));
  } else if (seen.sign != 0) {
    // The log of the normal tail beyond z, by Abramowitz and Stegun's 26.2.17, since `erfc` has no SIMD form.
    // The cap on z^2 keeps the tail clear of the subnormal numbers.
    const auto z = (node - seen.value) * ((seen.sign == '<' ? 1 : -1) / sd);
    const auto t = (1 + 0.2316419F * z.abs()).inverse();
    const auto series = t * (0.3193815F + t * (-0.3565638F + t * (1.781478F + t * (-1.821256F + t * 1.330274F))));
    const auto tail = 0.3989423F * (-0.5F * z.square().min(100.0F)).exp() * series;
    const auto is_below = (z * -1e30F).max(0.0F).min(1.0F);
    particles.weigh((tail + is_below * (1 - 2 * tail)).log());
  }
}

/// A guided step is shifted by one Newton step towards the reading. It keeps its sd, which keeps the weights tame.
inline void coal(Particles& particles, const Rows& rows, bool guided) {
  Values x = particles.zeros() + 1, z = x, shift = x;
  for (float sd = 1; const auto& row : rows) {
    const float count = row[0].value;
    const double constant = -std::lgamma(count + 1.0);
    particles.normal(z);
    if (guided) {
      shift = x.exp();
      shift = sd * (count - shift) / (1 + sd * sd * shift);
      x += sd * (z + shift);
      particles.weigh(count * x - x.exp() - shift * (z + 0.5F * shift), constant);
    } else {
      x += sd * z;
      particles.weigh(count * x - x.exp(), constant);
    }
    particles.report(x);
    particles.resample({&x});
    sd = 0.15F;
  }
}

/// Guided as `coal` is, but only towards a return beyond 2 sds, as the step barely feels any other.
inline void sp500(Particles& particles, const Rows& rows, bool guided) {
  Values x = particles.zeros() - 0.4F, z = x, shift = x;
  double level = -0.4;
  for (float sd = 0.75F; const auto& row : rows) {
    const float half_square = 0.5F * row[0].value * row[0].value;
    particles.normal(z);
    const auto expected = -0.4F + 0.98F * (x + 0.4F);
    if (guided && half_square > 2 * std::exp(level)) {
      shift = half_square * (-expected).exp();
      shift = sd * (shift - 0.5F) / (1 + sd * sd * shift);
      x = expected + sd * (z + shift);
      particles.weigh(-0.5F * x - half_square * (-x).exp() - shift * (z + 0.5F * shift), -log_root_two_pi);
    } else {
      x = expected + sd * z;
      particles.weigh(-0.5F * x - half_square * (-x).exp(), -log_root_two_pi);
    }
    particles.report(x);
    level = particles.figures().end()[-2];
    particles.resample({&x});
    sd = 0.15F;
  }
}

/// A step is narrower than any reading, so it is drawn from the model, as the sum of two exponentials.
inline void corrosion(Particles& particles, const Rows& rows) {
  Values depth = particles.zeros(), u = depth, v = depth;
  for (const auto& row : rows) {
    particles.uniform(u);
    particles.uniform(v);
    depth -= 0.1F * (u * v).log();
    // An sd this small makes a bound on the depth itself.
    read_normal(particles, depth, 1e-6F, row[0]);
    read_normal(particles, depth, 0.25F, row[1]);
    if (row[2].sign != 0) particles.weigh(-(1 + ((2 - 4 * row[2].value) * (depth - 3)).exp()).log());
    particles.report(depth);
    particles.resample({&depth});
  }
}

/// Given the positions the velocities are Gaussian, so a particle holds their means, and all share one variance.
/// A position is drawn given the reading, linearised along and across the measured bearing.
inline void tracker(Particles& particles, const Rows& rows) {
  const Values zeros = particles.zeros();
  Values x = zeros + 20, y = zeros + 12, u = zeros + 0.6F, v = zeros + 0.5F;
  Values along = zeros, across = zeros, step_along = zeros, step_across = zeros, z = zeros, w = zeros;
  float step_variance = 4, velocity_variance = 0.09F, gain = 0;
  for (const auto& row : rows) {
    const float range = row[0].value, cos = std::cos(row[1].value), sin = std::sin(row[1].value);
    const float share_along = step_variance / (step_variance + 0.16F);
    const float share_across = step_variance / (step_variance + 0.025F * 0.025F * range * range);
    particles.normal(z);
    particles.normal(w);
    along = cos * x + sin * y;
    across = cos * y - sin * x;
    step_along = share_along * (range - along) + std::sqrt(step_variance * (1 - share_along)) * z;
    step_across = -share_across * across + std::sqrt(step_variance * (1 - share_across)) * w;
    along += step_along;
    across += step_across;
    x = cos * along - sin * across;
    y = sin * along + cos * across;
    u += gain * (cos * step_along - sin * step_across);
    v += gain * (sin * step_along + cos * step_across);
    // The angle is a few hundredths, where two terms give the arc tangent.
    const auto slope = across / along;
    const auto misfit = (((along.square() + across.square()).sqrt() - range) * (1 / 0.4F)).square() +
                        (slope * (1 - slope.square() * (1 / 3.0F)) * (1 / 0.025F)).square();
    const auto steps = (step_along.square() + step_across.square()) * (1 / step_variance);
    particles.weigh(0.5F * (z.square() + w.square() - steps - misfit),
                    std::log(std::sqrt((1 - share_along) * (1 - share_across)) / (0.4 * 0.025)) - 2 * log_root_two_pi);
    if (gain > 0) velocity_variance = velocity_variance * (1 - gain) + 0.08F * 0.08F;
    particles.report(x);
    particles.report(y);
    particles.report(u, velocity_variance);
    particles.report(v, velocity_variance);
    particles.resample({&x, &y, &u, &v});
    x += u;
    y += v;
    step_variance = velocity_variance + 0.01F;
    gain = velocity_variance / step_variance;
  }
}

/// Each particle carries a rate. If `moved`, resampling is followed by a Metropolis step that spreads the rates again.
/// It proposes from the likelihood of the particle's steps, which needs only the sum of their logs.
inline void wear(Particles& particles, const Rows& rows, bool moved) {
  Values depth = particles.zeros(), logs = depth, rate = depth + 1, z = depth, u = depth, odds = depth;
  for (int term = 0; term < 4; ++term) {
    particles.uniform(u);
    rate *= u;
  }
  rate = -0.1F * rate.log();
  for (float steps = 0; const auto& row : rows) {
    ++steps;
    particles.normal(z);
    z = rate * (0.5F * z).exp();
    depth += z;
    if (moved) logs += z.log();
    read_normal(particles, depth, 0.3F, row[0]);
    particles.report(rate);
    particles.report(depth);
    if (!moved) {
      particles.resample({&rate, &depth});
    } else if (particles.resample({&rate, &depth, &logs})) {
      particles.normal(z);
      particles.uniform(u);
      z = (logs / steps + 0.5F / std::sqrt(steps) * z).exp();
      odds = (z / rate).square().square() * (10 * (rate - z)).exp();
      rate = (u < odds).select(z, rate);
    }
  }
}

}  // namespace benchmarks::particle_filters
