#pragma once

#include <utility>

#include <mogbn/error.hpp>
#include <mogbn/query/options.hpp>
#include <mogbn/solver/budget.hpp>

namespace mogbn::detail {

/// Checks the options, which must outlive the budget, and starts its clock.
inline Budget budget_of(const Options& options) {
  if (!(options.tolerance > 0 && options.tolerance < 1)) {
    throw Error(concat("the tolerance is ", options.tolerance, ", but must lie between 0 and 1"));
  }
  if (!(options.max_seconds >= 0))
    throw Error(concat("max_seconds is ", options.max_seconds, ", but must be 0 or more"));
  if (!(options.smallest_tail >= rarest && options.smallest_tail <= 0.5))
    throw Error(concat("smallest_tail is ", options.smallest_tail, ", but must lie between ", rarest, " and 0.5"));
  SolverOptions own{options.tolerance, options.mixtures, options.max_seconds, options.max_bytes};
  if (options.method == Method::mixture) own.route = Route::segments;
  if (options.method == Method::conditioning) own.route = Route::conditioning;
  if (options.method == Method::fitted) own.route = Route::fitted;
  if (options.method && !own.route) {
    throw Error(concat("the method is ", to_string(*options.method),
                       ", but only mixture and conditioning, or fitted, can be asked for"));
  }
  own.seed = options.seed;
  own.smallest_tail = options.smallest_tail;
  if (options.progress) own.progress = [&](double seconds, double error) { return options.progress({seconds, error}); };
  return Budget(std::move(own));
}

}  // namespace mogbn::detail
