#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include <mogbn/mixture/detail/smooth_cdf.hpp>

namespace mogbn::detail {

/// A peak is a mode if the density falls below this share of it on the way to any higher peak.
inline constexpr double mode_valley = 0.95;
/// The least probability of a mode's hill, or of a point mass that counts as a mode.
inline constexpr double least_mode_mass = 1e-6;

/// The peaks of a density that is known, with a small error, by the masses of ascending pieces.
class Peaks {
  using Piece = SmoothCdf::Piece;

 public:
  /// A hill must hold at least `least_mass` above its valley.
  static std::vector<double> of(std::span<const Piece> pieces, double least_mass = 0) {
    const Peaks peaks(pieces);
    std::vector<double> places;
    for (std::size_t k = 0; k < pieces.size(); ++k) {
      if (peaks.is_peak(k, least_mass)) places.push_back(peaks.top_of(k));
    }
    return places;
  }

 private:
  /// A hill that holds less than this above its valley may be the masses' error, unless the valley is `deep`.
  static constexpr double doubtful_mass = 1e-3;
  static constexpr double deep = 0.25;
  /// A top that holds `plateau_mass` within this share of its height is flat. A Gaussian's holds half as much.
  static constexpr double level = 0.99;
  static constexpr double plateau_mass = 0.25;

  /// The neighbouring pieces whose density is above some height.
  struct Hill {
    std::size_t first;
    std::size_t last;
    double mass = 0;
    double excess = 0;  ///< The part of the mass that lies above the height.
  };

  explicit Peaks(std::span<const Piece> pieces) : pieces_(pieces) {}

  [[nodiscard]] double height(std::size_t k) const { return pieces_[k].mass > 0 ? pieces_[k].density() : 0; }
  [[nodiscard]] double middle(std::size_t k) const { return pieces_[k].low + pieces_[k].width() / 2; }
  /// Whether piece k has a next one, with no gap to speak of between them. Before the first, k may wrap around.
  [[nodiscard]] bool touches(std::size_t k) const {
    constexpr double least_gap = 0.01;  // In widths. A point mass may have taken a narrower one.
    return k < pieces_.size() && k + 1 < pieces_.size() &&
           pieces_[k + 1].low - pieces_[k].high <= least_gap * std::max(pieces_[k].width(), pieces_[k + 1].width());
  }

  /// The lowest density on the way to a higher one, or 0 if there is none that way. Of equals, the first is the higher.
  [[nodiscard]] double valley(std::size_t k, bool up) const {
    double lowest = height(k);
    for (std::size_t j = k; touches(up ? j : j - 1);) {
      j = up ? j + 1 : j - 1;
      if (up ? height(j) > height(k) : height(j) >= height(k)) return lowest;
      lowest = std::min(lowest, height(j));
    }
    return 0;
  }

  [[nodiscard]] Hill hill(std::size_t k, double floor) const {
    Hill own{k, k};
    while (touches(own.first - 1) && height(own.first - 1) > floor) --own.first;
    while (touches(own.last) && height(own.last + 1) > floor) ++own.last;
    for (std::size_t j = own.first; j <= own.last; ++j) {
      own.mass += pieces_[j].mass;
      own.excess += pieces_[j].mass - floor * pieces_[j].width();
    }
    return own;
  }

  [[nodiscard]] bool is_peak(std::size_t k, double least_mass) const {
    if ((touches(k - 1) && height(k - 1) >= height(k)) || (touches(k) && height(k + 1) > height(k))) return false;
    const double floor = std::max(valley(k, false), valley(k, true));
    if (!(floor < mode_valley * height(k))) return false;
    return hill(k, floor).excess >= std::max(floor < deep * height(k) ? least_mode_mass : doubtful_mass, least_mass);
  }

  /// The middle of a flat top, the end at which the density jumps, or else the top of a parabola.
  [[nodiscard]] double top_of(std::size_t k) const {
    if (const Hill cap = hill(k, level * height(k)); cap.mass > plateau_mass && cap.last > cap.first + 1)
      return pieces_[cap.first].low / 2 + pieces_[cap.last].high / 2;
    const bool has_lower = k > 0 && pieces_[k - 1].joins;
    if (has_lower != pieces_[k].joins) return has_lower ? pieces_[k].high : pieces_[k].low;
    if (!has_lower) return middle(k);
    const double rise = (height(k) - height(k - 1)) / (middle(k) - middle(k - 1));
    const double fall = (height(k) - height(k + 1)) / (middle(k + 1) - middle(k));
    const double x = std::lerp(middle(k - 1) + middle(k), middle(k) + middle(k + 1), rise / (rise + fall)) / 2;
    return std::isfinite(x) ? x : middle(k);
  }

  std::span<const Piece> pieces_;
};

}  // namespace mogbn::detail
