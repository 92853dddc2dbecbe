#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <tuple>
#include <utility>
#include <vector>

#include <mogbn/solver/sampling/particles.hpp>
#include <mogbn/solver/sampling/proposal.hpp>

namespace mogbn::detail::sampling {

/// A number for each particle, padded to whole blocks.
using Series = std::vector<double>;

/// Four running sums, as the compiler may not reorder one.
[[gnu::noinline]] inline double dot(const Series& a, const Series& b) {
  std::array<double, 4> sums{};
  for (std::size_t i = 0; i < a.size(); i += 4) {
    for (std::size_t k = 0; k < 4; ++k) sums[k] += a[i + k] * b[i + k];
  }
  return sums[0] + sums[1] + sums[2] + sums[3];
}

[[gnu::noinline]] inline Series product(Series a, const Series& b) {
  for (std::size_t i = 0; i < a.size(); ++i) a[i] *= b[i];
  return a;
}

/// Fits one piece to weighted particles. What the particles cannot tell from the prior stays the prior, as each
/// needless parameter adds variance to the weights.
class PieceFit {
 public:
  PieceFit(const Proposal& proposal, const Particles& particles, Series weights)
      : proposal_(proposal), particles_(particles), weights_(std::move(weights)), piece_(proposal.prior()) {
    for (const double weight : weights_) mass_ += weight;
    if (!(mass_ > 0)) return;
    for (double& weight : weights_) weight /= mass_;
    effective_ = 1 / dot(weights_, weights_);
    for (std::size_t j = 0; j < proposal.simulator().informed(); ++j) proposal.is_state(j) ? fit_tilts(j) : fit_line(j);
  }

  [[nodiscard]] const Piece& piece() const { return piece_; }
  [[nodiscard]] double mass() const { return mass_; }
  [[nodiscard]] double effective() const { return effective_; }

  /// How much splitting the piece may gain, in nats, and a series whose sign splits it. The gain counts what one piece
  /// cannot hold: skew, kurtosis, curvature, changing variance, and ties between a state and other inputs.
  [[nodiscard]] std::pair<double, Series> best_split() const {
    const std::size_t inputs = proposal_.simulator().informed();
    std::vector<Series> first;
    std::vector<Series> second;
    std::vector<double> gains(inputs);
    const auto tie = [&](const Series& a, const Series& b) {
      return std::max(0.0, std::pow(dot(a, b), 2) - 9 / effective_) / 2;
    };
    for (std::size_t j = 0; j < inputs; ++j) {
      first.push_back(standardised(residual(j)));
      const Series square = product(first[j], first[j]);
      const Series weighted = product(first[j], weights_);
      const Series weighted_square = product(square, weights_);
      const bool score = !proposal_.is_state(j);
      second.push_back(score ? standardised(square) : Series(square.size()));
      const Series weighted_second = product(second[j], weights_);
      if (score) {
        const double skew = dot(weighted, square);
        const double excess = std::min(dot(weighted_square, square) - 3, 1.0);
        gains[j] += std::max(0.0, std::min(skew * skew, 2.0) / 12 + excess * excess / 24 - 9 / effective_);
      }
      for (std::size_t k = j - std::min(j, window); k < j; ++k) {
        const double linear = tie(weighted, first[k]);
        const double curved = tie(weighted, second[k]) + tie(weighted_second, first[k]);
        gains[j] += curved / 2 + (score ? 0 : linear + curved / 2);
        gains[k] += curved / 2 + (proposal_.is_state(k) ? linear + curved / 2 : 0);
      }
    }
    const auto best = static_cast<std::size_t>(std::max_element(gains.begin(), gains.end()) - gains.begin());
    return {gains[best], std::move(first[best])};
  }

 private:
  /// A score is regressed on no more than this many of those just before it.
  static constexpr std::size_t window = 64;

  [[nodiscard, gnu::noinline]] Series series(std::size_t place) const {
    Series all;
    all.reserve(weights_.size());
    for (const Features& block : particles_.blocks()) all.insert(all.end(), block[place].begin(), block[place].end());
    for (double& x : all) x = std::isfinite(x) ? x : 0;
    return all;
  }

  [[nodiscard, gnu::noinline]] Series standardised(Series x) const {
    const double mean = dot(x, weights_);
    for (double& value : x) value -= mean;
    const double sd = std::sqrt(dot(product(x, x), weights_));
    for (double& value : x) value = sd > 1e-12 ? value / sd : 0;
    return x;
  }

  /// Of a state: whether it is the likeliest one, less the chance of that.
  [[nodiscard]] Series residual(std::size_t j) const {
    Series x = series(proposal_.place(j));
    if (!proposal_.is_state(j)) {
      for (std::size_t b = 0; b < particles_.blocks().size(); ++b) {
        const Batch centre = proposal_.predict(piece_.lines[j], particles_.blocks()[b]);
        for (std::size_t lane = 0; lane < lanes; ++lane) x[b * lanes + lane] -= centre[lane];
      }
      return x;
    }
    std::vector<double> seen(at(proposal_.step(j).states));
    for (std::size_t i = 0; i < x.size(); ++i) seen[index_of(x[i])] += weights_[i];
    const auto likeliest = static_cast<std::size_t>(std::max_element(seen.begin(), seen.end()) - seen.begin());
    const Series chance = series(proposal_.place(j) + 2 + likeliest);
    for (std::size_t i = 0; i < x.size(); ++i) x[i] = (index_of(x[i]) == likeliest ? 1 : 0) - chance[i];
    return x;
  }

  /// Observed over expected counts, which a row with few particles borrows from all rows together.
  void fit_tilts(std::size_t j) {
    const std::size_t width = at(proposal_.step(j).states);
    const std::size_t rows = proposal_.rows(j);
    const Series state = series(proposal_.place(j));
    const Series row = series(proposal_.place(j) + 1);
    std::vector<double> seen((rows + 1) * width);  // The last row pools the others.
    std::vector<double> expected(seen.size());
    for (std::size_t s = 0; s < width; ++s) {
      const Series chance = series(proposal_.place(j) + 2 + s);
      for (std::size_t i = 0; i < state.size(); ++i) {
        const std::size_t k = (rows > 1 ? index_of(row[i]) * width : 0) + s;
        seen[k] += index_of(state[i]) == s ? weights_[i] * effective_ : 0;
        expected[k] += weights_[i] * effective_ * chance[i];
      }
      for (std::size_t k = s; k < rows * width; k += width) {
        seen[rows * width + s] += seen[k];
        expected[rows * width + s] += expected[k];
      }
    }
    std::vector<double> tilts(rows * width);
    double surprise = 0;
    for (std::size_t k = 0; k < tilts.size(); ++k) {
      const auto ratio = [&](std::size_t i, double fallback, double borrowed) {
        const double prior = std::min(borrowed / fallback, std::max(expected[i], 1e-100));
        return (seen[i] + prior * fallback) / (expected[i] + prior);
      };
      const double pooled = ratio(rows * width + k % width, 1, 2);
      tilts[k] = seen[k] > 20 ? seen[k] / std::max(expected[k], 1e-100) : ratio(k, pooled, 4);
      surprise += std::pow(seen[k] - expected[k], 2) / (seen[k] + expected[k] + 1) * 2 - (expected[k] > 1 ? 1.5 : 0);
    }
    if (surprise > 6) piece_.lines[j].tilts = std::move(tilts);
  }

  /// Forward stepwise regression on the earlier scores.
  void fit_line(std::size_t j) {
    Series x = series(proposal_.place(j));
    const double mean = dot(x, weights_);
    for (double& value : x) value -= mean;
    const Series weighted = product(x, weights_);
    scores_.push_back({j, mean, std::move(x), {}});
    const std::size_t first = scores_.size() - 1 - std::min(scores_.size() - 1, window);
    const std::size_t n = scores_.size() - first;
    if (first > 0) scores_[first - 1].centred = {};
    for (std::size_t k = scores_.size(); k-- > first;) {
      scores_.back().covariances.push_back(dot(weighted, scores_[k].centred));
    }
    Line& line = piece_.lines[j];
    line.mean = mean;
    if (effective_ < 20) return;
    std::vector<double> c(n * n);  // Swept, column n - 1 holds the slopes and the residual variance.
    for (std::size_t a = 0; a < n; ++a) {
      for (std::size_t b = 0; b <= a; ++b) c[a * n + b] = c[b * n + a] = scores_[first + a].covariances[a - b];
    }
    const std::vector<std::size_t> chosen = sweep(c, n);
    for (const std::size_t k : chosen) {
      line.slopes.emplace_back(scores_[first + k].input, c[k * n + n - 1]);
      line.mean -= c[k * n + n - 1] * scores_[first + k].mean;
    }
    // Too narrow a proposal costs far more than one too wide.
    const double variance = std::max(c.back(), 1e-24) * (1 + 2 * (2 + static_cast<double>(chosen.size())) / effective_);
    if (std::pow(std::log(variance), 2) * effective_ > 24) line.sd = std::sqrt(variance) * (variance < 0.8 ? 1.06 : 1);
    if (chosen.empty() && mean * mean * effective_ < 8 * variance) line.mean = 0;
  }

  /// Eliminates, one by one, the variables that explain a significant part of the last.
  [[nodiscard]] std::vector<std::size_t> sweep(std::vector<double>& c, std::size_t n) const {
    std::vector<std::size_t> chosen;
    std::vector<double> floors(n);
    for (std::size_t k = 0; k < n; ++k) floors[k] = 1e-11 * c[k * n + k];
    while (static_cast<double>(chosen.size()) < effective_ / 10) {
      std::size_t best = n;
      double most = 12 * std::max(c.back(), floors.back()) / effective_;
      for (std::size_t k = 0; k + 1 < n; ++k) {
        const double explained = c[k * n + k] > floors[k] ? std::pow(c[k * n + n - 1], 2) / c[k * n + k] : 0;
        if (explained > most) std::tie(best, most) = std::pair(k, explained);
      }
      if (best == n) break;
      const double pivot = c[best * n + best];
      for (std::size_t b = 0; b < n; ++b) c[best * n + b] /= pivot;
      for (std::size_t a = 0; a < n; ++a) {
        const double factor = a == best ? 0 : c[a * n + best];
        for (std::size_t b = 0; b < n; ++b) c[a * n + b] -= factor * c[best * n + b];
      }
      floors[best] = infinity;
      chosen.push_back(best);
    }
    c.back() = std::max(c.back(), floors.back());
    return chosen;
  }

  struct Score {
    std::size_t input;
    double mean;
    Series centred;
    std::vector<double> covariances;  // With itself, the score before it, and so on back.
  };

  const Proposal& proposal_;
  const Particles& particles_;
  Series weights_;
  Piece piece_;
  std::vector<Score> scores_;
  double mass_ = 0;
  double effective_ = 0;
};

}  // namespace mogbn::detail::sampling
