#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include <mogbn/solver/conditioning/integrand.hpp>

namespace mogbn::detail::conditioning {

/// Independent draws, by weight, from all points so far, which are not stored: each new point takes over each place
/// with its share of the total weight. Each target must have one value at a point.
class Reservoir {
 public:
  Reservoir(const Integrand& integrand, std::size_t places, std::uint64_t seed)
      : integrand_(integrand),
        places_(places),
        random_(seed),
        columns_(integrand.outputs().size(), std::vector<double>(places)) {}

  /// One for each target.
  std::vector<std::vector<double>>& columns() { return columns_; }

  /// Offers the points of the integrand's last block.
  void add(const Batch& log_weights) {
    if (std::exchange(rank_, integrand_.rank()) < integrand_.rank()) log_total_ = -infinity;
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      bool usable = log_weights[lane] > -infinity;
      for (std::size_t j = 0; j < columns_.size(); ++j) usable = usable && std::isfinite(value(j, lane));
      if (usable) offer(lane, log_weights[lane]);
    }
  }

 private:
  [[nodiscard]] double value(std::size_t j, std::size_t lane) const {
    return (*integrand_.outputs()[j].components[0].value)[lane];
  }
  double exponential() { return -std::log1p(-random_.uniform()); }

  void offer(std::size_t lane, double log_weight) {
    constexpr double overwhelming = 40;  // Nats. The earlier points are then lost in rounding.
    const double gap = log_weight - log_total_;
    // A place is kept with probability exp(-hazard), so the places that are taken lie exponential waits apart.
    const double hazard = gap > overwhelming ? infinity : std::log1p(std::exp(gap));
    log_total_ = gap > overwhelming ? log_weight : log_total_ + hazard;
    for (std::size_t place = 0; place < places_; ++place) {
      const double stretch = static_cast<double>(places_ - place) * hazard;
      if (wait_ >= stretch) {
        wait_ -= stretch;
        return;
      }
      place = std::min(place + static_cast<std::size_t>(wait_ / hazard), places_ - 1);
      for (std::size_t j = 0; j < columns_.size(); ++j) columns_[j][place] = value(j, lane);
      wait_ = exponential();
    }
  }

  const Integrand& integrand_;
  std::size_t places_;
  Random random_;
  std::vector<std::vector<double>> columns_;
  double log_total_ = -infinity;
  double rank_ = 0;
  double wait_ = exponential();
};

}  // namespace mogbn::detail::conditioning
