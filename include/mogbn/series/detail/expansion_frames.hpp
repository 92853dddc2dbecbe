#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <numbers>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/numeric/hermite.hpp>
#include <mogbn/numeric/log_space.hpp>
#include <mogbn/series/detail/square_root.hpp>

namespace mogbn::detail::rows {

/// A Gaussian, as the map from its scores to its values.
struct Frame {
  std::vector<double> mean{};
  std::vector<double> root{};

  static Frame standard(std::size_t size) {
    Frame frame{std::vector<double>(size), std::vector<double>(size * size)};
    for (std::size_t j = 0; j < size; ++j) frame.root[j * size + j] = 1;
    return frame;
  }

  [[nodiscard]] std::size_t size() const { return mean.size(); }
  [[nodiscard]] double value(std::size_t j, const double* scores) const {
    return mean[j] + dot(&root[j * size()], scores, j + 1);
  }
  [[nodiscard]] double log_volume() const {
    double sum = 0;
    for (std::size_t j = 0; j < size(); ++j) sum += std::log(root[j * size() + j]);
    return sum;
  }

  /// The values at a rule's nodes, node after node.
  void place(const HermiteRule& rule, std::vector<double>& values) const {
    values.resize(rule.scores.size());
    for (std::size_t k = 0; k < values.size(); k += size()) {
      for (std::size_t j = 0; j < size(); ++j) values[k + j] = value(j, &rule.scores[k]);
    }
  }

  /// The frame whose values are those of `inner`, taken as scores of this one.
  [[nodiscard]] Frame around(const Frame& inner) const {
    Frame both = standard(size());
    for (std::size_t i = 0; i < size(); ++i) {
      both.mean[i] = value(i, inner.mean.data());
      for (std::size_t j = 0; j <= i; ++j) {
        both.root[i * size() + j] = 0;
        for (std::size_t k = j; k <= i; ++k)
          both.root[i * size() + j] += root[i * size() + k] * inner.root[k * size() + j];
      }
    }
    return both;
  }

  /// The frame that has the moments of weighted points, whose weights sum to 1, plus a covariance.
  static Frame of_points(std::span<const double> points, std::span<const double> weights, std::size_t size,
                         std::vector<double> covariance) {
    Frame frame{std::vector<double>(size), std::move(covariance)};
    for (std::size_t k = 0; k < points.size(); ++k) frame.mean[k % size] += weights[k / size] * points[k];
    for (std::size_t k = 0; k < weights.size(); ++k) {
      for (std::size_t i = 0; i < size; ++i) {
        const double gap = weights[k] * (points[k * size + i] - frame.mean[i]);
        for (std::size_t j = 0; j <= i; ++j) frame.root[i * size + j] += gap * (points[k * size + j] - frame.mean[j]);
      }
    }
    factorise(frame.root, size);
    return frame;
  }
};

/// Finds the Gaussian that has the moments of a standard normal times a likelihood, by placing a small rule on its last
/// guess.
class PeakSearch {
 public:
  /// Sets the log likelihood at each of some points, which come point after point.
  using Likelihood = std::function<void(std::span<const double> points, std::span<double> logs)>;

  /// Both must outlive it.
  PeakSearch(const HermiteRule& rule, const Likelihood& likelihood) : rule_(rule), likelihood_(likelihood) {}

  /// Nothing if the search does not settle, or if one from afar ends on a second peak.
  std::optional<Frame> run() {
    constexpr double afar = 2.5;
    constexpr double negligible = -12;  // In nats.
    const std::size_t size = rule_.dimensions;
    std::optional<Frame> peak = settle(Frame::standard(size), nullptr);
    const double log_mass = log_mass_;
    // A rule on a peak that is nearly as wide as the prior has seen all there is.
    for (std::size_t k = 0; peak && peak->log_volume() < -std::numbers::ln2 / 2 && k < 2 * size; ++k) {
      Frame start = Frame::standard(size);
      start.mean[k / 2] = k % 2 == 0 ? afar : -afar;
      if (settle(std::move(start), &*peak) && log_mass_ > log_mass + negligible) return std::nullopt;
    }
    return peak;
  }

  /// The logs of the weights that stand for the standard normal at the nodes of a rule on a frame, which are the
  /// `points`.
  static void log_weights(const HermiteRule& rule, const Frame& frame, std::span<const double> points,
                          std::vector<double>& logs) {
    const std::size_t size = rule.dimensions;
    const double volume = frame.log_volume();
    logs.resize(rule.size());
    for (std::size_t i = 0; i < logs.size(); ++i)
      logs[i] = volume + (dot(&rule.scores[i * size], &rule.scores[i * size], size) -
                          dot(&points[i * size], &points[i * size], size)) /
                             2;
  }

 private:
  /// It also gives nothing as soon as it comes to a `known` peak.
  std::optional<Frame> settle(Frame frame, const Frame* known) {
    constexpr int most_steps = 60;
    constexpr double kept =
        0.03;  // Of the last covariance, since a sharp likelihood may leave weight on one node only.
    constexpr double settled = 0.15;  // In sds.
    constexpr double arrived = 3;
    const std::size_t size = rule_.dimensions;
    for (int step = 0; step < most_steps; ++step) {
      frame.place(rule_, points_);
      log_weights(rule_, frame, points_, weights_);
      logs_.resize(weights_.size());
      likelihood_(points_, logs_);
      for (std::size_t i = 0; i < logs_.size(); ++i) weights_[i] += logs_[i];
      const double top = exponentiate_shares<double>(weights_);
      if (!std::isfinite(top)) return std::nullopt;
      double total = 0;
      for (std::size_t i = 0; i < weights_.size(); ++i) total += weights_[i] *= rule_.weights[i];
      for (double& weight : weights_) weight /= total;
      log_mass_ = top + std::log(total);
      std::vector<double> covariance(size * size);
      for (std::size_t j = 0; j < size; ++j) covariance[j * size + j] = kept;
      Frame move = Frame::of_points(rule_.scores, weights_, size, std::move(covariance));
      const double stride = std::sqrt(dot(move.mean.data(), move.mean.data(), size));
      double change = stride;
      for (std::size_t k = 0; k < move.root.size(); ++k)
        change = std::max(change, std::abs(move.root[k] - (k % (size + 1) == 0 ? 1 : 0)));
      // A peak beyond the outermost node is approached without narrowing.
      if (stride > 2) move.root = Frame::standard(size).root;
      frame = frame.around(move);
      if (known != nullptr) {
        std::vector<double> gap = frame.mean;
        for (std::size_t j = 0; j < size; ++j) gap[j] -= known->mean[j];
        whiten(known->root, size, gap.data());
        if (dot(gap.data(), gap.data(), size) < arrived * arrived) return std::nullopt;
      }
      if (change < settled) return frame;
    }
    return std::nullopt;
  }

  const HermiteRule& rule_;
  const Likelihood& likelihood_;
  std::vector<double> points_;
  std::vector<double> weights_;
  std::vector<double> logs_;
  double log_mass_ = 0;
};

}  // namespace mogbn::detail::rows
