// Extrapolation, the distance of two estimates, and whole refinements, against closed forms.

#include <catch2/catch.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <string>
#include <vector>

#include <mogbn/solver/segments/refine/refinement.hpp>

#include "solver/compiled_steps.hpp"
#include "solver/segment_parts.hpp"

using namespace parts;
using Catch::WithinAbs;
using Catch::WithinRel;
using mogbn::detail::Budget;

namespace {

Histogram gaussian(int cells, double mean = 0) {
  const Mesh mesh = even_mesh(-8, 8, cells, Edge::open);
  return {mesh, normal_masses(mesh, mean)};
}

/// A gamma(3, 1) rate and a count of 4, so that the posterior is gamma(7) with rate 2.
struct CountedRate {
  mogbn::Network<> net;
  mogbn::Continuous count = net.continuous("K", mogbn::poisson(net.continuous("Rate", mogbn::gamma(3, 1))));
  Program program = steps_of(net, {"Rate"}, {value_of(1, 4)});

  static void check(const Solution& solution, double tolerance) {
    const double sd = std::sqrt(7.0) / 2;
    CHECK(solution.error <= tolerance);
    CHECK_THAT(solution.estimate.targets[0].mean, WithinAbs(3.5, tolerance * sd));
    CHECK_THAT(std::sqrt(solution.estimate.targets[0].variance), WithinAbs(sd, tolerance * sd));
    CHECK_THAT(solution.estimate.log_evidence, WithinRel(std::log(15.0 / 128), tolerance));
  }
};

}  // namespace

TEST_CASE("Extrapolation removes the variance that uniform cells add", "[refinement]") {
  // Sheppard's correction and a cell's own variance are each a twelfth of its squared width.
  CHECK_THAT(gaussian(32).variance, WithinAbs(1 + 0.25 / 6, 1e-12));
  CHECK_THAT(extrapolated(gaussian(32), gaussian(64)).variance, WithinAbs(1, 1e-12));
}

TEST_CASE("Extrapolated masses lose an error of the second order", "[refinement]") {
  // The midpoint rule on e^x, in a cell of width h, is too low by a share of h^2 / 24.
  const auto by_midpoints = [](int parts) {
    Mesh mesh = even_mesh(0, 1, parts);
    std::vector<double> masses;
    masses.reserve(mesh.cells.size() + 1);
    for (const Cell& cell : mesh.cells) masses.push_back(std::exp(cell.middle()) * cell.width());
    mesh.atoms = {5};
    masses.push_back(1);
    double total = 0;
    for (const double mass : masses) total += mass;
    for (double& mass : masses) mass /= total;
    return Histogram(mesh, masses);
  };
  CHECK(std::abs(by_midpoints(8).masses.back() - std::exp(-1.0)) > 1e-4);
  CHECK_THAT(extrapolated(by_midpoints(4), by_midpoints(8)).masses.back(), WithinAbs(std::exp(-1.0), 1e-6));
}

TEST_CASE("Estimates differ in the measure that the tolerance bounds", "[refinement]") {
  CHECK_THAT(cdf_difference(gaussian(256), gaussian(128, 0.01), mogbn::detail::rare),
             WithinRel(above(-0.005) - above(0.005), 1e-3));
  CHECK_THAT(moment_difference(gaussian(256), gaussian(256, 0.01), 2), WithinRel(0.01, 1e-3));
  CHECK_THAT(state_difference({0.5, 0.5}, {0.49, 0.51}), WithinRel(0.01, 1e-12));
  CHECK_THAT(state_difference({1.2e-6, 1}, {1e-6, 1}), WithinRel(0.2 / 20, 1e-12));
  CHECK(state_difference({2e-12, 1}, {1e-12, 1}) < 1e-11);
  CHECK_THROWS_WITH(Histogram(even_mesh(0, 1, 2), {1}), Catch::Contains("a mass for each state"));
}

TEST_CASE("A converged refinement can be taken further", "[refinement]") {
  CountedRate model;
  Budget budget({});
  Refinement refinement(model.program, 1e-4, budget);
  const Solution first = refinement.refine_to(1e-2);
  CountedRate::check(first, 1e-2);
  const Solution second = refinement.refine_to(first.error / 20);
  CountedRate::check(second, first.error / 20);
  CHECK(second.parts > first.parts);
  CHECK(second.base.meshes == first.base.meshes);
}

TEST_CASE("A refinement that is cut short keeps its best answer, and says why", "[refinement]") {
  CountedRate model;
  SECTION("by the caller") {
    Budget budget({.progress = [](double, double error) { return error > 0.1; }});
    const Solution solution = Refinement::run(model.program, 1e-6, budget);
    CHECK(solution.parts == 2);
    CHECK_FALSE(solution.obstacle);
    CHECK(solution.error > 1e-6);
    CountedRate::check(solution, solution.error);
  }
  SECTION("by memory") {
    Budget budget({.max_bytes = 20'000});
    const Solution solution = Refinement::run(model.program, 1e-12, budget);
    REQUIRE(solution.obstacle);
    CHECK(solution.obstacle->bytes > 15'000);  // The search's own tables hold the rest.
    CHECK(solution.error > 1e-12);
    CHECK(solution.error < 1e-2);
    CountedRate::check(solution, solution.error);
  }
}

TEST_CASE("A long chain takes a finer base in place of one more level", "[refinement]") {
  constexpr double memory = 0.75;  // The first base is then a little too coarse.
  const auto solve = [&](int steps) {
    mogbn::Network<> net;
    auto x = net.continuous("X0", mogbn::normal(0, 1));
    for (int t = 1; t <= steps; ++t)
      x = net.continuous("X" + std::to_string(t), mogbn::normal(memory * x, std::sqrt(1 - memory * memory)));
    Program program = steps_of(net, {"X" + std::to_string(steps)});
    Budget budget({});
    return Refinement::run(program, 1e-3, budget);
  };
  const Solution cheap = solve(20);
  const Solution costly = solve(600);
  CHECK(costly.parts < cheap.parts);
  CHECK(costly.base.meshes.back().cells.size() > cheap.base.meshes.back().cells.size());
  CHECK(costly.error <= 1e-3);
  CHECK_THAT(std::sqrt(costly.estimate.targets[0].variance), WithinAbs(1, costly.error));
}

TEST_CASE("A network without cells is exact at its first level", "[refinement]") {
  mogbn::Network<> net;
  net.discrete("Coin", {"heads", "tails"}, mogbn::probabilities(0.25, 0.75));
  Program program = steps_of(net, {"Coin"});
  Budget budget({});
  const Solution solution = Refinement::run(program, 1e-3, budget);
  CHECK(solution.error == 0);
  CHECK(solution.parts == 1);
  CHECK_THAT(solution.estimate.targets[0].masses[0], WithinAbs(0.25, 1e-15));
}

TEST_CASE("The search tells how many moments exist", "[refinement]") {
  const auto [degrees, order] = GENERATE(table<double, int>({{0.8, 0}, {1.5, 1}, {3, 2}}));
  mogbn::Network<> net;
  net.continuous("T", mogbn::student_t(degrees));
  Program program = steps_of(net, {"T"});
  Budget budget({});
  CHECK(Refinement::run(program, 1e-3, budget).orders == std::vector{order});
}
