#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include <mogbn/learn/detail/coordinates.hpp>
#include <mogbn/learn/detail/domains.hpp>
#include <mogbn/model/detail/linear_form.hpp>
#include <mogbn/series/detail/sheet.hpp>

namespace mogbn::detail::rows {

/// All that is learned, as the parameters of a working model. A table's entries become logits, unless the rows fix the
/// node and its parents: then its counts give it at once.
struct Unknowns {
  struct Table {
    int node = 0;
    std::vector<double> start{};
    std::size_t first = 0;         ///< Its first coordinate, or else
    std::vector<double> counts{};  ///< how often the rows have each entry.
  };

  RowModel working;
  std::vector<Coordinate> coordinates{};  ///< One for each parameter of the working model.
  std::vector<Table> tables{};

  /// The sheet is that of the model.
  Unknowns(const RowModel& model, const Sheet& sheet, const Data& data) : working(model) {
    const std::vector<Domain> domains = ParameterDomains::of(model);
    for (std::size_t k = 0; k < domains.size(); ++k) add_parameter(working.parameters[k].value, domains[k]);
    for (int node = 0; node < count(model.nodes); ++node) {
      if (!model.nodes[at(node)].learn) continue;
      const Model& slice = sheet.slices().slice(sheet.slices().is_static(node));
      if (slice.node(node).table.empty())
        refuse(slice.node(node), "\"learn\" needs a discrete node whose probabilities are all plain numbers");
      Table& table = tables.emplace_back(Table{node});
      for (const Real p : probability_table(slice.node(node))) table.start.push_back(static_cast<double>(p));
      table.counts = counts_of(table, sheet, data);
      table.counts.empty() ? add_logits(table) : put_shares(table);
    }
  }

 private:
  void add_parameter(double& value, Domain domain) {
    constexpr double inside = 1e-3;  // A start on an end of the domain has no coordinate.
    if (domain == Domain::real) return coordinates.push_back({.start = value});
    if (value == 0 || (domain == Domain::probability && value == 1)) value = std::abs(value - inside);
    if (domain == Domain::positive) return coordinates.push_back({Coordinate::Scale::log, std::log(value)});
    coordinates.push_back({Coordinate::Scale::log_odds, std::log(value / (1 - value))});
  }

  /// Nothing unless every row fixes the node and its parents, and never in an entry that starts at 0.
  [[nodiscard]] std::vector<double> counts_of(const Table& table, const Sheet& sheet, const Data& data) const {
    const Model& slice = sheet.slices().slice(false);
    std::vector<std::pair<int, bool>> family;  // Each node, and whether it is that of the row before.
    for (const int parent : slice.given(table.node)) {
      const auto lag = std::ranges::find(sheet.slices().lags(), parent, &Slices::Lag::previous);
      family.emplace_back(lag == sheet.slices().lags().end() ? std::pair(parent, false) : std::pair(lag->node, true));
    }
    family.emplace_back(table.node, false);
    if (std::ranges::any_of(family,
                            [&](const auto& one) { return std::ranges::binary_search(sheet.open(), one.first); }))
      return {};
    std::vector<double> counts(table.start.size());
    for (std::size_t r = working.nodes[at(table.node)].initial ? 1 : 0; r < data.rows; ++r) {
      std::size_t entry = 0;
      for (const auto& [node, is_before] : family)
        entry = entry * slice.node(node).states.size() +
                static_cast<std::size_t>(data.row(is_before ? r - 1 : r)[sheet.column(node)].value);
      if (table.start[entry] == 0) return {};
      ++counts[entry];
    }
    return counts;
  }

  void put_shares(const Table& table) {
    Node& node = working.nodes[at(table.node)].definition;
    node.expressions.clear();
    node.table.assign(table.start.begin(), table.start.end());
    for (std::size_t first = 0; first < table.counts.size(); first += node.states.size()) {
      double total = 0;
      for (std::size_t s = 0; s < node.states.size(); ++s) total += table.counts[first + s];
      for (std::size_t s = 0; total > 0 && s < node.states.size(); ++s)
        node.table[first + s] = table.counts[first + s] / total;
    }
  }

  void add_logits(Table& table) {
    RowNode& own = working.nodes[at(table.node)];
    Node& node = own.definition;
    const std::size_t states = node.states.size();
    own.learn = false;
    node.table.clear();
    node.expressions.clear();
    node.logits = true;
    table.first = coordinates.size();
    for (std::size_t i = 0; i < table.start.size(); ++i) {
      const std::span<const double> row = std::span(table.start).subspan(i - i % states, states);
      const auto top = std::ranges::max_element(row);
      Coordinate logit{Coordinate::Scale::logit, std::log(table.start[i] / *top), Coordinate::Hold::none,
                       table.first + i - i % states, states};
      if (&*top == &table.start[i]) logit.hold = Coordinate::Hold::anchor;
      if (table.start[i] == 0)
        std::tie(logit.start, logit.hold) = std::pair(Coordinate::no_chance, Coordinate::Hold::zero);
      coordinates.push_back(logit);
      node.expressions.push_back(
          working.parameter(concat("entry ", i + 1, " of the table of ", node.name), logit.start));
    }
  }
};

}  // namespace mogbn::detail::rows
