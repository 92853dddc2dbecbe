#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/model/detail/operation.hpp>
#include <mogbn/numeric/sets.hpp>

namespace mogbn::detail::conditioning {

/// The number of a gate, which stands for its value.
using Wire = int;

/// One step of straight-line arithmetic.
struct Gate {
  enum class Kind : std::uint8_t {
    constant,     ///< `number`.
    input,        ///< Input `number`.
    linear,       ///< `number` plus each argument times its factor.
    operation,    ///< `op` of one argument or two.
    log_add,      ///< log(exp(a) + exp(b)), where NaN counts as the log of 0.
    log_normcdf,  ///< log P(Z <= a).
    choice,       ///< b where a is not 0, and otherwise c.
    lookup,       ///< Entry a of table `number`.
    function      ///< Function `number` of the arguments.
  };
  struct Argument {
    Wire wire = 0;
    double factor = 1;

    auto operator<=>(const Argument&) const = default;
  };

  Kind kind = Kind::constant;
  Op op = Op::constant;
  bool positive = false;  ///< It is known never to be negative.
  double number = 0;
  std::size_t first = 0;  ///< Of its arguments, among those of all gates.
  std::size_t arity = 0;
};

inline bool is_stepwise(const Gate& gate) {
  return is_comparison(gate.op) || is_rounding(gate.op) || gate.op == Op::min || gate.op == Op::max ||
         gate.op == Op::call;
}

/// Gates by number, each after its arguments. Equal gates have one number. `Circuit` adds them.
class Gates {
 public:
  using Kind = Gate::Kind;
  using Argument = Gate::Argument;
  using Function = std::function<double(std::span<const double>)>;

  [[nodiscard]] int size() const { return count(gates_); }
  const Gate& operator[](Wire wire) const { return gates_[at(wire)]; }
  /// Valid until a gate is added.
  [[nodiscard]] std::span<const Argument> arguments(Wire wire) const {
    return std::span(arguments_).subspan((*this)[wire].first, (*this)[wire].arity);
  }
  [[nodiscard]] Wire argument(Wire wire, std::size_t i = 0) const { return arguments(wire)[i].wire; }
  [[nodiscard]] bool is_constant(Wire wire) const { return (*this)[wire].kind == Kind::constant; }
  [[nodiscard]] bool is_number(Wire wire, double x) const { return is_constant(wire) && (*this)[wire].number == x; }
  [[nodiscard]] bool is(Wire wire, Op op) const { return (*this)[wire].op == op; }
  [[nodiscard]] const std::vector<double>& table(const Gate& gate) const { return tables_[index(gate)]; }
  [[nodiscard]] const Function& function(const Gate& gate) const { return functions_[index(gate)]; }
  /// Of an input, a table or a function.
  static std::size_t index(const Gate& gate) { return static_cast<std::size_t>(gate.number); }

  /// The gates that the roots are made of, arguments first.
  [[nodiscard]] std::vector<Wire> parts_of(std::span<const Wire> roots) const {
    std::vector<char> marks(gates_.size());
    for (const Wire root : roots) marks[at(root)] = 1;
    std::vector<Wire> parts;
    for (Wire wire = size() - 1; wire >= 0; --wire) {
      if (marks[at(wire)] == 0) continue;
      parts.push_back(wire);
      for (const Argument& argument : arguments(wire)) marks[at(argument.wire)] = 1;
    }
    std::reverse(parts.begin(), parts.end());
    return parts;
  }

  int add_table(std::vector<double> table) { return tables_.push_back(std::move(table)), count(tables_) - 1; }
  int add_function(Function function) { return functions_.push_back(std::move(function)), count(functions_) - 1; }

 protected:
  [[gnu::noinline]] Wire intern(Gate gate, std::span<const Argument> args) {
    if (2 * gates_.size() >= places_.size()) grow();
    const std::size_t place = find(gate, args);
    if (places_[place] >= 0) return places_[place];
    gate.first = arguments_.size();
    gate.arity = args.size();
    arguments_.insert(arguments_.end(), args.begin(), args.end());
    gates_.push_back(gate);
    return places_[place] = size() - 1;
  }

 private:
  static std::uint64_t bits(double x) { return std::bit_cast<std::uint64_t>(x); }

  /// The place of an equal gate in the hash table, or else a free one.
  [[nodiscard]] std::size_t find(const Gate& gate, std::span<const Argument> args) const {
    std::uint64_t hash = static_cast<std::uint64_t>(gate.kind) << 8U | static_cast<std::uint64_t>(gate.op);
    const auto mix = [&](std::uint64_t part) {
      hash = std::rotl((hash ^ part ^ part >> 32U) * 0x9e3779b97f4a7c15U, 31);
    };
    mix(bits(gate.number));
    for (const Argument& argument : args) mix(bits(argument.factor) + at(argument.wire));
    for (std::size_t place = hash;; ++place) {
      place &= places_.size() - 1;
      const Wire known = places_[place];
      if (known < 0) return place;
      const Gate& other = (*this)[known];
      if (other.kind == gate.kind && other.op == gate.op && bits(other.number) == bits(gate.number) &&
          std::ranges::equal(arguments(known), args))
        return place;
    }
  }

  void grow() {
    constexpr std::size_t fewest = 1024;
    places_.assign(std::max(4 * places_.size(), fewest), -1);
    for (Wire wire = 0; wire < size(); ++wire) places_[find((*this)[wire], arguments(wire))] = wire;
  }

  std::vector<Gate> gates_;
  std::vector<Argument> arguments_;
  std::vector<Wire> places_;
  std::vector<std::vector<double>> tables_;
  std::vector<Function> functions_;
};

}  // namespace mogbn::detail::conditioning
