#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <vector>

#include <mogbn/solver/segments/tables/extreme_shapes.hpp>
#include <mogbn/solver/segments/tables/kernel.hpp>

// The distribution of a step's value over one box of its inputs, as a sum of simple shapes. A sink takes them:
// point(x, weight), ramp(Ramp, weight) and kernel(Kernel, width, weight).
namespace mogbn::detail::segments {

/// In more than two dimensions, the two along which the slot changes most are spanned, and the rest get Gauss points.
template <class Sink>
void add_wide_function(Sink& sink, const Grid& grid, std::size_t slot, const Box& box) {
  std::vector<double> change(box.dimensions);
  for (std::size_t i = 0; i < box.dimensions; ++i) {
    const auto at_end = [&](double end) {
      return grid.inside(slot, box, [&](std::size_t j) { return j == i ? end : 0.5; });
    };
    change[i] = std::abs(at_end(1) - at_end(0));
  }
  const auto first = static_cast<std::size_t>(std::max_element(change.begin(), change.end()) - change.begin());
  change[first] = -1;
  const auto second = static_cast<std::size_t>(std::max_element(change.begin(), change.end()) - change.begin());
  const std::size_t spanned = (std::size_t{1} << first) | (std::size_t{1} << second);
  for (std::size_t point = 0; point < box.corners.size(); ++point) {
    if ((point & spanned) != 0) continue;
    std::array<double, 4> square{};
    for (std::size_t c = 0; c < 4; ++c) {
      square[c] = grid.inside(slot, box, [&](std::size_t i) {
        if (i == first || i == second) return static_cast<double>((c >> (i == first ? 0U : 1U)) & 1U);
        return ((point >> i) & 1U) == 0 ? gauss_low : gauss_high;
      });
    }
    add_square(sink, square, 4 * box.share / static_cast<double>(box.corners.size()));
  }
}

/// The value of a slot, as a piecewise-linear function. Where it is undefined, the mass is dropped.
template <class Sink>
void add_function(Sink& sink, const Grid& grid, std::size_t slot, const Box& box) {
  const auto corner = [&](std::size_t c) { return grid.value(slot, box.corners[c]); };
  if (grid.has_sides() && ExtremeShapes<Sink>(sink, grid, box).add(box)) return;
  if (box.dimensions == 2) {
    add_square(sink, {corner(0), corner(1), corner(2), corner(3)}, box.share);
  } else if (box.dimensions > 2) {
    add_wide_function(sink, grid, slot, box);
  } else if (const double a = corner(0), b = corner(box.dimensions); !std::isnan(a + b)) {
    add_ramp(sink, {std::min(a, b), not_a_number, std::max(a, b)}, box.share);
  }
}

/// A draw step's kernels over one box.
class BoxKernels {
 public:
  BoxKernels(const Step& step, const Grid& grid, const Box& box)
      : grid_(grid), box_(box), noise_(step.noises[static_cast<std::size_t>(grid.value(noise_slot, box.corners[0]))]) {}

  template <class Coordinate>
  [[nodiscard]] Kernel inside(const Coordinate& coordinate) const {
    std::array<double, draw_slots> slots{};
    for (std::size_t slot = 0; slot < draw_slots; ++slot) slots[slot] = grid_.inside(slot, box_, coordinate);
    return kernel_at(noise_, slots);
  }

  [[nodiscard]] bool varies(std::size_t slot) const {
    const auto differs = [&](std::size_t corner) {
      return grid_.value(slot, corner) != grid_.value(slot, box_.corners[0]);
    };
    return !grid_.is_constant(slot) && std::any_of(box_.corners.begin(), box_.corners.end(), differs);
  }

  /// Whether more than the offset changes within the box.
  [[nodiscard]] bool reshapes() const {
    for (std::size_t slot = factor_slot; slot < draw_slots; ++slot) {
      if (varies(slot)) return true;
    }
    return false;
  }

  /// Of a box of one dimension, in which nothing else changes.
  [[nodiscard]] Range offsets() const {
    return {grid_.value(offset_slot, box_.corners[0]), grid_.value(offset_slot, box_.corners[1])};
  }

  /// The width of the uniform distribution that has the variance of the kernel's centre over the box.
  [[nodiscard]] double movement(bool reshaped) const {
    if (!reshaped && box_.dimensions == 1) return std::abs(offsets().high - offsets().low);
    double squares = 0;
    for (std::size_t i = 0; i < box_.dimensions; ++i) {
      const auto centre = [&](double t) {
        const auto place = [&](std::size_t j) { return j == i ? t : 0.5; };
        if (!reshaped) return grid_.inside(offset_slot, box_, place);
        if (noise_.family == Family::normal) {  // Its centre is its offset.
          return std::isfinite(grid_.inside(factor_slot, box_, place)) ? grid_.inside(offset_slot, box_, place)
                                                                       : not_a_number;
        }
        const Kernel kernel = inside(place);
        return kernel.valid() ? kernel.bulk().centre : not_a_number;
      };
      const double change = 2 * (centre(0.75) - centre(0.25));
      squares += change * change;
    }
    return std::sqrt(squares);
  }

 private:
  const Grid& grid_;
  const Box& box_;
  const Noise& noise_;
};

/// A draw. Where the kernel moves by less than its own spread within the box, Gauss points integrate it. Otherwise its
/// shape is frozen and its movement integrated exactly, so that no sharp kernel slips between two points.
/// Where its parameters are invalid the mass is dropped, or put at 0 if `lenient`.
template <class Sink>
void add_draw(Sink& sink, const Step& step, const Grid& grid, const Box& box, bool lenient) {
  // The movement, in spreads, beyond which the shape is frozen.
  constexpr double if_reshaped = 1.5;  // Freezing has an error of its own. This and the next are empirical.
  constexpr double if_shifted = 0.7;   // Freezing is exact, but dearer.
  constexpr double if_normal = 0.01;   // Its smeared CDF is as cheap as two Gauss points, but cancels when narrower.
  constexpr double if_edged = 1e-6;    // Gauss points would miss where the edge of a density passes the observed value.
  const BoxKernels kernels(step, grid, box);
  const auto add = [&](const Kernel& kernel, double width, double weight) {
    if (!kernel.valid()) {
      if (lenient) sink.point(0, weight);
    } else if (kernel.is_point()) {
      sink.point(kernel.offset(), weight);
    } else {
      sink.kernel(kernel, width, weight);
    }
  };
  const Kernel middle = kernels.inside([](std::size_t) { return 0.5; });
  const bool reshaped = kernels.reshapes();
  if (middle.is_point() && !kernels.varies(factor_slot)) return add_function(sink, grid, offset_slot, box);
  if (!reshaped && !kernels.varies(offset_slot)) return add(middle, 0, box.share);
  if (middle.valid() && !middle.is_point() && is_count(middle.family())) {
    // A count that moves is skewed, and keeps to its support, so it is frozen only where it moves much farther.
    constexpr double most_parts = 8;
    const double movement = kernels.movement(true);
    const double parts = std::ceil(movement / (if_reshaped * middle.bulk().spread));
    if (parts > (box.dimensions == 1 ? most_parts : 2)) return add(middle, movement, box.share);
    for (int i = 0; box.dimensions == 1 && parts > 1 && i < parts; ++i) {
      for (const double t : {gauss_low, gauss_high})
        add(kernels.inside([&](std::size_t) { return (i + t) / parts; }), 0, box.share / parts / 2);
    }
    if (box.dimensions == 1 && parts > 1) return;
  } else if (middle.valid() && !middle.is_point()) {
    const double movement = kernels.movement(reshaped);
    const Range support = middle.support();
    const bool has_edge = std::isfinite(support.low) || std::isfinite(support.high);
    double least = has_edge && step.observed ? if_edged : if_shifted;
    if (middle.family() == Family::normal && !step.observed) least = if_normal;
    if (reshaped) least = if_reshaped;
    if (movement > least * middle.bulk().spread) return add(middle, movement, box.share);
  }
  for_each_gauss_point(box, [&](const auto& place, double weight) {
    add(reshaped ? kernels.inside(place) : middle.moved_to(grid.inside(offset_slot, box, place)), 0, weight);
  });
}

/// The shapes of a continuous step over one box.
template <class Sink>
void add_shapes(Sink& sink, const Program& program, const Step& step, const Grid& grid, const Box& box) {
  if (step.kind == Step::Kind::function) return add_function(sink, grid, 0, box);
  // A draw under a gate may have invalid parameters where the gate is shut.
  add_draw(sink, step, grid, box, program.formulas.has_gates() && !step.observed);
}

}  // namespace mogbn::detail::segments
