#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <random>
#include <span>
#include <vector>

#include <boost/random/sobol.hpp>

#include "support/plain_network.hpp"
#include "support/reference_figures.hpp"

namespace mogbn::testing {

/// A reference that shares no arithmetic with the library: likelihood weighting on independently shifted copies of one
/// Sobol sequence, whose scatter gives the errors.
class PlainWeighting {
 public:
  /// The figures of all unobserved nodes, from `points` draws in each copy. Throws `CannotWeigh`.
  static SampledReference run(const Network<>& network, const Evidence& evidence, std::size_t points) {
    const PlainNetwork plain(network, evidence);
    PlainWeighting all(plain, network.nodes().size(), points);
    for (std::size_t node = 0, target = 0; node < all.nodes_; ++node) {
      if (plain.is_observed(node)) continue;
      const std::size_t states = network.nodes()[node].states.size();
      for (std::size_t state = 0; state < states; ++state) all.add_state(node, target, static_cast<double>(state));
      if (states == 0) all.add_moments(node, target);
      if (states == 0) all.add_cdf(node, target);
      ++target;
    }
    return all.figures_;
  }

 private:
  using Kind = SampledFigure::Kind;
  static constexpr std::size_t copies = 16;
  using ByCopy = std::array<double, copies>;

  struct Mean {
    double value = 0;
    double error = 0;
  };

  PlainWeighting(const PlainNetwork& plain, std::size_t nodes, std::size_t points)
      : nodes_(nodes), points_(points), values_(copies * points * nodes), weights_(copies * points) {
    std::mt19937_64 random(20061);
    std::vector<double> uniforms(2 * nodes);
    std::vector<std::uint64_t> shifts(uniforms.size());
    for (std::size_t copy = 0; copy < copies; ++copy) {
      boost::random::sobol sobol(uniforms.size());
      for (std::uint64_t& shift : shifts) shift = random();
      for (std::size_t i = 0, k = copy * points; i < points; ++i, ++k) {
        for (std::size_t d = 0; d < uniforms.size(); ++d)  // Boost leaves out the first point, which is 0.
          uniforms[d] = (static_cast<double>(((i == 0 ? 0 : sobol()) ^ shifts[d]) >> 12U) + 0.5) * 0x1p-52;
        totals_.at(copy) += weights_[k] = plain.draw(std::span(values_).subspan(k * nodes, nodes), uniforms, random);
      }
    }
    ByCopy ones{};
    ones.fill(static_cast<double>(points));
    const Mean evidence = ratio(totals_, ones);
    const double unit = std::max(1.0, std::abs(std::log(evidence.value)));
    figures_.push_back(
        {Kind::log_evidence, 0, 0, std::log(evidence.value), unit, evidence.error / evidence.value / unit});
  }

  /// Of the sums, with 3.5 standard errors.
  static Mean ratio(const ByCopy& top, const ByCopy& bottom) {
    const double total = std::accumulate(bottom.begin(), bottom.end(), 0.0);
    const double value = std::accumulate(top.begin(), top.end(), 0.0) / total;
    double squares = 0;
    for (std::size_t copy = 0; copy < copies; ++copy)
      squares += std::pow((top.at(copy) - value * bottom.at(copy)) / total, 2);
    return {value, 3.5 * std::sqrt(squares * copies / (copies - 1))};
  }

  /// The posterior mean of f(node).
  template <class Function>
  [[nodiscard]] Mean mean(std::size_t node, const Function& f) const {
    ByCopy sums{};
    for (std::size_t k = 0; k < weights_.size(); ++k) {
      if (weights_[k] > 0) sums.at(k / points_) += weights_[k] * f(values_[k * nodes_ + node]);
    }
    return ratio(sums, totals_);
  }

  /// A state that the draws seldom meet is held to the absolute tolerance only, since its error is itself uncertain.
  void add_state(std::size_t node, std::size_t target, double state) {
    const auto [p, error] = mean(node, [&](double x) { return x == state ? 1 : 0; });
    const double unit = error < p / 4 ? std::min(1.0, 20 * p) : 1;
    figures_.push_back({Kind::probability, target, state, p, unit, error / unit});
  }

  /// None where the tails are so heavy that a few draws make the variance.
  void add_moments(std::size_t node, std::size_t target) {
    const Mean first = mean(node, [](double x) { return x; });
    const Mean second = mean(node, [&](double x) { return (x - first.value) * (x - first.value); });
    if (!(second.error < second.value / 4)) return;
    const double sd = std::sqrt(second.value);
    const double unit = std::max(sd, 1e-9 * std::abs(first.value));  // A constant scatters by its rounding.
    figures_.push_back({Kind::mean, target, 0, first.value, unit, first.error / unit});
    figures_.push_back({Kind::sd, target, 0, sd, unit, second.error / (2 * sd * unit)});
  }

  /// At places a number of mean absolute deviations from the mean, but for those in a tail or beside a point mass.
  void add_cdf(std::size_t node, std::size_t target) {
    const double middle = mean(node, [](double x) { return x; }).value;
    const double spread = mean(node, [&](double x) { return std::abs(x - middle); }).value;
    for (const double distance : {-1.7, -0.9, -0.3, 0.2, 0.8, 1.6}) {
      const double at = middle + distance * spread;
      const auto [p, error] = mean(node, [&](double x) { return x <= at ? 1 : 0; });
      const double beside = mean(node, [&](double x) { return std::abs(x - at) <= spread / 200 ? 1 : 0; }).value;
      if (p > 0.05 && p < 0.95 && beside < 0.02) figures_.push_back({Kind::cdf, target, at, p, 1, error});
    }
  }

  std::size_t nodes_;
  std::size_t points_;
  std::vector<double> values_;  // Draw after draw.
  std::vector<double> weights_;
  ByCopy totals_{};
  SampledReference figures_;
};

}  // namespace mogbn::testing
