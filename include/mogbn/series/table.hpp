#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <span>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include <mogbn/series/detail/datum.hpp>
#include <mogbn/series/row_model.hpp>

namespace mogbn {

namespace detail {
struct Tables;
}  // namespace detail

/// What one row says of one node.
class Cell {
 public:
  /// Nothing.
  Cell() = default;
  /// A value. NaN is an empty cell.
  template <class Number>
    requires std::is_arithmetic_v<Number>
  Cell(Number value)  // NOLINT(google-explicit-constructor): for brace lists
      : datum_(detail::rows::Datum::of_value(static_cast<double>(value))) {}
  /// A state.
  template <std::convertible_to<std::string> Text>
  Cell(Text&& state)  // NOLINT(google-explicit-constructor, bugprone-forwarding-reference-overload): for brace lists
      : datum_{.kind = detail::rows::Datum::Kind::state}, state_(std::forward<Text>(state)) {}

  /// A censored value: `>low`, `<high`, or both.
  static Cell above(double low) { return between(low, detail::infinity); }
  static Cell below(double high) { return between(-detail::infinity, high); }
  static Cell between(double low, double high) {
    return Cell(detail::rows::Datum::of_interval({low, high, true, true}));
  }

  /// A reading of a continuous node, with a Gaussian error of this sd.
  static Cell measured(double value, double sd) { return Cell(detail::rows::Datum::of_reading(value, sd)); }
  /// One weight for each state of a discrete node.
  static Cell likelihood(std::vector<double> weights) {
    Cell cell(detail::rows::Datum{.kind = detail::rows::Datum::Kind::weights});
    cell.weights_ = std::move(weights);
    return cell;
  }

  /// For the library's own use.
  explicit Cell(detail::rows::Datum datum) : datum_(datum) {}

 private:
  friend class DataTable;

  detail::rows::Datum datum_{};
  std::string state_;
  std::vector<double> weights_;
};

/// Rows of data for some nodes of a model. A node with no column is hidden.
class DataTable {
 public:
  /// No rows yet. Throws `EvidenceError` unless each column is a node that is not static, and each input has a column.
  DataTable(const RowModel& model, std::vector<std::string> columns) : columns_(std::move(columns)) {
    for (const std::string& name : columns_) {
      const RowNode& node = column_node(model, name);
      if (std::ranges::count(columns_, name) > 1)
        throw EvidenceError(detail::concat("the column '", name, "' is given twice"));
      if (node.kind == RowNode::Kind::static_node)
        throw EvidenceError(detail::concat("node '", name, "' is static, so it has no column"));
      data_.states.push_back(node.definition.states);
      is_input_.push_back(node.kind == RowNode::Kind::input);
    }
    for (const RowNode& node : model.nodes) {
      if (node.kind == RowNode::Kind::input && std::ranges::count(columns_, node.definition.name) == 0)
        throw EvidenceError(detail::concat("node '", node.definition.name, "' is an input, so it needs a column"));
    }
  }

  /// Appends a row, with one cell per column. A refused row throws `EvidenceError`, and leaves the table as it was.
  void add(const std::vector<Cell>& row) {
    if (row.size() != columns_.size())
      throw EvidenceError(detail::concat("row ", rows() + 1, " has ", row.size(), " cells, but there are ",
                                         columns_.size(), " columns"));
    for (std::size_t k = 0; k < row.size(); ++k) {
      if (const std::string fault = fault_of(row[k], k); !fault.empty())
        throw EvidenceError(detail::concat("row ", rows() + 1, ", column '", columns_[k], "': ", fault));
    }
    for (std::size_t k = 0; k < row.size(); ++k) data_.cells.push_back(stored(row[k], k));
    ++data_.rows;
  }

  [[nodiscard]] const std::vector<std::string>& columns() const { return columns_; }
  [[nodiscard]] std::size_t rows() const { return data_.rows; }

 private:
  friend struct detail::Tables;
  using Datum = detail::rows::Datum;

  static const RowNode& column_node(const RowModel& model, const std::string& name) {
    try {
      return model.node(name);
    } catch (const ModelError& unknown) {
      throw EvidenceError(unknown.what());
    }
  }

  [[nodiscard]] std::string fault_of(const Cell& cell, std::size_t column) const {
    using detail::concat;
    const std::vector<std::string>& states = data_.states[column];
    const Datum& datum = cell.datum_;
    if (is_input_[column] && !datum.fixes()) return "the node is an input, so every row must give it exactly";
    if (datum.kind == Datum::Kind::empty) return {};
    const bool is_discrete = datum.kind == Datum::Kind::state || datum.kind == Datum::Kind::weights;
    if (is_discrete == states.empty()) {
      if (datum.kind == Datum::Kind::weights) return "the node is continuous, so it takes no likelihood";
      return is_discrete ? concat("'", cell.state_, "' is no number, and the node is continuous")
                         : concat("the node is discrete, so the cell must be one of ", detail::name_list(states));
    }
    if (datum.kind == Datum::Kind::state && std::ranges::count(states, cell.state_) == 0) {
      return concat("there is no state '", cell.state_, "'; the states are ", detail::name_list(states),
                    detail::suggestion(cell.state_, states));
    }
    const auto is_weight = [](double x) { return x >= 0 && std::isfinite(x); };
    if (datum.kind == Datum::Kind::weights &&
        (cell.weights_.size() != states.size() || !std::ranges::all_of(cell.weights_, is_weight)))
      return concat("a likelihood needs ", states.size(), " finite weights, each 0 or more");
    if (datum.kind == Datum::Kind::weights && std::ranges::max(cell.weights_) == 0)
      return "the likelihood rules out every state";
    if (datum.kind == Datum::Kind::interval)
      return datum.value < datum.other ? "" : concat("no value lies between ", datum.value, " and ", datum.other);
    if (!std::isfinite(datum.value)) return concat("the value ", datum.value, " must be a finite number");
    return is_weight(datum.other) ? ""
                                  : concat("a reading's sd is ", datum.other, ", but must be 0 or more, and finite");
  }

  Datum stored(const Cell& cell, std::size_t column) {
    Datum datum = cell.datum_;
    const std::vector<std::string>& states = data_.states[column];
    if (datum.kind == Datum::Kind::state)
      datum.value = static_cast<double>(std::ranges::find(states, cell.state_) - states.begin());
    if (datum.kind == Datum::Kind::weights) {
      datum.value = static_cast<double>(data_.weights.size());
      data_.weights.insert(data_.weights.end(), cell.weights_.begin(), cell.weights_.end());
    }
    return datum;
  }

  std::vector<std::string> columns_;
  std::vector<bool> is_input_;
  detail::rows::Data data_;
};

namespace detail {

/// The library's way into a table.
struct Tables {
  static const rows::Data& data(const DataTable& table) { return table.data_; }
  static rows::Data& data(DataTable& table) { return table.data_; }
};

inline const rows::Data& data_of(const DataTable& table) { return Tables::data(table); }
inline rows::Data& data_of(DataTable& table) { return Tables::data(table); }

}  // namespace detail

}  // namespace mogbn
