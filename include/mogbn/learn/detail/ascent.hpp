#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include <mogbn/learn/detail/axis_probe.hpp>
#include <mogbn/numeric/minimiser.hpp>

namespace mogbn::detail::rows {

/// Climbs to a maximum, in rounds. Each runs L-BFGS along the directions that the last round's curvature gave, holds
/// the coordinates that have reached an end, measures the curvature anew and takes Newton's steps.
class Ascent {
 public:
  using Hold = Coordinate::Hold;
  using Kind = Curvature::Kind;

  /// The surface must outlive it.
  explicit Ascent(Surface& surface) : surface_(surface) {
    constexpr double first_scale = 0.01;  // Of a value. It is only where the search for the scale begins.
    const auto size = std::ssize(surface.coordinates);
    summit.u.resize(size);
    summit.scales.resize(size);
    for (Index j = 0; j < size; ++j) {
      summit.u[j] = coordinate(j).start;
      summit.scales[j] =
          first_scale *
          (coordinate(j).scale == Coordinate::Scale::plain && summit.u[j] != 0 ? std::abs(summit.u[j]) : 1);
    }
    summit.height = surface(entries_of(summit.u));
  }

  /// Ends within `close` standard errors of a maximum, or where it can get no higher.
  void climb(double close) {
    constexpr int most_rounds = 60;
    constexpr int most_stalls = 3;
    constexpr double slight = 1e-5;  // A gain of this size is worth less than a hundredth of a standard error.
    if (!curvature) probe_axes(false);
    for (int round = 0, stalls = 0; round < most_rounds && stalls < most_stalls && !is_unbounded(); ++round) {
      const double before = summit.height;
      const MatrixXd frame = curvature ? curvature->directions : axes();
      if (!(distance < 1)) descend(frame, NLOPT_LD_LBFGS);
      if (stalls > 0 && (surface_.likelihood.has_kinks || !(distance < 1))) descend(frame, NLOPT_LN_NELDERMEAD);
      curvature.reset();
      distance = infinity;
      if (probe_axes(true)) continue;
      const MatrixXd free = axes();
      if (free.cols() > 0) curvature = Curvature::at(surface_, summit.u, summit.height, free);
      const double moved = curvature ? approach(close) : 0;
      stalls = summit.height - before < slight ? stalls + 1 : 0;
      if (free.cols() == 0 || (surface_.likelihood.has_kinks && curvature && stalls == most_stalls)) distance = 0;
      if (distance <= close && moved <= fresh() && !release()) return;
    }
  }

  /// After the likelihood has changed: the new height, and how far the maximum now seems to be.
  void reassess() {
    summit.height = surface_(entries_of(summit.u));
    if (curvature && !surface_.likelihood.has_kinks) distance = slopes(curvature->of(Kind::peak)).norm();
  }

  [[nodiscard]] bool is_unbounded() const {
    return std::ranges::count(surface_.coordinates, Hold::unbounded, &Coordinate::hold) > 0;
  }

  Summit summit;
  std::optional<Curvature> curvature;
  double distance = infinity;  ///< From the maximum, in standard errors.

 private:
  [[nodiscard]] Coordinate& coordinate(Index j) const { return surface_.coordinates[static_cast<std::size_t>(j)]; }

  /// A curvature that was measured within this many standard errors still holds.
  [[nodiscard]] double fresh() const {
    constexpr double share = 0.05;
    const bool is_soft = curvature && std::ranges::count(curvature->kinds, Kind::flat) > 0;
    return surface_.likelihood.has_kinks || is_soft ? infinity : share * surface_.step();
  }

  [[nodiscard]] MatrixXd axes() const {
    MatrixXd all =
        MatrixXd::Zero(summit.u.size(), std::ranges::count(surface_.coordinates, Hold::none, &Coordinate::hold));
    for (Index j = 0, next = 0; j < summit.u.size(); ++j) {
      if (coordinate(j).hold == Hold::none) all(j, next++) = summit.scales[j];
    }
    return all;
  }

  /// The likeliest entry of each row of a table becomes the one that does not move, at 0.
  void anchor_rows() {
    for (Index first = 0; first < summit.u.size();
         first += std::max<Index>(1, static_cast<Index>(coordinate(first).size))) {
      if (coordinate(first).scale != Coordinate::Scale::logit) continue;
      const Index end = first + static_cast<Index>(coordinate(first).size);
      Index top = first;
      for (Index j = first; j < end; ++j) {
        if (coordinate(j).hold != Hold::zero) summit.u[j] = coordinate(j).value(summit.u[j]);
        top = summit.u[j] > summit.u[top] || (summit.u[j] == summit.u[top] && coordinate(j).hold == Hold::anchor) ? j
                                                                                                                  : top;
      }
      if (coordinate(top).hold == Hold::anchor) continue;
      const double shift = summit.u[top];
      for (Index j = first; j < end; ++j) {
        if (coordinate(j).hold == Hold::zero) continue;
        summit.u[j] -= shift;
        coordinate(j).hold = j == top ? Hold::anchor : Hold::none;
      }
    }
  }

  /// Returns whether a coordinate has come to be held.
  bool probe_axes(bool may_hold) {
    anchor_rows();
    bool has_held = false;
    for (Index j = 0; j < summit.u.size() && !is_unbounded(); ++j) {
      if (coordinate(j).hold != Hold::none) continue;
      summit.u[j] = std::clamp(summit.u[j], coordinate(j).edges().low, coordinate(j).edges().high);
      has_held = AxisProbe(surface_, summit, j).measure(may_hold) || has_held;
    }
    if (may_hold && !is_unbounded()) has_held = hold_collapsed() || has_held;
    if (has_held) summit.height = surface_(entries_of(summit.u));
    return has_held;
  }

  /// A spread that has shrunk until it fits the rounding of another value has no maximum either. Returns whether one
  /// has.
  bool hold_collapsed() {
    constexpr double rounding = 1e-13;
    constexpr double shrunk = 10;  // In nats.
    bool is_rounded = false;
    Coordinate* least = nullptr;
    double most = shrunk;
    for (Index j = 0; j < summit.u.size(); ++j) {
      Coordinate& own = coordinate(j);
      is_rounded = is_rounded || (own.hold == Hold::none && summit.scales[j] < rounding * std::abs(summit.u[j]));
      if (own.scale == Coordinate::Scale::log && own.start - summit.u[j] > most)
        std::tie(least, most) = std::pair(&own, own.start - summit.u[j]);
    }
    if (is_rounded && least != nullptr) least->hold = Hold::unbounded;
    return is_rounded && least != nullptr;
  }

  bool release() {
    bool has_released = false;
    for (Index j = 0; j < summit.u.size(); ++j) {
      const Hold hold = coordinate(j).hold;
      if (hold == Hold::edge || hold == Hold::wall || hold == Hold::idle)
        has_released = AxisProbe(surface_, summit, j).release() || has_released;
    }
    if (has_released) {
      curvature.reset();
      distance = infinity;
    }
    return has_released;
  }

  /// The height at a point, and with `along` its slopes along the frame.
  double look(const VectorXd& u, const MatrixXd& frame, VectorXd* along) {
    VectorXd gradient(along != nullptr && surface_.likelihood.has_gradient ? u.size() : 0);
    const double height = surface_(entries_of(u), entries_of(gradient));
    if (along == nullptr) return height;
    if (height == -infinity) return along->setZero(frame.cols()), height;
    *along = gradient.size() > 0 ? VectorXd(frame.transpose().lazyProduct(gradient))
                                 : slopes_along(surface_, u, height, frame);
    return height;
  }

  VectorXd slopes(const MatrixXd& frame) {
    VectorXd along;
    if (surface_.likelihood.has_gradient) return look(summit.u, frame, &along), along;
    return slopes_along(surface_, summit.u, summit.height, frame);
  }

  void descend(const MatrixXd& frame, nlopt_algorithm algorithm) {
    constexpr double worse = 10;  // What a point outside the domain counts as, in first steps' worth of loss.
    constexpr int least_evaluations = 60;
    constexpr int evaluations_per_coordinate = 10;
    constexpr int simplex_times = 10;
    constexpr Index most_for_simplex = 30;
    const bool is_simplex = algorithm == NLOPT_LN_NELDERMEAD;
    if (frame.cols() == 0 || (is_simplex && frame.cols() > most_for_simplex)) return;
    const VectorXd start = summit.u;
    const double base = summit.height;
    // The objective is scaled, so that the first step has a length of at most 1.
    const double unit = is_simplex ? 1 : std::max(1.0, slopes(frame).norm());
    const double gain =
        is_simplex || surface_.likelihood.has_gradient ? summit.noise() : surface_.step() * surface_.step() / 100;
    const int most = (least_evaluations + evaluations_per_coordinate * static_cast<int>(frame.cols())) *
                     (is_simplex ? simplex_times : 1);
    VectorXd along;
    Minimiser(algorithm, static_cast<std::size_t>(frame.cols()), gain / unit, most)
        .run([&](std::span<const double> y, std::span<double> gradient) {
          const VectorXd u = start + frame.lazyProduct(Eigen::Map<const VectorXd>(y.data(), frame.cols()));
          const double height = look(u, frame, gradient.empty() ? nullptr : &along);
          for (std::size_t k = 0; k < gradient.size(); ++k) gradient[k] = -along[static_cast<Index>(k)] / unit;
          if (height > summit.height) std::tie(summit.u, summit.height) = std::pair(u, height);
          return height > -infinity ? (base - height) / unit : worse;
        });
  }

  /// Takes the step, or the first half of it that loses no more than `slack`. Returns the share that it took.
  double try_step(const VectorXd& move, double slack) {
    constexpr int most_halvings = 12;
    for (int k = 0; k < most_halvings; ++k) {
      const VectorXd u = summit.u + std::ldexp(1.0, -k) * move;
      if (const double height = surface_(entries_of(u)); height > summit.height - slack) {
        std::tie(summit.u, summit.height) = std::pair(u, height);
        return std::ldexp(1.0, -k);
      }
    }
    return 0;
  }

  /// Goes along a line, either way, for as long as ever longer steps gain. Returns whether it has gained much.
  bool explore(const VectorXd& direction) {
    constexpr double worth = 100;  // Times the noise.
    constexpr int most_doublings = 60;
    const double before = summit.height;
    for (const double sign : {1.0, -1.0}) {
      const double share = try_step(sign * direction, -worth * summit.noise());
      for (int k = 0;
           share == 1 && k < most_doublings && try_step(std::ldexp(sign, k) * direction, -worth * summit.noise()) == 1;)
        ++k;
    }
    return summit.height > before;
  }

  /// Leaves any saddle or slope, or else takes Newton's steps. Returns how far that has gone, in standard errors.
  double approach(double close) {
    constexpr int most_steps = 8;
    constexpr double rough_scales = 4;  // An axis may be so much longer than a standard error.
    const MatrixXd dips = curvature->of(Kind::dip);
    for (Index k = 0; k < dips.cols(); ++k) {
      if (explore(dips.col(k))) return infinity;
    }
    std::ranges::replace(curvature->kinds, Kind::dip, Kind::flat);
    const MatrixXd peaks = curvature->of(Kind::peak);
    double moved = 0;
    for (int k = 0; k < most_steps; ++k) {
      const VectorXd along = slopes(peaks);
      const double last = std::exchange(distance, along.norm());
      // Near enough, the slopes still tell what the heights no longer can.
      const double slack = distance < 1 && !surface_.likelihood.has_kinks
                               ? std::max(summit.noise(), surface_.likelihood.is_exact ? 0 : distance * distance)
                               : 0;
      if (distance <= close || !(distance < last / 2) || k + 1 == most_steps) break;
      moved += distance * try_step(peaks.lazyProduct(along), slack);
    }
    if (peaks.cols() == curvature->directions.cols() || surface_.likelihood.has_kinks) return moved;
    // A direction that has no curvature may still have a slope.
    const MatrixXd free = axes();
    const VectorXd along = slopes(free);
    if (along.norm() > rough_scales * std::max(distance, close)) {
      distance = infinity;
      for (Index k = 0; k < free.cols(); ++k) explore(free.col(k));
    }
    return moved;
  }

  Surface& surface_;
};

}  // namespace mogbn::detail::rows
