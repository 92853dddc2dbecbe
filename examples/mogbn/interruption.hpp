#pragma once

#include <atomic>
#include <chrono>
#include <cmath>
#include <csignal>

#include <mogbn/series/options.hpp>

#include "console.hpp"

// Ctrl-C as a request for the best answer so far.
namespace program {

inline volatile std::sig_atomic_t interrupted = 0;

inline void on_interruption(int number) {
  // `timeout` and some shells pass one signal on twice.
  constexpr std::chrono::milliseconds echo{300};
  static std::atomic<std::chrono::steady_clock::time_point> first{};
  const auto now = std::chrono::steady_clock::now();
  if (interrupted == 0) first = now;
  interrupted = 1;
  if (now - first.load() < echo) return;
  static_cast<void>(std::signal(number, SIG_DFL));
  static_cast<void>(std::raise(number));
}

/// From now on the first Ctrl-C only sets `interrupted`, and the second ends the program. A job in the background
/// goes on ignoring it.
inline void catch_interruption() {
  struct sigaction action {};
  if (sigaction(SIGINT, nullptr, &action) != 0 || action.sa_handler == SIG_IGN) return;
  action.sa_handler = on_interruption;
  action.sa_flags = SA_RESTART;
  sigaction(SIGINT, &action, nullptr);
}

/// Returns `work(options)`. Meanwhile it shows the error estimate, and lets Ctrl-C end the work.
template <class Options, class Work>
auto with_interruption(Options options, const Work& work) {
  catch_interruption();
  StatusLine status;
  options.progress = [&](const mogbn::Progress& progress) {
    status.show([&] { return progress_text(progress) + "; Ctrl-C ends it"; });
    return interrupted == 0;
  };
  return work(options);
}

/// The same, for work over rows.
template <class Work>
auto with_row_status(mogbn::RowOptions options, const char* activity, const Work& work) {
  catch_interruption();
  StatusLine status;
  options.progress = [&](const mogbn::RowProgress& progress) {
    status.show([&] {
      return mogbn::detail::concat(std::llround(progress.seconds), " s; ", activity, ": pass ", progress.passes,
                                   ", row ", progress.rows, "; Ctrl-C ends it");
    });
    return interrupted == 0;
  };
  return work(options);
}

}  // namespace program
