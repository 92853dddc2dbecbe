#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <numeric>
#include <utility>
#include <vector>

#include <mogbn/decide/detail/regression.hpp>

namespace mogbn::detail::decide {

/// The rule that a regression on one input gives: the intervals in which each option is best, without those that noise
/// alone could have made.
class Intervals {
 public:
  static Rule of(const Regression& regression, const Outcomes& points) {
    Intervals own(points, regression.axes()[0]);
    double last = 0;
    regression.for_each_leaf([&](const LinearFit& fit) {
      own.trace(fit, last);
      last = fit.ranges[own.rule_.axis].high;
    });
    own.drop_doubtful();
    own.bracket();
    return std::move(own.rule_);
  }

 private:
  /// Of the points in an interval, for each option.
  struct Sums {
    std::vector<double> utilities;
    std::vector<double> squares;  ///< Of the weighted differences from the chosen option.
  };

  Intervals(const Outcomes& points, std::size_t axis) : points_(points), rule_{.axis = axis} {}

  void append(double from, std::size_t option) {
    if (!rule_.options.empty() && rule_.options.back() == option) return;
    if (!rule_.options.empty()) rule_.points.push_back(from);
    rule_.options.push_back(option);
  }

  /// Follows the highest line across a leaf. `last` is where the leaf before it ended.
  void trace(const LinearFit& fit, double last) {
    const std::size_t axis = rule_.axis;
    std::vector<double> x = fit.centre;
    std::vector<double> values(fit.means.size());
    x[axis] = fit.ranges[axis].low;
    std::size_t best = fit.predict(x.data(), values);
    append(last, best);
    for (double from = x[axis];;) {
      std::pair<double, std::size_t> next{fit.ranges[axis].high, best};
      for (std::size_t d = 0; d < values.size(); ++d) {
        const double faster = fit.slope(axis, d) - fit.slope(axis, best);
        const double crossing = std::max(from, x[axis] + (values[best] - values[d]) / faster);
        if (faster > 0 && crossing < next.first) next = {crossing, d};
      }
      if (next.second == best) return;
      append(from = next.first, best = next.second);
    }
  }

  void drop_doubtful() {
    constexpr double significant = 3;  // Standard errors.
    const std::size_t options = points_.options();
    std::vector<Sums> sums(rule_.options.size(), {std::vector<double>(options), std::vector<double>(options)});
    for (std::size_t i = 0; sums.size() > 1 && i < points_.size(); ++i) {
      const auto [weight, replicate, x, y] = points_[i];
      const std::size_t k = rule_.interval(x);
      for (std::size_t d = 0; d < options; ++d) {
        const double lead = weight * (y[rule_.options[k]] - y[d]);
        sums[k].utilities[d] += weight * y[d];
        sums[k].squares[d] += lead * lead;
      }
    }
    while (sums.size() > 1) {
      double weakest = significant;
      std::pair<std::size_t, std::size_t> merger;  // An interval, and the neighbour that takes it over.
      for (std::size_t k = 0; k < sums.size(); ++k) {
        for (const std::size_t other : {k - 1, k + 1}) {
          if (other >= sums.size()) continue;
          const std::size_t d = rule_.options[other];
          const double lead = sums[k].utilities[rule_.options[k]] - sums[k].utilities[d];
          const double score =
              d == rule_.options[k] ? -infinity : (lead > 0 ? lead / std::sqrt(sums[k].squares[d]) : 0);
          if (score < weakest) weakest = score, merger = {k, other};
        }
      }
      if (weakest == significant) return;
      const auto [k, other] = merger;
      for (std::size_t d = 0; d < options; ++d)
        sums[other].utilities[d] += sums[k].utilities[d], sums[other].squares[d] += sums[k].squares[d];
      sums.erase(sums.begin() + static_cast<std::ptrdiff_t>(k));
      rule_.options.erase(rule_.options.begin() + static_cast<std::ptrdiff_t>(k));
      rule_.points.erase(rule_.points.begin() + static_cast<std::ptrdiff_t>(std::min(k, other)));
    }
  }

  /// Puts each point midway between the values beside it, which for a count is between two numbers.
  void bracket() {
    constexpr std::size_t parts = 25;  // A bracket holds this part of all points on each side: several standard errors.
    std::vector<std::vector<double>> places(rule_.options.size());
    for (std::size_t i = 0; places.size() > 1 && i < points_.size(); ++i)
      places[rule_.interval(points_[i].inputs)].push_back(points_[i].inputs[rule_.axis]);
    const auto inwards = [&](std::vector<double>& own, const auto& order) {
      const auto place = own.begin() + static_cast<std::ptrdiff_t>(std::min(points_.size() / parts, own.size() / 3));
      std::ranges::nth_element(own, place, order);
      return *place;
    };
    for (std::size_t k = 0; k < rule_.points.size(); ++k) {
      rule_.points[k] = std::midpoint(std::ranges::max(places[k]), std::ranges::min(places[k + 1]));
      rule_.brackets.push_back({inwards(places[k], std::greater()), inwards(places[k + 1], std::less())});
    }
  }

  const Outcomes& points_;
  Rule rule_;
};

}  // namespace mogbn::detail::decide
