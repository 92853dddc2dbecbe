#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <utility>
#include <vector>

#include <mogbn/formula/formula.hpp>

namespace mogbn::detail {

/// A model's formulas as they are written: IEEE double arithmetic, in the order given. Operations on constants are done
/// as they are added, and 0 times anything is 0.
class WrittenFormulas : public Formulas {
 public:
  explicit WrittenFormulas(const Model& model) : model_(&model) {}

  [[nodiscard]] const Model& model() const { return *model_; }

  /// The formulas that follow belong to this node.
  void begin(int node) { node_ = node; }
  void truncate(int size) { all().resize(at(size)); }

  int add(Formula formula) {
    formula.node = node_;
    return append(std::move(formula));
  }

  [[gnu::noinline]] int constant(double value) { return add({.value = value}); }
  /// The slot of the present node. Its values must keep to these facts.
  int slot(const Facts& facts) { return add({.kind = Kind::slot, .facts = facts}); }

  /// The same, for the values of a formula in another graph, over that graph's variables.
  int slot_for(const Formula& other) {
    return add({.kind = Kind::slot, .facts = other.facts, .inputs = other.inputs, .in_pieces = other.in_pieces});
  }

  /// An operation outside its domain is not folded, so that a message can name it.
  [[gnu::noinline]] int unary(Op op, int x) {
    const double folded = is_constant(x) ? apply(op, (*this)[x].value) : not_a_number;
    return std::isfinite(folded) ? constant(folded) : add({.kind = Kind::operation, .op = op, .args = {x}});
  }

  [[gnu::noinline]] int binary(Op op, int a, int b) {
    const double folded =
        is_constant(a) && is_constant(b) ? apply(op, (*this)[a].value, (*this)[b].value) : not_a_number;
    if (std::isfinite(folded)) return constant(folded);
    if (op == Op::product && (is_number(a, 0) || is_number(b, 1))) return a;
    if (op == Op::product && (is_number(b, 0) || is_number(a, 1))) return b;
    if (op == Op::product && a == b) return binary(Op::power, a, constant(2));
    return add({.kind = Kind::operation, .op = op, .args = {a, b}});
  }

  int sum(std::vector<int> terms) {
    if (terms.size() > 2 && !std::all_of(terms.begin(), terms.end(), [&](int f) { return is_constant(f); }))
      return add({.kind = Kind::operation, .op = Op::sum, .args = std::move(terms)});
    for (std::size_t i = 1; i < terms.size(); ++i) terms[0] = binary(Op::sum, terms[0], terms[i]);
    return terms[0];
  }

  int call(const Label& label, std::vector<int> args) {
    return add({.kind = Kind::operation, .op = Op::call, .args = std::move(args), .label = &label});
  }

  int lookup(int index, std::vector<double> table) {
    if (std::adjacent_find(table.begin(), table.end(), std::not_equal_to<>()) == table.end()) return constant(table[0]);
    return add({.kind = Kind::lookup, .args = {index}, .numbers = std::move(table)});
  }

  /// `args` is the index and then the choices.
  int select(std::vector<int> args) {
    if (is_constant(args[0])) return args[1 + static_cast<std::size_t>((*this)[args[0]].value)];
    return add({.kind = Kind::select, .args = std::move(args)});
  }

  int draw(Family family, std::vector<int> args, const Label* label) {
    if (family == Family::normal && is_number(args[1], 0)) return args[0];
    return add({.kind = Kind::draw, .family = family, .args = std::move(args), .label = label});
  }

  /// Without a `table`, `args` is the row and then the entries.
  int state(std::size_t states, std::vector<int> args, std::vector<double> table, const Observation* seen = nullptr) {
    return add({.kind = Kind::state,
                .states = static_cast<int>(states),
                .args = std::move(args),
                .numbers = std::move(table),
                .seen = seen,
                .facts = facts_of_state(states)});
  }

 private:
  const Model* model_;
  int node_ = 0;
};

}  // namespace mogbn::detail
