#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include <mogbn/solver/budget.hpp>
#include <mogbn/solver/sampling/domain_check.hpp>
#include <mogbn/solver/sampling/run.hpp>

namespace mogbn::detail::sampling {

/// Likelihood weighting (Fung and Chang 1990; Shachter and Peot 1990).
inline Answer<double> weigh_prior_draws(const Model& model, const Observations& observations,
                                        const std::vector<int>& targets, std::size_t samples, Budget budget) {
  if (samples < replicates) {
    throw Error(concat("the number of samples is ", samples, ", but must be at least ", replicates));
  }
  const SolverOptions& options = budget.options();
  const std::vector<bool> relevant = relevant_nodes(model, observations, targets);
  check_supports(model, observations);
  check_domains(model, observations, relevant);
  Run run(model, observations, in_order(model, relevant), targets, Readings::weighed, options.max_bytes);
  Random random(options.seed);
  const std::uint64_t seed = random.next();
  if (options.mixtures) {  // Finer bins than the samples can fill would only cost time.
    const double resolution = std::max(options.tolerance, 1 / std::sqrt(static_cast<double>(samples)));
    run.place_bins(resolution, rare, random.next(), std::max<std::size_t>(samples / lanes / 8, 1),
                   [&] { return budget.go_on(infinity); });
  }
  const std::size_t width = std::min(lanes, samples / replicates);
  Answer<double> answer{.route = Route::weighting};
  for (std::size_t block = 0; block * width < samples; ++block) {
    if (block % 1024 == replicates && !budget.go_on(infinity)) {
      answer.warnings.push_back(concat("only ", block * width, " samples were drawn, because ", budget.reason()));
      break;
    }
    run.proposal().draw(seed + (std::uint64_t{block} >> 32U), static_cast<std::uint32_t>(block), false);
    run.tally().add(block % replicates, std::min(width, samples - block * width));
  }
  run.update();
  const Figure log_evidence = run.tally().log_evidence();
  answer.log_evidence = log_evidence.value;
  answer.error_estimate = log_evidence.error / std::max(1.0, std::abs(log_evidence.value));
  for (std::size_t j = 0; j < run.targets().size(); ++j) run.report(j, answer);
  answer.converged = answer.error_estimate <= options.tolerance;
  if (!answer.converged) {
    answer.warnings.push_back(concat("sampling ended with an error estimate of ", rounded(answer.error_estimate),
                                     ", above the tolerance of ", rounded(options.tolerance)));
  }
  return answer;
}

}  // namespace mogbn::detail::sampling
