#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <iterator>
#include <memory>
#include <span>
#include <vector>

#include <mogbn/series/detail/bank.hpp>
#include <mogbn/series/detail/expansion_recursion.hpp>
#include <mogbn/series/detail/gaussian_recursion.hpp>
#include <mogbn/series/detail/grid_recursion.hpp>

namespace mogbn::detail::rows {

using SchemeMaker = std::function<std::unique_ptr<Scheme>(Work&)>;

/// The static nodes that matter and that `pick(node)` picks, with their ancestors, parents first. Nothing if they have
/// more continuous draws than a bank of points can cover.
template <class Pick>
std::vector<int> static_nodes(const Sheet& sheet, const Pick& pick) {
  const Model& slice = sheet.slices().slice(true);
  std::vector<bool> marks(at(slice.size()));
  for (int node = 0; node < slice.size(); ++node)
    marks[at(node)] = sheet.slices().is_static(node) && sheet.matters(node) &&
                      std::ranges::any_of(slice.node(node).expressions, is_random) && pick(slice.node(node));
  slice.mark_ancestors(marks);
  std::vector<int> nodes;
  std::ranges::copy_if(slice.order(), std::back_inserter(nodes),
                       [&](int node) { return marks[at(node)] && sheet.slices().is_static(node); });
  const auto draws = std::ranges::count_if(
      nodes, [&](int node) { return std::ranges::any_of(slice.node(node).expressions, is_random); });
  return static_cast<std::size_t>(draws) <= most_axes ? nodes : std::vector<int>();
}

/// The recursions that may suit a model, the cheapest first. Each finds out for itself whether it does. The sheet must
/// outlive them.
inline std::vector<SchemeMaker> schemes_for(const Sheet& sheet, const std::vector<double>& values,
                                            const RowCells& first) {
  const BankScheme::Inner gaussian = [](const Sheet& own, std::span<const double>) {
    return std::make_unique<GaussianScheme>(own, false);
  };
  const auto grid = [first](const Sheet& own, std::span<const double> typical,
                            const Work& work) -> std::unique_ptr<Scheme> {
    return std::make_unique<GridScheme>(own, typical, first, work.options().max_bytes);
  };
  std::vector<SchemeMaker> all{[&sheet](Work&) { return std::make_unique<GaussianScheme>(sheet, true); }};
  const auto add_bank = [&](const std::vector<int>& held, bool is_gaussian) {
    if (held.empty()) return;
    all.emplace_back([&sheet, values, first, held, is_gaussian, gaussian, grid](Work& work) {
      const BankScheme::Inner on_grid = [&](const Sheet& own, std::span<const double> typical) {
        return grid(own, typical, work);
      };
      return std::make_unique<BankScheme>(sheet, held, values, first, is_gaussian ? gaussian : on_grid, work);
    });
  };
  const auto is_other = [](const Term& t) { return t.op == Op::draw && t.family != Family::normal; };
  const std::vector<int> other = static_nodes(sheet, [&](const Node& node) {
    return std::ranges::any_of(node.expressions, [&](const Expression& e) { return has_part(e, is_other); });
  });
  const std::vector<int> every = static_nodes(sheet, [](const Node&) { return true; });
  if (other != every) add_bank(other, true);
  // One value has the grid, which also follows several peaks.
  const auto is_dense = [&](const Sheet::Carry& carry) { return sheet.facts(carry.node).continuous; };
  if (std::ranges::count_if(sheet.carried(), is_dense) > 1 && other.empty())
    all.emplace_back(
        [&sheet](Work& work) { return std::make_unique<ExpansionScheme>(sheet, work.options().max_bytes); });
  add_bank(every, true);
  add_bank(every, false);
  const auto is_drawn_once = [&](const Sheet::Carry& carry) {
    return carry.node == carry.receiver && std::ranges::any_of(sheet.node(carry.node).expressions, is_random);
  };
  if (std::ranges::none_of(sheet.carried(), is_drawn_once))
    all.emplace_back([&sheet, values, grid](Work& work) { return grid(sheet, values, work); });
  return all;
}

/// Work grows several times with each.
inline constexpr int finest_level = 8;

[[noreturn]] inline void refuse_row(std::size_t number) {
  throw ImpossibleEvidence(concat("row ", number + 1, " is impossible, given the model and the rows before it"));
}

}  // namespace mogbn::detail::rows
