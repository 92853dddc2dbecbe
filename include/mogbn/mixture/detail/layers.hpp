#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/mixture/detail/component_sums.hpp>

namespace mogbn::detail::mix {

/// What a mixture has at one place: the mass strictly below, at and strictly above it, and the density.
template <class Real>
struct MassAround {
  Real below = 0;
  Real at = 0;
  Real above = 0;
  Real density = 0;
};

/// A mixture sorted for many readings: one layer for each octave of sd, and one for the point masses. A reading visits
/// only the components that reach its place, and takes the rest from running sums.
template <class Real>
class Layers {
 public:
  struct Layer {
    Real widest = 0;
    Components<Real> parts;   ///< By mean.
    std::vector<Real> below;  ///< The weight before each component, and of all.
    std::vector<Real> above;  ///< The weight from each component on, and 0.
  };

  /// Readings may be off by twice the mass `negligible`.
  Layers(const Components<Real>& parts, Real negligible)
      : reach_(std::sqrt(-2 * std::log(std::max(negligible, std::numeric_limits<Real>::denorm_min())))) {
    const Real least_weight = negligible / static_cast<Real>(parts.size());
    std::map<int, Layer> by_octave;
    for (const auto& c : parts) {
      if (c.weight <= least_weight) continue;
      Layer& layer = by_octave[c.sd > 0 ? std::ilogb(c.sd) : std::numeric_limits<int>::min()];
      layer.parts.push_back(c);
      layer.widest = std::max(layer.widest, c.sd);
    }
    for (auto& entry : by_octave) layers_.push_back(summed(std::move(entry.second)));
  }

  /// From narrow to wide.
  [[nodiscard]] const std::vector<Layer>& layers() const { return layers_; }
  [[nodiscard]] bool has_density() const { return layers_.back().widest > 0; }

  /// The point masses from left to right, each place once.
  [[nodiscard]] std::span<const Component<Real>> atoms() const {
    return std::span(layers_.front().parts).first(layers_.front().widest > 0 ? 0 : layers_.front().parts.size());
  }

  /// A range outside which all readings are negligible.
  [[nodiscard]] Interval<Real> extent() const {
    Interval<Real> range{layers_[0].parts[0].mean, layers_[0].parts[0].mean};
    for (const Layer& layer : layers_) {
      range = {std::min(range.low, layer.parts.front().mean - reach_ * layer.widest),
               std::max(range.high, layer.parts.back().mean + reach_ * layer.widest)};
    }
    return {std::max(range.low, std::numeric_limits<Real>::lowest()),
            std::min(range.high, std::numeric_limits<Real>::max())};
  }

  [[nodiscard]] MassAround<Real> read(Real x) const {
    MassAround<Real> sum;
    for (const Layer& layer : layers_) {
      const auto [first, last] = reaching(layer, x);
      sum.below += layer.below[first];
      sum.above += layer.above[last];
      for (std::size_t i = first; i < last; ++i) add(layer.parts[i], x, sum);
    }
    return sum;
  }

  [[nodiscard]] Real density(Real x) const {
    Real sum = 0;
    for (const Layer& layer : layers_) {
      const auto [first, last] = reaching(layer, x);
      sum += mix::density<Real>(std::span(layer.parts).subspan(first, last - first), x);
    }
    return sum;
  }

  /// The number of components that a reading at `x` visits.
  [[nodiscard]] std::size_t cost(Real x) const {
    std::size_t visits = 0;
    for (const Layer& layer : layers_) {
      const auto [first, last] = reaching(layer, x);
      visits += last - first;
    }
    return visits;
  }

 private:
  static Layer summed(Layer layer) {
    auto& parts = layer.parts;
    std::sort(parts.begin(), parts.end(), [](const auto& a, const auto& b) { return a.mean < b.mean; });
    std::size_t kept = 0;
    for (std::size_t i = 1; i < parts.size(); ++i) {
      if (parts[i].mean == parts[kept].mean && parts[i].sd == parts[kept].sd) {
        parts[kept].weight += parts[i].weight;
      } else {
        parts[++kept] = parts[i];
      }
    }
    parts.resize(kept + 1);
    layer.below.assign(parts.size() + 1, 0);
    layer.above.assign(parts.size() + 1, 0);
    for (std::size_t i = 0; i < parts.size(); ++i) layer.below[i + 1] = layer.below[i] + parts[i].weight;
    for (std::size_t i = parts.size(); i > 0; --i) layer.above[i - 1] = layer.above[i] + parts[i - 1].weight;
    return layer;
  }

  [[nodiscard]] std::pair<std::size_t, std::size_t> reaching(const Layer& layer, Real x) const {
    const Real radius = reach_ * layer.widest;
    const auto begin = layer.parts.begin();
    const auto first =
        std::partition_point(begin, layer.parts.end(), [&](const auto& c) { return x - c.mean > radius; });
    const auto last =
        std::partition_point(first, layer.parts.end(), [&](const auto& c) { return c.mean - x <= radius; });
    return {static_cast<std::size_t>(first - begin), static_cast<std::size_t>(last - begin)};
  }

  void add(const Component<Real>& c, Real x, MassAround<Real>& sum) const {
    if (c.sd == 0) {
      sum.at += c.weight;
      return;
    }
    const Real z = (x - c.mean) / c.sd;
    Real tail = 0;
    if (std::abs(z) <= reach_) {
      tail = c.weight * normal_cdf(-std::abs(z));
      sum.density += c.weight * normal_density(z) / c.sd;
    }
    sum.below += z < 0 ? tail : c.weight - tail;
    sum.above += z < 0 ? c.weight - tail : tail;
  }

  Real reach_;  // in sds: a Gaussian tail beyond z holds less than exp(-z^2 / 2)
  std::vector<Layer> layers_;
};

}  // namespace mogbn::detail::mix
