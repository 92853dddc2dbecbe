#pragma once

#include <cstddef>
#include <span>
#include <string>

namespace mogbn::detail::rows {

/// The log likelihood of a table, as a function of the parameters' values.
class Likelihood {
 public:
  static constexpr int whole = -1;

  Likelihood() = default;
  Likelihood(const Likelihood&) = delete;
  Likelihood(Likelihood&&) = delete;
  Likelihood& operator=(const Likelihood&) = delete;
  Likelihood& operator=(Likelihood&&) = delete;
  virtual ~Likelihood() = default;

  /// The log of 0 outside a domain. If it `has_gradient`, that goes into `gradient` unless this is empty. Terms that do
  /// not depend on parameter `only` may be left out of both.
  virtual double operator()(std::span<const double> values, std::span<double> gradient, int only) = 0;
  /// Goes on to a finer level. False if there is none.
  virtual bool refine() = 0;
  /// At a maximum: fits its grids to these values, and returns whether that has changed them.
  virtual bool retune(std::span<const double> /*values*/) { return false; }
  /// At a maximum: whether a second way agrees.
  virtual bool confirms(std::span<const double> values) = 0;

  bool has_gradient = false;
  bool is_exact = true;
  bool has_kinks = false;
  /// Why the last value was the log of 0.
  std::string fault;
};

}  // namespace mogbn::detail::rows
