#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/solver/conditioning/circuit/kernels.hpp>
#include <mogbn/solver/conditioning/simulation/noise.hpp>

namespace mogbn::detail::conditioning {

/// Computes some wires of a circuit for a batch of points. Each value is made just before it is used, and its column is
/// then used again, so that a long pass over the data stays in the cache.
class Program {
 public:
  /// The gates and the inputs must outlive it, and stay where they are.
  Program(const Gates& gates, std::span<const Wire> results, std::span<const Batch> inputs)
      : gates_(&gates), step_of_(at(gates.size()), -1) {
    for (const Wire result : results) schedule(result);
    allocate(results, inputs);
  }

  /// For the first `width` points.
  void run(std::size_t width = lanes) {
    Batch spare;
    for (const Step& step : steps_) {
      if (step.arity == 0) continue;
      const Arguments args = std::span(sources_).subspan(step.first, step.arity);
      const Gate& gate = (*gates_)[step.wire];
      if (gate.kind == Gate::Kind::linear) {
        add_terms(args, &factors_[step.first], step.offset, {step.column->data(), width});
      } else {
        run_gate(*gates_, gate, args, {step.column->data(), width}, spare.data());
      }
    }
  }

  /// One of the results. It stays where it is.
  const Batch& operator[](Wire wire) const { return *steps_[at(step_of_[at(wire)])].values; }

  [[nodiscard]] std::size_t bytes() const {
    return columns_.size() * sizeof(Batch) + steps_.size() * sizeof(Step) +
           operands_.size() * (sizeof(int) + sizeof(double) + sizeof(double*));
  }

 private:
  struct Step {
    Wire wire = 0;
    std::size_t first = 0;
    std::size_t arity = 0;
    double offset = 0;
    Batch* column = nullptr;
    const Batch* values = nullptr;  // Its column, or the input that it stands for.
  };

  /// A gate whose arguments are being scheduled. A long sum is added up in passes, each of which takes the last.
  struct Visit {
    Wire wire = 0;
    std::size_t next = 0;
    std::size_t added = 0;
    int partial = -1;
  };

  void emit(Visit& visit) {
    const Gate& gate = (*gates_)[visit.wire];
    Step step{visit.wire, operands_.size(), 0, visit.partial < 0 ? gate.number : 0};
    const auto take = [&](int operand, double factor) {
      operands_.push_back(operand);
      factors_.push_back(factor);
      ++step.arity;
    };
    if (visit.partial >= 0) take(visit.partial, 1);
    for (; visit.added < visit.next; ++visit.added) {
      const Gate::Argument argument = gates_->arguments(visit.wire)[visit.added];
      take(step_of_[at(argument.wire)], argument.factor);
    }
    visit.partial = count(steps_);
    steps_.push_back(step);
  }

  /// Depth first.
  void schedule(Wire root) {
    std::vector<Visit> path;
    if (step_of_[at(root)] < 0) path.push_back({root});
    while (!path.empty()) {
      Visit& visit = path.back();
      const Gate& gate = (*gates_)[visit.wire];
      if (visit.next == gate.arity) {
        emit(visit);
        step_of_[at(visit.wire)] = visit.partial;
        path.pop_back();
        continue;
      }
      if (gate.kind == Gate::Kind::linear && visit.next - visit.added + (visit.partial < 0 ? 0 : 1) == terms_per_pass)
        emit(visit);
      const Wire argument = gates_->argument(visit.wire, visit.next++);
      if (step_of_[at(argument)] < 0) path.push_back({argument});
    }
  }

  void allocate(std::span<const Wire> results, std::span<const Batch> inputs) {
    std::vector<int> uses(steps_.size());
    for (const int operand : operands_) ++uses[at(operand)];
    for (const Wire result : results) ++uses[at(step_of_[at(result)])];
    std::vector<std::size_t> places(steps_.size());
    std::vector<std::size_t> free;
    std::size_t size = 0;
    for (std::size_t i = 0; i < steps_.size(); ++i) {
      const Step& step = steps_[i];
      if ((*gates_)[step.wire].kind == Gate::Kind::input) continue;
      const bool is_new = free.empty() || step.arity == 0;  // A constant is filled in once.
      places[i] = is_new ? size++ : free.back();
      if (!is_new) free.pop_back();
      for (const int operand : std::span(operands_).subspan(step.first, step.arity)) {
        if (--uses[at(operand)] == 0 && steps_[at(operand)].arity > 0) free.push_back(places[at(operand)]);
      }
    }
    columns_.resize(size);
    for (std::size_t i = 0; i < steps_.size(); ++i) {
      Step& step = steps_[i];
      const Gate& gate = (*gates_)[step.wire];
      step.values = gate.kind == Gate::Kind::input ? &inputs[Gates::index(gate)] : step.column = &columns_[places[i]];
      if (gate.kind == Gate::Kind::constant) step.column->fill(gate.number);
    }
    for (const int operand : operands_) sources_.push_back(steps_[at(operand)].values->data());
  }

  const Gates* gates_;
  std::vector<int> step_of_;
  std::vector<Step> steps_;
  std::vector<int> operands_;  // Steps. This and the next two are read from `Step::first`.
  std::vector<double> factors_;
  std::vector<const double*> sources_;
  std::vector<Batch> columns_;
};

/// Nominal, for these wires at one point.
inline double seconds_of(const Gates& gates, std::span<const Wire> results) {
  double total = 0;
  for (const Wire wire : gates.parts_of(results)) total += nanoseconds_of(gates[wire]);
  return 1e-9 * total;
}

}  // namespace mogbn::detail::conditioning
