#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <exception>
#include <functional>
#include <thread>
#include <vector>

namespace mogbn::detail {

/// How many threads should share work of these nominal seconds. `most` is as in `Options::threads`.
inline std::size_t threads_for(double seconds, std::size_t most) {
  constexpr double least_share = 4e-4;  // Some ten times what a thread takes to start and to end.
  if (most == 1 || !(seconds >= 2 * least_share)) return 1;
  static const std::size_t cores = std::max(std::thread::hardware_concurrency(), 1U);
  return static_cast<std::size_t>(std::min(seconds / least_share, static_cast<double>(most == 0 ? cores : most)));
}

/// Calls `work(item, thread)` for each item, on the calling thread, which is number 0, and on others that end before it
/// returns. They start with its floating-point modes. Of several exceptions, that of the first item is thrown.
inline void in_parallel(std::size_t items, std::size_t threads,
                        const std::function<void(std::size_t item, std::size_t thread)>& work) {
  std::vector<std::exception_ptr> failures(items);
  std::atomic<std::size_t> next = 0;
  const auto serve = [&](std::size_t thread) {
    for (std::size_t item = next++; item < items; item = next++) {
      try {
        work(item, thread);
      } catch (...) {
        failures[item] = std::current_exception();
        next = items;
      }
    }
  };
  std::vector<std::thread> others;
  others.reserve(threads);
  try {
    while (others.size() + 1 < std::min(threads, items)) others.emplace_back(serve, others.size() + 1);
  } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): fewer threads do the same work
  }
  serve(0);
  for (std::thread& other : others) other.join();
  for (const std::exception_ptr& failure : failures) {
    if (failure) std::rethrow_exception(failure);
  }
}

}  // namespace mogbn::detail
