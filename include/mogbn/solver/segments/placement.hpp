#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <random>
#include <span>
#include <vector>

#include <mogbn/numeric/random.hpp>
#include <mogbn/solver/segments/refine/histogram.hpp>
#include <mogbn/solver/segments/tables/grid.hpp>
#include <mogbn/solver/segments/tables/kernel.hpp>

namespace mogbn::detail::segments {

/// Turns joint draws of selectors into values that keep the model's equations, supports and evidence. Each random
/// variable lies evenly within its cell, and is placed again until the functions of it land in theirs.
class Placement {
 public:
  using Draws = std::vector<std::size_t>;

  /// `states` has a column for each variable.
  Placement(const Program& program, std::span<const Mesh> meshes, const std::vector<std::vector<int>>& states,
            std::mt19937_64& random)
      : program_(program),
        meshes_(meshes),
        states_(states),
        random_(random),
        values_(states.size(), Values(states[0].size())),
        ranges_(states.size(), std::vector<Range>(states[0].size())) {
    pending_.resize(states[0].size());
    std::iota(pending_.begin(), pending_.end(), 0);
    for (int start = 0; start < most_starts && !pending_.empty(); ++start) place_pending();
  }

  /// False for a draw that could not be placed.
  [[nodiscard]] bool is_placed(std::size_t draw) const { return !std::ranges::binary_search(pending_, draw); }
  [[nodiscard]] double value(int variable, std::size_t draw) const { return values_[at(variable)][draw]; }

 private:
  static constexpr int most_starts = 16;  // Cells along the edge of an event succeed about every other time.
  static constexpr int most_tries = 24;   // For one step. A narrow cell of a function is met less often.

  enum class Fit : std::uint8_t { good, astray, forbidden };

  void place_pending() {
    std::vector<bool> is_used(program_.steps.size());
    std::vector<bool> is_forbidden(states_[0].size());
    for (int variable = 0; variable < program_.size(); ++variable) {
      std::vector<int> free;  // Its random inputs that no earlier step has used.
      for (const int input : program_.step(variable).inputs) {
        if (!is_used[at(input)] && program_.step(input).kind == Step::Kind::draw) free.push_back(input);
        is_used[at(input)] = true;
      }
      Draws left = pending_;
      for (int tries = 1; !left.empty(); ++tries) {
        const std::vector<Fit> fits = place(variable, left);
        const bool is_last = tries == most_tries || free.empty();
        std::size_t kept = 0;
        for (std::size_t i = 0; i < left.size(); ++i) {
          if (is_last && fits[i] == Fit::forbidden) is_forbidden[left[i]] = true;
          if (is_last || fits[i] == Fit::good) continue;
          for (const int input : free) scatter(input, left[i]);
          left[kept++] = left[i];
        }
        left.resize(kept);
      }
    }
    std::erase_if(pending_, [&](std::size_t draw) { return !is_forbidden[draw]; });
  }

  void scatter(int variable, std::size_t draw) {
    const Range range = ranges_[at(variable)][draw];
    const double x = std::isinf(range.high - range.low) ? representative({range.low, range.high})
                                                        : std::lerp(range.low, range.high, unit_uniform(random_));
    values_[at(variable)][draw] = program_.step(variable).whole ? std::round(x) : x;
  }

  std::vector<Fit> place(int variable, const Draws& draws) {
    const Step& step = program_.step(variable);
    std::vector<Values> inputs(step.inputs.size());
    Points points{.variables = step.inputs, .crossed = false, .length = draws.size()};
    for (std::size_t k = 0; k < inputs.size(); ++k) {
      for (const std::size_t draw : draws) inputs[k].push_back(value(step.inputs[k], draw));
      points.columns.emplace_back(inputs[k]);
    }
    const std::vector<Values> slots = Evaluation::run(program_.formulas, step.slots, points);
    std::vector<Fit> fits(draws.size());
    for (std::size_t i = 0; i < draws.size(); ++i) {
      if (step.kind == Step::Kind::choice) {
        const double state = values_[at(variable)][draws[i]] = step.observed.value_or(states_[at(variable)][draws[i]]);
        fits[i] = step.logits || slots[index_of(state)][i] > 0 ? Fit::good : Fit::forbidden;
      } else if (step.kind == Step::Kind::function) {
        fits[i] = set(variable, draws[i], slots[0][i]);
      } else {
        std::array<double, draw_slots> here{};
        for (std::size_t slot = 0; slot < draw_slots; ++slot) here[slot] = slots[slot][i];
        fits[i] = place_draw(variable, draws[i], kernel_at(step.noises[index_of(here[noise_slot])], here));
      }
    }
    return fits;
  }

  /// For a value that the inputs have decided.
  Fit set(int variable, std::size_t draw, double x) {
    constexpr double rounding = 1e-7;  // Of a solution that a scan has found, under a steep formula.
    const Step& step = program_.step(variable);
    ranges_[at(variable)][draw] = {x, x};
    values_[at(variable)][draw] = x;
    if (step.observed)
      return std::abs(x - *step.observed) <= rounding * (*step.observed == 0 ? 1 : std::abs(x)) ? Fit::good
                                                                                                : Fit::forbidden;
    if (meshes_[at(variable)].state_of(x) == at(states_[at(variable)][draw]) && step.bounds.contains(x))
      return Fit::good;
    return step.categorical || !step.bounds.contains(x) ? Fit::forbidden : Fit::astray;
  }

  Fit place_draw(int variable, std::size_t draw, const Kernel& kernel) {
    const Step& step = program_.step(variable);
    if (!kernel.valid())
      return program_.formulas.has_gates() && !step.observed ? set(variable, draw, 0) : Fit::forbidden;
    if (kernel.is_point()) return set(variable, draw, kernel.offset());
    if (step.observed) return holds(kernel.support(), *step.observed) ? Fit::good : Fit::forbidden;
    const Mesh& mesh = meshes_[at(variable)];
    const std::size_t state = at(states_[at(variable)][draw]);
    const double middle = state < mesh.cells.size() && step.categorical ? 0 : place_of(mesh, state).middle;
    const Range cell = state < mesh.cells.size() && !mesh.cells[state].pin
                           ? Range{mesh.cells[state].low, mesh.cells[state].high}
                           : Range{middle, middle};
    const double half = step.whole ? 0.49 : 0;  // So that the ends of the support are met as often as the rest.
    const Range both{std::max(cell.low, kernel.support().low - half),
                     std::min(cell.high, kernel.support().high + half)};
    ranges_[at(variable)][draw] = both.low <= both.high ? both : cell;
    scatter(variable, draw);
    return both.low <= both.high ? Fit::good : Fit::forbidden;
  }

  const Program& program_;
  std::span<const Mesh> meshes_;
  const std::vector<std::vector<int>>& states_;
  std::mt19937_64& random_;
  std::vector<Values> values_;
  std::vector<std::vector<Range>> ranges_;  // Where each random variable may lie.
  Draws pending_;                           // Ascending.
};

}  // namespace mogbn::detail::segments
