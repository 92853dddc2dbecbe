#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include <mogbn/solver/conditioning/points/grid.hpp>
#include <mogbn/solver/conditioning/tally/pilots.hpp>
#include <mogbn/solver/conditioning/tally/report.hpp>
#include <mogbn/solver/conditioning/tally/tail_watch.hpp>

namespace mogbn::detail::conditioning {

/// Ever finer grids, each with a tally of its own.
class GridRule {
 public:
  /// `keep_going` must outlive it.
  GridRule(Integrand& integrand, std::span<const Peak> peaks, const SolverOptions& options, std::uint64_t seed,
           const std::function<bool()>& keep_going)
      : integrand_(integrand),
        options_(options),
        grid_(integrand, peaks, left_out(options) * options.tolerance, options),
        random_(seed),
        keep_going_(keep_going),
        resolution_(resolution_for(options, integrand.outputs().size())),
        pilots_(integrand.outputs().size()),
        spacing_(options.mixtures ? first_spacings[integrand.dimensions()]
                                  : std::min(2 * first_spacings[integrand.dimensions()], coarsest)) {}

  /// Of the last whole level.
  Tally& tally() { return tally_.value(); }
  [[nodiscard]] std::size_t points() const { return points_; }
  [[nodiscard]] bool is_cut_off() const { return grid_.is_cut_off(); }

  /// Whether another level is worth trying. The error on a smooth density falls ever faster once the grid resolves it,
  /// as on a thin ridge, so that gets more levels than one with steps.
  [[nodiscard]] bool can_advance() const {
    constexpr double most_points = 2e5;
    constexpr double most_seconds = 0.3;
    constexpr std::array<double, Grid::most_dimensions + 1> finest{1e-3, 1e-4, 5e-3,
                                                                   0.12};  // Bounds the marks on cells.
    const auto points = static_cast<double>(points_);
    const bool may_resolve = integrand_.is_smooth() && points * integrand_.seconds_per_point() < most_seconds;
    return (points < most_points || may_resolve) && spacing_ > finest[integrand_.dimensions()];
  }

  /// One coarse grid, to place the bins, and to learn which moments run away. False if no point has any weight.
  bool start(Report& report) {
    Tally first(integrand_, 1);
    Pilots pilots(integrand_, pilot_per_bin * resolution_.bins);
    std::vector<TailWatch> watches(pilots_.size());
    const std::vector<Output>& outputs = integrand_.outputs();
    grid_.add(first, 0, integrand_.dimensions() < 2 ? spacing_ : std::min(2 * spacing_, coarsest), random_, keep_going_,
              [&](const Evaluated& block) {
                if (options_.mixtures) pilots.add(block.logs, block.outputs);
                for (std::size_t j = 0; j < watches.size(); ++j) {
                  if (outputs[j].states == 0) watches[j].add(block.outputs[j], block.logs);
                }
              });
    pilots_ = pilots.all();
    for (std::size_t j = 0; j < watches.size(); ++j) {
      report.moments[j] =
          watches[j].runs_away(2) ? std::max(report.moments_in_prior(j), watches[j].runs_away(1) ? 0 : 1) : 2;
    }
    moments_ = report.moments;
    return first.effective() > 0;
  }

  /// False if it was stopped, or found no weight.
  bool advance() {
    constexpr double growth = 2.5;        // In points.
    constexpr Range of_nodes{0.3, 0.55};  // The spacing along a Gaussian component, whose nodes are a grid too.
    Tally next(integrand_);
    resolution_.spacing = std::clamp(spacing_, of_nodes.low, of_nodes.high);
    if (options_.mixtures) next.keep_distributions(pilots_, resolution_, tally_ ? &*tally_ : nullptr, true);
    for (std::size_t j = 0; j < pilots_.size(); ++j) next[j].moments = moments_[j];
    Pilots pilots(integrand_, pilot_per_bin * resolution_.bins);
    const auto watch = [&](const Evaluated& block) {
      if (options_.mixtures && levels_ > 0)
        pilots.add(block.logs, block.outputs);  // For the raw bins of the next level.
    };
    const std::size_t before = grid_.points();
    for (std::size_t replicate = 0; replicate < replicates; ++replicate) {
      if (!grid_.add(next, replicate, spacing_, random_, keep_going_, watch)) return false;
    }
    if (next.effective() == 0) return false;
    if (levels_++ > 0) pilots_ = pilots.all();
    points_ = grid_.points() - before;
    spacing_ /= std::pow(growth, 1 / std::max(1.0, static_cast<double>(integrand_.dimensions())));
    tally_ = std::move(next);
    return true;
  }

 private:
  /// What may be left out, in tolerances. The sum of it is usually a tenth of this bound.
  static double left_out(const SolverOptions& options) {
    constexpr double most = 0.05;
    return std::min(unit_of_probability(options.tail()), most);
  }

  /// In sds, by dimension. A smoothed CDF needs about these, and the first fills one block.
  static constexpr std::array<double, Grid::most_dimensions + 1> first_spacings{1, 0.15, 0.4, 0.5};
  static constexpr double coarsest = 0.9;

  Integrand& integrand_;
  const SolverOptions& options_;
  Grid grid_;
  Random random_;
  const std::function<bool()>& keep_going_;
  Resolution resolution_;
  std::vector<Pilot> pilots_;
  std::vector<int> moments_;
  double spacing_;
  int levels_ = 0;
  std::size_t points_ = 0;
  std::optional<Tally> tally_;
};

}  // namespace mogbn::detail::conditioning
