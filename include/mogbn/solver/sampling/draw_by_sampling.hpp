#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include <mogbn/solver/sampling/adapt.hpp>
#include <mogbn/solver/sampling/reservoir.hpp>
#include <mogbn/solver/sampling/run.hpp>

namespace mogbn::detail {

/// Equally weighted joint draws from a posterior.
struct SampledDraws {
  /// One for each target. A state is its number.
  std::vector<std::vector<double>> columns;
  /// Without targets. The error estimate is the standard error, in sds, of the pool that the draws were taken from.
  Answer<double> quality;
};

/// Resamples `count` draws from adaptive importance samples whose effective size is 4 * count, and at least 10,000.
/// `keep_going` and the errors thrown are as for `SelectorSampler`.
inline SampledDraws draw_by_sampling(const Model& model, const Observations& observations,
                                     const std::vector<int>& targets, std::size_t count, const SolverOptions& options,
                                     const std::function<bool(double error_estimate)>& keep_going) {
  using namespace sampling;
  constexpr std::uint32_t most_blocks = 1U << 24U;
  const double wanted = std::max(4 * static_cast<double>(count), 1e4);
  SampledDraws draws{std::vector<std::vector<double>>(targets.size()), {.route = Route::sampling}};
  Random random(options.seed);
  double least = infinity;
  for (Part& part : independent_parts(model, observations, targets)) {
    const std::unique_ptr<Run> own =
        Run::within(options.max_seconds, model, observations, part.nodes, part.targets, options.max_bytes);
    Run& run = *own;
    if (!Adapter(run.proposal(), random.next(), options).run(wanted, [&] { return keep_going(infinity); })) {
      run.refuse_evidence();
    }
    Reservoir reservoir(run.simulator(), count, random.next());
    const std::uint64_t seed = random.next();
    std::uint32_t block = 0;
    do {
      for (const std::uint32_t end = block + run.proposal().cycle(); block < end; ++block) {
        run.proposal().draw(seed, block, false);
        run.tally().add(block % replicates);
        reservoir.add();
      }
    } while (run.tally().effective() < wanted && block < most_blocks &&
             keep_going(1 / std::sqrt(run.tally().effective())));
    run.update();
    least = std::min(least, run.tally().effective());
    draws.quality.log_evidence += run.tally().log_evidence().value;
    for (std::size_t j = 0; j < part.places.size(); ++j)
      draws.columns[part.places[j]] = std::move(reservoir.columns()[j]);
  }
  draws.quality.error_estimate = 1 / std::sqrt(least);
  draws.quality.converged = least >= wanted;
  if (!draws.quality.converged) {
    draws.quality.warnings.push_back(concat("the ", count,
                                            " draws were taken from samples whose effective size is only ",
                                            std::floor(least), ", so many repeat and all may be biased"));
  }
  return draws;
}

}  // namespace mogbn::detail
