#pragma once

#include <cstddef>
#include <optional>
#include <unordered_map>
#include <utility>
#include <vector>

#include <mogbn/engine/detail/triangulation.hpp>
#include <mogbn/solver/conditioning/collapse/gaussian_rows.hpp>
#include <mogbn/solver/conditioning/collapse/group_nodes.hpp>

namespace mogbn::detail::conditioning {

/// The column of each variable of a Gaussian block, by formula: its place in the engine's order of elimination.
inline std::unordered_map<int, int> columns_of(const Block& block) {
  std::unordered_map<int, int> columns;
  for (const int variable : block.variables) columns.emplace(variable, count(columns));
  std::vector<std::vector<int>> families;
  for (const Factor* const factor : block.factors) {
    std::vector<int>& family = families.emplace_back();
    for (const int f : factor->scope) {
      if (const auto column = columns.find(f); column != columns.end()) family.push_back(column->second);
    }
  }
  sort_unique(families);
  Graph graph(columns.size());
  for (const std::vector<int>& family : families) marry(graph, family);
  tidy(graph);
  const std::vector<int> sizes(columns.size(), 2);
  const Elimination plan = Triangulator(std::move(graph), sizes, Heuristic::fill).run(sizes.size());
  for (auto& entry : columns) entry.second = plan.position[at(entry.second)];
  return columns;
}

/// A block's posterior, for one configuration of its states.
struct SolvedBlock {
  Wire log_mass = 0;
  std::optional<GaussianRows> rows{};     ///< If it is Gaussian,
  std::vector<GroupNodes::Node> nodes{};  ///< and otherwise.

  static SolvedBlock gaussian(const Block& block, const std::unordered_map<int, int>& columns, Translator& translator) {
    LinearForms forms(translator, columns);
    std::vector<Row> all;
    all.reserve(block.factors.size());
    for (const Factor* const factor : block.factors) all.push_back(forms.of(*factor));
    GaussianRows solved(translator.circuit(), std::move(all));
    const Wire log_mass = solved.log_mass();
    return {log_mass, std::move(solved)};
  }

  static SolvedBlock group(std::vector<GroupNodes::Node> nodes, Circuit& circuit) {
    Wire total = circuit.constant(-infinity);
    for (const GroupNodes::Node& node : nodes) total = circuit.log_add(total, node.log);
    return {total, std::nullopt, std::move(nodes)};
  }

  /// A joint draw of the block's variables, in their order.
  [[nodiscard]] std::vector<Wire> draw(const Block& block, const std::unordered_map<int, int>& columns,
                                       Board& board) const {
    Circuit& c = board.circuit;
    std::vector<Wire> drawn(block.variables.size());
    if (rows) {
      for (Wire& score : drawn) score = board.new_score();
      const std::vector<Wire> values = rows->values(drawn);
      for (std::size_t i = 0; i < drawn.size(); ++i) drawn[i] = values[at(columns.at(block.variables[i]))];
      return drawn;
    }
    std::vector<Wire> options;
    options.reserve(nodes.size());
    // Adding NaN, as the log of 0, turns the NaN of a node outside a domain into no chance.
    for (const GroupNodes::Node& node : nodes)
      options.push_back(c.exp(c.log_add(c.minus(node.log, log_mass), c.constant(not_a_number))));
    const Wire index = board.draw_option(options);
    for (std::size_t i = 0; i < drawn.size(); ++i) {
      for (std::size_t k = 0; k < nodes.size(); ++k) options[k] = nodes[k].values[i];
      drawn[i] = c.select(index, options);
    }
    return drawn;
  }
};

}  // namespace mogbn::detail::conditioning
