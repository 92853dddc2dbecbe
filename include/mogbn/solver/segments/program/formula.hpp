#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <span>
#include <unordered_map>
#include <utility>
#include <vector>

#include <mogbn/model/detail/model.hpp>
#include <mogbn/model/detail/range.hpp>

namespace mogbn::detail::segments {

/// One operation in the graph that holds all of a model's arithmetic, with draws and discrete nodes as its variables.
struct Formula {
  enum class Kind : std::uint8_t {
    constant,  ///< numbers[0].
    variable,  ///< inputs[0].
    lookup,    ///< numbers[configuration of args], which are discrete variables.
    sum,       ///< numbers[i] * args[i] added up, plus numbers.back().
    gate,      ///< args[0] * args[1], which is 0 where args[0] is, even if args[1] is undefined there.
    alias,     ///< args[0], kept whole so that sums do not take it apart.
    defined,   ///< args[0], or 0 where that is undefined.
    call,
    unary,
    binary
  };

  Kind kind = Kind::constant;
  Op op = Op::constant;
  std::vector<int> args{};
  std::vector<double> numbers{};
  const Callable* callable = nullptr;
  std::vector<int> inputs{};  ///< The variables that it depends on, ascending.
  int depth = 1;

  bool operator==(const Formula&) const = default;
};

/// scale * core + offset.
struct Affine {
  int core = 0;
  double scale = 1;
  double offset = 0;
};

/// Formulas by number. Equal ones have one number, and arguments have lower numbers than their users.
class Formulas {
  using Kind = Formula::Kind;

 public:
  using Terms = std::vector<std::pair<int, double>>;

  const Formula& operator[](int f) const { return all_[at(f)]; }
  [[nodiscard]] bool is_constant(int f) const { return (*this)[f].kind == Kind::constant; }
  [[nodiscard]] bool is(int f, double value) const { return is_constant(f) && (*this)[f].numbers[0] == value; }
  /// Of a discrete variable.
  [[nodiscard]] int states(int variable) const { return states_[at(variable)]; }

  int constant(double value) { return intern({.numbers = {value}}); }

  int variable(int number, int states = 0) {
    states_.resize(std::max(states_.size(), at(number) + 1));
    states_[at(number)] = std::max(states_[at(number)], states);
    return intern({.kind = Kind::variable, .inputs = {number}});
  }

  int lookup(const std::vector<int>& given, std::vector<double> values) {
    if (std::adjacent_find(values.begin(), values.end(), std::not_equal_to<>()) == values.end())
      return constant(values[0]);
    return intern({.kind = Kind::lookup, .args = given, .numbers = std::move(values)});
  }

  /// Calls `visit(term, coefficient)` for each term of f as a sum, and returns its constant.
  template <class Visit>
  double expand(int f, const Visit& visit) const {
    const Formula& formula = (*this)[f];
    if (formula.kind != Kind::sum && formula.kind != Kind::constant) {
      visit(f, 1.0);
      return 0;
    }
    for (std::size_t i = 0; i < formula.args.size(); ++i) visit(formula.args[i], formula.numbers[i]);
    return formula.numbers.back();
  }

  int sum(const Terms& parts, double offset = 0) {
    Terms flat;
    for (const auto& part : parts) {
      offset += part.second * expand(part.first, [&](int f, double c) { flat.emplace_back(f, c * part.second); });
    }
    std::sort(flat.begin(), flat.end());
    Formula total{.kind = Kind::sum};
    for (std::size_t i = 0; i < flat.size();) {
      const int f = flat[i].first;
      double coefficient = 0;
      for (; i < flat.size() && flat[i].first == f; ++i) coefficient += flat[i].second;
      if (coefficient == 0) continue;
      total.args.push_back(f);
      total.numbers.push_back(coefficient);
    }
    if (total.args.empty()) return constant(offset);
    if (total.args.size() == 1 && total.numbers[0] == 1 && offset == 0) return total.args[0];
    total.numbers.push_back(offset);
    return intern(std::move(total));
  }

  int plus(int a, int b) { return sum({{a, 1}, {b, 1}}); }
  int minus(int a, int b) { return sum({{a, 1}, {b, -1}}); }
  int affine(const Affine& form) { return sum({{form.core, form.scale}}, form.offset); }

  int unary(Op op, int x) {
    if (op == Op::negate) return sum({{x, -1}});
    return is_constant(x) ? constant(apply(op, value(x))) : intern({.kind = Kind::unary, .op = op, .args = {x}});
  }

  /// Comparisons become `greater` and `equal` against 0.
  int binary(Op op, int a, int b) {
    if (is_constant(a) && is_constant(b)) return constant(apply(op, value(a), value(b)));
    switch (op) {
      case Op::product:
        if (is_constant(a) || is_constant(b)) return is_constant(a) ? sum({{b, value(a)}}) : sum({{a, value(b)}});
        return a == b ? binary(Op::power, a, constant(2)) : plain(op, std::min(a, b), std::max(a, b));
      case Op::quotient: return is_constant(b) && !is(b, 0) ? sum({{a, 1 / value(b)}}) : plain(op, a, b);
      case Op::power: return is(b, 1) ? a : plain(op, a, b);
      case Op::less: return binary(Op::greater, b, a);
      case Op::less_equal: return complement(binary(Op::greater, a, b));
      case Op::greater_equal: return complement(binary(Op::greater, b, a));
      case Op::greater:
      case Op::equal: return is(b, 0) ? plain(op, a, b) : binary(op, minus(a, b), constant(0));
      default: return a == b ? a : plain(op, a, b);
    }
  }

  int complement(int truth) { return sum({{truth, -1}}, 1); }

  int gate(int weight, int x) {
    if (is_constant(weight) || is_constant(x)) return binary(Op::product, weight, x);
    has_gates_ = true;
    return intern({.kind = Kind::gate, .args = {weight, x}});
  }
  [[nodiscard]] bool has_gates() const { return has_gates_; }

  int alias(int f) { return intern({.kind = Kind::alias, .args = {f}}); }
  int defined(int f) { return intern({.kind = Kind::defined, .args = {f}}); }
  int call(const Callable& callable, std::vector<int> args) {
    return intern({.kind = Kind::call, .args = std::move(args), .callable = &callable});
  }

  /// The same operation as f, on other arguments.
  int rebuild(int f, const std::vector<int>& args) {
    const Formula& old = (*this)[f];
    if (args == old.args) return f;
    switch (old.kind) {
      case Kind::sum: {
        Terms parts;
        for (std::size_t i = 0; i < args.size(); ++i) parts.emplace_back(args[i], old.numbers[i]);
        return sum(parts, old.numbers.back());
      }
      case Kind::unary: return unary(old.op, args[0]);
      case Kind::binary: return binary(old.op, args[0], args[1]);
      default: return intern({.kind = old.kind, .args = args, .numbers = old.numbers, .callable = old.callable});
    }
  }

  /// Splits off a constant scale and offset, so that formulas which differ by those alone share their core.
  Affine strip(int f) {
    const Formula& formula = (*this)[f];
    if (formula.kind == Kind::alias) return strip(formula.args[0]);
    if (formula.kind != Kind::sum) return {f};
    const double scale = formula.numbers[0];
    if (formula.args.size() == 1) {
      const Affine inner = strip(formula.args[0]);
      return {inner.core, scale * inner.scale, scale * inner.offset + formula.numbers[1]};
    }
    Terms parts;
    for (std::size_t i = 0; i < formula.args.size(); ++i)
      parts.emplace_back(formula.args[i], formula.numbers[i] / scale);
    return {sum(parts), scale, formula.numbers.back()};
  }

  /// Encloses the values of f. `variable_range(number)` must not change between calls.
  Range range(int f, const std::function<Range(int)>& variable_range) {
    if (const auto known = ranges_.find(f); known != ranges_.end()) return known->second;
    const Formula& formula = (*this)[f];
    const auto arg = [&](std::size_t i) { return range(formula.args[i], variable_range); };
    Range result;
    switch (formula.kind) {
      case Kind::variable: result = variable_range(formula.inputs[0]); break;
      case Kind::constant:
      case Kind::lookup: {
        const auto [low, high] = std::minmax_element(formula.numbers.begin(), formula.numbers.end());
        result = range_between(*low, *high);
        break;
      }
      case Kind::sum:
        result = {formula.numbers.back(), formula.numbers.back()};
        for (std::size_t i = 0; i < formula.args.size(); ++i) {
          result = apply_range(Op::sum, result, product_range({formula.numbers[i], formula.numbers[i]}, arg(i)));
        }
        break;
      case Kind::gate: result = product_range(arg(0), arg(1)); break;
      case Kind::alias:
      case Kind::defined: result = arg(0); break;
      case Kind::unary: result = apply_range(formula.op, arg(0)); break;
      case Kind::binary: result = apply_range(formula.op, arg(0), arg(1)); break;
      case Kind::call: break;
    }
    return ranges_[f] = result;
  }

  /// The formulas that `roots` are made of, themselves included, arguments first.
  [[nodiscard]] std::vector<int> parts_of(std::span<const int> roots) const {
    std::vector<int> waiting(roots.begin(), roots.end());
    std::make_heap(waiting.begin(), waiting.end());
    std::vector<int> parts;
    while (!waiting.empty()) {
      std::pop_heap(waiting.begin(), waiting.end());
      const int f = waiting.back();
      waiting.pop_back();
      if (!parts.empty() && parts.back() == f) continue;
      parts.push_back(f);
      for (const int arg : (*this)[f].args) {
        waiting.push_back(arg);
        std::push_heap(waiting.begin(), waiting.end());
      }
    }
    std::reverse(parts.begin(), parts.end());
    return parts;
  }

  /// A graph of `roots` alone, in which variable v has become number[v]. `roots` get their numbers in it.
  [[nodiscard]] Formulas copy_of(std::vector<int>& roots, std::span<const int> number) const {
    Formulas copy;
    copy.has_gates_ = has_gates_;
    std::vector<int> now(all_.size());
    for (const int f : parts_of(roots)) {
      Formula part = (*this)[f];
      for (int& arg : part.args) arg = now[at(arg)];
      const std::vector<int> inputs = std::exchange(part.inputs, {});
      now[at(f)] = part.kind == Kind::variable ? copy.variable(number[at(inputs[0])], states(inputs[0]))
                                               : copy.intern(std::move(part));
    }
    for (int& root : roots) root = now[at(root)];
    return copy;
  }

 private:
  [[nodiscard]] double value(int f) const { return (*this)[f].numbers[0]; }
  int plain(Op op, int a, int b) { return intern({.kind = Kind::binary, .op = op, .args = {a, b}}); }

  int intern(Formula formula) {
    for (const int arg : formula.args) {
      formula.inputs.insert(formula.inputs.end(), (*this)[arg].inputs.begin(), (*this)[arg].inputs.end());
      formula.depth = std::max(formula.depth, (*this)[arg].depth + 1);
    }
    std::sort(formula.inputs.begin(), formula.inputs.end());
    formula.inputs.erase(std::unique(formula.inputs.begin(), formula.inputs.end()), formula.inputs.end());
    auto hash = static_cast<std::size_t>(formula.kind) * 64 + static_cast<std::size_t>(formula.op);
    const auto mix = [&](std::size_t part) { hash = (hash ^ part) * 0x100000001b3U + (hash >> 29U); };
    for (const int number : formula.args.empty() ? formula.inputs : formula.args) mix(at(number));
    for (const double number : formula.numbers) mix(std::hash<double>()(number));
    for (auto [same, end] = by_hash_.equal_range(hash); same != end; ++same) {
      if ((*this)[same->second] == formula) return same->second;
    }
    all_.push_back(std::move(formula));
    by_hash_.emplace(hash, count(all_) - 1);
    return count(all_) - 1;
  }

  std::deque<Formula> all_;  // References stay valid while it grows.
  std::unordered_multimap<std::size_t, int> by_hash_;
  std::unordered_map<int, Range> ranges_;
  std::vector<int> states_;
  bool has_gates_ = false;
};

}  // namespace mogbn::detail::segments
