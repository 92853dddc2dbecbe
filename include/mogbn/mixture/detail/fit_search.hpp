#pragma once

#include <nlopt.h>

#include <cmath>
#include <cstddef>
#include <exception>
#include <memory>
#include <new>
#include <span>
#include <vector>

#include <mogbn/mixture/detail/binned_distance.hpp>
#include <mogbn/mixture/detail/fit_parameters.hpp>
#include <mogbn/mixture/detail/fit_starts.hpp>

namespace mogbn::detail::mix {

/// A mixture and its distance from the bins.
struct Candidate {
  Components<double> parts;
  double distance = HUGE_VAL;
};

/// One descent by NLopt's SLSQP. It minimises the distance's logarithm, so a good fit converges as a poor one does.
class Descent {
 public:
  Descent(const Bins& bins, Distance distance, const FitShape& shape, const Components<double>& start)
      : measure_(bins, distance), parameters_(shape, start) {}

  /// The best point seen. NLopt's status adds nothing: SLSQP often reports rounding trouble at an optimum.
  Candidate run() {
    constexpr int most_evaluations = 600;
    std::vector<double> x = parameters_.start();
    best_.parts = parameters_.mixture(x);
    best_.distance = measure_(best_.parts);
    const std::unique_ptr<nlopt_opt_s, decltype(&nlopt_destroy)> optimiser(
        nlopt_create(NLOPT_LD_SLSQP, static_cast<unsigned>(x.size())), &nlopt_destroy);
    if (!optimiser) throw std::bad_alloc();
    nlopt_set_lower_bounds(optimiser.get(), parameters_.lower().data());
    nlopt_set_upper_bounds(optimiser.get(), parameters_.upper().data());
    nlopt_set_min_objective(optimiser.get(), &Descent::objective, this);
    nlopt_set_ftol_abs(optimiser.get(), 1e-10);
    nlopt_set_maxeval(optimiser.get(), most_evaluations);
    double value = 0;
    nlopt_optimize(optimiser.get(), x.data(), &value);
    if (failure_) std::rethrow_exception(failure_);
    return best_;
  }

 private:
  static double objective(unsigned size, const double* x, double* gradient, void* data) noexcept {
    auto& self = *static_cast<Descent*>(data);
    try {
      return self.evaluate({x, size}, {gradient, gradient == nullptr ? 0 : size});
    } catch (...) {  // must not unwind through C
      self.failure_ = std::current_exception();
      return HUGE_VAL;
    }
  }

  double evaluate(std::span<const double> x, std::span<double> gradient) {
    constexpr double rounding = 1e-14;
    const Components<double> parts = parameters_.mixture(x);
    const double distance = measure_(parts);
    if (distance < best_.distance) best_ = {parts, distance};
    const double padded = std::abs(distance) + rounding;
    if (!gradient.empty()) parameters_.pull_back(x, parts, measure_.gradient(parts), gradient);
    for (double& slope : gradient) slope /= padded;
    return std::log(padded);
  }

  BinnedDistance measure_;
  FitParameters parameters_;
  Candidate best_;
  std::exception_ptr failure_;
};

/// The best of several seeded descents.
inline Components<double> binned_search(const Bins& bins, const FitTarget& target, std::size_t count,
                                        const FitOptions& options) {
  const auto [low, high] = options.within_support ? target.table.support() : Range{};
  const FitShape shape{count, options.symmetric, {target.standard(low), target.standard(high)}};
  SlicedStarts starts(target, count, options.seed);
  Candidate best;
  for (std::size_t start = 0; start < options.starts; ++start) {
    const Candidate found = Descent(bins, options.distance, shape, starts.next()).run();
    if (start == 0 || found.distance < best.distance) best = found;
  }
  return best.parts;
}

}  // namespace mogbn::detail::mix
