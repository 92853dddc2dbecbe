#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include <Eigen/Cholesky>

#include <mogbn/decide/detail/outcomes.hpp>
#include <mogbn/decide/detail/rule.hpp>

namespace mogbn::detail::decide {

/// Each option's utility as a plane over some of the inputs, by weighted least squares on a range of points.
struct LinearFit {
  std::size_t begin = 0;
  std::size_t end = 0;
  double weight = 0;
  std::vector<Range> ranges{};  ///< Of each input.
  std::vector<double> centre{};
  std::vector<double> means{};  ///< Of each option.
  Eigen::MatrixXd scatter{};    ///< Of the inputs about the centre. Those that are not used have none.
  Eigen::MatrixXd slopes{};     ///< A column for each option.

  LinearFit(const Outcomes& points, std::size_t first, std::size_t last, std::span<const std::size_t> axes)
      : begin(first),
        end(last),
        ranges(points.inputs(), {infinity, -infinity}),
        centre(points.inputs()),
        means(points.options()) {
    for (std::size_t i = begin; i < end; ++i) {
      const Outcomes::Point point = points[i];
      weight += point.weight;
      for (std::size_t j = 0; j < centre.size(); ++j) {
        centre[j] += point.weight * point.inputs[j];
        ranges[j] = {std::min(ranges[j].low, point.inputs[j]), std::max(ranges[j].high, point.inputs[j])};
      }
      for (std::size_t d = 0; d < means.size(); ++d) means[d] += point.weight * point.utilities[d];
    }
    for (double& x : centre) x /= weight;
    for (double& mean : means) mean /= weight;
    solve(points, axes);
  }

  [[nodiscard]] bool varies(std::size_t input) const { return ranges[input].low < ranges[input].high; }
  [[nodiscard]] double slope(std::size_t input, std::size_t option) const {
    return slopes.data()[option * centre.size() + input];
  }

  /// Fills in each option's value, and returns the best.
  std::size_t predict(const double* x, std::span<double> values) const {
    std::size_t best = 0;
    for (std::size_t d = 0; d < means.size(); ++d) {
      double value = means[d];
      for (std::size_t j = 0; j < centre.size(); ++j) value += slope(j, d) * (x[j] - centre[j]);
      values[d] = value;
      if (value > values[best]) best = d;
    }
    return best;
  }

  /// Where option `a` is better than option `b`.
  [[nodiscard]] HalfSpace where_better(std::size_t a, std::size_t b) const {
    HalfSpace side;
    for (std::size_t j = 0; j < centre.size(); ++j) side.normal.push_back(slope(j, a) - slope(j, b));
    side.threshold = side.place(centre.data()) - (means[a] - means[b]);
    return side;
  }

  /// How much better than a wider fit it explains the lead of option `a` over option `b`, as a weighted sum of squares.
  [[nodiscard]] double gain_over(const LinearFit& wider, std::size_t a, std::size_t b) const {
    const HalfSpace other = wider.where_better(a, b);
    const double shift = means[a] - means[b] - (other.place(centre.data()) - other.threshold);
    const auto turn = [&](std::size_t j) { return slope(j, a) - slope(j, b) - other.normal[j]; };
    double gain = weight * shift * shift;
    for (std::size_t j = 0; j < centre.size() * centre.size(); ++j)
      gain += turn(j / centre.size()) * scatter.data()[j] * turn(j % centre.size());
    return gain;
  }

 private:
  void solve(const Outcomes& points, std::span<const std::size_t> axes) {
    constexpr double ridge = 1e-10;  // Of each variance, for inputs that repeat each other.
    const std::size_t size = centre.size();
    scatter.setZero(std::ssize(centre), std::ssize(centre));
    slopes.setZero(std::ssize(centre), std::ssize(means));
    std::vector<std::size_t> used(axes.begin(), axes.end());
    std::erase_if(used, [&](std::size_t j) { return !varies(j); });
    if (used.empty()) return;
    for (std::size_t i = begin; i < end; ++i) {
      const Outcomes::Point point = points[i];
      for (const std::size_t j : used) {
        const double lever = point.weight * (point.inputs[j] - centre[j]);
        for (const std::size_t k : used) scatter.data()[j * size + k] += lever * (point.inputs[k] - centre[k]);
        for (std::size_t d = 0; d < means.size(); ++d)
          slopes.data()[d * size + j] += lever * (point.utilities[d] - means[d]);
      }
    }
    Eigen::MatrixXd damped = scatter;
    for (Eigen::Index j = 0; j < damped.rows(); ++j) damped(j, j) = damped(j, j) > 0 ? (1 + ridge) * damped(j, j) : 1;
    const Eigen::LLT<Eigen::MatrixXd> factors(damped);
    for (Eigen::Index d = 0; d < slopes.cols(); ++d) factors.solveInPlace(slopes.col(d));
    if (factors.info() != Eigen::Success || !slopes.allFinite()) slopes.setZero();
  }
};

}  // namespace mogbn::detail::decide
