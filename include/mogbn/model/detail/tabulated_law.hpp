#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/detail/text.hpp>
#include <mogbn/error.hpp>
#include <mogbn/model/detail/family.hpp>
#include <mogbn/numeric/density_table.hpp>
#include <mogbn/numeric/sets.hpp>

namespace mogbn::detail {

/// A distribution known only by an unnormalised density, which is integrated once.
class TabulatedLaw final : public CustomLaw {
 public:
  /// `knots` are places where the density may jump or bend.
  TabulatedLaw(RealFunction density, Range support, std::vector<double> knots = {})
      : density_(std::move(density)),
        edges_(survey(support, std::move(knots))),
        table_([this](double x) { return sampled(x); }, support, edges_, DensityTable::Kind::cheap) {
    for (const double side : {-1.0, 1.0}) {
      const double end = side < 0 ? support.low : support.high;
      require_integrable(end, -side);
      if (support.low < 0 && support.high > 0) require_integrable(0, side);
    }
  }

  [[nodiscard]] Range support(std::span<const double> /*p*/) const override { return table_.support(); }
  [[nodiscard]] double density(double x, std::span<const double> /*p*/) const override {
    return checked(density_(x), x) / table_.total();
  }
  [[nodiscard]] double below(double x, std::span<const double> /*p*/) const override { return table_.tail(x, false); }
  [[nodiscard]] double above(double x, std::span<const double> /*p*/) const override { return table_.tail(x, true); }
  [[nodiscard]] double inverse(double q, std::span<const double> /*p*/) const override { return table_.quantile(q); }

 private:
  static constexpr int survey_octaves = 60;

  static double checked(double value, double x) {
    // Far out, formulas such as x^9 exp(-x) overflow to NaN.
    if (std::isnan(value) && std::abs(x) > 100) return 0;
    if (!(value >= 0)) throw ModelError(concat("a density is ", value, " at ", x, ", but must be 0 or more"));
    return value;
  }

  /// Single points hold no mass, so the density need not be defined at its ends, nor at round numbers such as the 0 of
  /// sin(x) / x.
  [[nodiscard]] double sampled(double x) const {
    if (x == edges_.front() || x == edges_.back()) return 0;
    const double value = density_(x);
    return !(value >= 0) && std::binary_search(edges_.begin(), edges_.end(), x) ? 0 : checked(value, x);
  }

  /// Refuses a density that keeps its mass where the table cannot follow: from `inwards` towards a pole or infinity.
  /// Its mass in each factor of distance is taken to go on falling as it does over the last eight octaves.
  void require_integrable(double end, double inwards) const {
    constexpr double octaves = 8;
    constexpr double nearest = 0x1p-44;  // To a finite end, over its size, or over the smallest distance below.
    constexpr double smallest = 1e-270;
    constexpr double most_missed = 1e-3;  // The default tolerance.
    const bool open = std::isinf(end);
    const double last = open ? std::exp2(survey_octaves) : nearest * std::max(std::abs(end), smallest);
    const auto per_factor = [&](double distance) {
      const double x = open ? -inwards * distance : end + inwards * distance;
      return holds(table_.support(), x) ? distance * density_(x) / table_.total() : 0;
    };
    const double outer = per_factor(last);
    const double fall =
        std::log(per_factor(last * std::exp2(open ? -octaves : octaves)) / outer) / std::log(std::exp2(octaves));
    // Beside a pole the table reaches farther than this, so only a fall that has ended is a fault.
    constexpr double least_fall = 1e-3;
    if (!(outer > 0) || !(fall < least_fall ? outer > most_missed * least_fall : open && outer / fall > most_missed))
      return;
    throw ModelError(concat("a density has no finite integral, or too slow a fall to find it, towards ", end));
  }

  /// Even panels on a bounded support, and geometric ones over 36 decades on an unbounded one.
  static std::vector<double> survey(Range support, std::vector<double> edges) {
    constexpr std::size_t even_panels = 512;
    constexpr int per_octave = 32;
    const auto [low, high] = support;
    if (!(low < high))
      throw ModelError(concat("a density's support is [", low, ", ", high, "], but low must be below high"));
    if (std::isfinite(low) && std::isfinite(high)) {
      for (const double x : even_points(low, high, even_panels)) edges.push_back(x);
    } else {
      const double origin = edges.emplace_back(std::isfinite(low) ? low : std::isfinite(high) ? high : 0);
      for (int k = -survey_octaves * per_octave; k <= survey_octaves * per_octave; ++k) {
        const double distance = std::exp2(static_cast<double>(k) / per_octave);
        if (std::isinf(high)) edges.push_back(origin + distance);
        if (std::isinf(low)) edges.push_back(origin - distance);
      }
    }
    sort_unique(edges);
    return edges;
  }

  RealFunction density_;
  std::vector<double> edges_;
  DensityTable table_;
};

}  // namespace mogbn::detail
