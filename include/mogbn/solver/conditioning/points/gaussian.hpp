#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include <mogbn/formula/compute.hpp>
#include <mogbn/solver/conditioning/points/triangle.hpp>

namespace mogbn::detail::conditioning {

/// mean + factor * (standard normal scores).
struct Gaussian {
  std::vector<double> mean{};
  Triangle factor{};

  explicit Gaussian(std::size_t size = 0) : mean(size), factor(size) {}

  /// From scores to points.
  void place(std::span<Batch> scores) const {
    factor.multiply(scores);
    for (std::size_t j = 0; j < scores.size(); ++j) {
      if (mean[j] != 0)
        fill_batch(scores[j], [&y = scores[j], shift = mean[j]](std::size_t k) { return y[k] + shift; });
    }
  }

  /// The log density at the mean.
  [[nodiscard]] double log_top() const {
    return static_cast<double>(mean.size()) * log_normal_density(0) - factor.log_determinant();
  }

  /// The log density of these points, whose scores it leaves in `scores`.
  [[gnu::noinline]] Batch log_density(std::span<const Batch> points, std::vector<Batch>& scores) const {
    scores.resize(points.size());
    for (std::size_t j = 0; j < points.size(); ++j)
      fill_batch(scores[j], [y = points[j].data(), shift = mean[j]](std::size_t lane) { return y[lane] - shift; });
    factor.solve(std::span(scores));
    Batch logs = squared_lengths(scores);
    fill_batch(logs, [&logs, top = log_top()](std::size_t k) { return top - logs[k] / 2; });
    return logs;
  }
};

/// A Gaussian that differs from another only in the means and sds of its scores, and so costs little beside it.
struct Variant {
  struct Change {
    std::size_t score;
    double mean;
    double sd;
  };

  double scale = 1;  ///< The sd of the scores that have no change.
  std::vector<Change> changes{};

  void place(std::span<Batch> scores) const {
    for (Batch& z : scores.first(scale == 1 ? 0 : scores.size()))
      fill_batch(z, [&z, by = scale](std::size_t k) { return z[k] * by; });
    for (const auto [j, mean, sd] : changes)
      fill_batch(scores[j], [&z = scores[j], at = mean, by = sd / scale](std::size_t k) { return at + by * z[k]; });
  }

  /// From the other's scores, its log densities, and its log density at its mean.
  [[nodiscard]] Batch log_density(std::span<const Batch> scores, const Batch& others, double top) const {
    const double precision = 1 / (scale * scale);
    Batch logs;
    double level = top - static_cast<double>(scores.size()) * std::log(scale);
    for (const auto [j, mean, sd] : changes)
      level -= (sd == scale ? 0 : std::log(sd / scale)) + mean * mean / (2 * sd * sd);
    fill_batch(logs, [=, &others](std::size_t k) { return level + precision * (others[k] - top); });
    for (const auto [j, mean, sd] : changes) {
      const double linear = mean / (sd * sd);
      const double square = (precision - 1 / (sd * sd)) / 2;
      fill_batch(logs, [=, &logs, &z = scores[j]](std::size_t k) { return logs[k] + z[k] * (linear + square * z[k]); });
    }
    return logs;
  }
};

}  // namespace mogbn::detail::conditioning
