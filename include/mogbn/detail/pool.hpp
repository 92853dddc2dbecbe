#pragma once

#include <algorithm>
#include <memory>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

namespace mogbn::detail {

/// Work spaces that threads borrow, one each.
template <class Space>
class Pool {
 public:
  struct GiveBack {
    const Pool* pool = nullptr;
    void operator()(Space* space) const {
      const std::lock_guard lock(pool->mutex_);
      pool->idle_.emplace_back(std::this_thread::get_id(), space);
    }
  };
  /// It must not outlive the pool.
  using Lease = std::unique_ptr<Space, GiveBack>;

  /// If possible this thread's last space, which its cache still holds. A new one is made from the arguments.
  template <class... Arguments>
  Lease borrow(const Arguments&... arguments) const {
    std::unique_lock lock(mutex_);
    if (idle_.empty()) {
      lock.unlock();
      return Lease(new Space(arguments...), {this});
    }
    const auto is_own = [thread = std::this_thread::get_id()](const auto& idle) { return idle.first == thread; };
    std::find_if(idle_.begin(), idle_.end() - 1, is_own)->swap(idle_.back());
    Lease lease(idle_.back().second.release(), {this});
    idle_.pop_back();
    return lease;
  }

  /// Returns `work(space)`. A space whose work throws is dropped.
  template <class Work>
  auto with(const Work& work) const {
    std::unique_ptr<Space> space(borrow().release());
    auto result = work(*space);
    GiveBack{this}(space.release());
    return result;
  }

 private:
  mutable std::mutex mutex_;
  mutable std::vector<std::pair<std::thread::id, std::unique_ptr<Space>>> idle_;
};

}  // namespace mogbn::detail
