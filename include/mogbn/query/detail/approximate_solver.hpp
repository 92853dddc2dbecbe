#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <string>
#include <unordered_set>
#include <utility>
#include <variant>
#include <vector>

#include <mogbn/solver/budget.hpp>
#include <mogbn/solver/sampling/sample_selectors.hpp>
#include <mogbn/solver/segments/answer.hpp>
#include <mogbn/solver/segments/plan.hpp>

namespace mogbn::detail {

[[noreturn]] inline void refuse_evidence(const Task& problem) {
  std::vector<std::string> names;
  for (const Observation& seen : problem.observations) names.push_back(problem.model.node(seen.node).name);
  if (names.empty()) throw ModelError("the model has no probability anywhere within the range of a double");
  throw ImpossibleEvidence(
      concat("the evidence on ", name_list(names), " is impossible: the model gives it no probability"));
}

/// Adds the answer for other targets, under the same evidence.
inline void add_targets(Answer<double>& answer, Answer<double> more) {
  if (answer.marginals.empty() || more.error_estimate < answer.error_estimate) answer.log_evidence = more.log_evidence;
  std::move(more.marginals.begin(), more.marginals.end(), std::back_inserter(answer.marginals));
  for (Approximation& part : more.approximations) {
    const auto same = [&](const Approximation& known) { return known.node == part.node; };
    if (std::none_of(answer.approximations.begin(), answer.approximations.end(), same))
      answer.approximations.push_back(std::move(part));
  }
  for (std::string& warning : more.warnings) {
    if (std::count(answer.warnings.begin(), answer.warnings.end(), warning) == 0)
      answer.warnings.push_back(std::move(warning));
  }
  answer.error_estimate = std::max(answer.error_estimate, more.error_estimate);
  answer.converged = answer.converged && more.converged;
  answer.method = std::max(answer.method, more.method);
}

/// Answers a bound problem that is not conditional linear Gaussian, or too large for the exact tree. It segments where
/// the tree over the selectors fits the budget, for all targets or for groups of them, and samples where it does not.
class ApproximateSolver {
 public:
  /// The marginals may come in any order.
  static Answer<double> run(const Task& problem, Budget& budget) {
    ApproximateSolver solver(budget);
    Answer<double> answer = solver.solve_all(problem);
    if (!answer.converged) {
      answer.warnings.push_back(concat("the error estimate ", rounded(answer.error_estimate),
                                       " is above the tolerance ", budget.options().tolerance, ": ", solver.reason()));
    }
    return answer;
  }

 private:
  explicit ApproximateSolver(Budget& budget) : budget_(budget), options_(budget.options()) {}

  [[nodiscard]] bool is_easy(const segments::Cost& cost) const {
    return cost.seconds < 0.5 && budget_.affords(cost.seconds, 4 * cost.bytes);
  }

  [[nodiscard]] std::string reason() const {
    if (!advice_.empty()) return concat(budget_.reason(), "; ", advice_);
    if (budget_.cancelled() || budget_.seconds_left() <= 0) return budget_.reason();
    return "the posterior has detail that neither finer segments nor sampling could resolve";
  }

  Answer<double> solve_all(const Task& problem) {
    SegmentPlan plan = SegmentPlan::cheapest(problem);
    if (is_easy(plan.cost) || problem.targets.size() < 2 ||
        !is_easy(SegmentPlan::cheapest(with_targets(problem, {})).cost)) {
      return solve(problem, plan);
    }
    Answer<double> answer;
    std::vector<int> wide;
    solve_in_groups(problem, problem.targets, answer, wide);
    if (!wide.empty()) {
      const Task rest = with_targets(problem, wide);
      plan = SegmentPlan::cheapest(rest);
      add_targets(answer, solve(rest, plan));
    }
    return answer;
  }

  void solve_in_groups(const Task& problem, const std::vector<int>& targets, Answer<double>& answer,
                       std::vector<int>& wide) {
    const auto middle = targets.begin() + std::ssize(targets) / 2;
    for (const std::vector<int>& half :
         {std::vector<int>(targets.begin(), middle), std::vector<int>(middle, targets.end())}) {
      const Task group = with_targets(problem, half);
      SegmentPlan plan = SegmentPlan::cheapest(group);
      if (is_easy(plan.cost)) {
        add_targets(answer, solve(group, plan));
      } else if (half.size() > 1 && budget_.seconds() < options_.max_seconds / 4) {
        solve_in_groups(problem, half, answer, wide);
      } else {
        wide.insert(wide.end(), half.begin(), half.end());
      }
    }
  }

  /// The targets that are not yet well within the tolerance.
  [[nodiscard]] Task laggards(const Task& problem, const segments::Solution& solution) const {
    std::vector<int> targets;
    for (std::size_t i = 0; i < problem.targets.size(); ++i) {
      if (solution.target_errors.empty() || solution.target_errors[i] > options_.tolerance / 2)
        targets.push_back(problem.targets[i]);
    }
    return with_targets(problem, targets);
  }

  Answer<double> solve(const Task& problem, SegmentPlan& plan) {
    if (!budget_.affords(3 * plan.cost.seconds, plan.cost.bytes) && plan.cost.seconds >= 0.01) {
      advice_ = plan.advice(plan.cost);
      return sample_or_refuse(problem);
    }
    const auto is_much_smaller = [&](const Task& rest) {
      return rest.targets.size() < problem.targets.size() &&
             SegmentPlan::cheapest(rest).cost.seconds < 0.4 * plan.cost.seconds;
    };
    const segments::Solution solution = segments::Refinement::run(
        plan.program, (1 - segments::readout_share) * options_.tolerance, budget_,
        [&](const segments::Solution& so_far) { return is_much_smaller(laggards(problem, so_far)); });
    if (solution.obstacle) advice_ = plan.advice(*solution.obstacle);
    if (solution.impossible) return sample_impossible(problem);
    if (!solution.exists()) return sample_or_refuse(problem);
    Answer<double> answer = segments::answer_of(plan.model, plan.program, solution, options_);
    if (answer.converged || !budget_.go_on(answer.error_estimate)) return answer;
    const Task rest = laggards(problem, solution);
    try {
      SegmentPlan smaller = SegmentPlan::cheapest(rest);
      Answer<double> better = is_much_smaller(rest) ? solve(rest, smaller) : sample(rest, answer.error_estimate);
      if (better.error_estimate < answer.error_estimate) improve(answer, std::move(better), solution);
    } catch (const ModelError&) {
      throw;
    } catch (const Error&) {
      // The answer so far stands, and says that it has not converged.
    }
    return answer;
  }

  /// Replaces the laggards' marginals.
  void improve(Answer<double>& answer, Answer<double> better, const segments::Solution& solution) const {
    const auto name = [](const Marginal<double>& marginal) {
      return std::visit([](const auto& own) { return own.name(); }, marginal);
    };
    std::unordered_set<std::string> replaced;
    for (const Marginal<double>& marginal : better.marginals) replaced.insert(name(marginal));
    if (replaced.size() == answer.marginals.size()) {
      answer = std::move(better);
      return;
    }
    std::erase_if(answer.marginals,
                  [&](const Marginal<double>& marginal) { return replaced.contains(name(marginal)); });
    double kept = 0;
    for (const double error : solution.target_errors)
      kept = error > options_.tolerance / 2 ? kept : std::max(kept, error);
    answer.error_estimate = kept + (answer.error_estimate - solution.error);
    answer.converged = answer.error_estimate <= options_.tolerance;
    const double log_evidence = better.log_evidence;
    add_targets(answer, std::move(better));
    answer.log_evidence = log_evidence;
  }

  /// `rival` is the error of the answer that there is already.
  Answer<double> sample(const Task& problem, double rival) {
    double start = budget_.seconds();
    const auto keep_going = [&](double error) {
      // An error falls with the root of the time spent, or a little faster. Where that is hopeless, say so early.
      if (!std::isfinite(error)) start = budget_.seconds();
      const double spent = budget_.seconds() - start;
      const double reachable = error * std::pow(spent / (options_.max_seconds - start), 0.6);
      const bool hopeless = spent > options_.max_seconds / 10 && reachable > 2 * options_.tolerance;
      return budget_.go_on(std::min(error, rival)) && !hopeless;
    };
    return sample_selectors(problem.model, problem.observations, problem.targets, options_, keep_going);
  }

  Answer<double> sample_or_refuse(const Task& problem) {
    try {
      return sample(problem, infinity);
    } catch (const LimitError& failure) {
      throw LimitError(
          concat(advice_.empty() ? budget_.reason() : advice_, ". Sampling cannot stand in: ", failure.what()));
    }
  }

  /// Segments can step over a narrow way to the evidence, so the sampler has a short look for one.
  Answer<double> sample_impossible(const Task& problem) {
    int rounds = 0;
    const auto keep_going = [&](double error) {
      return (std::isfinite(error) || ++rounds < 8) && budget_.go_on(error);
    };
    try {
      return sample_selectors(problem.model, problem.observations, problem.targets, options_, keep_going);
    } catch (const LimitError&) {
      refuse_evidence(problem);
    }
  }

  Budget& budget_;
  const Options& options_;
  std::string advice_;  // On the last network that was too large.
};

}  // namespace mogbn::detail
