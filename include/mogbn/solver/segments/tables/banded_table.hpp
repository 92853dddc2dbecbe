#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/solver/segments/tables/row_pieces.hpp>
#include <mogbn/solver/segments/tables/row_sink.hpp>

namespace mogbn::detail::segments {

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

/// Nothing if its entries pass `most_entries`.
inline std::optional<SelectorTable> banded_table(const Program& program, const Step& step, const Grid& grid,
                                                 const Mesh& mesh, const RowPieces& pieces, double most_entries) {
  std::vector<SelectorTable> parts(pieces.size());
  std::atomic<std::size_t> entries = 0;
  pieces.for_each([&](std::size_t piece, Rows rows) {
    parts[piece] = banded_rows(program, step, grid, mesh, rows, entries, most_entries);
  });
  if (static_cast<double>(entries) > most_entries) return std::nullopt;
  return joined(parts, entries);
}

}  // namespace mogbn::detail::segments
