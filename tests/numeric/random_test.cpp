#include <catch2/catch.hpp>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numbers>
#include <random>
#include <set>
#include <vector>

#include <boost/random/sobol.hpp>

#include <mogbn/numeric/random.hpp>
#include <mogbn/numeric/sobol.hpp>

namespace {

using namespace mogbn::detail;

constexpr std::size_t block_size = 256;
using Points = std::array<std::uint32_t, block_size>;

Points sobol_points(std::size_t dimension, std::uint32_t block, std::uint64_t seed) {
  Random random(seed);
  Points points{};
  Sobol::fill(dimension, block, random, points);
  return points;
}

/// Kolmogorov's distance from the uniform distribution.
double unevenness(std::vector<double> shares) {
  std::sort(shares.begin(), shares.end());
  double worst = 0;
  for (std::size_t i = 0; i < shares.size(); ++i) {
    worst = std::max(worst, std::abs(shares[i] - static_cast<double>(i) / static_cast<double>(shares.size())));
  }
  return worst;
}

}  // namespace

TEST_CASE("The generator is SplitMix64") {
  Random random(0);  // Mixing leaves the seed 0 as it is, so these are the reference's first numbers.
  CHECK(random.next() == 0xe220a8397b1dcdafU);
  CHECK(random.next() == 0x6e789e6aa1b965f4U);
}

TEMPLATE_TEST_CASE("Draws are uniform or normal from a generator of any range", "", Random, std::mt19937_64,
                   std::mt19937, std::minstd_rand) {
  constexpr int draws = 20'000;
  TestType generator(5);
  std::vector<double> uniform;
  std::vector<double> normal;
  for (int i = 0; i < draws; ++i) {
    uniform.push_back(unit_uniform(generator));
    normal.push_back(std::erfc(-normal_draw(generator) / std::numbers::sqrt2) / 2);
  }
  const double limit = 1.95 / std::sqrt(draws);  // Passed by chance once in a thousand.
  CHECK(unevenness(uniform) < limit);
  CHECK(unevenness(normal) < limit);
}

TEST_CASE("Each block of Sobol points has one in each of as many equal cells") {
  const std::size_t dimension = GENERATE(0U, 1U, 127U, 128U, 3666U);
  const std::uint32_t block = GENERATE(0U, 1U, 1000U);
  std::set<std::uint32_t> cells;
  for (const std::uint32_t x : sobol_points(dimension, block, 7)) cells.insert(x >> 24U);
  CHECK(cells.size() == block_size);
}

TEST_CASE("The points are those of Boost's Sobol sequence under a nested scramble") {
  // Such a scramble keeps the number of leading bits that two points share.
  const std::size_t dimension = GENERATE(0U, 1U, 2U, 50U, 200U, 3666U);
  boost::random::sobol_engine<std::uint32_t, 32> engine(dimension + 1);
  std::vector<std::uint32_t> plain(2 * block_size);
  for (std::size_t i = 1; i < plain.size(); ++i) {
    engine.discard(dimension);
    plain[i ^ (i >> 1U)] = engine();  // Boost counts in Gray code, and leaves out the origin.
  }
  const Points first = sobol_points(dimension, 0, 3);
  const Points second = sobol_points(dimension, 1, 3);
  std::size_t differing = 0;
  for (std::size_t i = 0; i < block_size; ++i) {
    for (std::size_t j = 0; j < block_size; ++j) {
      if (std::countl_zero(first[i] ^ second[j]) != std::countl_zero(plain[i] ^ plain[block_size + j])) ++differing;
    }
  }
  CHECK(differing == 0);
}

TEST_CASE("Over seeds a Sobol point is uniform, also past the table") {
  const std::size_t dimension = GENERATE(std::size_t{0}, std::size_t{9}, Sobol::dimensions);
  std::vector<double> shares(2000);
  for (std::uint64_t seed = 0; seed < 2000; ++seed) shares[seed] = sobol_points(dimension, 0, seed)[3] * 0x1p-32;
  CHECK(unevenness(shares) < 1.95 / std::sqrt(2000));
}
