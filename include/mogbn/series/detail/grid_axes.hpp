#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/query/sampling.hpp>
#include <mogbn/series/detail/grid.hpp>

namespace mogbn::detail::rows {

/// Whether each equation adds its draws to something that varies. Its noise then has one size all over the support.
inline bool is_additive(const Node& node) {
  const auto adds = [](const Expression& equation) {
    return !is_random(equation) || !term(placed(equation).offset).fixed;
  };
  return std::ranges::any_of(node.expressions, adds);
}

/// A coarse axis for each continuous node, by number. Its spacing is half the node's spread in the first rows of the
/// prior, with the inputs of the first row.
inline std::vector<Axis> first_axes(const Sheet& sheet, std::span<const double> values, const RowCells& first) {
  constexpr std::size_t rows = 4;
  constexpr std::size_t draws = 128;
  const Slices& slices = sheet.slices();
  const std::span<const Facts> facts = sheet.facts();
  Unrolling unrolling(slices, values.subspan(at(slices.first_parameter())));
  for (int node = 0; node < slices.nodes(); ++node) {
    if (sheet.is_held(node)) unrolling.hold(node, values[at(node)]);
  }
  for (std::size_t row = 0; row < rows; ++row) unrolling.add_row(row, [&](int node) { return first[node].value; });
  std::vector<Axis> axes(at(slices.size()));
  std::optional<Samples<>> samples;
  try {
    samples = forward_sample(Network<>(std::move(unrolling.nodes)), draws);
  } catch (const ModelError& fault) {
    throw Unsuited(fault.what());
  }
  for (int node = 0; node < slices.nodes(); ++node) {
    if (!sheet.draws(node, true) || slices.node(node).is_discrete()) continue;
    const Facts& own = facts[at(node)];
    const bool is_linear =
        own.has_points() || std::isinf(own.range.low) || is_additive(slices.slice(slices.is_static(node)).node(node));
    const Axis axis{own.points == PointMasses::whole && !own.continuous ? Axis::Scale::whole
                    : is_linear                                         ? Axis::Scale::linear
                    : std::isinf(own.range.high)                        ? Axis::Scale::log
                                                                        : Axis::Scale::log_odds,
                    own.range, own.has_points()};
    std::vector<double> all;
    for (std::size_t row = 0; row < rows; ++row) {
      const auto column = std::ranges::find(samples->names(), unrolling.name(node, row)) - samples->names().begin();
      for (const double x : std::get<0>(samples->columns()[static_cast<std::size_t>(column)]))
        all.push_back(axis.scaled(x));
    }
    std::ranges::sort(all);
    const auto sixth = all.size() / 6;  // Lies beyond one sd.
    double spread = (all[all.size() - 1 - sixth] - all[sixth]) / 2;
    if (!(spread > 0)) spread = all.back() > all.front() ? all.back() - all.front() : 1;
    axes[at(node)] = axis.spaced(spread / 2);
  }
  for (const auto [node, previous] : slices.lags()) axes[at(previous)] = axes[at(node)];
  return axes;
}

}  // namespace mogbn::detail::rows
