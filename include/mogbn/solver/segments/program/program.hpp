#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/formula/normal_form.hpp>
#include <mogbn/model/detail/law.hpp>
#include <mogbn/model/detail/observation.hpp>

namespace mogbn::detail::segments {

/// The kind of draw in one row of a step.
struct Noise {
  Family family = Family::normal;
  const CustomLaw* custom = nullptr;

  bool operator==(const Noise&) const = default;
};

/// The slots of a draw step, whose value is offset + factor * noises[noise](parameters...).
enum DrawSlot : std::uint8_t { offset_slot, factor_slot, noise_slot, parameter_slot };
inline constexpr std::size_t draw_slots = parameter_slot + most_parameters;

/// One variable and its distribution given a few others: small enough to tabulate over their selectors.
struct Step {
  enum class Kind : std::uint8_t {
    choice,    ///< A discrete node, with one slot per state.
    function,  ///< The value of its one slot.
    draw       ///< See `DrawSlot`.
  };

  Kind kind = Kind::function;
  int node = 0;  ///< The model's node that it is, or is a part of.
  std::vector<int> slots{};
  std::vector<int> inputs{};  ///< Ascending, and all below the step's own number once the program is finished.
  /// Of a function of two variables with a `min` or a `max` of both: the function on the side where that takes its
  /// first argument, the same for its second, and a formula that is positive on the first side. Otherwise empty.
  std::vector<int> sides{};
  std::vector<Noise> noises{};
  bool logits = false;
  Range range{};  ///< Encloses its values.
  PointMasses points = PointMasses::anywhere;
  bool continuous = true;  ///< It may have a density.
  /// It is a whole number, and a cell stands for all those in it. See mesh/lattice.hpp.
  bool whole = false;
  /// Of a whole one: cells that hold several numbers will not do.
  bool singly = false;
  /// It is an extreme on the way to an observed value, so its inputs' pins are still ranges to it.
  bool passes_pins = false;

  /// A continuous variable of which it only matters where it lies among `cuts`. It needs no finer segments.
  bool categorical = false;
  std::vector<double> cuts{};

  /// The observed value or state. Nothing depends on an observed step.
  std::optional<double> observed{};
  /// Whether the observation is left out for now, as it is when meshes are made for any value of it.
  bool muted = false;
  Bounds bounds{};
  std::vector<double> weights{};

  /// Whether its selector has more states at each resolution.
  [[nodiscard]] bool is_segmented() const { return kind != Kind::choice && !categorical && !observed; }
  [[nodiscard]] bool has_evidence() const {
    return observed || !weights.empty() || std::isfinite(bounds.low) || std::isfinite(bounds.high);
  }
};

/// A model's node as scale * variable + offset.
struct TargetMap {
  int node = 0;
  int variable = 0;
  double scale = 1;
  double offset = 0;
  double tail_order = infinity;     ///< See `TailOrders`: the proven one,
  double seeming_order = infinity;  ///< and the one that its steps may show.
};

/// A model and its evidence, split into steps. A step's number is its variable's.
struct Program {
  NormalForms formulas;
  std::vector<Step> steps;
  std::vector<TargetMap> targets;

  [[nodiscard]] const Step& step(int variable) const { return steps[at(variable)]; }
  [[nodiscard]] int size() const { return count(steps); }

  /// The formula that is a step's variable.
  int formula_of(int variable) {
    return formulas.variable(variable, {step(variable).range, step(variable).points, step(variable).continuous});
  }
  /// Returns the formula of its variable.
  int add(Step step) {
    steps.push_back(std::move(step));
    return formula_of(size() - 1);
  }

  /// How many of these variables are segmented: the exponent in the size of a table over them.
  [[nodiscard]] int width(std::span<const int> variables) const {
    int segmented = 0;
    for (const int variable : variables) segmented += step(variable).is_segmented() ? 1 : 0;
    return segmented;
  }
  [[nodiscard]] int width_of(int f) const { return width(formulas[f].inputs); }

  /// The variables that these formulas depend on, ascending.
  [[nodiscard]] std::vector<int> inputs_of(std::span<const int> roots) const {
    std::vector<int> all;
    for (const int f : roots) all.insert(all.end(), formulas[f].inputs.begin(), formulas[f].inputs.end());
    std::sort(all.begin(), all.end());
    all.erase(std::unique(all.begin(), all.end()), all.end());
    return all;
  }

  [[nodiscard]] Range range_of(int f) const { return formulas[f].facts.range; }
};

/// Whether two values differ by no more than rounding could make them.
inline bool nearly_equal(double a, double b, double tolerance = 1e-12) {
  return a == b || std::abs(a - b) <= tolerance * std::min(std::abs(a), std::abs(b));
}

}  // namespace mogbn::detail::segments
