#pragma once

#include <nlopt.h>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <exception>
#include <memory>
#include <new>
#include <random>
#include <span>
#include <vector>

#include <mogbn/mixture/detail/binned_distance.hpp>
#include <mogbn/mixture/detail/fit_parameters.hpp>
#include <mogbn/numeric/random.hpp>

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

/// A starting mixture: one component for each slice of the distribution. The cuts are at even steps of the normal
/// score, each moved by up to `jitter` of a step; a larger `reach` gives the tails more of the slices.
template <class Quantile, class Jitter>
Components<double> sliced_start(const Quantile& quantile, std::size_t count, double reach, Jitter jitter) {
  Components<double> parts;
  double below = 0;
  for (std::size_t k = 1; k <= count; ++k) {
    const double score = reach * (2 * (static_cast<double>(k) + jitter()) / static_cast<double>(count) - 1);
    const double weight = (k == count ? 1 : normal_cdf(score)) - below;
    const double spread = quantile(below + 0.9 * weight) - quantile(below + 0.1 * weight);
    parts.push_back({weight, quantile(below + weight / 2), std::max(0.7 * spread, 1e-100)});
    below += weight;
  }
  return parts;
}

/// The best of several seeded descents.
template <class Quantile>
Candidate search(const Bins& bins, const Quantile& quantile, const FitShape& shape, const FitOptions& options) {
  std::mt19937_64 generator(options.seed);
  Candidate best;
  for (std::size_t start = 0; start < options.starts; ++start) {
    const double reach = start == 0 ? 2.5 : 1 + 2.5 * unit_uniform(generator);
    const auto jitter = [&] { return start == 0 ? 0 : 0.8 * (unit_uniform(generator) - 0.5); };
    const auto parts = sliced_start(quantile, shape.count, reach, jitter);
    const Candidate found = Descent(bins, options.distance, shape, parts).run();
    if (start == 0 || found.distance < best.distance) best = found;
  }
  std::sort(best.parts.begin(), best.parts.end(), [](const auto& a, const auto& b) { return a.mean < b.mean; });
  return best;
}

}  // namespace mogbn::detail::mix
