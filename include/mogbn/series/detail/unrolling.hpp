#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/series/detail/slices.hpp>
#include <mogbn/simplify/bind.hpp>

namespace mogbn::detail::rows {

/// What stands for a node of a slice in a plain network: a node of that name, or else a value or a state's number.
struct StandIn {
  std::string name{};
  double value = 0;
};

/// A node of a slice, over the stand-ins of its parents.
inline Node instance_of(const Model& slice, int node, std::span<const StandIn> stand_ins) {
  const auto state_of = [&](int parent) {
    const StandIn& own = stand_ins[at(parent)];
    return own.name.empty() ? std::optional(own.value) : std::nullopt;
  };
  const auto name_of = [&](int other) { return stand_ins[at(other)].name; };
  const auto replacement = [&](const std::string& parent) {
    const auto& [name, value] = stand_ins[at(slice.number(parent))];
    return std::optional(name.empty() ? Expression(value) : variable(name));
  };
  const auto rewrite = [&](const Expression& old) { return substitute(old, replacement); };
  Node copy = with_parents(slice, node, state_of, name_of, rewrite);
  copy.intervals = slice.node(node).intervals;
  return copy;
}

/// Writes the rows of a model out as the nodes of one network. A copy's name is its node's, a joint and its row's
/// number.
class Unrolling {
 public:
  /// The slices must outlive it.
  Unrolling(const Slices& slices, std::span<const double> parameters, std::string joint = " in row ")
      : slices_(&slices), stand_ins_(at(slices.size())), joint_(std::move(joint)) {
    for (std::size_t k = 0; k < parameters.size(); ++k)
      stand_ins_[at(slices.first_parameter()) + k].value = parameters[k];
    for (int i = 0; i < slices.nodes(); ++i) {
      while (slices.is_static(i) && slices.node(i).name.find(joint_) != std::string::npos && may_clash(i))
        joint_ += '_';
    }
  }

  /// Puts a value in place of a static node.
  void hold(int node, double value) {
    stand_ins_[at(node)] = {.value = value};
    held_.push_back(node);
  }

  /// Appends row `row`, from 0. `input(node)` gives the value or the state's number of each input.
  template <class Input>
  void add_row(std::size_t row, const Input& input) {
    for (const auto [node, previous] : slices_->lags()) stand_ins_[at(previous)] = stand_ins_[at(node)];
    for (int i = 0; i < slices_->nodes(); ++i) {
      if (slices_->is_input(i)) stand_ins_[at(i)] = {.value = input(i)};
      if (draws(i, row)) stand_ins_[at(i)].name = name(i, row);
    }
    for (int i = 0; i < slices_->nodes(); ++i) {
      if (draws(i, row)) nodes.push_back(instance_of(slices_->slice(row == 0), i, stand_ins_));
    }
  }

  [[nodiscard]] std::string name(int node, std::size_t row) const {
    const std::string& own = slices_->node(node).name;
    return slices_->is_static(node) ? own : own + joint_ + std::to_string(row + 1);
  }

  /// Of the last row. To start later than row 0, set these and add the nodes that they name.
  std::span<StandIn> stand_ins() { return stand_ins_; }

  std::vector<Node> nodes;

 private:
  [[nodiscard]] bool draws(int node, std::size_t row) const {
    return slices_->draws(node, row == 0) && std::ranges::count(held_, node) == 0;
  }

  /// Whether a static node reads like a copy of another node.
  [[nodiscard]] bool may_clash(int i) const {
    const std::string& own = slices_->node(i).name;
    const std::size_t digits = own.find_last_not_of("0123456789") + 1;
    return digits < own.size() && own.substr(0, digits).ends_with(joint_) &&
           slices_->slice(true).find(own.substr(0, digits - joint_.size())).has_value();
  }

  const Slices* slices_;
  std::vector<StandIn> stand_ins_;
  std::vector<int> held_;
  std::string joint_;
};

inline std::vector<double> parameter_values(const RowModel& model) {
  std::vector<double> values;
  values.reserve(model.parameters.size());
  for (const RowParameter& parameter : model.parameters) values.push_back(parameter.value);
  return values;
}

}  // namespace mogbn::detail::rows
