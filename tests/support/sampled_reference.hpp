#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <vector>

#include <mogbn/query/detail/binding.hpp>

#include "support/reference_figures.hpp"

// A reference from weighted points through the model as written, for the evidence that support/plain_weighting.hpp
// cannot weigh.
namespace mogbn::testing {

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
  const detail::SolverOptions options{.tolerance = tolerance, .seed = 20061, .smallest_tail = detail::rare};
  const detail::Task task = detail::bind_evidence(question);
  detail::conditioning::Plan plan(task, options);
  static_cast<void>(plan.simulated());
  double error = detail::infinity;
  const std::function<bool()> going = [&] { return keep_going(error); };
  detail::conditioning::Integration points(plan, options, options.seed, going);
  if (!points.start(1 / (tolerance * tolerance), detail::conditioning::Integration::Purpose::answer))
    points.refuse_evidence();
  while ((error = points.report().error()) > tolerance && going() && points.advance()) continue;
  detail::conditioning::Report& report = points.report();
  const double size = std::max(1.0, std::abs(report.log_evidence.value));
  SampledReference figures{
      {Kind::log_evidence, 0, 0, report.log_evidence.value, size, report.log_evidence.error / size}};
  detail::Answer<double> answer;
  for (std::size_t j = 0; j < task.targets.size(); ++j) {
    report.append(j, points.tally(), answer);
    const detail::conditioning::SampledMarginal& estimate = report.estimates[j];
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

}  // namespace mogbn::testing
