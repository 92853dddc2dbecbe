#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/simplify/bind.hpp>
#include <mogbn/simplify/tail_orders.hpp>
#include <mogbn/solver/conditioning/simulation/possible.hpp>
#include <mogbn/solver/conditioning/tally/tally.hpp>

namespace mogbn::detail::conditioning {

/// The error, on the tolerance's scale, that a probability's relative error amounts to.
inline double relative_error(const Figure& state) {
  if (state.value + state.error < rarest || state.sought) return 0;
  return std::min(1.0, state.error / state.value) / relative_tolerances;
}

/// Throws for evidence that no point agrees with. `unsolved` is as in `Simulator::unsolved`.
[[noreturn]] inline void refuse_unmet(const Task& task, const std::vector<std::string>& unsolved) {
  static_cast<void>(Possible(task.model, task.observations, task.model.order()));
  if (!unsolved.empty()) {
    throw LimitError(
        concat("no sample has the value observed on ", name_list(unsolved),
               ": it is impossible, or sampling cannot solve for it; observe an interval or a noisy reading"));
  }
  std::vector<std::string> names;
  for (const Observation& seen : task.observations) names.push_back(task.model.node(seen.node).name);
  throw LimitError(
      concat("no sample agrees with the evidence on ", name_list(names), ": it is impossible, or too rare to sample"));
}

/// What a tally shows of a task's targets, with the errors that the spread between its replicates cannot show.
class Report {
 public:
  /// Both must outlive it.
  Report(const Task& task, const Integrand& integrand)
      : moments(task.targets.size(), -1), task_(&task), integrand_(&integrand) {}

  /// How many of its first two moments each target has, or -1 if that has not been looked for.
  std::vector<int> moments;
  std::vector<SampledMarginal> estimates;
  Figure log_evidence{0, infinity};

  /// The tally must have some weight. `doubt` is an error that all figures have, whatever their spread.
  void update(Tally& tally, double doubt = 0) {
    tally.check_faults();
    doubt_ = std::max(doubt, tally.rounded_share());
    log_evidence = tally.log_evidence();
    estimates.clear();
    for (std::size_t j = 0; j < task_->targets.size(); ++j) {
      const Output& output = integrand_->outputs()[j];
      const double floor = output.is_constant || (output.is_smooth && integrand_->is_smooth()) ? 0 : tally.floor();
      SampledMarginal& estimate = estimates.emplace_back(tally.estimate(j));
      for (std::size_t s = 0; floor > 0 && s < estimate.states.size(); ++s) {
        Figure& state = estimate.states[s];
        if (state.value > 0 || possible().allows(task_->targets[j], s)) state.error = std::max(state.error, floor);
      }
      if (estimate.sd.value == 0) continue;
      estimate.mean.error = std::max(estimate.mean.error, floor);
      // Unless it has been looked for, a moment that does not exist shows as an error that more points do not shrink.
      constexpr double suspect = 0.03;
      constexpr double usual_errors = 10;  // Over the root of the points.
      const bool is_wild = !(estimate.sd.error < std::max(suspect, usual_errors / std::sqrt(tally.effective())));
      const int own = moments[j] >= 0 ? moments[j] : is_wild ? moments_in_prior(j) : 2;
      if (own == 2) continue;
      estimate.sd = {own == 0 ? not_a_number : infinity, 0};
      estimate.mean = {own == 0 ? not_a_number : estimate.mean.value, 0};
    }
  }

  /// How many of its first two moments a target has, as far as that can be proved without the evidence's densities.
  int moments_in_prior(std::size_t j) {
    if (orders_.empty()) orders_ = TailOrders::of(task_->model, task_->observations);
    const double order = orders_[at(task_->targets[j])];
    return order <= 1 ? 0 : order <= 2 ? 1 : 2;
  }

  /// The greatest error of the targets, but for the relative errors of rare states.
  [[nodiscard]] double error() const {
    double worst = doubt_;
    for (const SampledMarginal& estimate : estimates) worst = std::max(worst, error_of(estimate));
    return worst;
  }
  [[nodiscard]] double doubt() const { return doubt_; }

  /// Appends target `j` to the answer, with all its errors and warnings. The tally is that of the last update.
  void append(std::size_t j, Tally& tally, Answer<double>& answer) {
    const std::shared_ptr<const Node>& node = task_->model.shared(task_->targets[j]);
    const SampledMarginal& estimate = estimates[j];
    const auto warn = [&](const std::string& text) { answer.warnings.push_back(concat(describe(*node), ": ", text)); };
    TargetAnswer<double> target{node, {}, estimate.mean.value, estimate.sd.value};
    target.error = std::max(doubt_, error_of(estimate));
    for (const Figure& state : estimate.states) {
      if (state.value == 0 && state.error >= rarest)
        warn(concat("no sample has the state '", node->states[target.probabilities.size()],
                    "', which is rare or impossible"));
      target.probabilities.push_back(state.value);
      target.error = std::max(target.error, relative_error(state));
    }
    const bool is_single = !node->is_discrete() && estimate.sd.value == 0;
    if (is_single && !integrand_->may_be_fixed(j) && !is_point(possible().range(task_->targets[j]))) {
      warn("all samples have the same value, but others may be possible");
      target.error = std::max(target.error, 1.0);
    }
    if (tally[j].distribution && is_single) target.mixture = Mixture<double>({{1, estimate.mean.value, 0}});
    if (tally[j].distribution && !is_single) tally[j].distribution->write(target);
    answer.error_estimate = std::max(answer.error_estimate, target.error);
    answer.targets.push_back(std::move(target));
  }

 private:
  static double error_of(const SampledMarginal& estimate) {
    double worst = 0;
    for (const double error : {estimate.mean.error, estimate.sd.error, estimate.cdf_error})
      worst = std::max(worst, std::isnan(error) ? 1 : error);
    for (const Figure& state : estimate.states) worst = std::max(worst, state.error);
    return worst;
  }

  const Possible& possible() {
    if (!possible_)
      possible_ = std::make_shared<const Possible>(task_->model, task_->observations, task_->model.order());
    return *possible_;
  }

  const Task* task_;
  const Integrand* integrand_;
  double doubt_ = 0;
  std::shared_ptr<const Possible> possible_;
  std::vector<double> orders_;
};

}  // namespace mogbn::detail::conditioning
