#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numbers>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/solver/budget.hpp>
#include <mogbn/solver/sampling/fault.hpp>
#include <mogbn/solver/sampling/particles.hpp>
#include <mogbn/solver/sampling/simulator.hpp>
#include <mogbn/solver/sampling/weighted_bins.hpp>

namespace mogbn::detail::sampling {

/// Errors are judged from the spread of this many independent streams of samples.
inline constexpr std::size_t replicates = 16;

/// A figure, and a bound that its error passes about once in 300 times: Student's t with 15 degrees of freedom.
struct Figure {
  double value = 0;
  double error = 0;
  bool sought = false;  ///< Of a state that no sample has: a run that looked only for it found none either.
};

/// The posterior of one output.
struct SampledMarginal {
  std::vector<Figure> states{};
  Figure mean{};  ///< The errors of both moments are in sds.
  Figure sd{};
  double cdf_error = 0;
};

/// Weighted sums over the samples of a simulator's outputs, for each replicate.
class Tally {
 public:
  /// `nodes` are those of the outputs.
  Tally(Simulator& simulator, std::span<const int> nodes) : simulator_(simulator) {
    for (const int node : nodes) {
      const std::size_t states = simulator.tape().model().node(node).states.size();
      outputs_.push_back({.first = width_, .states = states});
      width_ += states > 0 ? states : 2 + WeightedBins::groups;
    }
    sums_.resize(replicates * width_);
  }

  /// Makes the continuous outputs keep whole distributions. The pilot has one column for each output.
  /// `tail` is as in `SolverOptions::tail`.
  void use_histograms(const Particles& pilot, std::size_t bins, double tail) {
    tail_ = tail;
    for (std::size_t j = 0; j < outputs_.size(); ++j) {
      if (outputs_[j].states > 0) continue;
      std::vector<std::pair<double, double>> values;
      for (std::size_t i = 0; i < pilot.size(); ++i) {
        const double value = pilot.blocks()[i / lanes][j][i % lanes];
        if (std::isfinite(value)) values.emplace_back(value, pilot.weights()[i]);
      }
      outputs_[j].histogram.emplace(std::move(values), bins);
    }
  }

  /// Adds the first `used` samples of the simulator's block.
  void add(std::size_t replicate, std::size_t used = lanes) {
    double* const sums = &sums_[replicate * width_];
    counts_[replicate] += static_cast<double>(used);
    Batch weights{};
    if (!read_weights(used, weights)) return;
    for (const int step : simulator_.outputs()) drop_faults(step, weights);
    const double total = sum_of([&](std::size_t k) { return weights[k]; });
    const bool first = squares_ == 0;
    sums[0] += total;
    squares_ += sum_of([&](std::size_t k) { return weights[k] * weights[k]; });
    for (std::size_t j = 0; j < outputs_.size() && total > 0; ++j) {
      Output& output = outputs_[j];
      const Batch& values = simulator_.machine().value(simulator_.outputs()[j]);
      double* const own = sums + output.first;
      if (output.states > 0) {
        for (std::size_t k = 0; k < lanes; ++k) own[index_of(values[k])] += weights[k];
        continue;
      }
      if (first)
        output.centre =
            values[at(static_cast<int>(std::max_element(weights.begin(), weights.end()) - weights.begin()))];
      Batch x;
      for (std::size_t k = 0; k < lanes; ++k) x[k] = weights[k] > 0 ? values[k] : output.centre;
      if (output.histogram) output.histogram->add(x, weights, own + 2);
      for (double& value : x) value -= output.centre;
      own[0] += sum_of([&](std::size_t k) { return weights[k] * x[k]; });
      own[1] += sum_of([&](std::size_t k) { return weights[k] * x[k] * x[k]; });
    }
  }

  /// The effective sample size, which is 0 if no sample has weight.
  [[nodiscard]] double effective() const { return squares_ > 0 ? total(0) * total(0) / squares_ : 0; }

  /// What no sample has met may still have this probability.
  [[nodiscard]] double floor() const { return simulator_.inputs().empty() ? 0 : 6 / effective(); }

  /// Throws if the samples that left a domain have more than negligible weight.
  void check_faults() const {
    if (lost_ > 0) refuse_fault(fault_, (lost_ - 3 * std::sqrt(lost_squares_)) / (lost_ + total(0)));
    if (lost_ > 0 && squares_ == 0) refuse_fault(fault_, 1);
  }

  [[nodiscard]] Figure log_evidence() const {
    if (simulator_.informed() == 0) return {simulator_.log_likelihood(), 0};
    double samples = 0;
    for (const double n : counts_) samples += n;
    double squares = 0;
    for (std::size_t r = 0; r < replicates; ++r) squares += std::pow(sum(r, 0) / total(0) - counts_[r] / samples, 2);
    return {scale_ + std::log(total(0) / samples), bound(squares)};
  }

  [[nodiscard]] SampledMarginal estimate(std::size_t j) const {
    const Output& output = outputs_[j];
    const std::size_t first = output.first;
    SampledMarginal result;
    for (std::size_t s = 0; s < output.states; ++s) result.states.push_back(ratio(first + s, first + s + 1));
    if (output.states > 0) return result;
    const Figure moved = ratio(first, first + 1);
    const double offset = moved.value;
    const double second = total(first + 1) / total(0);
    const double sd = std::sqrt(std::max(second - offset * offset, 0.0));
    result.mean.value = output.centre + offset;
    if (sd <= 1e-13 * std::abs(result.mean.value)) return result;
    double squares = 0;
    for (std::size_t r = 0; r < replicates; ++r) {
      const double change = sum(r, first + 1) - second * sum(r, 0) - 2 * offset * (sum(r, first) - offset * sum(r, 0));
      squares += std::pow(change / total(0) / (2 * sd * sd), 2);
    }
    result.mean.error = std::max(moved.error / sd, floor());
    result.sd = {sd, bound(squares)};
    if (!output.histogram) return result;
    constexpr double bins_per_group = 24;  // Of equal weight to the outermost. No bin tells of a smaller tail.
    result.cdf_error = output.histogram->resolution(sd);
    for (std::size_t g = 1; g < WeightedBins::groups; ++g) {
      const Figure below = ratio(first + 2, first + 2 + g);
      const double beyond = std::max(std::min(below.value, 1 - below.value), tail_);
      // Past the outermost group, the relative error grows as the root of the samples that are left.
      const bool is_outermost = (g == 1 || g + 1 == WeightedBins::groups) && beyond < rare;
      result.cdf_error = std::max(result.cdf_error,
                                  below.error / unit_of_probability(is_outermost ? std::sqrt(beyond * tail_) : beyond));
      if (is_outermost && tail_ < beyond / bins_per_group) result.cdf_error = 1;
    }
    return result;
  }

  /// Nothing without `use_histograms`.
  [[nodiscard]] const std::optional<WeightedBins>& histogram(std::size_t j) const { return outputs_[j].histogram; }

 private:
  /// Its sums are one weight per state, or else two powers of the offset from `centre` and one weight per group.
  struct Output {
    std::size_t first;
    std::size_t states;
    double centre = 0;
    std::optional<WeightedBins> histogram{};
  };

  template <class Term>
  static double sum_of(const Term& term) {
    std::array<double, 4> sums{};
    for (std::size_t k = 0; k < lanes; k += 4) {
      for (std::size_t i = 0; i < 4; ++i) sums[i] += term(k + i);
    }
    return sums[0] + sums[1] + sums[2] + sums[3];
  }

  [[nodiscard]] double sum(std::size_t replicate, std::size_t k) const { return sums_[replicate * width_ + k]; }

  [[nodiscard, gnu::noinline]] double total(std::size_t k) const {
    double all = 0;
    for (std::size_t r = 0; r < replicates; ++r) all += sum(r, k);
    return all;
  }

  [[nodiscard]] double bound(double squares) const {
    return std::max(3.5 * std::sqrt(squares * replicates / (replicates - 1)), floor());
  }

  /// The sums from `first` to `last` over the weight, with the error of a ratio estimate.
  [[nodiscard, gnu::noinline]] Figure ratio(std::size_t first, std::size_t last) const {
    std::array<double, replicates> parts{};
    const double weight = total(0);
    double value = 0;
    for (std::size_t r = 0; r < replicates; ++r) {
      for (std::size_t k = first; k < last; ++k) parts[r] += sum(r, k) / weight;
      value += parts[r];
    }
    double squares = 0;
    for (std::size_t r = 0; r < replicates; ++r) squares += std::pow(parts[r] - value * sum(r, 0) / weight, 2);
    return {value, 3.5 * std::sqrt(squares * replicates / (replicates - 1))};
  }

  /// In units of exp(`scale_`), which follows the greatest weight. False if all are 0.
  bool read_weights(std::size_t used, Batch& out) {
    const Weights& weights = simulator_.weights();
    double top = -infinity;
    const bool plain = sum_of([&](std::size_t k) { return std::abs(weights.log[k]); }) == 0;
    if (plain && scale_ == 0 && atoms_ == simulator_.atoms() && used == lanes &&
        sum_of([&](std::size_t k) { return weights.factor[k]; }) < 1e4) {
      out = weights.factor;
      return true;
    }
    for (std::size_t k = 0; k < used; ++k) {
      const auto exponent = static_cast<int>(std::bit_cast<std::uint64_t>(weights.factor[k]) >> 52U) - 1023;
      top = std::max(top, weights.is_positive(k) ? weights.log[k] + exponent * std::numbers::ln2 : -infinity);
    }
    if (top == -infinity) return false;
    const bool outranked = std::exchange(atoms_, simulator_.atoms()) < simulator_.atoms();
    if (outranked || top > scale_ + 5) {
      if (std::abs(top) < 5) top = 0;  // Then weights with no log part need no exponential.
      const double factor = outranked || top > scale_ + 60 ? 0 : std::exp(scale_ - top);
      for (double& entry : sums_) entry *= factor;
      for (Output& output : outputs_) {
        if (output.histogram) output.histogram->scale(factor);
      }
      squares_ *= factor * factor;
      lost_ *= factor;
      lost_squares_ *= factor * factor;
      scale_ = top;
    }
    for (std::size_t k = 0; k < used; ++k) {
      const double log = weights.is_positive(k) ? std::max(weights.log[k] - scale_, -400.0) : 0;
      out[k] = (log == 0 ? 1 : std::exp(log)) * (weights.is_positive(k) && log > -400 ? weights.factor[k] : 0);
    }
    return true;
  }

  void drop_faults(int step, Batch& weights) {
    const Batch& values = simulator_.machine().value(step);
    if (std::isfinite(sum_of([&](std::size_t k) { return values[k] * values[k]; }))) return;
    for (std::size_t k = 0; k < lanes; ++k) {
      if (std::isfinite(values[k] * values[k]) || weights[k] == 0) continue;
      if (weights[k] > lost_) fault_ = describe_fault(simulator_.machine(), step, k);
      lost_ += weights[k];
      lost_squares_ += weights[k] * weights[k];
      weights[k] = 0;
    }
  }

  Simulator& simulator_;
  std::vector<Output> outputs_;
  std::size_t width_ = 1;  // Of one replicate's sums, the first of which is its weight.
  std::vector<double> sums_;
  std::array<double, replicates> counts_{};
  double scale_ = -infinity;
  double atoms_ = 0;
  double tail_ = rare;
  double squares_ = 0;  // Of the weights.
  double lost_ = 0;     // The weight of the samples with a fault.
  double lost_squares_ = 0;
  std::string fault_;
};

}  // namespace mogbn::detail::sampling
