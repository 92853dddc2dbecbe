#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/model/detail/facts.hpp>
#include <mogbn/numeric/special_functions.hpp>
#include <mogbn/solver/claims.hpp>
#include <mogbn/solver/conditioning/solver.hpp>
#include <mogbn/solver/solver.hpp>
#include <mogbn/transform/detail/recipe/recipe.hpp>

namespace mogbn::detail::fitted {

/// The other solvers, with their check, on a bound task.
using Reference = std::function<Answer<double>(const Task&, Budget&)>;

/// The reference's whole posteriors of some nodes of a model, in their order.
inline Answer<double> ask(const Reference& reference, const Model& model, const Observations& observations,
                          const std::vector<int>& targets, Budget& budget, double tolerance, double seconds) {
  const Task task = bind_evidence(model, observations, targets, relevant_nodes(model, observations, targets));
  Answer<double> answer = budget.aside(tolerance, true, seconds, infinity, [&] { return reference(task, budget); });
  std::ranges::sort(answer.targets, {},
                    [&](const TargetAnswer<double>& target) { return model.number(target.node->name); });
  return answer;
}

/// Where the nodes that the recipe divides have their mass, under the evidence that matters.
class Guides {
 public:
  Guides(const recipe::Plan& plan, const Reference& reference, Budget& budget)
      : plan_(plan), reference_(reference), budget_(budget), facts_(node_facts(model_of(plan.network))) {}

  [[nodiscard]] const std::map<int, std::vector<recipe::Guide>>& all() const { return all_; }

  /// The first evidence must be possible, and fix none of those nodes. Any other that fails only guides nothing.
  bool add(const Observations& observations, double weight) {
    constexpr double rough = 0.03;  // Knots need no more.
    constexpr double share_of_work = 0.05;
    if (plan_.guided.empty() || std::ranges::count(asked_, observations) > 0) return false;
    asked_.push_back(observations);
    const Model& model = model_of(plan_.network);
    try {
      const Answer<double> answer = ask(reference_, model, observations, plan_.guided, budget_, rough,
                                        budget_.work() * (all_.empty() ? 1 : share_of_work));
      for (const TargetAnswer<double>& target : answer.targets) {
        const int node = model.number(target.node->name);
        keep(node, {weight, [&](double p) {
                      return target.outline ? target.outline->quantile(p) : target.mixture.quantile(p);
                    }});
      }
    } catch (const Error&) {
      if (all_.empty()) throw;
      return false;
    }
    return true;
  }

  /// The prior need only be covered, so a few draws will do, however vague it is.
  void cover_prior() {
    constexpr double weight = 1e-3;
    constexpr std::size_t count = 2048;
    if (plan_.guided.empty() || std::ranges::count(asked_, Observations()) > 0) return;
    try {
      std::vector<std::vector<double>> draws =
          conditioning::draw_prior(model_of(plan_.network), count, budget_.options().seed);
      for (const int node : plan_.guided) {
        std::vector<double>& own = draws[at(node)];
        std::ranges::sort(own);
        all_[node].emplace_back(weight, [&](double p) { return own[static_cast<std::size_t>(p * count)]; });
      }
    } catch (const ModelError&) {
      // It leaves a domain that the evidence keeps it in.
    }
  }

  /// Adds the posterior that a claim about `node` rests on: under its case, and within its rare state or its tail.
  /// False if that is nothing new.
  bool heed(Observations observations, const Claim& claim, const Node* node) {
    if (add(observations, 1)) return true;
    const bool is_state = claim.kind == Claim::Kind::state;
    if ((!is_state && claim.kind != Claim::Kind::below) || claim.unit >= 1) return false;
    const int number = model_of(plan_.network).number(node->name);
    const bool upper = !is_state && claim.value > 0.5;
    // One guide serves a decade of a tail.
    const double key = is_state ? claim.place : std::round(std::log10(claim.unit)) + (upper ? 0.5 : 0);
    if (observation_of(observations, number) != nullptr || std::ranges::count(heeded_, std::pair(number, key)) > 0)
      return false;
    heeded_.emplace_back(number, key);
    Observation event{.node = number, .state = is_state ? static_cast<int>(claim.place) : 0};
    if (!is_state)
      event = {.node = number,
               .kind = Observation::Kind::interval,
               .bounds = upper ? Bounds{.low = claim.place} : Bounds{.high = claim.place}};
    observations.insert(std::ranges::lower_bound(observations, number, {}, &Observation::node), std::move(event));
    return add(observations, rare);
  }

 private:
  /// An observed equation can pin a node with a density to a few points. The knots need a narrow peak at each.
  void keep(int node, recipe::Guide guide) {
    constexpr double narrow = 0.02;  // Of the distance between the points, or else of the node's size.
    std::vector<double> places = guide.values();
    sort_unique(places);
    if (facts_[at(node)].has_points() || places.size() > guide.values().size() / 4)
      return all_[node].push_back(std::move(guide));
    const double size =
        places.size() > 1 ? (places.back() - places.front()) / static_cast<double>(places.size()) : std::abs(places[0]);
    for (const double x : places)
      all_[node].emplace_back(guide.weight() / static_cast<double>(places.size()),
                              [&](double p) { return x + narrow * size * normal_quantile(p); });
  }

  const recipe::Plan& plan_;
  const Reference& reference_;
  Budget& budget_;
  std::vector<Facts> facts_;
  std::map<int, std::vector<recipe::Guide>> all_;
  std::vector<Observations> asked_;
  std::vector<std::pair<int, double>> heeded_;
};

}  // namespace mogbn::detail::fitted
