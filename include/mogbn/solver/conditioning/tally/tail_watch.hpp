#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <numbers>

#include <mogbn/numeric/log_space.hpp>
#include <mogbn/solver/conditioning/integrand.hpp>

namespace mogbn::detail::conditioning {

/// Tells from points that have followed a target outwards whether its moments run away.
class TailWatch {
 public:
  void add(const Output& output, const Batch& log_weights) {
    for (const PointComponent& part : output.components) {
      for (std::size_t k = 0; k < lanes; ++k) {
        const double log = log_weights[k] + (part.weight != nullptr ? std::log((*part.weight)[k]) : 0);
        const double size = std::abs((*part.value)[k]) + (part.sd != nullptr ? (*part.sd)[k] : 0);
        if (!(log > -infinity) || !std::isnormal(size)) continue;
        double& sum = logs_.try_emplace(std::ilogb(size), -infinity).first->second;
        sum = log_add(sum, log);
      }
    }
  }

  /// Whether the outer half of the binades beyond the heaviest holds a good share of E|x|^power. It holds half at the
  /// power from which moments do not exist.
  [[nodiscard]] bool runs_away(double power) const {
    constexpr int fewest_binades = 8;
    constexpr double good_share = 0.1;
    if (logs_.empty()) return false;
    const int middle = std::ranges::max_element(logs_, {}, [](const auto& entry) { return entry.second; })->first;
    const int last = logs_.rbegin()->first;
    double outer = -infinity;
    double all = -infinity;
    for (const auto& [binade, log] : logs_) {
      const double term = log + power * binade * std::numbers::ln2;
      all = log_add(all, term);
      if (2 * binade > middle + last) outer = log_add(outer, term);
    }
    return last - middle >= fewest_binades && outer > all + std::log(good_share);
  }

 private:
  std::map<int, double> logs_;  // Of the weight in each binade.
};

}  // namespace mogbn::detail::conditioning
