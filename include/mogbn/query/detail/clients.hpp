#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include <mogbn/model/evidence.hpp>
#include <mogbn/query/detail/budget_of.hpp>
#include <mogbn/query/options.hpp>
#include <mogbn/simplify/bind.hpp>
#include <mogbn/solver/conditioning/simulation/noise.hpp>

// What the layers below need of the solvers beside `infer`. It is only declared here, so that they can be compiled
// without them.
namespace mogbn::detail {

/// A question, checked as `infer` checks it, and bound. Its nodes keep their names.
MOGBN_INLINE Task bound_task(const Model& model, const Evidence& evidence, const std::vector<Target>& targets);

/// The nominal seconds that `infer` would take.
MOGBN_INLINE double price_of_query(const Model& model, const Evidence& evidence, const Options& options);

/// Weighted Sobol points over the posterior of a task's targets, a block at a time.
class PosteriorPoints {
 public:
  PosteriorPoints() = default;
  PosteriorPoints(const PosteriorPoints&) = delete;
  PosteriorPoints(PosteriorPoints&&) = delete;
  PosteriorPoints& operator=(const PosteriorPoints&) = delete;
  PosteriorPoints& operator=(PosteriorPoints&&) = delete;
  virtual ~PosteriorPoints() = default;

  /// Estimates are unbiased after whole cycles of this many blocks.
  [[nodiscard]] virtual std::uint32_t cycle() const = 0;
  /// Nominal.
  [[nodiscard]] virtual double seconds_per_point() const = 0;
  /// Why the points may have missed part of the posterior, or nothing.
  [[nodiscard]] virtual std::string obstacle() const = 0;

  /// Makes block `block` of the sequence that `seed` names, and returns the logs of its weights.
  virtual conditioning::Batch draw(std::uint64_t seed, std::uint32_t block) = 0;
  /// Of the last block: a target's values or states, and further coordinates of its points.
  [[nodiscard]] virtual const conditioning::Batch& values(std::size_t target) const = 0;
  virtual conditioning::Uniforms& spare_uniforms() = 0;
};

/// The budget must outlive them. Throws as `infer` does if no point agrees with the evidence.
MOGBN_INLINE std::unique_ptr<PosteriorPoints> posterior_points(Task task, Budget& budget);

}  // namespace mogbn::detail

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/query/detail/client_entry_points.hpp>
#endif
