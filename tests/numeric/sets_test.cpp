#include <catch2/catch.hpp>

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <vector>

#include <mogbn/numeric/random.hpp>
#include <mogbn/numeric/sets.hpp>

TEST_CASE("Sorting keeps one of each value") {
  std::vector<double> values{3, -1, 3, 0, -1, 3};
  mogbn::detail::sort_unique(values);
  CHECK(values == std::vector<double>{-1, 0, 3});
}

TEST_CASE("Disjoint sets agree with relabelling every member") {
  constexpr int size = 40;
  mogbn::detail::Random random(1);
  mogbn::detail::DisjointSets sets(size);
  std::vector<int> labels(size);
  std::iota(labels.begin(), labels.end(), 0);
  for (int step = 0; step < 2 * size; ++step) {
    const std::size_t a = random.next() % size;
    const std::size_t b = random.next() % size;
    sets.join(static_cast<int>(a), static_cast<int>(b));
    std::replace(labels.begin(), labels.end(), int{labels[a]}, int{labels[b]});
    std::vector<int> roots(size);
    for (int member = 0; member < size; ++member) roots[static_cast<std::size_t>(member)] = sets.root(member);
    REQUIRE(roots == labels);
  }
}
