#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

#include <mogbn/model/detail/placed.hpp>
#include <mogbn/series/detail/sheet.hpp>

namespace mogbn::detail::rows {

/// Calls `visit(parent)` for the discrete parents and then the continuous ones.
template <class Visit>
void for_each_parent(const Model& slice, int node, const Visit& visit) {
  for (const int parent : slice.given(node)) visit(parent);
  for (const int parent : slice.inputs(node)) visit(parent);
}

template <class Test>
bool any_parent(const Model& slice, int node, const Test& test) {
  return std::ranges::any_of(slice.given(node), test) || std::ranges::any_of(slice.inputs(node), test);
}

/// One character for all of a cell but its numbers.
inline char code_of(const Datum& cell) {
  const int ends = cell.kind != Datum::Kind::interval ? 0
                                                      : (std::isinf(cell.value) ? 0 : 1 + int{cell.low_open}) +
                                                            3 * (std::isinf(cell.other) ? 0 : 1 + int{cell.high_open});
  return static_cast<char>(static_cast<int>(cell.kind) + 8 * ends);
}

/// What rows have in common that leave the same cells empty, and are handed the same values as known.
struct Shape {
  bool is_first = false;
  std::vector<Datum::Kind> kinds{};  ///< By node.
  /// By node: the data fix its value. A function of known values is known too.
  std::vector<char> known{};
  /// By node: the row's data or the next row depend on it. The other nodes of `order` only follow from these.
  std::vector<bool> informed{};
  /// The nodes that the row draws or computes and that are needed, parents first.
  std::vector<int> order{};
  std::string hands_on{};  ///< For each carried value, whether it is known.

  [[nodiscard]] bool is_known(int node) const { return known[at(node)] != 0; }
  [[nodiscard]] bool is_seen(int node) const { return kinds[at(node)] != Datum::Kind::empty; }
  [[nodiscard]] bool is_computed(int node) const {
    return is_known(node) && kinds[at(node)] != Datum::Kind::value && kinds[at(node)] != Datum::Kind::state;
  }
};

/// `handed` is the `hands_on` of the row before.
inline Shape shape_of(const Sheet& sheet, const RowCells& row, const std::string& handed) {
  const Model& slice = sheet.slices().slice(row.is_first());
  const auto size = at(slice.size());
  Shape shape{row.is_first(), std::vector<Datum::Kind>(size), std::vector<char>(size, 1), std::vector<bool>(size)};
  for (std::size_t k = 0; k < handed.size(); ++k) shape.known[at(sheet.carried()[k].receiver)] = handed[k];
  for (const int node : slice.order()) {
    if (!sheet.draws(node, shape.is_first)) continue;
    const Node& own = slice.node(node);
    shape.kinds[at(node)] = row[node].kind;
    shape.informed[at(node)] = !row[node].is_empty();
    const bool is_open = own.is_discrete() || std::ranges::any_of(own.expressions, is_random) ||
                         any_parent(slice, node, [&](int parent) { return !shape.is_known(parent); });
    shape.known[at(node)] = static_cast<char>(row[node].fixes() || !is_open);
  }
  for (const Sheet::Carry& carry : sheet.carried()) {
    shape.informed[at(carry.node)] = true;
    shape.hands_on += shape.known[at(carry.node)];
  }
  slice.mark_ancestors(shape.informed);
  std::vector<bool> needed = shape.informed;
  for (const int node : sheet.targets()) needed[at(node)] = true;
  slice.mark_ancestors(needed);
  for (const int node : slice.order()) {
    if (needed[at(node)] && sheet.draws(node, shape.is_first)) shape.order.push_back(node);
  }
  return shape;
}

/// Keeps one `Plan` for each shape of row.
template <class Plan>
class Plans {
 public:
  /// `make(shape)` gives a new plan.
  template <class Make>
  const std::shared_ptr<Plan>& of(const Sheet& sheet, const RowCells& row, const std::string& handed,
                                  const Make& make) {
    constexpr std::size_t most = 4096;  // So that a filter's memory has a bound, whatever its cells.
    key_.assign(handed).push_back(static_cast<char>(row.is_first()));
    for (const Datum& cell : row.cells) key_.push_back(code_of(cell));
    if (last_ && key_ == last_key_) return last_;
    auto found = all_.find(key_);
    if (found == all_.end()) {
      if (all_.size() >= most) all_.clear();
      found = all_.emplace(key_, std::make_shared<Plan>(make(shape_of(sheet, row, handed)))).first;
    }
    last_key_ = key_;
    return last_ = found->second;
  }

 private:
  std::unordered_map<std::string, std::shared_ptr<Plan>> all_;
  std::string key_;
  std::string last_key_;
  std::shared_ptr<Plan> last_;
};

}  // namespace mogbn::detail::rows
