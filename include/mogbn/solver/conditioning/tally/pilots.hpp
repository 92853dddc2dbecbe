#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/solver/conditioning/tally/distribution.hpp>

namespace mogbn::detail::conditioning {

/// Keeps a weighted sample of each continuous target, from which its bins are placed.
class Pilots {
 public:
  /// Each holds at most about `room` values.
  Pilots(const Integrand& integrand, std::size_t room)
      : integrand_(&integrand), room_(room), logs_(integrand.outputs().size()), least_(logs_.size(), -infinity) {}

  /// Adds a block of the integrand's.
  void add(const Batch& log_weights, std::span<const Output> outputs) {
    if (std::exchange(rank_, integrand_->rank()) < integrand_->rank()) *this = Pilots(*integrand_, room_, rank_);
    for (std::size_t j = 0; j < logs_.size(); ++j) {
      if (outputs[j].states > 0) continue;
      for (const PointComponent& part : outputs[j].components) {
        for (std::size_t k = 0; k < lanes; ++k) {
          const double log = log_weights[k] + (part.weight != nullptr ? std::log((*part.weight)[k]) : 0);
          if (!(log > -infinity) || !survives(log, least_[j])) continue;
          const double x = (*part.value)[k] + (part.sd != nullptr ? (*part.sd)[k] * normal_draw(random_) : 0);
          if (std::isfinite(x)) logs_[j].emplace_back(x, std::max(log, least_[j]));
        }
      }
      if (logs_[j].size() > 2 * room_) thin(j);
    }
  }

  /// One for each target.
  [[nodiscard]] std::vector<Pilot> all() const {
    std::vector<Pilot> pilots = logs_;
    for (Pilot& pilot : pilots) {
      double top = -infinity;
      for (const auto& entry : pilot) top = std::max(top, entry.second);
      for (auto& entry : pilot) entry.second = std::exp(entry.second - top);
    }
    return pilots;
  }

 private:
  Pilots(const Integrand& integrand, std::size_t room, double rank) : Pilots(integrand, room) { rank_ = rank; }

  /// A value below the least weight is kept by chance, and then has that weight.
  bool survives(double log, double least) { return log >= least || random_.uniform() < std::exp(log - least); }

  void thin(std::size_t j) {
    double total = -infinity;
    for (const auto& entry : logs_[j]) total = LogAdder::get()(total, entry.second);
    least_[j] = total - std::log(static_cast<double>(room_));
    std::erase_if(logs_[j], [&](const auto& entry) { return !survives(entry.second, least_[j]); });
    for (auto& entry : logs_[j]) entry.second = std::max(entry.second, least_[j]);
  }

  const Integrand* integrand_;
  std::size_t room_;
  std::vector<Pilot> logs_;  // With the logs of the weights.
  std::vector<double> least_;
  double rank_ = 0;
  Random random_{0};
};

/// As fine as the tolerance needs and the memory allows.
inline Resolution resolution_for(const SolverOptions& options, std::size_t targets) {
  constexpr double bytes_per_bin = 1536;  // With the twenty or so values of the pilot that place it.
  constexpr double bytes_to_smooth = 3e5;
  constexpr double fewest_bins = 16;
  constexpr double most_bins = 8192;
  const double bytes = static_cast<double>(options.max_bytes) / static_cast<double>(std::max<std::size_t>(targets, 1));
  const double for_tail = 4 / std::sqrt(options.tail());  // Puts the tail's quantile in the third bin.
  const double bins =
      std::max(fewest_bins, std::min({std::max(0.5 / options.tolerance, for_tail), most_bins, bytes / bytes_per_bin}));
  return {options.tolerance, options.tail(), static_cast<std::size_t>(bins), bytes > 2 * bytes_to_smooth};
}

/// The values that a pilot needs for each bin.
inline constexpr std::size_t pilot_per_bin = 16;

}  // namespace mogbn::detail::conditioning
