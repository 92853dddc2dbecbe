#pragma once

#include <algorithm>
#include <cstddef>
#include <list>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>
#include <vector>

#include <mogbn/mixture/detail/fitter.hpp>

namespace mogbn::detail::mix {

/// The fitters of the densities last asked for, with the fits that they have made. Threads may share it, and wait for
/// each other only where they fit the same density. It changes no bit of any result.
class FitMemory {
 public:
  /// The most densities kept. Each takes about 100 kB.
  static constexpr std::size_t capacity = 64;

  static FitMemory& of_process() {
    static FitMemory memory;
    return memory;
  }

  /// `name` must tell the density from all others. `make_table()` is called only if it is not remembered.
  template <class MakeTable>
  Fit<> fit(const std::vector<double>& name, const FitOptions& options, const MakeTable& make_table) {
    constexpr std::size_t most_bins = 2000;  // A fitter's size grows with its bins, to many megabytes.
    const auto entry = options.bins <= most_bins ? find(name, options) : std::make_shared<Entry>();
    const std::lock_guard lock(entry->mutex);
    if (!entry->fitter) entry->fitter.emplace(make_table(), options);
    return entry->fitter->fit(most_components(options), options.error_target);
  }

 private:
  struct Entry {
    std::vector<double> name;
    FitOptions options;
    std::mutex mutex;  // guards the fitter
    std::optional<Fitter> fitter;
  };

  /// The binding names every option, so that a new one cannot be forgotten here.
  static bool share_fits(const FitOptions& a, const FitOptions& b) {
    const auto& [components, error_target, distance, bins, range, symmetric, within_support, starts, seed] = a;
    const bool same_range =
        range && b.range ? range->low == b.range->low && range->high == b.range->high : !range && !b.range;
    return same_range && distance == b.distance && bins == b.bins && symmetric == b.symmetric &&
           within_support == b.within_support && starts == b.starts && seed == b.seed;
  }

  std::shared_ptr<Entry> find(const std::vector<double>& name, const FitOptions& options) {
    const std::lock_guard lock(mutex_);
    const auto found = std::find_if(entries_.begin(), entries_.end(), [&](const auto& entry) {
      return entry->name == name && share_fits(entry->options, options);
    });
    if (found != entries_.end()) {
      entries_.splice(entries_.begin(), entries_, found);
      return entries_.front();
    }
    const auto entry = std::make_shared<Entry>();
    entry->name = name;
    entry->options = options;
    entries_.push_front(entry);
    if (entries_.size() > capacity) entries_.pop_back();
    return entries_.front();
  }

  std::mutex mutex_;
  std::list<std::shared_ptr<Entry>> entries_;  // the last used first
};

}  // namespace mogbn::detail::mix
