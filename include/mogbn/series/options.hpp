#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include <mogbn/query/options.hpp>

namespace mogbn {

/// How far the work on a table has come.
struct RowProgress {
  /// Since the work began.
  double seconds = 0;
  /// The passes over the rows that have been begun, and the rows of the last one that are done.
  std::size_t passes = 0;
  std::size_t rows = 0;
};

/// How accurately the rows of a table are worked through, and what that may spend. `Options` explains each field.
struct RowOptions {
  double tolerance = 1e-3;
  /// For a series: the names of the nodes to report. Empty means every node that some row leaves open.
  std::vector<std::string> targets{};
  double max_seconds = Options{}.max_seconds;
  std::size_t max_bytes = Options{}.max_bytes;
  /// Called many times a second. Returning false ends the work as a spent budget does.
  std::function<bool(const RowProgress&)> progress{};
  std::uint64_t seed = 1;
  std::size_t threads = Options{}.threads;
};

}  // namespace mogbn
