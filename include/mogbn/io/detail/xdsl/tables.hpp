#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/io/detail/reading.hpp>
#include <mogbn/model/expression.hpp>

// The tables that GeNIe's noisy-MAX nodes and the discrete children of its equations stand for.
namespace mogbn::detail::io {

/// With two states each, 24 parents pass the limit on a table's size. This bounds the work for parents with one.
inline constexpr std::size_t most_xdsl_parents = 64;

/// One parent, as a dimension of its child's table.
struct TableParent {
  const Node* parent;
  std::size_t size;
  /// Of an equation: the upper ends of its intervals.
  std::span<const Real> uppers;
};

/// The strengths of a node that gives none: each parent's states in their own order.
inline std::vector<Real> strengths_in_order(std::span<const TableParent> axes) {
  std::vector<Real> strengths;
  for (const TableParent& axis : axes) {
    for (std::size_t state = 0; state < axis.size; ++state) strengths.push_back(static_cast<Real>(state));
  }
  return strengths;
}

/// The column of each parent state, parent after parent: the inverse of the permutations in `strengths`.
inline std::vector<std::size_t> noisy_columns(std::span<const TableParent> axes, std::span<const Real> strengths) {
  std::vector<std::size_t> columns(strengths.size(), strengths.size());
  std::size_t first = 0;
  for (const TableParent& axis : axes) {
    for (std::size_t column = first; column < first + axis.size; ++column) {
      const Real state = strengths[column];
      const bool valid = state >= 0 && state < static_cast<Real>(axis.size) && state == std::floor(state);
      if (!valid || std::exchange(columns[first + static_cast<std::size_t>(state)], column) != strengths.size()) {
        throw ModelError(
            concat("its strengths must list each state of '", axis.parent->name, "' once, counting from 0"));
      }
    }
    first += axis.size;
  }
  return columns;
}

/// Each parent and the leak draw a state from their column, and the child takes the first in order. So
/// P(state >= k) is the product of the columns' tails from k.
inline std::vector<Real> noisy_max_table(std::span<const TableParent> axes, std::span<const Real> strengths,
                                         std::vector<Real> tails, std::size_t width) {
  for (std::size_t first = 0; first < tails.size(); first += width) {
    const std::span column = std::span(tails).subspan(first, width);
    std::partial_sum(column.rbegin(), column.rend(), column.rbegin());
    for (std::size_t k = width; k-- > 0;) column[k] /= column[0];
  }
  const std::vector<std::size_t> columns = noisy_columns(axes, strengths);
  std::vector<Real> table(tails.end() - static_cast<std::ptrdiff_t>(width), tails.end());
  std::size_t first = 0;
  for (const TableParent& axis : axes) {
    std::vector<Real> wider;
    wider.reserve(table.size() * axis.size);
    for (std::size_t row = 0; row < table.size(); row += width) {
      for (std::size_t state = first; state < first + axis.size; ++state) {
        for (std::size_t k = 0; k < width; ++k) wider.push_back(table[row + k] * tails[columns[state] * width + k]);
      }
    }
    table = std::move(wider);
    first += axis.size;
  }
  for (std::size_t i = 0; i < table.size(); ++i) {
    table[i] = static_cast<double>(table[i] - ((i + 1) % width == 0 ? 0 : table[i + 1]));
  }
  return table;
}

/// Writes a table over some equations' intervals as expressions in those equations' values.
class IntervalRows {
 public:
  /// One entry per state and configuration of the discrete axes.
  static std::vector<Expression> entries(std::span<const TableParent> axes, std::span<const Real> table,
                                         std::size_t width, Allowance& allowance) {
    IntervalRows rows(axes, width);
    std::vector<Expression> all;
    std::vector<Real> block(rows.interval_offsets_.size());
    for (const std::size_t row : rows.discrete_offsets_) {
      for (std::size_t state = 0; state < width; ++state) {
        for (std::size_t i = 0; i < block.size(); ++i) block[i] = table[row + rows.interval_offsets_[i] + state];
        all.push_back(rows.step_function(0, block, allowance));
      }
    }
    return all;
  }

 private:
  IntervalRows(std::span<const TableParent> axes, std::size_t width) {
    std::size_t stride = width;
    for (const TableParent& axis : axes) stride *= axis.size;
    for (const TableParent& axis : axes) {
      stride /= axis.size;
      if (!axis.parent->is_discrete()) continuous_.emplace_back(variable(axis.parent->name), axis.uppers);
      std::vector<std::size_t>& offsets = axis.parent->is_discrete() ? discrete_offsets_ : interval_offsets_;
      for (const std::size_t offset : std::exchange(offsets, {})) {
        for (std::size_t i = 0; i < axis.size; ++i) offsets.push_back(offset + i * stride);
      }
    }
  }

  static bool is_number(const Expression& expression, Real value) {
    return term(expression).fixed && term(expression).value == value;
  }

  /// An interval without width holds its one value, which the interval before it then lacks.
  static bool is_point(std::span<const Real> uppers, std::size_t i) { return uppers[i] == uppers[i - 1]; }

  /// The sum of height * (X > a) * (X <= b) over runs of intervals with equal heights. The outer intervals are open.
  Expression step_function(std::size_t axis, std::span<const Real> block, Allowance& allowance) const {
    allowance.add_expansion(1);
    if (axis == continuous_.size()) return block[0];
    const Expression& x = continuous_[axis].first;
    const std::span<const Real> uppers = continuous_[axis].second;
    const std::size_t size = block.size() / uppers.size();
    const auto slice = [&](std::size_t i) { return block.subspan(i * size, size); };
    std::vector<Expression> terms;
    for (std::size_t first = 0, end = 1; first < uppers.size(); first = end++) {
      while (end < uppers.size() && std::equal(slice(first).begin(), slice(first).end(), slice(end).begin())) ++end;
      Expression step = step_function(axis + 1, slice(first), allowance);
      if (is_number(step, 0)) continue;
      const auto confine = [&](const Expression& test) {
        allowance.add_expansion(4);
        step = is_number(step, 1) ? test : step * test;
      };
      if (first > 0) confine(is_point(uppers, first) ? x >= uppers[first] : x > uppers[first - 1]);
      if (end < uppers.size()) confine(is_point(uppers, end) ? x < uppers[end] : x <= uppers[end - 1]);
      terms.push_back(step);
    }
    if (terms.empty()) return 0;
    return terms.size() == 1 ? terms[0] : make(Op::sum, std::move(terms));
  }

  std::vector<std::pair<Expression, std::span<const Real>>> continuous_;
  std::vector<std::size_t> discrete_offsets_{0};
  std::vector<std::size_t> interval_offsets_{0};
};

}  // namespace mogbn::detail::io
