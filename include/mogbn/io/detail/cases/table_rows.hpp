#pragma once

#include <cstddef>
#include <istream>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/io/detail/cases/reader.hpp>
#include <mogbn/io/detail/cases/table_cell.hpp>
#include <mogbn/io/table_contents.hpp>
#include <mogbn/series/detail/slices.hpp>

namespace mogbn::detail {

/// Reads the rows of a CSV file into a table. Unlike a case, a row of empty cells counts wherever it stands.
class TableRows {
 public:
  /// As for `TableReader`.
  TableRows(const RowModel& model, std::istream& source, bool live)
      : nodes_(nodes_of(model)),
        reader_(nodes_, source, CsvUse::table, live),
        file_{.table = empty_table(model, reader_.header()), .warnings = reader_.header().warnings} {
    for (const std::size_t place : reader_.header().passed)
      file_.label_columns.push_back(reader_.header().names[place]);
    for (const RowNode& node : model.nodes) {
      has_inputs_ = has_inputs_ || node.kind == RowNode::Kind::input;
      is_ordered_ = is_ordered_ || node.initial.has_value();
    }
  }
  TableRows(const TableRows&) = delete;
  TableRows& operator=(const TableRows&) = delete;

  /// The rows since the last `forget`. The count of rows takes in those before, too.
  TableFile& file() { return file_; }

  void forget() {
    data_of(file_.table).cells.clear();
    data_of(file_.table).weights.clear();
    file_.labels.clear();
  }

  /// Appends the next row to `file()`, and sets `row` to it. False at the end.
  bool next(TableRow& row) {
    if (!find_row()) {
      if (rows_ == 0) throw FileError("the table has a header, but no rows");
      return false;
    }
    row.line = record_.line;
    data_of(file_.table).rows = rows_++;  // A refused row keeps its number.
    try {
      read(row);
    } catch (const EvidenceError& fault) {
      throw EvidenceError(concat("line ", row.line, ": ", fault.what()));
    } catch (const FileError& fault) {
      throw FileError(concat("line ", row.line, ": ", fault.what()));
    }
    file_.labels.insert(file_.labels.end(), row.labels.begin(), row.labels.end());
    return true;
  }

 private:
  /// Only the names and the states matter to a header.
  static Model nodes_of(const RowModel& model) {
    std::vector<Node> nodes;
    for (const RowNode& node : model.nodes) {
      nodes.push_back(rows::placeholder(node.definition.name, node.definition.states));
      nodes.back().intervals = node.definition.intervals;
    }
    return Model(std::move(nodes));
  }

  static DataTable empty_table(const RowModel& model, const CaseHeader& header) {
    std::vector<std::string> columns;
    std::vector<std::string> others;
    columns.reserve(header.nodes.size());
    others.reserve(header.passed.size());
    for (const CaseColumn& column : header.nodes) columns.push_back(column.node().name);
    for (const std::size_t place : header.passed) others.push_back(shortened(header.names[place]));
    try {
      return {model, columns};
    } catch (const EvidenceError& fault) {
      throw FileError(concat("line ", header.line, ": ", fault.what(),
                             others.empty() ? "" : "; no node is called " + name_list(others)));
    }
  }

  void warn_once(bool& told, const char* what) {
    if (!std::exchange(told, true)) file_.warnings.push_back(concat("line ", record_.line, what));
  }

  /// A row of empty cells gives no inputs, so a model that has some can only skip it, which must not shift a series.
  bool find_row() {
    std::size_t gap = 0;
    bool after_blank = false;
    while (!std::exchange(is_held_, false)) {
      if (!reader_.next_record(record_)) return false;
      const bool blank = reader_.is_blank(record_.text);
      if (blank && reader_.header().separator != no_separator) {
        after_blank = is_ordered_ && rows_ > 0;
      } else if (!reader_.is_bare(record_.text)) {
        break;
      } else if (has_inputs_) {
        if (gap == 0) gap = record_.line;
        warn_once(told_of_empty_, " has only empty cells; such rows give no inputs, and are skipped");
      } else {
        if (blank && is_ordered_)
          warn_once(told_of_empty_, " is blank; in a table of one column that is an empty cell");
        record_.text.clear();
        break;
      }
    }
    if (gap > 0 && is_ordered_) {
      is_held_ = true;
      throw EvidenceError(concat("line ", gap, ": row ", ++rows_, " is empty, but every step must give the inputs"));
    }
    if (after_blank)
      warn_once(told_of_blank_, " follows a blank line, which is skipped; an empty step needs separators");
    return true;
  }

  void read(TableRow& row) {
    const CaseHeader& header = reader_.header();
    if (const std::string total = total_label(record_.text, header); !total.empty())
      throw FileError(concat("the row '", total, "' seems to sum up others; delete it, or else rename it"));
    reader_.split(record_);
    row.cells.clear();
    for (const CaseColumn& column : header.nodes) {
      try {
        row.cells.push_back(table_cell(column, record_.cells[column.place()], header.mark));
      } catch (const EvidenceError& fault) {
        throw EvidenceError(concat("row ", rows_, ", column ", column.place() + 1, ": ", fault.what()));
      }
    }
    row.labels.clear();
    for (const std::size_t place : header.passed) row.labels.push_back(std::move(record_.cells[place]));
    file_.table.add(row.cells);
  }

  Model nodes_;
  CaseReader reader_;
  TableFile file_;
  Case record_;
  std::size_t rows_ = 0;
  bool has_inputs_ = false;
  bool is_ordered_ = false;
  bool is_held_ = false;  // Whether the record is still to be read.
  bool told_of_empty_ = false;
  bool told_of_blank_ = false;
};

/// Runs `work`. A fault of the data gains the prefix `place()`.
template <class Place, class Work>
auto in_table_file(const Place& place, const Work& work) {
  try {
    return io::located(place, work);
  } catch (const EvidenceError& fault) {
    throw EvidenceError(concat(place(), ": ", fault.what()));
  }
}

}  // namespace mogbn::detail
