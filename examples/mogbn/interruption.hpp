#pragma once

#include <cmath>
#include <csignal>

#include <mogbn/series/options.hpp>

#include "console.hpp"

// Ctrl-C as a request for the best answer so far.
namespace program {

inline volatile std::sig_atomic_t interrupted = 0;

/// From now on the first Ctrl-C only sets `interrupted`, and the second ends the program. A job in the background
/// goes on ignoring it.
inline void catch_interruption() {
  struct sigaction action {};
  if (sigaction(SIGINT, nullptr, &action) != 0 || action.sa_handler == SIG_IGN) return;
  action.sa_handler = [](int) { interrupted = 1; };
  action.sa_flags = static_cast<int>(SA_RESTART | SA_RESETHAND);
  sigaction(SIGINT, &action, nullptr);
}

/// Returns `work(options)`. Meanwhile it shows the progress, and lets Ctrl-C end the work.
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
