#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

#include <mogbn/numeric/normal_tail.hpp>
#include <mogbn/solver/segments/tables/grid.hpp>
#include <mogbn/solver/segments/tables/kernel.hpp>

// The mass and density of a kernel whose location is spread evenly over a given width.
namespace mogbn::detail::segments {

/// A Gaussian kernel, convolved with a uniform distribution of this width around 0.
class SmearedNormal {
 public:
  SmearedNormal(Bulk bulk, double width)
      : mean_(bulk.centre), precision_(1 / bulk.spread), half_(width * precision_ / 2), per_width_(0.5 / half_) {}

  /// For a count that moves far more than its spread. That is narrowed where it would spill out of the support.
  static SmearedNormal of_count(const Kernel& kernel, double width) {
    constexpr double clearance = 4;  // In spreads.
    const auto [centre, spread] = kernel.bulk();
    const double room = std::min(centre - kernel.support().low, kernel.support().high - centre) - width / 2;
    return {{centre, std::min(spread, (std::max(room, 0.0) + 0.5) / clearance)}, width};
  }

  /// P(X > x) if `upper`, and otherwise P(X <= x).
  [[nodiscard]] double tail(double x, bool upper) const {
    const double z = (upper ? x - mean_ : mean_ - x) * precision_;
    if (half_ == 0 || std::isinf(z)) return normal_.above(z);
    return (normal_.excess(z - half_) - normal_.excess(z + half_)) * per_width_;
  }

 private:
  const NormalTail& normal_ = NormalTail::get();
  double mean_;
  double precision_;
  double half_;
  double per_width_;
};

/// The same for any other kernel.
class Smeared {
 public:
  Smeared(const Kernel& kernel, double width) : kernel_(kernel), width_(width) {}

  [[nodiscard]] double tail(double x, bool upper) const {
    if (std::isinf(x)) return (x < 0) == upper ? 1 : 0;
    if (width_ == 0) return kernel_.tail(x, upper);
    return mean_tail(x - width_ / 2, x + width_ / 2, upper);
  }

 private:
  /// Gauss quadrature in pieces that end where the CDF bends, and widen with the distance from its centre.
  [[nodiscard]] double mean_tail(double low, double high, bool upper) const {
    const Range support = kernel_.support();
    const auto [centre, spread] = kernel_.bulk();
    double total = 0;
    for (double from = low; from < high;) {
      const double distance = std::abs(from - centre);
      double to = from + std::max({0.7 * spread, distance * (from < centre ? 0.4 : 0.7), 1e-9 * width_,
                                   1e-14 * std::abs(from)});
      if (from < support.low) to = support.low;
      if (from >= support.high) to = high;
      to = std::min({to, high, from < support.high ? support.high : high});
      total +=
          (to - from) *
          (kernel_.tail(from + gauss_low * (to - from), upper) + kernel_.tail(from + gauss_high * (to - from), upper)) /
          2;
      from = to;
    }
    return low < high ? total / (high - low) : kernel_.tail(low, upper);
  }

  const Kernel& kernel_;
  double width_;
};

/// log P(low < X <= high), also where that is below the range of a double.
inline double log_mass(const Kernel& kernel, double centre, double low, double high) {
  if (kernel.family() == Family::normal) {
    const double sd = std::abs(kernel.factor());
    return log_normal_mass((low - kernel.offset()) / sd, (high - kernel.offset()) / sd);
  }
  const bool upper = low >= centre;
  const double outer = kernel.tail(upper ? low : high, upper);
  const double mass = outer - kernel.tail(upper ? high : low, upper);
  if (mass > std::max(1e-280, 1e-7 * outer)) return std::log(mass);
  // So far out, or so narrow, the density is close to an exponential between the ends.
  const Range support = kernel.support();
  low = std::max(low, support.low);
  high = std::min(high, support.high);
  if (!(low < high)) return low == high && is_count(kernel.family()) ? kernel.log_density(low) : -infinity;
  if (std::isinf(high)) high = low + std::abs(low - centre);
  if (std::isinf(low)) low = high - std::abs(high - centre);
  const bool counts = is_count(kernel.family());
  const double at_low = kernel.log_density(counts ? std::ceil(low) : low);
  const double at_high = kernel.log_density(counts ? std::floor(high) : high);
  const double fall = std::abs(at_low - at_high);
  if (!std::isfinite(fall)) return kernel.log_density((low + high) / 2) + std::log(high - low);
  return std::max(at_low, at_high) + std::log((high - low) * (fall < 1e-8 ? 1 : -std::expm1(-fall) / fall));
}

}  // namespace mogbn::detail::segments
