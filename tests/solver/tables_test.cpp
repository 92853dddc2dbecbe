// The masses that shapes and kernels give to cells, and the tables made of them, against closed forms.

#include <catch2/catch.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numbers>
#include <vector>

#include <mogbn/numeric/random.hpp>
#include <mogbn/solver/segments/tables/tables.hpp>

#include "solver/compiled_steps.hpp"
#include "solver/segment_parts.hpp"

using namespace parts;
using Catch::WithinAbs;
using Catch::WithinRel;
using mogbn::detail::Family;

namespace {

Kernel placed(Family family, std::vector<double> parameters, double offset = 0, double factor = 1) {
  return {mogbn::detail::Law(family, parameters), offset, factor};
}

std::vector<double> dense_row(const SelectorTable& table, std::size_t r) {
  std::vector<double> row(table.states);
  std::copy(table.values.data() + table.row_start[r], table.values.data() + table.row_start[r + 1],
            row.data() + table.first_state[r]);
  return row;
}

/// The row of the shapes that `add` gives to a sink.
template <class Add>
std::vector<double> row_of(const Mesh& mesh, const Add& add) {
  RowSink sink(mesh);
  add(sink);
  SelectorTable table{.row_start = {0}, .states = mesh.states()};
  sink.finish(table);
  return dense_row(table, 0);
}

void check_masses(const std::vector<double>& masses, const std::vector<double>& truth, double margin) {
  REQUIRE(masses.size() == truth.size());
  for (std::size_t k = 0; k < truth.size(); ++k) CHECK_THAT(masses[k], WithinAbs(truth[k], margin));
}

/// Of the last step, whose own mesh is the last.
SelectorTable last_table(const Program& program, const std::vector<Mesh>& meshes) {
  REQUIRE(program.steps.size() == meshes.size());
  return selector_table(program, program.steps.back(), Grid(program, program.size() - 1, meshes), meshes.back())
      .value();
}

}  // namespace

TEST_CASE("Ramps give cells their uniform and triangular masses", "[tables]") {
  const Mesh mesh = even_mesh(0, 4, 4);
  const Ramp flat{0.5, mogbn::detail::not_a_number, 2.5};
  check_masses(row_of(mesh, [&](RowSink& sink) { sink.ramp(flat, 1); }), {0.25, 0.5, 0.25, 0}, 1e-15);
  const auto cdf = [](double x) { return x < 1.5 ? x * x / 6 : 1 - (4 - x) * (4 - x) / 10; };
  check_masses(row_of(mesh, [](RowSink& sink) { sink.ramp({0, 1.5, 4}, 1); }), masses_of(mesh, cdf), 1e-15);
}

TEST_CASE("A Gaussian kernel's masses keep their relative accuracy in both tails", "[tables]") {
  const Mesh mesh = mesh_of({-70, -60, -10, 0, 10, 60, 70}, Edge::open);
  const auto row = row_of(mesh, [](RowSink& sink) { sink.kernel(placed(Family::normal, {0, 1}, 0, 2), 0, 1); });
  const std::array truth{above(30), above(5) - above(30), 0.5 - above(5)};
  for (std::size_t k = 0; k < 3; ++k) {
    // The documented error of `NormalTail`, far out and within 8 sd.
    CHECK_THAT(row[k], WithinRel(truth[k], k == 0 ? 1e-6 : 1e-11));
    CHECK_THAT(row[5 - k], WithinRel(truth[k], k == 0 ? 1e-6 : 1e-11));
  }
}

TEST_CASE("A kernel that moves across a box is convolved with a uniform", "[tables]") {
  const Mesh mesh = even_mesh(-3, 5, 10, Edge::open);
  // With a width of 2, the CDF is half the difference of the kernel's integrated CDF at x + 1 and x - 1.
  const auto smeared = [&](const auto& integral) {
    return masses_of(mesh,
                     [&](double x) { return std::isinf(x) ? 1.0 * (x > 0) : (integral(x + 1) - integral(x - 1)) / 2; });
  };
  check_masses(row_of(mesh,
                      [](RowSink& sink) {
                        sink.kernel(placed(Family::normal, {0, 1}), 2, 1);
                      }),
               smeared([](double x) { return x * above(-x) + std::exp(-x * x / 2) / std::sqrt(2 * std::numbers::pi); }),
               1e-11);
  // Two Gauss points on pieces of 0.7 sd are off by 0.7^4 / 4320.
  check_masses(row_of(mesh, [](RowSink& sink) { sink.kernel(placed(Family::exponential, {1}), 2, 1); }),
               smeared([](double x) { return x > 0 ? x + std::expm1(-x) : 0; }), 6e-5);
}

TEST_CASE("A count gives each cell the mass of its whole numbers", "[tables]") {
  Mesh mesh = mesh_of({-0.5, 0.5, 1.5, 2.5, 10.5});
  mesh.cells.back().high_edge = Edge::open;
  const double none = std::exp(-3.0);
  check_masses(row_of(mesh, [](RowSink& sink) { sink.kernel(placed(Family::poisson, {3}), 0, 1); }),
               {none, 3 * none, 4.5 * none, 1 - 8.5 * none}, 1e-14);
}

TEST_CASE("Priors and likelihoods reach below the range of a double", "[tables]") {
  mogbn::Network<> net;
  net.continuous("X", mogbn::exponential(1));
  const SelectorTable prior = last_table(steps_of(net, {"X"}), {mesh_of({0, 1, 2000, 2001})});
  REQUIRE(prior.logs);
  check_masses(prior.values, {std::log1p(-std::exp(-1.0)), -1, -2000 + std::log1p(-std::exp(-1.0))}, 1e-12);

  LogSum sum;
  for (const double log : {-5001.0, -5000.0, -5002.0}) sum.add(log, 2);
  CHECK_THAT(sum.take(), WithinAbs(-5000 + std::log(2 * (1 + std::exp(-1.0) + std::exp(-2.0))), 1e-12));
  CHECK(sum.take() == -mogbn::detail::infinity);
}

TEST_CASE("A function's table holds the image of each cell", "[tables]") {
  mogbn::Network<> net;
  const auto a = net.continuous("A", mogbn::uniform(0, 1));
  SECTION("a sum of two is exact") {
    net.continuous("C", a + net.continuous("B", mogbn::uniform(0, 1)));
    const Mesh sums = even_mesh(0, 2, 5);
    const SelectorTable table = last_table(steps_of(net, {"A", "B", "C"}), {mesh_of({0, 1}), mesh_of({0, 1}), sums});
    const auto cdf = [](double x) { return x < 1 ? x * x / 2 : 1 - (2 - x) * (2 - x) / 2; };
    check_masses(dense_row(table, 0), masses_of(sums, cdf), 1e-9);  // A hard edge is evaluated 1e-10 inside.
  }
  SECTION("a curve is followed by 16 chords") {
    net.continuous("C", exp(a));
    const Mesh images = even_mesh(1, std::numbers::e, 7);
    const SelectorTable table = last_table(steps_of(net, {"A", "C"}), {mesh_of({0, 1}), images});
    check_masses(dense_row(table, 0), masses_of(images, [](double x) { return std::log(x); }), 1.0 / (8 * 16 * 16));
  }
}

TEST_CASE("A sharp reading cannot slip between a cell's points", "[tables]") {
  mogbn::Network<> net;
  net.continuous("Y", mogbn::normal(net.continuous("X", mogbn::uniform(0, 4)), 0.01));
  const Program program = steps_of(net, {"X"}, {value_of(1, 2.01)});
  const std::vector<Mesh> meshes{even_mesh(0, 4, 4), {.atoms = {2.01}}};
  const SelectorTable table = last_table(program, meshes);
  CHECK_THAT(table.values[1], WithinAbs(std::log(above(1)), 1e-9));
  CHECK_THAT(table.values[2], WithinAbs(std::log(above(-1)), 1e-9));
  // 99 sd away, the tail is the density over z, to a share of 1 / z^2.
  CHECK_THAT(table.values[3], WithinAbs(-99.0 * 99 / 2 - std::log(99 * std::sqrt(2 * std::numbers::pi)), 2e-4));

  const RecordedShapes shapes(program, program.steps.back(), Grid(program, 1, meshes));
  REQUIRE(shapes.suits_any_value());
  std::vector<double> logs(4);
  shapes.fill(0.98, logs);
  CHECK_THAT(logs[0], WithinAbs(std::log(above(-2)), 1e-9));
  CHECK_THAT(logs[1], WithinAbs(std::log(above(2)), 1e-9));
}

TEST_CASE("A logistic child's probabilities are averaged over each cell", "[tables]") {
  mogbn::Network<> net;
  net.discrete("B", {"no", "yes"}, mogbn::logits(0, net.continuous("X", mogbn::uniform(-2, 2))));
  const Mesh mesh = even_mesh(-2, 2, 8);
  const SelectorTable hidden = last_table(steps_of(net, {"X", "B"}), {mesh, {.atoms = {0, 1}}});
  const SelectorTable seen = last_table(steps_of(net, {"X"}, {{.node = 1, .state = 1}}), {mesh, {.atoms = {1}}});
  const std::vector<double> integrals = masses_of(mesh, [](double x) { return std::log1p(std::exp(x)); });
  for (std::size_t k = 0; k < 8; ++k) {
    // Two Gauss points are off by 0.5^4 / 4320 times the fourth derivative, which is below 0.13.
    CHECK_THAT(hidden.values[2 * k + 1], WithinAbs(integrals[k] / 0.5, 2e-6));
    CHECK_THAT(std::exp(seen.values[k]), WithinAbs(integrals[k] / 0.5, 2e-6));
  }
}

TEST_CASE("A value that both a density and a point mass meet has a state for each", "[tables]") {
  mogbn::Network<> net;
  const auto stuck = net.discrete("Stuck", {"no", "yes"}, mogbn::probabilities(0.5, 0.5));
  net.continuous("Y", {stuck}, {mogbn::exponential(1), 3});
  const SelectorTable table =
      last_table(steps_of(net, {"Stuck"}, {value_of(1, 3)}), {{.atoms = {0, 1}}, {.atoms = {3}}});
  REQUIRE(table.states == 2);
  CHECK_THAT(table.values[0], WithinAbs(-3, 1e-14));
  CHECK(std::exp(table.values[1]) + std::exp(table.values[2]) == 0);
  CHECK(table.values[3] == table.log_boost);
  CHECK(1 + std::exp(table.values[0] - table.values[3]) == 1);
}

TEST_CASE("A square's row has the masses of its two triangles") {
  Mesh mesh;
  for (int k = -4; k < 4; ++k) mesh.cells.push_back({.low = 0.5 * k, .high = 0.5 * (k + 1)});
  mogbn::detail::Random random(1);
  for (int trial = 0; trial < 300; ++trial) {
    std::array<double, 4> corners{};
    // Some lie outside the mesh, and rounding makes ties with each other and with the cells' edges.
    for (double& x : corners)
      x = trial % 2 == 0 ? 5 * random.uniform() - 2.5 : std::round(8 * random.uniform()) / 2 - 2;
    RowSink sink(mesh);
    SelectorTable table{.row_start = {0}, .states = mesh.states()};
    if (!sink.square(corners, table.values)) add_square(sink, corners, 1);
    sink.finish(table);
    check_masses(dense_row(table, 0), row_of(mesh, [&](RowSink& own) { add_square(own, corners, 1); }), 1e-14);
  }
}
