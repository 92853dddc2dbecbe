#pragma once

#include <algorithm>
#include <cstddef>
#include <istream>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <mogbn/detail/text.hpp>
#include <mogbn/error.hpp>
#include <mogbn/io/detail/cases/csv_records.hpp>
#include <mogbn/io/detail/cases/header.hpp>
#include <mogbn/io/detail/cases/total_row.hpp>

namespace mogbn::detail {

/// One row of a file of cases. It can be used again for the next, which saves allocations.
struct Case {
  /// As in the file; empty for a row with nothing in it.
  std::string text;
  std::size_t line = 0;
  /// The word, such as "Total", by which a closing row says that it is no case. Otherwise empty.
  std::string total;
  std::vector<std::string> cells;
  Evidence evidence;
  /// Per node column, whether and how it is observed. Cases with one pattern can share a prepared query.
  std::string pattern;
  /// Why the case has no answer.
  std::string error;
};

/// Reads a CSV file of cases in constant memory. `next` only finds where a row ends; `parse` does the rest, and may be
/// called from several threads at once.
class CaseReader {
 public:
  static constexpr std::size_t most_row_bytes = std::size_t{16} << 20U;

  /// Both must outlive the reader. Throws `FileError` for a file without a sound header.
  /// The header of a `live` source is judged by the rows that are there when it first has to be waited for.
  CaseReader(const Model& model, std::istream& source, CsvUse use = CsvUse::cases, bool live = false)
      : window_(source, live) {
    constexpr std::size_t bytes_per_name = 128;
    const std::size_t opening = TextWindow::block_bytes + bytes_per_name * at(model.size());
    const auto search = [&] {
      // A fixed length, so that the same text is judged alike in every encoding.
      return HeaderSearch(model, window_.text().substr(0, opening),
                          window_.complete() && window_.text().size() < opening, use);
    };
    do {
      window_.widen();
    } while (!window_.complete() && window_.text().size() < opening &&
             !(window_.would_wait() && search().is_settled()));
    header_ = search().header();
    window_.drop(header_.bytes);
    line_ = header_.next_line;
  }

  [[nodiscard]] const CaseHeader& header() const { return header_; }
  [[nodiscard]] std::size_t bytes_passed() const { return window_.bytes_passed(); }
  /// How the doubtful rows so far were understood.
  [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }

  /// Sets the text and line of the next case, or returns false. Blank lines are skipped, and a row of empty cells is a
  /// case with nothing observed. It is only what a spreadsheet leaves behind if cases have ids, or if the file ends
  /// with several.
  bool next(Case& row) {
    if (empty_cases_ == 0 && !ahead_) look_ahead();
    if (empty_cases_ > 0) {
      --empty_cases_;
      row.text.clear();
      row.total.clear();
      row.line = empty_line_++;
      return true;
    }
    if (!ahead_) return false;
    row.text = ahead_->text;
    row.line = line_;
    pass(*ahead_);
    ahead_.reset();
    row.total = total_label(row.text, header_);
    if (!row.total.empty()) judge_total(row);
    return true;
  }

  /// In place of `next`: sets the text and line of the next record, whatever it holds, or returns false.
  bool next_record(Case& row) {
    const std::optional<CsvRecord> record = peek();
    if (!record) return false;
    row.text = record->text;
    row.line = line_;
    pass(*record);
    return true;
  }

  /// Whether a record has nothing but separators, spaces and quotes.
  [[nodiscard]] bool is_bare(std::string_view record) const {
    const std::string_view text = without_margins(record);
    return std::all_of(text.begin(), text.end(),
                       [&](char c) { return c == header_.separator || c == ' ' || c == '"'; });
  }
  /// Whether it has not even separators or quotes.
  [[nodiscard]] bool is_blank(std::string_view record) const {
    return without_margins(record).empty() && record.find(header_.separator) == std::string_view::npos;
  }

  /// Fills in the rest of the case. A fault of the row goes into its `error`.
  void parse(Case& row) const {
    row.evidence.clear();
    row.pattern.clear();
    row.error.clear();
    try {
      split(row);
      for (const CaseColumn& column : header_.nodes) {
        row.pattern += column.read(row.cells[column.place()], header_.mark, row.evidence);
      }
    } catch (const Error& problem) {
      row.error = problem.what();
    }
  }

  /// Fills in one cell for each column of the header. Throws `FileError`.
  void split(Case& row) const {
    const std::size_t width = header_.names.size();
    if (!split_cells(row.text, header_.separator, row.cells)) {
      throw FileError("a quote is never closed, so the rest of the file is part of this row");
    }
    if (!row.total.empty()) {
      throw FileError(concat("the closing row '", row.total, "' sums up the others, and is no case; delete it"));
    }
    if (row.text.empty()) row.cells.resize(width);
    while (row.cells.size() > width && row.cells.back().empty()) row.cells.pop_back();
    if (row.cells.size() == width) return;
    const bool decimal_comma = row.cells.size() > width && header_.separator == ',';
    throw FileError(concat("the row has ", row.cells.size(), row.cells.size() == 1 ? " cell" : " cells",
                           ", but the header has ", width, decimal_comma ? "; a cell with a comma needs quotes" : ""));
  }

 private:
  void pass(const CsvRecord& record) {
    window_.drop(record.bytes);
    line_ += record.lines;
  }

  std::optional<CsvRecord> peek() {
    while (true) {
      const auto record = first_record(window_.text(), header_.separator, window_.complete());
      if (record || window_.complete()) return record;
      if (window_.text().size() >= most_row_bytes) {
        throw LimitError(concat("line ", line_, ": the row is longer than the limit of ", most_row_bytes >> 20U,
                                " MB; is a quote not closed?"));
      }
      window_.widen();
    }
  }

  /// Counts the empty cases before the next row that has something in it.
  void look_ahead() {
    std::size_t blank_lines = 0;
    std::size_t bare_rows = 0;
    empty_line_ = line_;
    while ((ahead_ = peek())) {
      if (!is_bare(ahead_->text)) break;
      ++(is_blank(ahead_->text) ? blank_lines : bare_rows);
      pass(*ahead_);
    }
    if (header_.labelled) return;
    if (!ahead_ && bare_rows > 1) {
      warnings_.push_back(concat("the last ", bare_rows, " rows have only empty cells, and are skipped"));
      return;
    }
    const bool blanks_are_cells = ahead_ && header_.separator == no_separator;
    empty_cases_ = bare_rows + (blanks_are_cells ? blank_lines : 0);
    if (empty_cases_ > 0 && !std::exchange(told_of_empty_, true)) {
      warnings_.push_back(
          concat("a row of empty cells, such as line ", empty_line_, ", is answered as a case with nothing observed"));
    }
  }

  /// Before the file's end, "Total" may be a case's name.
  void judge_total(Case& row) {
    look_ahead();
    if (!ahead_) return;
    if (!std::exchange(told_of_total_, true)) {
      warnings_.push_back(concat("line ", row.line, " starts with '", row.total,
                                 "', but is read as a case; delete it if it sums up other rows"));
    }
    row.total.clear();
  }

  TextWindow window_;
  CaseHeader header_;
  std::size_t line_ = 1;
  std::optional<CsvRecord> ahead_;
  std::size_t empty_cases_ = 0;
  std::size_t empty_line_ = 0;
  bool told_of_empty_ = false;
  bool told_of_total_ = false;
  std::vector<std::string> warnings_;
};

}  // namespace mogbn::detail
