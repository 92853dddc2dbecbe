#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/query/detail/fitted/guides.hpp>
#include <mogbn/query/detail/fitted/yardstick.hpp>
#include <mogbn/solver/exact/solver.hpp>

namespace mogbn::detail::fitted {

/// Evidence under which a network is measured. It fixes or weighs nodes, which the recipe's network numbers alike.
struct Case {
  Observations observations;
  Yardstick yardstick;
};

/// One network of the recipe, and how it fared.
struct Candidate {
  std::vector<std::size_t> sizes{};
  recipe::Outcome outcome{};
  std::vector<Answer<double>> answers{};  ///< By case. None if it was too large.
  std::vector<double> gaps{};             ///< Of all claims of all cases.
  double error = infinity;
  double seconds = 0;  ///< Nominal.
};

/// The engine gives a Gaussian for each configuration of the selectors, and most are much alike. Pooling them moves the
/// CDF by far less than the cube of the cell, and is measured with all else.
inline void pool(Mixture<>& mixture, double tolerance) {
  constexpr std::size_t few = 500;
  if (mixture.components().size() > few)
    mixture = Mixture<>(mix::pool_alike(mixture.components(), std::cbrt(tolerance)));
}

/// Refines the recipe's selectors until its network meets the tolerance in every case. The change that a coarser
/// selector makes shows its share of the error, so only those grow that need to.
class Search {
 public:
  Search(const recipe::Plan& plan, const std::vector<Case>& cases, Guides& guides, Budget& budget)
      : plan_(plan), cases_(cases), guides_(guides), budget_(budget) {
    for (const Case& one : cases) doubt_ = std::max(doubt_, one.yardstick.truth().error_estimate);
    goal_ = std::max(budget.options().tolerance - doubt_, doubt_);
  }

  /// The best network, whose error includes the yardsticks' own. Throws LimitError if there is none at all.
  Candidate run() {
    constexpr int most_idle_rounds = 3;
    constexpr double progress = 0.8;
    std::vector<std::size_t> sizes;
    sizes.reserve(plan_.selectors.size());
    for (const recipe::Selector& selector : plan_.selectors)
      sizes.push_back(selector.is_fit ? first_components : first_segments);
    Candidate best = tried(sizes);
    if (best.gaps.empty()) throw LimitError(concat("the fitted method cannot take this model: ", obstacle_));
    Candidate last = best;
    for (int idle = 0; best.error > goal_ && budget_.go_on(best.error + doubt_);) {
      last = heeds_worst_tail(last) ? tried(last.sizes) : finer(last);
      if (last.gaps.empty()) break;
      idle = last.error < progress * best.error || last.error > hopeless ? 0 : idle + 1;
      if (last.error < best.error) best = last;
      // Narrow windows ripple by about 1% of the density at any size, which an observed equation can see.
      if (idle > 1) overlap_ = 2;
      if (idle > most_idle_rounds) {
        obstacle_ = "finer selectors do not help";
        break;
      }
    }
    obstacle_ =
        concat("the fitted network misses ", subject(worst_of(best)), budget_.has_ended() ? "" : "; " + obstacle_);
    if (doubt_ >= budget_.options().tolerance)
      obstacle_ = "no other solver has converged, to measure the fitted network against";
    best.error += doubt_;
    return best;
  }

  /// Why the error is not smaller.
  [[nodiscard]] const std::string& obstacle() const { return obstacle_; }

 private:
  /// The fewest states that can still be made coarser, and the most that a step takes in good time.
  static constexpr std::size_t first_segments = 6;
  static constexpr std::size_t first_components = 3;
  static constexpr std::size_t most_segments = 1024;
  static constexpr std::size_t most_components = 64;
  /// Above this error a network has not begun to follow the posterior, and its trend says nothing.
  static constexpr double hopeless = 0.3;
  /// Of an equation that a step writes, with its share of the copies and of the engine's tables.
  static constexpr double seconds_per_row = 1e-5;
  static constexpr double bytes_per_row = 1500;
  /// Of the knots or the fit of one selector, for each of its states.
  static constexpr double seconds_per_state = 1e-3;
  /// Of comparing one Gaussian of a posterior with the yardstick.
  static constexpr double seconds_per_gaussian = 5e-7;

  struct Place {
    std::size_t which;  ///< The case.
    const Claim* claim;
  };

  [[nodiscard]] Place worst_of(const Candidate& candidate) const {
    auto i = static_cast<std::size_t>(
        std::ranges::max_element(candidate.gaps, {}, [](double gap) { return std::abs(gap); }) -
        candidate.gaps.begin());
    std::size_t which = 0;
    for (; i >= cases_[which].yardstick.claims().size(); ++which) i -= cases_[which].yardstick.claims().size();
    return {which, &cases_[which].yardstick.claims()[i]};
  }

  [[nodiscard]] std::string subject(Place place) const {
    std::vector<std::string> names;
    for (const Observation& seen : cases_[place.which].observations)
      names.push_back(model_of(plan_.network).node(seen.node).name);
    return concat(subject_of(*place.claim, node_of(cases_[place.which].yardstick.truth(), *place.claim)),
                  names.empty() ? "" : concat(" given ", name_list(names)));
  }

  /// Whether the worst error lies where the knots did not yet look, and now will.
  bool heeds_worst_tail(const Candidate& candidate) {
    const auto [which, claim] = worst_of(candidate);
    return guides_.heed(cases_[which].observations, *claim, node_of(cases_[which].yardstick.truth(), *claim));
  }

  [[nodiscard]] double seconds_left() const { return budget_.work() / 2 - spent_; }

  /// Those with selectors or, if there are none, with discrete parents.
  [[nodiscard]] std::vector<std::string> selected_nodes() const {
    const Model& model = model_of(plan_.network);
    std::vector<std::string> names;
    for (int node = 0; plan_.selectors.empty() && node < model.size(); ++node) {
      if (!model.given(node).empty()) names.push_back(model.node(node).name);
    }
    for (const recipe::Selector& selector : plan_.selectors) {
      const std::string& name = model.node(selector.node).name;
      if (names.empty() || names.back() != name) names.push_back(name);
    }
    return names;
  }

  /// The reference has accepted the model, so what a step refuses is a limit of the method.
  [[nodiscard]] recipe::Outcome followed(recipe::Choices choices) const {
    if (cases_.size() == 1 && !cases_[0].observations.empty())
      choices.bound = [this](const Model& model, int node) { return bound_node(model, node, cases_[0].observations); };
    choices.is_overdue = [this] { return budget_.is_overdue(); };
    try {
      return recipe::follow(plan_, choices);
    } catch (const ModelError& fault) {
      throw LimitError(concat("the fitted method cannot take this model: ", fault.what()));
    }
  }

  /// Without gaps if it does not fit the budget.
  Candidate tried(const std::vector<std::size_t>& sizes) {
    constexpr double least_seconds = 0.05;
    const double seconds = std::max(seconds_left(), least_seconds);
    const double most_rows =
        std::min(seconds / seconds_per_row, static_cast<double>(budget_.options().max_bytes) / bytes_per_row);
    Candidate candidate{sizes, followed({sizes, guides_.all(), overlap_, most_rows})};
    candidate.seconds = seconds_per_row * candidate.outcome.rows;
    for (const std::size_t size : sizes) candidate.seconds += seconds_per_state * static_cast<double>(size);
    if (!candidate.outcome.network || !measure(candidate, seconds)) {
      const std::vector<std::string>& crowded = candidate.outcome.crowded;
      obstacle_ = concat("the tables that join ", name_list(crowded.empty() ? selected_nodes() : crowded),
                         " would outgrow the budgets of ", budget_.options().max_seconds, " s and ",
                         budget_.options().max_bytes >> 20U, " MiB");
      if (budget_.has_ended()) obstacle_ = budget_.reason();
      candidate.gaps.clear();
      candidate.answers.clear();
    }
    spent_ += candidate.seconds;
    return candidate;
  }

  /// False if the engine's tables would be too large.
  bool measure(Candidate& candidate, double seconds) {
    const Model& model = model_of(*candidate.outcome.network);
    for (const auto& [observations, yardstick] : cases_) {
      std::vector<int> targets;
      for (const TargetAnswer<double>& target : yardstick.truth().targets)
        targets.push_back(model.number(target.node->name));
      const auto query = ExactQuery<double>::plan(model, observations, targets);
      assert_that(query.has_value(), "the recipe's network is conditional linear Gaussian");
      constexpr double copies = 3;  // The posteriors of this network, the last and the best are about as large.
      const double reading = seconds_per_gaussian * query->bytes() / sizeof(Component<>);
      candidate.seconds += query->seconds() + reading;
      if (candidate.seconds > 2 * seconds || copies * query->bytes() > static_cast<double>(budget_.options().max_bytes))
        return false;
      if (budget_.is_overdue() || (spent_ > 0 && !budget_.has_time_for(query->seconds() + reading))) return false;
      try {
        Answer<double> answer = answer_of(*query->answer(observations), budget_.options().mixtures);
        for (TargetAnswer<double>& target : answer.targets) pool(target.mixture, budget_.options().tolerance);
        yardstick.add_gaps(candidate.answers.emplace_back(std::move(answer)), candidate.gaps);
      } catch (const ImpossibleEvidence&) {
        candidate.gaps.resize(candidate.gaps.size() + yardstick.claims().size(), infinity);
      }
    }
    candidate.error = 0;
    for (const double gap : candidate.gaps)
      candidate.error = std::max(candidate.error, std::isnan(gap) ? infinity : std::abs(gap));
    return true;
  }

  /// Each selector's share of the errors that are too large, from 0 to 1. All are 1 where it costs too much to tell.
  std::vector<double> shares_of(const Candidate& last) {
    std::vector<double> shares(last.sizes.size(), 1);
    if (shares.size() < 2 || !(last.error < hopeless) ||
        static_cast<double>(shares.size()) * last.seconds > seconds_left() / 2)
      return shares;
    for (std::size_t k = 0; k < shares.size() && !budget_.has_ended(); ++k) {
      std::vector<std::size_t> sizes = last.sizes;
      sizes[k] -= sizes[k] / 3;
      const Candidate coarser = tried(sizes);
      shares[k] = 0;
      for (std::size_t i = 0; i < coarser.gaps.size(); ++i) {
        if (std::abs(last.gaps[i]) > goal_)
          shares[k] = std::max(shares[k], std::min(std::abs(coarser.gaps[i] - last.gaps[i]), last.error));
      }
    }
    const double largest = std::ranges::max(shares);
    for (double& share : shares) share = largest > 0 ? share / largest : 1;
    return shares;
  }

  /// Errors fall with the square of a size. If the network that this calls for is too large, it grows by less.
  Candidate finer(const Candidate& last) {
    constexpr double aim = 0.7;  // Of the goal.
    constexpr double least_share = 0.25;
    constexpr double least_growth = 1.2;
    constexpr double most_growth = 2;
    const std::vector<double> shares = shares_of(last);
    for (const double boldness : {1.0, 0.5, 0.25}) {
      std::vector<std::size_t> sizes = last.sizes;
      for (std::size_t k = 0; k < sizes.size(); ++k) {
        if (shares[k] < least_share) continue;
        const double growth = std::clamp(std::sqrt(shares[k] * last.error / (aim * goal_)), least_growth, most_growth);
        const auto size =
            static_cast<std::size_t>(std::ceil(static_cast<double>(sizes[k]) * std::pow(growth, boldness)));
        sizes[k] = std::min(size, plan_.selectors[k].is_fit ? most_components : most_segments);
      }
      if (sizes == last.sizes) obstacle_ = concat("the selectors of ", name_list(selected_nodes()), " can be no finer");
      if (sizes == last.sizes || budget_.has_ended()) break;
      if (Candidate next = tried(sizes); !next.gaps.empty()) return next;
    }
    return {};
  }

  const recipe::Plan& plan_;
  const std::vector<Case>& cases_;
  Guides& guides_;
  Budget& budget_;
  double doubt_ = 0;  // The yardsticks' own error.
  double goal_;
  std::size_t overlap_ = 1;
  double spent_ = 0;  // Nominal seconds.
  std::string obstacle_;
};

}  // namespace mogbn::detail::fitted
