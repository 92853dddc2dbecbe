#pragma once

#include <algorithm>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include <mogbn/clg/detail/scope.hpp>
#include <mogbn/engine/detail/problem.hpp>
#include <mogbn/engine/detail/tree_plan.hpp>

namespace mogbn::detail::clg {

/// The second half of the strong junction tree: where the continuous cliques meet the discrete ones, and the plan for
/// those. It holds no tables.
class DiscreteLayout {
 public:
  /// A discrete separator of the continuous part: a table that takes in likelihoods and gives out mixture weights.
  struct View {
    Scope scope;
    int site = 0;
    bool read = false;  ///< Whether its posterior is needed.
  };

  /// A view that no other covers. It sums the log likelihoods of those it covers.
  struct Site {
    int view = 0;
    std::vector<int> priors{};  ///< Nodes whose whole table is folded in.
    int factor = -1;            ///< Its place in the tree; -1 if it shares no variable and so needs none.
    bool read = false;
  };

  /// The number of the view with this scope. All must be named before `finish`.
  int view_of(const Scope& scope, bool read) {
    const auto [found, added] = numbers_.try_emplace(scope, views.count());
    if (added) views.push_back({scope});
    views[found->second].read |= read;
    return found->second;
  }

  template <class Scalar>
  void finish(const Problem<Scalar>& problem) {
    sites_of_ = Numbered<std::vector<int>>(problem.network.size());
    find_sites();
    std::vector<Scope> scopes;
    for (int number = 0; number < problem.network.size(); ++number) {
      if (problem.network.node(number).states > 0) place_table(problem, number, scopes);
    }
    for (const int node : problem.query.weighed) scopes.push_back(problem.free_axes({node}));
    tree_variable = Numbered<int>(problem.network.size(), -1);
    for (const Scope& scope : scopes) enter(scope);
    for (Site& site : sites) {
      const Scope& scope = views[site.view].scope;
      const auto shared = [&](Axis a) { return tree_variable[a.variable] >= 0 || sites_of_[a.variable].size() > 1; };
      if (std::none_of(scope.begin(), scope.end(), shared)) continue;
      site.factor = static_cast<int>(factors_.size());
      enter(scope);
    }
    if (!factors_.empty()) plan.emplace(std::move(cardinalities_), std::move(factors_));
    numbers_.clear();
    sites_of_ = {};
  }

  Numbered<View> views;
  Numbered<Site> sites;
  /// The tree's factors are the tables of these nodes, then the weights of the weighed nodes, then sites.
  std::vector<int> tables;
  /// Discrete nodes with no free variable in their family: each is one number.
  std::vector<int> constants;
  /// Each node's variable in the tree, or -1; and the other way round.
  Numbered<int> tree_variable;
  Numbered<int> tree_node;
  std::optional<TreePlan> plan;

 private:
  /// A site that covers the scope, or -1. Only the sites of its rarest variable are tried.
  [[nodiscard]] int covering(const Scope& scope) const {
    const auto rarest = std::min_element(scope.begin(), scope.end(), [&](Axis a, Axis b) {
      return sites_of_[a.variable].size() < sites_of_[b.variable].size();
    });
    if (rarest == scope.end()) return -1;
    for (const int site : sites_of_[rarest->variable]) {
      if (covers(views[sites[site].view].scope, scope)) return site;
    }
    return -1;
  }

  void find_sites() {
    std::vector<std::pair<int, int>> widest_first;
    widest_first.reserve(views.size());
    for (int view = 0; view < views.count(); ++view) {
      widest_first.emplace_back(-static_cast<int>(views[view].scope.size()), view);
    }
    std::sort(widest_first.begin(), widest_first.end());
    for (const auto& [width, number] : widest_first) {
      View& view = views[number];
      view.site = view.scope.empty() && !sites.empty() ? 0 : covering(view.scope);
      if (view.site < 0) {
        view.site = sites.count();
        sites.push_back({number});
        for (const Axis axis : view.scope) sites_of_[axis.variable].push_back(view.site);
      }
      sites[view.site].read |= view.read;
    }
  }

  template <class Scalar>
  void place_table(const Problem<Scalar>& problem, int number, std::vector<Scope>& scopes) {
    Scope scope = problem.family(number);
    const bool seen =
        std::any_of(scope.begin(), scope.end(), [&](Axis a) { return problem.roles[a.variable].observed; });
    std::erase_if(scope, [&](Axis axis) { return !problem.is_free(axis.variable); });
    if (scope.empty()) return constants.push_back(number);
    if (!seen && !sites.empty()) {
      Scope sorted = scope;
      std::sort(sorted.begin(), sorted.end());
      if (const int site = covering(sorted); site >= 0) return sites[site].priors.push_back(number);
    }
    tables.push_back(number);
    scopes.push_back(std::move(scope));
  }

  void enter(const Scope& scope) {
    std::vector<int>& variables = factors_.emplace_back().scope;
    for (const Axis axis : scope) {
      if (tree_variable[axis.variable] < 0) {
        tree_variable[axis.variable] = tree_node.count();
        tree_node.push_back(axis.variable);
        cardinalities_.push_back(axis.states);
      }
      variables.push_back(tree_variable[axis.variable]);
    }
  }

  struct Before {
    bool operator()(const Scope& a, const Scope& b) const {
      return std::lexicographical_compare(a.begin(), a.end(), b.begin(), b.end());
    }
  };

  std::map<Scope, int, Before> numbers_;
  Numbered<std::vector<int>> sites_of_;
  std::vector<int> cardinalities_;
  std::vector<FactorShape> factors_;
};

}  // namespace mogbn::detail::clg
