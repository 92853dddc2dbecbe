#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include <mogbn/numeric/log_space.hpp>
#include <mogbn/solver/segments/tables/banded_table.hpp>
#include <mogbn/solver/segments/tables/choice_tables.hpp>
#include <mogbn/solver/segments/tables/likelihood.hpp>

namespace mogbn::detail::segments {

/// The log masses of a step that has no segmented inputs, and so one shape a row.
struct PriorSink {
  const Mesh& mesh;
  double* row;

  void point(double x, double /*weight*/) const {
    if (const auto state = mesh.state_of(x)) row[*state] = 0;
  }
  void ramp(const Ramp& /*ramp*/, double /*weight*/) const {}

  void kernel(const Kernel& kernel, double /*width*/, double /*weight*/) const {
    const double centre = kernel.bulk().centre;
    const bool counts = is_count(kernel.family());
    for (std::size_t k = 0; k < mesh.cells.size(); ++k) {
      const Cell& cell = mesh.cells[k];
      row[k] = counts && cell.to() - cell.from() == 1 ? kernel.log_density(cell.middle())
                                                      : log_mass(kernel, centre, cell.from(), cell.to());
    }
  }
};

inline SelectorTable value_table(const Program& program, const Step& step, const Grid& grid, const RowPieces& pieces) {
  std::vector<double> densities(grid.rows());
  std::vector<double> points(grid.rows());
  pieces.for_each([&](std::size_t /*piece*/, Rows rows) {
    ValueSink sink{*step.observed, step.whole};
    std::size_t row = rows.first;
    grid.for_each_row(
        rows, [&](const Box& box) { add_shapes(sink, program, step, grid, box); },
        [&] {
          densities[row] = sink.density.take();
          points[row++] = sink.mass.take();
        });
  });
  const double top_density = *std::max_element(densities.begin(), densities.end());
  const double top_point = *std::max_element(points.begin(), points.end());
  if (top_point == -infinity) return {.values = std::move(densities), .logs = true};
  if (top_density == -infinity) return {.values = std::move(points), .logs = true};
  constexpr double log_advantage = 100;  // Beyond any rounding, and far from underflow.
  SelectorTable table{.states = 2, .logs = true, .log_boost = top_density - top_point + log_advantage};
  for (std::size_t row = 0; row < grid.rows(); ++row)
    table.values.insert(table.values.end(), {densities[row], points[row] + table.log_boost});
  return table;
}

/// The table of a step. Nothing if its rows, whose lengths are not known beforehand, pass `most_entries`.
inline std::optional<SelectorTable> selector_table(const Program& program, const Step& step, const Grid& grid,
                                                   const Mesh& mesh, double most_entries = infinity,
                                                   std::size_t threads = 1) {
  const RowPieces pieces(grid, threads);
  if (step.kind == Step::Kind::choice) {
    return step.observed ? state_table(step, grid, static_cast<std::size_t>(*step.observed), threads)
                         : choice_table(step, grid, pieces);
  }
  if (step.observed) return value_table(program, step, grid, pieces);
  mesh.assert_ordered();
  SelectorTable table{.states = mesh.states()};
  if (program.width(step.inputs) == 0) {
    table.logs = true;
    table.values.assign(grid.rows() * table.states, -infinity);
    PriorSink sink{mesh, table.values.data()};
    grid.for_each_row([&](const Box& box) { add_shapes(sink, program, step, grid, box); },
                      [&] { sink.row += table.states; });
    return table;
  }
  return banded_table(program, step, grid, mesh, pieces, most_entries);
}

}  // namespace mogbn::detail::segments
