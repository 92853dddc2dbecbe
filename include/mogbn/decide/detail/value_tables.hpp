#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <span>
#include <string>
#include <vector>

#include <mogbn/decide/detail/potential.hpp>
#include <mogbn/model/detail/linear_form.hpp>

namespace mogbn::detail::decide {

/// Whether all that is random in a task is discrete, and all its continuous nodes merely follow from states.
inline bool is_discrete_at_heart(const Task& task) {
  const Model& model = task.model;
  return std::ranges::all_of(model.order(), [&](int node) {
    if (model.node(node).is_discrete()) return model.inputs(node).empty();
    const bool is_random =
        std::ranges::any_of(model.node(node).expressions, [](const Expression& row) { return term(row).random; });
    if (observation_of(task.observations, node) == nullptr) return !is_random;
    return is_random && is_fixed(task, node) && model.given(node).empty() && model.inputs(node).empty();
  });
}

/// The values of the nodes of such a task, as tables over discrete nodes.
class ValueTables {
 public:
  /// The task must outlive it.
  ValueTables(const Task& task, std::size_t max_bytes) : task_(task), room_(static_cast<double>(max_bytes) / 2) {}

  /// The value of a node, or the number of its state. Null if the table would not fit.
  const Potential* of(int node) {
    std::vector<bool> needed(at(task_.model.size()));
    needed[at(node)] = true;
    if (tables_.contains(node)) return &tables_.at(node);
    const std::span<const int> order = task_.model.order();
    for (auto one = order.rbegin(); one != order.rend(); ++one) {
      for (const int input : task_.model.inputs(*one)) needed[at(input)] = needed[at(input)] || needed[at(*one)];
    }
    for (const int one : order) {
      if (needed[at(one)] && !tables_.contains(one) && !tabulate(one)) return nullptr;
    }
    return &tables_.at(node);
  }

  /// Tables that add up to a continuous node. A weighted sum stays apart, since its terms together could be far too
  /// wide. Empty if one would not fit.
  std::vector<Potential> terms_of(int node) {
    const Model& model = task_.model;
    std::map<int, Real> weights{{node, 1}};  // A bound model lists parents first.
    std::vector<Potential> terms;
    for (LinearForm form; !weights.empty();) {
      const auto [one, weight] = *weights.rbegin();
      weights.erase(one);
      if (model.rows(one) == 1 && !model.inputs(one).empty() && read_linear_form(model, one, 0, form)) {
        for (std::size_t k = 0; k < form.coefficients.size(); ++k)
          weights[model.inputs(one)[k]] += weight * form.coefficients[k];
        terms.push_back({{}, {{1, static_cast<double>(weight * form.intercept)}}});
        continue;
      }
      const Potential* const table = of(one);
      if (table == nullptr) return {};
      for (Moments& cell : terms.emplace_back(*table).cells) cell.mean = static_cast<double>(weight * cell.mean);
    }
    return terms;
  }

 private:
  bool tabulate(int node) {
    const Model& model = task_.model;
    const Node& own = model.node(node);
    const Configurations given = configurations_of(model, own.is_discrete() ? std::span(&node, 1) : model.given(node));
    Potential table{given};
    for (const int input : model.inputs(node)) {
      for (const int parent : tables_.at(input).scope.nodes()) {
        if (!is_among(parent, table.scope.nodes())) table.scope.add(parent, model.node(parent).states.size());
      }
    }
    if ((room_ -= table.scope.count() * sizeof(Moments)) < 0) return false;
    std::vector<std::size_t> states(at(model.size()));
    const auto value = [&](const std::string& name) {
      const Potential& input = tables_.at(model.number(name));
      return input.cells[input.scope.number(states)].mean;
    };
    table.cells.resize(table.scope.size());
    for (std::size_t k = 0; k < table.cells.size(); ++k) {
      table.scope.spell(k, states);
      if (own.is_discrete()) {
        table.cells[k].mean = static_cast<double>(k);
      } else if (is_fixed(task_, node)) {
        table.cells[k].mean = static_cast<double>(observation_of(task_.observations, node)->value);
      } else {
        table.cells[k].mean = evaluate<double>(own.expressions[given.number(states)], value);
      }
    }
    tables_.emplace(node, std::move(table));
    return true;
  }

  const Task& task_;
  double room_;
  std::map<int, Potential> tables_;
};

}  // namespace mogbn::detail::decide
