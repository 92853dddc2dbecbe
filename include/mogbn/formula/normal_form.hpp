#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <span>
#include <unordered_map>
#include <utility>
#include <vector>

#include <mogbn/formula/formula.hpp>

namespace mogbn::detail {

/// scale * core + offset.
struct Affine {
  int core = 0;
  double scale = 1;
  double offset = 0;
};

/// Formulas in a form that shows their structure: linear parts are multiplied out and sorted, and equal formulas have
/// one number. That rounds differently from what was written, so `Normaliser` decides where it may be used.
class NormalForms : public Formulas {
 public:
  using Terms = std::vector<std::pair<int, double>>;

  int constant(double value) { return intern({.value = value}); }
  int variable(int number, const Facts& facts) {
    return intern({.kind = Kind::variable, .facts = facts, .inputs = {number}});
  }
  int alias(int f) { return intern({.kind = Kind::alias, .args = {f}}); }
  int defined(int f) { return intern({.kind = Kind::defined, .args = {f}}); }

  int lookup(int row, std::vector<double> values) {
    if (std::adjacent_find(values.begin(), values.end(), std::not_equal_to<>()) == values.end())
      return constant(values[0]);
    return intern({.kind = Kind::lookup, .args = {row}, .numbers = std::move(values)});
  }

  /// An operation that stays as it is, and that sums do not take apart.
  int operation(Op op, std::vector<int> args, const Label* label = nullptr) {
    if (op == Op::call || !std::all_of(args.begin(), args.end(), [&](int f) { return is_constant(f); }))
      return intern({.kind = Kind::operation, .op = op, .args = std::move(args), .label = label});
    double result = is_unary(op) ? apply(op, value(args[0])) : value(args[0]);
    for (std::size_t i = 1; i < args.size(); ++i) result = apply(op, result, value(args[i]));
    return constant(result);
  }

  /// Calls `visit(term, coefficient)` for each term of f as a sum, and returns its constant.
  template <class Visit>
  double expand(int f, const Visit& visit) const {
    const Formula& formula = (*this)[f];
    if (formula.kind != Kind::linear && formula.kind != Kind::constant) visit(f, 1.0);
    for (std::size_t i = 0; formula.kind == Kind::linear && i < formula.args.size(); ++i)
      visit(formula.args[i], formula.numbers[i]);
    return formula.value;
  }

  int sum(const Terms& parts, double offset = 0) {
    Terms flat;
    for (const auto& part : parts)
      offset += part.second * expand(part.first, [&](int f, double c) { flat.emplace_back(f, c * part.second); });
    std::sort(flat.begin(), flat.end());
    Formula total{.kind = Kind::linear, .value = offset};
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
    return intern(std::move(total));
  }

  int plus(int a, int b) { return sum({{a, 1}, {b, 1}}); }
  int minus(int a, int b) { return sum({{a, 1}, {b, -1}}); }
  int affine(const Affine& form) { return sum({{form.core, form.scale}}, form.offset); }
  int complement(int truth) { return affine({truth, -1, 1}); }

  int times(int a, int b) {
    if (is_constant(a) || is_constant(b)) return is_constant(a) ? affine({b, value(a)}) : affine({a, value(b)});
    return a == b ? operation(Op::power, {a, constant(2)}) : operation(Op::product, {std::min(a, b), std::max(a, b)});
  }

  int over(int a, int b) {
    const bool scales = is_constant(b) && !is_constant(a) && value(b) != 0;
    return scales ? affine({a, 1 / value(b)}) : operation(Op::quotient, {a, b});
  }

  int gate(int weight, int x) {
    if (is_constant(weight)) return times(weight, x);
    has_gates_ = has_gates_ || !is_constant(x);
    return intern({.kind = Kind::gate, .args = {weight, x}});
  }
  /// Whether a formula may be undefined where it is not used.
  [[nodiscard]] bool has_gates() const { return has_gates_; }
  void expect_gates() { has_gates_ = true; }

  /// Records what is known from elsewhere: a sum of gates does not show that only one is open.
  void limit_points(int f, PointMasses points) {
    all()[at(f)]->facts.points = std::min((*this)[f].facts.points, points);
  }

  /// The same operation as f, on other arguments of equal value.
  int rebuild(int f, const std::vector<int>& args) {
    const Formula& old = (*this)[f];
    if (args == old.args) return f;
    Terms parts;
    for (std::size_t i = 0; old.kind == Kind::linear && i < args.size(); ++i)
      parts.emplace_back(args[i], old.numbers[i]);
    const int result =
        parts.empty()
            ? intern({.kind = old.kind, .op = old.op, .args = args, .numbers = old.numbers, .label = old.label})
            : sum(parts, old.value);
    limit_points(result, old.facts.points);
    return result;
  }

  /// Splits off a constant scale and offset, so that formulas which differ by those alone share their core. If
  /// `exactly`, a scale that could move a point mass stays in the core.
  Affine strip(int f, bool exactly = true) {
    const Formula& formula = (*this)[f];
    if (formula.kind == Kind::alias) return strip(formula.args[0], exactly);
    if (formula.kind != Kind::linear) return {f};
    const auto is_off_zero = [&](int term) { return (*this)[term].facts.points > PointMasses::at_zero; };
    const bool is_whole_multiple = formula.args.size() == 1 && formula.facts.points == PointMasses::whole;
    const bool keeps_size = exactly && formula.facts.has_points() && !is_whole_multiple &&
                            std::any_of(formula.args.begin(), formula.args.end(), is_off_zero);
    const double scale = keeps_size ? (formula.numbers[0] < 0 ? -1 : 1) : formula.numbers[0];
    if (formula.args.size() == 1 && formula.numbers[0] == scale) {
      const Affine inner = strip(formula.args[0], exactly);
      const bool adds_twice = exactly && formula.facts.points == PointMasses::anywhere && inner.offset != 0;
      if (adds_twice) return {formula.args[0], scale, formula.value};
      return {inner.core, scale * inner.scale, scale * inner.offset + formula.value};
    }
    Terms parts;
    for (std::size_t i = 0; i < formula.args.size(); ++i)
      parts.emplace_back(formula.args[i], formula.numbers[i] / scale);
    const int core = sum(parts);
    if (!formula.facts.has_points()) limit_points(core, PointMasses::none);
    return {core, scale, formula.value};
  }

  /// A graph of `roots` alone, in which variable v has become number[v]. `roots` get their numbers in it.
  [[nodiscard]] NormalForms copy_of(std::vector<int>& roots, std::span<const int> number) const {
    NormalForms copy;
    copy.has_gates_ = has_gates_;
    std::vector<int> now(at(size()));
    for (const int f : parts_of(roots)) {
      Formula part = (*this)[f];
      for (int& arg : part.args) arg = now[at(arg)];
      part.inputs.resize(part.kind == Kind::variable ? 1 : 0);
      for (int& input : part.inputs) input = number[at(input)];
      now[at(f)] = copy.intern(std::move(part));
    }
    for (int& root : roots) root = now[at(root)];
    return copy;
  }

 private:
  [[nodiscard]] double value(int f) const { return (*this)[f].value; }

  int intern(Formula formula) {
    auto hash = static_cast<std::size_t>(formula.kind) << 8U | static_cast<std::size_t>(formula.op);
    const auto mix = [&](std::size_t part) { hash = (hash ^ part) * 0x100000001b3U + (hash >> 29U); };  // After FNV.
    for (const int number : formula.args.empty() ? formula.inputs : formula.args) mix(at(number));
    for (const double number : formula.numbers) mix(std::hash<double>()(number));
    mix(std::hash<double>()(formula.value));
    for (auto [entry, end] = by_hash_.equal_range(hash); entry != end; ++entry) {
      const Formula& known = (*this)[entry->second];
      if (known.kind == formula.kind && known.op == formula.op && known.value == formula.value &&
          known.args == formula.args && known.numbers == formula.numbers && known.label == formula.label &&
          (!known.args.empty() || known.inputs == formula.inputs))
        return entry->second;
    }
    return by_hash_.emplace(hash, append(std::move(formula)))->second;
  }

  std::unordered_multimap<std::size_t, int> by_hash_;
  bool has_gates_ = false;
};

}  // namespace mogbn::detail
