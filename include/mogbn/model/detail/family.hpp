#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include <mogbn/detail/text.hpp>
#include <mogbn/model/detail/operation.hpp>

namespace mogbn::detail {

// clang-format off
enum class Family : std::uint8_t {
  normal, truncated_normal, lognormal, uniform, triangular, exponential, gamma, beta, weibull, student_t, laplace,
  gumbel, cauchy, bernoulli, binomial, poisson, custom
};
// clang-format on

/// What one parameter may be. A `bound` may be infinite.
enum class Domain : std::uint8_t { real, bound, positive, non_negative, probability, count };

struct Parameter {
  std::string_view name;
  Domain domain = Domain::real;
};

inline constexpr std::size_t most_parameters = 4;

struct FamilySpelling {
  std::string_view name;
  Family family;
  std::size_t arity;
  std::array<Parameter, most_parameters> parameters;
};

/// The built-in distributions, in the order of `Family`.
inline constexpr std::array<FamilySpelling, 16> family_spellings{{
    {"normal", Family::normal, 2, {{{"mean"}, {"sd", Domain::non_negative}}}},
    {"truncated_normal",
     Family::truncated_normal,
     4,
     {{{"mean"}, {"sd", Domain::positive}, {"low", Domain::bound}, {"high", Domain::bound}}}},
    {"lognormal", Family::lognormal, 2, {{{"mean_of_log"}, {"sd_of_log", Domain::positive}}}},
    {"uniform", Family::uniform, 2, {{{"low"}, {"high"}}}},
    {"triangular", Family::triangular, 3, {{{"low"}, {"mode"}, {"high"}}}},
    {"exponential", Family::exponential, 1, {{{"rate", Domain::positive}}}},
    {"gamma", Family::gamma, 2, {{{"shape", Domain::positive}, {"scale", Domain::positive}}}},
    {"beta", Family::beta, 2, {{{"a", Domain::positive}, {"b", Domain::positive}}}},
    {"weibull", Family::weibull, 2, {{{"shape", Domain::positive}, {"scale", Domain::positive}}}},
    {"student_t", Family::student_t, 1, {{{"dof", Domain::positive}}}},
    {"laplace", Family::laplace, 2, {{{"location"}, {"scale", Domain::positive}}}},
    {"gumbel", Family::gumbel, 2, {{{"location"}, {"scale", Domain::positive}}}},
    {"cauchy", Family::cauchy, 2, {{{"location"}, {"scale", Domain::positive}}}},
    {"bernoulli", Family::bernoulli, 1, {{{"p", Domain::probability}}}},
    {"binomial", Family::binomial, 2, {{{"n", Domain::count}, {"p", Domain::probability}}}},
    {"poisson", Family::poisson, 1, {{{"mean", Domain::non_negative}}}},
}};

/// Of any family but `custom`.
inline const FamilySpelling& spelling(Family family) { return family_spellings[static_cast<std::size_t>(family)]; }

/// Whether all the mass is on the whole numbers.
constexpr bool is_count(Family family) { return family >= Family::bernoulli && family <= Family::poisson; }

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

inline bool bounds_in_order(Family family, std::span<const double> p) {
  if (family == Family::uniform) return p[0] < p[1];
  if (family == Family::truncated_normal) return p[2] < p[3];
  return family != Family::triangular || (p[0] <= p[1] && p[1] <= p[2] && p[0] < p[2]);
}

/// Whether the parameters keep the family's rules.
inline bool valid_parameters(Family family, std::span<const double> p) {
  if (family == Family::custom) return true;
  for (std::size_t i = 0; i < spelling(family).arity; ++i) {
    if (!within(spelling(family).parameters[i].domain, p[i])) return false;
  }
  return bounds_in_order(family, p);
}

/// The rule that parameter `i` breaks by being `x`, or nothing.
inline std::string parameter_fault(Family family, std::size_t i, double x) {
  if (family == Family::custom || within(spelling(family).parameters[i].domain, x)) return {};
  constexpr std::array<std::string_view, 6> rules{"a finite number",     "a number",
                                                  "positive and finite", "0 or more, and finite",
                                                  "between 0 and 1",     "a whole number, 0 or more"};
  const Parameter& parameter = spelling(family).parameters[i];
  return concat("the ", parameter.name, " of ", spelling(family).name, " is ", x, ", but must be ",
                rules[static_cast<std::size_t>(parameter.domain)]);
}

/// The first rule that the parameters break, or nothing.
inline std::string parameters_fault(Family family, std::span<const double> p) {
  if (valid_parameters(family, p)) return {};
  std::string values;
  for (std::size_t i = 0; i < spelling(family).arity; ++i) {
    if (std::string fault = parameter_fault(family, i, p[i]); !fault.empty()) return fault;
    values += concat(i == 0 ? "" : ", ", p[i]);
  }
  return concat("in ", spelling(family).name, "(", values, ") low must be below high",
                family == Family::triangular ? ", with the mode between them" : "");
}

/// A continuous distribution that the user supplies. `p` holds the values of its parameters.
class CustomLaw {
 public:
  CustomLaw() = default;
  CustomLaw(const CustomLaw&) = delete;
  CustomLaw(CustomLaw&&) = delete;
  CustomLaw& operator=(const CustomLaw&) = delete;
  CustomLaw& operator=(CustomLaw&&) = delete;
  virtual ~CustomLaw() = default;

  [[nodiscard]] virtual Range support(std::span<const double> p) const = 0;
  /// These three are called inside the support only.
  [[nodiscard]] virtual double density(double x, std::span<const double> p) const = 0;
  [[nodiscard]] virtual double below(double x, std::span<const double> p) const = 0;
  [[nodiscard]] virtual double above(double x, std::span<const double> p) const = 0;
  [[nodiscard]] virtual double inverse(double probability, std::span<const double> p) const = 0;
};

}  // namespace mogbn::detail
