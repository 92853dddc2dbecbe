#pragma once

#include <algorithm>
#include <vector>

namespace mogbn {

/// What to print of each continuous target, besides its mean and sd.
struct Figures {
  /// The quantiles at these probabilities.
  std::vector<double> quantiles{};
  /// The CDF and the density at these values.
  std::vector<double> points{};
  /// The shortest credible intervals that hold these shares of the probability.
  std::vector<double> intervals{};
  /// The peaks of the distribution.
  bool modes = false;
  /// The components of the mixture.
  bool components = false;

  /// Whether anything is asked for, in which case the query needs `Options::mixtures`.
  [[nodiscard]] bool any() const {
    return !quantiles.empty() || !points.empty() || !intervals.empty() || modes || components;
  }

  /// What `Options::smallest_tail` must be for these quantiles and intervals: `usual` or less, but at least 1e-8.
  [[nodiscard]] double smallest_tail(double usual) const {
    constexpr double least = 1e-8;
    for (const double p : quantiles) usual = p > 0 && p < 1 ? std::min({usual, p, 1 - p}) : usual;
    for (const double mass : intervals) usual = std::min(usual, (1 - mass) / 2);
    return std::max(usual, least);
  }
};

}  // namespace mogbn
