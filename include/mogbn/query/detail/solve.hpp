#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

#include <mogbn/query/detail/binding.hpp>
#include <mogbn/query/detail/choice.hpp>

// The one way through: prune and bind, solve what is conditional linear Gaussian exactly, and approximate the rest.
namespace mogbn::detail {

/// A bound problem, split into the connected parts that are conditional linear Gaussian and the others.
struct Parts {
  Task linear;
  Task other;
};

inline Parts split_by_kind(Task bound) {
  const Model& model = bound.model;
  const std::vector<bool> gaussian = gaussian_nodes(model);
  const std::vector<int> labels = connected_parts(model, [](int /*parent*/) { return true; });
  std::vector<bool> spoilt(at(model.size()));
  for (int node = 0; node < model.size(); ++node) {
    const Observation* const seen = observation_of(bound.observations, node);
    const bool linear = model.node(node).is_discrete() ? model.inputs(node).empty()
                                                       : gaussian[at(node)] && (seen == nullptr || seen->fixes());
    if (!linear) spoilt[at(labels[at(node)])] = true;
  }
  std::vector<bool> marks;
  marks.reserve(labels.size());
  for (const int label : labels) marks.push_back(spoilt[at(label)]);
  if (std::count(marks.begin(), marks.end(), false) == 0) return {{}, std::move(bound)};
  Task other = part_of(bound, marks);
  marks.flip();
  return {part_of(bound, marks), std::move(other)};
}

/// The short way, for a question that is exact as a whole.
template <class Scalar>
Posterior<Scalar> posterior_of(const ExactTables<Scalar>& tables, bool mixtures) {
  return Posterior<Scalar>(tables.log_evidence(), [&](std::vector<Marginal<Scalar>>& marginals) {
    marginals.reserve(tables.size());
    for (std::size_t k = 0; k < tables.size(); ++k) {
      if (auto node = tables.node(k); node->is_discrete()) {
        marginals.emplace_back(std::in_place_index<0>, std::move(node), tables.probabilities(k));
      } else if (const auto [mean, sd] = tables.moments(k); mixtures) {
        marginals.emplace_back(std::in_place_index<1>, std::move(node), mean, sd, tables.mixture(k));
      } else {
        marginals.emplace_back(std::in_place_index<1>, std::move(node), mean, sd);
      }
    }
  });
}

/// `threads` is as in `Options`.
template <class Scalar>
Posterior<Scalar> solve(const Question& question, Budget& budget, std::size_t threads) {
  if (const auto exact = plan_exact<Scalar>(question.model(), question.observations(), question.targets(), budget))
    return posterior_of(*exact->answer(question.observations()), budget.options().mixtures);
  budget.use_threads(question.threads(threads));
  const auto [linear, other] = split_by_kind(bind_evidence(question));
  Assembly<Scalar> assembly(question);
  if (linear.model.size() > 0) solve_linear(linear, budget, assembly);
  if (other.model.size() > 0) assembly.add(solve_approximately(other, budget));
  return assembly.finish();
}

}  // namespace mogbn::detail
