#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numbers>
#include <utility>
#include <vector>

#include <mogbn/mixture/detail/outline.hpp>
#include <mogbn/solver/budget.hpp>
#include <mogbn/solver/conditioning/simulation/noise.hpp>

namespace mogbn::detail::conditioning {

/// Weighted values in bins that keep their first two moments, and so become the components of a mixture.
class WeightedBins {
 public:
  /// Runs of bins between which the CDF's sampling error is measured.
  static constexpr std::size_t groups = 32;

  /// The bins lie between quantiles of the pilot's ascending values and weights, closer in the tails. A point mass
  /// gets a bin to itself, and a gap gets an edge.
  WeightedBins(const std::vector<std::pair<double, double>>& pilot, std::size_t bins) {
    double total = 0;
    for (const auto& [value, weight] : pilot) total += weight;
    double below = 0;
    double widest = 0;  // The widest gap in the open bin, and its middle.
    double middle = 0;
    int last_bin = -1;
    for (std::size_t i = 0; i < pilot.size();) {
      const double x = pilot[i].first;
      if (i > 0 && x - pilot[i - 1].first > widest) {
        widest = x - pilot[i - 1].first;
        middle = x - widest / 2;
      }
      const double start = below;
      const std::size_t first = i;
      while (i < pilot.size() && pilot[i].first == x) below += pilot[i++].second / total;
      const double narrowing = 2 * std::sqrt(std::max(start * (1 - start), 0.0));  // Of the bins, towards the tails.
      const bool atom = i - first > 1 && (below - start) * static_cast<double>(bins) > 0.25 * narrowing;
      const auto bin =
          static_cast<int>(std::acos(1 - 2 * std::min(start, 1.0)) / std::numbers::pi * static_cast<double>(bins));
      if (bin == last_bin && !atom) continue;
      if (first > 0 && widest > (x - edges_.back()) / 2 && middle > edges_.back() && middle < x)
        edges_.push_back(middle);
      if (edges_.empty() || x > edges_.back()) edges_.push_back(x);
      if (atom) edges_.push_back(std::nextafter(x, infinity));
      last_bin = bin;
      widest = 0;
    }
    if (edges_.empty()) edges_.push_back(0);
    edges_.insert(edges_.begin(), edges_[0]);  // The first bin, which is open below, is measured from its top.
    bins_.resize(edges_.size());
    edges_.resize(std::bit_ceil(edges_.size()), infinity);
  }

  /// The values must be finite. Adds their weight to the `groups` numbers at `grouped` too.
  void add(const Batch& values, const Batch& weights, double* grouped) {
    std::array<std::uint32_t, lanes> bin{};
    for (auto half = static_cast<std::uint32_t>(edges_.size() / 2); half > 0; half /= 2) {
      for (std::size_t k = 0; k < lanes; ++k)
        bin[k] += half * static_cast<std::uint32_t>(values[k] >= edges_[bin[k] + half]);
    }
    const std::size_t per_bin = (groups << 20U) / bins_.size();
    for (std::size_t k = 0; k < lanes; ++k) {
      const double offset = values[k] - edges_[bin[k]];
      Bin& sums = bins_[bin[k]];
      sums = {sums[0] + weights[k], sums[1] + weights[k] * offset, sums[2] + weights[k] * offset * offset};
      grouped[(bin[k] * per_bin) >> 20U] += weights[k];
    }
  }

  void scale(double factor) {
    for (Bin& sums : bins_) sums = {sums[0] * factor, sums[1] * factor, sums[2] * factor};
  }

  /// One per bin with weight. Among bins of like width, the sd is doubled, so that their sum has no ripple.
  [[nodiscard]] std::vector<Component<double>> components() const {
    std::vector<Component<double>> parts;
    for (std::size_t k = 0; k < bins_.size(); ++k) {
      const auto [weight, first, second] = bins_[k];
      if (!(weight > 0)) continue;
      const double offset = first / weight;
      const double variance = second / weight - offset * offset;
      parts.push_back({weight, edges_[k] + offset, variance > rounding * offset * offset ? std::sqrt(variance) : 0});
    }
    double before = 0;
    for (std::size_t k = 0; k + 1 < parts.size(); ++k) {
      const double sd = parts[k].sd;
      const auto alike = [&](double other) { return other > sd / 3 && other < sd * 3; };
      if (alike(std::exchange(before, sd)) && alike(parts[k + 1].sd)) parts[k].sd *= 2;
    }
    // Where the bins shrink fast, as at a pole of the density, a wide one must not spill over the narrow ones.
    for (std::size_t k = 3; k < parts.size(); ++k) {
      const double most = (parts[k].mean - parts[k - 3].mean) / 4;
      if (k + 3 < parts.size()) parts[k].sd = std::min(parts[k].sd, most);
      if (k >= 6) parts[k - 3].sd = std::min(parts[k - 3].sd, most);
    }
    return parts;
  }

  /// Each bin as a piece or as a point mass. The outermost end at twice the distance of their mean.
  [[nodiscard]] Outline outline(Outline::Placement placement) const {
    double total = 0;
    for (const Bin& sums : bins_) total += sums[0];
    std::vector<SmoothCdf::Piece> pieces;
    std::vector<Component<double>> points;
    for (std::size_t k = 0; k < bins_.size(); ++k) {
      const auto [weight, first, second] = bins_[k];
      if (!(weight > 0)) continue;
      const double offset = first / weight;
      Range ends = range_between(edges_[k], k > 0 && k + 1 < bins_.size() ? edges_[k + 1] : edges_[k] + 2 * offset);
      if (k > 1 && k + 2 < bins_.size()) ends = occupied(k, edges_[k] + offset);
      if (placement.whole)
        ends = {std::ceil(ends.low) - 0.5, std::ceil(k + 1 < bins_.size() ? ends.high : ends.high + 0.5) - 0.5};
      if (!(second / weight - offset * offset > rounding * offset * offset && ends.low < ends.high)) {
        points.push_back({weight / total, placement.whole ? std::round(edges_[k] + offset) : edges_[k] + offset, 0});
        continue;
      }
      if (!pieces.empty()) pieces.back().joins = pieces.back().high == ends.low;
      pieces.push_back({ends.low, ends.high, weight / total, false});
    }
    return {SmoothCdf(std::move(pieces)), std::move(points), placement};
  }

  /// The share of the weight on values so near 0 that they only stand for ones that have underflown.
  [[nodiscard]] double underflown() const {
    constexpr double smallest = 1e-280;
    double total = 0;
    double share = 0;
    for (const Component<double>& part : components()) {
      total += part.weight;
      if (part.mean != 0 && std::abs(part.mean) < smallest) share += part.weight;
    }
    return share / total;
  }

  /// How far the components' CDF may be from the values', away from point masses, and at the quantiles of this tail.
  [[nodiscard]] double resolution(double sd, double tail) const {
    constexpr double share_of_bin = 0.08;  // Between the CDF of even values and that of their Gaussian.
    constexpr double bend = 0.04;          // The relative error of a tail, within a bin that is as heavy as the tail.
    constexpr double no_spread = 1e-9;     // In sds.
    const std::vector<Component<double>> parts = components();
    double total = 0;
    for (const auto& part : parts) total += part.weight;
    double error = 0;
    double below = 0;
    for (const auto& part : parts) {
      const Range shares{below, below += part.weight / total};
      if (!(part.sd > no_spread * sd)) continue;
      const double share = part.weight / total;
      const bool holds_tail = tail < rare && (holds(shares, tail) || holds(shares, 1 - tail));
      error = std::max(
          {error, share_of_bin * share, holds_tail ? bend * std::pow(share / tail, 2) / relative_tolerances : 0});
    }
    return error;
  }

 private:
  static constexpr double rounding = 1e-13;  // Of a variance, over the squared offset.

  using Bin = std::array<double, 3>;  // Weighted sums of powers of the offset from the edge.

  /// The part of an inner bin that its values take. Beside a gap between modes, a bin is far wider than its neighbour,
  /// and they lie at that end.
  [[nodiscard]] Range occupied(std::size_t k, double mean) const {
    constexpr double sudden = 4;  // Times the neighbour's width, and times the distance of the mean from the end.
    const Range all{edges_[k], edges_[k + 1]};
    const double width = all.high - all.low;
    if (width > sudden * std::max(all.low - edges_[k - 1], mean - all.low)) return {all.low, 2 * mean - all.low};
    if (width > sudden * std::max(edges_[k + 2] - all.high, all.high - mean)) return {2 * mean - all.high, all.high};
    return all;
  }

  std::vector<double> edges_;  // The lower ones.
  std::vector<Bin> bins_;
};

}  // namespace mogbn::detail::conditioning
