#pragma once

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <vector>

namespace mogbn::detail {

/// Sorts the values, and keeps one of each.
template <class T>
void sort_unique(std::vector<T>& values) {
  std::sort(values.begin(), values.end());
  values.erase(std::unique(values.begin(), values.end()), values.end());
}

/// A partition of the numbers below a size, at first each in a set of its own (union-find with path halving).
class DisjointSets {
 public:
  explicit DisjointSets(int size) : links_(static_cast<std::size_t>(size)) {
    std::iota(links_.begin(), links_.end(), 0);
  }

  /// The member that stands for the set of `member`.
  int root(int member) {
    while (link(member) != member) member = link(member) = link(link(member));
    return member;
  }

  /// Moves the set of `member` into that of `other`, whose root stays.
  void join(int member, int other) { link(root(member)) = root(other); }

 private:
  int& link(int member) { return links_[static_cast<std::size_t>(member)]; }

  std::vector<int> links_;
};

}  // namespace mogbn::detail
