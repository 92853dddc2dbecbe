// `to_mixture_network`: the paper's examples, the steps, and the files.

#include <catch2/catch.hpp>

#include <cmath>
#include <cstddef>
#include <numbers>
#include <string>

#include <mogbn/io/json.hpp>
#include <mogbn/io/net.hpp>
#include <mogbn/query/fitted.hpp>
#include <mogbn/query/infer.hpp>

namespace mixture_network_test {

using namespace mogbn;
using Catch::Contains;
using Catch::WithinAbs;

inline Posterior<> exactly(const Network<>& net, const Evidence& evidence = {}) {
  Posterior<> posterior = infer(net, evidence);
  REQUIRE(posterior.method() == Method::exact);
  return posterior;
}

/// One that takes every kind of step.
inline Network<> plant() {
  Network<> net;
  net.set_title("Plant");
  const auto load = net.continuous("Load", normal(2, 0.3));
  const auto gain = net.continuous("Gain", normal(load / 2, 0.2));
  net.continuous("Power", load * gain);
  net.continuous("Wear", normal(exp(load / 2), load / 2));
  net.discrete("Trip", {"no", "yes"}, probabilities(load <= 2.2, load > 2.2));
  const auto a = net.continuous("A", normal(0, 1));
  const auto b = net.continuous("B", normal(1, 1));
  net.discrete("Pick", {"a", "b"}, logits(a, b));
  net.continuous("Delay", mogbn::gamma(4, 1));
  return net;
}

// Each bound is the error of the paper's own figure.
TEST_CASE("The one call comes closer than the paper's figures", "[fitted][paper]") {
  Network<> net;
  SECTION("section 2") {
    const auto a = net.continuous("A", uniform(0, 1));
    const auto marginal = exactly(to_mixture_network(net).network)[a];
    double divergence = 0;
    for (int i = 0; i < 100; ++i)
      divergence += std::log10(0.01 / (marginal.cdf((i + 1) / 100.0) - marginal.cdf(i / 100.0))) / 100;
    CHECK_THAT(marginal.mean(), WithinAbs(0.5, 1e-6));
    CHECK_THAT(marginal.mixture().variance(), WithinAbs(1.0 / 12, 1.0 / 12 - 0.073));
    CHECK(divergence < 0.042);
  }
  SECTION("section 3") {
    const auto a = net.continuous("A", normal(0, 1));
    const auto b = net.discrete("B", {"nb", "b"}, logits(0, 2 * a));
    const Network<> mog = to_mixture_network(net).network;
    const double truth = 1 / (1 + std::exp(-2));
    CHECK_THAT(exactly(mog)[a].mixture().variance(), WithinAbs(1, 0.04));
    CHECK_THAT(exactly(mog, {a.is(1)})[b].probability("b"), WithinAbs(truth, truth - 0.876));
  }
  SECTION("section 4") {
    const auto b = net.continuous("B", pow(net.continuous("A", normal(0, 1)), 2));
    const auto made = to_mixture_network(net);
    const auto marginal = exactly(made.network)[b];
    CHECK_THAT(marginal.mean(), WithinAbs(1, 0.12));
    CHECK_THAT(marginal.mixture().variance(), WithinAbs(2, 0.36));
    CHECK(made.error <= 1e-2);
    for (const double x : {0.005, 0.1, 0.5, 1.0, 3.5})
      CHECK_THAT(marginal.cdf(x), WithinAbs(std::erf(std::sqrt(x / 2)), made.error));
    CHECK_THAT(to_string(made.network.node("B").expressions[0]), Contains("A"));  // The arc is kept.
  }
  SECTION("section 5") {
    const auto a = net.continuous("A", normal(3, 1));
    const auto b = net.continuous("B", normal(a, abs(a)));
    const auto marginal = exactly(to_mixture_network(net).network)[b];
    CHECK_THAT(marginal.mean(), WithinAbs(3, 1e-6));
    CHECK_THAT(marginal.mixture().variance(), WithinAbs(11, 0.004));
  }
  SECTION("section 6, for which the paper has no figures") {
    const auto a = net.discrete("A", {"a", "na"}, probabilities(0.6, 0.4));
    const auto b = net.continuous("B", {a}, {normal(1, 1), normal(-1, 0.5)});
    const auto d = net.discrete("D", {"nd", "d"}, logits(0, net.continuous("C", 2 * b + 1) - 0.5));
    const auto posterior = exactly(to_mixture_network(net).network, {d.is("d")});
    // By quadrature, as in examples/comparison.hpp.
    CHECK_THAT(posterior[a].probability("a"), WithinAbs(0.84853, 1e-2));
    CHECK_THAT(posterior[b].mean(), WithinAbs(0.94315, 1e-2));
  }
}

TEST_CASE("The steps make the same network again, and its files give the same answers", "[fitted][long]") {
  const Network<> net = plant();
  const auto [mog, steps, error] = to_mixture_network(net, {.tolerance = 0.03});
  Network<> again = net;
  std::string text;
  for (const TransformStep& step : steps) {
    again = take_step(again, step);
    text += to_string(step);
  }
  CHECK(write_json(again) == write_json(mog));
  for (const char* name : {"name_part", "replace_with_mixture", "add_selector", "piecewise_linear", "segment_variance",
                           "hold_parent", "linearise_parent", "make_root", "reverse_and_match"}) {
    CHECK_THAT(text, Contains(std::string("net = mogbn::") + name + "(net, "));
  }

  const Evidence evidence{net.continuous("Wear").is(3), net.discrete("Pick").is("b")};
  const auto power = net.continuous("Power");
  const Posterior<> own = exactly(mog, evidence);
  for (const Network<>& copy : {read_json(write_json(mog)), read_net(write_net(mog))}) {
    const Posterior<> read = exactly(copy, evidence);
    CHECK(read.log_evidence() == own.log_evidence());
    CHECK(read[power].mean() == own[power].mean());
    CHECK(read[power].sd() == own[power].sd());
  }
}

TEST_CASE("A mixture network meets the tolerance under the cases that it is given", "[fitted]") {
  Network<float> net;
  const auto a = net.continuous("A", normal(0, 1));
  const auto b = net.discrete("B", {"nb", "b"}, logits(0, 2 * a));
  const auto made = to_mixture_network(net, {.cases = {{a.is(-3)}}});
  CHECK_THAT(infer(made.network, {a.is(-3)})[b].probability("b"), Catch::WithinRel(1 / (1 + std::exp(6.0)), 0.2));
  CHECK_THROWS_AS(to_mixture_network(net, {.cases = {{a > 3}}}), EvidenceError);
}

TEST_CASE("Making a mixture network can be cancelled", "[fitted]") {
  Network<> net;
  net.continuous("B", pow(net.continuous("A", normal(0, 1)), 2));
  const auto cancel = [](const Progress&) { return false; };
  CHECK_THROWS_WITH(to_mixture_network(net, {.tolerance = 1e-4, .progress = cancel}), Contains("cancelled"));
}

TEST_CASE("A linear Gaussian network stays as it is, and a tolerance out of reach is refused", "[fitted]") {
  Network<> net;
  const auto a = net.continuous("A", normal(0, 1));
  CHECK(to_mixture_network(net).steps.empty());
  net.continuous("C", pow(net.continuous("B", normal(a * a, 0.5)), 2));
  CHECK_THROWS_WITH(to_mixture_network(net, {.max_bytes = 1U << 20U}), Contains("'A'") && Contains("'B'"));
  net.continuous("Root", sqrt(a));
  CHECK_THROWS_AS(to_mixture_network(net), ModelError);
}

}  // namespace mixture_network_test
