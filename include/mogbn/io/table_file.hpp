#pragma once

#include <filesystem>
#include <istream>
#include <memory>
#include <string>
#include <vector>

#include <mogbn/io/table_contents.hpp>
#include <mogbn/series/row_model.hpp>

namespace mogbn {

/// Reads CSV text with a header of node names, as docs/program.md describes it. A bad cell throws an `EvidenceError`
/// with its line, row and column. Any other fault, such as a table with no rows or no node's column, is a `FileError`.
[[nodiscard]] MOGBN_INLINE TableFile read_table(const RowModel& model, std::istream& source);

/// The same from a file, whose name an error then gives.
[[nodiscard]] MOGBN_INLINE TableFile load_table(const RowModel& model, const std::filesystem::path& path);

namespace detail {
class TableRows;
}  // namespace detail

/// Reads what `read_table` does one row at a time, in constant memory, as for an `OnlineFilter`.
class TableReader {
 public:
  /// Reads the header. `source` must outlive the reader. If it is `live`, as a pipe from an instrument is, each row is
  /// given as soon as it arrives, and the decimal mark is judged by the rows that come first.
  MOGBN_INLINE TableReader(const RowModel& model, std::istream& source, bool live = false);

  /// The nodes that have a column, as the model spells them.
  [[nodiscard]] MOGBN_INLINE const std::vector<std::string>& columns() const;
  [[nodiscard]] MOGBN_INLINE const std::vector<std::string>& label_columns() const;
  /// Of the header and the rows so far.
  [[nodiscard]] MOGBN_INLINE const std::vector<std::string>& warnings() const;

  /// Sets the next row, or returns false at the end. After an `EvidenceError`, the next row can still be read.
  MOGBN_INLINE bool next(TableRow& row);

 private:
  std::unique_ptr<detail::TableRows, void (*)(detail::TableRows*)> rows_;
};

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/io/detail/cases/table_entry_points.hpp>
#endif
