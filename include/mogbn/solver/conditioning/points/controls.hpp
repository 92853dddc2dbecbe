#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include <mogbn/solver/conditioning/points/trial.hpp>
#include <mogbn/solver/conditioning/tally/tally.hpp>

namespace mogbn::detail::conditioning {

/// Control variates. Where the posterior is close to one Gaussian and a target close to linear, the points need only
/// measure how they differ from those, whose answer is known.
class Controls {
 public:
  Controls() = default;

  /// Sets a likeness in the tally for each target that gains by one.
  Controls(Proposal& proposal, const Trial& trial, Tally& tally) : log_evidence_(trial.log_evidence()) {
    constexpr double most_left = 0.1;  // Of the weights' mean square. With more, plain Sobol points do better.
    Series weights = trial.weights();
    const double mean = total_of(weights) / trial.drawn;
    for (double& weight : weights) weight /= mean;
    Cloud scores;
    std::vector<Batch> own;
    double left = 0;
    for (std::size_t b = 0; b < trial.cloud.blocks().size(); ++b) {
      static_cast<void>(proposal.whole().log_density(trial.cloud.blocks()[b], own));
      scores.add(own);
      for (std::size_t k = 0; k < lanes; ++k)
        left += std::pow(weights[b * lanes + k] - std::exp(trial.log_ratios[b * lanes + k]), 2);
    }
    if (trial.drawn > static_cast<double>(trial.cloud.size()) ||
        !(left < most_left * dot(weights.data(), weights.data(), weights.size())))
      return;
    linearise(proposal, tally);
    std::erase_if(lines_, [&](const Line& line) {
      return !adopt(line, trial.values[line.target], scores, weights, tally[line.target]);
    });
  }

  /// Keeps what `apply` needs of the proposal's last block.
  void note(const Proposal& proposal, Evaluated& block) const {
    constexpr double lightest = -300;  // Squares stay normal numbers.
    if (lines_.empty()) return;
    block.further.resize(lines_.size() + 1);
    Batch logs;
    fill_batch(logs, [&own = proposal.log_ratios()](std::size_t k) { return own[k] < lightest ? lightest : own[k]; });
    exp_lanes(logs.data(), block.further.back());
    for (std::size_t i = 0; i < lines_.size(); ++i) block.further[i] = score_of(lines_[i], proposal.scores());
  }

  /// For the block that the tally has just taken.
  void apply(const Evaluated& block, Tally& tally, std::size_t replicate) const {
    for (std::size_t i = 0; i < lines_.size(); ++i)
      tally.control(replicate, lines_[i].target, block.further[i], block.further.back(), log_evidence_);
  }

 private:
  /// A target's slopes along the Gaussian's scores.
  struct Line {
    std::size_t target = 0;
    double sd = 0;                                            // Of its one component, at the Gaussian's mean.
    std::vector<std::pair<std::size_t, double>> direction{};  // Of length 1.
  };

  static Batch score_of(const Line& line, std::span<const Batch> scores) {
    Batch sum{};
    for (const auto& [j, slope] : line.direction)
      fill_batch(sum, [&sum, &z = scores[j], by = slope](std::size_t k) { return sum[k] + by * z[k]; });
    return sum;
  }

  static Batch opened(TargetSums& sums, const Batch& values) {
    const SmoothedBins* const bins = sums.distribution ? sums.distribution->smoothed() : nullptr;
    return bins != nullptr ? bins->scale().open(values) : values;
  }

  /// By differences over one sd, on each target's open scale.
  void linearise(Proposal& proposal, Tally& tally) {
    constexpr std::size_t per_block = lanes / 2 - 1;  // The last lane stays at the mean.
    constexpr double slight = 1e-3;
    const std::vector<Output>& outputs = proposal.integrand().outputs();
    for (std::size_t j = 0; j < outputs.size(); ++j) {
      if (outputs[j].states == 0 && outputs[j].components.size() == 1) lines_.push_back({j});
    }
    const std::size_t size = proposal.integrand().dimensions();
    for (std::size_t first = 0; first < size; first += per_block) {
      std::vector<Batch> points(size);
      const std::size_t last = std::min(first + per_block, size);
      for (std::size_t j = first; j < last; ++j) points[j][2 * (j - first)] = -(points[j][2 * (j - first) + 1] = -1);
      proposal.whole().place(points);
      Uniforms uniforms(0, 0, true);
      proposal.run(points, uniforms);
      for (Line& line : lines_) {
        const PointComponent& part = outputs[line.target].components[0];
        const Batch x = opened(tally[line.target], *part.value);
        line.sd = part.sd != nullptr ? part.sd->back() : 0;
        for (std::size_t j = first; j < last; ++j)
          line.direction.emplace_back(j, x[2 * (j - first)] - x[2 * (j - first) + 1]);
      }
    }
    for (Line& line : lines_) {
      const auto length = [&] {
        double squares = 0;
        for (const auto& entry : line.direction) squares += entry.second * entry.second;
        return std::sqrt(squares);
      };
      std::erase_if(line.direction,
                    [least = slight * length()](const auto& entry) { return !(std::abs(entry.second) > least); });
      const double all = length();
      for (auto& entry : line.direction) entry.second /= all;
    }
  }

  /// Regresses the target on its score. False if that leaves too much.
  static bool adopt(const Line& line, const Series& values, const Cloud& scores, const Series& weights,
                    TargetSums& sums) {
    constexpr double least_explained = 0.9;
    struct Moments {
      double first = 0;
      double second = 0;
      double product = 0;
    };
    double total = 0;
    std::array<Moments, 3> moments{};  // Of the score, the value and the open value, about their first.
    std::array<double, 3> origins{not_a_number};
    for (std::size_t b = 0; b < scores.blocks().size(); ++b) {
      std::array<Batch, 3> x{score_of(line, scores.blocks()[b])};
      std::copy_n(&values[b * lanes], lanes, x[1].begin());
      x[2] = opened(sums, x[1]);
      for (std::size_t k = 0; k < lanes; ++k) {
        const double w = weights[b * lanes + k];
        if (!(w > 0) || !std::isfinite(x[2][k])) continue;
        if (total == 0) origins = {0, x[1][k], x[2][k]};
        total += w;
        for (std::size_t i = 0; i < x.size(); ++i) {
          const double offset = x[i][k] - origins[i];
          moments[i] = {moments[i].first + w * offset, moments[i].second + w * offset * offset,
                        moments[i].product + w * offset * x[0][k]};
        }
      }
    }
    const auto mean = [&](std::size_t i) { return moments[i].first / total; };
    const auto covariance = [&](std::size_t i) { return moments[i].product / total - mean(i) * mean(0); };
    const auto slope = [&](std::size_t i) { return covariance(i) / covariance(0); };
    const auto intercept = [&](std::size_t i) { return origins[i] + mean(i) - slope(i) * mean(0); };
    const double explained = slope(2) * covariance(2) / (moments[2].second / total - mean(2) * mean(2));
    const bool is_curved = line.sd != 0 && opened(sums, Batch{})[0] != 0;
    if (!(explained > least_explained) || !std::isfinite(line.sd + slope(1)) || is_curved) return false;
    sums.set_likeness({intercept(1), slope(1), intercept(2), slope(2), line.sd});
    return true;
  }

  double log_evidence_ = 0;
  std::vector<Line> lines_;
};

}  // namespace mogbn::detail::conditioning
