#pragma once

#include <cstddef>
#include <ctime>
#include <fstream>
#include <string>

#include <benchmark/benchmark.h>

namespace benchmarks {

inline double cpu_seconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

/// The mean time of work(0), work(1) and so on, for about this long. The clock is slow, so it is read ever more rarely.
template <class Work>
double mean_seconds(double seconds, const Work& work) {
  const double start = cpu_seconds();
  for (std::size_t count = 0;;) {
    for (const std::size_t end = count + count / 4 + 1; count < end; ++count) benchmark::DoNotOptimize(work(count));
    if (const double spent = cpu_seconds() - start; spent >= seconds) return spent / static_cast<double>(count);
  }
}

/// The most memory that the process has held, without its code. Linux only.
inline double peak_bytes() {
  std::ifstream status("/proc/self/status");
  double kilobytes = 0;
  for (std::string line; std::getline(status, line);) {
    if (line.starts_with("VmHWM:")) kilobytes += std::stod(line.substr(line.find(':') + 1));
    if (line.starts_with("RssFile:")) kilobytes -= std::stod(line.substr(line.find(':') + 1));
  }
  return 1024 * kilobytes;
}

}  // namespace benchmarks
