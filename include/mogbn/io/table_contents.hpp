#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include <mogbn/series/table.hpp>

namespace mogbn {

/// What a CSV file holds for a model.
struct TableFile {
  DataTable table;
  /// The columns that name no node, such as a date, and their cells, row after row.
  std::vector<std::string> label_columns{};
  std::vector<std::string> labels{};
  /// What was skipped or had to be guessed. Show them: a misspelt column hides its node.
  std::vector<std::string> warnings{};
};

/// One row of a CSV file. It can be used again for the next, which saves allocations.
struct TableRow {
  std::vector<Cell> cells{};
  std::vector<std::string> labels{};
  std::size_t line = 0;
};

}  // namespace mogbn
