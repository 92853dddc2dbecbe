#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <vector>

#include <mogbn/solver/conditioning/circuit/slopes.hpp>

namespace mogbn::detail::conditioning {

/// Room for one batch of a circuit. Many circuits can share it, one after the other.
struct SweepSpace {
  std::vector<Batch> inputs{};
  std::vector<double> values{};
  std::vector<double> slopes{};
  std::vector<const double*> sources{};
};

/// Some wires for a batch of points, and the gradient of the last one. Unlike a `Program`, it keeps every gate's
/// values, and owns no room for them.
class Sweep {
 public:
  /// The gates must outlive it. `varies` marks the inputs along which slopes are wanted.
  Sweep(const Gates& gates, std::span<const Wire> roots, std::span<const char> varies)
      : gates_(&gates), parts_(gates.parts_of(roots)), places_(at(parts_.back()) + 1), varies_(parts_.size()) {
    for (std::size_t k = 0; k < parts_.size(); ++k) {
      const Gate& gate = gates[parts_[k]];
      places_[at(parts_[k])] = k;
      if (gate.kind == Gate::Kind::input && Gates::index(gate) < varies.size()) varies_[k] = varies[Gates::index(gate)];
      for (const Gate::Argument& argument : gates.arguments(parts_[k]))
        varies_[k] = std::max(varies_[k], varies_[places_[at(argument.wire)]]);
    }
  }

  [[nodiscard]] std::size_t size() const { return parts_.size(); }

  /// Whether a step or a kink lies between the inputs that vary and the roots.
  [[nodiscard]] bool has_kinks() const {
    for (std::size_t k = 0; k < parts_.size(); ++k) {
      const Gate& gate = (*gates_)[parts_[k]];
      if (varies_[k] != 0 && (gate.op == Op::abs || (is_stepwise(gate) && gate.op != Op::greater_equal))) return true;
    }
    return false;
  }

  void run(SweepSpace& space, std::size_t width) {
    space_ = &space;
    width_ = width;
    if (space.values.size() < size() * width) space.values.resize(size() * width);
    Batch spare;
    for (const Wire wire : parts_) {
      const Gate& gate = (*gates_)[wire];
      const std::span<double> out = column(space.values, wire);
      if (gate.kind == Gate::Kind::input) {
        std::copy_n(space.inputs[Gates::index(gate)].begin(), width, out.begin());
      } else if (gate.kind <= Gate::Kind::linear) {
        std::ranges::fill(out, gate.number);
        for (const Gate::Argument& term : gates_->arguments(wire))
          add_scaled(out, term.factor, (*this)[term.wire].data());
      } else {
        run_gate(*gates_, gate, sources(wire), out, spare.data());
      }
    }
  }

  /// After `run`.
  std::span<const double> operator[](Wire wire) const { return column(space_->values, wire); }

  /// After `run`. Adds the gradient of the last root, summed over the points with these weights, by input.
  void add_gradient(const double* weights, std::span<double> gradient) {
    space_->slopes.assign(size() * width_, 0);
    std::copy_n(weights, width_, column(space_->slopes, parts_.back()).begin());
    for (std::size_t k = size(); k-- > 0;) {
      if (varies_[k] == 0) continue;
      const Wire wire = parts_[k];
      const Gate& gate = (*gates_)[wire];
      const std::span<const double> outer = column(space_->slopes, wire);
      for (std::size_t lane = 0; gate.kind == Gate::Kind::input && lane < width_; ++lane)
        gradient[Gates::index(gate)] += outer[lane];
      for (std::size_t i = 0; i < gate.arity; ++i) {
        if (varies_[places_[at(gates_->argument(wire, i))]] != 0) pass_back(wire, i, outer.data());
      }
    }
  }

 private:
  [[nodiscard]] std::span<double> column(std::vector<double>& all, Wire wire) const {
    return {&all[places_[at(wire)] * width_], width_};
  }

  Arguments sources(Wire wire) {
    space_->sources.clear();
    for (const Gate::Argument& argument : gates_->arguments(wire))
      space_->sources.push_back((*this)[argument.wire].data());
    return space_->sources;
  }

  static void add_scaled(std::span<double> sum, double factor, const double* x) {
    for (std::size_t k = 0; k < sum.size(); ++k) sum[k] += factor * x[k];
  }

  void pass_back(Wire wire, std::size_t i, const double* outer) {
    const Gate& gate = (*gates_)[wire];
    const std::span<double> inner = column(space_->slopes, gates_->argument(wire, i));
    if (gate.kind == Gate::Kind::linear) return add_scaled(inner, gates_->arguments(wire)[i].factor, outer);
    const auto add = [=](const auto& slope) {
      for (std::size_t k = 0; k < inner.size(); ++k) {
        const double product = outer[k] * slope(k);
        inner[k] += outer[k] == 0 ? 0 : product;  // A branch that is not taken may hold NaN.
      }
    };
    const Arguments args = sources(wire);
    const double* const own = args[i];
    const double* const y = (*this)[wire].data();
    if (gate.op == Op::product) return add([other = args[1 - i]](std::size_t k) { return other[k]; });
    if (gate.op == Op::exp) return add([=](std::size_t k) { return y[k]; });
    if (gate.op == Op::log) return add([=](std::size_t k) { return 1 / own[k]; });
    if (gate.kind == Gate::Kind::choice && i > 0)
      return add([test = args[0], i](std::size_t k) { return (test[k] != 0) == (i == 1) ? 1.0 : 0.0; });
    if (gate.kind == Gate::Kind::log_add) {
      Batch gaps;
      Batch shares;
      for (std::size_t k = 0; k < width_; ++k) gaps[k] = own[k] > -infinity ? own[k] - y[k] : -infinity;
      exp_lanes(gaps.data(), {shares.data(), width_});
      return add([&](std::size_t k) { return shares[k]; });
    }
    if (gate.kind == Gate::Kind::choice || is_comparison(gate.op)) return;
    add([&](std::size_t k) { return gate_slope(*gates_, gate, i, y[k], [&](std::size_t a) { return args[a][k]; }); });
  }

  const Gates* gates_;
  std::vector<Wire> parts_;
  std::vector<std::size_t> places_;  // By wire.
  std::vector<char> varies_;         // By place.
  SweepSpace* space_ = nullptr;
  std::size_t width_ = 0;
};

}  // namespace mogbn::detail::conditioning
