// Networks beyond an exact strong tree, and the budgets.

#include <catch2/catch.hpp>

#include <cmath>
#include <string>
#include <vector>

#include <mogbn/model/distributions.hpp>
#include <mogbn/model/functions.hpp>
#include <mogbn/query/infer.hpp>

#include "support/quadrature_truth.hpp"

namespace {

mogbn::Network<> sum_of_waits(int terms) {
  mogbn::Network<> net;
  mogbn::Expression total = 0;
  for (int i = 0; i < terms; ++i) total += net.continuous("W" + std::to_string(i), mogbn::exponential(1));
  net.continuous("Total", total);
  return net;
}

}  // namespace

TEST_CASE("A sum of 24 terms needs no sampling, and its total informs each term", "[large]") {
  const mogbn::Network<> net = sum_of_waits(24);
  const auto total = net.continuous("Total");
  const auto first = net.continuous("W0");
  const auto prior = mogbn::infer(net, {}, {.targets = {total}});
  truth::check_marginal(prior[total], truth::Curve([](double x) { return truth::log_gamma_density(x, 24); }, 0, 80));
  const auto posterior = mogbn::infer(net, {total.is(30)}, {.targets = {first}});
  truth::check_posterior(posterior, first,
                         truth::Curve([](double x) { return truth::log_gamma_density(30 - x, 23) - x; }, 0, 30));
  CHECK(prior.method() == mogbn::Method::mixture);
  CHECK(posterior.method() == mogbn::Method::mixture);
}

TEST_CASE("A switching chain too large for the exact tree is smoothed to the same answer", "[large]") {
  mogbn::Network<> net;
  mogbn::Evidence evidence;
  auto x = net.continuous("X0", mogbn::normal(0, 1));
  for (int t = 1; t <= 14; ++t) {
    const auto regime = net.discrete("S" + std::to_string(t), {"calm", "rough"}, mogbn::probabilities(0.8, 0.2));
    x = net.continuous("X" + std::to_string(t), {regime},
                       {mogbn::normal(0.9 * x, 0.4), mogbn::normal(0.5 * x + 1, 1.5)});
    evidence.push_back(net.continuous("Y" + std::to_string(t), mogbn::normal(x, 0.7)).is(2 * std::sin(t)));
  }
  const auto early = net.continuous("X2");
  const auto regime = net.discrete("S3");
  const auto exact = mogbn::infer(net, evidence, {.targets = {early, regime}});
  const auto cut = mogbn::infer(net, evidence, {.targets = {early, regime}, .max_bytes = std::size_t{9} << 20U});
  REQUIRE(exact.method() == mogbn::Method::exact);
  REQUIRE(cut.method() == mogbn::Method::mixture);
  truth::check_evidence(cut, exact.log_evidence());
  truth::check_moments(cut[early], exact[early].mean(), exact[early].sd());
  CHECK_THAT(cut[regime].probability("calm"), Catch::WithinAbs(exact[regime].probability("calm"), 1e-3));
}

TEST_CASE("Targets that are too wide together are exact in groups", "[large]") {
  mogbn::Network<> net;
  const auto root = net.continuous("Root", mogbn::normal(0, 1));
  for (int i = 0; i < 40; ++i) {
    const auto coin = net.discrete("S" + std::to_string(i), {"a", "b"}, mogbn::probabilities(0.5, 0.5));
    const auto x =
        net.continuous("X" + std::to_string(i), {coin}, {mogbn::normal(root - 1, 1), mogbn::normal(root + 1, 1)});
    if (i > 0) net.continuous("D" + std::to_string(i), x - net.continuous("X" + std::to_string(i - 1)));
  }
  const auto posterior = mogbn::infer(net, {root.measured(1, 1)});
  CHECK(posterior.method() == mogbn::Method::exact);
  truth::check_evidence(posterior, truth::log_normal(1, 0, std::sqrt(2)), 1e-12);
  truth::check_moments(posterior[net.continuous("X7")], 0.5, std::sqrt(2.5), 1e-12);
  truth::check_moments(posterior[net.continuous("D39")], 0, 2, 1e-12);
}

TEST_CASE("A mode that early readings doubt comes back with the last", "[large]") {
  mogbn::Network<> net;
  const auto first = net.continuous("X0", mogbn::normal(4, 1));
  auto x = first;
  mogbn::Evidence evidence;
  for (int t = 1; t <= 10; ++t) {
    x = net.continuous("X" + std::to_string(t), mogbn::normal(x, 0.1));
    evidence.push_back(net.continuous("Y" + std::to_string(t), mogbn::normal(x * x, 0.5)).is(9));
  }
  CHECK(mogbn::infer(net, evidence, {.targets = {first}})[first].cdf(0) < 1e-6);
  evidence.push_back(x.measured(-3, 0.5));
  CHECK_THAT(mogbn::infer(net, evidence, {.targets = {first}})[first].cdf(0), Catch::WithinAbs(1, 1e-3));
}

TEST_CASE("A network too wide for a tree is sampled, and says so", "[large]") {
  mogbn::Network<> net;
  std::vector<mogbn::Continuous> nodes;
  mogbn::Expression pairs = 0;
  for (int i = 0; i < 8; ++i) {
    const auto next = net.continuous("X" + std::to_string(i), mogbn::uniform(-1, 1));
    for (const auto& other : nodes) pairs += next * other;
    nodes.push_back(next);
  }
  const auto y = net.continuous("Y", pairs);
  const auto posterior = mogbn::infer(net, {}, {.tolerance = 1e-2, .targets = {y}});
  CHECK(posterior.method() == mogbn::Method::conditioning);
  CHECK(posterior.converged());
  truth::check_moments(posterior[y], 0, std::sqrt(28.0 / 9), 1e-2);
}

TEST_CASE("A cancelled query gives its best answer, marked as such", "[budget]") {
  const mogbn::Network<> net = sum_of_waits(4);
  const auto total = net.continuous("Total");
  const auto until_rough = [](const mogbn::Progress& progress) { return progress.error_estimate > 0.01; };
  const auto posterior = mogbn::infer(net, {}, {.tolerance = 1e-7, .targets = {total}, .progress = until_rough});
  CHECK_FALSE(posterior.converged());
  CHECK(posterior.error_estimate() < 0.011);
  CHECK_THAT(posterior.summary(), Catch::Contains("cancelled") && Catch::Contains("not converged"));
  truth::check_moments(posterior[total], 4, 2, posterior.error_estimate());
}

TEST_CASE("A query with no time gives a first answer, of which it claims nothing", "[budget]") {
  const auto posterior = mogbn::infer(sum_of_waits(4), {}, {.max_seconds = 0});
  CHECK_FALSE(posterior.converged());
  CHECK(posterior.error_estimate() == 1);
  CHECK_THAT(posterior.summary(), Catch::Contains("time budget"));
}

TEST_CASE("A spent memory budget names the nodes that make the network large", "[budget]") {
  const mogbn::Network<> net = sum_of_waits(2);
  int calls = 0;
  const auto briefly = [&](const mogbn::Progress& /*progress*/) { return ++calls < 30; };
  const auto posterior =
      mogbn::infer(net, {}, {.tolerance = 1e-8, .max_bytes = std::size_t{4} << 20U, .progress = briefly});
  CHECK_FALSE(posterior.converged());
  CHECK_THAT(posterior.summary(), Catch::Contains("must be tabulated together") && Catch::Contains("fewer targets"));
  truth::check_moments(posterior[net.continuous("Total")], 2, std::sqrt(2));
}
