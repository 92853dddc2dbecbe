#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include <mogbn/formula/evaluation.hpp>
#include <mogbn/solver/budget.hpp>
#include <mogbn/solver/segments/mesh/mesh.hpp>
#include <mogbn/solver/segments/refine/cost.hpp>

namespace mogbn::detail::segments {

/// A value that stands for a cell of a categorical variable, whose ends may be infinite.
inline double representative(const Cell& cell) {
  if (std::isfinite(cell.width())) return cell.middle();
  if (std::isfinite(cell.low)) return cell.low + 1 + std::abs(cell.low);
  return std::isfinite(cell.high) ? cell.high - 1 - std::abs(cell.high) : 0;
}

/// The points of one input at which a step's slots are evaluated: the ends of each cell's parts, and the atoms.
struct GridAxis {
  struct State {
    std::size_t first;  ///< Its first point.
    bool extended;      ///< Whether `parts` more follow.
  };

  Values points;
  std::vector<State> states;

  GridAxis(const Mesh& mesh, bool categorical, bool keep_pins, int parts) {
    states.reserve(mesh.states());
    points.reserve(mesh.states() * at(parts) + 2);
    for (const Cell& cell : mesh.cells) {
      if (categorical || (cell.pin && !keep_pins) || (mesh.whole && cell.width() == 1)) {
        add_point(cell.pin.value_or(representative(cell)));
        continue;
      }
      const double width = cell.width() / parts;
      const double low = cell.low + (cell.pin ? 0 : inset(cell.low_edge, cell.low, width));
      if (points.empty() || points.back() != low) points.push_back(low);
      states.push_back({points.size() - 1, true});
      for (int part = 1; part < parts; ++part) points.push_back(cell.low + part * width);
      points.push_back(cell.high - (cell.pin ? 0 : inset(cell.high_edge, cell.high, width)));
    }
    for (const double atom : mesh.atoms) add_point(atom);
  }

  [[nodiscard]] bool is_extended() const {
    return std::any_of(states.begin(), states.end(), [](const State& state) { return state.extended; });
  }

 private:
  void add_point(double x) {
    states.push_back({points.size(), false});
    points.push_back(x);
  }

  /// How far inside a cell its end is evaluated. At a jump the limit from inside counts.
  static double inset(Edge edge, double x, double width) {
    constexpr double at_pole = 0.1353;  // e^-2 of the way in gives log(x) its exact mean over the cell.
    constexpr double at_jump = 1e-10;   // Beyond the error with which a scan places the jump, yet of no mass.
    constexpr double rounding = 4e-15;  // Of the place: some 20 doubles, so that the formula's rounding stays inside.
    if (edge == Edge::pole) return at_pole * width;
    return edge == Edge::hard ? std::min(std::max(at_jump * width, rounding * std::abs(x)), width / 4) : 0;
  }
};

/// A piece of one configuration of a step's input selectors, within which the slots are taken as linear.
struct Box {
  /// The grid's points at its 2^dimensions corners; bit i of a corner's number says which end along dimension i.
  std::span<const std::size_t> corners;
  std::size_t dimensions = 0;
  /// Its share of the configuration's volume.
  double share = 1;
};

/// The rows of a table from `first` to before `last`.
struct Rows {
  std::size_t first;
  std::size_t last;
};

/// A step's slots, evaluated at the corners of all its inputs' cells.
class Grid {
 public:
  /// With a `budget`, which must outlive it, a pass over the rows may throw `TooLarge`.
  Grid(const Program& program, int variable, std::span<const Mesh> meshes, const Budget* budget = nullptr)
      : budget_(budget) {
    const Step& step = program.step(variable);
    // Along one input, straight pieces within a cell cost little unless each needs a row of CDF values.
    if (program.width(step.inputs) == 1 && (step.kind != Step::Kind::draw || step.observed) && bends(program, step)) {
      parts_ = step.kind == Step::Kind::function ? function_parts : density_parts;
      share_ = 1.0 / parts_;
    }
    Points points{step.inputs};
    axes_.reserve(step.inputs.size());
    for (const int input : step.inputs) {
      const bool solves = (step.observed && step.kind != Step::Kind::choice) || step.passes_pins;
      axes_.emplace_back(meshes[at(input)], program.step(input).categorical, solves, parts_);
      points.columns.emplace_back(axes_.back().points);
      rows_ *= axes_.back().states.size();
    }
    assert_that(parts_ == 1 || count_extended() <= 1, "cells are cut into parts along one input only");
    std::vector<int> formulas = step.slots;
    formulas.insert(formulas.end(), step.sides.begin(), step.sides.end());
    has_sides_ = !step.sides.empty();
    std::vector<int> varying;
    for (const int f : formulas) {
      if (!program.formulas.is_constant(f)) varying.push_back(f);
    }
    std::vector<Values> columns = Evaluation::run(program.formulas, varying, points);
    auto column = columns.begin();
    slots_.reserve(formulas.size());
    for (const int f : formulas)
      slots_.push_back(program.formulas.is_constant(f) ? Values{program.formulas[f].value} : std::move(*column++));
  }

  /// Whether slots 1 to 3 hold `Step::sides`.
  [[nodiscard]] bool has_sides() const { return has_sides_; }
  [[nodiscard]] std::size_t rows() const { return rows_; }
  [[nodiscard]] bool is_constant(std::size_t slot) const { return slots_[slot].size() == 1; }
  [[nodiscard]] double value(std::size_t slot, std::size_t point) const {
    return slots_[slot][is_constant(slot) ? 0 : point];
  }
  [[nodiscard]] const GridAxis& axis(std::size_t input) const { return axes_[input]; }

  /// The inputs that have wide cells.
  [[nodiscard]] std::size_t count_extended() const {
    return static_cast<std::size_t>(std::count_if(axes_.begin(), axes_.end(), std::mem_fn(&GridAxis::is_extended)));
  }

  /// The slot, interpolated at the place in the box whose coordinates run from 0 to 1.
  template <class Coordinate>
  [[nodiscard]] double inside(std::size_t slot, const Box& box, const Coordinate& coordinate) const {
    return is_constant(slot) ? slots_[slot][0] : interpolate(slots_[slot], box.corners, box.dimensions, coordinate);
  }

  /// For each configuration of the inputs, the last fastest: `visit(box)` for each of its boxes, then `finish()`.
  template <class Visit, class Finish>
  void for_each_row(const Visit& visit, const Finish& finish) const {
    for_each_row({0, rows_}, visit, finish);
  }

  template <class Visit, class Finish>
  void for_each_row(Rows rows, const Visit& visit, const Finish& finish) const {
    constexpr std::size_t rows_per_look = 256;  // The clock costs as much as two cheap rows.
    static constexpr std::array<GridAxis::State, 1> no_input{};
    const std::span<const GridAxis::State> last =
        axes_.empty() ? no_input : std::span<const GridAxis::State>(axes_.back().states);
    const std::size_t most_corners = std::size_t{1} << count_extended();
    std::vector<std::size_t> room(2 * most_corners);
    const std::span outer = std::span(room).first(most_corners);
    std::size_t* const corners = &room[most_corners];
    for (std::size_t row = rows.first; row < rows.last;) {
      const std::size_t outer_dimensions = outer_corners(row / last.size(), outer);
      const std::size_t count = std::size_t{1} << outer_dimensions;
      for (std::size_t k = row % last.size(); k < last.size() && row < rows.last; ++k) {
        if (++row % rows_per_look == 0 && budget_ != nullptr && budget_->is_overdue()) throw TooLarge{};
        const std::size_t wide = last[k].extended ? 1 : 0;
        for (std::size_t c = 0; c < count; ++c) {
          corners[c << wide] = outer[c] + last[k].first;
          corners[(c << wide) + wide] = outer[c] + last[k].first + wide;
        }
        const Box box{{corners, count << wide}, outer_dimensions + wide, outer_dimensions + wide == 0 ? 1 : share_};
        for (int left = box.dimensions == 0 ? 1 : parts_;;) {
          visit(box);
          if (--left == 0) break;
          const std::size_t stride = corners[1] - corners[0];
          corners[0] += stride;
          corners[1] += stride;
        }
        finish();
      }
    }
  }

 private:
  static constexpr int function_parts = 16;  // Each is one cheap ramp, and they cut the chords' error by 16^2.
  static constexpr int density_parts = 2;    // Each needs densities or a softmax at its Gauss points.

  /// The corners of one configuration of all inputs but the last, at its first point. Returns their dimensions.
  std::size_t outer_corners(std::size_t configuration, std::span<std::size_t> corners) const {
    std::size_t dimensions = 0;
    std::size_t first = 0;
    corners[0] = 0;
    for (std::size_t i = axes_.size(), stride = 1; i > 1; --i) {
      stride *= axes_[i - 1].points.size();
      const std::vector<GridAxis::State>& states = axes_[i - 2].states;
      const GridAxis::State& here = states[configuration % states.size()];
      configuration /= states.size();
      first += here.first * stride;
      if (!here.extended) continue;
      const std::size_t half = std::size_t{1} << dimensions++;
      for (std::size_t c = 0; c < half; ++c) corners[half + c] = corners[c] + stride;
    }
    for (std::size_t& corner : corners.first(std::size_t{1} << dimensions)) corner += first;
    return dimensions;
  }

  static bool bends(const Program& program, const Step& step) {
    const std::vector<int> parts = program.formulas.parts_of(step.slots);
    return std::any_of(parts.begin(), parts.end(), [&](int f) {
      return program.formulas[f].kind == Formula::Kind::operation && program.width_of(f) > 0;
    });
  }

  template <class Coordinate>
  static double interpolate(const Values& values, std::span<const std::size_t> corners, std::size_t dimensions,
                            const Coordinate& coordinate) {
    if (dimensions == 0) return values[corners[0]];
    const double low = dimensions == 1
                           ? values[corners[0]]
                           : interpolate(values, corners.first(corners.size() / 2), dimensions - 1, coordinate);
    const double high = dimensions == 1
                            ? values[corners[1]]
                            : interpolate(values, corners.last(corners.size() / 2), dimensions - 1, coordinate);
    return low == high ? low : low + (high - low) * coordinate(dimensions - 1);
  }

  const Budget* budget_;
  std::vector<GridAxis> axes_;
  std::vector<Values> slots_;
  bool has_sides_ = false;
  std::size_t rows_ = 1;
  int parts_ = 1;
  double share_ = 1;  // Of each part.
};

/// The two-point Gauss-Legendre nodes on [0, 1].
inline constexpr double gauss_low = 0.21132486540518711775;
inline constexpr double gauss_high = 1 - gauss_low;

/// Calls `visit(coordinate, weight)` at points that integrate quadratics over the box exactly. From three dimensions
/// on, half of the Gauss points do.
template <class Visit>
void for_each_gauss_point(const Box& box, const Visit& visit) {
  const bool half = box.dimensions >= 3;
  const double weight = box.share * (half ? 2 : 1) / static_cast<double>(box.corners.size());
  for (std::size_t point = 0; point < box.corners.size(); ++point) {
    if (half && std::popcount(point) % 2 == 1) continue;
    visit([point](std::size_t i) { return ((point >> i) & 1U) == 0 ? gauss_low : gauss_high; }, weight);
  }
}

}  // namespace mogbn::detail::segments
