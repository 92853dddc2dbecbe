#include <catch2/catch.hpp>

#include <cmath>
#include <cstddef>
#include <string>

#include <mogbn/transform/piecewise_linear.hpp>
#include <mogbn/transform/reverse_arc.hpp>
#include <mogbn/transform/variance_segments.hpp>

#include "conditionals.hpp"

namespace {

using namespace mogbn;
using namespace conditionals;
using Catch::Contains;
using Catch::WithinAbs;

}  // namespace

TEST_CASE("The segments of a square are the paper's six lines", "[segments]") {
  Network<> network;
  network.continuous("B", pow(network.continuous("A", normal(0, 1)), 2));
  const auto after = piecewise_linear(network, "B", {"A", "S", {-3, -2, -1, 0, 1, 2, 3}});
  const auto [a, segment, b] = GENERATE(table<double, double, double>({{-9, 0, 39},
                                                                       {-2, 1, 4},
                                                                       {-1.5, 1, 2.5},
                                                                       {-0.25, 2, 0.25},
                                                                       {0, 3, 0},
                                                                       {0.5, 3, 0.5},
                                                                       {1.5, 4, 2.5},
                                                                       {2, 5, 4},
                                                                       {9, 5, 39}}));
  for (const double state : {0, 1, 2, 3, 4, 5}) {
    CHECK(conditional(after, "S", {{"A", a}, {"S", state}}) == (state == segment ? 1 : 0));
  }
  CHECK_THAT(value_of(equation_of(after, "B", {{"A", a}, {"S", segment}}), {}), WithinAbs(b, 1e-14));
}

TEST_CASE("Both transforms share one selector, and keep other parents and noise", "[segments]") {
  Network<> network;
  const Discrete p = network.discrete("P", {"a", "b"}, probabilities(0.5, 0.5));
  const Continuous a = network.continuous("A", normal(0, 1));
  const Continuous w = network.continuous("W", normal(0, 1));
  network.continuous("B", {p}, {normal(w - 2 * exp(a), 1 + a * a), 3 * w + a * normal(0, 2)});
  network.continuous("C", sin(a));
  const Segments segments{"A", "S", {-2, 0, 1, 4}};
  const auto after =
      piecewise_linear(piecewise_linear(segment_variance(network, "B", segments), "B", segments), "C", segments);
  CHECK(after.size() == network.size() + 1);
  const auto first = law_of(after, "B", {{"P", 0}, {"S", 1}, {"A", 0.25}, {"W", 3}});
  CHECK_THAT(first.bulk().centre, WithinAbs(3 - 2 * (0.75 + 0.25 * std::exp(1)), 1e-12));
  CHECK_THAT(first.tail(first.bulk().centre + 1.25, false), WithinAbs(big_phi(1), 1e-12));
  CHECK_THAT(law_of(after, "B", {{"P", 1}, {"S", 0}, {"A", -0.1}, {"W", 3}}).tail(11, false),
             WithinAbs(big_phi(1), 1e-12));
  CHECK_THAT(value_of(equation_of(after, "C", {{"S", 2}, {"A", 4}}), {}), WithinAbs(std::sin(4), 1e-12));
}

TEST_CASE("A reversed parent lies in its segment, however the knots round", "[segments]") {
  constexpr std::size_t count = 48;
  const double centre = GENERATE(3.0, 1e3 / 7);
  Network<> network;
  network.continuous("A", normal(centre, 1));
  const double reach = 3 + std::sqrt(2 * std::log(count)) - std::sqrt(2 * std::log(6));
  Segments segments{"A", "S", {}};
  for (std::size_t k = 0; k <= count; ++k)
    segments.knots.push_back(centre + reach * (2 * static_cast<double>(k) / count - 1));
  const Network<> after = reverse_arc(add_selector(network, segments), "A", "S");
  for (std::size_t k = 1; k + 1 < count; ++k) {
    const double low = segments.knots[k];
    const double high = segments.knots[k + 1];
    const double middle = (low + high) / 2;
    const auto below = [&](double a) { return big_phi(a - centre) - big_phi(low - centre); };
    CHECK_THAT(law_of(after, "A", {{"S", static_cast<double>(k)}}).tail(middle, false),
               WithinAbs(below(middle) / below(high), 1e-8));
  }
}

TEST_CASE("Segments that cannot be applied are refused, with the reason", "[segments]") {
  Network<> network;
  const Continuous a = network.continuous("A", normal(0, 1));
  const Continuous w = network.continuous("W", normal(0, 1));
  network.continuous("Product", a * w);
  network.continuous("Log", log(a));
  network.continuous("Spread", normal(0, a));
  network.continuous("Skew", gumbel(0, exp(a)));
  const Segments segments{"A", "S", {-1, 0, 1}};
  CHECK_THROWS_WITH(piecewise_linear(network, "Product", segments), Contains("no function of 'A' alone"));
  CHECK_THROWS_WITH(piecewise_linear(network, "Log", segments), Contains("'Log'") && Contains("at the knot"));
  CHECK_THROWS_WITH(piecewise_linear(network, "W", segments), Contains("does not use 'A'"));
  CHECK_THROWS_WITH(piecewise_linear(network, "Log", {"A", "S", {1, 2}}), Contains("2 knots"));
  CHECK_THROWS_WITH(piecewise_linear(network, "Log", {"A", "S", {1, 3, 2}}), Contains("the knot 2 follows 3"));
  CHECK_THROWS_WITH(piecewise_linear(network, "Log", {"A", "W", {1, 2, 3}}), Contains("another node has this name"));
  CHECK_THROWS_WITH(segment_variance(network, "Spread", segments), Contains("'Spread'") && Contains("-0.5"));
  CHECK_THROWS_WITH(segment_variance(network, "Skew", segments), Contains("not Gaussian"));
}
