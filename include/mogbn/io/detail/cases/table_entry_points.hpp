#pragma once

#include <cerrno>
#include <filesystem>
#include <fstream>
#include <istream>
#include <string>
#include <system_error>
#include <utility>
#include <vector>

#include <mogbn/io/detail/cases/table_rows.hpp>
#include <mogbn/io/table_file.hpp>

namespace mogbn {

MOGBN_INLINE TableFile read_table(const RowModel& model, std::istream& source) {
  detail::TableRows rows(model, source, false);
  for (TableRow row; rows.next(row);) {
  }
  return std::move(rows.file());
}

MOGBN_INLINE TableFile load_table(const RowModel& model, const std::filesystem::path& path) {
  return detail::in_table_file([&] { return path.string(); },
                               [&] {
                                 std::ifstream file(path, std::ios::binary);
                                 if (!file)
                                   throw FileError("cannot read the file: " + std::generic_category().message(errno));
                                 return read_table(model, file);
                               });
}

MOGBN_INLINE TableReader::TableReader(const RowModel& model, std::istream& source, bool live)
    : rows_(new detail::TableRows(model, source, live), [](detail::TableRows* rows) { delete rows; }) {}

MOGBN_INLINE const std::vector<std::string>& TableReader::columns() const { return rows_->file().table.columns(); }
MOGBN_INLINE const std::vector<std::string>& TableReader::label_columns() const { return rows_->file().label_columns; }
MOGBN_INLINE const std::vector<std::string>& TableReader::warnings() const { return rows_->file().warnings; }

MOGBN_INLINE bool TableReader::next(TableRow& row) {
  rows_->forget();
  return rows_->next(row);
}

}  // namespace mogbn
