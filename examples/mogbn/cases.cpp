// `mogbn query --cases`.
#include <unistd.h>
#include <functional>

#include <algorithm>
#include <cerrno>
#include <cstddef>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <string>
#include <system_error>
#include <thread>

#include <mogbn/io/detail/cases/run.hpp>
#include <mogbn/io/detail/text_grid.hpp>
#include <mogbn/query/prepared.hpp>

#include "console.hpp"
#include "input.hpp"

namespace program {
namespace {

using mogbn::detail::concat;

/// Only the count where the size is not known, as of a pipe.
std::string progress_bar(std::size_t cases, std::size_t bytes, std::uintmax_t size) {
  constexpr std::size_t width = 30;
  if (size == 0) return concat(cases, " cases");
  const double share = std::min(1.0, static_cast<double>(bytes) / static_cast<double>(size));
  const std::string bar = mogbn::detail::text_bar(share, width);
  return concat('[', bar, std::string(width - mogbn::detail::display_width(bar), ' '), "] ",
                static_cast<int>(100 * share), "%  ", cases, " cases");
}

mogbn::CaseSummary answer_file(const QueryCommand& command, const Input& input) {
  const bool piped = command.cases == "-";
  std::ifstream file;
  if (!piped) file.open(command.cases, std::ios::binary);
  if (!piped && !file) throw mogbn::FileError("cannot read the file: " + std::generic_category().message(errno));
  std::error_code unknown;
  const std::uintmax_t size = piped ? 0 : std::filesystem::file_size(command.cases, unknown);

  StatusLine status(isatty(STDOUT_FILENO) == 0);  // Rows that scroll by are progress enough.
  const mogbn::CaseOptions options{
      .query = input.options,
      .evidence = input.evidence,
      .figures = command.figures,
      .threads = input.options.threads > 0 ? input.options.threads : std::max(std::thread::hardware_concurrency(), 1U),
      .progress = [&](std::size_t cases, std::size_t bytes) {
        status.show([&] { return progress_bar(cases, bytes, unknown ? 0 : size); });
      }};
  using Query = std::function<mogbn::Posterior<>(const mogbn::Evidence&)>;
  const auto query_for = [&](const mogbn::Evidence& example, const mogbn::Options& query) -> Query {
    if (!input.open.empty()) {
      return [&, query](const mogbn::Evidence& evidence) {
        return answer(input.fixed(evidence, query), evidence, query, command.weighted_draws);
      };
    }
    if (command.weighted_draws == 0) return mogbn::PreparedQuery(input.network, example, query);
    return [&, query](const mogbn::Evidence& evidence) {
      return answer(input.network, evidence, query, command.weighted_draws);
    };
  };
  Printer printer;
  std::ostream results(&printer);
  results.exceptions(std::ios::badbit);
  return mogbn::detail::answer_cases_by(input.network, piped ? std::cin : file, results, query_for, options);
}

}  // namespace

int run_cases(const QueryCommand& command) {
  const Input input = read_input(command);
  const std::string name = command.cases == "-" ? "standard input" : command.cases;
  mogbn::CaseSummary summary;
  try {
    summary = answer_file(command, input);
  } catch (const mogbn::FileError& problem) {
    throw mogbn::FileError(concat(name, ": ", problem.what()));
  }
  for (const std::string& warning : summary.warnings) tell("warning", concat(name, ": ", warning));
  if (summary.not_converged > 0) {
    tell("warning",
         concat(summary.not_converged, " of ", summary.cases, " cases have not converged; see their error_estimate"));
  }
  if (summary.failed == 0) return 0;
  tell("error", concat(name, ": ", summary.failed, " of ", summary.cases, " cases have no answer; the first is on ",
                       summary.first_error));
  return 1;
}

}  // namespace program
