#pragma once

#include <cmath>
#include <cstddef>
#include <memory>
#include <random>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/engine/detail/evidence_map.hpp>
#include <mogbn/engine/detail/readout.hpp>
#include <mogbn/engine/detail/strong_plan.hpp>
#include <mogbn/engine/detail/switch_cache.hpp>
#include <mogbn/engine/detail/weak_marginal.hpp>
#include <mogbn/engine/detail/weighing.hpp>
#include <mogbn/engine/joint_component.hpp>
#include <mogbn/mixture/component.hpp>

namespace mogbn::detail::clg {

/// The tables of a feasible `StrongPlan`, and a propagation through them. It checks nothing.
template <class Scalar>
class TreeRun {
 public:
  using Weight = typename Problem<Scalar>::Weight;

  explicit TreeRun(std::shared_ptr<const StrongPlan<Scalar>> plan)
      : plan_(std::move(plan)), weighing_(*plan_), evidence_maps_(plan_->problem.switches, plan_->gaussian_bytes) {}

  /// The table of a weighed node.
  std::span<Weight> likelihood(int node) { return weighing_.likelihood(plan_->problem.roles[node].place); }

  /// Writes the marginals and returns the log evidence. If that is not finite, nothing may be read.
  Weight run(std::span<const int> states, std::span<const Scalar> inputs, Weight* results) {
    evidence_map_ = &evidence_maps_.find(states, *plan_, states);
    evidence_map_->run(inputs, values_, sizes_);
    const Weight log_evidence = weighing_.run(*evidence_map_, values_.data(), states, results);
    if (!std::isfinite(log_evidence)) return log_evidence;
    for (std::size_t k = 0; k < plan_->marginal_views.size(); ++k) {
      const Regression<Scalar>& row = evidence_map_->passes().marginals[k];
      const int view = plan_->marginal_views[k];
      weak_marginal(row.size, weighing_.posterior(view), means_of(row), row.variance(), weighing_.heaviest(view),
                    results + plan_->marginal_results[k]);
    }
    return log_evidence;
  }

  /// Whether a residual's square was too large for the scalar type.
  [[nodiscard]] bool overflowed() const { return evidence_map_->overflowed(values_); }

  /// An unobserved continuous target's posterior.
  [[nodiscard]] std::vector<Component<Scalar>> components(int node) const {
    const auto k = static_cast<std::size_t>(plan_->marginal_of[node]);
    const Regression<Scalar>& row = evidence_map_->passes().marginals[k];
    std::vector<Component<Scalar>> parts;
    parts.reserve(row.size);
    for (std::size_t i = 0; i < row.size; ++i) {
      const auto weight = static_cast<Scalar>(weighing_.posterior(plan_->marginal_views[k])[i]);
      if (weight > 0) parts.push_back({weight, means_of(row)[i], std::sqrt(row.variance()[i])});
    }
    return parts;
  }

  [[nodiscard]] JointMixture<Scalar> joint(const Numbered<int>& states) const {
    return joint_mixture(*plan_, *evidence_map_, values_.data(), weighing_.posterior(plan_->joint_view), states);
  }

  /// A state or value for every node, but 0 for the observed continuous ones.
  std::vector<Scalar> sample(std::mt19937_64& random, Numbered<int> states) {
    weighing_.sample(random, states);
    Numbered<Scalar> variables(plan_->order.variables);
    draw_variables(*evidence_map_, values_.data(), states, random, variables);
    std::vector<Scalar> draw(states.begin(), states.end());
    for (const int node : plan_->problem.continuous) {
      const int variable = plan_->order.variable_of[node];
      if (variable >= 0) draw[static_cast<std::size_t>(node)] = variables[variable];
    }
    return draw;
  }

 private:
  [[nodiscard]] const Scalar* means_of(const Regression<Scalar>& row) const {
    return values_.data() + evidence_map_->offset(row.slot);
  }

  std::shared_ptr<const StrongPlan<Scalar>> plan_;
  Weighing<Scalar> weighing_;
  SwitchCache<EvidenceMap<Scalar>> evidence_maps_;
  const EvidenceMap<Scalar>* evidence_map_ = nullptr;
  std::vector<Scalar> values_;
  std::vector<Scalar> sizes_;
};

}  // namespace mogbn::detail::clg
