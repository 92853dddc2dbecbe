#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/model/detail/placed.hpp>
#include <mogbn/model/detail/traverse.hpp>
#include <mogbn/model/detail/truncated_law.hpp>
#include <mogbn/model/distributions.hpp>
#include <mogbn/numeric/log_space.hpp>
#include <mogbn/series/detail/datum.hpp>

// Equations on numbers. Each variable of these expressions is named by its place among the values.
namespace mogbn::detail::rows {

inline std::size_t place_of(const std::string& name) {
  std::size_t place = 0;
  for (const char digit : name) place = 10 * place + static_cast<std::size_t>(digit - '0');
  return place;
}

inline double value_of(const Expression& expression, std::span<const double> values) {
  if (const Term& t = term(expression); t.fixed) return static_cast<double>(t.value);  // Most are, and need no call.
  return evaluate<double>(expression, [&](const std::string& name) { return values[place_of(name)]; });
}

inline Parameters parameters_of(const Term& draw, std::span<const double> values) {
  Parameters p{};
  for (std::size_t i = 0; i < draw.args.size(); ++i) p[i] = value_of(draw.args[i], values);
  return p;
}

/// One draw of an equation, whose parameters may use the draws before it.
struct RowDraw {
  Expression call;
  std::size_t place;

  [[nodiscard]] Family family() const { return term(call).family; }
  [[nodiscard]] Law law(const Parameters& p) const { return {family(), p, term(call).custom()}; }
};

/// Of a shift and a scale of one draw.
inline PlacedLaw placed_law(const Placed& form, std::span<const double> values) {
  const Term& draw = term(form.core);
  return {Law(draw.family, parameters_of(draw, values), draw.custom()), value_of(form.offset, values),
          value_of(form.factor, values)};
}

/// One row of a continuous node.
struct Equation {
  Expression written;
  std::vector<RowDraw> draws{};
  Expression value = 0;  ///< Of the nodes and the draws.
  /// The value as a shift and a scale of the last draw, where it is one.
  std::optional<Placed> last{};
  /// The arguments of an equation that is a `min`, a `max` or a rounding, where each is one continuous draw or has
  /// none.
  std::vector<Placed> sides{};
  /// The law of an equation that holds one continuous draw and no node, and the part of its log density that is
  /// constant.
  std::optional<std::pair<PlacedLaw, double>> fixed{};

  [[nodiscard]] bool has_density() const { return !draws.empty() && !is_count(draws.back().family()); }
};

/// The whole numbers of an interval, or the interval itself, as a closed range.
inline Range closed(const Bounds& bounds, bool is_whole) {
  if (!is_whole) return {bounds.low, bounds.high};
  return {bounds.low_open ? std::floor(bounds.low) + 1 : bounds.low,
          bounds.high_open ? std::ceil(bounds.high) - 1 : bounds.high};
}

/// The bounds of X, where offset + factor * X lies within these.
inline Bounds unplaced(const Bounds& bounds, double offset, double factor) {
  const Bounds inner{(bounds.low - offset) / factor, (bounds.high - offset) / factor, bounds.low_open,
                     bounds.high_open};
  return factor > 0 ? inner : Bounds{inner.high, inner.low, inner.high_open, inner.low_open};
}

/// As `Equation::sides`, or nothing.
inline std::vector<Placed> sides_of(const Expression& equation) {
  const Term& t = term(equation);
  std::vector<Placed> sides;
  for (const Expression& side :
       t.op == Op::min || t.op == Op::max || is_rounding(t.op) ? t.args : std::vector<Expression>()) {
    const Term& core = term(sides.emplace_back(is_random(side) ? placed(side) : Placed{normal(0, 1), side, 0}).core);
    if (core.op != Op::draw || is_count(core.family) || std::ranges::any_of(core.args, is_random)) return {};
  }
  return sides;
}

/// The log of the density or the probability of a cell, under an equation that has sides. NaN outside a domain.
inline double log_of_sides(Op op, std::span<const Placed> sides, std::span<const double> values, const Datum& cell) {
  std::vector<PlacedLaw> laws;
  for (const Placed& side : sides) {
    laws.push_back(placed_law(side, values));
    if (!laws.back().valid()) return not_a_number;
  }
  const Bounds bounds = cell.fixes() ? Bounds{cell.value, cell.value} : cell.bounds();
  if (is_rounding(op)) {
    const Range ends = closed(bounds, true);
    const double shift = op == Op::floor ? 0 : op == Op::round ? 0.5 : 1;
    const Bounds inner{std::ceil(ends.low) - shift, std::floor(ends.high) + 1 - shift};
    return Truncation(laws[0].law(), closed(unplaced(inner, laws[0].offset(), laws[0].factor()), false)).log_mass();
  }
  // That all sides but one lie beyond x, or with `or_at`, not before it.
  const bool is_min = op == Op::min;
  const auto beyond = [&](double x, bool or_at, const PlacedLaw* but = nullptr) {
    double log = 0;
    for (const PlacedLaw& law : laws) {
      if (&law != but)
        log += std::log(law.is_point() && law.offset() == x ? static_cast<double>(or_at) : law.tail(x, is_min));
    }
    return log;
  };
  const double from = beyond(is_min ? bounds.low : bounds.high, !(is_min ? bounds.low_open : bounds.high_open));
  const double to = beyond(is_min ? bounds.high : bounds.low, is_min ? bounds.high_open : bounds.low_open);
  if (from > to) return from + std::log(-std::expm1(to - from));
  double density = -infinity;
  for (const PlacedLaw& law : laws) {
    if (cell.fixes()) density = log_add(density, law.log_density(cell.value) + beyond(cell.value, false, &law));
  }
  return density;
}

}  // namespace mogbn::detail::rows
