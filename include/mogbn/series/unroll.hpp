#pragma once

#include <cstddef>
#include <utility>

#include <mogbn/series/detail/unrolling.hpp>
#include <mogbn/series/row_model.hpp>

namespace mogbn {

/// The network of so many rows, with the parameters' values in place. X of the third row is `X_3`, and a static node
/// keeps its name. Throws `ModelError` for a model with inputs, which only a table can give.
template <class Scalar = double>
[[nodiscard]] Network<Scalar> unroll(const RowModel& model, std::size_t rows) {
  const detail::rows::Slices slices(model);
  if (rows == 0) throw Error("the number of rows is 0, but must be 1 or more");
  std::size_t repeated = 0;
  for (const RowNode& node : model.nodes) repeated += node.kind == RowNode::Kind::repeated ? 1 : 0;
  if (repeated > limits::nodes / rows)
    throw LimitError(detail::concat(rows, " rows have more than the limit of ", limits::nodes, " nodes"));
  detail::rows::Unrolling unrolling(slices, detail::rows::parameter_values(model), "_");
  const auto input = [&](int node) -> double {
    detail::refuse(slices.node(node), "it is an input, so it has no distribution in a network");
  };
  for (std::size_t row = 0; row < rows && (row == 0 || repeated > 0); ++row) unrolling.add_row(row, input);
  return Network<Scalar>(std::move(unrolling.nodes), model.title);
}

}  // namespace mogbn
