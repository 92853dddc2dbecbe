#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include <mogbn/solver/sampling/simulator.hpp>

namespace mogbn::detail::sampling {

/// Independent draws, by weight, from all samples so far, which are not stored: each new sample takes over each place
/// with its share of the total weight.
class Reservoir {
 public:
  Reservoir(Simulator& simulator, std::size_t places, std::uint64_t seed)
      : simulator_(simulator),
        places_(places),
        random_(seed),
        columns_(simulator.outputs().size(), std::vector<double>(places)) {}

  /// One for each output.
  std::vector<std::vector<double>>& columns() { return columns_; }

  /// Offers the samples of the simulator's block.
  void add() {
    if (std::exchange(atoms_, simulator_.atoms()) < simulator_.atoms()) log_total_ = -infinity;
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      bool usable = simulator_.weights().is_positive(lane);
      for (const int step : simulator_.outputs())
        usable = usable && std::isfinite(simulator_.machine().value(step)[lane]);
      if (usable) offer(lane);
    }
  }

 private:
  double exponential() { return -std::log1p(-random_.uniform()); }

  void offer(std::size_t lane) {
    const double log_weight = simulator_.weights().log_weight(lane);
    const double gap = log_weight - log_total_;
    // A place is kept with probability exp(-hazard), so the places that are taken lie exponential waits apart.
    const double hazard = gap > 40 ? infinity : std::log1p(std::exp(gap));
    log_total_ = gap > 40 ? log_weight : log_total_ + hazard;
    for (std::size_t place = 0; place < places_; ++place) {
      const double stretch = static_cast<double>(places_ - place) * hazard;
      if (wait_ >= stretch) {
        wait_ -= stretch;
        return;
      }
      place = std::min(place + static_cast<std::size_t>(wait_ / hazard), places_ - 1);
      for (std::size_t j = 0; j < columns_.size(); ++j) {
        columns_[j][place] = simulator_.machine().value(simulator_.outputs()[j])[lane];
      }
      wait_ = exponential();
    }
  }

  Simulator& simulator_;
  std::size_t places_;
  Random random_;
  std::vector<std::vector<double>> columns_;
  double log_total_ = -infinity;
  double atoms_ = 0;
  double wait_ = exponential();
};

}  // namespace mogbn::detail::sampling
