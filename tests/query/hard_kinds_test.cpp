// The kinds of question on which cells can agree with finer cells and still be wrong. Each truth is a closed form.
#include <cmath>
#include <limits>
#include <numbers>
#include <vector>

#include <catch2/catch.hpp>

#include "support/calibration/truths.hpp"

namespace hard_kinds {

using namespace mogbn;
using namespace mogbn::testing::calibration;

/// By segments, unless `any_method`: the check would let conditioning hide a fault of theirs.
void expect_right(const Problem& problem, bool any_method = false) {
  const Verdict verdict =
      judge(problem, {.max_seconds = 300, .method = any_method ? std::nullopt : std::optional(Method::mixture)});
  INFO(verdict.figure);
  CHECK(verdict.converged);
  CHECK(verdict.error <= 1e-3);
}

TEST_CASE("small regions, corners and early failures") {
  Problem p;
  const auto a = p.node(normal(0, 1));
  const auto b = p.node(normal(0, 1));
  const auto c = p.node(exponential(1));
  const auto d = p.node(exponential(10));
  const auto u = p.node(uniform(-1, 1));
  const auto v = p.node(uniform(0, 1));
  const std::vector<std::pair<Expression, double>> events{
      {sqrt(a * a + b * b) < 0.1, -std::expm1(-0.005)},
      {a * a + b * b < 1e-7, -std::expm1(-0.5e-7)},
      {max(c, d) < 0.001, std::expm1(-0.001) * std::expm1(-0.01)},
      {min(c, d) < 1e-5, -std::expm1(-11e-5)},
      {abs(u * v) < 1e-7, 1e-7 * (1 - std::log(1e-7))},
      {min(3.5 - a, 0.01 * (4.5 - b)) < 0, 1 - big_phi(3.5) * big_phi(4.5)}};
  for (const auto& event : events) {
    p.events = {event};
    expect_right(p);
  }
  p.events = events;
  expect_right(p);
  // On both sides of a pole.
  p.evidence = {abs(a / b) > 1e6};
  p.log_evidence = std::log(2 * std::atan(1e-6) / pi);
  p.events = {{b > 0, 0.5}};
  expect_right(p);
}

TEST_CASE("ties in max and min") {
  Problem p;
  const auto a = p.node(exponential(1));
  const auto b = p.node(exponential(2));
  const auto c = p.node(exponential(3));
  const auto first = p.node(min(a, b, c));
  p.events = {{max(a, b) - a > 0, 1.0 / 3},
              {equal(first, b), 1.0 / 3},
              {first < c, 0.5},
              {equal(min(a, b), min(a, c)), 1.0 / 6}};
  expect_right(p);
  p.events = {{pow(max(a, b), 2) > a * a, 1.0 / 3}};
  expect_right(p);
  p.events.clear();
  p.values = {
      {max(a, b) - a, {1.0 / 6, std::sqrt(5.0) / 6, [](double x) { return x < 0 ? 0 : 1 - std::exp(-2 * x) / 3; }}}};
  expect_right(p);
  p.evidence = {first.is(0.3)};
  p.log_evidence = std::log(6) - 6 * 0.3;
  p.values = {
      {a, {0.3 + 5.0 / 6, std::sqrt(35.0) / 6, [](double x) { return x < 0.3 ? 0 : 1 - 5 * std::exp(0.3 - x) / 6; }}}};
  expect_right(p);
}

TEST_CASE("counts at their low end, and with heavy tails") {
  Problem p;
  const auto k = p.node(poisson(p.node(exponential(0.001))));
  p.events = {{k < 1, 1.0 / 1001}};
  expect_right(p);
  p.events.clear();
  p.values = {{k, negative_binomial_truth(1, 1000)}};
  p.smallest_tail = 1e-6;
  expect_right(p);

  const auto heavy = p.node(poisson(p.node(lognormal(2, 2))));
  const auto posterior = infer(p.net, {}, {.targets = {heavy}});
  const double sd = std::sqrt(std::exp(8) * std::expm1(4) + std::exp(4));
  CHECK(posterior.converged());
  CHECK(posterior[heavy].mean() == Approx(std::exp(4)).margin(1e-3 * sd));
  CHECK(posterior[heavy].sd() == Approx(sd).epsilon(1e-3));
}

TEST_CASE("a large count at one value, and observed through a formula") {
  Problem p;
  const auto k = p.node(poisson(1e7));
  p.events = {{equal(k, 1e7), std::exp(log_poisson(1e7, 1e7))}, {equal(2 * k, 2e7 + 1), 0}};
  expect_right(p);

  Problem q;
  const auto rate = q.node(beta(1, 1));
  const auto share = q.node(q.node(binomial(20000, rate)) / 20000);
  q.evidence = {share.is(0.29)};
  q.log_evidence = -std::log(20001);
  q.values = {{rate, beta_truth(5801, 14201)}};
  expect_right(q);
  CHECK_THROWS_AS(infer(q.net, {share.is(0.29001)}), ImpossibleEvidence);
}

TEST_CASE("a function of two counts that skips whole numbers") {
  Problem p;
  const auto sum = 2 * p.node(poisson(3000)) + 2 * p.node(poisson(2000));
  p.events = {{equal(sum, 10000), std::exp(log_poisson(5000, 5000))}};
  expect_right(p, true);
}

TEST_CASE("periodic functions over many periods") {
  Problem p;
  const auto x = p.node(normal(0, 30));
  p.events = {{cos(x) > 0.9, std::acos(0.9) / pi}};
  expect_right(p);
  p.events = {{x > 0, 0.5}};
  p.evidence = {cos(x) > 0.9999};
  p.log_evidence = std::log(std::acos(0.9999) / pi);
  expect_right(p);
  p.evidence = {p.node(sin(x)).is(0.3)};
  p.log_evidence = -std::log(pi * std::sqrt(1 - 0.09));
  p.events = {{cos(x) > 0, 0.5}};
  expect_right(p);

  Problem too_many;
  too_many.events = {{sin(too_many.node(uniform(0, 2e6 * pi))) > 0.5, 1.0 / 3}};
  expect_right(too_many, true);
}

TEST_CASE("poles at the edge of a support, and values that underflow") {
  Problem p;
  p.values = {{log(1 - p.node(beta(1, 0.05))), {-20, 20, [](double x) { return std::exp(0.05 * std::min(x, 0.0)); }}}};
  expect_right(p);
  p.values = {
      {log(sqrt(p.node(beta(0.002, 1)))), {-250, 250, [](double x) { return std::exp(0.004 * std::min(x, 0.0)); }}}};
  expect_right(p);
  const auto share = p.node(beta(1, 0.05));
  const auto gap_below = [](double gap) { return std::pow(std::clamp(gap, 0.0, 1.0), 0.05); };
  p.values = {
      {log(5 - p.node(5 * share)) - std::log(5.0), {-20, 20, [&](double x) { return gap_below(std::exp(x)); }}}};
  p.events = {{log(1 - share * share) < -50, gap_below(std::exp(-50) / 2)},
              {pow(-log(share), 0.05) < 0.1, 0.1},
              {log(-log(share)) < -60, gap_below(std::exp(-60))}};
  expect_right(p);
  p.events.clear();
  p.values = {{log(abs(p.node(uniform(-1, 1)))), {-1, 1, [](double x) { return std::exp(std::min(x, 0.0)); }}}};
  expect_right(p);
  // Half of it lies below 1e-300, where no CDF can be given.
  const auto tiny = p.node(gamma(0.001, 1));
  CHECK_FALSE(infer(p.net, {}, {.targets = {tiny}, .max_seconds = 2}).converged());
}

TEST_CASE("noise that blows up at the end of a cell keeps its far tail") {
  constexpr double scale = 0.9;
  Problem p;
  const auto place = p.node(uniform(0, 100));
  for (const double hit : {12.2, 10.4})
    p.evidence.push_back(p.node(place + scale * tan(uniform(-pi / 2, pi / 2))).is(hit));
  const auto cauchy = [](double gap) { return 1 / (scale * scale + gap * gap); };
  p.values = {{place, Density([&](double x) { return cauchy(x - 12.2) * cauchy(x - 10.4); }, 0, 100).truth()}};
  expect_right(p);
}

TEST_CASE("a quantile beside a pole that the evidence makes") {
  for (const double radius : {0.7, 1.72, 1.83}) {
    Problem p;
    const auto x = p.node(normal(0, 1));
    const auto y = p.node(normal(0, 1));
    p.evidence = {p.node(sqrt(x * x + y * y)).is(radius)};
    const auto below = [=](double t) { return std::acos(std::clamp(-t / radius, -1.0, 1.0)) / pi; };
    p.values = {{x, {0, radius / std::numbers::sqrt2, below}}};
    expect_right(p);
  }
}

TEST_CASE("a tail is kept where a function of it falls through hundreds of decades") {
  constexpr double sigma = 0.8635;
  const std::vector<std::pair<double, double>> readings{{2.03, 0.236}, {1.41, 0.291}, {1.29, 0.357}, {2.9, 0.023}};
  Problem p;
  const auto start = p.node(normal(1, 0.083));
  const auto rate = p.node(lognormal(0, sigma));
  for (const auto& [t, seen] : readings) p.evidence.push_back(p.node(normal(start * exp(-rate * t), 0.204)).is(seen));
  const auto density = [&](double z) {
    const auto given = [&](double a) {
      double product = phi((a - 1) / 0.083);
      for (const auto& [t, seen] : readings) product *= phi((seen - a * std::exp(-std::exp(sigma * z) * t)) / 0.204);
      return product;
    };
    return phi(z) * integral(given, 0.3, 1.7, 2);
  };
  p.values = {{rate, Density(density, -8, 9).truth_on_log_scale(1, sigma)}};
  expect_right(p);
}

TEST_CASE("an answer that rests on draws which round to an end says that it has not converged") {
  Problem p;
  const auto shape = p.node(uniform(0.04, 0.06));
  for (const Expression& target : {log(1 - p.node(beta(1, shape))), log(10 - p.node(10 * beta(1, 0.05))),
                                   log(p.node(gamma(shape / 10, 1))), log(p.node(weibull(0.003, 1)))}) {
    INFO(to_string(target));
    CHECK_FALSE(infer(p.net, {}, {.tolerance = 0.01, .targets = {target}}).converged());
  }
}

TEST_CASE("a moment is said not to exist only with a proof", "[long]") {
  Problem p;
  const auto u = p.node(uniform(0, 1));
  p.values = {{p.node(uniform(0, u)) / u, beta_truth(1, 1)}};
  expect_right(p, true);
  p.values = {{p.node(lognormal(0, 7)), lognormal_truth(0, 7)}};
  expect_right(p);
  const auto x = p.node(normal(0, 1));
  const auto y = p.node(normal(0, 1));
  p.values = {{x / (x + y), {no_moment, no_moment, [](double t) { return 0.5 + std::atan(2 * t - 1) / pi; }}}};
  expect_right(p, true);

  const auto z = p.node(lognormal(0, 1));
  const auto roots = infer(p.net, {p.node(z + 1 / z).is(50)}, {.targets = {z}});
  CHECK(roots[z].sd() == Approx(std::sqrt(624.0)).epsilon(1e-3));
  // The library cannot see that this one is 1 / U.
  const auto hidden = call([](double t) { return 1 / t; }, u);
  const auto unproven = infer(p.net, {}, {.targets = {hidden}, .max_seconds = 2});
  CHECK_FALSE(unproven.converged());
  CHECK_THAT(unproven.summary(), !Catch::Contains("do not exist"));
}

TEST_CASE("a domain is judged under the evidence") {
  Problem p;
  const auto a = p.node(uniform(0, 10));
  const auto b = p.node(uniform(0, a));
  const auto root = p.node(sqrt(a - b));
  const Density posterior([](double t) { return 2 * t / (t * t + 5); }, 0, std::sqrt(5.0));
  p.evidence = {b.is(5)};
  p.values = {{root, posterior.truth()}};
  expect_right(p);
  CHECK_THROWS_WITH(infer(p.net, {b.is(5)}, {.targets = {sqrt(a - b - 1)}}), Catch::Contains("the argument of sqrt"));

  // The prior keeps to the domain, and the posterior does not.
  const auto x = p.node(normal(4.5, 1));
  CHECK(infer(p.net, {}, {.targets = {sqrt(x)}}).converged());
  CHECK_THROWS_WITH(infer(p.net, {x.measured(-2, 1)}, {.targets = {sqrt(x)}}), Catch::Contains("the argument of sqrt"));
}

TEST_CASE("evidence is called impossible only with a proof") {
  Problem p;
  const auto a = p.node(gamma(2, 1));
  const auto b = p.node(gamma(2, 1));
  const auto count = p.node(poisson(a));
  CHECK_THROWS_WITH(infer(p.net, {a + b < -1}), Catch::Contains("is impossible") && !Catch::Contains("could not"));
  CHECK_THROWS_AS(infer(p.net, {p.node(count * count).is(2)}, {.targets = {a}}), UnresolvedEvidence);
}

TEST_CASE("quantiles keep to the support, and modes are real") {
  Problem p;
  const auto x = p.node(gamma(2, 1));
  p.values = {{x, gamma_truth(2, 1)}};
  p.smallest_tail = 1e-8;
  expect_right(p);
  const auto two = p.node(p.node(exponential(1)) + 5 * bernoulli(0.5));
  const auto count = p.node(poisson(4.5));
  const auto wave = p.node(sin(uniform(0, 4 * pi)));
  const auto posterior = infer(p.net);
  CHECK(posterior[x].quantile(0) == 0);
  CHECK(posterior[x].cdf(-1e-9) == 0);
  CHECK(posterior[x].credible_interval(0.999).low >= 0);
  CHECK_THAT(posterior[x].modes(), Catch::Approx(std::vector{1.0}).margin(0.02));
  CHECK_THAT(posterior[two].modes(), Catch::Approx(std::vector{0.0, 5.0}).margin(1e-6));
  CHECK_THAT(posterior[wave].modes(), Catch::Approx(std::vector{-1.0, 1.0}).margin(1e-6));
  CHECK(posterior[count].modes() == std::vector{4.0});
  CHECK_THROWS_WITH(infer(p.net, {}, {.smallest_tail = 1e-9}), Catch::Contains("smallest_tail is 1e-09"));
}

}  // namespace hard_kinds
