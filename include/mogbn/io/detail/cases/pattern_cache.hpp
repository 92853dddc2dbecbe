#pragma once

#include <algorithm>
#include <cstddef>
#include <deque>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <unordered_map>

#include <mogbn/error.hpp>
#include <mogbn/io/detail/cases/reader.hpp>

namespace mogbn::detail {

/// The query for the cases that observe the same nodes. Its example is the first of them, in the file's order, that
/// can be answered, whichever thread gets here first. That keeps the results independent of the number of threads.
template <class Query>
class SharedQuery {
 public:
  /// Call in the file's order. The cases must stay where they are until `get` has returned for them.
  void offer(std::span<Case* const> cases) {
    const std::lock_guard lock(offering_);
    if (!query_) candidates_.insert(candidates_.end(), cases.begin(), cases.end());
  }

  /// Each case that fails as the example gets its `error`. Null if all that were offered have failed.
  template <class Prepare>
  const Query* get(const Prepare& prepare) {
    const std::lock_guard lock(preparing_);
    while (Case* const example = next_candidate()) {
      try {
        auto query = std::make_unique<const Query>(prepare(example->evidence));
        const std::lock_guard offers(offering_);
        query_ = std::move(query);
        candidates_ = {};
      } catch (const Error& problem) {
        example->error = problem.what();
      }
    }
    return query_.get();
  }

 private:
  Case* next_candidate() {
    const std::lock_guard lock(offering_);
    if (candidates_.empty()) return nullptr;
    Case* const next = candidates_.front();
    candidates_.pop_front();
    return next;
  }

  // Two locks, so that a slow preparation does not hold up the threads that only offer cases.
  std::mutex preparing_;
  std::mutex offering_;
  std::deque<Case*> candidates_;
  std::unique_ptr<const Query> query_;
};

/// The queries of the patterns that were used last.
template <class Query>
class PatternCache {
 public:
  explicit PatternCache(std::size_t capacity) : capacity_(capacity) {}

  std::shared_ptr<SharedQuery<Query>> operator[](const std::string& pattern) {
    if (entries_.size() == capacity_ && !entries_.contains(pattern)) {
      entries_.erase(std::min_element(entries_.begin(), entries_.end(),
                                      [](const auto& a, const auto& b) { return a.second.used < b.second.used; }));
    }
    Entry& entry = entries_[pattern];
    entry.used = ++clock_;
    return entry.query;
  }

 private:
  struct Entry {
    std::shared_ptr<SharedQuery<Query>> query = std::make_shared<SharedQuery<Query>>();
    std::size_t used = 0;
  };

  std::size_t capacity_;
  std::size_t clock_ = 0;
  std::unordered_map<std::string, Entry> entries_;
};

}  // namespace mogbn::detail
