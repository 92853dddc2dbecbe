#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/solver/conditioning/simulation/simulator.hpp>

namespace mogbn::detail::conditioning {

/// The tilts that give each possible state of a table a chance of about `floor` / states or more. None if all have it.
inline std::vector<double> tilts_to_floor(const Formula& state, double floor) {
  std::vector<double> tilts;
  for (std::size_t k = 0; k < state.numbers.size(); ++k) {
    constexpr double least_chance = 1e-100;  // Its reciprocal keeps sums finite.
    const double needed = state.numbers[k] > least_chance ? floor / state.states / state.numbers[k] : 0;
    if (tilts.empty() && needed > 1) tilts.assign(state.numbers.size(), 1);
    if (!tilts.empty()) tilts[k] = std::max(needed, 1.0);
  }
  return tilts;
}

/// The chance of the states that a machine has just drawn under these tilts, over their chance without.
inline Batch tilted_ratio(Machine& machine, int step, std::span<const double> tilts) {
  const Formula& own = machine.tape()[step];
  const std::size_t width = at(own.states);
  const std::size_t stride = tilts.size() > width ? width : 0;
  Batch ratio;
  for (std::size_t lane = 0; lane < lanes; ++lane) {
    const double* const row = &tilts[index_of(machine.value(own.args[0])[lane]) * stride];
    double sum = 0;
    for (std::size_t s = 0; s < width; ++s) sum += machine.chance(step, s)[lane] * row[s];
    ratio[lane] = sum > 0 ? row[index_of(machine.value(step)[lane])] / sum : 1;
  }
  return ratio;
}

/// Draws from the prior, and from wider copies of it that reach far tails and rare states. The copies take turns, and
/// each sample is weighed against their whole mixture (Owen and Zhou 2000).
class Exploration {
 public:
  struct Copy {
    double scale = 1;          ///< Of all normal scores.
    double floor = 0;          ///< As for `tilts_to_floor`.
    std::uint32_t blocks = 1;  ///< Of each cycle.
  };

  /// Of the prior alone.
  explicit Exploration(Simulator& simulator) : simulator_(simulator) { set({{}}); }

  /// The blocks in a cycle. Estimates are unbiased after whole cycles.
  [[nodiscard]] std::uint32_t cycle() const { return cycle_; }

  void set(std::vector<Copy> copies) {
    copies_ = std::move(copies);
    cycle_ = 0;
    tilts_.clear();
    for (const Copy& copy : copies_) {
      cycle_ += copy.blocks;
      for (const int input : simulator_.inputs())
        tilts_.push_back(tilts_to_floor(simulator_.tape()[input], copy.floor));
    }
  }

  /// Makes block `block` of the sequence that `seed` names, with its weights.
  void draw(std::uint64_t seed, std::uint32_t block, bool quasi_random) {
    std::size_t k = 0;
    std::uint32_t turn = block % cycle_;
    while (turn >= copies_[k].blocks) turn -= copies_[k++].blocks;
    Uniforms uniforms(Random(seed).next() + k, block / cycle_ * copies_[k].blocks + turn, quasi_random);
    Machine& machine = simulator_.machine();
    Batch squares{};
    double scores = 0;
    for (std::size_t j = 0; j < simulator_.inputs().size(); ++j) {
      const int input = simulator_.inputs()[j];
      Batch& noise = machine.noise(input);
      if (simulator_.tape()[input].kind == Formula::Kind::state) {
        to_uniform(uniforms.next(), noise);
        machine.tilt(input, tilts(k, j));
        continue;
      }
      to_normal(uniforms.next(), noise);
      if (copies_.size() == 1) continue;
      fill_batch(noise, [&, scale = copies_[k].scale](std::size_t lane) { return noise[lane] * scale; });
      fill_batch(squares, [&](std::size_t lane) { return squares[lane] + noise[lane] * noise[lane]; });
      ++scores;
    }
    simulator_.run();
    if (copies_.size() > 1) weigh(squares, scores);
  }

 private:
  [[nodiscard]] const std::vector<double>& tilts(std::size_t copy, std::size_t input) const {
    return tilts_[copy * simulator_.inputs().size() + input];
  }

  void weigh(const Batch& squares, double scores) {
    Batch mixture;
    mixture.fill(-infinity);
    for (std::size_t k = 0; k < copies_.size(); ++k) {
      const double scale = copies_[k].scale;
      const double level = std::log(static_cast<double>(copies_[k].blocks) / cycle_) - scores * std::log(scale);
      Weights ratio;
      ratio.reset();
      for (std::size_t j = 0; j < simulator_.inputs().size(); ++j) {
        if (!tilts(k, j).empty()) ratio.times(tilted_ratio(simulator_.machine(), simulator_.inputs()[j], tilts(k, j)));
      }
      Batch logs = ratio.logs();
      fill_batch(logs, [&, level, slope = (1 - 1 / (scale * scale)) / 2](std::size_t lane) {
        return level + squares[lane] * slope + logs[lane];
      });
      LogAdder::get()(mixture.data(), logs.data(), mixture);
    }
    for (std::size_t lane = 0; lane < lanes; ++lane) simulator_.weights().log[lane] -= mixture[lane];
  }

  Simulator& simulator_;
  std::vector<Copy> copies_;
  std::vector<std::vector<double>> tilts_;  // By copy, and then by input.
  std::uint32_t cycle_ = 1;
};

}  // namespace mogbn::detail::conditioning
