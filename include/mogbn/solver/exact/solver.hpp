#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include <mogbn/solver/exact/exact.hpp>
#include <mogbn/solver/solver.hpp>

namespace mogbn::detail {

/// The exact query, if there is one and it fits the budget. Unlike a solver, it serves many cases.
template <class Scalar>
std::optional<ExactQuery<Scalar>> plan_exact(const Model& model, const Observations& observations,
                                             const std::vector<int>& targets, const Budget& budget) {
  std::optional<ExactQuery<Scalar>> exact = ExactQuery<Scalar>::plan(model, observations, targets);
  if (exact && !budget.affords(exact->seconds(), exact->bytes())) exact.reset();
  return exact;
}

template <class Scalar>
Answer<Scalar> answer_of(const ExactTables<Scalar>& tables, bool mixtures) {
  Answer<Scalar> answer{.targets = std::vector<TargetAnswer<Scalar>>(tables.size()),
                        .log_evidence = tables.log_evidence()};
  for (std::size_t k = 0; k < tables.size(); ++k) {
    if (const auto node = tables.node(k); node->is_discrete()) {
      answer.targets[k] = {node, tables.probabilities(k)};
    } else {
      const auto [mean, sd] = tables.moments(k);
      answer.targets[k] = {node, {}, mean, sd, mixtures ? tables.mixture(k) : Mixture<Scalar>()};
    }
  }
  return answer;
}

/// The Lauritzen-Jensen engine on a conditional linear Gaussian task, in the network's own precision.
template <class Scalar>
class ExactSolver {
 public:
  explicit ExactSolver(const Task& task) : ExactSolver(task, task.targets) {}
  ExactSolver(const Task& task, const std::vector<int>& targets)
      : task_(task), query_(ExactQuery<Scalar>::plan(task.model, task.observations, targets)) {}

  [[nodiscard]] Price price() const { return query_ ? Price{query_->seconds(), query_->bytes()} : Price{infinity}; }

  [[nodiscard]] Attempt<Scalar> solve(const Budget& budget) const {
    if (!query_) return {.obstacle = "the question is not conditional linear Gaussian"};
    if (!budget.affords(query_->seconds(), query_->bytes())) return {.obstacle = "its tree does not fit the budgets"};
    return {answer_of(*query_->answer(task_.observations), budget.options().mixtures)};
  }

 private:
  const Task& task_;
  std::optional<ExactQuery<Scalar>> query_;
};

static_assert(Solver<ExactSolver<double>>);

}  // namespace mogbn::detail
