#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numbers>
#include <span>
#include <vector>

#include <mogbn/engine/detail/problem.hpp>
#include <mogbn/numeric/lanes.hpp>

namespace mogbn::detail::clg {

/// The continuous nodes of a small network in one configuration, each as an affine function of the observed values
/// plus effects of independent standard noises. Conditioning is then a projection, by Gram-Schmidt. It cannot tell a
/// tiny variance from none, so it declines where most digits cancel.
template <class Scalar>
class NoiseProjection {
 public:
  using Weight = typename Problem<Scalar>::Weight;

  explicit NoiseProjection(const Problem<Scalar>& problem)
      : problem_(problem),
        inputs_(static_cast<std::size_t>(problem.inputs)),
        covariances_(rounded_up(inputs_, step)),
        affine_(rounded_up(inputs_ + 1, step)),
        width_(covariances_ + affine_ + rounded_up(problem.continuous.size(), step)),
        numbers_(problem.continuous.size() * width_),
        rows_(problem.continuous.size()) {
    observed_.reserve(inputs_);
  }

  /// Solves for these states of all discrete nodes. False if the result cannot be trusted.
  bool solve(std::span<const int> states) {
    std::fill(numbers_.begin(), numbers_.end(), Weight(0));
    observed_.clear();
    log_constant_ = -static_cast<Weight>(inputs_) * std::log(2 * std::numbers::pi_v<Weight>) / 2;
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      combine(i, states);
      if (role(i).observed && !whiten(i)) return false;
    }
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      if (!role(i).observed) project(i);
      if (!role(i).observed && role(i).target && !condition(i)) return false;
    }
    return true;
  }

  /// The observed values' density is exp(log_constant - the sum of their nodes' squared lines / 2).
  [[nodiscard]] Weight log_constant() const { return log_constant_; }
  /// An intercept and a coefficient per observed value: the i-th continuous node's standardised residual if it is
  /// observed, and its posterior mean if it is a target.
  [[nodiscard]] const Weight* line(std::size_t i) const { return numbers_.data() + i * width_ + covariances_; }
  /// A target's posterior variance.
  [[nodiscard]] Weight variance(std::size_t i) const { return rows_[i].variance; }

 private:
  struct Row {
    const Scalar* coefficients = nullptr;
    Weight sd = 0;    // Of the node's own noise.
    Weight size = 0;  // A bound on the node's sd in which nothing cancels.
    Weight variance = 0;
  };

  static constexpr std::size_t step = pack_size<Weight>;
  static constexpr Weight least_share = 0x1p-10;

  [[nodiscard]] const auto& role(std::size_t i) const { return problem_.roles[problem_.continuous[i]]; }
  // A node's numbers are its covariance with each residual, its line, and the effect of each noise up to its own.
  // Each part is filled up with zeros to whole packs.
  Weight* covariances(std::size_t i) { return numbers_.data() + i * width_; }
  Weight* own_line(std::size_t i) { return covariances(i) + covariances_; }
  Weight* noises(std::size_t i) { return own_line(i) + affine_; }

  static void add(std::size_t n, Weight* out, Weight factor, const Weight* in) {
    if (factor == 0) return;
    for (std::size_t j = 0; j < n; j += step) {
      store_pack(out + j, load_pack<Weight>(out + j) + factor * load_pack<Weight>(in + j));
    }
  }
  static Weight dot(std::size_t n, const Weight* a, const Weight* b) {
    Pack<Weight> sum{};
    for (std::size_t j = 0; j < n; j += step) sum += load_pack<Weight>(a + j) * load_pack<Weight>(b + j);
    return pack_total<Weight>(sum);
  }

  template <class Visit>
  void for_each_parent(std::size_t i, const Visit& visit) const {
    const Scalar* coefficient = rows_[i].coefficients;
    for (const int parent : problem_.network.node(problem_.continuous[i]).inputs) {
      visit(problem_.roles[parent], Weight(*coefficient++));
    }
  }

  /// Direct combination with the node's own potential.
  void combine(std::size_t i, std::span<const int> states) {
    const Scalar* const table = problem_.row(problem_.continuous[i], states);
    const Weight sd = std::sqrt(Weight(table[0]));
    rows_[i] = {table + 2, sd, sd};
    own_line(i)[0] = table[1];
    noises(i)[i] = sd;
    for_each_parent(i, [&](const auto& parent, Weight coefficient) {
      if (parent.observed) {
        own_line(i)[1 + parent.input] += coefficient;
      } else {
        add(affine_ + parent.place + 1, own_line(i), coefficient, own_line(parent.place));
        rows_[i].size += std::abs(coefficient) * rows_[parent.place].size;
      }
    });
  }

  /// Makes an observed node's equation, 0 = line + noises, independent of the earlier ones and of variance 1.
  bool whiten(std::size_t i) {
    own_line(i)[1 + role(i).input] = -1;
    for (const std::size_t earlier : observed_) {
      add(affine_ + earlier + 1, own_line(i), -dot(earlier + 1, noises(i), noises(earlier)), own_line(earlier));
    }
    const Weight variance = dot(i + 1, noises(i), noises(i));
    const Weight sd = std::sqrt(variance);
    if (!(std::isnormal(variance) && sd > least_share * rows_[i].size)) return false;
    in_lanes(affine_ + i + 1, [row = own_line(i), scale = 1 / sd](std::size_t j) { row[j] *= scale; });
    log_constant_ -= std::log(sd);
    observed_.push_back(i);
    return true;
  }

  void project(std::size_t i) {
    for (std::size_t k = 0; k < inputs_; ++k) covariances(i)[k] = rows_[i].sd * noises(observed_[k])[i];
    for_each_parent(i, [&](const auto& parent, Weight coefficient) {
      if (!parent.observed) add(inputs_, covariances(i), coefficient, covariances(parent.place));
    });
  }

  /// Where the evidence explains most of the variance, what is left is summed rather than found as a difference.
  bool condition(std::size_t i) {
    Row& row = rows_[i];
    const Weight prior = dot(i + 1, noises(i), noises(i));
    row.variance = prior - dot(inputs_, covariances(i), covariances(i));
    const bool explained = row.variance < prior / 16;
    for (std::size_t k = 0; k < inputs_; ++k) {
      add(explained ? affine_ + observed_[k] + 1 : k + 2, own_line(i), -covariances(i)[k], own_line(observed_[k]));
    }
    if (explained) row.variance = dot(rows_.size(), noises(i), noises(i));
    const Weight least = least_share * row.size;
    return row.size == 0 || (std::isnormal(row.variance) && row.variance > least * least);
  }

  const Problem<Scalar>& problem_;
  std::size_t inputs_;
  std::size_t covariances_;
  std::size_t affine_;
  std::size_t width_;
  std::vector<Weight> numbers_;
  std::vector<Row> rows_;
  std::vector<std::size_t> observed_;
  Weight log_constant_ = 0;
};

}  // namespace mogbn::detail::clg
