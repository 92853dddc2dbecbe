#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include <mogbn/numeric/sets.hpp>
#include <mogbn/transform/detail/advice.hpp>
#include <mogbn/transform/detail/derived_laws.hpp>
#include <mogbn/transform/detail/sign_changes.hpp>

namespace mogbn::detail::hand {

/// y = g(x), inverted numerically over the bulk of the distribution of x.
class MonotoneMap {
 public:
  /// Refuses, in the name of `head`, a g that is not strictly monotone on all but 1e-6 of the probability.
  MonotoneMap(Expression g, FormLaw law, const Node& tail, const Node& head) : g_(std::move(g)), law_(std::move(law)) {
    constexpr std::size_t steps_per_span = 8;
    const std::vector<double> spans = spanning_points(law_);
    for (std::size_t i = 1; i < spans.size(); ++i) {
      const std::vector<double> more = even_points(spans[i - 1], spans[i], steps_per_span);
      points_.insert(points_.end(), more.begin(), more.end());
    }
    sort_unique(points_);
    add_points_beside_switches();
    rising_ = value_at(g_, law_.quantile(0.25, true)) > value_at(g_, law_.quantile(0.25, false));
    keep_monotone_run();
    const double below = law_.tail(points_.front(), false);
    const double above = law_.tail(points_.back(), true);
    if (below + above > 1e-6) {
      std::vector<double> knots = typical_knots(law_);
      std::erase_if(knots, [this](double knot) { return !std::isfinite(value_at(g_, knot)); });
      refuse(head, "the arc into it cannot be reversed: ", excerpt(g_),
             " has no inverse, as it turns, levels off or ends near ", below > above ? points_.front() : points_.back(),
             "; ", first_take(segments_call("piecewise_linear", head, tail.name, knots)));
    }
  }

  /// The x for which g(x) = y, or the nearer end if there is none.
  [[nodiscard]] double inverse(double y) const {
    const std::size_t i = step_of(y);
    const auto short_of_y = [&](double x) { return oriented(x) < (rising_ ? y : -y); };
    if (!short_of_y(points_[i])) return points_[i];
    return narrow_to_change(short_of_y, {points_[i], points_[i + 1]}).high;
  }

  /// The law of y, by the change of variables f(x) / |g'(x)|.
  static DerivedLaw image(const std::shared_ptr<const MonotoneMap>& map) {
    return {map->image_support(), [map](double y) { return map->image_density(y); },
            [map](double y, bool upper) { return map->law_.tail(map->inverse(y), upper == map->rising_); },
            [map](double p) {
              const double x = map->law_.quantile(p, !map->rising_);
              return value_at(map->g_, std::clamp(x, map->points_.front(), map->points_.back()));
            }};
  }

 private:
  [[nodiscard]] double oriented(double x) const { return rising_ ? value_at(g_, x) : -value_at(g_, x); }

  /// A flat or falling piece between two switches may be far shorter than a step.
  void add_points_beside_switches() {
    std::vector<RealFunction> switches;
    add_switches(g_, switches);
    const double nudge = 1e-4 * (law_.quantile(0.25, true) - law_.quantile(0.25, false));
    std::vector<double> all = points_;
    for (const RealFunction& gap : switches) {
      for (const double x : around_zeros(gap, points_))
        all.insert(all.end(), {x - 2 * nudge, x - nudge, x + nudge, x + 2 * nudge});
    }
    std::erase_if(all, [this](double x) { return x < points_.front() || x > points_.back(); });
    sort_unique(all);
    // Points that differ only by rounding would look like a flat piece.
    const auto same = [nudge](double a, double b) { return b - a < 1e-6 * std::min(nudge, std::abs(a)); };
    points_.assign(all.begin(), std::unique(all.begin(), all.end(), same));
  }

  /// Keeps the points around the median over which g moves in one direction, and also sets out in it from each.
  void keep_monotone_run() {
    const auto moves = [this](double a, double b) {
      const double start = oriented(a);
      const double rise = oriented(b) - start;
      return std::isfinite(rise) && rise > 0 && oriented(a + (b - a) / 1024) >= start - 1e-14 * std::abs(start);
    };
    auto first = std::lower_bound(points_.begin(), points_.end() - 1, law_.quantile(0.5, false));
    auto last = first;
    while (first != points_.begin() && moves(*(first - 1), *first)) --first;
    while (last + 1 != points_.end() && moves(*last, *(last + 1))) ++last;
    points_ = std::vector<double>(first, last + 1);
  }

  [[nodiscard]] std::size_t step_of(double y) const {
    const auto short_of_y = [&](double x) { return oriented(x) < (rising_ ? y : -y); };
    return static_cast<std::size_t>(std::partition_point(points_.begin() + 1, points_.end() - 1, short_of_y) -
                                    points_.begin()) -
           1;
  }

  [[nodiscard]] Range image_support() const {
    return range_between(value_at(g_, points_.front()), value_at(g_, points_.back()));
  }

  [[nodiscard]] double image_density(double y) const {
    const std::size_t i = step_of(y);
    const double x = inverse(y);
    const double step = (points_[i + 1] - points_[i]) / 1024;
    const double left = std::max(x - step, points_.front());
    const double right = std::min(x + step, points_.back());
    const double rise = oriented(right) - oriented(left);
    const bool in_gap = std::abs(value_at(g_, x) - y) > 1e-6 * rise + 1e-14 * std::abs(y);  // g jumps over y
    return rise > 0 && !in_gap ? std::exp(law_.log_density(x)) * (right - left) / rise : 0;
  }

  Expression g_;
  FormLaw law_;
  std::vector<double> points_;
  bool rising_ = true;
};

}  // namespace mogbn::detail::hand
