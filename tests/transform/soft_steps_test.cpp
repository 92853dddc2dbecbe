// Soft segments, and the steps that go with them.

#include <catch2/catch.hpp>

#include <cmath>
#include <cstddef>
#include <string>

#include <mogbn/transform/gaussian_reversals.hpp>
#include <mogbn/transform/hold_parent.hpp>
#include <mogbn/transform/name_part.hpp>
#include <mogbn/transform/non_gaussian.hpp>
#include <mogbn/transform/piecewise_linear.hpp>
#include <mogbn/transform/reverse_arc.hpp>
#include <mogbn/transform/step.hpp>
#include <mogbn/transform/variance_segments.hpp>

#include "conditionals.hpp"

namespace soft_steps_test {

using namespace mogbn;
using namespace conditionals;
using Catch::Contains;
using Catch::WithinAbs;
using Catch::WithinRel;

inline double sd_in(const Network<>& net, const std::string& name, const Values& values) {
  return law_of(net, name, values).bulk().spread;
}
inline double mean_in(const Network<>& net, const std::string& name, const Values& values) {
  return law_of(net, name, values).bulk().centre;
}

TEST_CASE("Soft segments are B-splines that sum to 1, and stop at a break", "[segments]") {
  Network<> net;
  net.continuous("A", normal(0, 1));
  const auto even = [&](std::size_t overlap, double segment, double a) {
    return conditional(add_selector(net, {"A", "S", {-4, -3, -2, -1, 0, 1, 2, 3, 4, 5}, overlap}), "S",
                       {{"A", a}, {"S", segment}});
  };
  CHECK_THAT(even(1, 4, 0.5), WithinAbs(0.75, 1e-14));
  CHECK_THAT(even(1, 5, 0.5), WithinAbs(0.125, 1e-14));
  CHECK_THAT(even(2, 4, 0.5), WithinAbs(115.0 / 192, 1e-14));
  CHECK_THAT(even(2, 6, 0.5), WithinAbs(1.0 / 384, 1e-14));

  const Network<> uneven = add_selector(net, {"A", "S", {-50, -1, -0.2, 0, 0.1, 0.5, 2}, GENERATE(1U, 2U), {0}});
  for (const double a : {-99.0, -2.0, -0.6, -1e-9, 0.0, 0.3, 1.0, 7.0}) {
    double upper = 0;
    double sum = 0;
    for (const double s : {0, 1, 2, 3, 4, 5}) {
      const double p = value_of(uneven.node("S").expressions[static_cast<std::size_t>(s)], {{"A", a}});
      CHECK(p > -1e-14);
      sum += p;
      upper += s >= 3 ? p : 0;
    }
    CHECK_THAT(sum, WithinAbs(1, 1e-14));
    CHECK_THAT(upper, WithinAbs(a >= 0 ? 1 : 0, 1e-14));
  }
  CHECK_THROWS_WITH(add_selector(net, {"A", "S", {0, 1, 2}, 3}), Contains("'A'") && Contains("overlap is 3"));
  CHECK_THROWS_WITH(add_selector(net, {"A", "S", {0, 1, 2}, 1, {2}}), Contains("break at 2"));
}

TEST_CASE("In soft segments a child keeps its mean and variance, however few they are", "[segments]") {
  Network<> net;
  const auto a = net.continuous("A", exponential(1));
  net.continuous("B", normal(a * a, a));
  const Segments segments{"A", "S", {0, 0.5, 1.5, 3, 60}, 1};
  const Network<> mog =
      reverse_and_match(piecewise_linear(segment_variance(net, "B", segments), "B", segments), "A", "S");
  double mean = 0;
  double square = 0;
  for (const double s : {0, 1, 2, 3}) {
    const double m = mean_in(mog, "A", {{"S", s}});
    const double centre = mean_in(mog, "B", {{"S", s}, {"A", m}});
    const double rise = mean_in(mog, "B", {{"S", s}, {"A", m + sd_in(mog, "A", {{"S", s}})}}) - centre;
    const double p = conditional(mog, "S", {{"S", s}});
    mean += p * centre;
    square += p * (centre * centre + rise * rise + std::pow(sd_in(mog, "B", {{"S", s}, {"A", m}}), 2));
  }
  CHECK_THAT(mean, WithinRel(2, 1e-5));
  CHECK_THAT(square, WithinRel(24.0 + 2, 1e-3));  // E A^4 + E A^2. The points are exact only up to cubes.
}

TEST_CASE("A held parent brings products, ratios, shapes and logits within reach", "[segments]") {
  Network<> net;
  const auto x = net.continuous("X", uniform(1, 5));
  const auto y = net.continuous("Y", normal(2, 1));
  net.continuous("Product", x * y + 3 * x);
  net.continuous("Ratio", y / x);
  net.continuous("Shape", mogbn::gamma(x, 1));
  net.discrete("D", {"no", "yes"}, logits(0, x * y));
  const Segments halves{"X", "S", {1, 3, 5}};
  const Values at{{"X", 4.5}, {"Y", 7}, {"S", 1}, {"D", 1}};
  CHECK(value_of(equation_of(hold_parent(net, "Product", halves), "Product", at), at) == 4 * 7 + 3 * 4.5);
  CHECK(value_of(equation_of(hold_parent(net, "Ratio", halves), "Ratio", at), at) == 7.0 / 4);
  CHECK_THAT(value_of(equation_of(linearise_parent(net, "Product", halves, {{"Y", 2}}), "Product", at), at),
             WithinAbs(4 * 7 + 2 * 0.5 + 3 * 4.5, 1e-12));
  CHECK_THAT(conditional(hold_parent(net, "D", halves), "D", {{"Y", 0.1}, {"S", 0}, {"D", 1}}),
             WithinAbs(1 / (1 + std::exp(-0.2)), 1e-14));
  CHECK_THROWS_WITH(replace_with_mixture(net, "Shape", "T"), Contains("hold_parent"));
  const Network<> shaped = replace_with_mixture(hold_parent(net, "Shape", halves), "Shape", "T", {.components = 1});
  CHECK_THAT(mean_in(shaped, "Shape", {{"S", 1}, {"T", 0}}), WithinAbs(4, 1e-6));
  CHECK_THROWS_WITH(piecewise_linear(net, "Product", halves), Contains(R"(first take linearise_parent("Product")"));
  CHECK_THROWS_WITH(linearise_parent(net, "Product", halves, {}), Contains("'Product'") && Contains("value of 'Y'"));
}

TEST_CASE("After two reversals into one child, a held parent lets the other be fitted", "[segments]") {
  Network<> net;
  const auto x = net.continuous("X", normal(0, 1));
  const auto y = net.continuous("Y", normal(0, 1));
  net.discrete("D", {"no", "yes"}, probabilities(x <= y, x > y));
  const Network<> held = hold_parent(reverse_arc(reverse_arc(net, "Y", "D"), "X", "D"), "Y", {"X", "S", {-2, 0, 2}});
  const Network<> fitted = replace_with_mixture(held, "Y", "T", {.components = 1, .starts = 1});
  // With X held at 1, Y is the standard normal below 1.
  CHECK_THAT(mean_in(fitted, "Y", {{"D", 1}, {"S", 1}, {"T", 0}}), WithinAbs(-phi(1) / big_phi(1), 1e-6));
}

TEST_CASE("A named part is found in multiples, differences and sums", "[name_part]") {
  Network<> net;
  const auto x = net.continuous("X", normal(0, 1));
  const auto y = net.continuous("Y", normal(0, 1));
  const auto z = net.continuous("Z", normal(0, 1));
  net.continuous("E", exp(2 * y - 2 * x + 1) * (x > y) + max(x, y));
  net.continuous("Sum", x + y + z);
  net.discrete("D", {"x", "y"}, logits(x, y));
  net.continuous("Two", exponential(1) * exponential(1));
  const Values at{{"U", 0.5}, {"Y", 3}, {"Z", 1}, {"D", 0}};
  CHECK_THAT(value_of(name_part(net, "E", x - y, "U").node("E").expressions[0], at), WithinAbs(1 + 3.5, 1e-14));
  CHECK(value_of(name_part(net, "Sum", x + y, "U").node("Sum").expressions[0], at) == 1.5);
  CHECK_THAT(conditional(name_part(net, "D", x - y, "U"), "D", at), WithinAbs(1 / (1 + std::exp(-0.5)), 1e-14));
  CHECK(to_string(name_part(net, "Two", exponential(1), "U").node("Two").expressions[0]) == "U*exponential(1)");
  CHECK_THROWS_WITH(name_part(net, "E", x + y, "U"), Contains("'E'") && Contains("no part X + Y"));
}

TEST_CASE("A root keeps the joint distribution, through deterministic nodes too", "[make_root]") {
  Network<> net;
  const auto k = net.discrete("K", {"a", "b"}, probabilities(0.5, 0.5));
  const auto x = net.continuous("X", {k}, {normal(1, 2), normal(-1, 1)});
  const auto twice = net.continuous("Twice", 2 * x + 1);
  net.continuous("Y", normal(twice - x, 3));  // X + 1, and noise.
  const Network<> turned = make_root(net, "Y");
  CHECK_THAT(mean_in(turned, "Y", {{"K", 0}}), WithinAbs(2, 1e-14));
  CHECK_THAT(sd_in(turned, "Y", {{"K", 1}}), WithinAbs(std::sqrt(10), 1e-14));
  CHECK_THAT(mean_in(turned, "X", {{"K", 0}, {"Y", 15}}), WithinAbs(1 + 4, 1e-13));
  CHECK_THAT(sd_in(turned, "X", {{"K", 0}, {"Y", 15}}), WithinAbs(6 / std::sqrt(13), 1e-14));
  CHECK(value_of(turned.node("Twice").expressions[0], {{"X", 3}, {"Y", 15}}) == 7);
  net.continuous("Bent", x * x);
  CHECK_THROWS_WITH(make_root(net, "Bent"), Contains("'Bent'") && Contains("first apply"));
}

TEST_CASE("A matched reversal has the exact masses and moments", "[reverse_and_match]") {
  Network<> net;
  const auto x = net.continuous("X", normal(0, 1));
  const auto y = net.continuous("Y", normal(x, 1));
  const double limit = GENERATE(0.3, 7.0);
  net.discrete("Over", {"no", "yes"}, probabilities(x <= limit, x > limit));
  net.discrete("Steep", {"no", "yes"}, logits(0, 50 * x - 20));
  net.discrete("Both", {"no", "yes"}, logits(0, x + y));
  net.discrete("Late", {"no", "yes"}, logits(0, y));
  const Network<> over = reverse_and_match(net, "X", "Over");
  const double mean = phi(limit) / big_phi(-limit);
  CHECK_THAT(conditional(over, "Over", {{"Over", 1}}), WithinRel(big_phi(-limit), 1e-7));
  CHECK_THAT(mean_in(over, "X", {{"Over", 1}}), WithinRel(mean, 1e-7));
  CHECK_THAT(sd_in(over, "X", {{"Over", 1}}), WithinRel(std::sqrt(1 + limit * mean - mean * mean), 1e-6));
  const auto moment = [](int power) {
    return integral([power](double at) { return std::pow(at, power) * phi(at) / (1 + std::exp(20 - 50 * at)); }, -1, 9,
                    4000);
  };
  CHECK_THAT(mean_in(reverse_and_match(net, "X", "Steep"), "X", {{"Steep", 1}}),
             WithinRel(moment(1) / moment(0), 1e-6));
  CHECK_THROWS_WITH(reverse_and_match(net, "X", "Both"), Contains("first take name_part"));
  CHECK_THROWS_WITH(reverse_and_match(net, "Y", "Late"), Contains(R"(first take make_root("Y"))"));
}

TEST_CASE("A step prints as the call that takes it", "[step]") {
  const TransformStep step{.kind = TransformStep::Kind::linearise_parent,
                           .node = "a \"b\"\n",
                           .segments = {"X", "S", {-1, 0.1, 1e20}, 1, {0.1}},
                           .around = {{"Y", 2}}};
  CHECK(
      to_string(step) ==
      R"(net = mogbn::linearise_parent(net, "a \"b\"\012", {"X", "S", {-1.0, 0.1, 1e+20}, 1, {0.1}}, {{"Y", 2.0}});)");
}

}  // namespace soft_steps_test
