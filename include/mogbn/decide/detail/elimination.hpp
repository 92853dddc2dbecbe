#pragma once

#include <algorithm>
#include <cstddef>
#include <deque>
#include <functional>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/decide/detail/potential.hpp>
#include <mogbn/decide/detail/rule.hpp>
#include <mogbn/engine/detail/triangulation.hpp>
#include <mogbn/model/detail/linear_form.hpp>

namespace mogbn::detail::decide {

/// Sums the discrete nodes of a task out, one at a time, with the moments of a sum of values beside the weights. A node
/// with continuous parents may take any state, so in a hybrid task the weights only tell what cannot happen.
class BucketElimination {
 public:
  /// Both must outlive it.
  BucketElimination(const Task& task, Budget& budget) : task_(task), budget_(budget), tables_(at(task.model.size())) {
    for (int node = 0; node < task.model.size(); ++node) {
      if (task.model.node(node).is_discrete()) reset(node);
    }
  }

  /// Gives a node its own table again. That of a decision takes each option.
  void reset(int node) {
    const Model& model = task_.model;
    const std::size_t states = model.node(node).states.size();
    Potential& table = tables_[at(node)] = {configurations_of(model, model.given(node))};
    table.scope.add(node, states);
    table.cells.resize(table.scope.size());
    const std::vector<Real> chances =
        model.inputs(node).empty() ? probability_table(model.node(node)) : std::vector<Real>();
    for (std::size_t i = 0; i < chances.size(); ++i) table.cells[i].weight = chances[i];
    const Observation* const seen = observation_of(task_.observations, node);
    for (std::size_t i = 0; seen != nullptr && i < table.cells.size(); ++i)
      table.cells[i].weight *=
          seen->fixes() ? static_cast<Real>(i % states == at(seen->state)) : seen->weights[i % states];
  }

  /// Lets a decision follow rules that need no continuous node.
  void follow(const Choice& choice) {
    const std::size_t options = choice.needs.options;
    Potential& table = tables_[at(choice.needs.decision)] = {choice.needs.discrete};
    table.scope.add(choice.needs.decision, options);
    table.cells.assign(table.scope.size(), {0});
    for (std::size_t k = 0; k < choice.rules.size(); ++k)
      table.cells[k * options + choice.rules[k](nullptr)].weight = 1;
  }

  /// For each configuration of `scope`: its weight given the evidence, and the moments of the sum of `values`. Nothing
  /// if that does not fit the budgets.
  [[nodiscard]] std::optional<Potential> joint(const Configurations& scope, std::vector<const Potential*> values) {
    const std::vector<int> nodes = nodes_for(scope, values);
    for (const int node : nodes) values.push_back(&tables_[at(node)]);
    const std::optional<std::vector<int>> order = order_of(nodes, scope, values);
    if (!order) return std::nullopt;
    std::vector<std::size_t> turn(tables_.size(), order->size());
    for (std::size_t k = 0; k < order->size(); ++k) turn[at((*order)[k])] = k;
    std::vector<std::vector<const Potential*>> buckets(order->size() + 1);
    const auto file = [&](const Potential* part) {
      std::size_t first = order->size();
      for (const int node : part->scope.nodes()) first = std::min(first, turn[at(node)]);
      buckets[first].push_back(part);
    };
    std::ranges::for_each(values, file);
    std::deque<Potential> made;
    for (std::size_t k = 0; k < order->size(); ++k) {
      fold(buckets[k], made);
      file(&made.emplace_back(contract(buckets[k], union_of(buckets[k], (*order)[k]))));
    }
    fold(buckets.back(), made);
    return contract(buckets.back(), scope);
  }

 private:
  /// Those that the question needs: the others sum to 1.
  [[nodiscard]] std::vector<int> nodes_for(const Configurations& scope,
                                           std::span<const Potential* const> values) const {
    std::vector<int> waiting = scope.nodes();
    for (const Potential* const value : values)
      waiting.insert(waiting.end(), value->scope.nodes().begin(), value->scope.nodes().end());
    for (const Observation& seen : task_.observations) {
      if (task_.model.node(seen.node).is_discrete()) waiting.push_back(seen.node);
    }
    std::vector<bool> marks(tables_.size());
    std::vector<int> nodes;
    while (!waiting.empty()) {
      const int node = waiting.back();
      waiting.pop_back();
      if (marks[at(node)]) continue;
      marks[at(node)] = true;
      nodes.push_back(node);
      waiting.insert(waiting.end(), tables_[at(node)].scope.nodes().begin(), tables_[at(node)].scope.nodes().end());
    }
    return nodes;
  }

  /// The nodes outside the scope, in a cheap order.
  std::optional<std::vector<int>> order_of(const std::vector<int>& nodes, const Configurations& scope,
                                           std::span<const Potential* const> parts) {
    constexpr std::size_t most_neighbours = 64;  // With more, no table could be held.
    constexpr double seconds_per_cell = 2e-8;    // Nominal.
    std::vector<int> local(tables_.size());
    std::vector<int> states;
    for (const int node : nodes) {
      local[at(node)] = count(states);
      states.push_back(count(task_.model.node(node).states));
    }
    std::vector<int> family;
    const auto renumbered = [&](const Configurations& own) -> const std::vector<int>& {
      family.clear();
      for (const int node : own.nodes()) family.push_back(local[at(node)]);
      return family;
    };
    Graph graph(nodes.size());
    for (const Potential* const part : parts) marry(graph, renumbered(part->scope));
    tidy(graph);
    Graph later(nodes.size(), renumbered(scope));
    for (const int kept : family) later[at(kept)].clear();
    const auto plan = Triangulator(std::move(graph), states, Heuristic::weighted_fill).run(most_neighbours, later);
    std::vector<int> order;
    double held = scope.count();
    double work = held;
    for (const int vertex : plan.order) {
      if (is_among(vertex, family)) continue;
      order.push_back(nodes[at(vertex)]);
      double cells = 1;
      for (const int other : plan.separator[at(vertex)]) cells *= states[at(other)];
      held += cells;
      work += cells * states[at(vertex)];
    }
    const double seconds = seconds_per_cell * work;
    if (!budget_.affords(seconds, held * sizeof(Moments), spent_) || budget_.is_overdue()) return std::nullopt;
    spent_ += seconds;
    return order;
  }

  static Configurations union_of(std::span<const Potential* const> parts, int without) {
    Configurations all;
    for (const Potential* const part : parts) {
      for (std::size_t k = 0; k < part->scope.nodes().size(); ++k) {
        const int node = part->scope.nodes()[k];
        if (node != without && !is_among(node, all.nodes())) all.add(node, part->scope.sizes()[k]);
      }
    }
    return all;
  }

  /// Multiplies the parts of a long bucket in groups, each of which is rescaled, so that no product underflows.
  static void fold(std::vector<const Potential*>& bucket, std::deque<Potential>& made) {
    constexpr std::size_t most_parts = 12;  // So many weights of a double's range fit that of `Real`.
    if (bucket.size() <= most_parts) return;
    std::ranges::stable_sort(bucket, std::greater(), [](const Potential* part) { return part->cells.size(); });
    while (bucket.size() > most_parts) {
      const std::span group = std::span(bucket).last(most_parts);
      const Potential& product = made.emplace_back(contract(group, union_of(group, -1)));
      bucket.resize(bucket.size() - most_parts);
      bucket.push_back(&product);
    }
  }

  const Task& task_;
  Budget& budget_;
  std::vector<Potential> tables_;
  double spent_ = 0;
};

}  // namespace mogbn::detail::decide
