#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include <mogbn/mixture/detail/layers.hpp>

namespace mogbn::detail::mix {

/// The inverse of a mixture's distribution function.
template <class Real>
class Quantiles {
 public:
  /// For probabilities from `least` to 1 - `least`. The weights were rounded to the relative precision `rounding`.
  Quantiles(const Components<Real>& parts, Real least, Real rounding)
      : layers_(parts, least * std::numeric_limits<Real>::epsilon()),
        whole_(pooled<Real>(parts)),
        rounding_(4 * rounding),
        enough_(4 * std::numeric_limits<Real>::epsilon() * std::sqrt(static_cast<Real>(parts.size()))) {}

  [[nodiscard]] const Layers<Real>& layers() const { return layers_; }

  /// The least x with cdf(x) >= p.
  Real operator()(Real p) const {
    constexpr Real unbounded = std::numeric_limits<Real>::infinity();
    if (p <= 0) return layers_.has_density() ? -unbounded : layers_.atoms().front().mean;
    if (p >= 1) return layers_.has_density() ? unbounded : layers_.atoms().back().mean;
    return (*this)(p, whole_.mean + whole_.sd * std::log(p / (1 - p)) / 2);
  }

  /// The same for p strictly between 0 and 1, and sooner for a good guess.
  Real operator()(Real p, Real guess) const {
    Interval<Real> range = layers_.extent();
    const auto atoms = layers_.atoms();
    const auto short_of_p = [&](const auto& c) {
      return excess(layers_.read(c.mean), p) < -rounding_ * std::min(p, 1 - p);
    };
    const auto atom = std::partition_point(atoms.begin(), atoms.end(), short_of_p);
    if (!layers_.has_density()) return atom == atoms.end() ? atoms.back().mean : atom->mean;
    if (atom != atoms.end()) {
      if (excess(layers_.read(atom->mean), p) <= atom->weight) return atom->mean;
      range.high = atom->mean;
    }
    if (atom != atoms.begin()) range.low = (atom - 1)->mean;
    return solve(p, range, std::clamp(guess, range.low, range.high));
  }

 private:
  /// cdf - p, from the nearer tail.
  static Real excess(const MassAround<Real>& here, Real p) {
    return 2 * p > 1 ? (1 - p) - here.above : here.below + here.at - p;
  }

  /// Newton's method on the log of the nearer tail, with a bisection whenever a step leaves the range or fails to
  /// halve.
  [[nodiscard]] Real solve(Real p, Interval<Real> range, Real x) const {
    const Real wanted = std::min(p, 1 - p);
    const Real side = 2 * p > 1 ? -1 : 1;
    auto& [low, high] = range;
    Real last_step = high - low;
    Real step_before = last_step;
    while (true) {
      const MassAround<Real> here = layers_.read(x);
      const Real error = excess(here, p);
      if (std::abs(error) <= enough_ * wanted) return x;
      (error < 0 ? low : high) = x;
      const Real tail = side < 0 ? here.above : here.below + here.at;
      Real next = x - side * std::log(tail / wanted) * tail / here.density;
      if (next == x && std::abs(error) < wanted * Real{1e-6}) return x;
      if (!(next > low && next < high && 2 * std::abs(next - x) <= step_before)) next = low / 2 + high / 2;
      if (!(next > low && next < high)) return high;
      step_before = last_step;
      last_step = std::abs(next - x);
      x = next;
    }
  }

  Layers<Real> layers_;
  Component<Real> whole_;
  Real rounding_;
  Real enough_;  // the relative error of a sum over the components
};

}  // namespace mogbn::detail::mix
