#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <limits>
#include <utility>
#include <vector>

#include <mogbn/mixture/component.hpp>
#include <mogbn/mixture/detail/smooth_cdf.hpp>
#include <mogbn/numeric/normal_tail.hpp>

namespace mogbn::detail {

/// Writes a CDF as a mixture: one Gaussian for each window of a partition, weighted so that every window has its mass.
class Readout {
 public:
  struct Result {
    std::vector<Component<double>> components;
    /// The largest gap between the two CDFs, away from the tails.
    double error = 0;
  };

  /// Equal Gaussians of this sd, one to a window, add up to a constant within 0.2%.
  static constexpr double sd_per_width = 0.6;

  /// `points` are point masses beside the CDF's mass.
  static Result run(const SmoothCdf& cdf, const std::vector<Component<double>>& points, double tolerance) {
    Result result;
    for (double fineness = 1; cdf.total() > 0 && fineness >= finest; fineness /= 2) {
      result = Readout(cdf, fineness, tolerance).fit();
      if (result.error < tolerance) break;
    }
    std::ranges::copy_if(points, std::back_inserter(result.components), [](auto point) { return point.weight > 0; });
    return result;
  }

  /// For pieces that end halfway between whole numbers. Those whose single values matter become point masses.
  static Result of_count(const SmoothCdf& cdf, std::vector<Component<double>> points, double tolerance) {
    std::vector<SmoothCdf::Piece> wide;
    for (const SmoothCdf::Piece& piece : cdf.pieces()) {
      if (piece.width() > 1 && piece.density() <= tolerance) {
        wide.push_back(piece);
        continue;
      }
      if (!wide.empty()) wide.back().joins = false;
      for (int i = 0; i < piece.width(); ++i) {
        const double low = piece.low + i;
        points.push_back({piece.width() == 1 ? piece.mass : cdf.mass(low, low + 1), low + 0.5, 0});
      }
    }
    return run(SmoothCdf(std::move(wide)), points, tolerance);
  }

 private:
  static constexpr double finest = 1.0 / 16;   // Of the pieces' width. It bounds the mixture's size.
  static constexpr double most_growth = 0.25;  // Empirical. Only windows of like width add up without a ripple.
  static constexpr double narrowest = 1e-15;   // Over |x|: a few doubles, so that each window moves on.
  static constexpr std::size_t reach = 4;      // Windows on each side to which a Gaussian spills: 7.5 sd.
  static constexpr int sweeps = 5;             // Empirical. What they leave shows in the error.

  Readout(const SmoothCdf& cdf, double fineness, double tolerance) : cdf_(cdf), growth_(most_growth * fineness) {
    std::vector<Knot> knots = wanted_widths(fineness, tolerance);
    for (std::size_t k = 1; k < knots.size(); ++k)
      knots[k].width = std::min(knots[k].width, seen_from(knots[k - 1], knots[k].place));
    for (std::size_t k = knots.size() - 1; k-- > 0;)
      knots[k].width = std::min(knots[k].width, seen_from(knots[k + 1], knots[k].place));
    edges_.push_back(knots.front().place);
    for (std::size_t k = 0; edges_.back() < knots.back().place;) {
      const double x = edges_.back();
      while (knots[k + 1].place <= x) ++k;
      const double width = std::min({knots[k].widest, seen_from(knots[k], x), seen_from(knots[k + 1], x)});
      edges_.push_back(x + std::max(width, narrowest * std::abs(x)));
    }
  }

  /// The windows' width at a place, and its limit from there to the next knot.
  struct Knot {
    double place;
    double width;
    double widest;
  };

  [[nodiscard]] double seen_from(const Knot& knot, double x) const {
    return knot.width + growth_ * std::abs(x - knot.place);
  }

  /// Windows are about as wide as the pieces, and narrow enough at a jump of the density to blur little mass.
  [[nodiscard]] std::vector<Knot> wanted_widths(double fineness, double tolerance) const {
    std::vector<Knot> knots;
    double density_before = 0;
    for (const SmoothCdf::Piece& piece : cdf_.pieces()) {
      if (piece.mass == 0) continue;
      const double own = fineness * piece.width();
      const auto at_jump = [&](double jump) { return std::min(own, 2 * fineness * tolerance / std::abs(jump)); };
      if (!knots.empty() && knots.back().place == piece.low) {
        const double before = knots[knots.size() - 2].widest;
        knots.back() = {piece.low, std::min(before, at_jump(piece.low_density - density_before)), own};
      } else {
        knots.push_back({piece.low, at_jump(piece.low_density), own});
      }
      knots.push_back({piece.high, at_jump(piece.high_density), std::numeric_limits<double>::infinity()});
      density_before = piece.high_density;
    }
    return knots;
  }

  /// Gold's deconvolution: each sweep scales a weight by the wanted over the present mass of its window.
  [[nodiscard]] Result fit() const {
    const std::size_t size = edges_.size() - 1;
    const NormalTail& normal = NormalTail::get();
    std::vector<double> wanted(size);
    std::vector<std::array<double, 2 * reach + 1>> spill(size);
    for (std::size_t k = 0; k < size; ++k) {
      wanted[k] = cdf_.mass(edges_[k], edges_[k + 1]);
      const Component<double> own = gaussian(k, 1);
      const double precision = 1 / own.sd;
      double below = 0;
      for (std::size_t j = 0; j <= 2 * reach && wanted[k] > 0; ++j) {
        const std::size_t edge = k + j + 1 - reach;
        if (k + j < reach) continue;
        const double upto = edge >= size || j == 2 * reach ? 1 : normal.above((own.mean - edges_[edge]) * precision);
        spill[k][j] = upto - std::exchange(below, upto);
      }
    }
    std::vector<double> weights = wanted;
    std::vector<double> present(size + 2 * reach);
    for (int sweep = 0;; ++sweep) {
      std::fill(present.begin(), present.end(), 0.0);
      for (std::size_t k = 0; k < size; ++k) {
        for (std::size_t j = 0; j <= 2 * reach; ++j) present[k + j] += weights[k] * spill[k][j];
      }
      if (sweep == sweeps) break;
      double total = 0;
      for (std::size_t k = 0; k < size; ++k)
        total += weights[k] = weights[k] > 0 ? weights[k] * (wanted[k] / present[k + reach]) : 0;
      for (double& weight : weights) weight *= cdf_.total() / total;
    }
    Result result;
    double share = 0;
    double gap = 0;
    for (std::size_t k = 0; k < size; ++k) {
      if (weights[k] > 0) result.components.push_back(gaussian(k, weights[k]));
      share += wanted[k] / cdf_.total();
      gap += present[k + reach] - wanted[k];
      if (share > SmoothCdf::tail_share && share < 1 - SmoothCdf::tail_share)
        result.error = std::max(result.error, std::abs(gap));
    }
    return result;
  }

  [[nodiscard]] Component<double> gaussian(std::size_t k, double weight) const {
    const double width = edges_[k + 1] - edges_[k];
    return {weight, edges_[k] + width / 2, sd_per_width * width};
  }

  const SmoothCdf& cdf_;
  double growth_;  // Of the width from one window to the next.
  std::vector<double> edges_;
};

}  // namespace mogbn::detail
