#pragma once

#include <nlopt.h>

#include <cmath>
#include <cstddef>
#include <exception>
#include <functional>
#include <memory>
#include <new>
#include <span>
#include <utility>
#include <vector>

namespace mogbn::detail {

/// One run of an NLopt algorithm from the origin. The objective keeps the best point itself, and may throw.
class Minimiser {
 public:
  /// `gradient` is empty where none is wanted.
  using Objective = std::function<double(std::span<const double> point, std::span<double> gradient)>;

  /// It ends when a step gains less than `gain`.
  Minimiser(nlopt_algorithm algorithm, std::size_t size, double gain, int most_evaluations)
      : own_(nlopt_create(algorithm, static_cast<unsigned>(size)), &nlopt_destroy), size_(size) {
    constexpr unsigned history = 20;  // Of L-BFGS, which would otherwise fill megabytes.
    if (!own_) throw std::bad_alloc();
    nlopt_set_vector_storage(own_.get(), history);
    nlopt_set_ftol_abs(own_.get(), gain);
    nlopt_set_maxeval(own_.get(), most_evaluations);
  }

  void run(Objective objective) {
    objective_ = std::move(objective);
    nlopt_set_min_objective(own_.get(), &Minimiser::call, this);
    std::vector<double> point(size_);
    double value = 0;
    nlopt_optimize(own_.get(), point.data(), &value);
    if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
  }

  /// From within the objective.
  void stop() { nlopt_force_stop(own_.get()); }

 private:
  static double call(unsigned size, const double* point, double* gradient, void* data) noexcept {
    auto& self = *static_cast<Minimiser*>(data);
    try {
      return self.failure_ ? HUGE_VAL : self.objective_({point, size}, {gradient, gradient == nullptr ? 0 : size});
    } catch (...) {  // It must not unwind through C.
      self.failure_ = std::current_exception();
      self.stop();
      return HUGE_VAL;
    }
  }

  std::unique_ptr<nlopt_opt_s, decltype(&nlopt_destroy)> own_;
  std::size_t size_;
  Objective objective_;
  std::exception_ptr failure_;
};

}  // namespace mogbn::detail
