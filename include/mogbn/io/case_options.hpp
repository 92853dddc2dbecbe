#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <vector>

#include <mogbn/io/figures.hpp>
#include <mogbn/model/evidence.hpp>
#include <mogbn/query/options.hpp>

namespace mogbn {

/// What `answer_cases` reports, and how it works.
struct CaseOptions {
  /// For each case. Without targets, all nodes are reported but those that `evidence` fixes.
  Options query{};
  /// Findings that hold in every case.
  Evidence evidence{};
  /// More columns for the continuous targets. A mixture's components do not fit in a row, and are left out.
  Figures figures{};
  /// How many threads share the cases, each of which keeps to one. The results do not depend on it, unless a case runs
  /// out of time.
  std::size_t threads = 1;
  /// Called now and then, by one thread at a time, with the cases answered and the bytes of the file that they took.
  std::function<void(std::size_t cases, std::size_t bytes)> progress{};
};

/// How a file of cases went.
struct CaseSummary {
  /// The rows that were written, after the header.
  std::size_t cases = 0;
  /// The cases with a message in their `error` cell.
  std::size_t failed = 0;
  /// The first of those messages.
  std::string first_error{};
  /// The answers that missed the tolerance.
  std::size_t not_converged = 0;
  /// How the file was understood where that was in doubt, and the first few different warnings of the answers.
  std::vector<std::string> warnings{};
};

}  // namespace mogbn
