#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/engine/detail/triangulation.hpp>
#include <mogbn/solver/conditioning/collapse/translator.hpp>

namespace mogbn::detail::conditioning {

/// Sums the discrete variables out of tables of logs, along the engine's elimination tree.
class StateSums {
 public:
  /// One entry for each configuration of the scope, whose last variable runs fastest.
  struct Table {
    std::vector<int> scope{};
    std::vector<Wire> logs{};
  };

  /// Throws a `LimitError` if tables on these scopes make too large a tree.
  StateSums(const Factors& factors, Circuit& circuit, const std::vector<std::vector<int>>& scopes)
      : factors_(factors), c_(circuit), places_(at(factors.formulas().size())), states_(places_.size()) {
    constexpr double entries_per_scope = 100;  // Each is a few gates for every point,
    constexpr double spare_entries = 1e5;      // so a tree may be only a little wider than the model's own tables.
    constexpr std::size_t widest = 16;
    std::vector<int> variables;
    std::vector<int> sizes;
    for (const int f : factors.variables()) {
      if (factors.states(f) == 0) continue;
      places_[at(f)] = count(variables);
      variables.push_back(f);
      sizes.push_back(factors.states(f));
    }
    Graph graph(variables.size());
    double entries = 0;
    for (std::vector<int> scope : scopes) {
      entries += size_of(scope);
      for (int& f : scope) f = places_[at(f)];
      marry(graph, scope);
    }
    tidy(graph);
    const Elimination plan = Triangulator(std::move(graph), sizes, Heuristic::weighted_fill).run(widest);
    for (const int vertex : plan.order) {
      Clique& clique = cliques_.emplace_back();
      for (const int other : plan.separator[at(vertex)]) clique.sum.scope.push_back(variables[at(other)]);
      clique.all.scope = clique.sum.scope;
      clique.all.scope.push_back(variables[at(vertex)]);
      entries += size_of(clique.all.scope);
      places_[at(variables[at(vertex)])] = plan.position[at(vertex)];
    }
    if (entries > spare_entries + entries_per_scope * static_cast<double>(scopes.size()))
      throw LimitError("too many states must be summed over together");
  }

  /// Calls `visit()` for each configuration in turn. Meanwhile `state` tells it.
  void for_each(std::span<const int> scope, const std::function<void()>& visit) {
    if (scope.empty()) return visit();
    for (int& state = states_[at(scope[0])] = 0; state < factors_.states(scope[0]); ++state)
      for_each(scope.subspan(1), visit);
  }
  [[nodiscard]] int state(int variable) const { return states_[at(variable)]; }

  /// On one of the scopes.
  void add(Table table) {
    if (table.scope.empty()) return total_.push_back({table.logs[0]});
    Clique& clique = cliques_[home(table.scope)];
    clique.tables.push_back(std::move(table));
  }

  /// The log of the sum of the product of all tables. Call it once.
  Wire log_total() {
    for (Clique& clique : cliques_) {
      for_each(clique.all.scope, [&] {
        Circuit::Terms terms;
        for (const Table& table : clique.tables) terms.push_back({table.logs[index(table.scope)]});
        clique.all.logs.push_back(c_.sum(terms));
      });
      clique.sum = summed(clique.all, clique.sum.scope);
      add(clique.sum);
    }
    return c_.sum(total_);
  }

  /// The logs of the posterior probabilities on one of the scopes, or on one variable. NaN stands for the log of 0.
  std::vector<Wire> marginal(const std::vector<int>& scope) {
    if (scope.empty()) return {c_.constant(0)};
    for (auto clique = cliques_.rbegin(); clique != cliques_.rend() && clique->posterior.logs.empty(); ++clique) {
      const std::vector<int>& shared = clique->sum.scope;
      const Table outer = shared.empty() ? Table{{}, marginal({})} : summed(cliques_[home(shared)].posterior, shared);
      clique->posterior.scope = clique->all.scope;
      for_each(clique->all.scope,
               [&] { clique->posterior.logs.push_back(c_.plus(log_conditional(*clique), outer.logs[index(shared)])); });
    }
    return summed(cliques_[home(scope)].posterior, scope).logs;
  }

  /// Gives the translator a joint draw of all the variables.
  void draw(Board& board, Translator& translator) {
    for (auto clique = cliques_.rbegin(); clique != cliques_.rend(); ++clique) {
      const int variable = clique->all.scope.back();
      std::vector<std::vector<Wire>> options(at(factors_.states(variable)));
      for_each(clique->all.scope, [&] { options[at(state(variable))].push_back(log_conditional(*clique)); });
      const Wire row = drawn_index(clique->sum.scope, translator);
      std::vector<Wire> chances;
      chances.reserve(options.size());
      for (const std::vector<Wire>& logs : options) chances.push_back(c_.exp(c_.select(row, logs)));
      translator.give(variable, board.draw_option(chances));
    }
  }

  /// The number of the configuration that the translator has been given.
  Wire drawn_index(std::span<const int> scope, Translator& translator) {
    Wire row = c_.constant(0);
    for (const int f : scope) row = c_.sum({{row, static_cast<double>(factors_.states(f))}, {translator.value(f)}});
    return row;
  }

 private:
  struct Clique {
    std::vector<Table> tables{};
    Table all{};  // Their product. Its last variable is the one that is summed out.
    Table sum{};
    Table posterior{};
  };

  [[nodiscard]] double size_of(std::span<const int> scope) const {
    double size = 1;
    for (const int f : scope) size *= factors_.states(f);
    return size;
  }

  [[nodiscard]] std::size_t home(std::span<const int> scope) const {
    return at(places_[at(std::ranges::min(scope, {}, [&](int f) { return places_[at(f)]; }))]);
  }

  [[nodiscard]] std::size_t index(std::span<const int> scope) const {
    std::size_t row = 0;
    for (const int f : scope) row = row * at(factors_.states(f)) + at(state(f));
    return row;
  }

  Wire log_conditional(const Clique& clique) {
    return c_.minus(clique.all.logs[index(clique.all.scope)], clique.sum.logs[index(clique.sum.scope)]);
  }

  Table summed(const Table& table, const std::vector<int>& scope) {
    Table result{scope, std::vector<Wire>(static_cast<std::size_t>(size_of(scope)), c_.constant(-infinity))};
    for_each(table.scope, [&] {
      Wire& total = result.logs[index(scope)];
      total = c_.log_add(total, table.logs[index(table.scope)]);
    });
    return result;
  }

  const Factors& factors_;
  Circuit& c_;
  std::vector<int> places_;  // By formula: its clique.
  std::vector<int> states_;
  std::vector<Clique> cliques_;
  Circuit::Terms total_;
};

}  // namespace mogbn::detail::conditioning
