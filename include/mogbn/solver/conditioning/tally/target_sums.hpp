#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <optional>
#include <span>
#include <vector>

#include <mogbn/solver/conditioning/tally/distribution.hpp>

namespace mogbn::detail::conditioning {

/// The posterior of one target.
struct SampledMarginal {
  std::vector<Figure> states{};
  Figure mean{};  ///< The errors of both moments are in sds.
  Figure sd{};
  double cdf_error = 0;
};

/// What a target would be if it were linear in one standard normal score, s, and its posterior Gaussian.
struct Likeness {
  double mean = 0;  ///< It is mean + slope * s,
  double slope = 0;
  double open_mean = 0;  ///< or on its open scale this,
  double open_slope = 0;
  double sd = 0;  ///< plus normal noise.
};

/// Weighted sums over the components of one target, for each replicate.
class TargetSums {
 public:
  TargetSums(const Output& output, std::size_t sets)
      : output_(&output), sets_(sets), sums_(sets * (output.states > 0 ? output.states : std::size_t{columns})) {}

  std::optional<Distribution> distribution;
  /// How many of its first two moments exist, for points to follow outwards.
  int moments = 2;

  /// Raises each point's `significance` to its share of any sum of its replicate so far.
  void add(std::size_t replicate, const Output& block, const Batch& weights, const NormalNodes* nodes, std::size_t turn,
           Batch* significance) {
    for (const PointComponent& part : block.components) {
      Batch w = weights;
      if (part.weight != nullptr) {
        fill_batch(w, [&w, &own = *part.weight](std::size_t k) { return w[k] * own[k]; });
        fill_batch(w, [&w](std::size_t k) { return if_positive(w[k], w[k]); });
      }
      if (output_->states > 0) {
        add_states(replicate, *part.value, w, significance);
        continue;
      }
      const auto heaviest = std::isnan(centre_) ? std::ranges::max_element(w) : w.end();
      if (heaviest != w.end() && *heaviest > 0) centre_ = (*part.value)[static_cast<std::size_t>(heaviest - w.begin())];
      if (std::isnan(centre_)) continue;
      Batch x;
      Batch sd{};
      fill_batch(
          x, [&w, &own = *part.value, centre = centre_](std::size_t k) { return if_positive(w[k], own[k], centre); });
      if (part.sd != nullptr)
        fill_batch(sd, [&w, &own = *part.sd](std::size_t k) { return if_positive(w[k], own[k]); });
      add_moments(replicate, x, sd, w, moments == 0 ? nullptr : significance);
      const auto add_values = [&](const Batch& values, const Batch& own) { distribution->add(replicate, values, own); };
      if (distribution) part.sd != nullptr ? nodes->expand(x, sd, w, turn, add_values) : add_values(x, w);
    }
  }

  /// From now on `control` is called for each block.
  void set_likeness(const Likeness& likeness) {
    constexpr double per_sd = 256;  // Far finer than the bins.
    constexpr int blocks = 28;      // They reach 7 sds.
    likeness_ = likeness;
    if (std::isnan(centre_)) centre_ = likeness.mean;
    if (!distribution || distribution->smoothed() == nullptr) return;
    exact_.emplace(distribution->smoothed()->scale(), 1);
    for (int block = -blocks / 2; block < blocks / 2; ++block) {
      Batch x;
      Batch w;
      for (std::size_t k = 0; k < lanes; ++k) {
        const double z = (block * static_cast<double>(lanes) + static_cast<double>(k) + 0.5) / per_sd;
        x[k] = likeness.open_mean + std::hypot(likeness.open_slope, likeness.sd) * z;
        w[k] = normal_density(z) / per_sd;
      }
      exact_->add(0, x, w);
    }
  }

  /// Takes off the likeness at these scores, with the weights that its own posterior would give the points, and adds it
  /// back exactly, with the mass that those weights are expected to have.
  void control(std::size_t replicate, const Batch& scores, const Batch& weights, double mass, const NormalNodes* nodes,
               std::size_t turn) {
    const Likeness& like = *likeness_;
    Batch x;
    Batch sd;
    Batch w;
    sd.fill(like.sd);
    for (std::size_t k = 0; k < lanes; ++k) w[k] = -weights[k];
    for (std::size_t k = 0; k < lanes; ++k) x[k] = like.mean + like.slope * scores[k];
    add_moments(replicate, x, sd, w, nullptr);
    const double offset = like.mean - centre_;
    sum(replicate, total) += mass;
    sum(replicate, first) += mass * offset;
    sum(replicate, second) += mass * (offset * offset + like.slope * like.slope + like.sd * like.sd);
    sum(replicate, exact) += mass;
    if (!exact_) return;
    for (std::size_t k = 0; k < lanes; ++k) x[k] = like.open_mean + like.open_slope * scores[k];
    const auto add_values = [&](const Batch& values, const Batch& own) {
      distribution->smoothed()->add(replicate, values, own);
    };
    like.sd > 0 ? nodes->expand(x, sd, w, turn, add_values) : add_values(x, w);
  }

  void scale_by(double factor) {
    for (double& entry : sums_) entry *= factor;
    if (distribution) distribution->scale_by(factor);
  }

  /// `weights` are the sums of those of the points.
  SampledMarginal estimate(std::span<const double> weights) {
    constexpr double rounding = 1e-13;
    SampledMarginal result;
    for (std::size_t s = 0; s < output_->states; ++s) result.states.push_back(ratio_of(column(s), weights));
    if (output_->states > 0) return result;
    const Figure offset = ratio_of(column(first), column(total));
    std::vector<double> squares(sets_);
    for (std::size_t r = 0; r < sets_; ++r)
      squares[r] = sum(r, second) - offset.value * (2 * sum(r, first) - offset.value * sum(r, total));
    const Figure variance = ratio_of(squares, column(total));
    const double sd = std::sqrt(std::max(variance.value, 0.0));
    result.mean.value = centre_ + offset.value;
    if (sd <= rounding * std::abs(result.mean.value)) return result;
    result.mean.error = offset.error / sd;
    result.sd = {sd, variance.error / (2 * variance.value)};
    if (distribution) result.cdf_error = distribution->estimate(sd, exact_ ? &*exact_ : nullptr, column(exact));
    return result;
  }

 private:
  /// Of a continuous target: three powers of the offset from the centre, its size, and the mass of the likeness.
  enum Column : std::uint8_t { total, first, second, distance, exact, columns };

  double& sum(std::size_t replicate, std::size_t k) { return sums_[k * sets_ + replicate]; }
  [[nodiscard]] std::span<const double> column(std::size_t k) const {
    return std::span(sums_).subspan(k * sets_, sets_);
  }

  void add_states(std::size_t replicate, const Batch& states, const Batch& w, Batch* significance) {
    constexpr std::size_t few = 4;  // Beyond them, one pass with a look-up is faster than one for each state.
    for (std::size_t s = 0; output_->states <= few && s < output_->states; ++s) {
      sum(replicate, s) += wide_sum(lanes, [&, state = static_cast<double>(s)](std::size_t k) {
        const double weight = w[k];
        return states[k] == state ? weight : 0;
      });
    }
    for (std::size_t k = 0; output_->states > few && k < lanes; ++k) sum(replicate, index_of(states[k])) += w[k];
    if (significance == nullptr) return;
    const double least = rarest * sum_of<double>(output_->states, [&](std::size_t s) { return sum(replicate, s); });
    for (std::size_t k = 0; k < lanes; ++k) {
      const double own = std::max(sum(replicate, index_of(states[k])), least);
      if (w[k] > 0) (*significance)[k] = std::max((*significance)[k], w[k] / own / relative_tolerances);
    }
  }

  void add_moments(std::size_t replicate, const Batch& x, const Batch& sd, const Batch& w, Batch* significance) {
    Batch squares;
    const double centre = centre_;
    fill_batch(squares,
               [&, centre](std::size_t k) { return w[k] * ((x[k] - centre) * (x[k] - centre) + sd[k] * sd[k]); });
    sum(replicate, total) += total_of(w);
    sum(replicate, first) += wide_sum(lanes, [&](std::size_t k) { return w[k] * (x[k] - centre_); });
    double all = sum(replicate, second) += total_of(squares);
    if (significance != nullptr && moments == 1) {
      for (std::size_t k = 0; k < lanes; ++k) squares[k] = w[k] * (std::abs(x[k] - centre_) + sd[k]);
      all = sum(replicate, distance) += total_of(squares);
    }
    if (significance == nullptr || !(all > 0)) return;
    fill_batch(*significance, [&, &most = *significance, all](std::size_t k) {
      const double share = squares[k] / all;
      return if_positive(share - most[k], share, most[k]);
    });
  }

  const Output* output_;
  std::size_t sets_;
  std::vector<double> sums_;  // By column, and then by replicate.
  double centre_ = not_a_number;
  std::optional<Likeness> likeness_;
  std::optional<SmoothedBins> exact_;  // The likeness, with a mass of 1.
};

}  // namespace mogbn::detail::conditioning
