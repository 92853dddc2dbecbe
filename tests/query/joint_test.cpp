// Joint posteriors, and draws from them.

#include <catch2/catch.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <string>
#include <vector>

#include <mogbn/model/distributions.hpp>
#include <mogbn/model/functions.hpp>
#include <mogbn/query/joint.hpp>
#include <mogbn/query/sample_posterior.hpp>

#include "support/quadrature_truth.hpp"

TEST_CASE("The most probable configuration need not join the most probable states", "[joint]") {
  mogbn::Network<> net;
  const auto u = net.continuous("U", mogbn::uniform(0, 1));
  const bool exact = GENERATE(true, false);
  const auto a =
      net.discrete("A", {"0", "1"}, exact ? mogbn::probabilities(0.4, 0.6) : mogbn::probabilities(u <= 0.4, u > 0.4));
  const auto b =
      net.discrete("B", {"0", "1", "2"}, {a}, {mogbn::probabilities(1, 0, 0), mogbn::probabilities(0, 0.4, 0.6)});
  const auto joint = mogbn::joint(net, {}, {.targets = {a, b}});
  CHECK(joint.discrete() == std::vector<std::string>{"A", "B"});
  REQUIRE(joint.configurations().size() == 3);
  CHECK(joint.configurations()[0].states == std::vector<int>{0, 0});
  CHECK(joint.configurations()[1].states == std::vector<int>{1, 2});
  CHECK_THAT(joint.configurations()[1].probability, Catch::WithinAbs(0.36, 1e-9));
  CHECK_THAT(joint.posterior()[a].probability("1"), Catch::WithinAbs(0.6, 1e-9));
}

TEST_CASE("An exact covariance has its parts within and between the components", "[joint]") {
  mogbn::Network<> net;
  const auto s = net.discrete("S", {"a", "b"}, mogbn::probabilities(0.5, 0.5));
  const auto x = net.continuous("X", {s}, {mogbn::normal(-1, 1), mogbn::normal(1, 1)});
  const auto y = net.continuous("Y", {s}, {mogbn::normal(x, 1), mogbn::normal(x + 4, 1)});
  const auto joint = mogbn::joint(net, {}, {.targets = {x, s, y}});
  CHECK_THAT(joint.covariance(0, 1), Catch::WithinAbs(4, 1e-12));
  CHECK_THAT(joint.correlation(1, 0), Catch::WithinAbs(4 / std::sqrt(2 * 11), 1e-12));
  CHECK(joint.components().size() == 2);
  CHECK_THROWS_WITH(joint.covariance(0, 2), Catch::Contains("2 continuous targets"));
}

TEST_CASE("Approximate correlations are within the tolerance", "[joint]") {
  mogbn::Network<> net;
  const auto a = net.continuous("A", mogbn::gamma(2, 1));
  const auto b = net.continuous("B", mogbn::gamma(3, 1));
  const auto c = net.continuous("C", mogbn::gamma(4, 1));
  const auto wild = net.continuous("Wild", mogbn::cauchy(0, 1));
  const auto total = net.continuous("Total", a + b + c);
  // Given their total, the three are a Dirichlet.
  const auto joint = mogbn::joint(net, {total.is(10)}, {.targets = {a, b, wild}});
  CHECK(joint.posterior().converged());
  CHECK_THAT(joint.correlation(0, 1), Catch::WithinAbs(-std::sqrt(2.0 * 3 / (7 * 6)), 1e-3));
  CHECK(std::isnan(joint.correlation(0, 2)));
  CHECK_THROWS_WITH(joint.components(), Catch::Contains("sample_posterior"));
}

TEST_CASE("The stages of an approximate joint share one budget", "[joint]") {
  mogbn::Network<> net;
  const auto a = net.continuous("A", mogbn::gamma(2, 1));
  net.continuous("B", a + mogbn::gamma(3, 1));
  std::vector<double> times;
  bool goes_on = true;
  const auto note = [&](const mogbn::Progress& progress) {
    times.push_back(progress.seconds);
    return goes_on;
  };
  CHECK(mogbn::joint(net, {}, {.progress = note}).posterior().converged());
  CHECK(times.size() > 1);
  CHECK(std::is_sorted(times.begin(), times.end()));

  times.clear();
  goes_on = false;
  CHECK_FALSE(mogbn::joint(net, {}, {.progress = note}).posterior().converged());
  CHECK(times.size() == 1);
}

TEST_CASE("Posterior draws follow the posterior, keep equations, and repeat with their seed", "[joint]") {
  constexpr std::size_t count = 20'000;
  mogbn::Network<> net;
  const bool exact = GENERATE(true, false);
  const auto a = net.continuous("A", mogbn::normal(0.5, 1));
  const auto y = net.continuous("Y", mogbn::normal(exact ? 1 * a : a * a, 0.5));
  const auto twice = net.continuous("Twice", 2 * a + 1);
  const auto coin = net.discrete("Coin", {"tails", "heads"}, mogbn::probabilities(0.25, 0.75));
  const truth::Curve curve(
      [&](double x) { return truth::log_normal(x, 0.5, 1) + truth::log_normal(2, exact ? x : x * x, 0.5); }, -6, 6);
  const auto [samples, quality] = mogbn::sample_posterior(net, {y.is(2)}, count, {.seed = 5});
  REQUIRE(samples.size() == count);
  truth::check_evidence(quality, curve.log_total());
  const double allowed = 4 * 0.5 / std::sqrt(count);
  for (const double p : {0.1, 0.5, 0.9}) {
    const auto below =
        std::count_if(samples[a].begin(), samples[a].end(), [x = curve.quantile(p)](double v) { return v <= x; });
    CHECK_THAT(static_cast<double>(below) / count, Catch::WithinAbs(p, allowed));
  }
  CHECK_THAT(static_cast<double>(std::count(samples[coin].begin(), samples[coin].end(), 1)) / count,
             Catch::WithinAbs(0.75, allowed));
  CHECK_THAT(samples[twice][7], Catch::WithinAbs(2 * samples[a][7] + 1, 1e-12));
  CHECK(mogbn::sample_posterior(net, {y.is(2)}, count, {.seed = 5}).samples[a] == samples[a]);
  CHECK(mogbn::sample_posterior(net, {y.is(2)}, count, {.seed = 6}).samples[a] != samples[a]);
  CHECK_THROWS_AS(mogbn::sample_posterior(net, {}, std::size_t{1} << 40U), mogbn::LimitError);
}
