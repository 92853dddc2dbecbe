#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include <mogbn/query/posterior.hpp>

namespace mogbn::testing {

/// One figure of a posterior, from a long sampling run on the model as written.
struct SampledFigure {
  enum class Kind : std::uint8_t { log_evidence, probability, mean, sd, cdf };
  Kind kind = Kind::log_evidence;
  std::size_t target = 0;
  double at = 0;  ///< The state, or the CDF's argument.
  double value = 0;
  double unit = 1;   ///< In which the tolerance holds for it.
  double error = 0;  ///< 3.5 standard errors, in that unit.
};

using SampledReference = std::vector<SampledFigure>;

/// The figure that is farthest from the reference, once the reference's own error is taken off.
struct Discrepancy {
  double excess = 0;  ///< On the tolerance's scale.
  std::string text;
};

/// The label and the value of a figure in a posterior of all unobserved nodes.
inline std::pair<std::string, double> read_figure(const Posterior<>& posterior, const SampledFigure& figure) {
  using Kind = SampledFigure::Kind;
  if (figure.kind == Kind::log_evidence) return {"log evidence", posterior.log_evidence()};
  const Marginal<>& marginal = posterior.marginals().at(figure.target);
  if (const auto* const node = std::get_if<DiscreteMarginal<>>(&marginal)) {
    const auto state = static_cast<std::size_t>(figure.at);
    return {detail::concat("P(", node->name(), "=", node->states()[state], ")"), node->probabilities()[state]};
  }
  const auto& node = std::get<ContinuousMarginal<>>(marginal);
  if (figure.kind == Kind::mean) return {"mean of " + node.name(), node.mean()};
  if (figure.kind == Kind::sd) return {"sd of " + node.name(), node.sd()};
  return {detail::concat("P(", node.name(), "<=", figure.at, ")"), node.cdf(figure.at)};
}

inline Discrepancy discrepancy(const Posterior<>& posterior, const SampledReference& reference) {
  Discrepancy worst;
  for (const SampledFigure& figure : reference) {
    const auto [label, value] = read_figure(posterior, figure);
    const double gap = std::isnan(value) ? detail::infinity : std::abs(value - figure.value) / figure.unit;
    if (gap - figure.error <= worst.excess) continue;
    worst = {gap - figure.error, detail::concat(label, " is ", value, ", sampled ", figure.value, ": off by ",
                                                detail::rounded(gap), " +- ", detail::rounded(figure.error))};
  }
  return worst;
}

}  // namespace mogbn::testing
