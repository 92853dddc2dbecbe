#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <utility>
#include <vector>

#include <mogbn/numeric/density_table.hpp>

namespace mogbn::detail::mix {

/// A density to fit, and the units of the search: u = (x - centre) / unit, where the unit is the interquartile range.
/// The centre is 0 unless the fit is symmetric, since a shift would round away the detail of a pole at 0.
struct FitTarget {
  explicit FitTarget(DensityTable density)
      : table(std::move(density)), unit(table.quantile(0.75) - table.quantile(0.25)) {
    const double median = table.quantile(0.5);
    mean = median + table.expectation([median](double x) { return x - median; });
    variance = table.expectation([this](double x) { return (x - mean) * (x - mean); });
  }

  [[nodiscard]] double standard(double x) const { return (x - centre) / unit; }

  DensityTable table;
  double unit;
  double centre = 0;
  double mean;      ///< NaN if there is none
  double variance;  ///< likewise
};

/// A density as weighted points in standard units, from left to right, with its mean and variance where it has them.
class FitPoints {
 public:
  FitPoints(const FitTarget& target, const std::vector<double>& edges) {
    add_tail(target, edges.front(), false);
    for (std::size_t i = 1; i < edges.size(); ++i) {
      if (edges[i - 1] < edges[i]) add_bin(target, edges[i - 1], edges[i]);
    }
    add_tail(target, edges.back(), true);
  }

  [[nodiscard]] std::size_t size() const { return places_.size(); }
  [[nodiscard]] const std::vector<double>& places() const { return places_; }
  [[nodiscard]] const std::vector<double>& masses() const { return masses_; }
  [[nodiscard]] const std::vector<double>& log_densities() const { return log_densities_; }

  /// The least sd of a component at `mean`: one that shrank onto a point or two would gain likelihood that the density
  /// does not give. It is the distance to the third nearest point, or about 3/4 of a bin, at which equal bins integrate
  /// the component to 1e-4.
  [[nodiscard]] double least_sd(double mean) const {
    constexpr int spanned = 3;
    constexpr double finest = 1e-290;  // Its inverse must be finite.
    auto right = std::lower_bound(places_.begin(), places_.end(), mean);
    auto left = right;
    double reach = 0;
    for (int i = 0; i < spanned; ++i) {
      const double before = left == places_.begin() ? infinity : mean - *(left - 1);
      const double after = right == places_.end() ? infinity : *right - mean;
      reach = std::min(before, after);
      if (before < after) {
        --left;
      } else if (right != places_.end()) {
        ++right;
      }
    }
    return std::max({reach, 4 * std::numeric_limits<double>::epsilon() * std::abs(mean), finest});
  }

 private:
  /// The integrals of the density times t^n.
  struct Sums {
    double mass, first, second, third;
  };

  /// Over `range`, with t = (x - origin) / unit.
  static Sums sums(const DensityTable& table, Range range, double origin, double unit) {
    Sums s{};
    table.visit_nodes(range, [&](double x, double mass) {
      const double t = (x - origin) / unit;
      s = {s.mass + mass, s.first + mass * t, s.second + mass * t * t, s.third + mass * t * t * t};
    });
    return s;
  }

  /// The bin's own two-point Gauss rule, which is exact for cubics whatever the density does inside. The points are
  /// mean + d for the roots of d^2 - 2 lean d - variance, where lean = E d^3 / (2 variance).
  void add_bin(const FitTarget& target, double low, double high) {
    constexpr double rounding = 1e-12;  // A variance below it, in squared widths, has no digits left.
    const auto [mass, first, second, third] = sums(target.table, {low, high}, low, high - low);
    const auto place = [&](double t) { return std::lerp(low, high, std::clamp(t, 0.0, 1.0)); };
    if (!(mass > 0)) return;
    const double mean = first / mass;
    const double variance = second / mass - mean * mean;
    if (variance < rounding) {
      add(target, place(mean), mass);
      return;
    }
    const double lean = (third / mass - mean * (3 * variance + mean * mean)) / (2 * variance);
    const double half = std::sqrt(lean * lean + variance);
    add(target, place(mean + lean - half), mass * (1 + lean / half) / 2);
    add(target, place(mean + lean + half), mass * (1 - lean / half) / 2);
  }

  /// A Radau rule, with one point at the edge, as a Gauss rule would need a third moment. A tail with no variance is
  /// one point at its mean, and one with no mean is a point at the edge.
  void add_tail(const FitTarget& target, double edge, bool upper) {
    const Range range = upper ? Range{edge, infinity} : Range{-infinity, edge};
    const auto [mass, first, second, third] = sums(target.table, range, edge, target.unit);
    const bool has_mean = !std::isnan(target.mean) && first != 0;
    const double distance = !has_mean ? 0 : std::isnan(target.variance) ? first / mass : second / first;
    const double outer = distance == 0 ? 0 : std::min(mass, first / distance);
    if (upper) add(target, edge, mass - outer);
    add(target, edge + distance * target.unit, outer);
    if (!upper) add(target, edge, mass - outer);
  }

  void add(const FitTarget& target, double x, double mass) {
    if (!(mass > 0)) return;
    // A point may lie in a gap, and stand for the mass on both sides of it.
    const double density = std::max(target.table.density(x) * target.unit, std::numeric_limits<double>::min());
    places_.push_back(target.standard(x));
    masses_.push_back(mass);
    log_densities_.push_back(std::log(density));
  }

  std::vector<double> places_;
  std::vector<double> masses_;
  std::vector<double> log_densities_;
};

}  // namespace mogbn::detail::mix
