#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include <mogbn/numeric/lane_math.hpp>
#include <mogbn/numeric/normal_tail.hpp>
#include <mogbn/solver/conditioning/simulation/noise.hpp>

namespace mogbn::detail::decide {

using conditioning::Batch;
using conditioning::lanes;

/// Standard normal scores for a block of points, with weights. Most points are plain. Some have a few scores widened,
/// which reaches rare events. Once those are found to matter, half of the points go to them. Each point is weighed
/// against the whole mixture (Owen and Zhou 2000), and its part is one more Sobol coordinate, so every block is whole.
class Scores {
 public:
  /// Sums over points that have each been given an importance.
  struct Survey {
    std::vector<double> first{};
    std::vector<double> second{};
    double total = 0;
    double squares = 0;
    double points = 0;
  };

  explicit Scores(std::size_t dimensions)
      : scores_(dimensions),
        widened_(std::min(1.0, usually_widened / static_cast<double>(std::max<std::size_t>(dimensions, 1)))) {}

  [[nodiscard]] const Batch& operator[](std::size_t j) const { return scores_[j]; }

  /// Widened scores reach far, but make the points less even. They are on at first.
  void widen(bool is_on) { wide_share_ = is_on ? usual_wide_share : 0; }

  /// Returns the weights.
  Batch draw(conditioning::Uniforms& uniforms) {
    const conditioning::Bits parts = uniforms.next();
    wide_lanes_.clear();
    for (std::size_t k = 0; k < lanes && wide_share_ > 0; ++k) {
      if (parts[k] < wide_share_ * 0x1p32) wide_lanes_.push_back(k);
    }
    Batch ratios;  // Of the wide part's density to the plain one's,
    ratios.fill(1);
    Batch logs{};  // and of the focused part's, as a log.
    for (std::size_t j = 0; j < scores_.size(); ++j) {
      const conditioning::Bits bits = uniforms.next();
      Batch& z = scores_[j];
      conditioning::to_normal(bits, z);
      for (const std::size_t k : wide_lanes_)
        z[k] *= (bits[k] & 0xffU) < widened_bytes() ? width : 1;  // Noise, when scrambled.
      if (!focus_.empty() && focus_[j].moves()) move(focus_[j], parts, z, logs);
      if (wide_share_ > 0) weigh_wide(z, ratios);
    }
    const double focused = focus_.empty() ? 0 : 0.5;
    Batch weights{};
    if (focused > 0) exp_lanes(logs.data(), weights);
    for (std::size_t k = 0; k < lanes; ++k)
      weights[k] = 1 / (1 - wide_share_ - focused + wide_share_ * ratios[k] + focused * weights[k]);
    return weights;
  }

  /// Adds the last block.
  void survey(const Batch& importance, Survey& sums) const {
    sums.first.resize(scores_.size());
    sums.second.resize(scores_.size());
    sums.points += lanes;
    for (const double own : importance) sums.total += own, sums.squares += own * own;
    for (std::size_t j = 0; j < scores_.size(); ++j) {
      for (std::size_t k = 0; k < lanes; ++k) {
        sums.first[j] += importance[k] * scores_[j][k];
        sums.second[j] += importance[k] * scores_[j][k] * scores_[j][k];
      }
    }
  }

  /// Moves the focus to where the importance lies, if few points carry it. False if it stays.
  bool refocus(const Survey& sums) {
    constexpr double enough = 0.08;    // The effective share of the points. The square of a Gaussian gives a third.
    constexpr double significant = 4;  // A squared number of standard errors. A needless shift only adds variance,
    constexpr double plain_shift = 2;  // but so large a one is seldom chance, however few the points.
    const double effective = sums.total * sums.total / sums.squares;
    if (!(effective < enough * sums.points)) return false;
    focus_.assign(scores_.size(), {});
    for (std::size_t j = 0; j < scores_.size(); ++j) {
      const double mean = sums.first[j] / sums.total;
      const double variance = sums.second[j] / sums.total - mean * mean;
      if (mean * mean * effective > significant || std::abs(mean) > plain_shift) focus_[j].mean = mean;
      if (variance > 1 + std::sqrt(2 * significant / effective)) focus_[j].sd = std::sqrt(variance);
    }
    if (std::ranges::none_of(focus_, &Shift::moves)) focus_.clear();
    return !focus_.empty();
  }

 private:
  static constexpr double usual_wide_share = 1.0 / 16;  // So few leave the plain points' weights nearly equal.
  static constexpr double width = 3;                    // Brings an event of 1e-9 within two sds.
  static constexpr double usually_widened = 3;  // Scores of a point. With more, a few points take all the weight.

  struct Shift {
    double mean = 0;
    double sd = 1;
    [[nodiscard]] bool moves() const { return mean != 0 || sd != 1; }
  };

  /// The values of a byte that widen a score.
  [[nodiscard]] double widened_bytes() const { return std::ceil(256 * widened_); }

  void weigh_wide(const Batch& z, Batch& ratios) const {
    Batch logs;
    for (std::size_t k = 0; k < lanes; ++k) logs[k] = (1 - 1 / (width * width)) / 2 * z[k] * z[k];
    Batch factors;
    exp_lanes(logs.data(), factors);
    const double chance = widened_bytes() / 256;
    for (std::size_t k = 0; k < lanes; ++k) ratios[k] *= 1 - chance + chance / width * factors[k];
  }

  static void move(const Shift& shift, const conditioning::Bits& parts, Batch& z, Batch& logs) {
    const double log_sd = std::log(shift.sd);
    for (std::size_t k = 0; k < lanes; ++k) {
      if (parts[k] >> 31U != 0) z[k] = shift.mean + shift.sd * z[k];
      const double own = (z[k] - shift.mean) / shift.sd;
      logs[k] += (z[k] * z[k] - own * own) / 2 - log_sd;
    }
  }

  std::vector<Batch> scores_;
  double widened_;
  double wide_share_ = usual_wide_share;
  std::vector<Shift> focus_;
  std::vector<std::size_t> wide_lanes_;
};

}  // namespace mogbn::detail::decide
