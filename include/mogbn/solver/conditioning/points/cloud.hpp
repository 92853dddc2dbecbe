#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/numeric/lanes.hpp>
#include <mogbn/solver/conditioning/points/proposal.hpp>

namespace mogbn::detail::conditioning {

/// A number for each point of a cloud.
using Series = std::vector<double>;

inline double total_of(const Series& x) { return detail::total_of(x.data(), x.size()); }

/// The number of equal weights that these are worth.
inline double effective_size(const Series& weights) {
  const double squares = dot(weights.data(), weights.data(), weights.size());
  return squares > 0 ? std::pow(total_of(weights), 2) / squares : 0;
}

/// Stored blocks of points, to which Gaussians are fitted under any weights.
class Cloud {
 public:
  [[nodiscard]] std::size_t size() const { return blocks_.size() * lanes; }
  [[nodiscard]] const std::vector<std::vector<Batch>>& blocks() const { return blocks_; }
  void add(std::span<const Batch> points) { blocks_.emplace_back(points.begin(), points.end()); }

  /// Nominal, of one `fit`.
  [[nodiscard]] double fit_seconds(std::size_t used) const {
    constexpr double seconds_per_product = 5e-10;
    return seconds_per_product * static_cast<double>(size() * used * std::min<std::size_t>(used, band));
  }

  /// The Gaussian with the weighted points' moments in the first `used` coordinates. What the points cannot tell from a
  /// standard normal stays so, since each needless parameter adds variance to the weights.
  [[nodiscard]] Gaussian fit(const Series& weights, std::size_t used) const {
    const std::size_t size = blocks_[0].size();
    Gaussian result(size);
    const Sample sample = thinned(weights, used);
    const double effective = effective_size(weights);
    // In standard errors: enough to keep the variance that chance parameters add to the weights at about 0.5%.
    constexpr double tolerable = 0.005;
    const auto parameters = static_cast<double>(used * std::min<std::size_t>(used + 3, 2 * band)) / 2;
    const double significant =
        std::clamp(std::sqrt(2 * std::log(std::max(parameters / effective / tolerable, 1.0))), 1.0, 3.5);
    const double noise = significant / std::sqrt(effective);
    const auto n = static_cast<Index>(used);
    Matrix factor = cholesky(covariance(sample));
    for (Index i = 0; i < n; ++i) {
      const double own = factor(i, i);
      double variance = own * own;
      for (Index j = 0; j < i; ++j) {
        if (!(std::abs(factor(i, j)) > noise * own)) variance += std::pow(std::exchange(factor(i, j), 0), 2);
      }
      // Too narrow a proposal costs far more than one too wide.
      const bool differs = std::abs(std::log(variance)) > std::numbers::sqrt2 * noise;
      factor(i, i) = differs ? std::sqrt(variance) * (1 + noise / significant) : 1;
      const double mean = sample.mean[i];
      result.mean[static_cast<std::size_t>(i)] = differs || std::abs(mean) > noise * own ? mean : 0;
    }
    result.factor = Triangle(factor, size);
    return result;
  }

  /// How much it may gain to split a Gaussian that was fitted under these weights, in nats, and the score whose sign
  /// should split it. The gain counts what one Gaussian cannot hold: skew, kurtosis, curvature and changing variance.
  [[nodiscard]] std::pair<double, Series> best_split(const Gaussian& fitted, const Series& weights,
                                                     std::size_t used) const {
    constexpr double chance_gain = 9;  // Over the effective size: three standard errors, squared.
    Cloud scores;
    for (const std::vector<Batch>& block : blocks_)
      static_cast<void>(fitted.log_density(block, scores.blocks_.emplace_back()));
    Sample z = scores.thinned(weights, used);
    const std::size_t n = z.weights.size();
    Matrix squares = z.offsets.cwiseAbs2();
    const double noise = chance_gain / effective_size(weights);
    Series gains(used);
    for (Index j = 0; j < z.offsets.cols(); ++j) {
      const double variance = dot(&squares(0, j), z.weights.data(), n);
      if (!(variance > 0)) continue;
      z.offsets.col(j) /= std::sqrt(variance);
      squares.col(j) /= variance;
    }
    for (Index j = 0; j < z.offsets.cols(); ++j) {
      const Vector first = z.offsets.col(j).cwiseProduct(z.weights);
      const Vector second = squares.col(j).cwiseProduct(z.weights);
      const double skew = dot(first.data(), &squares(0, j), n);
      const double excess = std::min(dot(second.data(), &squares(0, j), n) - 3, 1.0);
      double& gain = gains[static_cast<std::size_t>(j)];
      gain += std::max(0.0, std::min(skew * skew, 2.0) / 12 + excess * excess / 24 - noise);
      for (Index k = j - std::min(j, band); k < j; ++k) {
        const auto tie = [&](double moment) { return std::max(0.0, moment * moment / 2 - noise) / 4; };
        const double both = tie(dot(first.data(), &squares(0, k), n)) + tie(dot(second.data(), &z.offsets(0, k), n));
        gain += both;
        gains[static_cast<std::size_t>(k)] += both;
      }
    }
    const auto best = static_cast<std::size_t>(std::ranges::max_element(gains) - gains.begin());
    Series side;
    for (const std::vector<Batch>& block : scores.blocks_)
      side.insert(side.end(), block[best].begin(), block[best].end());
    return {gains[best], std::move(side)};
  }

 private:
  /// Each coordinate is tied to at most this many before it, so that the work grows with their number, not its square.
  static constexpr Index band = 64;

  struct Sample {
    Vector weights;  // They sum to 1.
    Vector mean;
    Matrix offsets;  // One row for each point.
  };

  /// Without the points that are too light to matter.
  [[nodiscard, gnu::noinline]] Sample thinned(const Series& weights, std::size_t used) const {
    constexpr double light = 1e-3;  // Of the mean weight.
    const double least = light * total_of(weights) / static_cast<double>(weights.size());
    std::vector<std::size_t> kept;
    for (std::size_t i = 0; i < weights.size(); ++i) {
      if (weights[i] > least) kept.push_back(i);
    }
    const auto n = static_cast<Index>(kept.size());
    Sample sample{Vector(n), Vector(static_cast<Index>(used)), Matrix(n, static_cast<Index>(used))};
    for (Index i = 0; i < n; ++i) sample.weights[i] = weights[kept[static_cast<std::size_t>(i)]];
    sample.weights /= sample.weights.sum();
    for (Index j = 0; j < sample.mean.size(); ++j) {
      double* column = &sample.offsets(0, j);
      for (const std::size_t i : kept) *column++ = blocks_[i / lanes][static_cast<std::size_t>(j)][i % lanes];
      sample.mean[j] = dot(&sample.offsets(0, j), sample.weights.data(), kept.size());
      sample.offsets.col(j).array() -= sample.mean[j];
    }
    return sample;
  }

  static Matrix covariance(const Sample& sample) {
    const Index size = sample.mean.size();
    Matrix result = Matrix::Zero(size, size);
    for (Index i = 0; i < size; ++i) {
      const Vector weighted = sample.offsets.col(i).cwiseProduct(sample.weights);
      for (Index j = i - std::min(i, band); j <= i; ++j)
        result(i, j) = dot(weighted.data(), &sample.offsets(0, j), static_cast<std::size_t>(weighted.size()));
    }
    return result;
  }

  std::vector<std::vector<Batch>> blocks_;
};

}  // namespace mogbn::detail::conditioning
