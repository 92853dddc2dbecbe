#pragma once

#include <array>
#include <cmath>
#include <span>

#include <mogbn/model/detail/law.hpp>
#include <mogbn/solver/segments/program/program.hpp>

namespace mogbn::detail::segments {

using Kernel = PlacedLaw;

/// A draw step's distribution at one point of its inputs. `slots` are the step's, evaluated. The noise is picked by the
/// caller, since it cannot be interpolated.
inline Kernel kernel_at(const Noise& noise, std::array<double, draw_slots> slots) {
  // A number of trials is a whole one, also inside a wide cell.
  if (traits(noise.family).parameters[0].domain == Domain::count)
    slots[parameter_slot] = std::round(slots[parameter_slot]);
  return {Law(noise.family, std::span(slots).subspan<parameter_slot>(), noise.custom), slots[offset_slot],
          slots[factor_slot]};
}

}  // namespace mogbn::detail::segments
