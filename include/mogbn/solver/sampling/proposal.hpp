#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/solver/sampling/simulator.hpp>

namespace mogbn::detail::sampling {

/// How one input is proposed. The default is its prior.
struct Line {
  /// A score is `mean + sum(slope * earlier score) + sd * noise`.
  double mean = 0;
  double sd = 1;
  std::vector<std::pair<std::size_t, double>> slopes{};
  /// A state's chances are multiplied by these, as in `Machine::tilt`.
  std::vector<double> tilts{};

  [[nodiscard]] bool is_prior() const { return mean == 0 && sd == 1 && slopes.empty() && tilts.empty(); }
};

/// One component of a proposal: a line for each input.
struct Piece {
  std::vector<Line> lines;
  /// How many blocks of each cycle it makes.
  std::uint32_t blocks = 1;
};

/// What a proposal's density depends on. For each input in turn: its score, or its state, its row and its chances.
using Features = std::vector<Batch>;

/// A mixture that the inputs are drawn from in place of their prior. Pieces take turns, and each sample is weighed
/// against the whole mixture (Owen and Zhou 2000), so one piece with wide tails bounds all weights.
class Proposal {
 public:
  /// The prior.
  explicit Proposal(Simulator& simulator) : simulator_(simulator) {
    places_.push_back(0);
    for (std::size_t j = 0; j < size(); ++j) places_.push_back(places_[j] + (is_state(j) ? 2 + at(step(j).states) : 1));
    set({prior()});
  }

  [[nodiscard]] Simulator& simulator() const { return simulator_; }
  /// The number of inputs.
  [[nodiscard]] std::size_t size() const { return simulator_.inputs().size(); }
  [[nodiscard]] const Formula& step(std::size_t j) const { return simulator_.tape()[simulator_.inputs()[j]]; }
  [[nodiscard]] bool is_state(std::size_t j) const { return step(j).kind == Formula::Kind::state; }
  /// Where an input's features begin.
  [[nodiscard]] std::size_t place(std::size_t j) const { return places_[j]; }
  /// Of the last block, unless the proposal is the prior.
  [[nodiscard]] const Features& features() const { return features_; }
  /// The blocks in a cycle. Estimates are unbiased after whole cycles.
  [[nodiscard]] std::uint32_t cycle() const { return cycle_; }

  /// The rows of a state's table that get tilts of their own, or 1.
  [[nodiscard]] std::size_t rows(std::size_t j) const {
    const std::size_t entries = step(j).numbers.size();
    return entries == 0 || entries > 4096 ? 1 : entries / at(step(j).states);
  }

  [[nodiscard]] Piece prior() const { return {std::vector<Line>(size())}; }

  /// The piece with all sds scaled, and with each possible state of a table given at least `floor` / states.
  [[nodiscard, gnu::noinline]] Piece widened(Piece piece, double scale, double floor, std::uint32_t blocks) const {
    piece.blocks = blocks;
    for (std::size_t j = 0; j < size(); ++j) {
      Line& line = piece.lines[j];
      const std::vector<double>& table = step(j).numbers;
      if (!is_state(j)) line.sd *= scale;
      if (table.empty() || table.size() != rows(j) * at(step(j).states)) continue;
      for (std::size_t k = 0; k < table.size(); ++k) {
        const double least = table[k] > 1e-100 ? floor / step(j).states / table[k] : 0;
        if (line.tilts.empty() && least > 1) line.tilts.assign(table.size(), 1);
        if (!line.tilts.empty()) line.tilts[k] = std::max(line.tilts[k], least);
      }
    }
    return piece;
  }

  void set(std::vector<Piece> pieces) {
    pieces_ = std::move(pieces);
    cycle_ = 0;
    for (const Piece& piece : pieces_) cycle_ += piece.blocks;
    if (pieces_.size() > 1) features_.resize(places_.back());
  }

  /// Makes block `block` of the sequence that `seed` names, with its weights.
  void draw(std::uint64_t seed, std::uint32_t block, bool quasi_random) {
    std::size_t k = 0;
    std::uint32_t turn = block % cycle_;
    while (turn >= pieces_[k].blocks) turn -= pieces_[k++].blocks;
    Random random(Random(seed).next() + k);
    Machine& machine = simulator_.machine();
    for (std::size_t j = 0; j < size(); ++j) {
      Bits bits;
      Sobol::fill(quasi_random ? j : Sobol::dimensions, block / cycle_ * pieces_[k].blocks + turn, random, bits);
      const int input = simulator_.inputs()[j];
      const Line& line = pieces_[k].lines[j];
      Batch& noise = machine.noise(input);
      if (is_state(j)) {
        to_uniform(bits, noise);
        machine.tilt(input, line.tilts);
        continue;
      }
      to_normal(bits, noise);
      if (pieces_.size() == 1) continue;
      const Batch centre = predict(line, features_);
      for (std::size_t lane = 0; lane < lanes; ++lane) noise[lane] = centre[lane] + line.sd * noise[lane];
      features_[place(j)] = noise;
    }
    simulator_.run();
    if (pieces_.size() > 1) weigh();
  }

  /// The mean of a score, given the earlier ones.
  [[nodiscard, gnu::noinline]] Batch predict(const Line& line, const Features& features) const {
    Batch centre;
    centre.fill(line.mean);
    for (const auto& [earlier, slope] : line.slopes) {
      const Batch& score = features[place(earlier)];
      for (std::size_t lane = 0; lane < lanes; ++lane) centre[lane] += slope * score[lane];
    }
    return centre;
  }

  /// Fills each piece's share of the mixture's density, and returns the log of that density over the prior's.
  [[gnu::noinline]] Batch shares(std::span<const Piece> pieces, const Features& features,
                                 std::vector<Batch>& out) const {
    out.resize(pieces.size());
    Batch top;
    top.fill(-infinity);
    factors_.resize(pieces.size());
    double blocks = 0;
    for (std::size_t k = 0; k < pieces.size(); ++k) {
      compare(pieces[k], features, out[k], factors_[k]);
      for (std::size_t lane = 0; lane < lanes; ++lane) top[lane] = std::max(top[lane], out[k][lane]);
      blocks += pieces[k].blocks;
    }
    Batch total{};
    for (std::size_t k = 0; k < pieces.size(); ++k) {
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        total[lane] += out[k][lane] = std::exp(std::max(out[k][lane] - top[lane], -600.0)) * factors_[k][lane];
      }
    }
    for (Batch& share : out) {
      for (std::size_t lane = 0; lane < lanes; ++lane) share[lane] /= total[lane];
    }
    for (std::size_t lane = 0; lane < lanes; ++lane) top[lane] += std::log(total[lane] / blocks);
    return top;
  }

 private:
  /// The piece's density over the prior's, times its blocks, as exp(log) * factor.
  void compare(const Piece& piece, const Features& features, Batch& log_out, Batch& factor_out) const {
    Batch log{};
    Batch factor;
    factor.fill(piece.blocks);
    for (std::size_t j = 0; j < size(); ++j) {
      const Line& line = piece.lines[j];
      if (line.is_prior()) continue;
      const Batch& x = features[place(j)];
      if (!is_state(j)) {
        const Batch centre = predict(line, features);
        const double log_sd = std::log(line.sd);
        const double inverse = 1 / line.sd;
        for (std::size_t lane = 0; lane < lanes; ++lane) {
          const double residual = (x[lane] - centre[lane]) * inverse;
          log[lane] += (x[lane] * x[lane] - residual * residual) / 2 - log_sd;
        }
        continue;
      }
      const std::size_t width = at(step(j).states);
      const std::size_t stride = line.tilts.size() > width ? width : 0;
      const Batch* const more = &features[place(j) + 1];
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        const double* const tilts = &line.tilts[index_of(more[0][lane]) * stride];
        double sum = 0;
        for (std::size_t s = 0; s < width; ++s) sum += more[1 + s][lane] * tilts[s];
        if (sum > 0) factor[lane] *= tilts[index_of(x[lane])] / sum;
      }
    }
    log_out = log;
    factor_out = factor;
  }

  void weigh() {
    Machine& machine = simulator_.machine();
    for (std::size_t j = 0; j < size(); ++j) {
      if (!is_state(j)) continue;
      const int input = simulator_.inputs()[j];
      features_[place(j)] = machine.value(input);
      features_[place(j) + 1] = machine.value(step(j).args[0]);
      for (std::size_t s = 0; s < at(step(j).states); ++s) features_[place(j) + 2 + s] = machine.chance(input, s);
    }
    const Batch log_ratio = shares(pieces_, features_, shares_);
    for (std::size_t lane = 0; lane < lanes; ++lane) simulator_.weights().log[lane] -= log_ratio[lane];
  }

  Simulator& simulator_;
  std::vector<std::size_t> places_;
  std::vector<Piece> pieces_;
  std::uint32_t cycle_ = 1;
  Features features_;
  std::vector<Batch> shares_;
  mutable std::vector<Batch> factors_;
};

/// The prior beside wider copies of it, which reach far tails and rare states. A cycle is 8 blocks.
inline std::vector<Piece> exploring_pieces(const Proposal& proposal, double scale) {
  std::vector<Piece> pieces;
  pieces.push_back(proposal.widened(proposal.prior(), 1, 0, 3));
  pieces.push_back(proposal.widened(proposal.prior(), 1, 0.5, 1));
  pieces.push_back(proposal.widened(proposal.prior(), scale, 0.2, 3));
  pieces.push_back(proposal.widened(proposal.prior(), 2 * scale, 0.5, 1));
  return pieces;
}

}  // namespace mogbn::detail::sampling
