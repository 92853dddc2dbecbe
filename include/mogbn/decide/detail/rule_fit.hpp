#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include <mogbn/decide/detail/intervals.hpp>
#include <mogbn/decide/detail/scenarios.hpp>

namespace mogbn::detail::decide {

/// Fits the rule of one configuration to its points, and estimates what a better one could gain.
class RuleFit {
 public:
  /// Replaces `rule`, which was fitted to a quarter as many other points, and returns that gain times the points'
  /// weight. The negligible loss is the price that a simpler rule may have.
  static double improve(Rule& rule, Outcomes& points, Resolution resolution) {
    RuleFit own(points, resolution);
    Rule fitted = own.simplest();
    // The old rule's errors and the new one's are independent, so its price is about the sum of their losses. Four
    // times the points at least halve a loss.
    double loss = std::max(own.price(rule) / 2, own.price(fitted)) + own.doubt(fitted) + own.gaps(fitted);
    for (const Regression::Piece& piece : own.regression_.pieces()) loss += piece.neglected;
    rule = std::move(fitted);
    return loss;
  }

 private:
  static constexpr double margin = 3;  // An expected loss is no bound.

  static std::vector<std::size_t> all_axes(const Outcomes& points) {
    std::vector<std::size_t> axes(points.inputs());
    std::iota(axes.begin(), axes.end(), 0);
    return axes;
  }

  RuleFit(Outcomes& points, Resolution resolution)
      : points_(points),
        resolution_(resolution),
        regression_(points, all_axes(points), resolution),
        values_(points.options()) {}

  Rule simplest() {
    constexpr double share_of_gain = 0.01;  // So a choice that matters only in a far tail is not simplified away.
    const LinearFit& whole = regression_.pieces()[0].fit;
    Rule constant{{whole.predict(whole.centre.data(), values_)}};
    if (regression_.axes().empty()) return constant;
    if (regression_.axes().size() == 1) return Intervals::of(regression_, points_);
    Rule full = rule_of([&](Rule& rule) { return follow(0, rule); });
    if (full.tests.empty()) return full;
    const double allowed = std::min(resolution_.negligible * whole.weight, share_of_gain * price(constant));
    if (const std::optional<std::size_t> axis = main_axis()) {
      Rule single = Intervals::of(Regression(points_, {*axis}, resolution_), points_);
      if (price(single) <= allowed) return single;
    }
    if (regression_.pieces().size() == 1) return full;
    Rule plane = rule_of([&](Rule& rule) { return contest(whole, whole.begin, whole.end, {}, rule); });
    return price(plane) <= allowed ? plane : full;
  }

  template <class Build>
  static Rule rule_of(const Build& build) {
    Rule rule;
    if (const Rule::Next first = build(rule); !first.is_test) rule.options = {first.number};
    return rule;
  }

  static Rule::Next join(const HalfSpace& side, Rule::Next below, Rule::Next above, Rule& rule) {
    if (below == above) return below;
    rule.tests.push_back({side, below, above});
    return {true, rule.tests.size() - 1};
  }

  Rule::Next follow(std::size_t number, Rule& rule) {
    const Regression::Piece& piece = regression_.pieces()[number];
    if (piece.is_leaf()) return contest(piece.fit, piece.fit.begin, piece.fit.end, {}, rule);
    const Rule::Next below = follow(piece.below, rule);
    return join(piece.side, below, follow(piece.above, rule), rule);
  }

  /// Sets the options that win at some of these points against each other, two at a time.
  Rule::Next contest(const LinearFit& fit, std::size_t begin, std::size_t end, std::vector<std::size_t> beaten,
                     Rule& rule) {
    const auto winner = [&](const double* x) {
      fit.predict(x, values_);
      for (const std::size_t d : beaten) values_[d] = -infinity;
      return static_cast<std::size_t>(std::ranges::max_element(values_) - values_.begin());
    };
    const std::size_t first = winner(begin < end ? points_[begin].inputs : fit.centre.data());
    std::size_t second = first;
    for (std::size_t i = begin; i < end && second == first; ++i) second = winner(points_[i].inputs);
    if (second == first) return {false, first};
    const auto [lower, upper] = std::minmax(first, second);
    const HalfSpace side = fit.where_better(upper, lower);
    const std::size_t middle = points_.partition(begin, end, [&](const double* x) { return side.holds(x); });
    beaten.push_back(upper);
    const Rule::Next below = contest(fit, begin, middle, beaten, rule);
    beaten.back() = lower;
    return join(side, below, contest(fit, middle, end, beaten, rule), rule);
  }

  /// The input along which the options' differences change far more than along all others, if there is one.
  [[nodiscard]] std::optional<std::size_t> main_axis() const {
    constexpr double most = 0.8;  // Noise in the slopes of small leaves takes some of the rest.
    std::vector<double> changes(points_.inputs());
    regression_.for_each_leaf([&](const LinearFit& fit) {
      for (const std::size_t j : regression_.axes()) {
        for (std::size_t d = 1; d < points_.options(); ++d)
          changes[j] += std::pow(fit.slope(j, d) - fit.slope(j, 0), 2) * fit.scatter.data()[j * (changes.size() + 1)];
      }
    });
    const auto top = std::ranges::max_element(changes);
    if (*top < most * std::reduce(changes.begin(), changes.end())) return std::nullopt;
    const auto axis = static_cast<std::size_t>(top - changes.begin());
    return is_among(axis, regression_.axes()) ? std::optional(axis) : std::nullopt;
  }

  /// What a rule loses on these points, if the regression is right.
  double price(const Rule& rule) {
    double loss = 0;
    for (std::size_t i = 0; i < points_.size(); ++i) {
      const Outcomes::Point point = points_[i];
      const std::size_t best = regression_.leaf_at(point.inputs).predict(point.inputs, values_);
      loss += point.weight * (values_[best] - values_[rule(point.inputs)]);
    }
    return loss;
  }

  /// Where an option's utility jumps, the true switch point may lie anywhere between the two points beside it.
  double gaps(const Rule& rule) {
    if (rule.points.empty()) return 0;
    std::vector<std::array<std::size_t, 2>> ends(rule.options.size(), {points_.size(), points_.size()});
    const auto place = [&](std::size_t i) { return points_[i].inputs[rule.axis]; };
    for (std::size_t i = 0; i < points_.size(); ++i) {
      auto& [first, last] = ends[rule.interval(points_[i].inputs)];
      if (first == points_.size() || place(i) < place(first)) first = i;
      if (last == points_.size() || place(i) > place(last)) last = i;
    }
    double total = 0;
    for (std::size_t k = 0; k < rule.points.size(); ++k) {
      for (const std::size_t i : {ends[k][1], ends[k + 1][0]}) {
        if (i == points_.size()) continue;
        regression_.leaf_at(points_[i].inputs).predict(points_[i].inputs, values_);
        total += margin * points_[i].weight * std::abs(values_[rule.options[k]] - values_[rule.options[k + 1]]);
      }
    }
    return total;
  }

  /// Two fits can agree on the wrong one of two close options. This is what another option may be expected to gain
  /// wherever the rule chooses one, by the spread between the replicates.
  double doubt(Rule& rule) const {
    constexpr double clear = 5;                 // Standard errors of a lead that needs no second look,
    constexpr std::size_t enough_points = 256;  // on so many points.
    std::vector<std::vector<std::array<double, replicates>>> gains(points_.options());  // By choice and other option.
    for (std::size_t i = 0; i < points_.size(); ++i) {
      const auto [weight, replicate, x, y] = points_[i];
      const std::size_t chosen = rule(x);
      gains[chosen].resize(points_.options());
      for (std::size_t d = 0; d < points_.options(); ++d) gains[chosen][d][replicate] += weight * (y[d] - y[chosen]);
    }
    rule.is_close = points_.size() < enough_points;
    double total = 0;
    for (const auto& others : gains) {
      double worst = 0;
      for (const std::array<double, replicates>& own : others) {
        const double gain = std::reduce(own.begin(), own.end());
        double squares = 0;
        for (const double part : own) squares += std::pow(part - gain / replicates, 2);
        const double sd = std::sqrt(squares * replicates / (replicates - 1));
        if (sd == 0) continue;
        worst = std::max(worst, sd * std::exp(log_normal_density(gain / sd)) + gain * normal_cdf(gain / sd));
        rule.is_close = rule.is_close || gain + clear * sd > 0;
      }
      total += margin * worst;
    }
    return total;
  }

  Outcomes& points_;
  Resolution resolution_;
  Regression regression_;
  std::vector<double> values_;
};

}  // namespace mogbn::detail::decide
