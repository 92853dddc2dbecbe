#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/model/detail/model.hpp>
#include <mogbn/model/detail/observation.hpp>
#include <mogbn/solver/sampling/facts.hpp>

namespace mogbn::detail::sampling {

/// One instruction, whose arguments are earlier steps. States and rows are numbers like any other.
struct Step {
  enum class Kind : std::uint8_t {
    constant,   ///< `facts.range.low`, or NaN if that is not a point.
    operation,  ///< `op` of the arguments. Only a sum or a call has more than two.
    lookup,     ///< `table[args[0]]`.
    select,     ///< `args[1 + args[0]]`.
    draw,       ///< From `family`, with the arguments as parameters.
    state       ///< From row `args[0]` of `table`, or else from the entries `args[1...]`.
  };
  Kind kind = Kind::constant;
  Op op = Op::constant;
  Family family = Family::custom;
  int node = 0;  ///< Whose definition it belongs to.
  int states = 0;
  std::vector<int> args{};
  std::vector<double> table{};
  const Label* label = nullptr;
  /// Of a state: what is known of it. Of a draw: the interval that `offset + scale * draw` is confined to, where those
  /// two follow the parameters among the arguments.
  const Observation* seen = nullptr;
  Facts facts{};

  [[nodiscard]] const CustomLaw* custom() const { return label == nullptr ? nullptr : label->law.get(); }
  /// Of a draw.
  [[nodiscard]] std::span<const int> parameters() const {
    return std::span(args).first(args.size() - (seen != nullptr ? 2 : 0));
  }
  [[nodiscard]] bool is_noisy() const {
    return kind == Kind::draw || (kind == Kind::state && (seen == nullptr || !seen->fixes()));
  }
};

/// Straight-line code that samples part of a model. Operations on constants are done as they are added.
class Tape {
 public:
  explicit Tape(const Model& model) : model_(&model) {}

  [[nodiscard]] const Model& model() const { return *model_; }
  [[nodiscard]] int size() const { return count(steps_); }
  const Step& operator[](int i) const { return steps_[at(i)]; }
  Step& operator[](int i) { return steps_[at(i)]; }
  [[nodiscard]] bool is_constant(int i) const { return (*this)[i].kind == Step::Kind::constant; }
  [[nodiscard]] double number(int i) const {
    return is_point((*this)[i].facts.range) ? (*this)[i].facts.range.low : not_a_number;
  }
  [[nodiscard]] bool is_number(int i, double value) const { return is_constant(i) && number(i) == value; }

  /// The steps that follow belong to this node.
  void begin(int node) { node_ = node; }
  void truncate(int size) { steps_.resize(at(size)); }

  [[gnu::noinline]] int add(Step step) {
    step.node = node_;
    steps_.push_back(std::move(step));
    return size() - 1;
  }

  [[gnu::noinline]] int constant(double value) { return add({.facts = facts_of_number(value)}); }

  /// An operation outside its domain stays a step, so that a message can name it.
  [[gnu::noinline]] int unary(Op op, int x) {
    if (is_constant(x) && std::isfinite(apply(op, number(x)))) return constant(apply(op, number(x)));
    return add({.kind = Step::Kind::operation, .op = op, .args = {x}, .facts = apply_facts(op, (*this)[x].facts)});
  }

  [[gnu::noinline]] int binary(Op op, int a, int b) {
    if (is_constant(a) && is_constant(b) && std::isfinite(apply(op, number(a), number(b)))) {
      return constant(apply(op, number(a), number(b)));
    }
    if (op == Op::product && (is_number(a, 0) || is_number(b, 1))) return a;
    if (op == Op::product && (is_number(b, 0) || is_number(a, 1))) return b;
    if (op == Op::product && a == b) return binary(Op::power, a, constant(2));
    const Facts facts = apply_facts(op, (*this)[a].facts, (*this)[b].facts);
    return add({.kind = Step::Kind::operation, .op = op, .args = {a, b}, .facts = facts});
  }

  int sum(std::vector<int> terms) {
    if (terms.size() <= 2) return terms.size() == 1 ? terms[0] : binary(Op::sum, terms[0], terms[1]);
    Facts facts = facts_of_number(0);
    bool fixed = true;
    for (const int term : terms) {
      facts = apply_facts(Op::sum, facts, (*this)[term].facts);
      fixed = fixed && is_constant(term);
    }
    if (fixed) return constant(facts.range.low);
    return add({.kind = Step::Kind::operation, .op = Op::sum, .args = std::move(terms), .facts = facts});
  }

  int lookup(int index, std::vector<double> table) {
    Facts facts = facts_of_number(table[0]);
    for (const double entry : table) facts = either(facts, facts_of_number(entry));
    if (is_point(facts.range)) return constant(table[0]);
    return add({.kind = Step::Kind::lookup, .args = {index}, .table = std::move(table), .facts = facts});
  }

  /// `args` is the index and then the choices.
  int select(std::vector<int> args) {
    if (is_constant(args[0])) return args[1 + static_cast<std::size_t>(number(args[0]))];
    Facts facts = (*this)[args[1]].facts;
    for (std::size_t k = 2; k < args.size(); ++k) facts = either(facts, (*this)[args[k]].facts);
    return add({.kind = Step::Kind::select, .args = std::move(args), .facts = facts});
  }

  int draw(Family family, std::vector<int> args, const Label* label) {
    if (family == Family::normal && is_number(args[1], 0)) return args[0];
    std::array<Facts, most_parameters> parameters{};
    for (std::size_t k = 0; k < args.size(); ++k) {
      const Facts facts = parameters[k] = (*this)[args[k]].facts;
      const bool positive = family != Family::custom && spelling(family).parameters[k].domain == Domain::positive;
      // What is 0 only by underflow, as exp(x) may be, breaks no rule.
      if (positive && facts.range.low == 0 && !facts.may_vanish()) args[k] = binary(Op::max, args[k], constant(1e-300));
    }
    Step step{.kind = Step::Kind::draw, .family = family, .args = std::move(args), .label = label};
    step.facts = draw_facts(family, std::span(parameters).first(step.args.size()), step.custom());
    return add(std::move(step));
  }

  /// Extends the marks to all that the marked steps depend on.
  [[gnu::noinline]] void mark_ancestors(std::vector<char>& marks) const {
    marks.resize(steps_.size());
    for (int i = size() - 1; i >= 0; --i) {
      if (marks[at(i)] == 0) continue;
      for (const int argument : (*this)[i].args) marks[at(argument)] = 1;
    }
  }

  /// Extends the marks to all that depends on the marked steps.
  [[gnu::noinline]] void mark_descendants(std::vector<char>& marks) const {
    marks.resize(steps_.size());
    for (int i = 0; i < size(); ++i) {
      for (const int argument : (*this)[i].args) marks[at(i)] = std::max(marks[at(i)], marks[at(argument)]);
    }
  }

  /// A mark on each of these steps.
  [[nodiscard, gnu::noinline]] std::vector<char> marks(std::span<const int> steps) const {
    std::vector<char> all(steps_.size());
    for (const int i : steps) all[at(i)] = 1;
    return all;
  }

  /// A mark on these steps and on all that they depend on.
  [[nodiscard]] std::vector<char> ancestors(std::span<const int> steps) const {
    std::vector<char> all = marks(steps);
    mark_ancestors(all);
    return all;
  }

 private:
  const Model* model_;
  std::vector<Step> steps_;
  int node_ = 0;
};

}  // namespace mogbn::detail::sampling
