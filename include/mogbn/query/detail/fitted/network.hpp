#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

#include <mogbn/query/detail/fitted/solver.hpp>
#include <mogbn/query/detail/question.hpp>
#include <mogbn/query/fitted.hpp>

// The recipe's network for a whole model, with no one query in mind.
namespace mogbn::detail::fitted {

inline std::vector<int> unobserved(const Model& model, const Observations& observations) {
  std::vector<int> nodes;
  for (int node = 0; node < model.size(); ++node) {
    const Observation* const seen = observation_of(observations, node);
    if (seen == nullptr || !seen->fixes()) nodes.push_back(node);
  }
  return nodes;
}

inline Observations plain_findings(const Model& model, const Evidence& evidence) {
  const Question question(model, evidence, {});
  for (const Observation& seen : question.observations()) {
    if (seen.node < model.size() && seen.kind != Observation::Kind::interval) continue;
    refuse<EvidenceError>(
        question.model().node(seen.node),
        "a mixture network's cases must be states, likelihoods or exact values; make this finding a node");
  }
  check_supports(model, question.observations());
  return question.observations();
}

/// The single findings that a network is likely to be asked about: those on the nodes without children.
inline std::vector<Observations> usual_findings(const Model& model, const Answer<double>& prior) {
  constexpr double outer_share = 0.1;
  constexpr std::size_t most_findings = 32;  // Each is a query on the model, and on every network that is tried.
  std::vector<bool> has_child(at(model.size()));
  std::vector<bool> is_hybrid(at(model.size()));
  for (const int node : model.order()) {
    for (const auto parents : {model.given(node), model.inputs(node)}) {
      for (const int parent : parents) {
        has_child[at(parent)] = true;
        is_hybrid[at(node)] = is_hybrid[at(node)] || is_hybrid[at(parent)] || !model.node(parent).is_discrete();
      }
    }
  }
  std::vector<Observations> all;
  for (const TargetAnswer<double>& target : prior.targets) {
    const int node = model.number(target.node->name);
    if (has_child[at(node)] || !is_hybrid[at(node)]) continue;
    for (int state = 0; state < count(target.probabilities); ++state) {
      if (target.probabilities[at(state)] >= rare) all.push_back({{.node = node, .state = state}});
    }
    if (!target.outline ||
        !std::ranges::all_of(target.node->expressions, [](const Expression& e) { return term(e).random; }))
      continue;
    for (const double p : {outer_share, 1 - outer_share})
      all.push_back({{.node = node, .kind = Observation::Kind::value, .value = target.outline->quantile(p)}});
  }
  std::vector<Observations> some;
  const std::size_t size = std::min(all.size(), most_findings);
  some.reserve(size);
  for (std::size_t i = 0; i < size; ++i) some.push_back(std::move(all[i * all.size() / size]));
  return some;
}

/// The model's domains have been checked.
inline MixtureNetwork<> whole_network(const Model& model, const recipe::Plan& plan, const std::vector<Evidence>& wanted,
                                      const Reference& reference, Budget& budget) {
  std::vector<Observations> findings;
  findings.reserve(wanted.size());
  for (const Evidence& evidence : wanted) findings.push_back(plain_findings(model, evidence));
  if (plan.selectors.empty()) return {plan.network, plan.steps};
  std::vector<Case> cases{case_of(reference, model, {}, unobserved(model, {}), budget)};
  for (const Observations& observations : findings)
    cases.push_back(case_of(reference, model, observations, unobserved(model, observations), budget));
  for (const Observations& usual : usual_findings(model, cases[0].yardstick.truth())) {
    Case one = case_of(reference, model, usual, unobserved(model, usual), budget);
    if (one.yardstick.truth().converged || budget.has_ended()) cases.push_back(std::move(one));
  }
  Guides guides(plan, reference, budget);
  guides.add({}, 1);
  Search search(plan, cases, guides, budget);
  Candidate best = search.run();
  if (best.error <= budget.options().tolerance)
    return {std::move(*best.outcome.network), std::move(best.outcome.steps), best.error};
  throw LimitError(concat("no fitted network meets the tolerance ", budget.options().tolerance,
                          ", and the best has an error of ", rounded(best.error), ": ", search.obstacle(),
                          budget.has_ended() ? "; " + budget.reason() : ""));
}

}  // namespace mogbn::detail::fitted
