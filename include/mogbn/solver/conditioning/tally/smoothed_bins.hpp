#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/mixture/detail/smooth_cdf.hpp>
#include <mogbn/numeric/lanes.hpp>
#include <mogbn/solver/budget.hpp>
#include <mogbn/solver/conditioning/tally/even_scale.hpp>
#include <mogbn/solver/conditioning/tally/figure.hpp>

namespace mogbn::detail::conditioning {

/// The CDF of weighted values, with the step at each value replaced by a smooth kernel of high order. Even points
/// integrate that far better than a step, and a smooth density hardly changes. The width of the kernel is the one with
/// the least error, whose bias is judged from its neighbours (Lepski 1990).
class SmoothedBins {
 public:
  struct Estimate {
    double error = infinity;  ///< In the units of the tolerance.
    std::size_t width = 0;

    /// Whether more points are unlikely to help, since the density has detail that is finer than the kernels.
    [[nodiscard]] bool is_rough() const { return width == 0 || width + 1 >= usable_widths; }
  };

  SmoothedBins(const EvenScale& scale, std::size_t sets) : scale_(scale), sums_(sets * size) {}

  [[nodiscard]] const EvenScale& scale() const { return scale_; }

  /// The values are on the open scale, and the weights may be negative. Each is shared by the two nearest bins.
  void add(std::size_t replicate, const Batch& open_values, const Batch& weights) {
    Batch upper = scale_.even(open_values);
    std::array<int, lanes> bins;
    widely([&] {
      for (double& place : upper) place = (place + reach) * per_unit;
      for (double& place : upper) place = place > 0 ? place : 0;
      for (double& place : upper) place = place < size - 1.001 ? place : size - 1.001;
      for (std::size_t k = 0; k < lanes; ++k)
        upper[k] = weights[k] * (upper[k] - (bins[k] = static_cast<int>(upper[k])));
    });
    double* const sums = &sums_[replicate * size];
    for (std::size_t k = 0; k < lanes; ++k) {
      sums[bins[k]] += weights[k] - upper[k];
      sums[bins[k] + 1] += upper[k];
    }
  }

  void scale_by(double factor) {
    for (double& sum : sums_) sum *= factor;
  }

  /// Adds the masses of the first replicate of `other`, on the same scale, to each replicate with its own factor.
  void add(const SmoothedBins& other, std::span<const double> factors) {
    for (std::size_t k = 0; k < sums_.size(); ++k) sums_[k] += factors[k / size] * other.sums_[k % size];
  }

  /// `tail` is as in `SolverOptions::tail`.
  [[nodiscard]] Estimate estimate(double tail) const {
    const std::vector<double> below = cumulative(totals());
    const auto [first, last] = within(below, tail);
    if (first < margin || last + margin >= size || last < first + fewest_bins) return {};
    const std::size_t sets = sums_.size() / size;
    std::vector<std::vector<double>> sums;
    std::vector<double> weights;
    weights.reserve(sets);
    for (std::size_t r = 0; r < sets; ++r) weights.push_back(sums.emplace_back(cumulative(of(r), false)).back());
    std::vector<double> parts(sets);
    std::vector<std::array<Figure, widths>> probes;  // In the units of the tolerance.
    for (std::size_t k = first; k <= last; k += probe_step) {
      const double unit = unit_of_probability(std::max(std::min(below[k], 1 - below[k]), tail));
      for (std::size_t w = 0; Figure & cdf : probes.emplace_back()) {
        for (std::size_t r = 0; r < sets; ++r) parts[r] = smoothed(of(r), sums[r], k, w) / unit;
        cdf = ratio_of(parts, weights);
        ++w;
      }
    }
    std::array<double, usable_widths> errors{};
    for (std::size_t i = 0; i < probes.size(); ++i) {
      const std::array<Figure, widths> cdf = pooled(probes, i);
      for (std::size_t w = 1; w < usable_widths; ++w) {
        double bias = std::abs(cdf[w].value - cdf[w - 1].value);
        for (std::size_t finer = w + 1; finer < widths; ++finer)
          bias = std::max(bias,
                          sharp_share * (std::abs(cdf[w].value - cdf[finer].value) - cdf[w].error - cdf[finer].error));
        errors[w] = std::max(errors[w], std::sqrt(bias * bias + cdf[w].error * cdf[w].error));
      }
    }
    const auto best = std::min_element(errors.begin() + 1, errors.end());
    return {*best, static_cast<std::size_t>(best - errors.begin())};
  }

  /// Beyond a tenth of the tail, the kernel's own ripples could outweigh the density, so there the bins stay as they
  /// are.
  [[nodiscard]] SmoothCdf cdf(std::size_t width, double tail) const {
    const std::size_t inner_step = width < widths / 2 ? 3 : 1;  // A piece is at most a third of the kernel's width.
    constexpr std::size_t outer_step = 8;
    constexpr double negligible_share = 1e-7;  // Of the tail.
    const std::vector<double> masses = totals();
    const std::vector<double> sums = cumulative(masses, false);
    const std::vector<double> raw = cumulative(masses);
    const auto smooth = [&](std::size_t k) { return smoothed(masses, sums, k, width) / sums.back(); };
    auto [first, last] = within(raw, tail / 10);
    while (first + 1 < last && !(smooth(first) > raw[first] / 2)) ++first;
    while (first + 1 < last && !(1 - smooth(last) > (1 - raw[last]) / 2)) --last;
    const auto cdf_at = [&, low = smooth(first) / raw[first], high = (1 - smooth(last)) / (1 - raw[last]), from = first,
                         to = last](std::size_t k) {
      return k < from ? low * raw[k] : k > to ? 1 - high * (1 - raw[k]) : smooth(k);
    };
    const auto [start, end] = within(raw, negligible_share * tail);
    std::vector<SmoothCdf::Piece> pieces;
    double reached = 0;
    double low = value_at(start);
    for (std::size_t k = start; k < end;) {
      k = k < first  ? std::min(k + outer_step, first)
          : k < last ? std::min(k + inner_step, last)
                     : std::min(k + outer_step, end);
      const double next = k == end ? 1 : std::clamp(cdf_at(k), reached, 1.0);
      if (!(value_at(k) > low)) continue;
      pieces.push_back({std::exchange(low, value_at(k)), value_at(k), next - std::exchange(reached, next), true});
    }
    if (!pieces.empty()) pieces.back().joins = false;
    return SmoothCdf(std::move(pieces));
  }

 private:
  static constexpr double per_unit = 32;
  static constexpr double reach = 16;  // On the even scale: 300 sds.
  static constexpr auto size = static_cast<std::size_t>(2 * reach * per_unit) + 1;
  static constexpr std::size_t margin = 2;  // The outermost bins also hold all that lies beyond.
  static constexpr std::size_t fewest_bins = 32;
  static constexpr std::size_t probe_step = 2;
  static constexpr std::size_t widths = 8;  // Each is the last over the root of 2.
  /// The others only show the bias of these. A peak that needs them is too narrow for the bins.
  static constexpr std::size_t usable_widths = 6;
  static constexpr double widest = 0.75;
  /// A step of the density, which no kernel follows, is this many times as far off as two widths are apart.
  static constexpr double sharp_share = 2.5;

  /// The integral of the Gaussian kernel of order 12 (Wand and Schucany 1990), at the middles of the bins about an
  /// edge.
  static const std::vector<double>& kernel(std::size_t width) {
    constexpr int terms = 6;
    constexpr double extent = 6.5;  // In widths. Beyond it, the kernel is below 1e-6.
    static const std::array<std::vector<double>, widths> all = [] {
      std::array<std::vector<double>, widths> own;
      for (std::size_t w = 0; w < widths; ++w) {
        const double bins = per_unit * widest * std::exp2(-0.5 * static_cast<double>(w));
        const int half = static_cast<int>(extent * bins);
        for (int k = -half; k < half; ++k) {
          const double u = -(k + 0.5) / bins;
          double sum = 0;
          double factor = -1;
          std::array<double, 2> hermite{1, u};
          for (int n = 1; n < terms; ++n) {
            sum += (factor /= -2 * n) * hermite[1];
            hermite[0] = u * hermite[1] - (2 * n - 1) * hermite[0];
            hermite[1] = u * hermite[0] - 2 * n * hermite[1];
          }
          own[w].push_back(normal_cdf(u) + normal_density(u) * sum);
        }
        // Sharing each value between two bins has added a sixth of a bin's square to the variance, which this takes
        // off.
        const std::vector<double> plain = own[w];
        for (std::size_t k = 1; k + 1 < plain.size(); ++k)
          own[w][k] -= (plain[k - 1] - 2 * plain[k] + plain[k + 1]) / 12;
      }
      return own;
    }();
    return all[width];
  }

  /// Probe i, with the mean square of its neighbours' errors. Eight replicates tell each only roughly, and the greatest
  /// of many rough errors would be far too great.
  static std::array<Figure, widths> pooled(const std::vector<std::array<Figure, widths>>& probes, std::size_t i) {
    constexpr std::size_t neighbours = 6;  // On each side: a third of an sd.
    const std::size_t first = i - std::min(i, neighbours);
    const std::size_t last = std::min(i + neighbours + 1, probes.size());
    std::array<Figure, widths> own = probes[i];
    for (std::size_t w = 0; w < widths; ++w) {
      double squares = 0;
      for (std::size_t k = first; k < last; ++k) squares += probes[k][w].error * probes[k][w].error;
      own[w].error = std::sqrt(squares / static_cast<double>(last - first));
    }
    return own;
  }

  [[nodiscard]] std::span<const double> of(std::size_t replicate) const {
    return std::span(sums_).subspan(replicate * size, size);
  }
  [[nodiscard]] double value_at(std::size_t edge) const {
    return scale_.value((static_cast<double>(edge) - 0.5) / per_unit - reach);
  }

  [[nodiscard]] std::vector<double> totals() const {
    std::vector<double> all(size);
    for (std::size_t k = 0; k < sums_.size(); ++k) all[k % size] += sums_[k];
    return all;
  }

  /// The mass below each edge. Edge k lies below bin k.
  static std::vector<double> cumulative(std::span<const double> masses, bool as_share = true) {
    std::vector<double> below(size + 1);
    std::partial_sum(masses.begin(), masses.end(), below.begin() + 1);
    const double total = as_share ? below.back() : 1;
    for (double& mass : below) mass /= total;
    return below;
  }

  /// The innermost edges beyond which there is no more than this share.
  static std::pair<std::size_t, std::size_t> within(const std::vector<double>& below, double share) {
    std::size_t first = 0;
    std::size_t last = size;
    while (first + 1 < size && !(below[first + 1] > share)) ++first;
    while (last > first + 1 && !(1 - below[last - 1] > share)) --last;
    return {first, last};
  }

  static double smoothed(std::span<const double> masses, const std::vector<double>& below, std::size_t edge,
                         std::size_t width) {
    const std::vector<double>& weights = kernel(width);
    const std::size_t half = weights.size() / 2;
    const std::size_t first = edge - std::min(edge, half);
    const double* const own = &weights[half - (edge - first)];
    return below[first] + dot(own, &masses[first], std::min(edge + half, size) - first);
  }

  EvenScale scale_;
  std::vector<double> sums_;  // By replicate, and then by bin.
};

}  // namespace mogbn::detail::conditioning
