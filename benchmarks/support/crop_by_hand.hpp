#pragma once

#include <array>
#include <cmath>
#include <cstddef>

#include <boost/random/normal_distribution.hpp>

#include "split_mix.hpp"

namespace benchmarks {

/// Likelihood weighting written for one query, examples/models/crop.json with Buy = no. It shows how much of the
/// library's sampler's time is the price of being general.
class CropByHand {
 public:
  /// The means and sds are those of Crop and Price.
  struct Answer {
    double log_evidence;
    double subsidy;
    std::array<double, 2> mean;
    std::array<double, 2> sd;
  };

  Answer operator()(std::size_t draws) {
    boost::random::normal_distribution<double> normal;  // A ziggurat.
    Answer sums{};
    double total = 0;
    for (std::size_t i = 0; i < draws; ++i) {
      const double subsidy = static_cast<double>(random_() >> 11U) < 0.3 * 0x1p53 ? 1 : 0;
      const double crop = 5 + normal(random_);
      const std::array values{crop, 10 + 10 * subsidy - crop + normal(random_)};
      const double weight = 1 / (1 + std::exp(5 - values[1]));
      total += weight;
      sums.subsidy += weight * subsidy;
      for (std::size_t k = 0; k < 2; ++k) {
        sums.mean[k] += weight * values[k];
        sums.sd[k] += weight * values[k] * values[k];
      }
    }
    Answer answer{std::log(total / static_cast<double>(draws)), sums.subsidy / total, {}, {}};
    for (std::size_t k = 0; k < 2; ++k) {
      answer.mean[k] = sums.mean[k] / total;
      answer.sd[k] = std::sqrt(sums.sd[k] / total - answer.mean[k] * answer.mean[k]);
    }
    return answer;
  }

 private:
  SplitMix random_;
};

}  // namespace benchmarks
