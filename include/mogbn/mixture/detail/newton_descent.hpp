#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <utility>

#include <mogbn/mixture/detail/newton_model.hpp>

namespace mogbn::detail::mix {

/// A mixture on its way down.
struct Trial {
  Components<double> parts;
  double kl = HUGE_VAL;
  double damping = 0.03;  ///< At first a step may be about 30 times as long as one of EM.
};

/// When a descent ends: after so many steps, or after two in a row that gain less than this share of the divergence.
struct Effort {
  int steps;
  double tolerance;
};

/// Minimises the KL divergence on weighted points by damped Newton steps (Levenberg and Marquardt). A step of EM
/// follows each: it leads back to the floor of the curved valley, and restores the points' mean and variance. NLopt has
/// no method that takes a Hessian, and without one the overlap of the components costs hundreds of steps.
class NewtonDescent {
 public:
  NewtonDescent(const FitPoints& points, bool symmetric) : points_(&points), shares_(points), symmetric_(symmetric) {}

  Trial run(Trial trial, Effort effort) {
    constexpr double least_damping = 1e-12;  // the rounding of the Hessian
    constexpr double most_damping = 1e4;     // Steps so much shorter than EM's lead nowhere.
    constexpr double change = 4;             // of the damping, after a step that failed or kept half its promise
    constexpr double rounding = 1e-14;       // of the divergence
    trial.kl = settle(trial.parts);
    bool moved = true;
    for (int step = 0, slow = 0; step < effort.steps && slow < 2; ++step) {
      if (moved) model_.expand(trial.parts, shares_, *points_);
      if (moved && symmetric_) model_.mirror();
      while (trial.damping < most_damping && !model_.solve(trial.damping)) trial.damping *= change;
      if (trial.damping >= most_damping) return {std::move(trial.parts), trial.kl};
      Components<double> next = model_.stepped(trial.parts);
      const double kl = settle(next);
      const double gain = trial.kl - kl;
      moved = gain > 0;
      slow = std::max(gain, model_.promised()) < effort.tolerance * std::abs(trial.kl) + rounding ? slow + 1 : 0;
      if (gain > model_.promised() / 2) trial.damping = std::max(trial.damping / change, least_damping);
      trial = moved ? Trial{std::move(next), kl, trial.damping}
                    : Trial{std::move(trial.parts), trial.kl, trial.damping * change};
    }
    return trial;
  }

  /// A last step of EM. It restores the variance where the least sd has added to it: one step cannot shrink far.
  Components<double> with_exact_moments(Components<double> parts) {
    constexpr double slack = 0.01;  // keeps the sd positive of a component that has a single point
    maximise(parts);
    constrain(parts, slack);
    return parts;
  }

 private:
  void maximise(Components<double>& parts) {
    shares_.share_out(parts);
    for (std::size_t k = 0; k < parts.size(); ++k) parts[k] = matched(parts[k], shares_.moments(k));
  }

  /// Takes one step of EM, and gives the divergence after it.
  double settle(Components<double>& parts) {
    constrain(parts);
    maximise(parts);
    constrain(parts);
    return shares_(parts);
  }

  /// A component and its mirror image are pooled, which keeps the second moment.
  void constrain(Components<double>& parts, double share_of_least = 1) const {
    for (auto& c : parts) c.sd = std::max(c.sd, share_of_least * points_->least_sd(c.mean));
    for (std::size_t k = 0; symmetric_ && 2 * k < parts.size(); ++k) {
      const std::size_t image = parts.size() - 1 - k;
      const std::array<Component<>, 2> pair{parts[k], {parts[image].weight, -parts[image].mean, parts[image].sd}};
      const auto [weight, mean, sd] = pooled<double>(pair);
      parts[image] = {weight / 2, -mean, sd};
      parts[k] = {weight / 2, k == image ? 0 : mean, sd};
    }
  }

  const FitPoints* points_;
  PointShares shares_;
  NewtonModel model_;
  bool symmetric_;
};

}  // namespace mogbn::detail::mix
