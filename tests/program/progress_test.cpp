#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdlib>
#include <string>

#include "workspace.hpp"

namespace {

using namespace program_test;

/// What a pseudo-terminal receives from a run that has it as standard output and standard error. It is read
/// afterwards, so it must fit the terminal's buffer of a few thousand bytes.
std::string shown_on_terminal(const Words& words) {
  const int terminal = posix_openpt(O_RDWR | O_NOCTTY);
  REQUIRE((terminal >= 0 && grantpt(terminal) == 0 && unlockpt(terminal) == 0));
  const std::string name = ptsname(terminal);
  const Outcome outcome = Workspace().run(words, {.output = name, .errors = name});
  std::string shown;
  std::array<char, 256> block{};
  for (ssize_t size = 0; (size = read(terminal, block.data(), block.size())) > 0;)
    shown.append(block.data(), static_cast<std::size_t>(size));
  close(terminal);
  CHECK(outcome.status == 0);
  return shown;
}

/// A query that only its time budget ends.
Words query_lasting(const char* seconds) {
  return {"query", "crop.json", "-e", "Buy=no", "--likelihood-weighting", "1e9", "--max-seconds", seconds};
}

TEST_CASE("a long query shows its progress on a terminal, on one line that is erased before the answer") {
  const std::string shown = shown_on_terminal(query_lasting("2"));
  const std::size_t erased = shown.find("\r\033[KCrop subsidy");
  REQUIRE(erased != std::string::npos);
  const std::string progress = shown.substr(0, erased);
  CHECK_THAT(progress, Catch::Matches("(\r[1-9][0-9]* s; [^\r\n]*error estimate[^\r\n]*\033\\[K)+"));
  CHECK(std::ranges::count(progress, '\r') > 1);
  CHECK(shown.rfind('\033') == erased + 1);
}

TEST_CASE("a short query shows no progress on a terminal") {
  CHECK_THAT(shown_on_terminal(query_lasting("0.3")), Catch::StartsWith("Crop subsidy") && !Catch::Contains("\033"));
}

TEST_CASE("a long query writes no progress to a file") {
  const Outcome outcome = Workspace().run(query_lasting("1.5"));
  CHECK(outcome.status == 0);
  CHECK_THAT(outcome.err, Catch::StartsWith("mogbn: warning: ") && !Catch::Contains("\r") && !Catch::Contains("\033"));
}

}  // namespace
