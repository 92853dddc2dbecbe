#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <vector>

#include <mogbn/mixture/detail/quantiles.hpp>
#include <mogbn/numeric/roots.hpp>

namespace mogbn::detail::mix {

/// An interval, and the probability below it.
template <class Real>
struct Window {
  Real below;
  Real low;
  Real high;

  [[nodiscard]] Real width() const { return high - low; }
};

/// The intervals of one mass. It remembers the shortest that it was asked for.
template <class Real>
class Windows {
 public:
  /// `slack` is mass given up at each end, so that rounding cannot push an end past a point mass.
  Windows(const Components<Real>& parts, Real mass, Real slack)
      : mass_(mass),
        slack_(std::min({slack, mass / 4, (1 - mass) / 4})),
        quantile_(parts, slack_, std::numeric_limits<Real>::epsilon()) {}

  [[nodiscard]] const Window<Real>& shortest() const { return shortest_; }

  /// The search for its ends starts from those of `guess`.
  Window<Real> at(Real below, Interval<Real> guess) {
    below = std::clamp(below, Real{0}, 1 - mass_);
    const Window<Real> window{below, quantile_(below + slack_, guess.low),
                              quantile_(below + mass_ - slack_, guess.high)};
    if (window.width() < shortest_.width()) shortest_ = window;
    return window;
  }

  /// Tries the window that starts at `ends.low`, and the one that ends at `ends.high`.
  void try_ends(Interval<Real> ends) {
    at(quantile_.layers().read(ends.low).below, ends);
    at(1 - quantile_.layers().read(ends.high).above - mass_, ends);
  }

  /// Branch and bound: no window between two others is shorter than their overlap. Then polishes the best.
  void search() {
    constexpr std::size_t most_windows = 256;
    constexpr Real close_enough = 0.98;
    const Interval<Real> extent = quantile_.layers().extent();
    std::vector<Window<Real>> tried{at(0, extent), at(1 - mass_, extent)};
    const auto overlap = [&](std::size_t i) { return tried[i - 1].high - tried[i].low; };
    while (tried.size() < most_windows && shortest_.width() > 0) {
      std::size_t next = 1;
      for (std::size_t i = 2; i < tried.size(); ++i) next = overlap(i) < overlap(next) ? i : next;
      if (overlap(next) >= close_enough * shortest_.width()) break;
      const Window<Real>& left = tried[next - 1];
      const Window<Real>& right = tried[next];
      const Window<Real> middle = at((left.below + right.below) / 2, {right.low, left.high});
      tried.insert(tried.begin() + static_cast<std::ptrdiff_t>(next), middle);
    }
    std::size_t best = 0;
    while (best + 1 < tried.size() && tried[best].below < shortest_.below) ++best;
    find_minimum(
        [&](Real below) {
          return at(below, {shortest_.low, shortest_.high}).width();
        },
        tried[std::max<std::size_t>(best, 1) - 1].below, tried[std::min(best + 1, tried.size() - 1)].below);
  }

  /// Tries the windows that start or end on the point masses around the ends of the shortest so far.
  void try_atoms() {
    constexpr std::ptrdiff_t each_side = 8;
    const auto atoms = quantile_.layers().atoms();
    const Window<Real> found = shortest_;
    for (const bool upper : {false, true}) {
      const Real end = upper ? found.high : found.low;
      const auto place =
          std::partition_point(atoms.begin(), atoms.end(), [end](const auto& c) { return c.mean < end; });
      const auto last = place + std::min(each_side, atoms.end() - place);
      for (auto atom = place - std::min(each_side, place - atoms.begin()); atom != last; ++atom) {
        const MassAround<Real> here = quantile_.layers().read(atom->mean);
        at(upper ? 1 - here.above - mass_ : here.below, {found.low, found.high});
      }
    }
  }

 private:
  Real mass_;
  Real slack_;
  Quantiles<Real> quantile_;
  Window<Real> shortest_{0, -std::numeric_limits<Real>::infinity(), std::numeric_limits<Real>::infinity()};
};

/// Searches a sketch. The ends are then set on the whole mixture, so the mass is right even where the sketch is not.
template <class Real>
Interval<Real> shortest_interval(const Components<Real>& parts, Real mass, Real slack) {
  Windows<Real> rough(sketch(parts), mass, slack);
  rough.search();
  rough.try_atoms();
  Windows<Real> exact(parts, mass, slack);
  exact.try_ends({rough.shortest().low, rough.shortest().high});
  return {exact.shortest().low, exact.shortest().high};
}

}  // namespace mogbn::detail::mix
