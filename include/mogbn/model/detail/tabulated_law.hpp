#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/detail/text.hpp>
#include <mogbn/error.hpp>
#include <mogbn/model/detail/family.hpp>
#include <mogbn/numeric/sets.hpp>

namespace mogbn::detail {

/// A distribution known only by an unnormalised density, integrated once over adaptive panels.
class TabulatedLaw final : public CustomLaw {
 public:
  /// `knots` are places where the density may jump or bend.
  TabulatedLaw(std::function<double(double)> density, Range support, std::vector<double> knots = {})
      : density_(std::move(density)), support_(support) {
    if (!(support.low < support.high)) {
      throw ModelError(
          concat("a density's support is [", support.low, ", ", support.high, "], but low must be below high"));
    }
    split(survey(std::move(knots)));
    total_ = below_.back();
    if (!(total_ > 0 && std::isfinite(total_))) {
      throw ModelError(
          concat("a density integrates to ", total_, " on [", support.low, ", ", support.high,
                 "], but must have a positive, finite integral; if it is a narrow peak, give closer bounds"));
    }
  }

  [[nodiscard]] Range support(std::span<const double> /*p*/) const override { return support_; }
  [[nodiscard]] double density(double x, std::span<const double> /*p*/) const override { return height(x) / total_; }

  [[nodiscard]] double below(double x, std::span<const double> /*p*/) const override {
    x = std::clamp(x, edges_.front(), edges_.back());
    const std::size_t k = panel(edges_, x);
    return std::min(1.0, (below_[k] + mass(edges_[k], x)) / total_);
  }

  [[nodiscard]] double above(double x, std::span<const double> /*p*/) const override {
    x = std::clamp(x, edges_.front(), edges_.back());
    const std::size_t k = panel(edges_, x);
    return std::min(1.0, (above_[k + 1] + mass(x, edges_[k + 1])) / total_);
  }

  [[nodiscard]] double inverse(double probability, std::span<const double> /*p*/) const override {
    const std::size_t k = panel(below_, probability * total_);
    const double wanted = probability * total_ - below_[k];
    double low = edges_[k];
    double high = edges_[k + 1];
    double x = (low + high) / 2;
    for (int step = 0; step < 60; ++step) {
      const double excess = mass(edges_[k], x) - wanted;
      if (std::abs(excess) <= 1e-12 * (below_[k + 1] - below_[k])) break;
      (excess > 0 ? high : low) = x;
      x -= excess / height(x);
      if (!(x > low && x < high)) x = (low + high) / 2;
    }
    return x;
  }

 private:
  static std::size_t panel(const std::vector<double>& marks, double x) {
    return static_cast<std::size_t>(std::upper_bound(marks.begin() + 1, marks.end() - 1, x) - marks.begin()) - 1;
  }

  [[nodiscard]] double height(double x) const {
    const double value = density_(x);
    // Far out, formulas such as x^9 exp(-x) overflow to NaN.
    if (std::isnan(value) && std::abs(x) > 100) return 0;
    if (!(value >= 0)) throw ModelError(concat("a density is ", value, " at ", x, ", but must be 0 or more"));
    return value;
  }

  /// Three-point Gauss-Legendre quadrature.
  [[nodiscard]] double mass(double low, double high) const {
    const double half = (high - low) / 2;
    const double middle = low + half;
    const double offset = half * std::sqrt(0.6);
    if (!(middle - offset > low && middle + offset < high)) return 0;
    return half * (8 * height(middle) + 5 * (height(middle - offset) + height(middle + offset))) / 9;
  }

  /// Even panels on a bounded support, and geometric ones over 36 decades on an unbounded one.
  [[nodiscard]] std::vector<double> survey(std::vector<double> edges) const {
    const auto [low, high] = support_;
    if (std::isfinite(low) && std::isfinite(high)) {
      constexpr int panels = 512;
      for (int k = 0; k < panels; ++k) edges.push_back(low + (high - low) * k / panels);
      edges.push_back(high);
    } else {
      double origin = 0;
      if (std::isfinite(low) || std::isfinite(high)) origin = std::isfinite(low) ? low : high;
      edges.push_back(origin);
      for (int k = -1920; k <= 1920; ++k) {
        if (std::isinf(high)) edges.push_back(origin + std::exp2(k / 32.0));
        if (std::isinf(low)) edges.push_back(origin - std::exp2(k / 32.0));
      }
    }
    sort_unique(edges);
    return edges;
  }

  void split(const std::vector<double>& first_edges) {
    double rough = 0;
    for (std::size_t k = 1; k < first_edges.size(); ++k) rough += mass(first_edges[k - 1], first_edges[k]);
    edges_ = {first_edges[0]};
    for (std::size_t k = 1; k < first_edges.size(); ++k) bisect(first_edges[k - 1], first_edges[k], rough * 1e-13, 0);
    below_.assign(edges_.size(), 0);
    above_.assign(edges_.size(), 0);
    for (std::size_t k = 1; k < edges_.size(); ++k) below_[k] = below_[k - 1] + mass(edges_[k - 1], edges_[k]);
    for (std::size_t k = edges_.size() - 1; k > 0; --k) above_[k - 1] = above_[k] + mass(edges_[k - 1], edges_[k]);
  }

  void bisect(double low, double high, double tolerance, int depth) {
    constexpr int deepest = 100;
    constexpr std::size_t most_panels = 200'000;
    const double middle = (low + high) / 2;
    const double halves = mass(low, middle) + mass(middle, high);
    if (depth < deepest && edges_.size() < most_panels && halves > 0 &&
        std::abs(halves - mass(low, high)) > std::max(tolerance, 1e-11 * halves)) {
      bisect(low, middle, tolerance, depth + 1);
      bisect(middle, high, tolerance, depth + 1);
    } else {
      edges_.push_back(high);
    }
  }

  std::function<double(double)> density_;
  Range support_;
  std::vector<double> edges_;
  std::vector<double> below_;
  std::vector<double> above_;
  double total_ = 1;
};

}  // namespace mogbn::detail
