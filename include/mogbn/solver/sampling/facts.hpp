#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>

#include <mogbn/model/detail/range.hpp>

namespace mogbn::detail::sampling {

/// What is known of a value without sampling it.
struct Facts {
  Range range{};
  bool lumpy = true;        ///< It may have point masses.
  bool continuous = false;  ///< It may have a density somewhere.

  /// Whether it may be exactly 0 with positive probability.
  [[nodiscard]] bool may_vanish() const { return lumpy && holds(range, 0); }
};

inline Facts facts_of_number(double value) { return {range_between(value, value)}; }

/// Of a value that is one of these two.
inline Facts either(const Facts& a, const Facts& b) {
  return {hull(a.range, b.range), a.lumpy || b.lumpy, a.continuous || b.continuous};
}

inline Facts apply_facts(Op op, const Facts& x) { return {apply_range(op, x.range), x.lumpy, x.continuous}; }

inline Facts apply_facts(Op op, const Facts& a, const Facts& b) {
  const Range range = apply_range(op, a.range, b.range);
  if (is_comparison(op)) return {range};
  const bool continuous = a.continuous || b.continuous;
  if (op == Op::min || op == Op::max) return {range, a.lumpy || b.lumpy, continuous};
  return {range, (a.lumpy && b.lumpy) || (op != Op::sum && (a.may_vanish() || b.may_vanish())), continuous};
}

inline Facts draw_facts(Family family, std::span<const Facts> parameters, const CustomLaw* custom) {
  std::array<Range, most_parameters> ranges{};
  for (std::size_t i = 0; i < parameters.size(); ++i) ranges[i] = parameters[i].range;
  const bool point = family == Family::normal && parameters[0].lumpy && parameters[1].may_vanish();
  return {support_range(family, std::span(ranges).first(parameters.size()), custom), point || is_count(family),
          !is_count(family)};
}

}  // namespace mogbn::detail::sampling
