#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <span>
#include <string>
#include <string_view>

#include <mogbn/detail/text.hpp>
#include <mogbn/model/detail/families.hpp>

// What follows from a family's traits: the rules for its parameters, and its standard form.
namespace mogbn::detail {

/// A copy without the formulas, so that a file that only builds models compiles none of them.
inline constexpr auto family_traits = [] {
  std::array<FamilyTraits, families::rows.size()> all{};
  for (std::size_t i = 0; i < all.size(); ++i) all[i] = families::rows[i].traits;
  return all;
}();

constexpr const FamilyTraits& traits(Family family) { return family_traits[static_cast<std::size_t>(family)]; }
constexpr bool is_count(Family family) { return traits(family).count; }

/// Whether parameter `i` must lie between the ends of the support, as a mode does.
constexpr bool is_inner_place(Family family, std::size_t i) {
  const FamilyTraits& own = traits(family);
  return own.parameters[i].effect == Effect::place && i != own.low.parameter && i != own.high.parameter;
}

inline bool within(Domain domain, double x) {
  if (!std::isfinite(x)) return domain == Domain::bound && !std::isnan(x);
  switch (domain) {
    case Domain::positive: return x > 0;
    case Domain::non_negative: return x >= 0;
    case Domain::probability: return x >= 0 && x <= 1;
    case Domain::count: return x >= 0 && x == std::floor(x);
    default: return true;
  }
}

/// Whether the parameters keep the family's rules.
inline bool valid_parameters(Family family, std::span<const double> p) {
  const FamilyTraits& own = traits(family);
  for (std::size_t i = 0; i < most_parameters && !own.parameters[i].name.empty(); ++i) {
    if (!within(own.parameters[i].domain, p[i])) return false;
    if (is_inner_place(family, i) && !(own.low.at(p) <= p[i] && p[i] <= own.high.at(p))) return false;
  }
  return own.low.is_fixed() || own.high.is_fixed() || own.low.at(p) < own.high.at(p);
}

/// The rule that parameter `i` breaks by being `x`, or nothing.
inline std::string parameter_fault(Family family, std::size_t i, double x) {
  if (family == Family::custom || within(traits(family).parameters[i].domain, x)) return {};
  constexpr std::array<std::string_view, 6> rules{"a finite number",     "a number",
                                                  "positive and finite", "0 or more, and finite",
                                                  "between 0 and 1",     "a whole number, 0 or more"};
  const Parameter& parameter = traits(family).parameters[i];
  return concat("the ", parameter.name, " of ", traits(family).name, " is ", x, ", but must be ",
                rules[static_cast<std::size_t>(parameter.domain)]);
}

/// The first rule that the parameters break, or nothing.
inline std::string parameters_fault(Family family, std::span<const double> p) {
  if (valid_parameters(family, p)) return {};
  std::string values;
  std::string between;
  for (std::size_t i = 0; i < traits(family).arity(); ++i) {
    if (is_inner_place(family, i)) between = concat(", with the ", traits(family).parameters[i].name, " between them");
    if (std::string fault = parameter_fault(family, i, p[i]); !fault.empty()) return fault;
    values += concat(i == 0 ? "" : ", ", p[i]);
  }
  return concat("in ", traits(family).name, "(", values, ") low must be below high", between);
}

/// A draw as location + scale * (a draw of the same family with `parameters`).
template <class T>
struct StandardForm {
  T location;
  T scale;
  std::array<T, most_parameters> parameters;
};

/// The arithmetic of `standard_form` on numbers. Symbolic forms bring their own.
struct NumberArithmetic {
  static double number(double x) { return x; }
  static double minus(double a, double b) { return a - b; }
  static double over(double a, double b) { return a / b; }
  static double exp(double x) { return std::exp(x); }
};

/// Moves location and scale out of the parameters. They are valid only if the scale is positive and finite, or 0 for
/// a normal.
template <class T, class Arithmetic = NumberArithmetic>
StandardForm<T> standard_form(Family family, const std::array<T, most_parameters>& p, const Arithmetic& by = {}) {
  const auto& parameters = traits(family).parameters;
  StandardForm<T> form{by.number(0), by.number(1), p};
  for (std::size_t i = 0; i < most_parameters; ++i) {
    if (traits(family).is_shape(i)) continue;
    const Effect effect = parameters[i].effect;
    if (effect == Effect::location) form.location = p[i];
    if (effect == Effect::scale) form.scale = p[i];
    if (effect == Effect::rate) form.scale = by.over(by.number(1), p[i]);
    if (effect == Effect::log_scale) form.scale = by.exp(p[i]);
    if (effect == Effect::far_end) form.scale = by.minus(p[i], form.location);
    form.parameters[i] = by.number(effect == Effect::location || effect == Effect::log_scale ? 0 : 1);
  }
  for (std::size_t i = 0; i < most_parameters; ++i) {
    if (parameters[i].effect == Effect::place) form.parameters[i] = by.over(by.minus(p[i], form.location), form.scale);
  }
  return form;
}

}  // namespace mogbn::detail
