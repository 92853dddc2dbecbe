#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <map>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include <mogbn/query/detail/solve.hpp>
#include <mogbn/query/joint_posterior.hpp>

namespace mogbn::detail {

/// The exact joint is read from the tree. Any other is read from the marginals of added nodes: one whose states are the
/// configurations, and for each pair of continuous targets the sum of their standard scores.
template <class Scalar>
class JointSolver {
 public:
  static Joint<Scalar> run(const Question& question, Budget& budget) {
    JointSolver solver(question, budget);
    const auto exact = plan_exact<Scalar>(question.model(), question.observations(), question.targets(), budget);
    Posterior<Scalar> posterior = exact ? solver.exactly(*exact) : solver.approximately();
    std::vector<Configuration<Scalar>>& all = solver.parts_.configurations;
    std::erase_if(all, [](const Configuration<Scalar>& one) { return one.probability == 0; });
    std::sort(all.begin(), all.end(), [](const Configuration<Scalar>& a, const Configuration<Scalar>& b) {
      return a.probability != b.probability ? a.probability > b.probability : a.states < b.states;
    });
    return {std::move(posterior), std::move(solver.parts_)};
  }

 private:
  /// The added node's table has the square of this many entries, and the added sums half the square of the next.
  static constexpr std::size_t most_configurations = 1024;
  static constexpr std::size_t most_continuous = 40;
  /// A correlation's error is up to this many times that of the sds it comes from.
  static constexpr double magnification = 4;

  JointSolver(const Question& question, Budget& budget) : question_(question), budget_(budget) {
    for (std::size_t k = 0; k < question.targets().size(); ++k) {
      const Node& node = question.model().node(question.targets()[k]);
      (node.is_discrete() ? parts_.discrete : parts_.continuous).push_back(node.name);
      if (!node.is_discrete()) continuous_.push_back(k);
    }
  }

  [[nodiscard]] const ContinuousMarginal<Scalar>& marginal(const Posterior<Scalar>& posterior, std::size_t i) const {
    return std::get<ContinuousMarginal<Scalar>>(posterior.marginals()[continuous_[i]]);
  }

  Posterior<Scalar> exactly(const ExactQuery<Scalar>& exact) {
    Posterior<Scalar> posterior = posterior_of(*exact.answer(question_.observations()), budget_.options().mixtures);
    parts_.components =
        exact.joint(question_.observations(), question_.targets(), static_cast<double>(budget_.options().max_bytes));
    const std::size_t size = continuous_.size();
    parts_.covariances.resize(size * size);
    std::map<std::vector<int>, Scalar> probabilities;
    for (const JointComponent<Scalar>& part : parts_.components) {
      probabilities[part.states] += part.weight;
      const auto offset = [&](std::size_t i) { return part.mean[i] - marginal(posterior, i).mean(); };
      for (std::size_t k = 0; k < size * size; ++k)
        parts_.covariances[k] += part.weight * (part.covariance[k] + offset(k / size) * offset(k % size));
    }
    for (const auto& [states, probability] : probabilities) parts_.configurations.push_back({states, probability});
    return posterior;
  }

  Posterior<Scalar> approximately() {
    if (continuous_.size() > most_continuous) {
      throw LimitError(concat("an approximate joint posterior takes at most ", most_continuous,
                              " continuous targets, not ", continuous_.size(),
                              "; choose fewer, or use sample_posterior"));
    }
    Question wider = question_;
    wider.add_target(configuration_node());
    // The sums are never easier than their terms, so they keep half of the time.
    const bool has_pairs = continuous_.size() > 1;
    const double tolerance = budget_.options().tolerance / (has_pairs ? magnification : 1);
    budget_.begin_stage(tolerance, budget_.options().mixtures, has_pairs ? 0.5 : 1);
    const Posterior<Scalar> first = solve<Scalar>(wider, budget_, budget_.options().threads);
    read_configurations(std::get<DiscreteMarginal<Scalar>>(first.marginals().back()).probabilities());
    PosteriorParts<Scalar> answer{{first.marginals().begin(), first.marginals().end() - 1},
                                  first.log_evidence(),
                                  first.error_estimate(),
                                  first.converged(),
                                  first.method(),
                                  first.approximations(),
                                  first.warnings()};
    budget_.begin_stage(tolerance, false, 1);
    add_covariances(first, answer);
    return Posterior<Scalar>(std::move(answer));
  }

  [[nodiscard]] std::size_t states_of(const std::string& name) const {
    return question_.model().node(question_.model().number(name)).states.size();
  }

  [[nodiscard]] Node configuration_node() const {
    std::size_t size = 1;
    for (const std::string& name : parts_.discrete) {
      if ((size *= states_of(name)) > most_configurations) {
        throw LimitError(concat(
            "the discrete targets ", name_list(parts_.discrete), " have more than ", most_configurations,
            " configurations, the limit of an approximate joint posterior; choose fewer, or use sample_posterior"));
      }
    }
    Node node{.name = "the configuration", .given = parts_.discrete, .table = std::vector<Real>(size * size)};
    for (std::size_t row = 0; row < size; ++row) {
      node.states.push_back(std::to_string(row));
      node.table[row * size + row] = 1;
    }
    return node;
  }

  void read_configurations(const std::vector<Scalar>& probabilities) {
    for (std::size_t row = 0; row < probabilities.size(); ++row) {
      std::vector<int> states(parts_.discrete.size());
      for (std::size_t i = states.size(), rest = row; i-- > 0; rest /= states_of(parts_.discrete[i]))
        states[i] = static_cast<int>(rest % states_of(parts_.discrete[i]));
      parts_.configurations.push_back({std::move(states), probabilities[row]});
    }
  }

  /// Var(x + y) = 2 + 2 r for standard scores x and y.
  void add_covariances(const Posterior<Scalar>& first, PosteriorParts<Scalar>& answer) {
    const std::size_t size = continuous_.size();
    const auto sd = [&](std::size_t i) { return marginal(first, i).sd(); };
    const auto score = [&](std::size_t i) {
      return (variable(parts_.continuous[i]) - marginal(first, i).mean()) / sd(i);
    };
    Question sums = question_;
    sums.clear_targets();
    std::vector<std::pair<std::size_t, std::size_t>> pairs;
    for (std::size_t k = 0; k < size * size; ++k) {
      const std::size_t i = k / size;
      const std::size_t j = k % size;
      const bool exists = std::isfinite(sd(i)) && std::isfinite(sd(j));
      parts_.covariances.push_back(exists ? sd(i) * sd(j) : std::numeric_limits<Scalar>::quiet_NaN());
      if (j <= i || !exists || sd(i) == 0 || sd(j) == 0) continue;
      pairs.emplace_back(i, j);
      sums.add_target({.name = concat("the sum of ", parts_.continuous[i], " and ", parts_.continuous[j]),
                       .expressions = {score(i) + score(j)}});
    }
    if (pairs.empty()) return;
    const Posterior<Scalar> second = solve<Scalar>(sums, budget_, budget_.options().threads);
    for (std::size_t k = 0; k < pairs.size(); ++k) {
      const auto [i, j] = pairs[k];
      const Scalar spread = std::get<ContinuousMarginal<Scalar>>(second.marginals()[k]).sd();
      parts_.covariances[j * size + i] = parts_.covariances[i * size + j] *=
          std::clamp<Scalar>(spread * spread / 2 - 1, -1, 1);
    }
    answer.error_estimate = std::min(1.0, magnification * std::max(answer.error_estimate, second.error_estimate()));
    answer.converged = answer.converged && second.converged();
    answer.method = less_rigorous(answer.method, second.method());
    if (!second.converged())
      answer.warnings.insert(answer.warnings.end(), second.warnings().begin(), second.warnings().end());
  }

  const Question& question_;
  Budget& budget_;
  std::vector<std::size_t> continuous_;  // Their places among the targets.
  JointParts<Scalar> parts_;
};

}  // namespace mogbn::detail
