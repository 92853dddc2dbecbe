#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include <mogbn/query/detail/approximate_solver.hpp>
#include <mogbn/query/detail/assembly.hpp>
#include <mogbn/query/detail/question.hpp>
#include <mogbn/solver/exact/exact.hpp>
#include <mogbn/solver/sampling/domain_check.hpp>

// The one way through: prune and bind, solve what is conditional linear Gaussian exactly, and approximate the rest.
namespace mogbn::detail {

/// The exact query, if there is one and it fits the budget.
template <class Scalar>
std::optional<ExactQuery<Scalar>> plan_exact(const Model& model, const Observations& observations,
                                             const std::vector<int>& targets, const Budget& budget) {
  std::optional<ExactQuery<Scalar>> exact = ExactQuery<Scalar>::plan(model, observations, targets);
  if (exact && !budget.affords(2e-9 * exact->work(), exact->bytes())) exact.reset();
  return exact;
}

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

/// Checks the question against the model's supports and domains, and binds it.
inline Task bind_evidence(const Question& question) {
  const std::vector<bool> relevant = relevant_nodes(question.model(), question.observations(), question.targets());
  check_supports(question.model(), question.observations());
  check_domains(question.model(), question.observations(), relevant);
  return bind_evidence(question.model(), question.observations(), question.targets(), relevant);
}

/// Answers exactly those targets that fit the budget, in groups if need be, and lists the others in `wide`. Each group
/// needs only its own ancestors and the evidence's.
template <class Scalar>
void solve_exact_groups(const Task& linear, const std::vector<int>& targets, const Budget& budget,
                        Assembly<Scalar>& assembly, std::vector<int>& wide) {
  const bool has_time = budget.seconds() < budget.options().max_seconds / 3;
  if (const auto exact =
          has_time ? plan_exact<Scalar>(linear.model, linear.observations, targets, budget) : std::nullopt) {
    assembly.add_marginals(exact->answer(linear.observations, budget.options().mixtures));
  } else if (targets.size() > 1 && has_time) {
    const auto middle = targets.begin() + std::ssize(targets) / 2;
    solve_exact_groups(linear, {targets.begin(), middle}, budget, assembly, wide);
    solve_exact_groups(linear, {middle, targets.end()}, budget, assembly, wide);
  } else {
    wide.insert(wide.end(), targets.begin(), targets.end());
  }
}

/// A conditional linear Gaussian part is approximated only as far as its exact tree is too large.
template <class Scalar>
void solve_linear(const Task& linear, Budget& budget, Assembly<Scalar>& assembly) {
  if (const auto exact = plan_exact<Scalar>(linear.model, linear.observations, linear.targets, budget)) {
    return assembly.add(exact->answer(linear.observations, budget.options().mixtures));
  }
  const auto evidence = plan_exact<Scalar>(linear.model, linear.observations, {}, budget);
  if (!evidence) return assembly.add(ApproximateSolver::run(linear, budget));
  assembly.add(evidence->answer(linear.observations, false));
  std::vector<int> wide;
  solve_exact_groups(linear, linear.targets, budget, assembly, wide);
  if (wide.empty()) return;
  Answer<double> rest = ApproximateSolver::run(with_targets(linear, wide), budget);
  rest.log_evidence = 0;
  assembly.add(std::move(rest));
}

template <class Scalar>
Posterior<Scalar> solve(const Question& question, const Options& options) {
  Budget budget(options);
  if (const auto exact = plan_exact<Scalar>(question.model(), question.observations(), question.targets(), budget)) {
    return exact->answer(question.observations(), options.mixtures);
  }
  const auto [linear, other] = split_by_kind(bind_evidence(question));
  Assembly<Scalar> assembly(question, options);
  if (linear.model.size() > 0) solve_linear(linear, budget, assembly);
  if (other.model.size() > 0) assembly.add(ApproximateSolver::run(other, budget));
  return assembly.finish();
}

}  // namespace mogbn::detail
