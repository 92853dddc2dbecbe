// A slice of the wide families of benchmarks/calibration.cpp, and checks of their truths.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <string>

#include <catch2/catch.hpp>

#include "support/calibration/wide/families.hpp"

namespace wide_calibration {

using namespace mogbn::testing::calibration;

/// How far two truths are apart, in the measure that the tolerance bounds.
void compare_truths(const Truth& got, const Truth& truth, Verdict& verdict) {
  verdict.add(std::abs(got.mean - truth.mean) / truth.sd, "a mean");
  verdict.add(std::abs(got.sd - truth.sd) / truth.sd, "an sd");
  for (const double z : {-3.0, -1.0, -0.3, 0.3, 1.0, 3.0, 5.0}) {
    const double x = truth.mean + z * truth.sd;
    const double p = truth.below(x);
    verdict.add(std::abs(got.below(x) - p) / unit_of(std::max(std::min(p, 1 - p), 1e-3)), "a CDF value");
  }
}

Verdict compare_problems(const Problem& got, const Problem& truth) {
  Verdict verdict;
  verdict.add(std::abs(*got.log_evidence - *truth.log_evidence), "the log evidence");
  for (std::size_t i = 0; i < truth.events.size(); ++i)
    verdict.add(std::abs(got.events[i].second - truth.events[i].second), "an event");
  for (std::size_t i = 0; i < truth.states.size(); ++i)
    verdict.add(std::abs(got.states[i].probability - truth.states[i].probability), "a state");
  for (std::size_t i = 0; i < truth.values.size(); ++i)
    compare_truths(got.values[i].second, truth.values[i].second, verdict);
  return verdict;
}

TEST_CASE("a seeded query of every wide family converges, and is within the tolerance", "[long]") {
  for (const Family& family : wide_families()) {
    const Verdict verdict = judge(family.make(1), {.max_seconds = 300});
    INFO(family.name << ": " << verdict.figure);
    CHECK(verdict.converged);
    CHECK(verdict.error <= 1e-3);
  }
}

TEST_CASE("the truth of every wide family stays the same at twice the resolution", "[long]") {
  for (const Family& family : wide_families()) {
    const Verdict verdict = compare_problems(family.make(1), family.make(1, 2));
    INFO(family.name << ": " << verdict.figure);
    CHECK(verdict.error <= 1e-5);
  }
}

TEST_CASE("the calibration's grid finds a narrow, skewed density within wide spans") {
  const auto log_density = [](double u, double v) {
    return 7 + wide::log_gamma_of_log(u, 1.5, 0.01) + wide::log_beta_of_logit(v, 3000, 500);
  };
  const wide::Grid grid(1, log_density, wide::log_span(1), wide::normal_span(0, 3));
  Verdict verdict;
  verdict.add(std::abs(grid.log_total() - 7), "the total");
  compare_truths(grid.exp_truth(0), gamma_truth(1.5, 0.01), verdict);
  compare_truths(grid.share_truth(1), beta_truth(3000, 500), verdict);
  INFO(verdict.figure);
  CHECK(verdict.error <= 1e-6);
}

TEST_CASE("the calibration's judge sees a wrong probability of a state") {
  Problem problem;
  const mogbn::Discrete coin = problem.net.discrete("Coin", {"heads", "tails"}, mogbn::probabilities(0.3, 0.7));
  problem.states = {{coin, "tails", 0.71}};
  CHECK(judge(problem).error == Approx(0.01));
}

}  // namespace wide_calibration

TEST_CASE("a quantile beside the gap between two modes keeps the tolerance", "[long]") {
  const auto families = mogbn::testing::calibration::wide_families();
  const auto mirror =
      std::ranges::find(families, std::string("mirror-mode"), &mogbn::testing::calibration::Family::name);
  REQUIRE(mirror != families.end());
  const auto verdict = judge(mirror->make(51001), {.max_seconds = 300, .method = mogbn::Method::conditioning});
  INFO(verdict.figure);
  CHECK(verdict.converged);
  CHECK(verdict.error <= 1e-3);
}
