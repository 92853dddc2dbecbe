#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include <mogbn/model/detail/linear_form.hpp>
#include <mogbn/numeric/log_space.hpp>
#include <mogbn/solver/segments/tables/likelihood.hpp>
#include <mogbn/solver/segments/tables/row_sink.hpp>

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

inline SelectorTable value_table(const Program& program, const Step& step, const Grid& grid) {
  std::vector<double> densities;
  std::vector<double> points;
  densities.reserve(grid.rows());
  points.reserve(grid.rows());
  ValueSink sink{*step.observed, step.whole};
  grid.for_each_row([&](const Box& box) { add_shapes(sink, program, step, grid, box); },
                    [&] {
                      densities.push_back(sink.density.take());
                      points.push_back(sink.mass.take());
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

/// Calls `add(entries, weight)` with a choice's slots at each Gauss point, and `finish()` after each row.
template <class Add, class Finish>
void for_each_choice(const Step& step, const Grid& grid, const Add& add, const Finish& finish) {
  std::vector<double> entries(step.slots.size());
  const auto visit = [&](const Box& box) {
    for_each_gauss_point(box, [&](const auto& place, double weight) {
      for (std::size_t state = 0; state < entries.size(); ++state) entries[state] = grid.inside(state, box, place);
      add(entries, weight);
    });
  };
  grid.for_each_row(visit, finish);
}

/// Of a discrete node whose state is observed.
inline SelectorTable state_table(const Step& step, const Grid& grid, std::size_t seen) {
  SelectorTable table{.logs = true};
  table.values.reserve(grid.rows());
  LogSum sum;
  const auto add = [&](std::vector<double>& entries, double weight) {
    if (!step.logits) {
      normalise_row<double>(entries, false);
      return sum.add(0, weight * entries[seen]);
    }
    const double top = *std::max_element(entries.begin(), entries.end());
    double total = 0;
    for (const double logit : entries) total += logit == top ? 1 : std::exp(logit - top);
    sum.add(entries[seen] == top ? 0 : entries[seen] - top, weight / total);
  };
  for_each_choice(step, grid, add, [&] { table.values.push_back(sum.take()); });
  return table;
}

inline SelectorTable choice_table(const Step& step, const Grid& grid) {
  const std::size_t states = step.slots.size();
  SelectorTable table{.values = std::vector<double>(grid.rows() * states), .states = states};
  double* row = table.values.data();
  const auto add = [&](std::vector<double>& entries, double weight) {
    normalise_row<double>(entries, step.logits);
    for (std::size_t state = 0; state < states; ++state) {
      if (entries[state] > 0) row[state] += weight * entries[state] * (step.weights.empty() ? 1 : step.weights[state]);
    }
  };
  for_each_choice(step, grid, add, [&] { row += states; });
  return table;
}

/// The table of a step. Nothing if its rows, whose lengths are not known beforehand, pass `most_entries`.
inline std::optional<SelectorTable> selector_table(const Program& program, const Step& step, const Grid& grid,
                                                   const Mesh& mesh, double most_entries = infinity) {
  if (step.kind == Step::Kind::choice) {
    return step.observed ? state_table(step, grid, static_cast<std::size_t>(*step.observed)) : choice_table(step, grid);
  }
  if (step.observed) return value_table(program, step, grid);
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
  table.first_state.reserve(grid.rows());
  table.row_start.reserve(grid.rows() + 1);
  table.row_start.push_back(0);
  table.values.reserve(grid.rows() * std::min<std::size_t>(table.states, 4));
  RowSink sink(mesh);
  const auto fits = [&] { return static_cast<double>(table.values.size()) <= most_entries; };
  const auto add = [&](const Box& box) {
    if (fits()) add_shapes(sink, program, step, grid, box);
  };
  grid.for_each_row(add, [&] { sink.finish(table); });
  if (!fits()) return std::nullopt;
  return table;
}

}  // namespace mogbn::detail::segments
