#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include <mogbn/query/detail/question.hpp>
#include <mogbn/query/posterior.hpp>
#include <mogbn/solver/sampling/sample_selectors.hpp>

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

/// The CDF at seven places between the 5% and 95% quantiles, but for those near a point mass.
inline void add_cdf_figures(const Mixture<>& mixture, std::size_t target, double error, SampledReference& figures) {
  const double gap = 1e-3 * (mixture.quantile(0.95) - mixture.quantile(0.05));
  for (const double p : {0.07, 0.2, 0.35, 0.5, 0.65, 0.8, 0.93}) {
    const double x = 0.618 * mixture.quantile(p - 0.02) + 0.382 * mixture.quantile(p + 0.02);
    if (gap > 1e-9 * std::abs(x) && mixture.cdf(x + gap) - mixture.cdf(x - gap) < 0.02) {
      figures.push_back({SampledFigure::Kind::cdf, target, x, mixture.cdf(x), 1, error});
    }
  }
}

/// The figures of all unobserved nodes. Sampling ends at the tolerance, or when `keep_going` says so.
inline SampledReference sample_reference(const Network<>& network, const Evidence& evidence, double tolerance,
                                         const std::function<bool(double)>& keep_going) {
  using Kind = SampledFigure::Kind;
  const detail::Question question(detail::model_of(network), evidence, {});
  const detail::SolverOptions options{.tolerance = tolerance, .seed = 20061};
  detail::sampling::SelectorSampler sampler(question.model(), question.observations(), options, keep_going);
  const detail::Answer<double> answer = sampler.answer(question.targets());
  SampledReference figures{{Kind::log_evidence, 0, 0, answer.log_evidence, std::max(1.0, std::abs(answer.log_evidence)),
                            sampler.total_log_evidence().error}};
  for (std::size_t j = 0; j < answer.targets.size(); ++j) {
    const detail::sampling::SampledMarginal& estimate = sampler.estimate(j);
    for (std::size_t s = 0; s < estimate.states.size(); ++s) {
      const double p = estimate.states[s].value;
      const double unit = p < 1e-8 ? 1 : std::min(1.0, 20 * p);
      figures.push_back({Kind::probability, j, static_cast<double>(s), p, unit, estimate.states[s].error / unit});
    }
    if (!estimate.states.empty()) continue;
    const double sd = estimate.sd.value;
    if (std::isfinite(sd)) {
      const double unit = sd > 0 ? sd : std::max(std::abs(estimate.mean.value), 1e-6);
      figures.push_back({Kind::mean, j, 0, estimate.mean.value, unit, estimate.mean.error});
      figures.push_back({Kind::sd, j, 0, sd, unit, estimate.sd.error});
    }
    add_cdf_figures(answer.targets[j].mixture, j, estimate.cdf_error, figures);
  }
  return figures;
}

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
