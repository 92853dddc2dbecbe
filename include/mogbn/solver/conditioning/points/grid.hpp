#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include <mogbn/solver/conditioning/points/crew.hpp>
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
  Grid(Integrand& integrand, std::span<const Peak> peaks, double least_share, const SolverOptions& options)
      : peaks_(peaks),
        size_(integrand.dimensions()),
        negligible_(least_share),
        crew_(integrand, options, [this](Integrand& own) { return worker_for(own); }) {}

  /// Whether points that mattered lay at the edge of the last grid.
  [[nodiscard]] bool is_cut_off() const { return is_cut_off_; }
  /// So far.
  [[nodiscard]] std::size_t points() const { return points_; }

  /// Adds one replicate, with this spacing in sds. `watch` gets each block. False if
  /// `keep_going` has stopped it.
  bool add(Tally& tally, std::size_t replicate, double spacing, Random& random, const std::function<bool()>& keep_going,
           const std::function<void(const Evaluated&)>& watch) {
    constexpr std::size_t blocks_between_looks = 8;
    if (replicate == 0) is_cut_off_ = false;
    seed_ = random.next();
    spacing_ = spacing;
    std::uint32_t block = 0;
    for (peak_ = 0; peak_ < peaks_.size(); ++peak_) {
      lay(random);
      crew_.forget();
      for (std::size_t first = 0, next = 0; first < cells_.size(); first = next) {
        for (std::size_t k = first; k < cells_.size() && cells_.size() < first + lanes; ++k)
          spread(k);  // Fills the lanes.
        next = std::min(first + lanes, cells_.size());
        origin_ = {block, first};
        const Evaluated& points = crew_.take(block, block + (cells_.size() - first) / lanes);
        Batch significance{};
        tally.add(replicate, points, block == 0 ? 1 : 0, &significance);
        watch(points);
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

  /// Cells are only appended, so the whole blocks of those that wait can be made at any time.
  Crew::Worker worker_for(Integrand& integrand) {
    return [this, &integrand](std::size_t number, Evaluated& block) {
      const std::size_t first = origin_.cell + (number - origin_.block) * lanes;
      block.logs = place(integrand.coordinates(), first, std::min(lanes, cells_.size() - first));
      Uniforms uniforms(seed_, static_cast<std::uint32_t>(number), false);
      const Batch densities = integrand.run(uniforms);
      fill_batch(block.logs, [&](std::size_t k) { return block.logs[k] + densities[k]; });
    };
  }

  /// A new grid, with its middle cell.
  void lay(Random& random) {
    for (const Cell& cell : cells_) seen_[index(cell)] = false;
    half_ = static_cast<int>(reach / spacing_) + 1;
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
    const Cell cell = cells_[k];
    const std::size_t place = index(cell);
    const std::size_t side = at(2 * half_ + 1);
    const std::array<std::size_t, most_dimensions> strides{1, side, side * side};
    for (std::size_t i = 0; i < size_; ++i) {
      for (const int step : {-1, 1}) {
        const bool exists = std::abs(cell[i] + step) <= half_;
        is_inside = is_inside && exists;
        const std::size_t next = step < 0 ? place - strides[size_ - 1 - i] : place + strides[size_ - 1 - i];
        if (!exists || seen_[next]) continue;
        seen_[next] = true;
        cells_.emplace_back(cell)[i] += step;
      }
    }
    return is_inside;
  }

  /// Fills the coordinates, and returns the log of each point's volume.
  [[nodiscard]] Batch place(std::span<Batch> x, std::size_t first, std::size_t used) const {
    std::array<Batch, most_dimensions> along{};
    for (std::size_t i = 0; i < size_; ++i) {
      for (std::size_t k = 0; k < used; ++k) along[i][k] = cells_[first + k][i] + shift_[i];
    }
    Batch volume;
    volume.fill(1);
    for (std::size_t j = 0; j < size_; ++j) {
      Batch t;
      fill_batch(t, [&along, a = axes_[0][j], b = axes_[1][j], c = axes_[2][j], by = spacing_ / bend](std::size_t k) {
        return (a * along[0][k] + b * along[1][k] + c * along[2][k]) * by;
      });
      Batch e;
      exp_lanes(t.data(), e);
      fill_batch(t, [&](std::size_t k) { return 1 / e[k]; });
      fill_batch(x[j], [&](std::size_t k) { return bend / 2 * (e[k] - t[k]); });
      fill_batch(volume, [&, half = spacing_ / 2](std::size_t k) { return volume[k] * (half * (e[k] + t[k])); });
    }
    peaks_[peak_].frame.place(x);
    if (peaks_.size() > 1) keep_share(x, volume);
    Batch logs;
    log_lanes(volume.data(), logs);
    const double log_determinant = peaks_[peak_].frame.whitening.log_determinant();
    const std::size_t counted = size_ == 0 ? 1 : used;
    for (std::size_t k = 0; k < lanes; ++k) logs[k] = k < counted ? logs[k] - log_determinant : -infinity;
    return logs;
  }

  /// The peaks share out each point as Student's t densities about them would.
  void keep_share(std::span<const Batch> x, Batch& volume) const {
    constexpr double degrees = 8;  // The shares change slowly, and a far peak's is still slight.
    Batch total{};
    for (std::size_t other = 0; other < peaks_.size(); ++other) {
      std::array<Batch, most_dimensions> room;
      const std::span whitened = std::span(room).first(size_);
      std::ranges::copy(x, whitened.begin());
      peaks_[other].frame.whiten(whitened);
      const Batch squares = squared_lengths(whitened);
      const double height = std::exp(peaks_[other].height - peaks_[0].height);
      for (std::size_t k = 0; k < lanes; ++k) {
        const double base = degrees / (degrees + squares[k]);
        const double density = height * (base * base) * (base * base) * base;
        total[k] += density;
        if (other == peak_) volume[k] *= density;
      }
    }
    for (std::size_t k = 0; k < lanes; ++k) volume[k] /= total[k];
  }

  std::span<const Peak> peaks_;
  std::size_t size_;
  double negligible_;
  Crew crew_;
  // The present grid:
  std::uint64_t seed_ = 0;
  double spacing_ = 0;
  std::size_t peak_ = 0;
  struct {
    std::size_t block = 0;
    std::size_t cell = 0;
  } origin_;  // The block whose turn it is, and its first cell.
  std::array<Point, most_dimensions> axes_{};
  Point shift_{};
  int half_ = 0;
  std::vector<bool> seen_;
  std::vector<Cell> cells_;
  std::size_t points_ = 0;
  bool is_cut_off_ = false;
};

}  // namespace mogbn::detail::conditioning
