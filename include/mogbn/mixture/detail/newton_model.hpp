#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numbers>
#include <vector>

#include <mogbn/mixture/detail/point_shares.hpp>

namespace mogbn::detail::mix {

/// The quadratic model of sum(weights) - sum f log g about a mixture. Its least is at weights that sum to 1, so they
/// need no constraint. The unknowns are each component's log weight, mean / sd and log sd, scaled so that the
/// information of a component alone is the identity: a step with a damping of 1 is then about as long as one of EM.
class NewtonModel {
 public:
  /// `shares` must be those of `parts`. The Hessian is what it would be if each point's shares were known, `own`, less
  /// the covariance of the slopes over those shares (Louis's identity). Cost: overlapping pairs times their points.
  void expand(const Components<double>& parts, const PointShares& shares, const FitPoints& points) {
    constexpr double at_bound = 1.001;  // allows for the rounding of mirrored components
    const std::size_t n = 3 * parts.size();
    hessian_.resize(n * n);
    downhill_.resize(n);
    scales_.resize(n);
    for (std::size_t k = 0; k < parts.size(); ++k) {
      const auto [weight, mean, sd] = parts[k];
      const auto [m0, m1, m2] = shares.moments(k);
      const std::array downhill{m0 - weight, m1, m2 - m0};
      const std::array<double, 9> own{weight, 0, 0, 0, m0, 2 * m1, 0, 2 * m1, 2 * m2};
      const bool held = m2 < m0 && sd < at_bound * points.least_sd(mean);
      scales_[3 * k] = scales_[3 * k + 1] = 1 / std::sqrt(std::max(weight, m0));
      scales_[3 * k + 2] = held ? 0 : scales_[3 * k] / std::numbers::sqrt2;
      for (std::size_t i = 0; i < 3; ++i) downhill_[3 * k + i] = downhill[i] * scales_[3 * k + i];
      for (std::size_t l = 0; l <= k; ++l) {
        const std::array<double, 9> block = shares.products(k, l);
        for (std::size_t cell = 0; cell < block.size(); ++cell) {
          const std::size_t i = 3 * k + cell / 3;
          const std::size_t j = 3 * l + cell % 3;
          hessian_[i * n + j] = hessian_[j * n + i] =
              (block[cell] + (l == k ? own[cell] : 0)) * scales_[i] * scales_[j];
        }
      }
    }
  }

  /// Projects the model onto the mixtures in which the k-th component from each end mirror each other.
  void mirror() {
    const std::size_t n = downhill_.size();
    const auto average = [n](double* values, std::size_t stride) {
      for (std::size_t i = 0; 2 * (i / 3) < n / 3; ++i) {
        const std::size_t image = n - 3 - i + 2 * (i % 3);
        const double sign = i % 3 == 1 ? -1 : 1;
        values[i * stride] = (values[i * stride] + sign * values[image * stride]) / 2;
        values[image * stride] = sign * values[i * stride];
      }
    };
    average(downhill_.data(), 1);
    for (std::size_t i = 0; i < n; ++i) average(&hessian_[i * n], 1);
    for (std::size_t i = 0; i < n; ++i) average(&hessian_[i], n);
  }

  /// Solves (Hessian + damping) step = downhill by Cholesky's method; false if that matrix is not positive definite.
  /// At these sizes Eigen's is no faster, and adds ten seconds to the compilation of each file that fits a mixture.
  bool solve(double damping) {
    const std::size_t n = downhill_.size();
    factor_ = hessian_;  // Its diagonal will hold the inverses.
    step_ = downhill_;
    for (std::size_t i = 0; i < n; ++i) {
      double* const row = &factor_[i * n];
      const auto less = [row](double value, const double* other, std::size_t count) {
        return value - sum_of<double>(count, [&](std::size_t k) { return row[k] * other[k]; });
      };
      for (std::size_t j = 0; j < i; ++j) row[j] = less(row[j], &factor_[j * n], j) * factor_[j * n + j];
      const double pivot = less(row[i] + damping, row, i);
      if (!(pivot > 0)) return false;
      row[i] = 1 / std::sqrt(pivot);
      step_[i] = less(step_[i], step_.data(), i) * row[i];
    }
    promised_ = 0;
    for (std::size_t i = n; i-- > 0;) {
      step_[i] *= factor_[i * n + i];
      for (std::size_t j = 0; j < i; ++j) step_[j] -= factor_[i * n + j] * step_[i];
      promised_ += step_[i] * (downhill_[i] + damping * step_[i]) / 2;
    }
    return true;
  }

  /// The fall of the model over the step last solved for.
  [[nodiscard]] double promised() const { return promised_; }

  /// The mixture after that step.
  [[nodiscard]] Components<double> stepped(Components<double> parts) const {
    constexpr double longest = 2;  // Beyond two sd, or a factor of e^2, the model says nothing about a component.
    const auto move = [&](std::size_t i) { return std::clamp(step_[i] * scales_[i], -longest, longest); };
    for (std::size_t k = 0; k < parts.size(); ++k) {
      const auto [weight, mean, sd] = parts[k];
      // The mean moves by the sd halfway, so that a component which shrinks towards an edge keeps its score there.
      const double root = std::exp(move(3 * k + 2) / 2);
      parts[k] = {weight * std::exp(move(3 * k)), mean + sd * root * move(3 * k + 1), sd * root * root};
    }
    return parts;
  }

 private:
  std::vector<double> hessian_;
  std::vector<double> downhill_;  // minus the gradient
  std::vector<double> scales_;    // 0 for an sd that is held at its least
  std::vector<double> factor_;
  std::vector<double> step_;
  double promised_ = 0;
};

}  // namespace mogbn::detail::mix
