#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include <mogbn/solver/conditioning/simulation/inversion.hpp>
#include <mogbn/solver/conditioning/simulation/machine.hpp>

namespace mogbn::detail::conditioning {

/// Whether two numbers are equal but for rounding.
inline bool matches(double a, double b, double slack = 0) {
  return std::abs(a - b) <= 1e-9 * std::max(std::abs(a), std::abs(b)) + (std::isfinite(slack) ? slack : 0);
}

/// Finds all scores of one draw at which a step has its target value. For each sample the lanes of a second machine
/// serve as a grid, which is narrowed twice around each crossing and each near miss.
class RootScan {
 public:
  RootScan(const WrittenFormulas& tape, const Leaf& leaf) : leaf_(leaf) {
    std::vector<char> below = tape.marks(std::array{leaf.draw});
    below = tape.with_descendants(below);
    const std::vector<char> above = tape.ancestors(std::array{leaf.goal.step});
    for (int i = leaf.draw; i <= leaf.goal.step; ++i) {
      if (below[at(i)] == 0 || above[at(i)] == 0) continue;
      steps_.push_back(i);
      for (const int argument : tape[i].args) {
        if (below[at(argument)] != 0 || tape.is_constant(argument)) continue;
        inputs_.push_back(argument);
        smeared_ = smeared_ || (i != leaf.draw && tape[argument].facts.continuous);
      }
      smeared_ = smeared_ || (i != leaf.draw && tape[i].kind == Formula::Kind::draw);
    }
  }

  /// The density of the target in each lane, as of the last `run`.
  [[nodiscard]] const Batch& density() const { return density_; }

  /// Sets the draw's score to one root, picked by its share of the density.
  void run(Machine& machine, Machine& grid) {
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      if (!(machine.value(leaf_.goal.mask)[lane] > 0)) continue;
      if (load(machine, grid, lane)) {
        roots_.clear();
        search(grid, -8.5, 8.5, 0);
      }
      density_[lane] = 0;
      for (const auto& [score, density] : roots_) density_[lane] += density;
      double left = machine.noise(leaf_.uniform)[lane] * density_[lane];
      for (const auto& [score, density] : roots_) {
        if (left > 0) machine.noise(leaf_.draw)[lane] = score;
        left -= density;
      }
    }
  }

 private:
  /// Copies one sample into all lanes of the grid, unless it equals the last one.
  bool load(Machine& machine, Machine& grid, std::size_t lane) {
    next_.assign(1, machine.value(leaf_.goal.target)[lane]);
    for (const int i : inputs_) next_.push_back(machine.value(i)[lane]);
    for (const int i : steps_) {
      if (i != leaf_.draw && machine.tape()[i].kind == Formula::Kind::draw) next_.push_back(machine.noise(i)[lane]);
    }
    if (next_ == loaded_) return false;
    loaded_.swap(next_);
    for (const int i : inputs_) grid.value(i).fill(machine.value(i)[lane]);
    for (const int i : steps_) {
      if (machine.tape()[i].kind == Formula::Kind::draw) grid.noise(i).fill(machine.noise(i)[lane]);
    }
    return true;
  }

  void search(Machine& grid, double low, double high, int depth) {
    const double width = (high - low) / (lanes - 1);
    const auto score = [&](std::size_t k) { return low + width * static_cast<double>(k); };
    for (std::size_t k = 0; k < lanes; ++k) grid.noise(leaf_.draw)[k] = score(k);
    grid.run(steps_);
    Batch gap = grid.value(leaf_.goal.step);
    if (depth == 0) refuse_plateau(grid.tape(), gap);
    if (depth == 0 && is_aliased(gap)) return search_in_parts(grid, low, high);
    for (double& x : gap) x -= loaded_[0];
    for (std::size_t k = 1; k < lanes; ++k) {
      const double rise = gap[k] - gap[k - 1];
      const bool crosses = (gap[k - 1] < 0) != (gap[k] < 0) && !std::isnan(rise);
      if (depth == 2) {
        const double root = score(k) - width * gap[k] / rise;
        if (crosses && std::isfinite(rise))
          roots_.emplace_back(root, std::exp(log_normal_density(root)) * width / std::abs(rise));
      } else if (crosses || std::isnan(gap[k]) != std::isnan(gap[k - 1])) {
        search(grid, score(k - 1), score(k), depth + 1);
      } else if (k + 1 < lanes && gap[k] * rise < 0 && gap[k] * (gap[k + 1] - gap[k]) >= 0 &&
                 std::abs(gap[k]) < std::abs(rise) + std::abs(gap[k + 1] - gap[k])) {
        search(grid, score(k - 1), score(k + 1), depth + 1);
      }
    }
  }

  /// Whether the formula turns so often that the grid may step over roots.
  static bool is_aliased(const Batch& values) {
    constexpr double rounding = 1e-9;
    std::size_t turns = 0;
    for (std::size_t k = 2; k < lanes; ++k) {
      const double rise = values[k] - values[k - 1];
      turns += rise * (values[k - 1] - values[k - 2]) < 0 && std::abs(rise) > rounding * std::abs(values[k]) ? 1 : 0;
    }
    return turns > lanes / 16;
  }

  void search_in_parts(Machine& grid, double low, double high) {
    constexpr int parts = 7;            // Prime, so that the finer grid does not alias in the same way.
    constexpr double narrowest = 5e-3;  // In scores, which allows for some 10,000 periods.
    if (high - low < narrowest) {
      refuse<LimitError>(grid.tape().model().node(grid.tape()[leaf_.uniform].node),
                         "sampling cannot take a value for it, as its formula turns too often; observe an interval or "
                         "a noisy reading");
    }
    for (int i = 0; i < parts; ++i)
      search(grid, std::lerp(low, high, 1.0 * i / parts), std::lerp(low, high, (i + 1.0) / parts), 0);
  }

  /// A plateau is a point mass, or with other continuous inputs a density that this search cannot see.
  void refuse_plateau(const WrittenFormulas& tape, const Batch& values) const {
    for (std::size_t k = lanes / 4; k < 3 * lanes / 4; ++k) {
      if (values[k] == values[k + 1] && std::isfinite(values[k]) && (smeared_ || matches(values[k], loaded_[0]))) {
        refuse<LimitError>(tape.model().node(tape[leaf_.uniform].node),
                           "sampling cannot take a value for it, as its formula is flat in places; observe an interval "
                           "or a noisy reading");
      }
    }
  }

  Leaf leaf_;
  std::vector<int> steps_;
  std::vector<int> inputs_;
  bool smeared_ = false;
  std::vector<double> loaded_;  // The target, and all else that the roots depend on.
  std::vector<double> next_;
  std::vector<std::pair<double, double>> roots_;  // Scores and densities.
  Batch density_{};
};

}  // namespace mogbn::detail::conditioning
