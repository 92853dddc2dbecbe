#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/learn/detail/likelihood.hpp>
#include <mogbn/numeric/range.hpp>

namespace mogbn::detail::rows {

/// One number that is learned, on a scale that has no ends.
struct Coordinate {
  enum class Scale : std::uint8_t {
    plain,
    log,
    log_odds,
    logit  ///< Of a table's entry. Only its differences from the others of its row matter.
  };
  /// Why it does not move.
  enum class Hold : std::uint8_t { none, anchor, zero, edge, wall, unbounded, idle };

  /// The logit of an entry that starts at 0, and stays there.
  static constexpr double no_chance = -1e300;

  Scale scale = Scale::plain;
  double start = 0;
  Hold hold = Hold::none;
  std::size_t first = 0;  ///< Of a logit: its row's first coordinate,
  std::size_t size = 0;   ///< and how many it has.

  /// A value is as good as at an end of its domain when it is 1e-12 from it, or for a positive one that many times
  /// below its start, or 1e17 times above.
  [[nodiscard]] Range edges() const {
    constexpr double inwards = 27;
    constexpr double outwards = 40;
    if (scale == Scale::plain || hold == Hold::zero) return {};
    return scale == Scale::log ? Range{start - inwards, start + outwards} : Range{-inwards, inwards};
  }

  [[nodiscard]] double value(double u) const {
    u = std::clamp(u, edges().low, edges().high);
    return scale == Scale::log ? std::exp(u) : scale == Scale::log_odds ? 1 / (1 + std::exp(-u)) : u;
  }
  [[nodiscard]] double slope(double u) const {
    if (!holds(edges(), u)) return 0;
    return scale == Scale::log ? value(u) : scale == Scale::log_odds ? value(u) * value(-u) : 1;
  }
};

/// The likelihood over coordinates.
class Surface {
 public:
  /// The likelihood must outlive it.
  Surface(Likelihood& own, std::vector<Coordinate> all)
      : likelihood(own), coordinates(std::move(all)), values_(coordinates.size()) {}

  std::span<const double> values(std::span<const double> u) {
    for (std::size_t j = 0; j < u.size(); ++j) values_[j] = coordinates[j].value(u[j]);
    return values_;
  }

  /// As `Likelihood` has it. A point whose gradient is not finite counts as outside the domain.
  double operator()(std::span<const double> u, std::span<double> gradient = {}, int only = Likelihood::whole) {
    const double log = likelihood(values(u), gradient, only);
    for (std::size_t j = 0; j < gradient.size(); ++j) {
      gradient[j] = coordinates[j].hold == Coordinate::Hold::none ? gradient[j] * coordinates[j].slope(u[j]) : 0;
      if (!std::isfinite(gradient[j])) return -infinity;
    }
    return log;
  }

  /// In standard errors, for differences. They must be wide where the likelihood has kinks or an error of its own.
  [[nodiscard]] double step() const {
    constexpr double of_gradients = 1e-3;
    constexpr double of_values = 2e-2;
    constexpr double of_estimates = 0.3;
    if (likelihood.has_kinks) return 1;
    return likelihood.has_gradient ? of_gradients : likelihood.is_exact ? of_values : of_estimates;
  }

  Likelihood& likelihood;
  std::vector<Coordinate> coordinates;

 private:
  std::vector<double> values_;
};

}  // namespace mogbn::detail::rows
