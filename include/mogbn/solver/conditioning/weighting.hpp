#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include <mogbn/solver/budget.hpp>
#include <mogbn/solver/conditioning/simulation/simulated.hpp>
#include <mogbn/solver/conditioning/tally/pilots.hpp>
#include <mogbn/solver/conditioning/tally/report.hpp>

namespace mogbn::detail::conditioning {

/// The spread between this many sets of samples gives the error of likelihood weighting.
inline constexpr std::size_t weighting_sets = 16;

/// Places the tally's bins by a pilot of at most an eighth as many samples.
inline void place_bins(Tally& tally, Simulated& model, std::size_t samples, std::uint64_t seed, Budget& budget) {
  constexpr std::size_t pilot_share = 8;
  SolverOptions options = budget.options();
  // Finer bins than the samples can fill would only cost time.
  options.tolerance = std::max(options.tolerance, 1 / std::sqrt(static_cast<double>(samples)));
  options.smallest_tail = rare;
  Resolution resolution = resolution_for(options, model.outputs().size());
  resolution.smooths = false;
  const std::size_t room = pilot_per_bin * resolution.bins;
  Exploration prior(model.simulator());
  Pilots pilots(model, room);
  Tally seen(model, 1);
  for (std::uint32_t block = 1;; ++block) {
    prior.draw(seed, block - 1, true);
    const Batch logs = model.simulator().weights().logs();
    pilots.add(logs, model.outputs());
    seen.add(0, model.evaluated(logs), lanes);
    if (block >= samples / lanes / pilot_share || seen.effective() >= static_cast<double>(room)) break;
    if (block % weighting_sets == 0 && !budget.go_on(infinity)) break;
  }
  tally.keep_distributions(pilots.all(), resolution);
}

/// Likelihood weighting (Fung and Chang 1990; Shachter and Peot 1990) of a bound task.
inline Answer<double> weigh_prior_draws(const Task& task, std::size_t samples, Budget& budget) {
  constexpr std::size_t blocks_between_looks = 1024;
  const SolverOptions& options = budget.options();
  Simulated model(task, Readings::weighed, options.max_bytes);
  Exploration prior(model.simulator());
  Tally tally(model, weighting_sets);
  Random random(options.seed);
  const std::uint64_t seed = random.next();
  if (options.mixtures && !std::ranges::all_of(model.outputs(), &Output::states))
    place_bins(tally, model, samples, random.next(), budget);
  const std::size_t width = std::min(lanes, samples / weighting_sets);
  Answer<double> answer{.route = Route::weighting};
  for (std::size_t block = 0; block * width < samples; ++block) {
    if (block % blocks_between_looks == weighting_sets && !budget.go_on(infinity)) {
      answer.warnings.push_back(concat("only ", block * width, " samples were drawn, because ", budget.reason()));
      break;
    }
    prior.draw(seed + (std::uint64_t{block} >> 32U), static_cast<std::uint32_t>(block), false);
    Batch logs = model.simulator().weights().logs();
    const std::size_t used = std::min(width, samples - block * width);
    std::fill(logs.begin() + static_cast<std::ptrdiff_t>(used), logs.end(), -infinity);
    tally.add(block % weighting_sets, model.evaluated(logs), static_cast<double>(used));
  }
  tally.check_faults();
  if (tally.effective() == 0) refuse_unmet(task, model.simulator().unsolved());
  Report report(task, model);
  report.update(tally);
  answer.log_evidence = report.log_evidence.value;
  answer.error_estimate = report.log_evidence.error / std::max(1.0, std::abs(answer.log_evidence));
  for (std::size_t j = 0; j < task.targets.size(); ++j) report.append(j, tally, answer);
  answer.converged = answer.error_estimate <= options.tolerance;
  if (!answer.converged) {
    answer.warnings.push_back(concat("sampling ended with an error estimate of ", rounded(answer.error_estimate),
                                     ", above the tolerance of ", rounded(options.tolerance)));
  }
  return answer;
}

}  // namespace mogbn::detail::conditioning
