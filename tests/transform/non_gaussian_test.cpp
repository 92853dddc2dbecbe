#include <catch2/catch.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include <mogbn/model/custom.hpp>
#include <mogbn/transform/non_gaussian.hpp>

#include "conditionals.hpp"

namespace {

using namespace mogbn;
using namespace conditionals;
using Catch::Contains;
using Catch::WithinAbs;

/// The largest gap between the distribution functions of "X" before, and after with the selector "S" summed out.
double largest_gap(const Network<>& before, const Network<>& after, Values values) {
  const auto truth = law_of(before, "X", values);
  double gap = 0;
  for (int i = 0; i < 50; ++i) {
    const double p = (i + 0.5) / 50;
    double sum = 0;
    for (std::size_t state = 0; state < after.node("S").states.size(); ++state) {
      values["S"] = static_cast<double>(state);
      sum += conditional(after, "S", values) * law_of(after, "X", values).tail(truth.quantile(p, false), false);
      REQUIRE(detail::term(equation_of(after, "X", values)).family == detail::Family::normal);
    }
    gap = std::max(gap, std::abs(sum - p));
  }
  return gap;
}

}  // namespace

TEST_CASE("Each family becomes a selector and Gaussians within the error target", "[non_gaussian]") {
  Network<> network;
  const Continuous m = network.continuous("M", normal(0, 1));
  const std::vector<Expression> equations{uniform(m, m + 3),
                                          triangular(m, m + 1, m + 4),
                                          exponential(exp(m)),
                                          lognormal(m, 0.8),
                                          mogbn::gamma(2, exp(m)),
                                          weibull(1.5, exp(m)),
                                          5 - 2 * beta(2, 5),
                                          m * student_t(3),
                                          laplace(m, 1e-9),
                                          gumbel(1e6 + m, 2),
                                          cauchy(m, 2),
                                          truncated_normal(m, 2, m - 1, HUGE_VAL),
                                          density([](double x) { return x * x; }, -1, 2)};
  network.continuous("X", equations[GENERATE(range(std::size_t{0}, std::size_t{13}))]);
  CAPTURE(to_string(network.node("X").expressions[0]));
  const auto after = replace_with_mixture(network, "X", "S", {.error_target = 0.01, .starts = 1});
  for (const double value : {-0.7, 2.0}) CHECK(largest_gap(network, after, {{"M", value}}) <= 0.01);
}

TEST_CASE("Rows of one shape share a selector, and other rows make it a child of their parent", "[non_gaussian]") {
  Network<> same;
  const Discrete p = same.discrete("P", {"a", "b", "c"}, probabilities(0.2, 0.3, 0.5));
  Network<> different = same;
  same.continuous("X", {p}, {uniform(0, 1), uniform(-5, 5), 3 * uniform(1, 2)});
  different.continuous("X", {p}, {uniform(0, 1), normal(4, 2), exponential(3)});
  for (const Network<>* network : {&same, &different}) {
    const auto after = replace_with_mixture(*network, "X", "S", {.error_target = 0.01, .starts = 1});
    CHECK(after.node("S").given.empty() == (network == &same));
    for (const double state : {0, 1, 2}) CHECK(largest_gap(*network, after, {{"P", state}}) <= 0.01);
  }
}

TEST_CASE("A remembered fit serves only its own family, shape and custom law", "[non_gaussian]") {
  const auto check = [](const Expression& equation) {
    Network<> network;
    network.continuous("X", equation);
    CHECK(largest_gap(network, replace_with_mixture(network, "X", "S", {.error_target = 0.01}), {}) <= 0.01);
  };
  for (const double shape : {2.0, 5.0, 2.0}) {
    check(mogbn::gamma(shape, 1));
    check(weibull(shape, 1));
    check(density([shape](double x) { return std::pow(x, shape); }, 0, 1));  // may get the last one's address
  }
}

TEST_CASE("A node keeps its mean and variance at a pole and with heavy tails", "[non_gaussian]") {
  const auto [equation, mean, variance] =
      GENERATE(table<Expression, double, double>({{mogbn::gamma(0.2, 1), 0.2, 0.2},
                                                  {student_t(3), 0, 3},
                                                  {lognormal(0, 2), std::exp(2), std::exp(8) - std::exp(4)}}));
  Network<> network;
  network.continuous("X", equation);
  const auto after = replace_with_mixture(network, "X", "S");
  double first = 0;
  double second = 0;
  for (int state = 0; state < 8; ++state) {
    const Values values{{"S", state}};
    const double centre = law_of(after, "X", values).quantile(0.5, false);
    const double sd = law_of(after, "X", values).quantile(detail::normal_cdf(1.0), false) - centre;
    first += conditional(after, "S", values) * centre;
    second += conditional(after, "S", values) * (centre * centre + sd * sd);
  }
  CHECK_THAT(first, WithinAbs(mean, 1e-7 * std::sqrt(variance)));
  CHECK_THAT(second - first * first, WithinAbs(variance, 1e-6 * variance));
}

TEST_CASE("A node with no moments does not spend its components on the remotest tails", "[non_gaussian]") {
  Network<> network;
  network.continuous("X", cauchy(0, 1));
  CHECK(largest_gap(network, replace_with_mixture(network, "X", "S"), {}) < 1.2e-3);
}

TEST_CASE("A fit's range is in the node's own units", "[non_gaussian]") {
  Network<> network;
  network.continuous("X", uniform(10, 30));
  const auto after = replace_with_mixture(network, "X", "S",
                                          {.components = 5,
                                           .distance = Distance::sse,
                                           .bins = 100,
                                           .range = {{10, 30}},
                                           .symmetric = true,
                                           .within_support = true});
  CHECK_THAT(conditional(after, "S", {{"S", 0}}), WithinAbs(0.0698, 5e-5));
  CHECK_THAT(law_of(after, "X", {{"S", 0}}).bulk().centre, WithinAbs(10 + 20 * 0.0686, 1e-3));
}

TEMPLATE_TEST_CASE("The user's own mixture is taken as it is", "[non_gaussian]", float, double, long double) {
  Network<TestType> network;
  network.continuous("X", uniform(0, 1));
  const auto after = assign_mixtures(network, "X", "S", {Mixture<TestType>({{1, -1, 2}, {3, 4, 0}})});
  CHECK(after.node("S").table == std::vector{0.25L, 0.75L});
  CHECK(to_string(after.node("X").expressions[0]) == "normal(-1, 2)");
  CHECK(to_string(after.node("X").expressions[1]) == "4");
}

TEST_CASE("A node that no one mixture fits is refused, with the reason", "[non_gaussian]") {
  Network<> network;
  const Continuous u = network.continuous("U", uniform(1, 2));
  network.continuous("Shape", mogbn::gamma(u, 1));
  network.continuous("Moved", laplace(u, 1));
  network.continuous("Count", poisson(3));
  network.discrete("D", {"no", "yes"}, probabilities(0.5, 0.5));
  const Mixture<> one({{1, 0, 1}});
  CHECK_THROWS_WITH(replace_with_mixture(network, "Shape", "S"), Contains("'Shape'") && Contains("continuous 'U'"));
  CHECK_THROWS_WITH(replace_with_mixture(network, "Shape", "S"), Catch::EndsWith("apply hold_parent first"));
  CHECK_THROWS_WITH(replace_with_mixture(network, "Moved", "S", {.range = {{0, 3}}}), Contains("no range"));
  CHECK_THROWS_WITH(replace_with_mixture(network, "Count", "S"), Contains("a count a discrete node"));
  CHECK_THROWS_WITH(replace_with_mixture(network, "D", "S"), Contains("discrete"));
  CHECK_THROWS_WITH(assign_mixtures(network, "U", "D", {one}), Contains("another node has this name"));
  CHECK_THROWS_WITH(assign_mixtures(network, "Moved", "S", {one}), Contains("continuous 'U'"));
  CHECK_THROWS_WITH(assign_mixtures(network, "U", "S", {one, one}), Contains("2 mixtures"));
  CHECK_THROWS_WITH(replace_with_mixture(network, "U", "S", {.components = 0}),
                    Contains("'U'") && Contains("0 components"));
  CHECK_THROWS_AS(replace_with_mixture(network, "U", "S", {.components = 2, .error_target = 1e-6, .starts = 1}),
                  LimitError);
}
