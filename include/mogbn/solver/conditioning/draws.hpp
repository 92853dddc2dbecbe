#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include <mogbn/solver/conditioning/integration.hpp>
#include <mogbn/solver/conditioning/parts.hpp>
#include <mogbn/solver/conditioning/tally/reservoir.hpp>

namespace mogbn::detail {

/// Equally weighted joint draws from a posterior.
struct SampledDraws {
  /// One for each target. A state is its number.
  std::vector<std::vector<double>> columns;
  /// Without targets. The error estimate is the standard error, in sds, of the pool that the draws were taken from.
  Answer<double> quality;
};

/// Resamples `count` draws of a bound task's targets from weighted points whose effective size is 4 * count, and at
/// least 10,000. `keep_going` gets the error so far. It throws as `Refinement::answer` does.
inline SampledDraws draw_by_conditioning(const Task& task, std::size_t count, SolverOptions options,
                                         const std::function<bool(double)>& keep_going) {
  using namespace conditioning;
  constexpr std::uint32_t most_blocks = 1U << 24U;
  const double wanted = std::max(4 * static_cast<double>(count), 1e4);
  options.mixtures = false;
  SampledDraws draws{std::vector<std::vector<double>>(task.targets.size()), {.route = Route::conditioning}};
  Random random(options.seed);
  double least = infinity;
  const std::function<bool()> going = [&] { return keep_going(infinity); };
  for (const std::unique_ptr<Plan>& plan : plans_of(task, options, true)) {
    Integration points(*plan, plan->options(), random.next(), going);
    if (!points.start(wanted, Integration::Purpose::draws)) points.refuse_evidence();
    Proposal& proposal = points.sobol().proposal();
    Tally& tally = points.sobol().tally();
    Reservoir reservoir(proposal.integrand(), count, random.next());
    const std::uint64_t seed = random.next();
    std::uint32_t block = 0;
    do {
      for (const std::uint32_t end = block + proposal.cycle(); block < end; ++block) {
        const Batch logs = proposal.draw(seed, block, false);
        tally.add(block % replicates, proposal.integrand().evaluated(logs), lanes);
        reservoir.add(logs);
      }
    } while (tally.effective() < wanted && block < most_blocks && keep_going(1 / std::sqrt(tally.effective())));
    tally.check_faults();
    if (tally.effective() == 0) points.refuse_evidence();
    least = std::min(least, tally.effective());
    draws.quality.log_evidence += tally.log_evidence().value;
    if (std::string obstacle = points.obstacle(); !obstacle.empty())
      draws.quality.warnings.push_back(std::move(obstacle));
    for (std::size_t j = 0; j < plan->task().targets.size(); ++j) {
      const int node = task.model.number(plan->task().model.node(plan->task().targets[j]).name);
      draws.columns[static_cast<std::size_t>(std::ranges::find(task.targets, node) - task.targets.begin())] =
          std::move(reservoir.columns()[j]);
    }
  }
  draws.quality.error_estimate = 1 / std::sqrt(least);
  if (least < wanted) {
    draws.quality.warnings.push_back(concat("the ", count,
                                            " draws were taken from samples whose effective size is only ",
                                            std::floor(least), ", so many repeat and all may be biased"));
  }
  draws.quality.converged = draws.quality.warnings.empty();
  return draws;
}

}  // namespace mogbn::detail
