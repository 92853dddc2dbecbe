#pragma once

#include <algorithm>
#include <charconv>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/detail/text.hpp>
#include <mogbn/io/figures.hpp>
#include <mogbn/model/evidence.hpp>
#include <mogbn/model/print.hpp>
#include <mogbn/query/posterior.hpp>

// Results in words and rounded numbers, as the terminal table and the HTML report both show them.
namespace mogbn::detail {

/// The decimal place of the fourth digit of a positive number, as a power of ten.
inline int last_place(Real scale) { return static_cast<int>(std::floor(std::log10(scale) + 1e-5L)) - 3; }

/// Rounded at the decimal place of the fourth digit of `scale`, so that a mean of 1000000.25 keeps what its sd
/// resolves.
inline std::string readable(Real value, Real scale) {
  if (!(scale > 0 && std::isfinite(scale) && std::isfinite(value))) return concat(value + 0);
  const int place = last_place(scale);
  if (std::abs(value) < std::pow(10.0L, place) / 2) value = 0;
  const int lead = value == 0 ? place : static_cast<int>(std::floor(std::log10(std::abs(value))));
  if (lead - place > 15) return number_text(static_cast<double>(value));
  if (lead < 12 && (place >= -7 || lead >= -3)) return formatted(value, std::chars_format::fixed, std::max(-place, 0));
  return value == 0 ? "0" : formatted(value, std::chars_format::scientific, std::max(lead - place, 0));
}

/// Four decimals, or three digits of a small probability.
inline std::string readable_probability(Real probability) {
  const bool tiny = probability > 0 && probability < 1e-3L;
  return formatted(probability, tiny ? std::chars_format::scientific : std::chars_format::fixed, tiny ? 2 : 4);
}

inline std::string percent(double share) { return concat(100 * share, '%'); }

/// A figure's heading and its value.
using Fact = std::pair<std::string, std::string>;

/// False for a query without `Options::mixtures`.
template <class Scalar>
bool has_mixture(const ContinuousMarginal<Scalar>& marginal) {
  try {
    static_cast<void>(marginal.mixture());
    return true;
  } catch (const Error&) {
    return false;
  }
}

/// The mean, the sd, the central 95% interval and the figures asked for.
template <class Scalar>
std::vector<Fact> facts_of(const ContinuousMarginal<Scalar>& marginal, const Figures& figures) {
  const auto quantile = [&](double p) { return marginal.quantile(static_cast<Scalar>(p)); };
  const bool whole = has_mixture(marginal);
  const Interval<Scalar> central = whole ? Interval<Scalar>{quantile(0.025), quantile(0.975)} : Interval<Scalar>{};
  const Real scale = std::isfinite(marginal.sd()) ? marginal.sd() : (central.high - central.low) / 4;
  const auto range = [&](const Interval<Scalar>& ends) {
    return concat(readable(ends.low, scale), " to ", readable(ends.high, scale));
  };
  const auto quantile_text = [&](double p) {
    // Near the end of a support, or under a heavy tail, the sd's decimal place would round a quantile away.
    constexpr Real steps = 10;  // About as many halvings of a tail as move a Gaussian's far quantile by one sd.
    const Real step = std::abs(quantile(p < 0.5 ? p / 2 : (1 + p) / 2) - quantile(p));
    return readable(quantile(p), step > 0 ? std::min(scale, steps * step) : scale);
  };
  const auto moment = [&](Real value) -> std::string {
    return std::isfinite(value) ? readable(value, scale) : std::isnan(value) ? "does not exist" : "infinite";
  };
  std::vector<Fact> facts{{"mean", moment(marginal.mean())}, {"sd", moment(marginal.sd())}};
  facts.emplace_back("95% interval",
                     whole ? concat(quantile_text(0.025), " to ", quantile_text(0.975)) : "not computed");
  for (const double p : figures.quantiles) facts.emplace_back(percent(p) + " quantile", quantile_text(p));
  for (const double x : figures.points) {
    facts.emplace_back(concat("P(<= ", x, ')'), readable_probability(marginal.cdf(static_cast<Scalar>(x))));
    facts.emplace_back(concat("density at ", x),
                       formatted(marginal.pdf(static_cast<Scalar>(x)), std::chars_format::general, 4));
  }
  for (const double mass : figures.intervals) {
    facts.emplace_back("shortest " + percent(mass), range(marginal.credible_interval(static_cast<Scalar>(mass))));
  }
  if (figures.modes) {
    std::string modes;
    for (const Scalar mode : marginal.modes()) modes += concat(modes.empty() ? "" : ", ", readable(mode, scale));
    facts.emplace_back("modes", modes);
  }
  return facts;
}

inline std::string error_text(double error_estimate, bool converged) {
  return rounded(error_estimate) + (converged ? "" : " (not converged)");
}

/// The log evidence, the method and the error estimate.
template <class Scalar>
std::vector<Fact> facts_of(const Posterior<Scalar>& posterior) {
  return {{"log evidence", readable(posterior.log_evidence(), 0.1L)},
          {"method", to_string(posterior.method())},
          {"error estimate", error_text(posterior.error_estimate(), posterior.converged())}};
}

/// A finding as the program's command line spells it, with spaces.
inline std::string finding_text(const Finding& finding) {
  const Statement& said = statement_of(finding);
  switch (said.kind) {
    case Statement::Kind::state: return concat(said.node, " = ", said.state);
    case Statement::Kind::not_state: return concat(said.node, " != ", said.state);
    case Statement::Kind::value: return concat(said.node, " = ", number_text(said.value));
    case Statement::Kind::reading:
      return concat(said.node, " = measured(", number_text(said.value), ", ", number_text(said.sd), ')');
    case Statement::Kind::condition: return to_string(*said.condition);
    default: break;
  }
  std::string weights;
  for (const Real weight : said.weights) weights += concat(weights.empty() ? "" : ", ", number_text(weight));
  return concat(said.node, " = likelihood(", weights, ')');
}

}  // namespace mogbn::detail
