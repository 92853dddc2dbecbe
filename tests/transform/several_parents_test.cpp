#include <catch2/catch.hpp>

#include <cmath>
#include <functional>
#include <string>
#include <vector>

#include <mogbn/transform/non_gaussian.hpp>
#include <mogbn/transform/reverse_arc.hpp>

#include "conditionals.hpp"

namespace several_parents {

using namespace mogbn;
using namespace conditionals;
using Catch::WithinAbs;
using Catch::WithinRel;

/// Ten times the integrals' stated accuracy.
constexpr double accuracy = 1e-8;

static Network<> reversed(Network<> network, const std::string& order) {
  for (const char parent : order) network = reverse_arc(network, std::string(1, parent), "D");
  return network;
}

static Row truth_of(const Expression& test) { return probabilities(1 - test, test); }

static Network<> child_of(const Expression& x_law, const Expression& y_law,
                          const std::function<Row(const Expression&, const Expression&)>& row) {
  Network<> network;
  const Continuous x = network.continuous("X", x_law);
  network.discrete("D", {"no", "yes"}, row(x, network.continuous("Y", y_law)));
  return network;
}

static double p_yes(const Network<>& network) { return conditional(network, "D", {{"D", 1}}); }

static void check_joint(const Network<>& before, const Network<>& after, const Values& values) {
  const auto joint = [&](const Network<>& network) {
    double product = 1;
    for (const auto& entry : values) product *= conditional(network, entry.first, values);
    return product;
  };
  CHECK_THAT(joint(after), WithinRel(joint(before), accuracy));
}

/// E logistic(mean + sd Z), as E Phi((mean - L) / sd) over a logistic L where that is the smoother integrand.
static double mean_logistic(double mean, double sd) {
  if (sd < 2) return integral([=](double z) { return phi(z) / (1 + std::exp(-mean - sd * z)); }, -10, 10);
  return integral([=](double l) { return big_phi((mean - l) / sd) / (2 + 2 * std::cosh(l)); }, -40, 40);
}

TEST_CASE("A logistic child of two Gaussians is reversed in either order, at any slope", "[reverse_arc]") {
  const double slope = GENERATE(1e-3, 1.0, 30.0, 1e6);
  const std::string order = GENERATE("YX", "XY");
  CAPTURE(slope, order);
  const auto before =
      child_of(normal(1, 1), normal(0, 2), [=](const auto& x, const auto& y) { return logits(0, slope * (x - y)); });
  const auto after = reversed(before, order);
  CHECK_THAT(p_yes(after), WithinRel(mean_logistic(slope, slope * std::sqrt(5.0)), accuracy));
  check_joint(before, after, {{"X", 0.4}, {"Y", 0.4 - 1 / (1 + slope)}, {"D", 1}});
  check_joint(before, after, {{"X", -4}, {"Y", 7}, {"D", 0}});
}

TEST_CASE("Two parents are reversed in any units and at any offset", "[reverse_arc]") {
  const auto [unit, offset] = GENERATE(table<double, double>({{1e-9, 0}, {1e9, 0}, {1, 1e6}, {1e-3, -1e3}}));
  const bool threshold = GENERATE(false, true);
  CAPTURE(unit, offset, threshold);
  const auto before = child_of(
      normal(offset + unit, unit), normal(offset, unit),
      [&, u = unit](const auto& x, const auto& y) { return threshold ? truth_of(x > y) : logits(0, (x - y) / u); });
  const auto after = reversed(before, "YX");
  CHECK_THAT(p_yes(after), WithinRel(threshold ? big_phi(std::sqrt(0.5)) : mean_logistic(1, std::sqrt(2.0)), accuracy));
  check_joint(before, after, {{"X", offset + unit / 2}, {"Y", offset - unit}, {"D", 1}});
}

TEST_CASE("Thresholds of two parents match closed forms", "[reverse_arc]") {
  const std::string order = GENERATE("YX", "XY");
  CAPTURE(order);
  const auto check = [&](const Expression& x_law, const Expression& y_law, const auto& test, double truth) {
    CAPTURE(to_string(x_law), to_string(y_law));
    const auto network = child_of(x_law, y_law, [&](const auto& x, const auto& y) { return truth_of(test(x, y)); });
    CHECK_THAT(p_yes(reversed(network, order)), WithinRel(truth, accuracy));
  };
  const Expression z = normal(0, 1);
  const auto greater = [](const auto& x, const auto& y) { return x > y; };
  check(
      z, z, [](const auto& x, const auto& y) { return x - y > 12; }, big_phi(-12 / std::sqrt(2.0)));
  check(
      z, z, [](const auto& x, const auto& y) { return abs(x - y) < 1e-4; }, std::erf(0.5e-4));
  check(
      z, normal(0.3, 1e-6), [](const auto& x, const auto& y) { return abs(x - y) < 1e-5; }, 2e-5 * phi(0.3));
  check(
      z, z, [](const auto& x, const auto& y) { return x * x + y * y < 1; }, 1 - std::exp(-0.5));
  check(
      uniform(0, 1), uniform(0, 1),
      [](const auto& x, const auto& y) { return (abs(x + y - 0.7) < 1e-3) * (abs(x - y) < 1e-3); }, 2e-6);
  check(
      uniform(0, 1), uniform(0, 2), [](const auto& x, const auto& y) { return x + y < 1; }, 0.25);
  check(
      uniform(0, 1), uniform(0, 1), [](const auto& x, const auto& y) { return x + y < 1e-3; }, 0.5e-6);
  check(mogbn::gamma(2, 1), mogbn::gamma(3, 1), greater, 5.0 / 16);            // X / (X + Y) is beta(2, 3)
  check(1e3 + mogbn::gamma(0.5, 1), uniform(1e3, 1e3 + 100), greater, 0.005);  // E (X - 1000) / 100
}

TEST_CASE("Parents with poles or heavy tails are reversed", "[reverse_arc][long]") {
  const auto heavy = child_of(cauchy(1, 1), cauchy(0, 2), [](const auto& x, const auto& y) { return truth_of(x > y); });
  CHECK_THAT(p_yes(reversed(heavy, "YX")), WithinRel(0.5 + std::atan(1.0 / 3) / std::acos(-1.0), accuracy));
  const auto poles = child_of(mogbn::gamma(0.5, 1), mogbn::gamma(0.5, 1),
                              [](const auto& x, const auto& y) { return truth_of(x + y < 1); });
  CHECK_THAT(p_yes(reversed(poles, "YX")), WithinRel(1 - std::exp(-1.0), accuracy));
}

TEST_CASE("Linked parents are reversed in the other order once their own arc is", "[reverse_arc][long]") {
  Network<> before;
  const Continuous x = before.continuous("X", uniform(0, 1));
  before.discrete("D", {"no", "yes"}, truth_of(before.continuous("Y", normal(x, 1)) > x + 1));
  const auto after = reversed(reverse_arc(before, "X", "Y"), "XY");
  CHECK_THAT(p_yes(after), WithinRel(big_phi(-1), accuracy));
  check_joint(before, after, {{"X", 0.2}, {"Y", 1.5}, {"D", 1}});
}

TEST_CASE("The larger of two Gaussians is skew normal, and a mixture fits it", "[reverse_arc]") {
  const auto after = reversed(
      child_of(normal(0, 1), normal(0, 1), [](const auto& x, const auto& y) { return truth_of(x > y); }), "YX");
  for (const double x : {-6.0, -1.3, 0.2, 2.5, 9.0}) {
    CHECK_THAT(conditional(after, "X", {{"X", x}, {"D", 1}}), WithinRel(2 * phi(x) * big_phi(x), accuracy));
  }
  CHECK_THAT(conditional(after, "Y", {{"X", 1}, {"Y", 0.5}, {"D", 1}}), WithinRel(phi(0.5) / big_phi(1), accuracy));
  CHECK(law_of(after, "Y", {{"X", 1e11}, {"D", 0}}).valid());
  const auto moment = [&](int k) {
    return integral(
        [&](double x) {
          return std::pow(x, k) * conditional(after, "X", {{"X", x}, {"D", 1}});
        },
        -8, 8, 100);
  };
  const double mean = 1 / std::sqrt(std::acos(-1.0));
  CHECK_THAT(moment(1), WithinRel(mean, accuracy));
  CHECK_THAT(moment(2), WithinRel(1, accuracy));
  const auto fitted = replace_with_mixture(after, "X", "S", {.components = 2});
  double fitted_mean = 0;
  for (const double s : {0, 1}) {
    const Values values{{"S", s}, {"D", 1}};
    fitted_mean += conditional(fitted, "S", values) * law_of(fitted, "X", values).quantile(0.5, false);
  }
  CHECK_THAT(fitted_mean, WithinAbs(mean, 1e-3));  // the fit's error
}

TEST_CASE("A softmax child of linked parents and a discrete one keeps the joint", "[reverse_arc]") {
  Network<> before;
  const Discrete r = before.discrete("R", {"a", "b"}, probabilities(0.3, 0.7));
  const Continuous x = before.continuous("X", {r}, {uniform(1, 2), mogbn::gamma(3, 2)});
  const Continuous y = before.continuous("Y", normal(x / 2, 1 + x / 4));
  before.discrete("D", {"a", "b", "c"}, logits(0, x - y, 2 * y - 1));
  const auto after = reversed(before, "YX");
  const auto given_x = [](double u) {
    const auto joint = [u](double z) {
      const double v = u / 2 + (1 + u / 4) * z;
      return phi(z) / (1 + std::exp(u - v) + std::exp(2 * v - 1));
    };
    return integral(joint, -8, 8, 200);
  };
  CHECK_THAT(conditional(after, "D", {{"R", 0}, {"D", 0}}), WithinRel(integral(given_x, 1, 2, 40), accuracy));
  for (const double state : {0, 1, 2}) {
    for (const double row : {0, 1}) check_joint(before, after, {{"R", row}, {"X", 1.4}, {"Y", 0.2}, {"D", state}});
  }
}

TEST_CASE("A parent may set the range or the shape of the other", "[reverse_arc]") {
  Network<> range;
  const Continuous x = range.continuous("X", uniform(0, 1));
  range.discrete("D", {"no", "yes"}, truth_of(x + range.continuous("Y", uniform(0, x)) > 1));
  CHECK_THAT(p_yes(reversed(range, "YX")), WithinRel(1 - std::log(2.0), accuracy));
  Network<> rate;
  const Continuous r = rate.continuous("X", mogbn::gamma(3, 1));
  rate.discrete("D", {"no", "yes"}, truth_of(rate.continuous("Y", exponential(r)) > 2));
  CHECK_THAT(p_yes(reversed(rate, "YX")), WithinRel(1.0 / 27, accuracy));  // Lomax
}

TEST_CASE("Three continuous parents are reversed in turn", "[reverse_arc][long]") {
  const bool threshold = GENERATE(false, true);
  Network<> before;
  const Continuous x = before.continuous("X", threshold ? uniform(0, 1) : normal(1, 1));
  const Continuous y = before.continuous("Y", threshold ? uniform(0, 1) : normal(0, 1));
  const Continuous z = before.continuous("Z", threshold ? uniform(0, 1) : normal(y, 1));
  before.discrete("D", {"no", "yes"}, threshold ? truth_of(x + y + z < 1) : logits(0, x + y + z));
  const auto after = reversed(before, "ZYX");
  CHECK_THAT(p_yes(after), WithinRel(threshold ? 1.0 / 6 : mean_logistic(1, std::sqrt(6.0)), accuracy));
  check_joint(before, after, {{"X", 0.2}, {"Y", 0.3}, {"Z", 0.1}, {"D", 1}});
  CHECK_NOTHROW(replace_with_mixture(after, "X", "S", {.components = 2}));
}

}  // namespace several_parents
