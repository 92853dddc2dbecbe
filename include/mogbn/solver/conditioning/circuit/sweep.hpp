#pragma once

#include <algorithm>
#include <cstddef>
#include <numeric>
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
  /// The gates must outlive it. `shared` marks the inputs that are the same at all points, along which slopes are
  /// taken.
  Sweep(const Gates& gates, std::span<const Wire> roots, std::span<const char> shared)
      : gates_(&gates), parts_(gates.parts_of(roots)), places_(at(parts_.back()) + 1) {
    for (std::size_t k = 0; k < parts_.size(); ++k) places_[at(parts_[k])] = k;
    varies_ = reached([&](std::size_t input) { return input < shared.size() && shared[input] != 0; });
    differs_ = reached([&](std::size_t input) { return input >= shared.size() || shared[input] == 0; });
  }

  [[nodiscard]] std::size_t size() const { return parts_.size(); }

  /// Whether `test(gate)` holds of a gate between the inputs that `picks(number)` picks and the roots.
  template <class Picks, class Test>
  [[nodiscard]] bool passes_through(const Picks& picks, const Test& test) const {
    const std::vector<char> marks = reached(picks);
    for (std::size_t k = 0; k < parts_.size(); ++k) {
      if (marks[k] != 0 && test((*gates_)[parts_[k]])) return true;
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
      const std::span<double> all = column(space.values, wire);
      const std::span<double> out = all.first(lanes_of(wire));
      if (gate.kind == Gate::Kind::input) {
        std::copy_n(space.inputs[Gates::index(gate)].begin(), out.size(), out.begin());
      } else if (gate.kind <= Gate::Kind::linear) {
        std::ranges::fill(out, gate.number);
        for (const Gate::Argument& term : gates_->arguments(wire))
          add_scaled(out, term.factor, (*this)[term.wire].data());
      } else {
        run_gate(*gates_, gate, sources(wire), out, spare.data());
      }
      if (out.size() < width) std::ranges::fill(all, all[0]);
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
      const std::span<double> outer = column(space_->slopes, wire);
      if (differs_[k] == 0) outer[0] = std::reduce(outer.begin(), outer.end());
      if (gate.kind == Gate::Kind::input) gradient[Gates::index(gate)] += outer[0];
      for (std::size_t i = 0; i < gate.arity; ++i) {
        if (varies_[places_[at(gates_->argument(wire, i))]] != 0) pass_back(wire, i, outer.data());
      }
    }
  }

 private:
  /// By place, whether a gate depends on an input that `picks(number)` picks.
  template <class Picks>
  [[nodiscard]] std::vector<char> reached(const Picks& picks) const {
    std::vector<char> marks(parts_.size());
    for (std::size_t k = 0; k < parts_.size(); ++k) {
      const Gate& gate = (*gates_)[parts_[k]];
      marks[k] = static_cast<char>(gate.kind == Gate::Kind::input && picks(Gates::index(gate)));
      for (const Gate::Argument& argument : gates_->arguments(parts_[k]))
        marks[k] = std::max(marks[k], marks[places_[at(argument.wire)]]);
    }
    return marks;
  }

  /// What is the same at all points is worked out for one.
  [[nodiscard]] std::size_t lanes_of(Wire wire) const { return differs_[places_[at(wire)]] != 0 ? width_ : 1; }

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
    const std::span<double> inner = column(space_->slopes, gates_->argument(wire, i)).first(lanes_of(wire));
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
      for (std::size_t k = 0; k < inner.size(); ++k) gaps[k] = own[k] > -infinity ? own[k] - y[k] : -infinity;
      exp_lanes(gaps.data(), {shares.data(), inner.size()});
      return add([&](std::size_t k) { return shares[k]; });
    }
    if (gate.kind == Gate::Kind::choice || is_comparison(gate.op)) return;
    add([&](std::size_t k) { return gate_slope(*gates_, gate, i, y[k], [&](std::size_t a) { return args[a][k]; }); });
  }

  const Gates* gates_;
  std::vector<Wire> parts_;
  std::vector<std::size_t> places_;  // By wire.
  std::vector<char> varies_;         // By place: with the shared inputs,
  std::vector<char> differs_;        // and from point to point.
  SweepSpace* space_ = nullptr;
  std::size_t width_ = 0;
};

}  // namespace mogbn::detail::conditioning
