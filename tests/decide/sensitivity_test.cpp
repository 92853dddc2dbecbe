#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numbers>
#include <string>
#include <vector>

#include <catch2/catch.hpp>

#include <mogbn/decide/detail/bin_search.hpp>
#include <mogbn/decide/sensitivity.hpp>
#include <mogbn/mogbn.hpp>

#include "support/draws.hpp"
#include "support/quadrature_truth.hpp"

namespace {

using Catch::Contains;
using Catch::WithinAbs;
using mogbn::Network;
using mogbn::normal;
using mogbn::Sensitivity;

/// In the order of the network's nodes.
void check_indices(const Sensitivity& found, const std::vector<double>& indices) {
  CAPTURE(found.warnings);
  CHECK(found.converged);
  REQUIRE(found.first_order.size() == indices.size());
  for (std::size_t i = 0; i < indices.size(); ++i) CHECK_THAT(found.first_order[i].value, WithinAbs(indices[i], 1e-3));
}

TEST_CASE("the indices of Ishigami's function have their closed forms") {
  constexpr double pi = std::numbers::pi;
  Network<> net;
  const auto a = net.continuous("A", mogbn::uniform(-pi, pi));
  const auto b = net.continuous("B", mogbn::uniform(-pi, pi));
  const auto c = net.continuous("C", mogbn::uniform(-pi, pi));
  const double first = std::pow(1 + std::pow(pi, 4) / 50, 2) / 2;
  const double total = first + 49.0 / 8 + 0.08 * std::pow(pi, 8) / 225;
  check_indices(mogbn::sensitivity(net, sin(a) * (1 + 0.1 * pow(c, 4)) + 7 * pow(sin(b), 2)),
                {first / total, 49.0 / 8 / total, 0});
}

TEST_CASE("evidence makes inputs depend on each other, and gives an index to one that is no cause") {
  Network<> net;
  const auto a = net.continuous("A", normal(0, 1));
  const auto b = net.continuous("B", normal(0, 1));
  const auto c = net.continuous("C", normal(0, 1));
  const auto seen = net.continuous("Seen", normal(a + b, 0.5));
  const auto y = net.continuous("Y", a + c);
  // Given the reading, A and B have the variances 5/9 and the covariance -4/9.
  check_indices(mogbn::sensitivity(net, y, {seen.is(9)}), {5.0 / 14, 9.0 / 14});
  check_indices(mogbn::sensitivity(net, y, {seen.is(9)}, {.targets = {b}}), {16.0 / 70});
  check_indices(mogbn::sensitivity(net, y, {a.is(1)}), {1});
}

TEST_CASE("jumps, waves, counts and skewed factors keep to the tolerance under any seed") {
  const mogbn::Options options{.seed = GENERATE(1U, 2U, 3U)};
  Network<> net;
  const auto u = net.continuous("U", mogbn::uniform(0, 1));
  const auto k = net.continuous("K", mogbn::poisson(300));
  const auto z = net.continuous("Z", normal(0, 1));
  const auto w = net.continuous("W", normal(0, 1));
  check_indices(mogbn::sensitivity(net, (u > 0.3) + z / 2, {}, options), {0.21 / 0.46, 0.25 / 0.46});
  check_indices(mogbn::sensitivity(net, sin(200 * std::numbers::pi * u) + z, {}, options), {1.0 / 3, 2.0 / 3});
  check_indices(mogbn::sensitivity(net, 2 * k - 4 * floor(k / 2) + z, {}, options), {0.5, 0.5});
  check_indices(mogbn::sensitivity(net, exp(z + w / 2), {}, options),
                {std::expm1(1) / std::expm1(1.25), std::expm1(0.25) / std::expm1(1.25)});
}

TEST_CASE("the indices of a rare failure agree with quadrature") {
  constexpr double edge = 4;
  Network<> net;
  const auto a = net.continuous("A", normal(0, 1));
  const auto b = net.continuous("B", normal(0, 1));
  const truth::Curve standard([](double x) { return truth::log_normal(x, 0, 1); }, -10, 10);
  const auto index = [&](double own, double other) {
    const double p = truth::normal_below(-edge);
    return standard.mean_of([&](double x) { return std::pow(truth::normal_below((own * x - edge) / other) - p, 2); }) /
           (p * (1 - p));
  };
  check_indices(mogbn::sensitivity(net, 0.96 * a + 0.28 * b > edge), {index(0.96, 0.28), index(0.28, 0.96)});
}

TEST_CASE("what the bins or the points cannot follow is not called converged") {
  Network<> net;
  const auto u = net.continuous("U", mogbn::uniform(0, 1));
  const bool waves = GENERATE(false, true);
  const mogbn::Expression effect =
      waves ? std::numbers::sqrt2 * sin(2e6 * std::numbers::pi * u) : 1e3 * (abs(u - 0.3) < 5e-7);
  const Sensitivity found = mogbn::sensitivity(net, normal(effect, 1), {}, {.max_seconds = 0.5});
  CHECK_FALSE(found.converged);
  CHECK_THAT(found.warnings.at(0), Contains("above the tolerance"));
}

TEST_CASE("the indices of a discrete network are exact") {
  Network<> net;
  const auto a = net.discrete("A", {"no", "yes"}, mogbn::probabilities(0.5, 0.5));
  const auto b =
      net.discrete("B", {"no", "yes"}, {a}, {mogbn::probabilities(0.9, 0.1), mogbn::probabilities(0.3, 0.7)});
  const Sensitivity found = mogbn::sensitivity(net, net.continuous("Y", {b}, {0, 10}));
  CHECK(found.exact);
  CHECK_THAT(found[a], WithinAbs(0.09 / 0.24, 1e-12));
  CHECK_THAT(found[b], WithinAbs(1, 1e-12));
  CHECK_THAT(mogbn::sensitivity(net, b)[a], WithinAbs(0.09 / 0.24, 1e-12));
}

TEST_CASE("a target with no variance to explain is refused by name") {
  Network<> net;
  const auto a = net.continuous("A", mogbn::student_t(2));
  const auto y = net.continuous("Y", 2 * a);
  CHECK_THROWS_WITH(mogbn::sensitivity(net, y), Contains("'Y'") && Contains("no variance"));
  CHECK_THROWS_WITH(mogbn::sensitivity(net, y, {a.is(1)}), Contains("'Y'") && Contains("constant"));
}

TEST_CASE("the search for bins agrees with bisection, however the edges crowd") {
  simulated::Draws draws(1);
  const std::size_t size = GENERATE(0U, 1U, 2U, 100U);
  const double spread = GENERATE(0.1, 30.0);
  const auto draw = [&] { return std::exp(spread * draws.normal()); };
  std::vector<double> edges(size);
  std::ranges::generate(edges, draw);
  std::ranges::sort(edges);
  mogbn::detail::conditioning::Batch values{};
  for (double& x : values) x = size > 0 && draws.chance(0.3) ? edges[draws.pick(size)] : draw();
  const auto bins = mogbn::detail::decide::BinSearch(edges).bins_of(values);
  for (std::size_t k = 0; k < values.size(); ++k)
    CHECK(bins[k] == std::ranges::lower_bound(edges, values[k]) - edges.begin());
}

}  // namespace
