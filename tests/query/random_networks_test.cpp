// A few of the networks that benchmarks/random_networks.cpp checks by the hundred.

#include <catch2/catch.hpp>

#include <algorithm>
#include <cmath>
#include <cstdint>

#include <mogbn/query/infer.hpp>

#include "support/plain_weighting.hpp"
#include "support/random_hybrid.hpp"
#include "support/sampled_reference.hpp"

namespace {

void check_against(const mogbn::testing::SampledReference& reference, const mogbn::testing::HybridCase& problem) {
  const auto sharp = [](const mogbn::testing::SampledFigure& figure) { return figure.error < 3e-3; };
  const mogbn::Posterior<> posterior = infer(problem.network, problem.evidence(), {.method = mogbn::Method::mixture});
  const auto [excess, text] = discrepancy(posterior, reference);
  INFO(text);
  CHECK(2 * std::count_if(reference.begin(), reference.end(), sharp) > std::ssize(reference));
  CHECK(posterior.converged());
  CHECK(excess <= 1e-3);
}

}  // namespace

TEST_CASE("Answers on random hybrid networks agree with plain likelihood weighting", "[long]") {
  const auto seed = GENERATE(as<std::uint64_t>(), 1, 2, 3, 4, 5, 6, 7, 11, 12);
  CAPTURE(seed);
  const mogbn::testing::HybridCase problem = mogbn::testing::RandomHybrid::small(seed);
  check_against(mogbn::testing::PlainWeighting::run(problem.network, problem.evidence(), 1U << 15U), problem);
}

TEST_CASE("Answers on evidence that plain weighting cannot resolve agree with weighted points") {
  const auto seed = GENERATE(as<std::uint64_t>(), 8, 9, 10);
  CAPTURE(seed);
  const mogbn::testing::HybridCase problem = mogbn::testing::RandomHybrid::small(seed);
  int looks = 0;
  const auto briefly = [&](double error) { return std::isinf(error) || (error > 2e-3 && ++looks < 64); };
  check_against(mogbn::testing::sample_reference(problem.network, problem.evidence(), 1e-3, briefly), problem);
}
