#pragma once

#include <array>
#include <span>

#include <mogbn/model/detail/law.hpp>
#include <mogbn/solver/segments/program/program.hpp>

namespace mogbn::detail::segments {

using Kernel = PlacedLaw;

/// A draw step's distribution at one point of its inputs. `slots` are the step's, evaluated. The noise is picked by the
/// caller, since it cannot be interpolated.
inline Kernel kernel_at(const Noise& noise, const std::array<double, draw_slots>& slots) {
  return {Law(noise.family, std::span(slots).subspan<parameter_slot>(), noise.custom), slots[offset_slot],
          slots[factor_slot]};
}

}  // namespace mogbn::detail::segments
