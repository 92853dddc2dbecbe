// Each kind of finding, and those that are far out, sharp or impossible.

#include <catch2/catch.hpp>

#include <cmath>
#include <string>
#include <vector>

#include <mogbn/model/distributions.hpp>
#include <mogbn/model/functions.hpp>
#include <mogbn/query/infer.hpp>

#include "support/quadrature_truth.hpp"

TEST_CASE("Intervals, weights, excluded states and readings combine", "[evidence]") {
  mogbn::Network<> net;
  const auto x = net.continuous("X", mogbn::gamma(3, 1));
  const auto grade = net.discrete("Grade", {"low", "mid", "high"}, mogbn::logits(0, x - 2, 2 * x - 7));
  const auto log_density = [](double v) {
    const double total = 1 + std::exp(v - 2) + std::exp(2 * v - 7);
    return truth::log_gamma_density(v, 3) + truth::log_normal(3.5, v, 1.5) +
           std::log((0.3 * std::exp(v - 2) + 0.9 * std::exp(2 * v - 7)) / total);
  };
  const auto posterior =
      mogbn::infer(net, {x > 1, x < 6, x.measured(3.5, 1.5), grade.is_not("low"), grade.likelihood({0.5, 0.3, 0.9})});
  truth::check_posterior(posterior, x, truth::Curve(log_density, 1, 6));
  CHECK(posterior[grade].probability("low") == 0);
}

TEST_CASE("A value of a deterministic node keeps all its pre-images", "[evidence]") {
  mogbn::Network<> net;
  const auto x = net.continuous("X", mogbn::normal(0.3, 1));
  const auto y = net.continuous("Y", x * x * x - x);
  const auto weight = [](double root) {
    return std::exp(truth::log_normal(root, 0.3, 1)) / std::abs(3 * root * root - 1);
  };
  const double total = weight(-1) + weight(0) + weight(1);
  const auto posterior = mogbn::infer(net, {y.is(0)});
  truth::check_evidence(posterior, std::log(total));
  CHECK_THAT(posterior[x].cdf(-0.5), Catch::WithinAbs(weight(-1) / total, 1e-6));
  CHECK_THAT(posterior[x].cdf(0.5), Catch::WithinAbs(1 - weight(1) / total, 1e-6));
}

TEST_CASE("Pre-images are found for each value of a count, also close to a turning point", "[evidence]") {
  mogbn::Network<> net;
  const auto x = net.continuous("X", mogbn::normal(0, 1));
  const auto k = net.continuous("K", mogbn::binomial(2, 0.5));
  const auto y = net.continuous("Y", k / (1 + pow(x - 0.5, 2)));
  const double distance = 0.01;
  const double slope = 4 * distance / std::pow(1 + distance * distance, 2);
  const double density =
      std::exp(truth::log_normal(0.5 - distance, 0, 1)) + std::exp(truth::log_normal(0.5 + distance, 0, 1));
  const auto posterior = mogbn::infer(net, {y.is(2 / (1 + distance * distance))});
  truth::check_evidence(posterior, std::log(0.25 * density / slope));
  CHECK(posterior.method() != mogbn::Method::conditioning);
}

TEST_CASE("Pre-images where the function is almost flat get their right weights", "[evidence]") {
  mogbn::Network<> net;
  const auto x = net.continuous("X", mogbn::normal(240, 60));
  const auto y = net.continuous("Y", 800 * cos((x - 250) / 60));
  const double angle = 4e-4;
  const double low = std::exp(truth::log_normal(250 - 60 * angle, 240, 60));
  const double high = std::exp(truth::log_normal(250 + 60 * angle, 240, 60));
  const auto posterior = mogbn::infer(net, {y.is(800 * std::cos(angle)), x > 200, x < 300});
  truth::check_evidence(posterior, std::log((low + high) / (800 * std::sin(angle) / 60)), 1e-4);
  CHECK_THAT(posterior[x].cdf(250), Catch::WithinAbs(low / (low + high), 1e-4));
}

TEST_CASE("Observed sums and products of several variables are solved for one of them", "[evidence]") {
  mogbn::Network<> net;
  const auto a = net.continuous("A", mogbn::gamma(3, 1));
  const auto b = net.continuous("B", mogbn::gamma(2, 1));
  const auto sum = net.continuous("Sum", a + b);
  const auto difference = net.continuous("Difference", a - b);
  const auto product = net.continuous("Product", a * b);
  const auto squares = net.continuous("Squares", a * a + b * b);
  const auto joint = [](double x, double y) { return truth::log_gamma_density(x, 3) + truth::log_gamma_density(y, 2); };
  const mogbn::Options only_a{.targets = {a}};

  truth::check_posterior(mogbn::infer(net, {sum.is(4)}, only_a), a,
                         truth::Curve([&](double x) { return joint(x, 4 - x); }, 0, 4));
  truth::check_posterior(mogbn::infer(net, {product.is(4)}, only_a), a,
                         truth::Curve([&](double x) { return joint(x, 4 / x) - std::log(x); }, 0, 40));

  const auto point = mogbn::infer(net, {sum.is(4), difference.is(1)}, only_a);
  truth::check_evidence(point, joint(2.5, 1.5) - std::log(2));
  CHECK_THAT(point[a].mean(), Catch::WithinAbs(2.5, 1e-9));

  // The two points are (2, 1) and (1, 2), where the Jacobian is 6.
  const auto pair = mogbn::infer(net, {squares.is(5), product.is(2)}, only_a);
  truth::check_evidence(pair, std::log((std::exp(joint(2, 1)) + std::exp(joint(1, 2))) / 6));
  truth::check_moments(pair[a], 5.0 / 3, std::sqrt(2) / 3);
}

TEST_CASE("An observed product of 0 is not solved for the factor that cannot be 0", "[evidence]") {
  mogbn::Network<> net;
  const auto a = net.continuous("A", mogbn::uniform(1, 2));
  const auto b = net.continuous("B", mogbn::normal(0.5, 1));
  const auto product = net.continuous("Product", GENERATE(true, false) ? a * b : b * a);
  truth::check_posterior(mogbn::infer(net, {product.is(0)}, {.targets = {a}}), a,
                         truth::Curve([](double x) { return truth::log_normal(0, 0.5, 1) - std::log(x); }, 1, 2));
}

TEST_CASE("A clipped value is met by its point mass", "[evidence]") {
  mogbn::Network<> net;
  const auto x = net.continuous("X", mogbn::normal(0.4, 1));
  const auto y = net.continuous("Y", max(x, 0));
  truth::check_posterior(mogbn::infer(net, {y.is(0)}), x,
                         truth::Curve([](double v) { return truth::log_normal(v, 0.4, 1); }, -8, 0));
  truth::check_evidence(mogbn::infer(net, {y.is(1)}), truth::log_normal(1, 0.4, 1));
}

TEST_CASE("Evidence 40 sd out is as accurate as any", "[evidence]") {
  mogbn::Network<> net;
  const auto x = net.continuous("X", mogbn::normal(0, 1));
  const auto y = net.continuous("Y", mogbn::normal(x + sin(x) / 100, 1));
  const auto prior = [](double v) { return truth::log_normal(v, 0, 1); };
  truth::check_posterior(
      mogbn::infer(net, {y.is(80)}), x,
      truth::Curve([&](double v) { return prior(v) + truth::log_normal(80, v + std::sin(v) / 100, 1); }, 30, 50));
  truth::check_posterior(mogbn::infer(net, {x > 40}, {.targets = {x}}), x, truth::Curve(prior, 40, 40.5));
}

TEST_CASE("A posterior beyond the range of the tables is not given with confidence", "[evidence]") {
  mogbn::Network<> net;
  const auto x = net.continuous("X", mogbn::normal(0, 1));
  const auto z = net.continuous("Z", mogbn::normal(x + sin(x) * 1e-9, 1));
  const auto y = net.continuous("Y", mogbn::normal(z + sin(z) * 1e-9, 1));
  const auto posterior = mogbn::infer(net, {y.is(180)}, {.tolerance = 1e-2, .targets = {x}});
  CHECK(std::abs(posterior[x].mean() - 60) < (posterior.converged() ? 1e-2 : 60));
  CHECK(posterior.converged() == (posterior.method() == mogbn::Method::conditioning));
}

TEST_CASE("Readings 10,000 times sharper than the prior lose no mode", "[evidence]") {
  mogbn::Network<> net;
  const auto x = net.continuous("X", mogbn::normal(0.3, 10));
  const auto y = net.continuous("Y", x * x);
  const auto log_density = [](double v) {
    return truth::log_normal(v, 0.3, 10) + truth::log_normal(1, v * v, 0.002) + truth::log_normal(1.001, v * v, 0.002);
  };
  const auto posterior = mogbn::infer(net, {y.measured(1, 0.002), y.measured(1.001, 0.002)}, {.targets = {x}});
  truth::check_posterior(posterior, x, truth::Curve(log_density, -1.01, 1.01, 200'000));
  CHECK(posterior[x].modes().size() == 2);
}

TEST_CASE("A mode beyond a valley, far outside the prior, is found", "[evidence]") {
  mogbn::Network<> net;
  const auto x = net.continuous("X", mogbn::normal(0, 1));
  const auto y = net.continuous("Y", mogbn::normal(30 * exp(-pow(x - 13, 2)), 1));
  const auto log_density = [](double v) {
    return truth::log_normal(v, 0, 1) + truth::log_normal(29, 30 * std::exp(-(v - 13) * (v - 13)), 1);
  };
  truth::check_posterior(mogbn::infer(net, {y.is(29)}), x, truth::Curve(log_density, -10, 20));
}

TEST_CASE("A rare branch far from the rest is found by the evidence", "[evidence]") {
  mogbn::Network<> net;
  const auto fault = net.discrete("Fault", {"no", "yes"}, mogbn::probabilities(1 - 1e-7, 1e-7));
  const auto x = net.continuous("X", {fault}, {mogbn::uniform(0, 1e-3), mogbn::normal(1000, 0.01)});
  const double odds = 1e-7 * std::exp(truth::log_normal(650, 1000, 100) - truth::log_normal(650, 0, 100));
  CHECK_THAT(mogbn::infer(net, {x.measured(650, 100)})[fault].probability("yes"),
             Catch::WithinAbs(odds / (1 + odds), 1e-3));
}

TEST_CASE("Narrow features of a function do not slip between the segments", "[evidence]") {
  mogbn::Network<> net;
  const auto a = net.continuous("A", mogbn::normal(0, 1));
  const auto b = net.continuous("B", mogbn::uniform(-1, 1));
  const auto probability = [&](const mogbn::Expression& event) {
    return mogbn::infer(net, {}, {.targets = {event}}).probability(event);
  };
  CHECK_THAT(probability(pow(a - 0.7, 2) < 1e-6),
             Catch::WithinRel(0.002 * std::exp(truth::log_normal(0.7, 0, 1)), 0.02));
  CHECK_THAT(probability(abs(a - b) < 1e-3), Catch::WithinRel(1e-3 * (2 * truth::normal_below(1) - 1), 0.02));

  const auto y = net.continuous("Y", mogbn::normal(exp(-pow((a - 0.7) / 1e-3, 2)), 0.1));
  const auto log_density = [](double v) {
    return truth::log_normal(v, 0, 1) + truth::log_normal(0.9, std::exp(-std::pow((v - 0.7) / 1e-3, 2)), 0.1);
  };
  truth::check_evidence(mogbn::infer(net, {y.is(0.9)}, {.targets = {a}}),
                        truth::Curve(log_density, 0.69, 0.71).log_total());
}

TEST_CASE("A function that saturates leaves the evidence possible", "[evidence]") {
  mogbn::Network<> net;
  const auto x = net.continuous("X", mogbn::student_t(6));
  const auto p = net.continuous("P", normcdf(3 * x));
  const auto posterior = mogbn::infer(net);
  CHECK_THAT(posterior[p].mean(), Catch::WithinAbs(0.5, 1e-3 * posterior[p].sd()));

  // Here the segments shrink to the limit of rounding, where a finer mesh need not nest in a coarser.
  const auto q = net.continuous("Q", cos(3.4 * tanh(net.continuous("Wild", mogbn::cauchy(0, 1)))));
  const truth::Curve angle([](double) { return 0; }, 0, std::acos(0.0));
  const double mean = angle.mean_of([](double t) { return std::cos(3.4 * std::tanh(std::tan(t))); });
  const auto saturated = mogbn::infer(net, {}, {.targets = {q}})[q];
  CHECK_THAT(saturated.mean(), Catch::WithinAbs(mean, 1e-3 * saturated.sd()));
}

TEST_CASE("Events down to 1e-8 are right in relative terms", "[evidence]") {
  mogbn::Network<> net;
  const auto a = net.continuous("A", mogbn::gamma(3, 1));
  const auto b = net.continuous("B", mogbn::gamma(2, 1));
  const mogbn::Expression event = a + b > 28;
  CHECK_THAT(mogbn::infer(net, {}, {.targets = {event}}).probability(event),
             Catch::WithinRel(truth::erlang_above(5, 28), 0.02));
  truth::check_evidence(mogbn::infer(net, {event}), std::log(truth::erlang_above(5, 28)));
}

TEST_CASE("Evidence that the model rules out is called impossible", "[evidence]") {
  mogbn::Network<> net;
  const auto a = net.continuous("A", mogbn::uniform(0, 1));
  const auto b = net.continuous("B", mogbn::uniform(0, a));
  const auto gap = net.continuous("Gap", if_else(a > 0.5, a + 1, a));
  for (const mogbn::Evidence& evidence : std::vector<mogbn::Evidence>{
           {a.is(1.5)}, {a > 0.7, a < 0.6}, {a < 0.3, b.is(0.4)}, {gap.is(1)}, {b > a + 0.1}}) {
    CHECK_THROWS_MATCHES(mogbn::infer(net, evidence), mogbn::ImpossibleEvidence,
                         Catch::Predicate<mogbn::ImpossibleEvidence>([](const auto& problem) {
                           return std::string(problem.what()).find("impossible") != std::string::npos;
                         }));
  }
}

TEST_CASE("A finding that does not fit names the node, the value and the rule", "[evidence]") {
  mogbn::Network<> net;
  const auto a = net.continuous("A", mogbn::uniform(0, 1));
  const auto b = net.discrete("B", {"no", "yes"}, mogbn::logits(0, a));
  using Catch::Contains;
  CHECK_THROWS_WITH(mogbn::infer(net, {b.is("yse")}), Contains("'B'") && Contains("'yse'") && Contains("'yes'"));
  CHECK_THROWS_WITH(mogbn::infer(net, {b.likelihood({1, -2})}),
                    Contains("'B'") && Contains("-2") && Contains("0 or more"));
  CHECK_THROWS_WITH(mogbn::infer(net, {a.is(std::nan(""))}), Contains("'A'") && Contains("finite"));
  CHECK_THROWS_WITH(mogbn::infer(net, {a.measured(0.5, -1)}), Contains("'A'") && Contains("-1"));
  CHECK_THROWS_WITH(mogbn::infer(net, {}, {.tolerance = 0}), Contains("tolerance"));
}
