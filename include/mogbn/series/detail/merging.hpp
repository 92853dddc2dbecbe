#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <span>
#include <vector>

#include <mogbn/numeric/range.hpp>
#include <mogbn/series/detail/square_root.hpp>

namespace mogbn::detail::rows {

/// A weighted Gaussian in a few variables.
struct Blob {
  double weight = 0;
  std::vector<double> mean{};
  std::vector<double> covariance{};

  /// Becomes the Gaussian that has the moments of both.
  void absorb(const Blob& other) {
    if (weight == 0) return static_cast<void>(*this = other);
    const std::size_t size = mean.size();
    const double share = other.weight / (weight += other.weight);
    for (std::size_t i = 0; i < size; ++i) {
      for (std::size_t j = 0; j < size; ++j) {
        double& own = covariance[i * size + j];
        own = (1 - share) * (own + share * (other.mean[i] - mean[i]) * (other.mean[j] - mean[j])) +
              share * other.covariance[i * size + j];
      }
    }
    for (std::size_t i = 0; i < size; ++i) mean[i] += share * (other.mean[i] - mean[i]);
  }
};

/// Merges the pair that loses the least information (Runnalls 2007), while there are more than `most` or while that
/// loss is below `trifle`. A merged blob is left with no weight. Returns, for each blob, the one that now holds it.
inline std::vector<std::size_t> merge_blobs(std::span<Blob> blobs, std::size_t most, double trifle) {
  constexpr double blur = 1e-12;  // Of the whole variance, so that a singular Gaussian has a volume.
  const std::size_t size = blobs[0].mean.size();
  Blob whole;
  for (const Blob& blob : blobs) whole.absorb(blob);
  Blob both;
  const auto volume = [&](Blob& blob) {  // It spoils the covariance.
    for (std::size_t i = 0; i < size; ++i) blob.covariance[i * size + i] += blur * whole.covariance[i * size + i];
    factorise(blob.covariance, size);
    double sum = 0;
    for (std::size_t i = 0; i < size; ++i)
      sum += blob.covariance[i * size + i] > 0 ? std::log(blob.covariance[i * size + i]) : 0;
    return blob.weight / whole.weight * sum;
  };
  const std::size_t n = blobs.size();
  std::vector<double> volumes(n);
  std::vector<double> losses(n * n, infinity);
  std::vector<std::size_t> partners(n);
  const auto measure = [&](std::size_t i, std::size_t end) {
    volumes[i] = volume(both = blobs[i]);
    for (std::size_t j = 0; j < end; ++j) {
      if (j == i || blobs[j].weight == 0) continue;
      (both = blobs[i]).absorb(blobs[j]);
      losses[i * n + j] = losses[j * n + i] = volume(both) - volumes[i] - volumes[j];
    }
  };
  const auto find_partner = [&](std::size_t i) {
    partners[i] = static_cast<std::size_t>(std::min_element(&losses[i * n], &losses[i * n] + n) - &losses[i * n]);
  };
  for (std::size_t i = 0; i < n; ++i) measure(i, i);
  for (std::size_t i = 0; i < n; ++i) find_partner(i);
  std::vector<std::size_t> homes(n);
  std::iota(homes.begin(), homes.end(), 0);
  for (std::size_t left = n; left > 1; --left) {
    std::size_t kept = 0;
    for (std::size_t i = 1; i < n; ++i)
      kept = losses[i * n + partners[i]] < losses[kept * n + partners[kept]] ? i : kept;
    const std::size_t gone = partners[kept];
    if (!(losses[kept * n + gone] < (left > most ? infinity : trifle))) break;
    blobs[kept].absorb(blobs[gone]);
    blobs[gone].weight = 0;
    std::ranges::replace(homes, gone, kept);
    for (std::size_t j = 0; j < n; ++j) losses[gone * n + j] = losses[j * n + gone] = infinity;
    measure(kept, n);
    for (std::size_t i = 0; i < n; ++i) {
      if (blobs[i].weight == 0) continue;
      if (i == kept || partners[i] == kept || partners[i] == gone) find_partner(i);
      if (losses[i * n + kept] < losses[i * n + partners[i]]) partners[i] = kept;
    }
  }
  return homes;
}

/// What later rows say of a merged Gaussian, said of one of its parts. In the merged one's scores, they make its
/// posterior `smoothed`, and the part is `shift` + `map` z. Returns the posterior of z, with the log of the part's
/// likelihood, but for a constant, in place of its weight.
inline Blob part_posterior(const Blob& smoothed, std::span<const double> shift, std::span<const double> map) {
  constexpr double blur = 1e-12;        // Of a score's variance, where a later row fixes it.
  constexpr double least_pivot = 0.05;  // Later rows cannot widen a part more than this says.
  const std::size_t size = shift.size();
  std::vector<double> root = smoothed.covariance;
  for (std::size_t i = 0; i < size; ++i) root[i * size + i] += blur;
  factorise(root, size);
  // The likelihood is exp(-|gap + sharp z|^2 / 2 + |shift + map z|^2 / 2).
  std::vector<double> gap(size);
  std::vector<double> sharp(map.begin(), map.end());
  for (std::size_t i = 0; i < size; ++i) gap[i] = shift[i] - smoothed.mean[i];
  whiten(root, size, gap.data());
  for (std::size_t j = 0; j < size; ++j) whiten(root, size, &sharp[j], size);
  std::vector<double> precision(size * size);
  std::vector<double> pull(size);
  for (std::size_t i = 0; i < size; ++i) {
    precision[i * size + i] = 1;
    for (std::size_t k = 0; k < size; ++k) {
      pull[i] += map[k * size + i] * shift[k] - sharp[k * size + i] * gap[k];
      for (std::size_t j = 0; j < size; ++j)
        precision[i * size + j] += sharp[k * size + i] * sharp[k * size + j] - map[k * size + i] * map[k * size + j];
    }
  }
  factorise(precision, size);
  Blob part{0, std::vector<double>(size), std::vector<double>(size * size)};
  std::vector<double> inverse(size * size);
  for (std::size_t i = 0; i < size; ++i) inverse[i * size + i] = 1;
  for (std::size_t i = 0; i < size; ++i) {
    if (precision[i * size + i] < least_pivot) return {0, std::move(part.mean), std::move(inverse)};
  }
  whiten(precision, size, pull.data());
  for (std::size_t j = 0; j < size; ++j) whiten(precision, size, &inverse[j], size);
  for (std::size_t k = 0; k < size; ++k) {
    part.weight += (shift[k] * shift[k] - gap[k] * gap[k] + pull[k] * pull[k]) / 2 - std::log(precision[k * size + k]);
    for (std::size_t i = 0; i < size; ++i) {
      part.mean[i] += inverse[k * size + i] * pull[k];
      for (std::size_t j = 0; j < size; ++j)
        part.covariance[i * size + j] += inverse[k * size + i] * inverse[k * size + j];
    }
  }
  return part;
}

}  // namespace mogbn::detail::rows
