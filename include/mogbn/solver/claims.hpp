#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include <mogbn/solver/answer.hpp>
#include <mogbn/solver/budget.hpp>

// An answer as a list of numbers that another route can confirm or dispute.
namespace mogbn::detail {

/// One number that an answer states.
struct Claim {
  enum class Kind : std::uint8_t { evidence, state, below, mean, sd };

  Kind kind = Kind::evidence;
  std::size_t target = 0;  ///< Its place in the answer. The evidence has none.
  double place = 0;        ///< The state, the value whose CDF is meant, or for a moment the mean.
  double value = 0;
  double unit = 1;   ///< The error that one tolerance stands for. For a moment it is the sd.
  double error = 0;  ///< What the answer admits to, in units.
};

/// What another route makes of a claim's number. NaN where it cannot say.
struct Opinion {
  double value = not_a_number;
  double error = 0;
};

/// Whether the two are more than a tolerance apart, and farther than their errors explain.
inline bool disputes(const Opinion& opinion, const Claim& claim, double tolerance) {
  return std::abs(opinion.value - claim.value) >
         std::max(tolerance * claim.unit, claim.error * claim.unit + opinion.error);
}

inline void add_claims(std::vector<Claim>& claims, const TargetAnswer<double>& target, std::size_t k, double tail) {
  using Kind = Claim::Kind;
  for (std::size_t state = 0; state < target.probabilities.size(); ++state) {
    const double p = target.probabilities[state];
    claims.push_back({Kind::state, k, static_cast<double>(state), p, unit_of_probability(p), target.error});
  }
  if (std::isfinite(target.sd) && target.sd > 0) {
    constexpr double rounding = 1e-9;  // Of the mean. A smaller sd is lost in the arithmetic of the other route.
    const double unit = std::max(target.sd, rounding * std::abs(target.mean));
    claims.push_back({Kind::mean, k, target.mean, target.mean, unit, target.error});
    claims.push_back({Kind::sd, k, target.mean, target.sd, unit, target.error});
  }
  if (!target.outline) return;
  const Outline& outline = *target.outline;
  constexpr std::array shares{rare, 0.25, 0.5, 0.75, 1 - rare};
  std::vector<double> places;
  places.reserve(shares.size());
  for (const double p : shares) places.push_back(outline.quantile(p));
  const double spread = places.back() - places.front();
  if (tail < rare) places.insert(places.end(), {outline.quantile(tail), outline.quantile(1 - tail)});
  for (double x : places) {
    x = outline.clear_of_points(x, spread > 0 ? spread : std::abs(x) + 1);
    const double p = outline.cdf(x);
    claims.push_back({Kind::below, k, x, p, unit_of_probability(std::max(std::min(p, 1 - p), tail)), target.error});
  }
}

/// The claims of the targets that are within the tolerance, after that of the evidence. None if nothing is.
inline std::vector<Claim> claims_of(const Answer<double>& answer, const SolverOptions& options) {
  std::vector<Claim> claims{{.value = answer.log_evidence,
                             .unit = std::max(1.0, std::abs(answer.log_evidence)),
                             .error = answer.error_estimate}};
  for (std::size_t k = 0; k < answer.targets.size(); ++k) {
    const TargetAnswer<double>& target = answer.targets[k];
    if (target.error > options.tolerance) continue;
    claims[0].error = std::min(claims[0].error, target.error);  // Each target's error includes the evidence's.
    add_claims(claims, target, k, options.tail());
  }
  if (claims[0].error > options.tolerance) claims.clear();
  return claims;
}

/// Null for the evidence.
inline const Node* node_of(const Answer<double>& answer, const Claim& claim) {
  return claim.kind == Claim::Kind::evidence ? nullptr : answer.targets[claim.target].node.get();
}

/// What a second answer makes of a claim about `node`.
inline Opinion opinion_of(const Answer<double>& second, const Claim& claim, const Node* node) {
  if (node == nullptr) return {second.log_evidence, second.error_estimate * claim.unit};
  const auto same = std::ranges::find_if(second.targets, [&](const auto& one) { return one.node->name == node->name; });
  if (same == second.targets.end()) return {};
  const double error = same->error * claim.unit;
  switch (claim.kind) {
    case Claim::Kind::state: return {same->probabilities[static_cast<std::size_t>(claim.place)], error};
    case Claim::Kind::below: return same->outline ? Opinion{same->outline->cdf(claim.place), error} : Opinion{};
    default: return {claim.kind == Claim::Kind::mean ? same->mean : same->sd, error};
  }
}

/// Whether a second answer has converged, and disputes nothing of the first.
inline bool agrees(const Answer<double>& first, const Answer<double>& second, const SolverOptions& options) {
  return second.converged && std::ranges::none_of(claims_of(first, options), [&](const Claim& claim) {
           return disputes(opinion_of(second, claim, node_of(first, claim)), claim, options.tolerance);
         });
}

/// "the mean of X", for the user.
inline std::string subject_of(const Claim& claim, const Node* node) {
  switch (claim.kind) {
    case Claim::Kind::evidence: return "the log evidence";
    case Claim::Kind::state:
      return concat("P(", node->name, " = ", node->states[static_cast<std::size_t>(claim.place)], ")");
    case Claim::Kind::below: return concat("P(", node->name, " <= ", claim.place, ")");
    default: return concat(claim.kind == Claim::Kind::mean ? "the mean of " : "the sd of ", node->name);
  }
}

}  // namespace mogbn::detail
