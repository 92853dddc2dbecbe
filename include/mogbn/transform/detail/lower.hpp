#pragma once

#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/clg/network.hpp>
#include <mogbn/model/detail/linear_form.hpp>
#include <mogbn/model/detail/model.hpp>

namespace mogbn::detail {

/// Part of a model as a CLG network.
template <class Scalar>
struct Lowered {
  ClgNetwork<Scalar> network;
  std::vector<int> clg_node;  ///< Of each node of the model; -1 if it was left out.
};

/// Fills the table of `out`. False if the node is not conditional linear Gaussian.
template <class Scalar>
bool lower_table(const Model& model, int number, LinearForm& form, ClgNode<Scalar>& out) {
  const Node& node = model.node(number);
  if (node.is_discrete()) {
    if (!model.inputs(number).empty()) return false;
    const std::vector<Real> table = probability_table(node);
    out.table.assign(table.begin(), table.end());
    return true;
  }
  out.table.reserve(model.rows(number) * out.width());
  for (std::size_t row = 0; row < model.rows(number); ++row) {
    if (!read_linear_form(model, number, row, form)) return false;
    const auto variance = static_cast<Scalar>(form.variance);
    if (form.variance > 0 && !std::isnormal(variance)) {
      refuse<LimitError>(node, "its variance ", form.variance, " is beyond the range of the scalar type");
    }
    out.table.push_back(variance);
    out.table.push_back(static_cast<Scalar>(form.intercept));
    for (const Real coefficient : form.coefficients) out.table.push_back(static_cast<Scalar>(coefficient));
  }
  return true;
}

/// The marked nodes and their ancestors, or nothing if one of them is not conditional linear Gaussian.
template <class Scalar>
std::optional<Lowered<Scalar>> lower(const Model& model, std::vector<bool> marks) {
  model.mark_ancestors(marks);
  Lowered<Scalar> lowered{{}, std::vector<int>(at(model.size()), -1)};
  const auto renumbered = [&](std::span<const int> parents) {
    std::vector<int> numbers(parents.begin(), parents.end());
    for (int& parent : numbers) parent = lowered.clg_node[at(parent)];
    return numbers;
  };
  LinearForm form;
  for (const int number : model.order()) {
    if (!marks[at(number)]) continue;
    const Node& node = model.node(number);
    ClgNode<Scalar> out{node.name, count(node.states), renumbered(model.given(number)),
                        renumbered(model.inputs(number))};
    if (!lower_table(model, number, form, out)) return std::nullopt;
    lowered.clg_node[at(number)] = lowered.network.add(std::move(out));
  }
  return lowered;
}

}  // namespace mogbn::detail
