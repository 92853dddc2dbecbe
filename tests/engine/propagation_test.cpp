#include <catch2/catch.hpp>

#include <algorithm>
#include <array>
#include <cfenv>
#include <cmath>
#include <cstddef>
#include <limits>
#include <numbers>
#include <random>
#include <string>
#include <vector>

#include <mogbn/engine/propagation.hpp>

#include "support/chains.hpp"

namespace {

double log_normal_density(double x, double mean, double variance) {
  return -((x - mean) * (x - mean) / variance + std::log(2 * std::numbers::pi * variance)) / 2;
}

/// Lauritzen's waste incinerator.
struct Incinerator {
  mogbn::ClgNetwork<> net;
  int burning = net.add({"Burning", 2, {}, {}, {0.85, 0.15}});
  int filter = net.add({"Filter", 2, {}, {}, {0.95, 0.05}});
  int waste = net.add({"Waste", 2, {}, {}, {2.0 / 7, 5.0 / 7}});
  int efficiency = net.add({"Efficiency", 0, {filter, waste}, {}, {2e-5, -3.9, 2e-5, -3.2, 1e-4, -0.4, 1e-4, -0.5}});
  int dust = net.add({"Dust", 0, {burning, waste}, {efficiency}, {0.03, 6.5, 1, 0.04, 6, 1, 0.1, 7.5, 1, 0.1, 7, 1}});
  int co2 = net.add({"CO2", 0, {burning}, {}, {0.1, -2, 0.3, -1}});
  int metal_in = net.add({"MetalIn", 0, {waste}, {}, {0.01, 0.5, 0.005, -0.5}});
  int light = net.add({"Light", 0, {}, {dust}, {0.25, 3, -0.5}});
  int metal_out = net.add({"MetalOut", 0, {}, {dust, metal_in}, {0.002, 0, 1, 1}});
  std::vector<int> all{burning, filter, waste, efficiency, dust, co2, metal_in, light, metal_out};
};

void check_moments(const mogbn::Propagation<>& tables, int node, double mean, double sd, double margin) {
  CAPTURE(node);
  CHECK_THAT(tables.moments(node).mean, Catch::WithinAbs(mean, margin));
  CHECK_THAT(tables.moments(node).sd, Catch::WithinAbs(sd, margin));
}

/// Every second node of a chain is observed, and the others are targets.
mogbn::JunctionTree<> chain_tree(const mogbn::ClgNetwork<>& chain) {
  mogbn::ClgQuery query;
  for (int node = 0; node < chain.size(); ++node) (node % 2 == 0 ? query.targets : query.observed).push_back(node);
  return {chain, query};
}

/// A continuous chain whose every step has a switch of its own, so that one clique must join them all.
mogbn::JunctionTree<> switched_tree(int steps) {
  mogbn::ClgNetwork<> net;
  int x = net.add({"X", 0, {}, {}, {1, 0}});
  for (int t = 0; t < steps; ++t) {
    const int s = net.add({"S" + std::to_string(t), 2, {}, {}, {0.5, 0.5}});
    x = net.add({"X" + std::to_string(t), 0, {s}, {x}, {1, 0, 1, 2, 1, 0.5}});
  }
  return {net, {.targets = {x}}};
}

}  // namespace

TEST_CASE_METHOD(Incinerator, "The waste incinerator has the figures of Lauritzen (1992), to their printed digits") {
  mogbn::Propagation prior(mogbn::JunctionTree(net, {.targets = all}));
  CHECK_THAT(prior.run(), Catch::WithinAbs(0, 1e-15));
  check_moments(prior, metal_in, -0.21, 0.46, 0.005);
  check_moments(prior, efficiency, -3.25, 0.71, 0.005);
  check_moments(prior, co2, -1.85, 0.51, 0.005);
  check_moments(prior, dust, 3.04, 0.77, 0.005);
  check_moments(prior, light, 1.48, 0.63, 0.005);
  check_moments(prior, metal_out, 2.825, 0.86, 0.005);  // Exactly halfway; it is printed as 2.83.

  mogbn::Propagation tables(mogbn::JunctionTree(net, {.observed = {waste, co2, light}, .targets = all}));
  tables.set_state(waste, 0);
  tables.set_value(co2, -0.9);
  tables.set_value(light, 1.1);
  tables.run();
  CHECK_THAT(tables.probability(filter, 0), Catch::WithinAbs(0.9995, 0.00005));
  CHECK_THAT(tables.probability(burning, 0), Catch::WithinAbs(0.01, 0.005));
  check_moments(tables, metal_in, 0.50, 0.10, 0.005);
  check_moments(tables, efficiency, -3.90, 0.08, 0.005);
  check_moments(tables, dust, 3.61, 0.33, 0.005);
  check_moments(tables, metal_out, 4.11, 0.34, 0.005);
}

TEST_CASE_METHOD(Incinerator, "Draws from a propagation follow its posterior") {
  mogbn::Propagation tables(mogbn::JunctionTree(net, {.observed = {light}, .targets = all}));
  tables.set_value(light, 0.6);
  tables.run();
  std::mt19937_64 random(1);
  constexpr int draws = 20'000;
  const auto [mean, sd] = tables.moments(metal_out);
  double defects = 0;
  double first = 0;
  double second = 0;
  for (int i = 0; i < draws; ++i) {
    const std::vector<double> draw = tables.sample(random);
    const double z = (draw[static_cast<std::size_t>(metal_out)] - mean) / sd;
    defects += draw[static_cast<std::size_t>(filter)] / draws;
    first += z / draws;
    second += z * z / draws;
  }
  const double margin = 4 / std::sqrt(draws);  // Four standard errors of a variable with sd 1.
  CHECK_THAT(defects, Catch::WithinAbs(tables.probability(filter, 1), margin / 2));
  CHECK_THAT(first, Catch::WithinAbs(0, margin));
  CHECK_THAT(second, Catch::WithinAbs(1, 2 * margin));
}

TEST_CASE("Evidence 40 sd out is weighed exactly") {
  mogbn::ClgNetwork<> net;
  const int s = net.add({"S", 2, {}, {}, {0.5, 0.5}});
  const int x = net.add({"X", 0, {s}, {}, {0.5, 0, 0.5, 0.25}});
  const int y = net.add({"Y", 0, {}, {x}, {0.5, 0, 1}});
  mogbn::Propagation tables(mogbn::JunctionTree(net, {.observed = {y}, .targets = {s, x}}));
  tables.set_value(y, 40);
  const double odds = std::exp(log_normal_density(40, 0, 1) - log_normal_density(40, 0.25, 1));
  const double p = odds / (1 + odds);
  CHECK_THAT(tables.run(), Catch::WithinRel(log_normal_density(40, 0.25, 1) + std::log((1 + odds) / 2), 1e-14));
  CHECK_THAT(tables.probability(s, 0), Catch::WithinRel(p, 1e-11));
  check_moments(tables, x, 20.125 - p / 8, std::sqrt(0.25 + p * (1 - p) / 64), 1e-12);
}

TEST_CASE("A state that one finding makes far less likely than any double can still win") {
  mogbn::ClgNetwork<> net;
  const int a = net.add({"A", 2, {}, {}, {0.5, 0.5}});
  const int b = net.add({"B", 2, {a}, {}, {1, 0, 0, 1}});
  const int x = net.add({"X", 0, {a}, {}, {1, 0, 1, 40}});
  const int y = net.add({"Y", 0, {b}, {}, {1, 0, 1, 41}});
  mogbn::Propagation tables(mogbn::JunctionTree(net, {.observed = {x, y}, .targets = {a}}));
  tables.set_value(x, 0);
  tables.set_value(y, 41);
  CHECK_THAT(tables.run(), Catch::WithinRel(-800 - std::log(4 * std::numbers::pi), 1e-14));
  CHECK_THAT(tables.probability(a, 0), Catch::WithinRel(std::exp(-40.5), 1e-11));
}

TEMPLATE_TEST_CASE("A run leaves the caller's underflow and overflow flags as they were", "", double, long double) {
  const int before = GENERATE(0, FE_UNDERFLOW, FE_OVERFLOW, FE_UNDERFLOW | FE_OVERFLOW);
  const TestType reading = GENERATE(1, 1000);  // At 1000 the weight of A = 1 underflows, and the tree turns to logs.
  mogbn::ClgNetwork<TestType> net;
  const int a = net.add({"A", 2, {}, {}, {0.5, 0.5}});
  const int b = net.add({"B", 2, {a}, {}, {0.75, 0.25, 0.25, 0.75}});
  const int x = net.add({"X", 0, {a}, {}, {1, 40, 1, 0}});
  mogbn::Propagation tables(mogbn::JunctionTree(net, {.observed = {x}, .weighed = {b}, .targets = {b}}));
  tables.set_value(x, reading);
  std::feclearexcept(FE_ALL_EXCEPT);
  volatile TestType tiny = std::numeric_limits<TestType>::min();
  volatile TestType huge = std::numeric_limits<TestType>::max();
  if ((before & FE_UNDERFLOW) != 0) tiny = tiny * tiny;
  if ((before & FE_OVERFLOW) != 0) huge = huge * huge;
  tables.run();
  CHECK(std::fetestexcept(FE_UNDERFLOW | FE_OVERFLOW) == before);
  CHECK_THAT(static_cast<double>(tables.probability(b, 0)), Catch::WithinAbs(reading > 20 ? 0.75 : 0.25, 1e-14));
}

TEST_CASE("A point mass that matches beats a density, in any units") {
  const double unit = GENERATE(1e-9, 1.0, 1e9);
  mogbn::ClgNetwork<> net;
  const int s = net.add({"S", 3, {}, {}, {0.7, 0.1, 0.2}});
  const int x = net.add({"X", 0, {s}, {}, {unit * unit, 0, 0, 0.3 * unit, 0, 0.3 * unit}});
  mogbn::Propagation tables(mogbn::JunctionTree(net, {.observed = {x}, .targets = {s}}));
  tables.set_value(x, 0.1 * unit + 0.2 * unit);
  CHECK_THAT(tables.run(), Catch::WithinAbs(std::log(0.3), 1e-14));
  CHECK(tables.probability(s, 0) == 0);
  CHECK_THAT(tables.probability(s, 2), Catch::WithinAbs(2.0 / 3, 1e-14));
  tables.set_value(x, 0.3000001 * unit);
  CHECK_THAT(tables.run(), Catch::WithinAbs(std::log(0.7 / unit) + log_normal_density(0.3000001, 0, 1), 1e-13));
  CHECK(tables.probability(s, 0) == 1);
}

TEST_CASE("Redundant evidence is accepted if it agrees, and impossible if not") {
  mogbn::ClgNetwork<> net;
  const int a = net.add({"A", 0, {}, {}, {1, 0}});
  const int b = net.add({"B", 0, {}, {}, {3, 0}});
  const int sum = net.add({"Sum", 0, {}, {a, b}, {0, 0, 1, 1}});
  const int tenth = net.add({"Tenth", 0, {}, {a, b}, {0, 0, 0.1, 0.1}});
  mogbn::Propagation tables(mogbn::JunctionTree(net, {.observed = {sum, tenth}, .targets = {a}, .joint = {b, a}}));
  tables.set_value(sum, 3);
  tables.set_value(tenth, 0.31);
  CHECK_THROWS_AS(tables.run(), mogbn::ImpossibleEvidence);
  CHECK_THROWS_WITH(tables.moments(a), Catch::Contains("after a successful run"));
  tables.set_value(tenth, 0.3);
  tables.run();
  check_moments(tables, a, 0.75, std::sqrt(0.75), 1e-14);
  const mogbn::JointMixture<> joint = tables.joint();
  REQUIRE(joint.size() == 1);
  CHECK_THAT(joint[0].mean, Catch::Approx(std::vector{2.25, 0.75}).epsilon(1e-14));
  CHECK_THAT(joint[0].covariance, Catch::Approx(std::vector{0.75, -0.75, -0.75, 0.75}).epsilon(1e-14));
}

TEST_CASE("A sharp reading under a vague prior keeps its digits") {
  const double prior = GENERATE(1.0, 1e2, 1e4, 1e5, 1e6, 1e12, 1e30);
  mogbn::ClgNetwork<> net;
  const int x = net.add({"X", 0, {}, {}, {prior, 0}});
  const int y = net.add({"Y", 0, {}, {x}, {1, 0, 1}});
  const int z = net.add({"Z", 0, {}, {x}, {1, 0, 1}});
  mogbn::Propagation tables(mogbn::JunctionTree(net, {.observed = {y, z}, .targets = {x}}));
  tables.set_value(y, 1);
  tables.set_value(z, 2);
  const double gain = prior / (prior + 1);
  CHECK_THAT(tables.run(),
             Catch::WithinRel(log_normal_density(1, 0, prior + 1) + log_normal_density(2, gain, gain + 1), 1e-12));
  check_moments(tables, x, 3 / (2 + 1 / prior), 1 / std::sqrt(2 + 1 / prior), 1e-10);
}

TEST_CASE_METHOD(Incinerator, "A mixture has no components for the states that do not matter to it") {
  mogbn::Propagation tables(mogbn::JunctionTree(net, {.targets = all}));
  tables.run();
  CHECK(tables.mixture(co2).components().size() == 2);
  CHECK(tables.mixture(efficiency).components().size() == 4);
  CHECK(tables.mixture(dust).components().size() == 8);
}

TEST_CASE("Observed states that are too many to keep apart each get their own answer") {
  mogbn::ClgNetwork<> net;
  mogbn::ClgQuery query;
  int x = net.add({"X", 0, {}, {}, {1, 0}});
  for (int bit = 0; bit < 11; ++bit) {
    query.observed.push_back(net.add({"S", 2, {}, {}, {0.5, 0.5}}));
    x = net.add({"X", 0, {query.observed.back()}, {x}, {1, 0, 1, 1, std::ldexp(1, bit), 1}});
  }
  query.targets = {x};
  mogbn::Propagation tables(mogbn::JunctionTree(net, query));
  int wrong = 0;
  for (unsigned i = 0; i < 3000; ++i) {
    for (unsigned bit = 0; bit < 11; ++bit) tables.set_state(query.observed[bit], static_cast<int>((i >> bit) & 1U));
    tables.run();
    wrong += tables.moments(x).mean == i % 2048 ? 0 : 1;
  }
  CHECK(wrong == 0);
}

TEST_CASE("A Gaussian chain of 10,000 nodes agrees with the Kalman smoother") {
  constexpr int steps = 5000;
  mogbn::Propagation tables(chain_tree(mogbn::testing::gaussian_chain<double>(steps)));
  std::vector<std::array<double, 2>> filtered;
  double log_evidence = 0;
  double mean = 0;
  double variance = 1;
  for (int t = 0; t < steps; ++t) {
    const double y = 2 * std::sin(t);
    tables.set_value(2 * t + 1, y);
    log_evidence += log_normal_density(y, mean, variance + 0.5);
    const double gain = variance / (variance + 0.5);
    filtered.push_back({mean + gain * (y - mean), (1 - gain) * variance});
    mean = 0.9 * filtered.back()[0];
    variance = 0.81 * filtered.back()[1] + 0.25;
  }
  CHECK_THAT(tables.run(), Catch::WithinRel(log_evidence, 1e-12));
  double error = 0;
  for (int t = steps; t-- > 0;) {
    const auto [m, v] = filtered[static_cast<std::size_t>(t)];
    const double ahead = 0.81 * v + 0.25;
    const double gain = 0.9 * v / ahead;
    mean = m + gain * (mean - 0.9 * m);
    variance = v + gain * gain * (variance - ahead);
    error += std::abs(tables.moments(2 * t).mean - mean) + std::abs(tables.moments(2 * t).sd - std::sqrt(variance));
  }
  CHECK(error < 1e-10);
}

TEST_CASE("A discrete chain of 10,000 nodes with Gaussian leaves agrees with forward-backward") {
  constexpr int steps = 10'000;
  mogbn::Propagation tables(chain_tree(mogbn::testing::discrete_chain<double>(steps)));
  const auto advanced = [](double p) { return 0.125 + 0.75 * p; };
  std::vector<double> filtered;
  double log_evidence = 0;
  double p = 0.5;
  for (int t = 0; t < steps; ++t) {
    const double y = 1 + 2 * std::sin(t);
    tables.set_value(2 * t + 1, y);
    const double on = p * std::exp(log_normal_density(y, 2, 1));
    const double total = on + (1 - p) * std::exp(log_normal_density(y, 0, 1));
    log_evidence += std::log(total);
    p = advanced(filtered.emplace_back(on / total));
  }
  CHECK_THAT(tables.run(), Catch::WithinRel(log_evidence, 1e-12));
  double error = 0;
  for (int t = steps; t-- > 0;) {
    const double own = filtered[static_cast<std::size_t>(t)];
    p = own * (0.875 * p / advanced(own) + 0.125 * (1 - p) / (1 - advanced(own)));
    error += std::abs(tables.probability(2 * t, 1) - p);
  }
  CHECK(error < 1e-10);
}

TEST_CASE("The work and memory of a chain grow with its length") {
  for (const auto make : {mogbn::testing::gaussian_chain<double>, mogbn::testing::discrete_chain<double>}) {
    const mogbn::JunctionTree<> small = chain_tree(make(200));
    const mogbn::JunctionTree<> large = chain_tree(make(2000));
    CHECK_THAT(large.work() / small.work(), Catch::WithinAbs(10, 0.5));
    CHECK_THAT(large.bytes() / small.bytes(), Catch::WithinAbs(10, 0.5));
  }
}

TEST_CASE("A tree knows its size before any table exists") {
  const mogbn::JunctionTree<> large = switched_tree(28);
  CHECK(large.bytes() > 3 * sizeof(double) * 0x1p28);  // A weight, a mean and a variance for each component.
  CHECK(large.widest().size() == 28);
  CHECK_THAT(large.bytes() / switched_tree(26).bytes(), Catch::WithinAbs(4, 0.1));
  const mogbn::JunctionTree<> hopeless = switched_tree(200);
  CHECK(hopeless.bytes() > 1e10);
  CHECK_THROWS_AS(mogbn::Propagation(hopeless), mogbn::LimitError);
  CHECK_THROWS_WITH(mogbn::Propagation(hopeless), Catch::Contains("one clique joins") && Catch::Contains("'S"));
}

TEST_CASE_METHOD(Incinerator, "The engine names the node that a call does not fit") {
  using Catch::Contains;
  CHECK_THROWS_WITH(mogbn::JunctionTree(net, {.targets = {9}}), Contains("no node number 9"));
  CHECK_THROWS_WITH(mogbn::JunctionTree(net, {.observed = {co2, co2}}), Contains("'CO2': it stands twice"));
  CHECK_THROWS_WITH(mogbn::JunctionTree(net, {.weighed = {co2}}), Contains("'CO2': only an unobserved discrete"));
  mogbn::Propagation tables(
      mogbn::JunctionTree(net, {.observed = {waste, co2}, .weighed = {filter}, .targets = {burning, dust}}));
  CHECK_THROWS_WITH(tables.set_state(waste, 2), Contains("'Waste'"));
  CHECK_THROWS_WITH(tables.set_state(burning, 0), Contains("'Burning'"));
  CHECK_THROWS_WITH(tables.set_value(light, 0), Contains("'Light'"));
  CHECK_THROWS_WITH(tables.set_value(co2, NAN), Contains("finite"));
  CHECK_THROWS_WITH(tables.set_value(-1, 0), Contains("no node number -1"));
  CHECK_THROWS_WITH(tables.set_weights(filter, std::vector{1.0, -1.0}), Contains("'Filter'"));
  tables.run();
  CHECK_THROWS_WITH(tables.moments(light), Contains("'Light' is not a continuous target"));
  CHECK_THROWS_WITH(tables.probability(burning, 2), Contains("'Burning'"));
  tables.set_value(co2, 1e200);
  CHECK_THROWS_WITH(tables.moments(dust), Contains("after a successful run"));
  CHECK_THROWS_WITH(tables.run(), Contains("beyond the range"));
}
