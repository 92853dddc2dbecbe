#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/series/detail/expansion_frames.hpp>
#include <mogbn/series/detail/gaussian_plan.hpp>
#include <mogbn/series/detail/point_rows.hpp>

namespace mogbn::detail::rows {

/// Gaussians in some variables, kept as `HermiteTerms` takes them: in batches, with the Gaussian the fastest index.
class GaussianBatches {
 public:
  static constexpr std::size_t lanes = HermiteTerms::lanes;

  /// Points, unless they `have_spread`.
  GaussianBatches(std::size_t count, std::size_t size, bool have_spread)
      : count_(count),
        size_(size),
        stride_(lanes * (have_spread ? size * (size + 1) : size)),
        have_spread_(have_spread),
        numbers_((count + lanes - 1) / lanes * stride_) {}

  double& mean(std::size_t k, std::size_t i) { return numbers_[k / lanes * stride_ + i * lanes + k % lanes]; }
  /// The covariance less the identity.
  double& excess(std::size_t k, std::size_t i, std::size_t j) { return mean(k, size_ + i * size_ + j); }

  /// The coefficients of the density of the weighted Gaussians, as a standard normal one times a sum of the terms.
  [[nodiscard]] std::vector<double> project(HermiteTerms& terms, std::span<const double> weights) const {
    std::vector<double> sums(terms.size() * lanes);
    for (std::size_t first = 0; first < count_; first += lanes) {
      std::array<double, lanes> own{};
      std::copy_n(&weights[first], std::min(lanes, count_ - first), own.begin());
      const std::span<const double> means = batch(terms, first);
      for (std::size_t t = 0; t < sums.size(); t += lanes) {
        for (std::size_t i = 0; i < lanes; ++i) sums[t + i] += own[i] * means[t + i];
      }
    }
    std::vector<double> coefficients(terms.size());
    for (std::size_t k = 0; k < sums.size(); ++k) coefficients[k / lanes] += terms.scale(k / lanes) * sums[k];
    return coefficients;
  }

  /// The mean of a sum of the terms under each Gaussian.
  [[nodiscard]] std::vector<double> evaluate(HermiteTerms& terms, std::span<const double> coefficients) const {
    std::vector<double> values;
    for (std::size_t first = 0; first < count_; first += lanes) {
      std::array<double, lanes> own{};
      const std::span<const double> means = batch(terms, first);
      for (std::size_t t = 0; t < terms.size(); ++t) {
        for (std::size_t i = 0; i < lanes; ++i) own[i] += coefficients[t] * means[t * lanes + i];
      }
      values.insert(values.end(), own.begin(),
                    own.begin() + static_cast<std::ptrdiff_t>(std::min(lanes, count_ - first)));
    }
    return values;
  }

 private:
  std::span<const double> batch(HermiteTerms& terms, std::size_t first) const {
    const double* const own = numbers_.data() + first / lanes * stride_;
    return terms.means(own, have_spread_ ? own + size_ * lanes : nullptr);
  }

  std::size_t count_;
  std::size_t size_;
  std::size_t stride_;
  bool have_spread_;
  std::vector<double> numbers_;
};

/// A transition that makes a row's values Gaussian, given those of the row before in any way.
class GaussianTransition {
 public:
  /// The plan must outlive it. Throws `Unsuited` unless it has such a transition.
  GaussianTransition(const Definitions& definitions, const PointPlan& plan)
      : plan_(&plan), lines_(at(definitions.slice().size()), -1) {
    for (const int node : plan.transition) {
      if (plan.shape.is_seen(node) || definitions.slice().node(node).is_discrete())
        definitions.unsuited(node, "it is not a hidden Gaussian");
      std::vector<Affine>& own = forms_.emplace_back();
      for (const Equation& equation : definitions.equations(node)) {
        if (!own.emplace_back().add(equation.written, 1, lines_))
          definitions.unsuited(node, "it is not Gaussian, given the row before");
      }
      if (std::ranges::any_of(own, [](const Affine& form) { return !form.slopes.empty() || !form.noises.empty(); }))
        lines_[at(node)] = static_cast<int>(forms_.size() - 1);
    }
  }

  /// The mixture that weighted points of the row before lead to: its own frame, and its Gaussians in that frame's
  /// scores.
  struct Mixture {
    Frame frame;
    GaussianBatches parts;
  };

  /// `put(k)` hands on the values of point k.
  Mixture run(const Definitions& definitions, const RowCells& row, std::span<double> values,
              std::span<const double> weights, const std::function<void(std::size_t)>& put) const {
    const std::vector<int>& axes = plan_->layout.axes;
    const std::size_t size = axes.size();
    const std::size_t width = forms_.size();
    std::vector<double> lines(width * width);
    std::vector<double> means(weights.size() * size);
    std::vector<double> loadings(weights.size() * size * width);
    std::vector<double> covariance(size * size);
    for (std::size_t k = 0; k < weights.size(); ++k) {
      put(k);
      const int lost = fill(definitions, values, lines);
      if (lost >= 0 && std::abs(weights[k]) > negligible_loss) definitions.leaves_domain(lost, row);
      double* const own = loadings.data() + k * size * width;
      for (std::size_t i = 0; i < size; ++i) {
        means[k * size + i] = lost < 0 ? values[at(axes[i])] : k > 0 ? means[(k - 1) * size + i] : 0;
        if (lost < 0 && lines_[at(axes[i])] >= 0)
          std::copy_n(&lines[at(lines_[at(axes[i])]) * width], width, own + i * width);
        for (std::size_t j = 0; j <= i; ++j)
          covariance[i * size + j] += weights[k] * dot(own + i * width, own + j * width, width);
      }
    }
    Mixture next{Frame::of_points(means, weights, size, std::move(covariance)), {weights.size(), size, true}};
    if (!std::isfinite(next.frame.log_volume()))
      definitions.unsuited(axes[0], "it and the other hidden values fix one another");
    for (std::size_t k = 0; k < weights.size(); ++k) {
      double* const own = loadings.data() + k * size * width;
      for (std::size_t i = 0; i < size; ++i) means[k * size + i] -= next.frame.mean[i];
      whiten(next.frame.root, size, &means[k * size]);
      for (std::size_t c = 0; c < width; ++c) whiten(next.frame.root, size, own + c, width);
      for (std::size_t i = 0; i < size; ++i) {
        next.parts.mean(k, i) = means[k * size + i];
        for (std::size_t j = 0; j <= i; ++j)
          next.parts.excess(k, i, j) = next.parts.excess(k, j, i) =
              dot(own + i * width, own + j * width, width) - (i == j ? 1 : 0);
      }
    }
    return next;
  }

 private:
  /// Leaves each node's mean among the values, and its loadings in its line. Returns a node that leaves a domain, or
  /// -1.
  int fill(const Definitions& definitions, std::span<double> values, std::vector<double>& lines) const {
    const std::size_t width = forms_.size();
    std::ranges::fill(lines, 0);
    for (std::size_t n = 0; n < width; ++n) {
      const int node = plan_->transition[n];
      const Affine& form = forms_[n][definitions.row(node, values)];
      double mean = value_of(form.constant, values);
      for (const auto& [parent, expression] : form.slopes) {
        const double slope = value_of(expression, values);
        mean += slope * values[at(parent)];
        for (std::size_t c = 0; c < n; ++c) lines[n * width + c] += slope * lines[at(lines_[at(parent)]) * width + c];
      }
      lines[n * width + n] = std::sqrt(form.variance(values));
      values[at(node)] = mean;
      if (!std::isfinite(mean + lines[n * width + n])) return node;
    }
    return -1;
  }

  const PointPlan* plan_;
  std::vector<int> lines_;  // By node, or -1 if the row before fixes it.
  std::vector<std::vector<Affine>> forms_;
};

}  // namespace mogbn::detail::rows
