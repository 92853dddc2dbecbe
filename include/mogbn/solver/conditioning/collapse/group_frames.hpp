#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numbers>
#include <span>
#include <vector>

#include <mogbn/numeric/lane_math.hpp>
#include <mogbn/solver/conditioning/circuit/program.hpp>

namespace mogbn::detail::conditioning {

/// Where the nodes of a group of one or two variables lie: at centre + L z, with L lower triangular. These numbers are
/// inputs of the circuit, and are moved to the group's posterior, for each point, by Newton's method on a wide stencil.
struct GroupFrame {
  /// The inputs, in the order in which they follow `first`. One variable has only the first two.
  enum Entry : std::uint8_t { centre_1, l_11, centre_2, l_21, l_22, entries };

  /// The offsets of three-point Gauss-Hermite quadrature, so that the curvature is the posterior's average one.
  static constexpr double reach = std::numbers::sqrt3;
  /// The places z of the stencil, in reaches. One variable has only the first three.
  static constexpr std::array<std::array<double, 2>, 7> stencil{
      {{0, 0}, {1, 0}, {-1, 0}, {0, 1}, {0, -1}, {1, 1}, {-1, -1}}};

  std::size_t first = 0;
  std::vector<Wire> logs{};  ///< The group's log density on the stencil.

  [[nodiscard]] bool is_pair() const { return logs.size() == stencil.size(); }
  [[nodiscard]] std::size_t size() const { return is_pair() ? entries : centre_2; }

  /// At the origin, with unit scales.
  void reset(std::span<Batch> inputs, std::size_t lane) const {
    for (std::size_t k = 0; k < size(); ++k) inputs[first + k][lane] = k == l_11 || k == l_22 ? 1 : 0;
  }

  /// How many points have still moved by more than was enough, and how many of those were held back by a limit.
  struct Lag {
    std::size_t moving = 0;
    std::size_t limited = 0;
  };

  /// Makes one step for each point. `enough` is in sds.
  template <class Values>
  void step(const Values& values, std::span<Batch> inputs, std::size_t width, double enough, Lag& lag) const {
    std::array<const double*, stencil.size()> f{};
    for (std::size_t k = 0; k < logs.size(); ++k) f[k] = values[logs[k]].data();
    Batch left;
    std::fill_n(left.begin(), width, 1);
    if (!is_pair() && width == lanes && step_freely({f[0], f[1], f[2]}, inputs, enough, lag, left)) return;
    for (std::size_t lane = 0; lane < width; ++lane) {
      if (left[lane] == 0) continue;
      const auto entry = [&](Entry k) -> double& { return inputs[first + k][lane]; };
      if (!std::isfinite(f[0][lane])) {  // Out there the arithmetic has overflowed, or the support has ended.
        entry(centre_1) += std::isfinite(f[2][lane])   ? -reach * entry(l_11)
                           : std::isfinite(f[1][lane]) ? reach * entry(l_11)
                                                       : -entry(centre_1) / 2;
        if (is_pair()) entry(centre_2) /= 2;
        ++lag.moving;
        continue;
      }
      const auto drop = [&](std::size_t k) {
        return f[0][lane] - f[k][lane] < infinity ? f[0][lane] - f[k][lane] : cliff;
      };
      const Move move =
          is_pair() ? move_of({drop(1), drop(2), drop(3), drop(4), drop(5), drop(6)}) : move_of(drop(1), drop(2));
      const double change = std::max(
          {std::abs(move.by[0]), std::abs(move.by[1]), 2 * std::abs(move.m_11 - 1), 2 * std::abs(move.m_22 - 1)});
      lag.moving += change > enough ? 1 : 0;
      lag.limited += move.is_limited ? 1 : 0;
      if (is_pair()) {
        entry(centre_2) += entry(l_21) * move.by[0] + entry(l_22) * move.by[1];
        entry(l_21) = entry(l_21) * move.m_11 + entry(l_22) * move.m_21;
        entry(l_22) *= move.m_22;
      }
      entry(centre_1) += entry(l_11) * move.by[0];
      entry(l_11) *= move.m_11;
    }
  }

 private:
  /// In the old frame: the new centre, and the new factor.
  struct Move {
    std::array<double, 2> by{};
    double m_11 = 1;
    double m_21 = 0;
    double m_22 = 1;
    bool is_limited = false;
  };

  static constexpr double cliff = 12;  // The drop that stands for an infinite one. It halves the scale.
  // A step that has to be cut to this length widens the stencil so much that it still covers the old centre.
  static constexpr double longest = 4;
  static constexpr double growth = 2.5;
  static constexpr double flattest = 1 / (growth * growth);
  static constexpr double least_shrink = 1. / 16;  // A steep wall says little about the width of the peak,
  static constexpr double centred = 0.1;           // unless the step is this short: then there is one on each side.

  static double curvature(double up, double down) { return std::max((up + down) / (reach * reach), flattest); }
  static double slope(double up, double down) { return (down - up) / (2 * reach); }

  /// In vectors, the steps of one variable that meet no limit. `left` becomes 1 for the other points, and 0 for those.
  /// True if none is left.
  bool step_freely(std::array<const double*, 3> f, std::span<Batch> inputs, double enough, Lag& lag,
                   Batch& left) const {
    Batch sd;
    Batch by;
    fill_batch(sd, [f](std::size_t k) { return ((f[0][k] - f[1][k]) + (f[0][k] - f[2][k])) / (reach * reach); });
    fill_batch(sd, [&sd](std::size_t k) { return sd[k] < flattest ? flattest : sd[k]; });
    fill_batch(sd, [&sd](std::size_t k) { return 1 / sd[k]; });
    fill_batch(by, [f, &sd](std::size_t k) { return slope(f[0][k] - f[1][k], f[0][k] - f[2][k]) * sd[k]; });
    sqrt_lanes(sd.data(), sd);
    fill_batch(left, [&](std::size_t k) {
      return if_positive(sd[k] - least_shrink, std::abs(by[k]) <= longest ? 0.0 : 1.0, 1);
    });
    const bool is_free = total_of(left) == 0;
    if (!is_free) {
      fill_batch(by, [&](std::size_t k) { return if_positive(left[k], 0, by[k]); });
      fill_batch(sd, [&](std::size_t k) { return if_positive(left[k], 1, sd[k]); });
    }
    lag.moving += static_cast<std::size_t>(wide_sum(lanes, [&, enough](std::size_t k) {
      const double shift = std::abs(by[k]);
      const double stretch = 2 * std::abs(sd[k] - 1);
      return (shift > stretch ? shift : stretch) > enough ? 1.0 : 0.0;
    }));
    Batch& centre = inputs[first + centre_1];
    Batch& scale = inputs[first + l_11];
    fill_batch(centre, [&](std::size_t k) { return centre[k] + scale[k] * by[k]; });
    fill_batch(scale, [&](std::size_t k) { return scale[k] * sd[k]; });
    return is_free;
  }

  static Move limited(Move move) {
    const double length = std::max(std::abs(move.by[0]), std::abs(move.by[1]));
    if (!(length < infinity)) return {};
    if (length > longest)
      return {{move.by[0] * longest / length, move.by[1] * longest / length}, growth, 0, growth, true};
    if (length < centred || std::min(move.m_11, move.m_22) > least_shrink) return move;
    return {move.by, std::max(move.m_11, least_shrink), move.m_21, std::max(move.m_22, least_shrink), true};
  }

  static Move move_of(double up, double down) {
    const double variance = 1 / curvature(up, down);
    return limited({{slope(up, down) * variance, 0}, std::sqrt(variance)});
  }

  static Move move_of(const std::array<double, 6>& drops) {
    constexpr double most_correlation = 0.98;  // Of one step. The next ones add to it.
    const double a = curvature(drops[0], drops[1]);
    const double b = curvature(drops[2], drops[3]);
    const double most = most_correlation * std::sqrt(a * b);
    const double both = std::clamp(
        (drops[4] + drops[5] - drops[0] - drops[1] - drops[2] - drops[3]) / (2 * reach * reach), -most, most);
    const double first = b / (a * b - both * both);
    const double by = first * (slope(drops[0], drops[1]) - both / b * slope(drops[2], drops[3]));
    const double sd = std::sqrt(first);
    return limited({{by, (slope(drops[2], drops[3]) - both * by) / b}, sd, -both / b * sd, 1 / std::sqrt(b)});
  }
};

}  // namespace mogbn::detail::conditioning
