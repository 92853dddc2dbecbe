#pragma once

#include <cmath>
#include <cstddef>
#include <numeric>
#include <utility>
#include <vector>

#include "support/calibration/wide/laws.hpp"

namespace mogbn::testing::calibration::wide {

using Numbers = std::vector<double>;

inline double dot(const Numbers& a, const Numbers& b) { return std::inner_product(a.begin(), a.end(), b.begin(), 0.0); }

/// Zeros, but for a 1 at place k.
inline Numbers only(std::size_t k, std::size_t size) {
  Numbers row(size);
  row[k] = 1;
  return row;
}

/// Gaussian unknowns under linear readings. Givens rotations keep the digits where priors are vague or columns alike.
class LeastSquares {
 public:
  /// Independent priors.
  explicit LeastSquares(const std::vector<Bell>& priors) {
    for (const Bell& prior : priors) {
      Numbers& row = triangle_.emplace_back(priors.size() + 1);
      row[triangle_.size() - 1] = 1 / prior.sd;
      row.back() = prior.mean / prior.sd;
      log_factor_ -= std::log(prior.sd);
    }
  }

  /// The unknowns times `row`, with noise of this sd, were read as `value`.
  void read(Numbers row, double value, double sd) {
    row.push_back(value);
    for (double& entry : row) entry /= sd;
    for (std::size_t i = 0; i < triangle_.size(); ++i) {
      Numbers& upper = triangle_[i];
      const double length = std::sqrt(upper[i] * upper[i] + row[i] * row[i]);
      const double c = upper[i] / length;
      const double s = row[i] / length;
      for (std::size_t j = i; j < row.size(); ++j)
        row[j] = c * row[j] - s * std::exchange(upper[j], c * upper[j] + s * row[j]);
    }
    squares_ += row.back() * row.back();
    log_factor_ -= std::log(sd * std::sqrt(2 * pi));
  }

  /// The sum of the squared standard residuals, of the readings and the priors.
  [[nodiscard]] double squares() const { return squares_; }

  [[nodiscard]] double log_evidence() const {
    double sum = log_factor_ - squares_ / 2;
    for (std::size_t i = 0; i < triangle_.size(); ++i) sum -= std::log(triangle_[i][i]);
    return sum;
  }

  /// The posterior of the unknowns times `row`.
  [[nodiscard]] Bell along(Numbers row) const {
    double mean = 0;
    for (std::size_t i = 0; i < row.size(); ++i) {
      row[i] /= triangle_[i][i];
      for (std::size_t j = i + 1; j < row.size(); ++j) row[j] -= row[i] * triangle_[i][j];
      mean += row[i] * triangle_[i].back();
    }
    return {mean, std::sqrt(dot(row, row))};
  }

  [[nodiscard]] Bell unknown(std::size_t k) const { return along(only(k, triangle_.size())); }

 private:
  std::vector<Numbers> triangle_;
  double squares_ = 0;
  double log_factor_ = 0;
};

/// The nodes times `row`.
inline Expression combination(const std::vector<Continuous>& nodes, const Numbers& row) {
  Expression sum = row[0] * nodes[0];
  for (std::size_t j = 1; j < row.size(); ++j) sum = sum + row[j] * nodes[j];
  return sum;
}

}  // namespace mogbn::testing::calibration::wide
