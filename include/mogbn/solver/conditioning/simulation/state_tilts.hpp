#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include <mogbn/solver/conditioning/simulation/exploration.hpp>

namespace mogbn::detail::conditioning {

/// Draws a simulator's states with chances that are tilted towards the posterior, and corrects the weights. At first
/// nothing is tilted.
class StateTilts {
 public:
  explicit StateTilts(Simulator& simulator) : simulator_(simulator) {
    for (std::size_t j = 0; j < simulator.inputs().size(); ++j) {
      const int step = simulator.inputs()[j];
      if (simulator.tape()[step].kind == Formula::Kind::state) states_.push_back({step, j < simulator.informed()});
    }
  }

  [[nodiscard]] bool can_learn() const { return !states_.empty() && states_[0].is_informed; }

  /// Gives rare states a chance. With a `boldness` of 1, each table gives them half; with 0, all tables together do.
  void widen(double boldness) {
    constexpr double most_for_one = 0.1;  // When the points are to be counted.
    const double floor = std::lerp(std::min(0.5 / static_cast<double>(states_.size()), most_for_one), 0.5, boldness);
    for (State& state : states_) {
      state.tilts = tilts_to_floor(formula(state), floor);
      if (state.learned.empty()) continue;
      const bool has_floors = state.tilts.size() == state.learned.size();
      state.tilts.resize(state.learned.size());
      for (std::size_t k = 0; k < state.tilts.size(); ++k) {
        const bool is_raised = has_floors && state.tilts[k] > 1;
        state.tilts[k] = std::max(state.learned[k], is_raised ? state.tilts[k] : floor);
      }
    }
  }

  /// Takes the tilts of a simulator of the same task.
  void follow(const StateTilts& other) { states_ = other.states_; }

  void draw(Uniforms& uniforms) {
    for (const State& state : states_) {
      to_uniform(uniforms.next(), simulator_.machine().noise(state.step));
      simulator_.machine().tilt(state.step, state.tilts);
    }
  }

  void weigh() {
    for (const State& state : states_) {
      if (state.tilts.empty()) continue;
      Batch ratio = tilted_ratio(simulator_.machine(), state.step, state.tilts);
      for (double& x : ratio) x = 1 / x;
      simulator_.weights().times(ratio);
    }
  }

  /// Counts the states of the last block. The weights of all blocks sum to their effective number.
  void count(const double* weights) {
    Machine& machine = simulator_.machine();
    for (State& state : states_) {
      if (!state.is_informed) break;
      const std::size_t width = at(formula(state).states);
      const std::size_t entries = formula(state).numbers.size();
      state.counts.resize(entries == 0 || entries > most_entries ? width : entries);
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        if (!(weights[lane] > 0)) continue;
        const std::size_t row = state.counts.size() > width ? index_of(machine.value(formula(state).args[0])[lane]) : 0;
        state.counts[row * width + index_of(machine.value(state.step)[lane])].seen += weights[lane];
        for (std::size_t s = 0; s < width; ++s)
          state.counts[row * width + s].expected += weights[lane] * machine.chance(state.step, s)[lane];
      }
    }
  }

  /// A tilt becomes the count that was seen over the one that was expected. A row with few points leans on the others.
  void learn() {
    for (State& state : states_) {
      const std::size_t width = at(formula(state).states);
      std::vector<Count> pooled(width);
      double surprise = 0;
      for (std::size_t k = 0; k < state.counts.size(); ++k) {
        const auto [seen, expected] = state.counts[k];
        pooled[k % width] = {pooled[k % width].seen + seen, pooled[k % width].expected + expected};
        surprise += 2 * std::pow(seen - expected, 2) / (seen + expected + 1) - (expected > 1 ? chance_surprise : 0);
      }
      state.learned.clear();
      for (std::size_t k = 0; surprise > least_surprise && k < state.counts.size(); ++k)
        state.learned.push_back(ratio(state.counts[k], ratio(pooled[k % width], 1)));
      state.counts.clear();
    }
    widen(0);
  }

 private:
  static constexpr std::size_t most_entries = 4096;  // A larger table has one row of tilts for all its rows.
  static constexpr double chance_surprise = 1.5;     // Noise alone gives an entry about 1.
  static constexpr double least_surprise = 6;        // A needless tilt only adds variance to the weights.

  struct Count {
    double seen = 0;
    double expected = 0;
  };

  struct State {
    int step = 0;
    bool is_informed = false;
    std::vector<double> tilts{};
    std::vector<double> learned{};
    std::vector<Count> counts{};
  };

  [[nodiscard]] const Formula& formula(const State& state) const { return simulator_.tape()[state.step]; }

  static double ratio(Count count, double fallback) {
    constexpr double borrowed = 3;  // Points' worth of trust in the fallback.
    constexpr double ample = 20;
    constexpr double least = 1e-100;
    const double expected = std::max(count.expected, least);
    const double prior = count.seen > ample ? 0 : std::min(borrowed / fallback, expected);
    return (count.seen + prior * fallback) / (expected + prior);
  }

  Simulator& simulator_;
  std::vector<State> states_;  // The informed ones first.
};

}  // namespace mogbn::detail::conditioning
