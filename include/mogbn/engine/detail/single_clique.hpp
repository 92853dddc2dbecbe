#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <span>
#include <vector>

#include <mogbn/engine/detail/noise_projection.hpp>
#include <mogbn/engine/detail/problem.hpp>
#include <mogbn/engine/detail/weak_marginal.hpp>
#include <mogbn/mixture/component.hpp>
#include <mogbn/numeric/lanes.hpp>
#include <mogbn/numeric/log_space.hpp>

namespace mogbn::detail::clg {

/// Whether solving a network as one clique takes less time than planning a better tree for it.
template <class Scalar>
bool fits_single_clique(const Problem<Scalar>& problem) {
  const double count = configurations(problem.free);
  const auto nodes = static_cast<double>(problem.continuous.size());
  return count <= 64 && nodes > 0 && nodes <= 128 && count * nodes * (problem.inputs + 1) <= 4096 &&
         problem.query.weighed.empty() && problem.query.joint.empty() &&
         std::ssize(problem.query.observed) == problem.inputs + std::ssize(problem.switches);
}

/// About the numbers in that clique's potential.
template <class Scalar>
double single_clique_numbers(const Problem<Scalar>& problem) {
  const auto nodes = static_cast<double>(problem.continuous.size());
  return configurations(problem.free) * (nodes + 1) * (nodes + 2 * problem.inputs + 2);
}

/// A small network as a junction tree of one clique, for given states of its observed discrete nodes. One matrix takes
/// the observed values to the residuals and posterior means of all configurations.
template <class Scalar>
class SingleClique {
 public:
  using Weight = typename Problem<Scalar>::Weight;

  SingleClique(const Problem<Scalar>& problem, std::span<const int> observed_states)
      : problem_(problem), count_(table_size(problem.free)), inputs_(static_cast<std::size_t>(problem.inputs)) {
    targets_.reserve(problem.continuous.size());
    for (const int node : problem.continuous) {
      if (problem.roles[node].target && !problem.roles[node].observed) targets_.push_back(problem.roles[node].result);
    }
    const std::size_t rows = rounded_up(count_ * (inputs_ + targets_.size()), block);
    numbers_.resize(rows * (inputs_ + 2) + count_ * (targets_.size() + 2));
    values_ = numbers_.data() + rows * (inputs_ + 1);
    weights_ = values_ + rows;
    constants_ = weights_ + count_;
    variances_ = constants_ + count_;
    list_shares();
    NoiseProjection<Scalar> form(problem);
    std::vector<int> states(observed_states.begin(), observed_states.end());
    for (std::size_t i = 0; i < count_ && trusted_; ++i) {
      set_states(problem.free, i, states);
      constants_[i] = log_prior(states);
      if (constants_[i] == log_zero<Weight>) continue;
      trusted_ = form.solve(states);
      if (trusted_) store(form, i);
    }
  }

  SingleClique(const SingleClique&) = delete;
  SingleClique& operator=(const SingleClique&) = delete;

  /// Writes the marginals and returns the log evidence. Where that is not finite, the tree must judge the case.
  Weight run(const Scalar* inputs, Weight* results) {
    if (!trusted_) return std::numeric_limits<Weight>::quiet_NaN();
    multiply(inputs);
    weigh();
    Weight* const weights = weights_;
    const Weight top = exponentiate_shares(std::span(weights, count_));
    const auto total = sum_of<Weight>(count_, [=](std::size_t i) { return weights[i]; });
    std::size_t heaviest = 0;
    for (std::size_t i = 1; i < count_; ++i) heaviest = weights[i] >= 1 ? i : heaviest;
    in_lanes(count_, [=, scale = 1 / total](std::size_t i) { weights[i] *= scale; });
    write_probabilities(results);
    for (std::size_t k = 0; k < targets_.size(); ++k) {
      weak_marginal(count_, weights, means(k), variances_ + k * count_, heaviest, results + targets_[k]);
    }
    return top + std::log(total);
  }

  /// An unobserved continuous target's posterior. Configurations that it does not depend on share a component.
  [[nodiscard]] std::vector<Component<Scalar>> components(int node) const {
    const auto k = static_cast<std::size_t>(std::find(targets_.begin(), targets_.end(), problem_.roles[node].result) -
                                            targets_.begin());
    std::vector<Component<Scalar>> parts;
    parts.reserve(count_);
    for (std::size_t i = 0; i < count_; ++i) {
      const Component<Scalar> own{static_cast<Scalar>(weights_[i]), static_cast<Scalar>(means(k)[i]),
                                  static_cast<Scalar>(std::sqrt(variances_[k * count_ + i]))};
      if (!(own.weight > 0)) continue;
      const Weight slack = 256 * std::numeric_limits<Weight>::epsilon() * own.sd;
      const auto twin = std::find_if(parts.begin(), parts.end(), [&](const Component<Scalar>& part) {
        return std::abs(part.mean - own.mean) + std::abs(part.sd - own.sd) <= slack;
      });
      if (twin == parts.end()) {
        parts.push_back(own);
      } else {
        twin->weight += own.weight;
      }
    }
    return parts;
  }

 private:
  /// A configuration's part in the probability of a state.
  struct Share {
    std::size_t result;
    std::size_t configuration;
  };

  static constexpr std::size_t step = pack_size<Weight>;
  static constexpr std::size_t block = 4 * step;  // The matrix is stored as blocks of rows, column after column.

  [[nodiscard]] const Weight* means(std::size_t k) const { return values_ + (inputs_ + k) * count_; }

  [[nodiscard]] Weight log_prior(std::span<const int> states) const {
    constexpr Weight least = 1e-100;  // Above it, a product of two is a normal number, and saves a log.
    Weight sum = 0;
    Weight product = 1;
    for (int node = 0; node < problem_.roles.count(); ++node) {
      if (problem_.roles[node].states == 0) continue;
      const Weight chance = problem_.row(node, states)[states[static_cast<std::size_t>(node)]];
      if (chance > least && product > least) {
        product *= chance;
      } else {
        sum += std::log(chance);
      }
    }
    return sum + std::log(product);
  }

  /// The first share of each state comes before all others.
  void list_shares() {
    shares_.reserve(count_ * problem_.free.size());
    for (const bool first : {true, false}) {
      first_shares_ = shares_.size();
      std::size_t run = count_;
      for (const Axis axis : problem_.free) {
        const auto states = static_cast<std::size_t>(axis.states);
        run /= states;
        for (std::size_t i = 0; i < count_; ++i) {
          const std::size_t state = i / run % states;
          if ((i == state * run) == first) shares_.push_back({problem_.roles[axis.variable].result + state, i});
        }
      }
    }
  }

  void store(const NoiseProjection<Scalar>& form, std::size_t configuration) {
    constants_[configuration] += form.log_constant();
    for (std::size_t target = 0; const int node : problem_.continuous) {
      const auto& role = problem_.roles[node];
      if (!role.observed && !role.target) continue;
      if (!role.observed) variances_[target * count_ + configuration] = form.variance(role.place);
      const std::size_t line = role.observed ? static_cast<std::size_t>(role.input) : inputs_ + target++;
      const std::size_t row = line * count_ + configuration;
      Weight* const out = numbers_.data() + (row - row % block) * (inputs_ + 1) + row % block;
      for (std::size_t j = 0; j <= inputs_; ++j) out[j * block] = form.line(role.place)[j];
    }
  }

  void multiply(const Scalar* inputs) {
    const Weight* column = numbers_.data();
    for (Weight* out = values_; out != weights_; out += block) {
      const auto part = [&](std::size_t k) { return load_pack<Weight>(column + k * step); };
      Pack<Weight> a = part(0);
      Pack<Weight> b = part(1);
      Pack<Weight> c = part(2);
      Pack<Weight> d = part(3);
      column += block;
      for (const Scalar* input = inputs; input != inputs + inputs_; ++input, column += block) {
        const Weight value = *input;
        a += part(0) * value;
        b += part(1) * value;
        c += part(2) * value;
        d += part(3) * value;
      }
      store_pack(out, a);
      store_pack(out + step, b);
      store_pack(out + 2 * step, c);
      store_pack(out + 3 * step, d);
    }
  }

  /// Writes the log weights.
  void weigh() {
    const std::size_t count = count_;
    const Weight* const residuals = values_;
    const Weight* const end = means(0);
    std::size_t i = 0;
    for (; i + step <= count; i += step) {
      Pack<Weight> squares{};
      for (const Weight* z = residuals + i; z < end; z += count) squares += load_pack<Weight>(z) * load_pack<Weight>(z);
      store_pack(weights_ + i, load_pack<Weight>(constants_ + i) - squares / 2);
    }
    for (; i < count; ++i) {
      weights_[i] = constants_[i];
      for (const Weight* z = residuals + i; z < end; z += count) weights_[i] -= *z * *z / 2;
    }
  }

  void write_probabilities(Weight* results) const {
    const auto others = shares_.begin() + static_cast<std::ptrdiff_t>(first_shares_);
    for (auto share = shares_.begin(); share != others; ++share)
      results[share->result] = weights_[share->configuration];
    for (auto share = others; share != shares_.end(); ++share) results[share->result] += weights_[share->configuration];
  }

  const Problem<Scalar>& problem_;
  std::size_t count_;  // Of configurations, which vary fastest in all that follows.
  std::size_t inputs_;
  std::vector<std::size_t> targets_;  // The unobserved continuous ones, as their places among the results.
  std::vector<Weight> numbers_;       // The matrix, then the four arrays below.
  Weight* values_ = nullptr;          // The matrix's product: the residuals, then the means.
  Weight* weights_ = nullptr;
  Weight* constants_ = nullptr;
  Weight* variances_ = nullptr;
  std::vector<Share> shares_;
  std::size_t first_shares_ = 0;
  bool trusted_ = true;
};

}  // namespace mogbn::detail::clg
