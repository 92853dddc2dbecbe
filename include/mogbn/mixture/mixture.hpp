#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <random>
#include <utility>
#include <vector>

#include <mogbn/detail/text.hpp>
#include <mogbn/error.hpp>
#include <mogbn/mixture/component.hpp>
#include <mogbn/mixture/detail/component_sums.hpp>
#include <mogbn/numeric/random.hpp>

namespace mogbn {

/// The distribution sum_i weight_i N(mean_i, sd_i^2) of one variable. Components with sd 0 are point masses.
template <class Scalar = double>
class Mixture {
  static_assert(std::floating_point<Scalar>, "a mixture's scalar is float, double or long double");
  using Real = detail::mix::Wide<Scalar>;

 public:
  /// A mixture with no components. Asking it anything but `components()` throws ModelError.
  Mixture() = default;

  /// Keeps the order and scales the weights to sum to 1. Throws ModelError unless all numbers are finite, no weight
  /// or sd is negative, and some weight is positive.
  explicit Mixture(std::vector<Component<Scalar>> components) : components_(std::move(components)) {
    Real total = 0;
    cumulative_.reserve(components_.size());
    for (const auto& [weight, mean, sd] : components_) {
      if (!(weight >= 0 && sd >= 0 && std::isfinite(weight) && std::isfinite(mean) && std::isfinite(sd))) {
        throw ModelError(detail::concat("mixture component ", cumulative_.size() + 1, " has weight ", weight, ", mean ",
                                        mean, " and sd ", sd, "; all must be finite, and weight and sd at least 0"));
      }
      total += weight;
      cumulative_.push_back(total);
    }
    if (!(total > 0 && std::isfinite(total))) {
      throw ModelError(detail::concat("a mixture's weights sum to ", total, "; the sum must be positive and finite"));
    }
    for (auto& c : components_) c.weight = static_cast<Scalar>(c.weight / total);
  }

  /// The components, in the order given.
  [[nodiscard]] const std::vector<Component<Scalar>>& components() const noexcept { return components_; }

  /// The expected value.
  [[nodiscard]] Scalar mean() const { return static_cast<Scalar>(detail::mix::pooled<Scalar>(parts()).mean); }

  /// The standard deviation.
  [[nodiscard]] Scalar sd() const { return static_cast<Scalar>(detail::mix::pooled<Scalar>(parts()).sd); }

  /// The square of `sd()`.
  [[nodiscard]] Scalar variance() const {
    const Scalar spread = sd();
    return spread * spread;
  }

  /// The density at `x`. Point masses add nothing to it; they show as steps of `cdf`.
  [[nodiscard]] Scalar pdf(Scalar x) const {
    return static_cast<Scalar>(detail::mix::density<Scalar>(parts(), number(x)));
  }

  /// P(X <= x).
  [[nodiscard]] Scalar cdf(Scalar x) const {
    return static_cast<Scalar>(std::min(detail::mix::mass_up_to(parts(), number(x)), Real{1}));
  }

  /// The least x with cdf(x) >= p, for p from 0 to 1.
  [[nodiscard]] Scalar quantile(Scalar p) const;

  /// The point masses and the peaks of the density, from left to right. Peaks with no dip of 5% between them are one
  /// mode, placed at the top of their smoothed outline, and a mode that holds less than 1e-6 of the probability is left
  /// out. Where there are many thousands of separate peaks, those with under 1% of the probability are blurred first.
  [[nodiscard]] std::vector<Scalar> modes() const;

  /// The shortest interval that holds at least `mass`, which lies strictly between 0 and 1.
  [[nodiscard]] Interval<Scalar> credible_interval(Scalar mass) const;

  /// One draw, in time logarithmic in the number of components. It is the same with every standard library.
  template <std::uniform_random_bit_generator Generator>
  [[nodiscard]] Scalar sample(Generator& generator) const {
    const auto& all = parts();
    const Real share = 1 - detail::unit_uniform(generator);
    const auto chosen = std::lower_bound(cumulative_.begin(), cumulative_.end(), share * cumulative_.back());
    const auto& c = all[static_cast<std::size_t>(chosen - cumulative_.begin())];
    return c.mean + c.sd * static_cast<Scalar>(detail::normal_draw(generator));
  }

  /// The distribution of shift + scale * X. The scale may be negative or 0.
  [[nodiscard]] Mixture shifted_and_scaled(Scalar shift, Scalar scale) const {
    auto moved = parts();
    for (auto& c : moved) c = {c.weight, shift + scale * c.mean, std::abs(scale) * c.sd};
    return Mixture(std::move(moved));
  }

 private:
  [[nodiscard]] const std::vector<Component<Scalar>>& parts() const {
    if (components_.empty()) throw ModelError("the mixture is empty; it needs at least one component");
    return components_;
  }

  static Real number(Scalar x) {
    if (std::isnan(x)) throw ModelError("a mixture was asked about the value nan; it must be a number");
    return x;
  }

  std::vector<Component<Scalar>> components_;
  std::vector<Real> cumulative_;  // running sums of the weights as given
};

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/mixture/detail/searches.hpp>
#endif
