#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/model/detail/facts.hpp>
#include <mogbn/series/detail/unrolling.hpp>
#include <mogbn/series/series_posterior.hpp>
#include <mogbn/series/table.hpp>

namespace mogbn::detail::rows {

/// One row of data, with a cell for each of the model's own nodes.
struct RowCells {
  std::size_t number = 0;  ///< From 0.
  std::vector<Datum> cells{};
  std::vector<double> weights{};

  [[nodiscard]] bool is_first() const { return number == 0; }
  const Datum& operator[](int node) const { return cells[at(node)]; }
  /// Of a state, under a likelihood.
  [[nodiscard]] double weight(int node, std::size_t state) const {
    return weights[static_cast<std::size_t>((*this)[node].value) + state];
  }
};

/// Of a number about which nothing is known.
inline constexpr Facts any_number{{}, PointMasses::none, true};

/// A model, the columns of its data and what is asked of it. A column with noisy readings gets two more nodes: the
/// reading, and an input for its sd.
class Sheet {
 public:
  /// A value that one row hands to the next, and the node that takes it there.
  struct Carry {
    int node;
    int receiver;
  };

  /// `is_whole` says that no more rows will come, so that they tell which columns have readings and what inputs can be.
  Sheet(const RowModel& model, const DataTable& table, bool is_whole)
      : readings_(readings_of(model, table, is_whole)),
        slices_(extended(model, table, readings_)),
        own_nodes_(count(model.nodes)),
        values_(at(slices_.size())),
        facts_(values_.size(), any_number),
        held_(values_.size()) {
    const Data& data = data_of(table);
    for (const std::string& name : table.columns()) {
      const int node = columns_.emplace_back(slices_.slice(true).number<EvidenceError>(name));
      if (slices_.node(node).states != data.states[columns_.size() - 1] || slices_.is_static(node))
        refuse<EvidenceError>(slices_.node(node), "its column was made for another model");
      if (slices_.is_input(node) && is_whole) facts_[at(node)] = column_facts(data, columns_.size() - 1);
    }
    for (int node = 0; node < own_nodes_; ++node) {
      const std::size_t column = this->column(node);
      bool is_open = column == columns_.size() || !is_whole;
      for (std::size_t r = 0; r < data.rows && !is_open; ++r) is_open = !data.row(r)[column].fixes();
      if (slices_.is_input(node) && (column == columns_.size() || (is_whole && is_open)))
        refuse<EvidenceError>(slices_.node(node), "it is an input, so every row must give it exactly");
      if (is_open && !slices_.is_input(node)) open_.push_back(node);
    }
    for (std::size_t k = 0; k < model.parameters.size(); ++k) {
      values_[at(slices_.first_parameter()) + k] = model.parameters[k].value;
      facts_[at(slices_.first_parameter()) + k] = facts_of_number(model.parameters[k].value);
    }
    find_facts();
    find_carried();
  }

  /// Without names, the nodes that some row leaves open.
  void set_targets(const std::vector<std::string>& names) {
    if (names.empty()) targets_ = open_;
    for (const std::string& name : names) {
      const int node = slices_.slice(true).number(name);
      if (node >= own_nodes_) throw ModelError(concat("the target '", name, "' is no node of the model"));
      if (std::ranges::count(targets_, node) == 0) targets_.push_back(node);
    }
    for (const int node : targets_) {
      starts_.push_back(starts_.back() + (slices_.node(node).is_discrete() ? slices_.node(node).states.size() : 2));
    }
    find_carried();
  }

  /// Lets the parameters take any values in these ranges.
  void vary(std::span<const Range> ranges) {
    for (std::size_t k = 0; k < ranges.size(); ++k)
      facts_[at(slices_.first_parameter()) + k] = {ranges[k], PointMasses::none, true};
    find_facts();
  }

  /// Makes a static node a given value, like a parameter.
  void hold(int node) {
    held_[at(node)] = 1;
    find_carried();
  }

  [[nodiscard]] const Slices& slices() const { return slices_; }
  [[nodiscard]] const Node& node(int i) const { return slices_.node(i); }
  [[nodiscard]] const std::vector<int>& targets() const { return targets_; }
  [[nodiscard]] int node_of(std::size_t column) const { return columns_[column]; }
  /// One past the last, for a node that has none.
  [[nodiscard]] std::size_t column(int node) const {
    return static_cast<std::size_t>(std::ranges::find(columns_, node) - columns_.begin());
  }
  /// The nodes that some row leaves open, ascending.
  [[nodiscard]] const std::vector<int>& open() const { return open_; }
  [[nodiscard]] const std::vector<Carry>& carried() const { return carried_; }
  /// Whether any row's data or targets can depend on the node.
  [[nodiscard]] bool matters(int node) const { return matters_[at(node)]; }
  [[nodiscard]] bool is_held(int node) const { return held_[at(node)] != 0; }
  [[nodiscard]] bool draws(int node, bool is_first) const { return slices_.draws(node, is_first) && !is_held(node); }
  /// By node, with the parameters' values in place.
  [[nodiscard]] const std::vector<double>& values() const { return values_; }
  /// By node, over all rows.
  [[nodiscard]] std::span<const Facts> facts() const { return facts_; }
  [[nodiscard]] bool is_whole(std::size_t target) const {
    return facts(targets_[target]).points == PointMasses::whole && !facts(targets_[target]).continuous;
  }
  [[nodiscard]] const Facts& facts(int node) const { return facts_[at(node)]; }

  /// A row's figures hold each target's mean and variance, or its probabilities, from this place on.
  [[nodiscard]] std::size_t start(std::size_t target) const { return starts_[target]; }
  [[nodiscard]] std::size_t width() const { return starts_.back(); }

  /// Row `r` of the data, as row `number` of the series.
  void read(const Data& data, std::size_t r, std::size_t number, RowCells& row) const {
    row.number = number;
    row.cells.assign(at(slices_.nodes()), {});
    row.weights.clear();
    int extra = own_nodes_;
    for (std::size_t k = 0; k < columns_.size(); ++k) {
      const Datum& datum = data.row(r)[k];
      Datum& cell = row.cells[at(columns_[k])] = datum;
      if (datum.kind == Datum::Kind::weights) {
        const auto first = data.weights.begin() + static_cast<std::ptrdiff_t>(datum.value);
        cell.value = static_cast<double>(row.weights.size());
        row.weights.insert(row.weights.end(), first, first + std::ssize(data.states[k]));
      }
      if (readings_[k] == 0) continue;
      const bool is_reading = datum.kind == Datum::Kind::reading;
      row.cells[at(extra++)] = Datum::of_value(is_reading ? datum.other : 1);
      row.cells[at(extra++)] = Datum::of_value(is_reading ? datum.value : not_a_number);
      if (is_reading) cell = {};
    }
  }

  /// Throws `ImpossibleEvidence` for a cell outside all that its node can be.
  void check(const RowCells& row) const {
    constexpr double rounding = 1e-9;
    for (const int node : columns_) {
      const Datum& cell = row[node];
      if (cell.kind != Datum::Kind::value && cell.kind != Datum::Kind::interval) continue;
      const auto& [range, points, has_density] = facts(node);
      const bool is_whole = points == PointMasses::whole && !has_density;
      Bounds bounds = cell.fixes() ? Bounds{cell.value, cell.value} : cell.bounds();
      if (bounds.intersect(
              {range.low - rounding * std::abs(range.low), range.high + rounding * std::abs(range.high)}) &&
          !(is_whole && cell.fixes() && cell.value != std::floor(cell.value)))
        continue;
      throw ImpossibleEvidence(concat(
          "row ", row.number + 1, ", column '", slices_.node(node).name, "': ",
          cell.fixes() ? concat("the value ", cell.value) : concat("a value between ", cell.value, " and ", cell.other),
          " is impossible, because the model keeps this node ", is_whole ? "whole and " : "", "between ", range.low,
          " and ", range.high));
    }
  }
  void check(const Data& data) const {
    RowCells row;
    for (std::size_t r = 0; r < data.rows; ++r) {
      read(data, r, r, row);
      check(row);
    }
  }

 private:
  static std::vector<char> readings_of(const RowModel& model, const DataTable& table, bool is_whole) {
    const Data& data = data_of(table);
    std::vector<char> marks(table.columns().size());
    for (std::size_t i = 0; i < data.cells.size(); ++i) {
      if (data.cells[i].kind == Datum::Kind::reading) marks[i % marks.size()] = 1;
    }
    for (std::size_t k = 0; !is_whole && k < marks.size(); ++k)
      marks[k] =
          static_cast<char>(data.states[k].empty() && model.node(table.columns()[k]).kind != RowNode::Kind::input);
    return marks;
  }

  static RowModel extended(RowModel model, const DataTable& table, const std::vector<char>& readings) {
    for (std::size_t k = 0; k < readings.size(); ++k) {
      if (readings[k] == 0) continue;
      const std::string& name = table.columns()[k];
      const Expression sd = model.input("the sd of a reading of " + name);
      model.continuous("a reading of " + name, normal(variable(name), sd));
    }
    return model;
  }

  static Facts column_facts(const Data& data, std::size_t column) {
    Facts facts = no_value;
    for (std::size_t r = 0; r < data.rows; ++r) facts = either(facts, facts_of_number(data.row(r)[column].value));
    return facts;
  }

  void find_carried() {
    matters_.assign(values_.size(), false);
    for (const std::span<const int> nodes : {std::span<const int>(columns_), std::span<const int>(targets_)}) {
      for (const int node : nodes) matters_[at(node)] = true;
    }
    for (int node = own_nodes_; node < slices_.nodes(); ++node) matters_[at(node)] = true;
    carried_.clear();
    for (std::size_t before = 1; std::exchange(before, carried_.size()) != carried_.size();) {
      slices_.slice(false).mark_ancestors(matters_);
      carried_.clear();
      for (const auto [node, previous] : slices_.lags()) {
        if (matters_[at(previous)]) carried_.push_back({node, previous});
      }
      for (const Carry& carry : carried_) matters_[at(carry.node)] = true;
    }
    for (int node = 0; node < own_nodes_; ++node) {
      if (slices_.is_static(node) && matters_[at(node)] && !is_held(node)) carried_.push_back({node, node});
    }
    slices_.slice(true).mark_ancestors(matters_);
  }

  /// The facts of each continuous node over all rows. An end that is still moving after a few rows has no limit.
  void find_facts() {
    for (int node = 0; node < slices_.nodes(); ++node) {
      if (draws(node, true)) facts_[at(node)] = no_value;
    }
    constexpr int patience = 3;
    bool moves = true;
    for (int row = 0; moves || row < 2; ++row) {
      moves = false;
      const Model& slice = slices_.slice(row == 0);
      for (const auto [node, previous] : slices_.lags()) facts_[at(previous)] = facts_[at(node)];
      for (const int node : slice.order()) {
        if (!draws(node, row == 0) || slice.node(node).is_discrete()) continue;
        const Facts old = facts_[at(node)];
        Facts& now = facts_[at(node)] = either(old, equation_facts(slice, node, facts_));
        if (row > patience && now.range.low < old.range.low) now.range.low = now.range.low >= 0 ? 0 : -infinity;
        if (row > patience && now.range.high > old.range.high) now.range.high = infinity;
        moves = moves || now.range.low < old.range.low || now.range.high > old.range.high || now.points != old.points;
      }
    }
  }

  std::vector<char> readings_;  // By column.
  Slices slices_;
  int own_nodes_;
  std::vector<int> columns_;
  std::vector<int> open_;
  std::vector<int> targets_;
  std::vector<std::size_t> starts_{0};
  std::vector<double> values_;
  std::vector<Facts> facts_;
  std::vector<char> held_;
  std::vector<bool> matters_;
  std::vector<Carry> carried_;
};

}  // namespace mogbn::detail::rows
