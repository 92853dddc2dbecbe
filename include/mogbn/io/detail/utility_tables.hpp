#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <string>
#include <string_view>
#include <unordered_map>
#include <unordered_set>
#include <utility>
#include <vector>

#include <mogbn/io/detail/marked_model.hpp>
#include <mogbn/io/detail/reading.hpp>

// Other programs' utilities are tables over discrete nodes.
namespace mogbn::detail::io {

/// Marks the utilities, and the continuous nodes of which they are computed.
inline std::vector<bool> value_nodes(const MarkedModel& marked) {
  const Model& model = marked.model();
  std::vector<bool> marks(at(model.size()));
  for (auto i = model.order().rbegin(); i != model.order().rend(); ++i) {
    if (marked.kind(*i) == NodeKind::utility) marks[at(*i)] = true;
    if (!marks[at(*i)]) continue;
    for (const int parent : model.inputs(*i)) marks[at(parent)] = true;
  }
  return marks;
}

/// The first equation of a node that holds a draw, or null.
inline const Expression* first_draw(const Node& node) {
  const auto found = std::ranges::find_if(node.expressions, [](const Expression& one) { return term(one).random; });
  return found == node.expressions.end() ? nullptr : &*found;
}

/// Computes a utility for each configuration of the discrete nodes that decide it.
class UtilityTable {
 public:
  /// `format` is named in errors.
  static Node of(const Model& model, int utility, std::string_view format, Allowance& allowance) {
    const UtilityTable table(model, utility, format);
    return located([&] { return describe(model.node(utility)) + ", as a table"; },
                   [&] { return table.tabulated(allowance); });
  }

 private:
  UtilityTable(const Model& model, int utility, std::string_view format) : model_(model) {
    // Depth first, with its own stack: a chain may be as long as the network.
    std::vector<std::pair<int, std::size_t>> path{{utility, 0}};
    std::unordered_set<int> seen;
    while (!path.empty()) {
      const int i = path.back().first;
      if (const std::size_t next = path.back().second++; next < model.inputs(i).size()) {
        if (seen.insert(model.inputs(i)[next]).second) path.emplace_back(model.inputs(i)[next], 0);
        continue;
      }
      if (const Expression* draw = first_draw(model.node(i))) {
        refuse<FileError>(model.node(utility), "it depends on the draw in ", model.node(i).name, " = ", excerpt(*draw),
                          ", but in ", format, " discrete nodes alone must decide a utility");
      }
      for (const int parent : model.given(i)) {
        if (seen.insert(parent).second) axes_.push_back(parent);
      }
      steps_.push_back(i);
      path.pop_back();
    }
  }

  [[nodiscard]] std::size_t width(int node) const { return model_.node(node).states.size(); }

  Node tabulated(Allowance& allowance) const {
    Node table{.name = model_.node(steps_.back()).name, .line = model_.node(steps_.back()).line};
    std::size_t rows = 1;
    for (const int axis : axes_) {
      table.given.push_back(model_.node(axis).name);
      rows = Allowance::product(rows, width(axis));
    }
    allowance.add_entries(rows);
    std::unordered_map<int, std::size_t> states;
    std::unordered_map<std::string_view, double> values;
    for (std::size_t row = 0; row < rows; ++row) {
      for (std::size_t k = axes_.size(), rest = row; k-- > 0; rest /= width(axes_[k]))
        states[axes_[k]] = rest % width(axes_[k]);
      for (const int i : steps_) {
        std::size_t own = 0;
        for (const int parent : model_.given(i)) own = own * width(parent) + states[parent];
        const Expression& equation = model_.node(i).expressions[own];
        allowance.add_parts(term(equation).size);
        values[model_.node(i).name] = evaluate<double>(equation, [&](const std::string& name) { return values[name]; });
      }
      const double value = values[table.name];
      if (!std::isfinite(value)) throw FileError(concat("row ", row + 1, " is ", value, ", but must be finite"));
      table.expressions.emplace_back(value);
    }
    return table;
  }

  const Model& model_;
  /// The continuous nodes to compute, parents first and the utility last.
  std::vector<int> steps_;
  std::vector<int> axes_;
};

/// The same diagram with each utility as a table of numbers, and without the continuous nodes that only served them.
inline MarkedModel with_utility_tables(const MarkedModel& marked, std::string_view format) {
  const Model& model = marked.model();
  std::vector<bool> kept = value_nodes(marked);
  kept.flip();
  std::vector<Decision> decisions;
  for (const int i : marked.decisions()) {
    decisions.push_back({model.node(i).name, marked.parent_names(i)});
    for (const int known : marked.parents(i)) kept[at(known)] = true;
  }
  model.mark_ancestors(kept);
  Allowance allowance;
  std::vector<Node> nodes;
  std::vector<std::string> utilities;
  for (int i = 0; i < model.size(); ++i) {
    if (marked.kind(i) == NodeKind::utility) {
      utilities.push_back(nodes.emplace_back(UtilityTable::of(model, i, format, allowance)).name);
    } else if (kept[at(i)]) {
      nodes.push_back(model.node(i));
    }
  }
  return utilities.empty() ? marked : MarkedModel(Model(std::move(nodes)), marked.title(), decisions, utilities);
}

}  // namespace mogbn::detail::io
