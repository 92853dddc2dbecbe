#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <map>
#include <utility>
#include <vector>

#include <mogbn/mixture/component.hpp>
#include <mogbn/mixture/detail/peaks.hpp>
#include <mogbn/mixture/detail/smooth_cdf.hpp>
#include <mogbn/numeric/range.hpp>

namespace mogbn::detail {

/// Whether too few doubles lie between a value and the limit of its range to tell how mass is spread among them.
inline bool is_within_rounding(double x, double limit) {
  constexpr double rounding = 1e-11;
  return std::isfinite(limit) && std::abs(x - limit) < rounding * std::abs(limit);
}

/// An approximate posterior as its solver found it: masses on pieces, and point masses. Unlike a sum of Gaussians it
/// keeps to the support, and has no ripples.
class Outline {
 public:
  /// How the variable of the pieces and the point masses becomes the target.
  struct Placement {
    double offset = 0;
    double scale = 1;
    /// The variable is a whole number, k, whose probability is the pieces' mass from k - 1/2 to k + 1/2.
    bool whole = false;
    /// Encloses the variable's values.
    Range support{};
  };

  /// The point masses ascend. If the pieces' CDF may ripple by `ripple`, a smaller hill is no mode.
  Outline(SmoothCdf smooth, std::vector<Component<double>> points, Placement placement, double ripple = 0)
      : smooth_(std::move(smooth)), points_(std::move(points)), at_(placement), ripple_(ripple) {
    std::erase_if(points_, [](const Component<double>& point) { return !(point.weight > 0); });
    if (at_.scale < 0) {
      smooth_ = smooth_.mirrored();
      std::reverse(points_.begin(), points_.end());
      for (Component<double>& point : points_) point.mean = -point.mean;
      at_ = {at_.offset, -at_.scale, at_.whole, {-at_.support.high, -at_.support.low}};
    }
    for (const Component<double>& point : points_) before_.push_back(before_.back() + point.weight);
  }

  /// P(X <= x). A point mass lies at the number of x's type that is nearest to it.
  template <class Scalar>
  [[nodiscard]] double cdf(Scalar x) const {
    const auto is_below = [&](const Component<double>& point) { return static_cast<Scalar>(placed(point.mean)) <= x; };
    const auto below = static_cast<std::size_t>(std::ranges::partition_point(points_, is_below) - points_.begin());
    return std::min(before_[below] + smooth_up_to(own(static_cast<double>(x))), 1.0);
  }

  [[nodiscard]] double density(double x) const { return at_.whole ? 0 : smooth_.density(own(x)) / at_.scale; }

  /// The least x with cdf(x) >= p, for p from 0 to 1.
  [[nodiscard]] double quantile(double p) const {
    constexpr double rounding = 1e-14;  // Of a sum of masses, which must not carry p past a point mass.
    const bool has_pieces = smooth_.total() > 0;
    if (has_pieces && (p == 0 || p == 1)) return placed(p == 0 ? at_.support.low : at_.support.high);
    const auto falls_short = [&](const Component<double>& point) {
      const auto k = static_cast<std::size_t>(&point - points_.data());
      return before_[k + 1] + smooth_up_to(point.mean) < p * (1 - rounding);
    };
    const auto k = static_cast<std::size_t>(std::ranges::partition_point(points_, falls_short) - points_.begin());
    if (!has_pieces) return placed(points_[std::min(k, points_.size() - 1)].mean);
    double x = smooth_.inverse(p - before_[k]);
    if (at_.whole) x = std::ceil(x - 0.5);
    if (k < points_.size()) x = p - before_[k] > smooth_.total() ? points_[k].mean : std::min(x, points_[k].mean);
    return placed(std::clamp(x, at_.support.low, at_.support.high));
  }

  /// The possible value that is nearest to x.
  [[nodiscard]] double nearest(double x) const {
    if (at_.whole) x = placed(std::round(own(x)));
    return std::clamp(x, placed(at_.support.low), placed(at_.support.high));
  }

  /// Ascending.
  [[nodiscard]] std::vector<double> modes() const {
    std::vector<double> places = Peaks::of(at_.whole ? probabilities() : smooth_.pieces(), 2 * ripple_);
    for (double& x : places) x = nearest(placed(x));
    for (const Component<double>& point : points_) {
      if (!at_.whole && point.weight >= std::max(least_mode_mass, 2 * ripple_)) places.push_back(placed(point.mean));
    }
    std::sort(places.begin(), places.end());
    places.erase(std::unique(places.begin(), places.end()), places.end());
    return places;
  }

  /// A place a little above x that no rounding can carry a point mass across.
  [[nodiscard]] double clear_of_points(double x, double spread) const {
    constexpr double margin = 1e-5;    // In spreads. Roots that are searched for are good to about 1e-7.
    constexpr double rounding = 1e-9;  // Of the value, for a narrow posterior that lies far from 0.
    if (at_.whole) return placed(std::round(own(x)) + 0.5);
    const double reach = std::max({margin * spread, rounding * std::abs(x), std::numeric_limits<double>::min()});
    for (const double limit : {placed(at_.support.low), placed(at_.support.high)}) {
      if (is_within_rounding(x, limit)) x = limit + rounding * std::abs(limit);
    }
    for (const Component<double>& point : points_) {
      if (std::abs(placed(point.mean) - x) < reach) x = placed(point.mean) + reach;
    }
    return x;
  }

  /// Ascending.
  [[nodiscard]] std::vector<Component<double>> point_masses() const {
    std::vector<Component<double>> all = points_;
    for (Component<double>& point : all) point.mean = placed(point.mean);
    return all;
  }

  /// Calls `visit(x, mass)` for the middle of each piece, and for each point mass.
  template <class Visit>
  void for_each_mass(const Visit& visit) const {
    for (const SmoothCdf::Piece& piece : smooth_.pieces()) visit(placed(piece.low + piece.width() / 2), piece.mass);
    for (const Component<double>& point : points_) visit(placed(point.mean), point.weight);
  }

 private:
  [[nodiscard]] double placed(double x) const { return at_.offset + at_.scale * x; }
  [[nodiscard]] double own(double x) const { return (x - at_.offset) / at_.scale; }

  [[nodiscard]] double smooth_up_to(double x) const {
    constexpr double rounding = 1e-6;  // Of a whole number that has been scaled and shifted.
    return smooth_(at_.whole ? std::floor(x + rounding) + 0.5 : x);
  }

  /// Of a count: its pieces, with one of its own for each point mass.
  [[nodiscard]] std::vector<SmoothCdf::Piece> probabilities() const {
    std::map<double, bool> edges;  // Whether the density is smooth across each.
    for (const SmoothCdf::Piece& piece : smooth_.pieces()) {
      edges.try_emplace(piece.low, false);
      edges[piece.high] = piece.joins;
    }
    for (const Component<double>& point : points_) edges[point.mean - 0.5] = edges[point.mean + 0.5] = false;
    std::vector<SmoothCdf::Piece> pieces;
    auto point = points_.begin();
    double low = edges.begin()->first;
    for (const auto& [high, joins] : edges) {
      double mass = smooth_.mass(low, high);
      for (; point != points_.end() && point->mean < high; ++point) mass += point->weight;
      if (high > low) pieces.push_back({low, high, mass, joins && high - low > 1});
      low = high;
    }
    return pieces;
  }

  SmoothCdf smooth_;
  std::vector<Component<double>> points_;
  std::vector<double> before_{0};  // The mass of the point masses before each, and of all.
  Placement at_;
  double ripple_;
};

}  // namespace mogbn::detail
