#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/solver/claims.hpp>
#include <mogbn/solver/conditioning/solver.hpp>
#include <mogbn/solver/segments/solver.hpp>

namespace mogbn::detail {

/// Holds what an answer claims against other routes, and takes back "converged" where one disputes it:
/// - Sobol points through the model as written, always.
/// - A rare state, asked for as evidence, which then draws the search to itself.
/// - The solver's own second opinion, where the evidence is too strong for those points.
class Check {
 public:
  using SecondOpinion = std::function<std::optional<Answer<double>>()>;

  /// False after a dispute, which raises the answer's errors to cover it and becomes the attempt's obstacle.
  static bool run(const Task& task, Attempt<>& attempt, Budget& budget, const SecondOpinion& second_opinion) {
    if (!attempt.answer.value().converged && budget.has_ended()) return true;  // Nothing can build on it.
    Check check(task, attempt, budget);
    if (check.claims_.empty()) return true;
    const bool has_seen = check.ask_points();
    if (check.agreed_) check.ask_rare_states();
    if (check.agreed_ && !has_seen && check.answer_.route != Route::exact) check.ask_solver(second_opinion);
    return check.agreed_;
  }

 private:
  static constexpr double share_for_points = 0.1;  // Of the first route's nominal time.
  static constexpr double trifling_seconds =
      2e-3;  // The fewest points may cost this much, whatever the first route did.
  static constexpr std::size_t most_points = std::size_t{1} << 18U;  // Their error is below 1e-3 in any dimension.
  static constexpr double enough_points = 30;  // Effective ones, for their spread to mean something.

  Check(const Task& task, Attempt<>& attempt, Budget& budget)
      : task_(task),
        attempt_(attempt),
        answer_(attempt.answer.value()),
        budget_(budget),
        claims_(claims_of(answer_, budget.options())) {}

  [[nodiscard]] double tolerance() const { return budget_.options().tolerance; }
  [[nodiscard]] const Node* node_of(const Claim& claim) const { return detail::node_of(answer_, claim); }

  /// Raises the errors of one target, or of all.
  void withdraw(const Claim& claim, double error, std::string why) {
    error = std::clamp(error, std::nextafter(tolerance(), infinity), 1.0);
    for (std::size_t k = 0; k < answer_.targets.size(); ++k) {
      if (node_of(claim) == nullptr || k == claim.target)
        answer_.targets[k].error = std::max(answer_.targets[k].error, error);
    }
    if (error > answer_.error_estimate) attempt_.obstacle = std::move(why);
    answer_.error_estimate = std::max(answer_.error_estimate, error);
    agreed_ = answer_.converged = false;
  }

  void hear(const Claim& claim, const Opinion& opinion) {
    if (!disputes(opinion, claim, tolerance())) return;
    withdraw(claim, (std::abs(opinion.value - claim.value) + opinion.error) / claim.unit,
             concat("a second route puts ", subject_of(claim, node_of(claim)), " at ", opinion.value,
                    ", and the first at ", claim.value));
  }

  /// So few points count that they show only a gross error of the evidence. By Markov's inequality, they overstate it
  /// 100 times at most once in 100 tries. They understate it easily, unless several agree.
  static void blur(SpotCheck::Result& result, const Claim& evidence) {
    constexpr double several = 4;
    const double value = result.opinions[0].value;
    std::ranges::fill(result.opinions, Opinion{});
    if (value > evidence.value || result.effective >= several) result.opinions[0] = {value, std::log(100.0)};
  }

  /// Weighted points can miss mass but not invent it. So where those of conditioning have found clearly more than the
  /// prior's, the prior's have not seen the posterior.
  [[nodiscard]] bool have_missed(const SpotCheck::Result& result) const {
    constexpr double clearly = 0.1;
    return answer_.route == Route::conditioning && result.opinions[0].value < answer_.log_evidence - clearly;
  }

  /// A doubt brings new points, twice and then four times as many, and is a dispute only if it outlasts all rounds.
  /// False if the points were too few, or too uneven, to see much.
  bool ask_points() {
    constexpr int fewest_rounds = 3;
    constexpr double rounds_seconds = 0.05;  // More rounds may take this much, or as much as the first route.
    try {
      SpotCheck check(task_, answer_, budget_.options().max_bytes);
      const auto seconds = [&](std::size_t points) { return check.seconds_per_point() * static_cast<double>(points); };
      std::size_t points = SpotCheck::fewest_points;
      if (seconds(points) > std::max(trifling_seconds, attempt_.seconds)) return false;
      while (points < most_points &&
             seconds(2 * points) < share_for_points * std::min(attempt_.seconds, budget_.seconds_left()))
        points *= 2;
      std::vector<bool> doubted(claims_.size(), true);
      for (int round = 1;; points *= ++round == 2 ? 2 : 4) {
        SpotCheck::Result result = check.run(claims_, points, budget_.options().seed + at(round),
                                             [&] { return budget_.go_on(answer_.error_estimate); });
        if (have_missed(result)) return false;
        if (result.effective < enough_points) blur(result, claims_[0]);
        for (std::size_t i = 0; i < claims_.size(); ++i)
          doubted[i] = disputes(result.opinions[i], claims_[i], tolerance()) &&
                       (doubted[i] || (doubted[0] && result.effective >= enough_points));
        if (std::ranges::count(doubted, true) == 0) return result.effective >= enough_points;
        const bool may_go_on = points < most_points && seconds(4 * points) < std::max(rounds_seconds, attempt_.seconds);
        if ((round < fewest_rounds || may_go_on) && (round == 1 || !budget_.has_ended())) continue;
        for (std::size_t i = 0; i < claims_.size(); ++i) {
          if (doubted[i]) hear(claims_[i], result.opinions[i]);
        }
        return true;
      }
    } catch (const LimitError&) {
      return false;
    }
  }

  /// The rarest of the states that depend on continuous nodes.
  [[nodiscard]] std::vector<Claim> rare_states() const {
    constexpr double below = 0.01;         // The points see a gross error of a commoner one.
    constexpr std::size_t most_asked = 3;  // Each costs about as much as the first route.
    const Model& model = task_.model;
    std::vector<bool> is_hybrid(at(model.size()));
    for (const int node : model.order()) {
      is_hybrid[at(node)] = !model.inputs(node).empty() ||
                            std::ranges::any_of(model.given(node), [&](int parent) { return is_hybrid[at(parent)]; });
    }
    // As evidence, a state that a point mass has ruled out would bring the densities back.
    const auto meets_points = [&, facts = std::vector<Facts>()](const Observation& seen) mutable {
      if (seen.kind != Observation::Kind::value) return false;
      if (facts.empty()) facts = node_facts(model, task_.observations);
      const Facts own = equation_facts(model, seen.node, facts);
      return own.has_points() && own.continuous;
    };
    std::vector<Claim> states;
    for (const Claim& claim : claims_) {
      if (claim.kind != Claim::Kind::state || claim.value >= below) continue;
      const int node = model.number(node_of(claim)->name);
      if (!is_hybrid[at(node)] || observation_of(task_.observations, node) != nullptr) continue;
      // Logits give every cell some of each state, so they hide no event that has been missed altogether.
      if (claim.value >= rarest || (!model.node(node).logits && std::ranges::none_of(task_.observations, meets_points)))
        states.push_back(claim);
    }
    std::ranges::stable_sort(states, {}, [](const Claim& claim) { return claim.value < rarest ? below : claim.value; });
    states.resize(std::min(states.size(), most_asked));
    return states;
  }

  /// The probability of a task's evidence. That segments find none is no proof.
  Attempt<> weigh(const Task& given) {
    Attempt<> attempt = SegmentSolver(given).solve(budget_);
    try {
      return attempt.impossible ? ConditioningSolver(given, budget_.options()).solve_if_possible(budget_) : attempt;
    } catch (const ImpossibleEvidence&) {
      return attempt;
    }
  }

  /// P(state | evidence) = P(state, evidence) / P(evidence).
  void ask_rare_states() {
    constexpr double markup = 4;           // Over the first route's nominal time,
    constexpr double least_seconds = 0.1;  // or this.
    constexpr double share_of_unit = 0.5;  // Of the relative error that a rare state may have.
    for (const Claim& claim : rare_states()) {
      const Task given = with_finding(
          task_, {.node = task_.model.number(node_of(claim)->name), .state = static_cast<int>(claim.place)});
      const double size = std::max(1.0, std::abs(answer_.log_evidence + std::log(std::max(claim.value, rarest))));
      const double own = std::max(share_of_unit * relative_tolerances / size, 1.0) * tolerance();
      const Attempt<> second = budget_.aside(own, false, std::max(markup * attempt_.seconds, least_seconds),
                                             answer_.error_estimate, [&] { return weigh(given); });
      if (!second.answer) continue;
      const double p = std::exp(second.answer->log_evidence - answer_.log_evidence);
      const double error = second.answer->error_estimate * std::max(1.0, std::abs(second.answer->log_evidence)) +
                           claims_[0].error * (claims_[0].unit - 1);
      hear(claim, {p, std::max(p, claim.value) * std::expm1(error)});
    }
  }

  void ask_solver(const SecondOpinion& second_opinion) {
    const std::optional<Answer<double>> second = second_opinion();
    if (!second) return withdraw(claims_[0], 0, "no second route could confirm the answer");
    for (const Claim& claim : claims_) hear(claim, opinion_of(*second, claim, node_of(claim)));
  }

  const Task& task_;
  Attempt<>& attempt_;
  Answer<double>& answer_;
  Budget& budget_;
  std::vector<Claim> claims_;
  bool agreed_ = true;
};

/// The check of what this solver has just answered.
template <class Solver>
bool confirm(const Task& task, Solver& solver, Attempt<>& attempt, Budget& budget) {
  return !attempt.answer || Check::run(task, attempt, budget, [&] { return solver.second_opinion(budget); });
}

}  // namespace mogbn::detail
