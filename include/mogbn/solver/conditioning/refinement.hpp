#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <map>
#include <memory>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include <mogbn/solver/conditioning/integration.hpp>

namespace mogbn::detail::conditioning {

/// Gives more points to whichever independent part needs them most, until all meet the tolerance. A rare state that
/// the points cannot tell gets an integration of its own.
class Refinement {
 public:
  /// `goes_on` gets the error and the nominal seconds so far, every 50,000 points or sooner.
  Refinement(std::span<const std::unique_ptr<Plan>> plans, SolverOptions options,
             std::function<bool(double, double)> goes_on)
      : plans_(plans), options_(std::move(options)), goes_on_(std::move(goes_on)), random_(options_.seed) {}

  Refinement(const Refinement&) = delete;
  Refinement(Refinement&&) = delete;
  Refinement& operator=(const Refinement&) = delete;
  Refinement& operator=(Refinement&&) = delete;
  ~Refinement() = default;

  /// If no point agrees with the evidence, it throws `ImpossibleEvidence` where that can be proved, and otherwise
  /// `LimitError`.
  Answer<double> answer() {
    for (const std::unique_ptr<Plan>& plan : plans_) {
      SolverOptions own = plan->options();
      std::tie(own.tolerance, own.mixtures) = std::pair(options_.tolerance, options_.mixtures);
      Integration& points =
          *parts_.emplace_back(Part{std::make_unique<Integration>(*plan, own, random_.next(), going_)}).points;
      if (!points.start(1 / (options_.tolerance * options_.tolerance), Integration::Purpose::answer))
        points.refuse_evidence();
    }
    // States that are far from their relative tolerance come first, in case the budget ends.
    constexpr double far_off = 0.03;
    static_cast<void>(worst_part());
    for (Part& part : parts_) seek_rare_states(part, std::max(options_.tolerance, std::min(3 * error_, far_off)));
    for (Part* worst = worst_part(); worst != nullptr && going_() && worst->points->advance();) worst = worst_part();
    for (Part& part : parts_) seek_rare_states(part, options_.tolerance);
    const Figure evidence = log_evidence();
    Answer<double> result{
        .log_evidence = evidence.value, .error_estimate = evidence.error, .route = Route::conditioning};
    for (Part& part : parts_) write(part, result);
    for (TargetAnswer<double>& target : result.targets) target.error = std::max(target.error, evidence.error);
    result.converged = result.error_estimate <= options_.tolerance;
    return result;
  }

  /// Nominal, so far.
  [[nodiscard]] double seconds() const {
    double total = past_seconds_ + (side_ ? side_->seconds() : 0);
    for (const Part& part : parts_) total += part.points->seconds();
    return total;
  }

  /// What keeps more points from helping, or nothing.
  [[nodiscard]] std::string obstacle() const {
    for (const Part& part : parts_) {
      if (std::string text = part.points->obstacle(); !text.empty()) return text;
    }
    return {};
  }

 private:
  struct Part {
    std::unique_ptr<Integration> points;
    /// What integrations of their own gave, by target and state.
    std::map<std::pair<std::size_t, std::size_t>, Figure> rare{};
  };

  /// With its error relative to its size, where that exceeds 1.
  [[nodiscard]] Figure log_evidence() const {
    Figure total;
    for (const Part& part : parts_) {
      const Figure own = part.points->report().log_evidence;
      total = {total.value + own.value, std::hypot(total.error, own.error)};
    }
    return {total.value, total.error / std::max(1.0, std::abs(total.value))};
  }

  /// The part that most needs points, or null if all meet the tolerance.
  Part* worst_part() {
    error_ = log_evidence().error;
    const auto first =
        std::ranges::max_element(parts_, {}, [](Part& part) { return part.points->report().log_evidence.error; });
    Part* worst = first == parts_.end() ? nullptr : &*first;
    for (Part& part : parts_) {
      if (const double error = part.points->report().error(); error > error_)
        std::tie(worst, error_) = std::pair(&part, error);
    }
    return error_ > options_.tolerance ? worst : nullptr;
  }

  /// For each state whose relative error is above the limit. One that a few more points would settle just gets those.
  void seek_rare_states(Part& part, double limit) {
    constexpr double within_reach = 2;  // Limits. That takes four times the points, at most.
    constexpr int most_advances = 4;
    for (std::size_t j = 0; j < part.points->report().estimates.size(); ++j) {
      for (std::size_t s = 0; s < part.points->report().estimates[j].states.size(); ++s) {
        const auto error = [&] { return relative_error(part.points->report().estimates[j].states[s]); };
        for (int k = 0; k < most_advances && error() > limit && error() < within_reach * limit && going_() &&
                        part.points->advance();)
          ++k;
        if (error() > limit && !part.rare.contains({j, s}) && going_())
          part.rare[{j, s}] = weigh_state(*part.points, j, s);
      }
    }
  }

  /// P(state | evidence) = P(state, evidence) / P(evidence), where an integration of its own finds the numerator.
  Figure weigh_state(Integration& main, std::size_t j, std::size_t state) {
    Task task = main.plan().task();
    const int node = task.targets[j];
    const Observation* const seen = observation_of(task.observations, node);
    const double log_likelihood = seen == nullptr ? 0 : static_cast<double>(std::log(seen->weights[state]));
    std::erase_if(task.observations, [&](const Observation& one) { return one.node == node; });
    SolverOptions options = main.plan().options();
    options.mixtures = false;
    options.tolerance = relative_tolerances * options_.tolerance;
    Plan plan(with_finding(task, {.node = node, .state = static_cast<int>(state)}), options);
    side_ = std::make_unique<Integration>(plan, options, random_.next(), going_);
    const Figure found = ratio(*side_, main, log_likelihood);
    past_seconds_ += std::exchange(side_, nullptr)->seconds();
    return found;
  }

  Figure ratio(Integration& joint, Integration& main, double log_likelihood) {
    constexpr double points_for_one_error = 30;  // A relative error of 1 at four standard errors, with some to spare.
    const double allowed = relative_tolerances * options_.tolerance;
    if (!joint.start(points_for_one_error / (allowed * allowed), Integration::Purpose::evidence))
      return {0, infinity, is_going_};
    const double rank = joint.rank() - main.rank();  // With less, other states put the evidence on a point mass.
    const bool are_alike = (joint.plan().collapsed() == nullptr) == (main.plan().collapsed() == nullptr);
    if (rank != 0 && are_alike) return {0, rank < 0 ? 0 : infinity};
    while (true) {
      const Figure top = joint.report().log_evidence;
      const Figure bottom = main.report().log_evidence;
      const double value = std::exp(top.value + log_likelihood - bottom.value);
      const Figure found{value, value * std::hypot(top.error, bottom.error, joint.report().doubt())};
      if (relative_error(found) <= options_.tolerance || !going_() ||
          !(top.error > bottom.error ? joint : main).advance())
        return found;
    }
  }

  static void write(Part& part, Answer<double>& answer) {
    Report& report = part.points->report();
    for (const auto& [place, found] : part.rare) {
      std::vector<Figure>& states = report.estimates[place.first].states;
      Figure& figure = states[place.second];
      figure.sought = found.sought && figure.value == 0;
      if (!(found.error < figure.error) || (found.value == 0 && figure.value > 0)) continue;
      // If the two disagree, one has missed something, and the gap is the error.
      constexpr double clearly = 1.5;
      const double gap = figure.value - found.value;
      figure = {found.value, gap > clearly * (found.error + figure.error) ? gap : found.error};
      double total = 0;
      for (const Figure& state : states) total += state.value;
      for (Figure& state : states) state.value /= total;
    }
    for (std::size_t j = 0; j < report.estimates.size(); ++j) report.append(j, part.points->tally(), answer);
    answer.error_estimate = std::max(answer.error_estimate, report.doubt());
    const auto [how, points] = part.points->rule();
    for (std::string& node : part.points->plan().conditioned())
      answer.segmented.push_back({std::move(node), how, points});
  }

  std::span<const std::unique_ptr<Plan>> plans_;
  SolverOptions options_;
  std::function<bool(double, double)> goes_on_;
  Random random_;
  bool is_going_ = true;
  std::function<bool()> going_ = [this] { return is_going_ = is_going_ && goes_on_(error_, seconds()); };
  std::vector<Part> parts_;
  std::unique_ptr<Integration> side_;  // Of a rare state.
  double past_seconds_ = 0;
  double error_ = infinity;
};

}  // namespace mogbn::detail::conditioning
