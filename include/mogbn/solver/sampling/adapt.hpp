#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include <mogbn/solver/budget.hpp>
#include <mogbn/solver/sampling/piece_fit.hpp>

namespace mogbn::detail::sampling {

/// Moves a proposal to the posterior by rounds of importance sampling and EM (Cappe et al. 2008). Weights that are
/// too uneven to fit are tempered, which moves the proposal part of the way and keeps all modes under it.
class Adapter {
 public:
  Adapter(Proposal& proposal, std::uint64_t seed, const SolverOptions& options)
      : proposal_(proposal),
        simulator_(proposal.simulator()),
        random_(seed),
        particles_(proposal.place(simulator_.informed())),
        room_(std::clamp<std::size_t>(
            options.max_bytes / 4 / sizeof(double) / (1 + proposal.place(simulator_.informed())), 1024, 65536)),
        work_left_(2e8 * options.max_seconds) {}

  /// `wanted` is about how many effective samples will be drawn, which bounds what adapting is worth. False if no
  /// sample agrees with the evidence.
  bool run(double wanted, const std::function<bool()>& keep_going) {
    if (simulator_.informed() == 0) {
      adopt({proposal_.prior()}, {1}, proposal_.prior());
      return true;
    }
    const double enough =
        std::min(static_cast<double>(room_) / 8, 300 + 10 * static_cast<double>(simulator_.informed()));
    for (const double scale : {2.0, 3.0, 5.0}) {
      std::vector<Piece> pieces = exploring_pieces(proposal_, scale);
      // Readings that agree with each other can put the main mode dozens of sds from the prior.
      for (const double wider : {4 * scale, 8 * scale})
        pieces.push_back(proposal_.widened(proposal_.prior(), wider, 0.2, 1));
      proposal_.set(std::move(pieces));
      collect(8192, keep_going);
      if (particles_.size() > 0 || !keep_going()) break;
    }
    constexpr int most_rounds = 60;
    constexpr int most_settled = 9;
    for (int round = 0, settled = 0; round < most_rounds && settled < most_settled && particles_.size() > 0; ++round) {
      const double efficiency = particles_.effective() / drawn_;
      const bool paid = round > 0 && efficiency * spent_ * 8 > wanted && efficiency * drawn_ > enough;
      if (round > 1 && (paid || efficiency > 0.7)) break;
      const bool whole = particles_.temper(std::min(enough, static_cast<double>(particles_.size()) / 3), 8192, random_);
      settled += whole ? 1 : 0;
      refit(round > 0 && (whole || round % 3 == 0));
      if (work_left_ < 0 || !keep_going()) break;
      collect(round == 0 || (!whole && round < 8) ? 8192 : efficiency > 0.2 ? 16384 : 65536, keep_going);
      if (!keep_going()) break;
    }
    return !pieces_.empty();
  }

 private:
  static constexpr std::size_t most_pieces = 10;

  /// Draws whole cycles until that many samples have weight, or some multiple of that many were tried.
  void collect(std::size_t wanted, const std::function<bool()>& keep_going) {
    particles_.clear();
    const std::uint64_t seed = random_.next();
    const std::size_t most = std::min(wanted, room_);
    double atoms = simulator_.atoms();
    std::uint32_t block = 0;
    for (; block % proposal_.cycle() != 0 || (particles_.size() < most && block < 1024 && (block == 0 || keep_going()));
         ++block) {
      proposal_.draw(seed, block, true);
      if (std::exchange(atoms, simulator_.atoms()) < simulator_.atoms()) particles_.clear();
      const Weights& weights = simulator_.weights();
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        if (weights.is_positive(lane)) particles_.add(proposal_.features(), lane, weights.log_weight(lane));
      }
    }
    drawn_ = static_cast<double>(block * lanes);
    spent_ += drawn_;
  }

  /// The weights, divided among the pieces.
  [[nodiscard]] std::vector<Series> divide(const Series& weights) const {
    std::vector<Series> parts(pieces_.size(), weights);
    std::vector<Batch> shares;
    for (std::size_t b = 0; pieces_.size() > 1 && b < particles_.blocks().size(); ++b) {
      proposal_.shares(pieces_, particles_.blocks()[b], shares);
      for (std::size_t k = 0; k < parts.size(); ++k) {
        for (std::size_t lane = 0; lane < lanes; ++lane) {
          parts[k][b * lanes + lane] *= shares[k][lane] > 1e-30 ? shares[k][lane] : 0;
        }
      }
    }
    return parts;
  }

  /// Halves the parts that gain most by it.
  void split(std::vector<Series>& parts, double mass) const {
    std::vector<std::pair<double, Series>> splits;
    for (const Series& part : parts) {
      const PieceFit fit(proposal_, particles_, part);
      splits.push_back(fit.effective() > 200 ? fit.best_split() : std::pair(0.0, Series()));
      splits.back().first *= fit.mass() / mass;
    }
    for (int turn = 0; turn < 2 && parts.size() < most_pieces; ++turn) {
      std::size_t best = 0;
      for (std::size_t k = 0; k < splits.size(); ++k) best = splits[k].first > splits[best].first ? k : best;
      if (std::exchange(splits[best].first, 0) < 0.01) return;
      Series half = parts[best];
      for (std::size_t i = 0; i < half.size(); ++i) (splits[best].second[i] > 0 ? half : parts[best])[i] = 0;
      parts.push_back(std::move(half));
    }
  }

  void refit(bool may_split) {
    Series weights = particles_.weights();
    weights.resize(particles_.blocks().size() * lanes);
    const PieceFit whole(proposal_, particles_, weights);
    std::vector<double> shares{1};
    for (int iteration = 0; iteration < 3 && !pieces_.empty(); ++iteration) {
      std::vector<Series> parts = divide(weights);
      if (iteration == 0 && may_split) split(parts, whole.mass());
      pieces_.clear();
      shares.clear();
      if (parts.size() == 1) break;
      for (Series& part : parts) {
        const PieceFit fit(proposal_, particles_, std::move(part));
        if (fit.effective() < 20 || fit.mass() < 1e-4 * whole.mass()) continue;
        shares.push_back(fit.mass() / whole.mass());
        pieces_.push_back(fit.piece());
        pieces_.back().blocks = 1 + static_cast<std::uint32_t>(shares.back() * 1e6);
      }
    }
    if (pieces_.empty()) {
      pieces_.push_back(whole.piece());
      shares.assign(1, 1);
    }
    const auto fits = static_cast<double>(pieces_.size() == 1 ? 2 : 1 + 4 * pieces_.size());
    work_left_ -= fits * static_cast<double>(particles_.size()) * std::pow(simulator_.informed(), 2) / 2;
    adopt(pieces_, shares, whole.piece());
  }

  /// Of a cycle's 32 blocks, the fitted pieces get 27. The others guard against what the fit has missed.
  void adopt(std::vector<Piece> pieces, const std::vector<double>& shares, Piece whole) {
    for (Piece& piece : pieces) piece.blocks = 1;
    for (std::size_t given = pieces.size(); given < 27; ++given) {
      std::size_t best = 0;
      for (std::size_t k = 0; k < pieces.size(); ++k) {
        if (shares[k] / (pieces[k].blocks + 0.5) > shares[best] / (pieces[best].blocks + 0.5)) best = k;
      }
      ++pieces[best].blocks;
    }
    double scores = 1;
    for (std::size_t j = 0; j < proposal_.size(); ++j) scores += proposal_.is_state(j) ? 0 : 1;
    pieces.push_back(proposal_.widened(std::move(whole), 1 + 1.5 / std::sqrt(scores), 0.1, 4));
    pieces.push_back(proposal_.widened(proposal_.prior(), 1, 0.1, 1));
    proposal_.set(std::move(pieces));
  }

  Proposal& proposal_;
  Simulator& simulator_;
  Random random_;
  Particles particles_;
  std::size_t room_;           // For particles.
  double work_left_;           // Multiply-adds for fitting: about a tenth of the time budget.
  std::vector<Piece> pieces_;  // The fitted ones, with blocks in proportion to their mass.
  double drawn_ = 0;           // In the last round.
  double spent_ = 0;
};

}  // namespace mogbn::detail::sampling
