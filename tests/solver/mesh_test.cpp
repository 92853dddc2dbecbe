// How the segment solver cuts a variable's range, given masses in closed form.

#include <catch2/catch.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include <mogbn/solver/segments/mesh/base_mesh.hpp>
#include <mogbn/solver/segments/mesh/remesh.hpp>

#include "solver/segment_parts.hpp"

using namespace parts;
using Catch::WithinAbs;
using Catch::WithinRel;

namespace {

Remesher::Result remeshed(const Mesh& mesh, const std::vector<double>& masses) {
  return Remesher::run(Step(), mesh, {masses, masses}, Thresholds(Program(), 1e-3));
}

}  // namespace

TEST_CASE("Finer levels nest, and continue a geometric mesh", "[mesh]") {
  const Mesh base = mesh_of({1, 2, 4, 8, 16});
  const Mesh coarse = subdivided(base, 3);
  const Mesh fine = subdivided(base, 6);
  REQUIRE(coarse.cells.size() == 12);
  REQUIRE(fine.cells.size() == 24);
  for (std::size_t k = 0; k < 12; ++k) {
    CHECK_THAT(coarse.cells[k].low, WithinRel(std::exp2(static_cast<double>(k) / 3), 1e-14));
    CHECK(fine.cells[2 * k].low == coarse.cells[k].low);
  }
  CHECK(fine.cells.back().high_edge == Edge::hard);
}

TEST_CASE("Pins and guards stay whole", "[mesh]") {
  Mesh base = even_mesh(0, 3, 3);
  base.cells[2].guard = true;
  base.add_pin(1, 0);
  const Mesh fine = subdivided(base, 4);
  REQUIRE(fine.cells.size() == 4 + 1 + 4 + 1);
  CHECK(fine.cells[4].pin == 1.0);
  CHECK(fine.cells[4].width() < 1e-6);
  CHECK(fine.cells.back() == base.cells.back());
}

TEST_CASE("A mark moves a soft edge nearby, and otherwise cuts the cell", "[mesh]") {
  Mesh mesh = even_mesh(0, 3, 3);
  mesh.mark(1.1, Edge::hard);
  REQUIRE(mesh.cells.size() == 3);
  CHECK(mesh.cells[0].high == 1.1);
  CHECK_FALSE(mesh.joins(0));
  CHECK(mesh.joins(1));
  mesh.mark(1.2, Edge::pole);
  REQUIRE(mesh.cells.size() == 4);
  CHECK(mesh.cells[1] == Cell{1.1, 1.2, Edge::hard, Edge::pole});
}

TEST_CASE("A point mass goes to its atom, to the cell around it, or nowhere", "[mesh]") {
  Mesh mesh = even_mesh(0, 2, 2);
  mesh.cells.back().high_edge = Edge::open;
  mesh.atoms = {0.5};
  mesh.dropped = {1.5};
  CHECK(mesh.state_of(0.5) == 2U);
  CHECK(mesh.state_of(0.6) == 0U);
  CHECK(mesh.state_of(100) == 1U);
  CHECK_FALSE(mesh.state_of(1.5));
  CHECK_FALSE(mesh.state_of(-1));
}

TEST_CASE("A mesh whose cells overlap is a fault", "[mesh]") {
  Mesh mesh = even_mesh(0, 2, 2);
  CHECK_NOTHROW(mesh.assert_ordered());
  mesh.cells[1].low = 0.5;
  CHECK_THROWS_WITH(mesh.assert_ordered(), Catch::Contains("cells ascend"));
}

TEST_CASE("The bulk of a Gaussian is its mean and sd", "[mesh]") {
  const Mesh mesh = even_mesh(-9, 15, 400);
  const auto [centre, spread] = bulk_of(mesh, normal_masses(mesh, 3, 2));
  CHECK_THAT(centre, WithinAbs(3, 1e-6));
  CHECK_THAT(spread, WithinAbs(2, 1e-3));
}

TEST_CASE("A Gaussian gets the same base from any fine mesh, on any scale", "[mesh]") {
  const int cells = GENERATE(48, 192);
  const double sd = GENERATE(1e-6, 1.0, 1e6);
  const Mesh mesh = even_mesh(-8 * sd, 8 * sd, cells, Edge::open);
  const std::vector<double> masses = normal_masses(mesh, 0, sd);
  double lost = 0;
  const Mesh base = base_mesh(mesh, {masses, masses}, 1e-7, 1, false, lost);
  CHECK_THAT(base.cells[base.cell_after(0)].width() / sd, WithinAbs(0.65, 0.05));
  CHECK(base.cells.front().guard);
  CHECK(base.cells.back().guard);
  CHECK(std::ranges::count_if(base.cells, &Cell::guard) == 2);
  // What it leaves out is the two tails. The masses are differences of CDF values near 1.
  CHECK_THAT(lost, WithinAbs(above(-base.cells.front().low / sd) + above(base.cells.back().high / sd), 1e-15));

  const Mesh both = overlaid(mesh, subdivided(base, 2));
  CHECK(both.cells.front() == mesh.cells.front());
  CHECK(both.cells.back() == mesh.cells.back());
  for (std::size_t k = 0; k + 1 < both.cells.size(); ++k) CHECK(both.joins(k));
}

TEST_CASE("Cells close in on an end where the density is infinite, and on no other", "[mesh]") {
  const Mesh mesh = even_mesh(0, 1, 8);
  const std::vector<double> root = masses_of(mesh, [](double x) { return std::sqrt(x); });
  const CellSizing sizing(mesh, {root, root});
  CHECK(sizing.singular_side(0) == -1);
  CHECK(sizing.singular_side(7) == 0);
  CHECK(remeshed(mesh, root).mesh.cells.front().width() < mesh.cells.front().width() / 30);
  CHECK(remeshed(mesh, masses_of(mesh, [](double x) { return x; })).mesh == mesh);
}

TEST_CASE("The search's step splits a narrow peak, and follows mass beyond an open end", "[mesh]") {
  const Mesh mesh = even_mesh(-4, 4, 8, Edge::open);
  const Remesher::Result peak = remeshed(mesh, normal_masses(mesh, 0.5, 0.05));
  CHECK(peak.is_urgent);
  CHECK(peak.mesh.cells[peak.mesh.cell_after(0.5)].width() <= 0.25);
  CHECK(peak.mesh.cells.back().high == 4);

  const Remesher::Result beyond = remeshed(mesh, normal_masses(mesh, 7, 1));
  CHECK(beyond.is_urgent);
  CHECK(beyond.mesh.cells.back().high > 7);
  CHECK(beyond.mesh.cells.back().high_edge == Edge::open);
  CHECK(beyond.mesh.cells.front().low == -4);
}
