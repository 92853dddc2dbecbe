#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <optional>

#include <mogbn/solver/conditioning/simulation/quantile_lattice.hpp>

namespace mogbn::detail::conditioning {

/// Quantiles of one standard gamma, beta or Student law, from a few exact ones and their slopes. On the scales of
/// `QuantileLattice`, Hermite's cubics between those are within about 1e-6 of a probability.
class QuantileKnots {
 public:
  /// Nothing for another family, or for a shape so small that its curve has a sharp bend.
  static std::optional<QuantileKnots> of(Family family, const Parameters& p) {
    constexpr double least_shape = 0.5;
    const bool is_smooth = p[0] >= least_shape && (family != Family::beta || p[1] >= least_shape);
    return QuantileLattice::serves(family) && is_smooth ? std::optional(QuantileKnots(family, p)) : std::nullopt;
  }

  /// NaN beyond the knots.
  double operator()(double score) {
    const double place = (score + reach) * per_unit;
    if (!(place >= 0 && place < knots - 1)) return not_a_number;
    const int k = static_cast<int>(place);
    const double t = place - k;
    const Knot low = knot(k);
    const Knot high = knot(k + 1);
    return QuantileLattice::from_scale(family_, std::lerp(low.value, high.value, t * t * (3 - 2 * t)) +
                                                    t * (1 - t) * (low.slope * (1 - t) - high.slope * t));
  }

 private:
  static constexpr int reach = 6;
  static constexpr int per_unit = 2;
  static constexpr int knots = 2 * reach * per_unit + 1;

  struct Knot {
    double value = not_a_number;
    double slope = 0;  ///< From one knot to the next.
  };

  QuantileKnots(Family family, const Parameters& p) : family_(family), shapes_{p[0], p[1]} {}

  Knot knot(int k) {
    Knot& own = knots_[static_cast<std::size_t>(k)];
    if (!std::isnan(own.value)) return own;
    const double score = 1.0 * k / per_unit - reach;
    const double y = QuantileLattice::on_scale(family_, shapes_, score);
    return own = {y, std::exp(log_normal_density(score) - log_density(y)) / per_unit};
  }

  /// On that scale.
  [[nodiscard]] double log_density(double y) const {
    const auto [a, b] = shapes_;
    if (family_ == Family::gamma) return a * y - std::exp(y) - log_gamma(a);
    if (family_ == Family::beta) return a * y - (a + b) * std::log1p(std::exp(y)) - log_beta(a, b);
    return Law(family_, std::array{a}).log_density(std::sinh(y)) + std::log(std::cosh(y));
  }

  Family family_;
  std::array<double, 2> shapes_;
  std::array<Knot, knots> knots_{};
};

}  // namespace mogbn::detail::conditioning
