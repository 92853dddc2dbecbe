#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include <mogbn/formula/gradient.hpp>
#include <mogbn/solver/conditioning/circuit/kernels.hpp>
#include <mogbn/solver/conditioning/simulation/noise.hpp>

namespace mogbn::detail::conditioning {

/// The slope along argument i of a gate that is no sum, and whose value is y. `argument(k)` gives their values.
template <class Argument>
double gate_slope(const Gates& gates, const Gate& gate, std::size_t i, double y, const Argument& argument) {
  switch (gate.kind) {
    case Gate::Kind::log_add: return argument(i) > -infinity ? std::exp(argument(i) - y) : 0;
    case Gate::Kind::log_normcdf: return std::exp(log_normal_density(argument(0)) - y);
    case Gate::Kind::choice: return i == (argument(0) != 0 ? 1 : 2) ? 1 : 0;
    case Gate::Kind::lookup: return 0;
    case Gate::Kind::function: {
      std::vector<double> values(gate.arity);
      for (std::size_t k = 0; k < values.size(); ++k) values[k] = argument(k);
      return central_slope(gates.function(gate), values, i);
    }
    default: break;
  }
  if (gate.arity == 1) return slope_of(gate.op, argument(0), y);
  if (gate.op == Op::sum || gate.op == Op::product) return gate.op == Op::sum ? 1 : argument(1 - i);
  if (gate.op == Op::quotient) return (i == 0 ? 1 : -y) / argument(1);
  return slope_of(gate.op, argument(0), argument(1), y, i == 1);
}

/// One wire's value at one point, and its gradient by the chain rule, from the wire back to the inputs.
class Slopes {
 public:
  /// The gates must outlive it.
  Slopes(const Gates& gates, Wire root)
      : gates_(&gates), parts_(gates.parts_of({&root, 1})), values_(at(root) + 1), slopes_(values_.size()) {}

  /// At the first point of the inputs. The gradient is along as many of them as it has room for.
  double operator()(std::span<const Batch> inputs, std::span<double> gradient) {
    for (const Wire wire : parts_) {
      values_[at(wire)] = value_of(wire, inputs);
      slopes_[at(wire)] = 0;
    }
    std::ranges::fill(gradient, 0);
    slopes_.back() = 1;
    for (auto wire = parts_.rbegin(); wire != parts_.rend(); ++wire) {
      const Gate& gate = (*gates_)[*wire];
      const double outer = slopes_[at(*wire)];
      if (outer == 0) continue;  // A branch that is not taken may hold NaN.
      if (gate.kind == Gate::Kind::input && Gates::index(gate) < gradient.size()) gradient[Gates::index(gate)] = outer;
      const std::span<const Gate::Argument> args = gates_->arguments(*wire);
      if (gate.kind == Gate::Kind::linear) {
        for (const auto [argument, factor] : args) slopes_[at(argument)] += outer * factor;
      } else if (gate.op == Op::product) {
        slopes_[at(args[0].wire)] += outer * values_[at(args[1].wire)];
        slopes_[at(args[1].wire)] += outer * values_[at(args[0].wire)];
      } else {
        for (std::size_t i = 0; i < args.size(); ++i) slopes_[at(args[i].wire)] += outer * slope(*wire, i);
      }
    }
    return values_.back();
  }

 private:
  double value_of(Wire wire, std::span<const Batch> inputs) {
    const Gate& gate = (*gates_)[wire];
    if (gate.kind == Gate::Kind::input) return inputs[Gates::index(gate)][0];
    double result = gate.number;
    if (gate.kind == Gate::Kind::constant || gate.kind == Gate::Kind::linear) {
      for (const auto [argument, factor] : gates_->arguments(wire)) result += factor * values_[at(argument)];
      return result;
    }
    if (gate.op == Op::product || gate.op == Op::quotient) {  // The commonest, and not worth a batch's set-up.
      const double a = values_[at(gates_->argument(wire, 0))];
      const double b = values_[at(gates_->argument(wire, 1))];
      return gate.op == Op::product ? a * b : a / b;
    }
    if (gate.op == Op::exp || gate.op == Op::log) return apply(gate.op, values_[at(gates_->argument(wire, 0))]);
    sources_.clear();
    for (const Gate::Argument& argument : gates_->arguments(wire)) sources_.push_back(&values_[at(argument.wire)]);
    double spare = 0;
    run_gate(*gates_, gate, sources_, {&result, 1}, &spare);
    return result;
  }

  /// Along argument i.
  [[nodiscard]] double slope(Wire wire, std::size_t i) const {
    if (gates_->is_constant(gates_->argument(wire, i))) return 0;
    return gate_slope(*gates_, (*gates_)[wire], i, values_[at(wire)],
                      [&](std::size_t k) { return values_[at(gates_->argument(wire, k))]; });
  }

  const Gates* gates_;
  std::vector<Wire> parts_;
  std::vector<double> values_;
  std::vector<double> slopes_;
  std::vector<const double*> sources_;
};

}  // namespace mogbn::detail::conditioning
