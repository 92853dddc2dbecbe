#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include <mogbn/model/detail/linear_form.hpp>
#include <mogbn/solver/segments/tables/likelihood.hpp>
#include <mogbn/solver/segments/tables/row_pieces.hpp>
#include <mogbn/solver/segments/tables/row_sink.hpp>

namespace mogbn::detail::segments {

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

}  // namespace mogbn::detail::segments
