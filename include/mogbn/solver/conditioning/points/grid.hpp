#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include <mogbn/solver/conditioning/points/mode_search.hpp>
#include <mogbn/solver/conditioning/tally/tally.hpp>

namespace mogbn::detail::conditioning {

/// Product quadrature by the trapezoid rule, whose error on a smooth density falls exponentially with the spacing. Each
/// peak has a grid, turned and shifted at random so that the sums are unbiased, and stretched by sinh. It spreads from
/// the peak for as long as its points add to any sum, and so follows funnels, ridges and long tails.
class Grid {
 public:
  static constexpr std::size_t most_dimensions = 3;

  /// The spreading ends at points so light that all points together would have less than `least_share` of every sum.
  Grid(Integrand& integrand, std::span<const Peak> peaks, double least_share)
      : integrand_(integrand),
        peaks_(peaks),
        size_(integrand.dimensions()),
        negligible_(least_share),
        whitened_(size_) {}

  /// Whether points that mattered lay at the edge of the last grid.
  [[nodiscard]] bool is_cut_off() const { return is_cut_off_; }
  /// So far.
  [[nodiscard]] std::size_t points() const { return points_; }

  /// Adds one replicate, with this spacing in sds. `watch` gets the log weights of each block. False if
  /// `keep_going` has stopped it.
  bool add(Tally& tally, std::size_t replicate, double spacing, Random& random, const std::function<bool()>& keep_going,
           const std::function<void(const Batch&)>& watch) {
    constexpr std::size_t blocks_between_looks = 8;
    if (replicate == 0) is_cut_off_ = false;
    const std::uint64_t seed = random.next();
    std::uint32_t block = 0;
    for (std::size_t peak = 0; peak < peaks_.size(); ++peak) {
      lay(spacing, random);
      for (std::size_t first = 0, next = 0; first < cells_.size(); first = next) {
        for (std::size_t k = first; k < cells_.size() && cells_.size() < first + lanes; ++k)
          spread(k);  // Fills the lanes.
        next = std::min(first + lanes, cells_.size());
        Batch logs = place(peak, first, next - first, spacing);
        Uniforms uniforms(seed, block, false);
        const Batch densities = integrand_.run(uniforms);
        for (std::size_t k = 0; k < lanes; ++k) logs[k] += densities[k];
        Batch significance{};
        tally.add(replicate, logs, block == 0 ? 1 : 0, &significance);
        watch(logs);
        for (std::size_t k = first; k < next; ++k) {
          if (significance[k - first] * static_cast<double>(cells_.size()) > negligible_ && !spread(k))
            is_cut_off_ = true;
        }
        points_ += lanes;
        if (++block % blocks_between_looks == 0 && !keep_going()) return false;
      }
    }
    return true;
  }

 private:
  using Cell = std::array<int, most_dimensions>;
  using Point = std::array<double, most_dimensions>;

  static constexpr double bend = 4;    // In sds. Within it the grid is nearly even.
  static constexpr double reach = 32;  // Before the stretch, which takes it to 6,000 sds.

  /// A new grid, with its middle cell.
  void lay(double spacing, Random& random) {
    for (const Cell& cell : cells_) seen_[index(cell)] = false;
    half_ = static_cast<int>(reach / spacing) + 1;
    seen_.resize(static_cast<std::size_t>(std::pow(2 * half_ + 1, size_) + 1));
    cells_.assign(1, {});
    seen_[index({})] = true;
    for (std::size_t i = 0; i < size_; ++i) {  // Gram-Schmidt, on normal draws.
      shift_[i] = random.uniform() - 0.5;
      Point& axis = axes_[i];
      for (std::size_t j = 0; j < size_; ++j) axis[j] = normal_draw(random);
      const auto dot = [&](const Point& other) { return axis[0] * other[0] + axis[1] * other[1] + axis[2] * other[2]; };
      for (std::size_t k = 0; k < i; ++k) {
        const double along = dot(axes_[k]);
        for (std::size_t j = 0; j < size_; ++j) axis[j] -= along * axes_[k][j];
      }
      const double length = std::sqrt(dot(axis));
      for (double& x : axis) x /= length;
    }
  }

  [[nodiscard]] std::size_t index(const Cell& cell) const {
    std::size_t place = 0;
    for (std::size_t i = 0; i < size_; ++i) place = place * at(2 * half_ + 1) + at(cell[i] + half_);
    return place;
  }

  /// Adds the neighbours of a cell. False if it lies at the edge.
  bool spread(std::size_t k) {
    bool is_inside = true;
    for (std::size_t i = 0; i < size_; ++i) {
      for (const int step : {-1, 1}) {
        Cell next = cells_[k];
        next[i] += step;
        is_inside = is_inside && std::abs(next[i]) <= half_;
        if (std::abs(next[i]) > half_ || seen_[index(next)]) continue;
        seen_[index(next)] = true;
        cells_.push_back(next);
      }
    }
    return is_inside;
  }

  /// Fills the coordinates, and returns the log of each point's volume.
  Batch place(std::size_t peak, std::size_t first, std::size_t used, double spacing) {
    const std::span<Batch> x = integrand_.coordinates();
    Batch volume;
    volume.fill(1);
    for (std::size_t j = 0; j < size_; ++j) {
      Batch t{};
      for (std::size_t k = 0; k < used; ++k) {
        for (std::size_t i = 0; i < size_; ++i)
          t[k] += (cells_[first + k][i] + shift_[i]) * axes_[i][j] * (spacing / bend);
      }
      Batch e;
      exp_lanes(t.data(), e);
      for (std::size_t k = 0; k < lanes; ++k) {
        x[j][k] = bend * (e[k] - 1 / e[k]) / 2;
        volume[k] *= spacing * (e[k] + 1 / e[k]) / 2;
      }
    }
    peaks_[peak].frame.place(x);
    if (peaks_.size() > 1) keep_share(peak, volume);
    Batch logs;
    log_lanes(volume.data(), logs);
    const double log_determinant = peaks_[peak].frame.whitening.log_determinant();
    const std::size_t counted = size_ == 0 ? 1 : used;
    for (std::size_t k = 0; k < lanes; ++k) logs[k] = k < counted ? logs[k] - log_determinant : -infinity;
    return logs;
  }

  /// The peaks share out each point as Student's t densities about them would.
  void keep_share(std::size_t peak, Batch& volume) {
    constexpr double degrees = 8;  // The shares change slowly, and a far peak's is still slight.
    Batch total{};
    for (std::size_t other = 0; other < peaks_.size(); ++other) {
      std::ranges::copy(integrand_.coordinates(), whitened_.begin());
      peaks_[other].frame.whiten(whitened_);
      const Batch squares = squared_lengths(whitened_);
      const double height = std::exp(peaks_[other].height - peaks_[0].height);
      for (std::size_t k = 0; k < lanes; ++k) {
        const double base = degrees / (degrees + squares[k]);
        const double density = height * (base * base) * (base * base) * base;
        total[k] += density;
        if (other == peak) volume[k] *= density;
      }
    }
    for (std::size_t k = 0; k < lanes; ++k) volume[k] /= total[k];
  }

  Integrand& integrand_;
  std::span<const Peak> peaks_;
  std::size_t size_;
  double negligible_;
  std::vector<Batch> whitened_;
  std::array<Point, most_dimensions> axes_{};
  Point shift_{};
  int half_ = 0;
  std::vector<bool> seen_;
  std::vector<Cell> cells_;
  std::size_t points_ = 0;
  bool is_cut_off_ = false;
};

}  // namespace mogbn::detail::conditioning
