#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include <mogbn/numeric/normal_tail.hpp>
#include <mogbn/numeric/quadrature.hpp>
#include <mogbn/numeric/sets.hpp>
#include <mogbn/numeric/special_functions.hpp>
#include <mogbn/solver/claims.hpp>

namespace mogbn::detail::fitted {

/// A mixture's mass below each of the sorted places. A component costs only the places that it reaches.
inline std::vector<double> masses_below(const Mixture<>& mixture, const std::vector<double>& places) {
  constexpr double reach = 7;           // In sds. Beyond lies 1e-12.
  constexpr double negligible = 1e-18;  // Millions of such weights are far below the rarest tail.
  const NormalTail& normal = NormalTail::get();
  std::vector<double> below(places.size());
  std::vector<double> passed(places.size() + 1);
  for (const auto& [weight, mean, sd] : mixture.components()) {
    if (weight < negligible) continue;
    auto i = static_cast<std::size_t>(std::ranges::lower_bound(places, mean - reach * sd) - places.begin());
    for (; i < places.size() && places[i] < mean + reach * sd; ++i)
      below[i] += weight * normal.above((mean - places[i]) / sd);
    passed[i] += weight;
  }
  double sum = 0;
  for (std::size_t i = 0; i < places.size(); ++i) below[i] += sum += passed[i];
  return below;
}

/// How far a point mass may be blurred: the tolerance times the spread. The CDF is judged that far to either side.
inline double blur_of(const Outline& outline, double tolerance) {
  for (const double tail : {rare, rarest}) {
    if (const double spread = outline.quantile(1 - tail) - outline.quantile(tail); spread > 0)
      return tolerance * spread;
  }
  const double size = std::abs(outline.quantile(0.5));
  return tolerance * (size > 0 ? size : 1);
}

/// Another solver's answer, as the numbers that a mixture network must match. It has many more values of each CDF than
/// the check takes, since a mixture's error ripples.
class Yardstick {
 public:
  Yardstick(Answer<double> truth, const SolverOptions& options) : truth_(std::move(truth)), tail_(options.tail()) {
    claims_.push_back({.value = truth_.log_evidence, .unit = std::max(1.0, std::abs(truth_.log_evidence))});
    for (std::size_t k = 0; k < truth_.targets.size(); ++k) {
      TargetAnswer<double> figures = truth_.targets[k];
      const std::shared_ptr<const Outline> outline = std::exchange(figures.outline, nullptr);
      add_claims(claims_, figures, k, tail_);
      places_.emplace_back();
      if (outline && options.mixtures) add_cdf(*outline, k, options.tolerance);
    }
  }

  [[nodiscard]] const Answer<double>& truth() const { return truth_; }
  [[nodiscard]] const std::vector<Claim>& claims() const { return claims_; }

  /// Appends each claim's signed error, in its units. The answer has the same targets, in the same order.
  void add_gaps(const Answer<double>& answer, std::vector<double>& gaps) const {
    std::vector<double> below;
    std::size_t next = 0;
    for (const Claim& claim : claims_) {
      if (claim.kind != Claim::Kind::below) {
        gaps.push_back((opinion_of(answer, claim, node_of(truth_, claim)).value - claim.value) / claim.unit);
        continue;
      }
      if (next == below.size()) {
        below = masses_below(answer.targets[claim.target].mixture, places_[claim.target]);
        next = 0;
      }
      // A quantile is read from the mixture, so its error counts against the mixture's own tail too.
      const double own = below[next++];
      gaps.push_back((own - claim.value) / std::min(claim.unit, unit_at(own)));
    }
  }

 private:
  [[nodiscard]] double unit_at(double p) const { return unit_of_probability(std::max(std::min(p, 1 - p), tail_)); }

  void add_cdf(const Outline& outline, std::size_t k, double tolerance) {
    // The mixture's outermost quantile may lie beyond the true one by its allowed error.
    const double tail = tail_ / (1 + 2 * relative_tolerances * tolerance);
    constexpr std::size_t steps = 160;  // Of the normal score, between the tails: several to each ripple.
    std::vector<double>& places = places_.back();
    std::vector<double> atoms;
    for (const double z : even_points(normal_quantile(tail), -normal_quantile(tail), steps))
      places.push_back(outline.quantile(normal_cdf(z)));
    const double blur = blur_of(outline, tolerance);
    for (const Component<double>& point : outline.point_masses()) {
      if (point.weight > tolerance * unit_of_probability(tail) / 2) atoms.push_back(point.mean);
    }
    for (const double x : atoms) places.insert(places.end(), {x - blur, x + blur});
    std::erase_if(places, [&](double x) {
      const auto next = std::ranges::lower_bound(atoms, x - blur / 2);
      return next != atoms.end() && *next <= x + blur / 2;
    });
    sort_unique(places);
    for (const double x : places) {
      const double p = outline.cdf(x);
      claims_.push_back({Claim::Kind::below, k, x, p, unit_at(p)});
    }
  }

  Answer<double> truth_;
  double tail_;
  std::vector<Claim> claims_;
  std::vector<std::vector<double>> places_;
};

}  // namespace mogbn::detail::fitted
