#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/detail/parallel.hpp>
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

/// One table's rows, in a piece for each thread to take at a time. No row depends on another.
class RowPieces {
 public:
  RowPieces(const Grid& grid, std::size_t threads) : rows_(grid.rows()), threads_(threads) {}

  [[nodiscard]] std::size_t size() const {
    return threads_ == 1 ? 1 : std::clamp<std::size_t>(rows_, 1, per_thread * threads_);
  }

  void for_each(const std::function<void(std::size_t piece, Rows)>& work) const {
    if (size() == 1) return work(0, {0, rows_});
    in_parallel(size(), threads_, [&](std::size_t piece, std::size_t /*thread*/) {
      work(piece, {rows_ * piece / size(), rows_ * (piece + 1) / size()});
    });
  }

 private:
  static constexpr std::size_t per_thread = 4;  // Rows differ in their cost.

  std::size_t rows_;
  std::size_t threads_;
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

/// Calls `add(entries, weight)` with a choice's slots at each Gauss point, and `finish()` after each row.
template <class Add, class Finish>
void for_each_choice(const Step& step, const Grid& grid, Rows rows, const Add& add, const Finish& finish) {
  std::vector<double> entries(step.slots.size());
  const auto visit = [&](const Box& box) {
    for_each_gauss_point(box, [&](const auto& place, double weight) {
      for (std::size_t state = 0; state < entries.size(); ++state) entries[state] = grid.inside(state, box, place);
      add(entries, weight);
    });
  };
  grid.for_each_row(rows, visit, finish);
}

/// The log likelihoods of a discrete node whose state is observed.
inline void fill_state_rows(const Step& step, const Grid& grid, std::size_t seen, Rows rows, double* row) {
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
  for_each_choice(step, grid, rows, add, [&] { *row++ = sum.take(); });
}

inline void fill_choice_rows(const Step& step, const Grid& grid, Rows rows, double* row) {
  const std::size_t states = step.slots.size();
  const auto add = [&](std::vector<double>& entries, double weight) {
    normalise_row<double>(entries, step.logits);
    for (std::size_t state = 0; state < states; ++state) {
      if (entries[state] > 0) row[state] += weight * entries[state] * (step.weights.empty() ? 1 : step.weights[state]);
    }
  };
  for_each_choice(step, grid, rows, add, [&] { row += states; });
}

inline SelectorTable state_table(const Step& step, const Grid& grid, std::size_t seen, std::size_t threads = 1) {
  SelectorTable table{.values = std::vector<double>(grid.rows()), .logs = true};
  RowPieces(grid, threads).for_each([&](std::size_t /*piece*/, Rows rows) {
    fill_state_rows(step, grid, seen, rows, table.values.data() + rows.first);
  });
  return table;
}

inline SelectorTable choice_table(const Step& step, const Grid& grid, const RowPieces& pieces) {
  const std::size_t states = step.slots.size();
  SelectorTable table{.values = std::vector<double>(grid.rows() * states), .states = states};
  pieces.for_each([&](std::size_t /*piece*/, Rows rows) {
    fill_choice_rows(step, grid, rows, table.values.data() + rows.first * states);
  });
  return table;
}

/// Some rows of a continuous step with segmented inputs. It stops short once `entries`, which it adds its own to, has
/// passed `most_entries`.
inline SelectorTable banded_rows(const Program& program, const Step& step, const Grid& grid, const Mesh& mesh,
                                 Rows rows, std::atomic<std::size_t>& entries, double most_entries) {
  constexpr std::size_t entries_per_count = 4096;  // Threads would contend for the counter.
  SelectorTable table{.states = mesh.states()};
  table.first_state.reserve(rows.last - rows.first);
  table.row_start.reserve(rows.last - rows.first + 1);
  table.row_start.push_back(0);
  table.values.reserve((rows.last - rows.first) * std::min<std::size_t>(table.states, 4));
  RowSink sink(mesh);
  std::size_t counted = 0;
  const auto count = [&] {
    return static_cast<double>(entries += table.values.size() - std::exchange(counted, table.values.size()));
  };
  bool fits = count() <= most_entries;
  const auto finish = [&] {
    sink.finish(table);
    if (table.values.size() > counted + entries_per_count) fits = count() <= most_entries;
  };
  const bool is_function = step.kind == Step::Kind::function && !grid.is_constant(0);
  const auto add = [&](const Box& box) {
    if (!fits) return;
    const auto corner = [&](std::size_t c) { return grid.value(0, box.corners[c]); };
    if (is_function && box.dimensions == 2) {
      if (grid.has_sides() && ExtremeShapes<RowSink>(sink, grid, box).add(box)) return;
      if (sink.square({corner(0), corner(1), corner(2), corner(3)}, table.values)) return;
    }
    add_shapes(sink, program, step, grid, box);
  };
  grid.for_each_row(rows, add, finish);
  count();
  return table;
}

/// The pieces, one after the other, which it empties.
inline SelectorTable joined(std::vector<SelectorTable>& pieces, std::size_t entries) {
  SelectorTable table = std::move(pieces[0]);
  table.values.reserve(entries);
  for (SelectorTable& piece : std::span(pieces).subspan(1)) {
    const std::uint32_t offset = table.row_start.back();
    for (const std::uint32_t start : std::span(piece.row_start).subspan(1)) table.row_start.push_back(offset + start);
    table.first_state.insert(table.first_state.end(), piece.first_state.begin(), piece.first_state.end());
    table.values.insert(table.values.end(), piece.values.begin(), piece.values.end());
    piece = {};
  }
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
  std::vector<SelectorTable> parts(pieces.size());
  std::atomic<std::size_t> entries = 0;
  pieces.for_each([&](std::size_t piece, Rows rows) {
    parts[piece] = banded_rows(program, step, grid, mesh, rows, entries, most_entries);
  });
  if (static_cast<double>(entries) > most_entries) return std::nullopt;
  return joined(parts, entries);
}

}  // namespace mogbn::detail::segments
