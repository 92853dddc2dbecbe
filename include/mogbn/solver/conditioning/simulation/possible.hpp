#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/model/detail/facts.hpp>

namespace mogbn::detail::conditioning {

/// The states and ranges that zeros in tables and interval arithmetic leave open, given the evidence. This tells
/// what no sample can meet from what no sample has met.
class Possible {
 public:
  /// Throws `ImpossibleEvidence` if a node is left with nothing. `nodes` has parents first, as for a `Simulator`.
  Possible(const Model& model, const Observations& observations, std::span<const int> nodes)
      : model_(model), states_(at(model.size())), ranges_(at(model.size())) {
    for (const int node : nodes) states_[at(node)].assign(model.node(node).states.size(), 1);
    for (const Observation& seen : observations) {
      std::vector<char>& states = states_[at(seen.node)];
      states.resize(model.node(seen.node).states.size());
      for (std::size_t s = 0; s < states.size(); ++s) {
        states[s] = static_cast<char>(seen.fixes() ? s == at(seen.state) : seen.weights[s] > 0);
      }
      if (seen.kind == Observation::Kind::value) ranges_[at(seen.node)] = limits(&seen);
    }
    constexpr int most_passes = 16;
    for (int pass = 0; pass < most_passes && std::exchange(changed_, false); ++pass) {
      for (const int node : nodes) narrow(node, observation_of(observations, node));
    }
  }

  [[nodiscard]] bool allows(int node, std::size_t state) const { return states_[at(node)][state] != 0; }
  [[nodiscard]] Range range(int node) const { return ranges_[at(node)]; }

 private:
  static Range limits(const Observation* seen) {
    if (seen == nullptr) return {};
    const auto value = static_cast<double>(seen->value);
    return seen->fixes() ? Range{value, value} : Range{seen->bounds.low, seen->bounds.high};
  }

  void keep(int node, const std::vector<char>& states) {
    changed_ = changed_ || states != states_[at(node)];
    states_[at(node)] = states;
  }

  /// Keeps what the open rows can give, and the parents' states that have an open row.
  void narrow(int number, const Observation* seen) {
    const Node& node = model_.node(number);
    const std::span<const int> given = model_.given(number);
    const std::size_t width = node.states.size();
    const auto range_of = [&](std::size_t k) {
      const auto of_node = [&](const std::string& name) { return Facts{range(model_.number(name))}; };
      return expression_facts(node.expressions[k], of_node).range;
    };
    std::vector<std::vector<char>> parents;
    for (const int parent : given) parents.emplace_back(states_[at(parent)].size());
    std::vector<std::size_t> digits(given.size());
    std::vector<char> states(width);
    const Range limit = width > 0 ? Range{} : limits(seen);
    Range all{infinity, -infinity};
    bool any = false;
    for (std::size_t row = 0; row < model_.rows(number); ++row) {
      bool open = true;
      for (std::size_t k = given.size(), rest = row; k-- > 0; rest /= parents[k].size()) {
        digits[k] = rest % parents[k].size();
        open = open && allows(given[k], digits[k]);
      }
      if (!open) continue;
      open = false;
      for (std::size_t s = 0; s < width; ++s) {
        const std::size_t k = row * width + s;
        if (!allows(number, s) || !(node.logits || (node.table.empty() ? range_of(k).high > 0 : node.table[k] > 0)))
          continue;
        states[s] = 1;
        open = true;
      }
      if (width == 0) {
        const Range x = range_of(row);
        open = x.low <= limit.high + 1e-9 * std::abs(limit.high) && x.high >= limit.low - 1e-9 * std::abs(limit.low);
        if (open)
          all = hull(all, {std::clamp(x.low, limit.low, limit.high), std::clamp(x.high, limit.low, limit.high)});
      }
      for (std::size_t k = 0; open && k < given.size(); ++k) parents[k][digits[k]] = 1;
      any = any || open;
    }
    if (!any) refuse<ImpossibleEvidence>(node, "the evidence is impossible, because it leaves this node no value");
    for (std::size_t k = 0; k < given.size(); ++k) keep(given[k], parents[k]);
    keep(number, states);
    if (width == 0) ranges_[at(number)] = all;
  }

  const Model& model_;
  std::vector<std::vector<char>> states_;
  std::vector<Range> ranges_;
  bool changed_ = true;
};

}  // namespace mogbn::detail::conditioning
