// A slice of benchmarks/calibration.cpp.
#include <algorithm>
#include <cstdint>
#include <string>
#include <vector>

#include <catch2/catch.hpp>

#include "support/calibration/families.hpp"

namespace {

void check_calibration(const std::string& name, std::uint64_t seed) {
  namespace calibration = mogbn::testing::calibration;
  const std::vector<calibration::Family> families = calibration::small_families();
  const auto family = std::ranges::find(families, name, &calibration::Family::name);
  REQUIRE(family != families.end());
  const calibration::Verdict verdict = calibration::judge(family->make(seed));
  INFO(name << " " << seed << ": " << verdict.figure);
  CHECK(verdict.converged);
  CHECK(verdict.error <= 1e-3);
}

}  // namespace

TEST_CASE("seeded queries of every small family converge, and are within the tolerance", "[long]") {
  namespace calibration = mogbn::testing::calibration;
  constexpr std::uint64_t seeds = 4;
  for (const calibration::Family& family : calibration::small_families()) {
    for (std::uint64_t seed = 1; seed <= seeds; ++seed) {
      const calibration::Verdict verdict = calibration::judge(family.make(seed), {.max_seconds = 300});
      INFO(family.name << " " << seed << ": " << verdict.figure);
      CHECK(verdict.converged);
      CHECK(verdict.error <= 1e-3);
    }
  }
}

TEST_CASE("a sum of capped losses keeps the steps of its density at the multiples of the cap", "[long]") {
  // Each has a quantile of 0.001 or 0.999 just beside such a step.
  for (const std::uint64_t seed : {542U, 664U, 669U, 679U, 713U, 1020U}) check_calibration("layered-claims", seed);
}

TEST_CASE("points that cannot settle a rare state give way to segments", "[long]") {
  for (const std::uint64_t seed : {310006U, 310008U}) check_calibration("tied-counts", seed);
}

TEST_CASE("the calibration's judge sees a wrong truth") {
  namespace calibration = mogbn::testing::calibration;
  calibration::Problem problem;
  problem.values = {{problem.node(mogbn::gamma(2, 1)), calibration::gamma_truth(2.02, 1)}};
  CHECK(calibration::judge(problem).error > 5e-3);
}
