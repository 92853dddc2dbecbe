#pragma once

#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <streambuf>
#include <string>
#include <string_view>
#include <system_error>

#include <nlohmann/json.hpp>

#include <mogbn/detail/text.hpp>
#include <mogbn/io/detail/inert_text.hpp>
#include <mogbn/query/options.hpp>

namespace program {

/// Writes to standard output. A closed pipe or a full disk throws.
inline void print(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    throw std::system_error(errno, std::generic_category(), "cannot write to standard output");
  }
}

/// In ASCII, whatever bytes the names hold.
inline std::string json_text(const nlohmann::ordered_json& json) {
  return json.dump(2, ' ', true, nlohmann::ordered_json::error_handler_t::replace) + '\n';
}

/// `print` for a stream.
class Printer : public std::streambuf {
  std::streamsize xsputn(const char* text, std::streamsize size) override {
    if (size > 0) print({text, static_cast<std::size_t>(size)});
    return size;
  }
};

/// Writes a line to standard error. It may quote the user's text, which a terminal must not obey.
inline void tell(std::string_view kind, std::string_view message) {
  const std::string line = "mogbn: " + std::string(kind) + ": " + mogbn::detail::printable(message) + '\n';
  static_cast<void>(std::fputs(line.c_str(), stderr));
}

/// A line on standard error that is drawn over itself, if that is a terminal, and erased at the end. Work that is soon
/// over shows nothing.
class StatusLine {
 public:
  explicit StatusLine(bool wanted = true) : enabled_(wanted && isatty(STDERR_FILENO) != 0) {}
  StatusLine(const StatusLine&) = delete;
  StatusLine& operator=(const StatusLine&) = delete;
  ~StatusLine() {
    if (drawn_) static_cast<void>(std::fputs("\r\033[K", stderr));
  }

  /// Calls `text()` when it is time to draw again.
  template <class Text>
  void show(const Text& text) {
    if (!enabled_ || Clock::now() < due_) return;
    due_ = Clock::now() + pause;
    drawn_ = true;
    static_cast<void>(std::fputs(("\r" + text() + "\033[K").c_str(), stderr));
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::seconds patience{1};      // A shorter wait needs no explanation.
  static constexpr std::chrono::milliseconds pause{100};  // Faster changes cannot be read.

  bool enabled_;
  bool drawn_ = false;
  Clock::time_point due_ = Clock::now() + patience;
};

inline std::string progress_text(const mogbn::Progress& progress) {
  const std::string time = std::to_string(std::llround(progress.seconds)) + " s; ";
  if (!std::isfinite(progress.error_estimate)) return time + "there is no error estimate yet";
  return time + "the error estimate so far is " + mogbn::detail::rounded(progress.error_estimate);
}

/// Returns `ask(options)`, and shows its progress meanwhile.
template <class Ask>
auto with_status(mogbn::Options options, const Ask& ask) {
  StatusLine status;
  options.progress = [&](const mogbn::Progress& progress) {
    status.show([&] { return progress_text(progress); });
    return true;
  };
  return ask(options);
}

}  // namespace program
