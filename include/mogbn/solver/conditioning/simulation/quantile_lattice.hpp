#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <unordered_map>
#include <vector>

#include <mogbn/model/detail/law.hpp>

namespace mogbn::detail::conditioning {

/// Quantiles of a gamma, beta or Student law whose shape differs between samples, where each exact one is a search of
/// some microseconds. On the right scale they are smooth in the normal score and the logs of the shapes, so cubics
/// through a lattice of exact ones, filled as needed, are within about 1e-5 of a probability.
class QuantileLattice {
 public:
  static bool serves(Family family) {
    return family == Family::gamma || family == Family::beta || family == Family::student_t;
  }

  /// Two shapes for a beta, of which one may be `fixed`; otherwise one, and a scale of 1.
  QuantileLattice(Family family, std::array<bool, 2> fixed) : family_(family), fixed_(fixed) {}

  /// NaN outside the lattice, and until so many were asked for that it pays.
  double operator()(std::array<double, 2> shapes, double score) {
    if (++asked_ < patience || !(std::abs(score) < reach) || rows_.size() > most_rows) return not_a_number;
    std::array<Stencil, 2> across;
    for (std::size_t k = 0; k < 2; ++k) {
      if (fixed_[k]) continue;
      if (!(shapes[k] > 0.5 && shapes[k] < 1e4)) return not_a_number;
      across[k] = Stencil::at(std::log(shapes[k]) * per_unit);
    }
    const Stencil along = Stencil::at((score + reach) * per_unit + 1);
    double sum = 0;
    for (int i = 0; i < across[0].size; ++i) {
      for (int j = 0; j < across[1].size; ++j) {
        sum += across[0].weights[at(i)] * across[1].weights[at(j)] *
               interpolate({across[0].first + i, across[1].first + j}, shapes, along);
      }
    }
    return from_scale(family_, sum);
  }

  /// The exact quantile of a score, as its log, its log-odds or its inverse hyperbolic sine.
  [[gnu::noinline]] static double on_scale(Family family, std::array<double, 2> shapes, double score) {
    const auto [a, b] = shapes;
    const double q = normal_cdf(-std::abs(score));
    if (family == Family::beta) return score > 0 ? -beta_log_odds(b, a, q) : beta_log_odds(a, b, q);
    if (family == Family::gamma) return std::log(gamma_quantile(a, q, score > 0));
    return std::copysign(std::asinh(student_quantile(a, q)), score);
  }

  /// NaN where it would round to an end of the support.
  static double from_scale(Family family, double y) {
    if (family == Family::student_t) return std::sinh(y);
    return family == Family::gamma ? std::exp(y) : std::abs(y) < 30 ? 1 / (1 + std::exp(-y)) : not_a_number;
  }

 private:
  static constexpr int per_unit = 10;
  static constexpr int reach = 7;
  static constexpr std::size_t patience = 4096;
  static constexpr std::size_t most_rows = 2048;

  /// Lagrange's weights on the whole numbers around a place.
  struct Stencil {
    int first = 0;
    int size = 1;
    std::array<double, 4> weights{1};

    static Stencil at(double place) {
      const double t = place - std::floor(place);
      return {static_cast<int>(std::floor(place)) - 1,
              4,
              {t * (1 - t) * (t - 2) / 6, (t * t - 1) * (t - 2) / 2, t * (t + 1) * (2 - t) / 2, t * (t * t - 1) / 6}};
    }
  };

  static std::size_t at(int i) { return static_cast<std::size_t>(i); }

  double interpolate(std::array<int, 2> place, std::array<double, 2> shapes, const Stencil& along) {
    std::vector<double>& row = rows_[place[0] * 256 + place[1]];
    if (row.empty()) row.assign(2 * reach * per_unit + 4, not_a_number);
    double sum = 0;
    for (int k = 0; k < 4; ++k) {
      double& entry = row[at(along.first + k)];
      if (std::isnan(entry)) entry = exact(place, shapes, (along.first + k - 1.0) / per_unit - reach);
      sum += along.weights[at(k)] * entry;
    }
    return sum;
  }

  [[nodiscard, gnu::noinline]] double exact(std::array<int, 2> place, std::array<double, 2> shapes,
                                            double score) const {
    for (std::size_t k = 0; k < 2; ++k) shapes[k] = fixed_[k] ? shapes[k] : std::exp(place[k] / double{per_unit});
    return on_scale(family_, shapes, score);
  }

  Family family_;
  std::array<bool, 2> fixed_;
  std::size_t asked_ = 0;
  std::unordered_map<int, std::vector<double>> rows_;
};

}  // namespace mogbn::detail::conditioning
