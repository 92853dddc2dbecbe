#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <numbers>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/solver/conditioning/points/mixture_fit.hpp>
#include <mogbn/solver/conditioning/points/mode_search.hpp>
#include <mogbn/solver/conditioning/points/tails.hpp>
#include <mogbn/solver/conditioning/simulation/state_tilts.hpp>
#include <mogbn/solver/conditioning/tally/figure.hpp>

namespace mogbn::detail::conditioning {

/// Lays a proposal over the posterior, by rounds of weighted points and EM. It starts from the peaks if there are any,
/// and otherwise from the prior and wider copies of it. Weights that are too uneven to fit are tempered, which moves
/// the proposal part of the way and keeps all modes under it.
class Fitting {
 public:
  /// The proposal's frame is that of the first peak. `tilts` may be null.
  Fitting(Proposal& proposal, std::span<const Peak> peaks, StateTilts* tilts, const SolverOptions& options,
          std::uint64_t seed, std::function<bool()> keep_going)
      : proposal_(proposal),
        integrand_(proposal.integrand()),
        size_(integrand_.dimensions()),
        tilts_(tilts),
        has_peaks_(!peaks.empty()),
        fit_(parts_at(peaks), integrand_.informed()),
        whole_(size_),
        random_(seed),
        keep_going_(std::move(keep_going)),
        room_(std::clamp(options.max_bytes / bytes_per_number / (size_ + integrand_.outputs().size() + 1), least_room,
                         most_room)) {}

  /// The last points, of the proposal as it stands.
  [[nodiscard]] const Trial& trial() const { return trial_; }

  /// `wanted` is about how many effective points will be drawn, which bounds what fitting is worth. False if no point
  /// agrees with the evidence.
  bool fit(double wanted) {
    constexpr int most_rounds = 60;
    constexpr int most_settled = 8;    // Rounds that needed no tempering.
    constexpr double good = 0.86;      // An efficiency. The wide components take most of the rest.
    constexpr double poor = 0.2;       // Below this, a round needs more points.
    constexpr double progress = 1.02;  // A round that raises the efficiency by less is idle.
    constexpr int most_idle = 2;
    constexpr double repaid = 16;  // Fitting ends when it has cost this share of what is still to be drawn.
    const double needed = wanted / (cycles_wanted * replicates * lanes);
    fitted_blocks_ = std::exp2(std::round(std::log2(std::clamp(needed, fewest_blocks, most_blocks))));
    const bool is_prior = integrand_.informed() == 0 && (tilts_ == nullptr || !tilts_->can_learn());
    is_prior || has_peaks_ ? adopt() : explore();
    const double enough =
        std::min(static_cast<double>(room_) / 8, 300 + 10 * static_cast<double>(integrand_.informed()));
    double spent = 0;
    double best = 0;
    for (int round = 0, settled = 0, idle = 0; !is_prior && trial_.alive > 0 && round < most_rounds; ++round) {
      const double effective = effective_size(trial_.weights());
      const double efficiency = effective / trial_.drawn;
      spent += trial_.drawn;
      idle = effective > enough && efficiency < progress * best ? idle + 1 : 0;
      best = std::max(best, efficiency);
      const bool is_done = efficiency > good || (effective > enough && efficiency * spent * repaid > wanted);
      if (round > (has_peaks_ ? 0 : 1) && (is_done || idle == most_idle || settled == most_settled)) break;
      if ((round > 0 || effective > enough) && !keep_going_()) break;
      const double power = trial_.power_for(std::min(enough, trial_.alive / 3));
      settled += power == 1 ? 1 : 0;
      refit(trial_.weights(power), round > 0 && (power == 1 || round % 3 == 0));
      points_ = power == 1 && efficiency < poor && round > 0 ? 4 * usual_points : usual_points;
      adopt();
    }
    return trial_.alive > 0;
  }

  /// Adds components over the targets' tails and rare states, which each round takes farther out.
  void reach_tails(double tail) {
    constexpr double decades_per_round = 2;
    const int rounds = static_cast<int>(std::ceil(-std::log10(std::min(tail, rare)) / decades_per_round));
    for (int round = 0; size_ > 0 && round < rounds && keep_going_(); ++round) {
      tails_ = Tails::of(trial_, integrand_, whole_, tail, fit_.parts().size() > 1, most_tails);
      if (tails_.empty() && round == 0) return;
      adopt();
    }
  }

 private:
  static constexpr std::size_t bytes_per_number = 64;  // In the cloud and its copies, with half the memory to spare.
  static constexpr std::size_t least_room = 1024;
  static constexpr std::size_t most_room = 65536;
  static constexpr std::size_t usual_points = 8192;
  static constexpr std::size_t most_tails = 24;
  // The fitted components have this many blocks of a cycle: many for even points, but few enough for several cycles.
  static constexpr double fewest_blocks = 8;
  static constexpr double most_blocks = 32;
  static constexpr double cycles_wanted = 8;

  [[nodiscard]] std::vector<MixtureFit::Part> parts_at(std::span<const Peak> peaks) const {
    constexpr std::size_t most_peaks = 128;
    std::vector<MixtureFit::Part> parts{{Gaussian(size_)}};
    double total = 1;
    for (std::size_t k = 1; k < std::min(peaks.size(), most_peaks); ++k) {
      const auto n = static_cast<Index>(integrand_.informed());
      const Frame& frame = proposal_.frame();
      Matrix factor = Matrix::Identity(n, n);  // From the peak's own frame to the first one's. It is triangular too.
      for (Index j = 0; j < n; ++j) {
        const std::span column(&factor(0, j), integrand_.informed());
        peaks[k].frame.whitening.solve(column);
        frame.whitening.multiply(column);
      }
      Gaussian own(size_);
      own.factor = Triangle(factor, size_);
      for (std::size_t j = 0; j < size_; ++j) own.mean[j] = peaks[k].frame.centre[j] - frame.centre[j];
      frame.whitening.multiply(std::span(own.mean));
      total += parts.emplace_back(MixtureFit::Part{std::move(own), std::exp(peaks[k].log_mass() - peaks[0].log_mass())})
                   .share;
    }
    for (MixtureFit::Part& part : parts) part.share /= total;
    return parts;
  }

  void draw() { trial_ = Trial::of(proposal_, random_.next(), std::min(points_, room_), room_, keep_going_); }

  /// Readings that agree with each other can put the main mode dozens of sds from the prior.
  void explore() {
    for (const double scale : {2.0, 3.0, 5.0}) {
      if (tilts_ != nullptr) tilts_->widen(scale == 2 ? 0.2 : 1);
      proposal_.set(
          whole_,
          {{Variant{1}, 4}, {Variant{scale}, 3}, {Variant{2 * scale}}, {Variant{4 * scale}}, {Variant{8 * scale}}});
      draw();
      if (trial_.alive > 0 || !keep_going_()) return;
    }
  }

  void refit(const Series& weights, bool may_split) {
    if (tilts_ != nullptr && tilts_->can_learn()) {
      Series counted = weights;
      const double factor = effective_size(weights) / total_of(weights);
      for (double& weight : counted) weight *= factor;
      for (std::size_t b = 0; b < trial_.blocks.size(); ++b) {
        proposal_.draw(trial_.blocks[b].first, trial_.blocks[b].second);
        tilts_->count(&counted[b * lanes]);
      }
      tilts_->learn();
    }
    fit_.refit(trial_.cloud, weights, may_split, has_peaks_);
    integrand_.spend(static_cast<double>(fit_.parts().size()) * trial_.cloud.fit_seconds(integrand_.informed()));
    whole_ = fit_.parts().size() == 1 ? fit_.parts()[0].gaussian : trial_.cloud.fit(weights, integrand_.informed());
  }

  /// Sobol points are evenest in powers of 2, so each component gets such a number of blocks.
  void adopt() {
    const double tail_blocks = 1.75 * fitted_blocks_;  // Tails take the most points, as their errors are relative.
    const double blocks_per_tail = fitted_blocks_ / 4;
    constexpr double least_need = 0.01;
    constexpr double widening = 1.5;  // Over the root of the dimension, which keeps the weights' variance the same.
    constexpr double far_scale = 2.5;
    if (tilts_ != nullptr) tilts_->widen(0);
    std::vector<Proposal::Component> all;
    for (const MixtureFit::Part& part : fit_.parts()) {
      const auto blocks = static_cast<std::uint32_t>(std::numbers::sqrt2 * fitted_blocks_ * part.share);
      all.push_back({Variant(), std::bit_floor(std::max(blocks, 1U))});
      if (fit_.parts().size() > 1) all.back().law = part.gaussian;
    }
    const bool is_controlled = has_peaks_ && fit_.parts().size() == 1;
    const auto need = [&](const Tails::Tail& tail) {
      return is_controlled ? std::clamp(tail.left, least_need, 1.0) : 1;
    };
    double needs = 0;
    for (const Tails::Tail& tail : tails_) needs += need(tail);
    for (const Tails::Tail& tail : tails_) {
      const double blocks =
          std::min(tail_blocks, blocks_per_tail * static_cast<double>(tails_.size())) * need(tail) / needs;
      all.push_back(
          {tail.law, std::bit_floor(static_cast<std::uint32_t>(std::max(std::numbers::sqrt2 * blocks, 1.0)))});
    }
    if (size_ > 0) {
      all.push_back({Variant{1 + widening / std::sqrt(static_cast<double>(size_) + 1)},
                     static_cast<std::uint32_t>(fitted_blocks_ / fewest_blocks)});
      all.push_back({Variant{far_scale}});
      if (!has_peaks_ && integrand_.informed() > 0) all.back().law = Gaussian(size_);
    }
    proposal_.set(whole_, std::move(all));
    Trial last = std::move(trial_);
    draw();
    if (trial_.alive == 0) trial_ = std::move(last);
  }

  Proposal& proposal_;
  Integrand& integrand_;
  std::size_t size_;
  StateTilts* tilts_;
  bool has_peaks_;
  MixtureFit fit_;
  Gaussian whole_;
  std::vector<Tails::Tail> tails_;
  Random random_;
  std::function<bool()> keep_going_;
  std::size_t room_;  // In points.
  std::size_t points_ = usual_points;
  double fitted_blocks_ = most_blocks;
  Trial trial_;
};

}  // namespace mogbn::detail::conditioning
