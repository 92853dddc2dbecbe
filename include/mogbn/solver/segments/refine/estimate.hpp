#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/mixture/detail/outline.hpp>
#include <mogbn/solver/segments/mesh/cell_sizing.hpp>
#include <mogbn/solver/segments/refine/histogram.hpp>
#include <mogbn/solver/segments/refine/selector_network.hpp>

namespace mogbn::detail::segments {

/// The answer at one resolution, or extrapolated from two.
struct Estimate {
  double log_evidence = 0;
  std::vector<Histogram> targets{};
};

inline Estimate estimate_of(const Program& program, std::span<const Mesh> meshes, const Beliefs& beliefs) {
  Estimate estimate{beliefs.log_evidence};
  estimate.targets.reserve(program.targets.size());
  for (const TargetMap& target : program.targets)
    estimate.targets.emplace_back(meshes[at(target.variable)], beliefs.masses[at(target.variable)]);
  return estimate;
}

inline Estimate extrapolated(const Estimate& coarse, Estimate fine) {
  fine.log_evidence = extrapolated(coarse.log_evidence, fine.log_evidence);
  for (std::size_t i = 0; i < fine.targets.size(); ++i)
    fine.targets[i] = extrapolated(coarse.targets[i], std::move(fine.targets[i]));
  return fine;
}

inline double state_difference(const Values& a, const Values& b) {
  constexpr double margin = 0.7;  // For an estimate that is still too small.
  double most = 0;
  for (std::size_t state = 0; state < a.size(); ++state) {
    const double unit = std::max(a[state], b[state]) > margin * rarest ? unit_of_probability(b[state]) : 1;
    most = std::max(most, std::abs(a[state] - b[state]) / unit);
  }
  return most;
}

/// At the point masses, and at the ends of the cells of `b`. In the tails, down to `tail`, the gap counts in relative
/// terms.
/// Mass within rounding of the `limits` is one point mass, whose size shows beside it.
inline double cdf_difference(const Histogram& a, const Histogram& b, double tail, Range limits = {}) {
  // The shape within an end piece is a guess, which finer cells may improve only slowly. Both numbers are empirical.
  constexpr double heavy_end = 0.01;
  constexpr double end_margin = 2.5;
  const SmoothCdf smooth_a = smooth_cdf(a);
  const SmoothCdf smooth_b = smooth_cdf(b);
  const auto points_a = point_masses(a);
  const auto points_b = point_masses(b);
  const double least = std::min(tail, SmoothCdf::tail_share);
  const auto unit = [&](double share) { return unit_of_probability(std::max(std::min(share, 1 - share), tail)); };
  double most = 0;
  double at_points = 0;
  double change_at_points = 0;
  const auto is_at_limit = [&](double x) {
    return is_within_rounding(x, limits.low) || is_within_rounding(x, limits.high);
  };
  const auto gap = [&](double x) {
    if (is_at_limit(x)) return 0.0;
    const double own = smooth_b(x);
    return std::abs(own - smooth_a(x) + change_at_points) / unit(own + at_points);
  };
  std::size_t point = 0;
  const auto pass_points = [&](double x) {
    for (; point < points_b.size() && points_b[point].mean <= x; ++point) {
      const double change = points_b[point].weight - points_a[point].weight;
      at_points += points_b[point].weight;
      change_at_points += change;
      if (!is_at_limit(points_b[point].mean)) most = std::max({most, std::abs(change), gap(points_b[point].mean)});
    }
  };
  for (const SmoothCdf::Piece& piece : smooth_b.pieces()) {
    pass_points(piece.low);
    const double share = piece.before + at_points;
    if (share + piece.mass < least || share > 1 - least) continue;
    most = std::max(most, gap(piece.low));
    for (const double last : {least, 1 - least}) {
      if (tail < rare && share < last && last < share + piece.mass)
        most = std::max({most, gap(smooth_b.inverse(last - at_points)), gap(piece.high)});
    }
    if (piece.is_end && piece.mass > heavy_end * std::min(unit(share), unit(share + piece.mass)) &&
        !(b.mesh.whole && piece.width() == 1))
      most = std::max(most, end_margin * gap(piece.low + piece.width() / 2));
  }
  pass_points(infinity);
  return most;
}

/// In sds, or in quartile spreads where there is no sd. The floors keep the rounding of a constant from counting.
inline double moment_difference(const Histogram& a, const Histogram& b, int order) {
  if (order == 0) return 0;
  const double sd = std::sqrt(b.variance);
  const double scale = std::max({order == 2 ? sd : bulk_of(b.mesh, b.masses).spread, 1e-12 * std::abs(b.mean), 1e-300});
  return std::max(std::abs(a.mean - b.mean), order == 2 ? std::abs(std::sqrt(a.variance) - sd) : 0) / scale;
}

/// How far two estimates on one base lie apart, in the measure that the tolerance bounds. `by_target` gets each
/// target's part, which includes the evidence's: no posterior is settled before that is.
inline double difference(const Program& program, const std::vector<int>& orders, double tail, const Estimate& a,
                         const Estimate& b, std::span<double> by_target = {}) {
  const double of_evidence = std::abs(a.log_evidence - b.log_evidence) / std::max(1.0, std::abs(b.log_evidence));
  assert_that(a.targets.size() == orders.size() && b.targets.size() == orders.size(), "estimates have all targets");
  double most = of_evidence;
  for (std::size_t i = 0; i < orders.size(); ++i) {
    const Histogram& first = a.targets[i];
    const Histogram& second = b.targets[i];
    const Step& step = program.step(program.targets[i].variable);
    const bool discrete = step.kind == Step::Kind::choice;
    double own = discrete ? state_difference(first.masses, second.masses)
                          : std::max(cdf_difference(first, second, tail, step.continuous ? step.range : Range()),
                                     moment_difference(first, second, orders[i]));
    if (!std::isfinite(own + second.mean + second.variance)) own = 1;
    if (!by_target.empty()) by_target[i] = std::max(own, of_evidence);
    most = std::max(most, own);
  }
  return most;
}

}  // namespace mogbn::detail::segments
