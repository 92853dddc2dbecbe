#pragma once

#include <cmath>
#include <cstddef>
#include <numbers>
#include <string>
#include <vector>

#include <mogbn/series/row_model.hpp>
#include <mogbn/series/table.hpp>

#include "support/draws.hpp"

namespace simulated {

inline mogbn::DataTable one_column(const mogbn::RowModel& model, const std::string& name,
                                   const std::vector<double>& values) {
  mogbn::DataTable table(model, {name});
  for (const double value : values) table.add({value});
  return table;
}

inline double log_normal(double x, double mean, double variance) {
  return -(std::log(2 * std::numbers::pi * variance) + (x - mean) * (x - mean) / variance) / 2;
}

/// A random walk from normal(0, 10), read with noise. NaN is an empty cell.
struct LocalLevel {
  std::vector<double> means;
  std::vector<double> variances;
  double log_evidence = 0;

  /// The textbook filter, and then if it `smooths` the textbook smoother.
  LocalLevel(const std::vector<double>& readings, double step, double noise, bool smooths) {
    for (const double reading : readings) {
      double mean = means.empty() ? 0 : means.back();
      double variance = means.empty() ? 100 : variances.back() + step * step;
      if (!std::isnan(reading)) {
        log_evidence += log_normal(reading, mean, variance + noise * noise);
        const double gain = variance / (variance + noise * noise);
        mean += gain * (reading - mean);
        variance *= 1 - gain;
      }
      means.push_back(mean);
      variances.push_back(variance);
    }
    for (std::size_t t = means.size() - 1; smooths && t-- > 0;) {
      const double predicted = variances[t] + step * step;
      const double gain = variances[t] / predicted;
      means[t] += gain * (means[t + 1] - means[t]);
      variances[t] += gain * gain * (variances[t + 1] - predicted);
    }
  }

  static mogbn::RowModel model(double step, double noise) {
    mogbn::RowModel model;
    const auto level = model.continuous("Level", normal(mogbn::previous("Level"), model.parameter("step", step)),
                                        mogbn::normal(0, 10));
    model.continuous("Reading", normal(level, model.parameter("noise", noise)));
    return model;
  }

  static std::vector<double> readings(std::size_t rows, double step, double noise, std::uint64_t seed) {
    Draws draws(seed);
    std::vector<double> all;
    for (double level = 3; all.size() < rows; level += step * draws.normal())
      all.push_back(draws.chance(0.15) ? std::nan("") : level + noise * draws.normal());
    return all;
  }
};

}  // namespace simulated
