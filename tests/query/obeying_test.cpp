// Draws and correlations keep the evidence, the supports and the tolerance; queries keep their budgets.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <string>
#include <vector>

#include <catch2/catch.hpp>

#include <mogbn/model/distributions.hpp>
#include <mogbn/model/functions.hpp>
#include <mogbn/query/infer.hpp>
#include <mogbn/query/joint.hpp>
#include <mogbn/query/sample_posterior.hpp>

namespace obeying {

using namespace mogbn;

constexpr std::size_t draws = 20000;

double mean_of(const std::vector<double>& values) {
  return std::reduce(values.begin(), values.end()) / static_cast<double>(values.size());
}

TEST_CASE("draws obey comparisons, supports and equations", "[long]") {
  Network<> net;
  const auto a = net.continuous("A", exponential(1));
  const auto b = net.continuous("B", exponential(1));
  const auto part = net.continuous("Part", uniform(0, a));
  const auto larger = net.continuous("Larger", max(part, b));
  const auto count = net.continuous("Count", poisson(1e5 * a));
  const auto drawn = sample_posterior(net, {a > b, larger > 0.5, count > 10}, draws, {.max_seconds = 300});
  CHECK(drawn.quality.method() == Method::mixture);
  std::size_t faults = 0;
  for (std::size_t i = 0; i < draws; ++i) {
    const auto at = [&](const Continuous& node) { return drawn.samples[node][i]; };
    const bool obeys = at(a) > at(b) && at(b) >= 0 && at(part) >= 0 && at(part) <= at(a) && at(larger) > 0.5 &&
                       at(larger) == std::max(at(part), at(b)) && at(count) == std::round(at(count));
    faults += obeys ? 0 : 1;
  }
  CHECK(faults == 0);
  const auto ordered = sample_posterior(net, {a > b}, draws, {.targets = {a, b}, .max_seconds = 300});
  CHECK(mean_of(ordered.samples[a]) == Approx(1.5).margin(0.03));
  CHECK(mean_of(ordered.samples[b]) == Approx(0.5).margin(0.015));
}

TEST_CASE("draws lie on an observed equation") {
  Network<> net;
  const auto a = net.continuous("A", normal(0, 1));
  const auto b = net.continuous("B", gamma(2, 1));
  for (const bool linear : {true, false}) {
    const auto total = net.continuous(linear ? "Sum" : "Squares", linear ? a + b : a * a + b * b);
    const auto drawn = sample_posterior(net, {total.is(3)}, 2000, {.targets = {a, b}});
    double worst = 0;
    for (std::size_t i = 0; i < 2000; ++i) {
      const double x = drawn.samples[a][i];
      const double y = drawn.samples[b][i];
      worst = std::max(worst, std::abs((linear ? x + y : x * x + y * y) - 3));
    }
    CHECK(worst < 1e-6);
  }
}

TEST_CASE("correlations keep the tolerance") {
  Network<> net;
  const auto a = net.continuous("A", exponential(1));
  const auto b = net.continuous("B", exponential(1));
  const auto first = net.continuous("First", min(a, b));
  const auto last = net.continuous("Last", max(a, b));
  const auto z = net.continuous("Z", normal(0, 1));
  const auto up = net.continuous("Up", exp(1.5 * z));
  const auto down = net.continuous("Down", exp(-z));
  const auto correlation = [&](const Evidence& evidence, const Continuous& x, const Continuous& y) {
    const Joint<> both = joint(net, evidence, {.targets = {x, y}, .max_seconds = 300});
    CHECK(both.posterior().converged());
    return both.correlation(0, 1);
  };
  CHECK(correlation({}, first, last) == Approx(1 / std::sqrt(5.0)).margin(1e-3));
  CHECK(correlation({a > b}, a, b) == Approx(1 / std::sqrt(5.0)).margin(1e-3));
  CHECK(correlation({}, up, down) ==
        Approx(std::expm1(-1.5) / std::sqrt(std::expm1(2.25) * std::expm1(1))).margin(1e-3));
  CHECK(correlation({}, z, up) == Approx(1.5 / std::sqrt(std::expm1(2.25))).margin(1e-3));
}

TEST_CASE("draws that cannot be made within the time budget are refused") {
  Network<> net;
  Continuous x = net.continuous("X0", normal(0, 1));
  for (int i = 1; i < 500; ++i) x = net.continuous("X" + std::to_string(i), normal(x, 1));
  CHECK_THROWS_WITH(sample_posterior(net, {}, 10'000'000, {.targets = {x}, .max_seconds = 1}),
                    Catch::Contains("time budget of 1 s"));
}

}  // namespace obeying
