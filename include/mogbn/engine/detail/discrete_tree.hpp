#pragma once

#include <mogbn/detail/large_pages.hpp>
#include <mogbn/detail/parallel.hpp>
#include <mogbn/detail/text.hpp>
#include <mogbn/engine/detail/contraction.hpp>
#include <mogbn/engine/detail/kernels.hpp>
#include <mogbn/engine/detail/tree_plan.hpp>
#include <mogbn/error.hpp>
#include <mogbn/numeric/float_state.hpp>
#include <mogbn/numeric/log_space.hpp>
#include <mogbn/numeric/random.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <numbers>
#include <optional>
#include <random>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

namespace mogbn::detail {

/// A non-negative factor, which need not be normalised. The last variable of its scope varies fastest.
template <class Scalar>
struct Table {
  std::vector<Scalar> values;
  /// Empty for a dense table. Otherwise row r, a configuration of all variables but the last, holds
  /// values[row_start[r] .. row_start[r + 1]) for the states from first_state[r] on, and is zero elsewhere.
  std::vector<std::uint32_t> row_start{};
  std::vector<std::uint32_t> first_state{};
};

/// Sum-product propagation along a `TreePlan`. The collect pass runs the contractions; the distribute pass takes
/// the adjoint d log(total) / d tensor of each, so tensor * adjoint is the posterior and nothing is divided.
/// `Scalar` is a floating-point type, or a `LogWeight`, which is slower but cannot underflow.
template <class Scalar>
class DiscreteTree {
 public:
  using Real = decltype(log_of(Scalar{}));

  /// The result has the same bits for any number of threads.
  explicit DiscreteTree(TreePlan plan, std::size_t threads = 1) : plan_(std::move(plan)), threads_(threads) {
    if (!plan_.feasible()) throw LimitError(concat("a junction tree of ", plan_.bytes(), " bytes is too large"));
    std::size_t size = 0;
    const auto reserve = [&](std::size_t count) { return std::exchange(size, size + count); };
    slots_.resize(tensors().size());
    for (std::size_t id = 0; id < slots_.size(); ++id) {
      slots_[id].size = static_cast<std::size_t>(tensors()[id].entries);
      if (!is_factor(id)) slots_[id].values = reserve(slots_[id].size);
    }
    for (std::size_t id = 0; id < slots_.size(); ++id) {
      if (tensors()[id].has_adjoint) slots_[id].adjoint = reserve(slots_[id].size);
    }
    marginal_start_.reserve(plan_.cardinalities().size() + 1);
    for (const int states : plan_.cardinalities()) marginal_start_.push_back(reserve(index(states)));
    marginal_start_.push_back(size);
    arena_.reserve(size);
    ask_for_large_pages(arena_.data(), size * sizeof(Scalar));
    arena_.resize(size);
  }

  /// Returns the log of the total mass. If that is -inf, nothing may be read. The tables must outlive the reads.
  Real propagate(std::span<const Table<Scalar>> tables) {
    const FlushDenormals guard;
    if (std::exchange(is_used_, true)) std::fill(arena_.begin(), arena_.end(), Scalar{});
    exponent_ = 0;
    const std::size_t leaves = slots_.size() - steps().size();
    for (std::size_t id = 0; id < slots_.size(); ++id) {
      if (is_factor(id)) {
        bind(id, tables[id - 1]);
        continue;
      }
      slots_[id].view.values = arena_.data() + slots_[id].values;
      if (id < leaves) std::fill_n(arena_.data() + slots_[id].values, slots_[id].size, Scalar(1));
    }
    for (const Contraction& step : steps()) collect(step);
    Real log_total = 0;
    for (std::size_t id = 1; id < slots_.size(); ++id) {
      if (tensors()[id].consumer >= 0) continue;
      const Scalar total = *slots_[id].view.values;
      if (total == Scalar{}) return -std::numeric_limits<Real>::infinity();
      log_total += log_of(total);
      if (tensors()[id].has_adjoint) *adjoint(id) = Scalar(1) / total;
    }
    for (auto step = steps().rbegin(); step != steps().rend(); ++step) distribute(*step);
    for (std::size_t variable = 0; variable + 1 < marginal_start_.size(); ++variable) read_marginal(variable);
    return log_total + static_cast<Real>(exponent_) * std::numbers::ln2_v<Real>;
  }

  /// The log of the smallest total that a contraction of the last propagation left, or 0.
  double deepest_drop() const {
    Scalar most(1);
    for (const Contraction& step : steps()) most = std::max(most, slots_[step.tensor[0]].scale);
    return -static_cast<double>(log_of(most));
  }

  /// The posterior probabilities of a variable's states.
  std::span<const Scalar> marginal(int variable) const {
    const std::size_t start = marginal_start_[index(variable)];
    return {arena_.data() + start, marginal_start_[index(variable) + 1] - start};
  }

  /// The posterior over the scope of a factor that was planned as dense.
  void factor_marginal(std::size_t factor, std::span<Scalar> out) const {
    const FlushDenormals guard;
    const std::size_t id = factor + 1;
    const Tensor& tensor = tensors()[id];
    if (tensor.has_adjoint) {
      std::copy_n(arena_.data() + slots_[id].adjoint, out.size(), out.begin());
    } else if (tensor.consumer < 0) {
      out[0] = Scalar(1);
    } else {
      const Contraction& step = steps()[index(tensor.consumer)];
      std::fill(out.begin(), out.end(), Scalar{});
      run(step, index(static_cast<int>(std::find(step.tensor.begin(), step.tensor.end(), id) - step.tensor.begin())),
          out.data());
    }
    const Scalar* values = slots_[id].view.values;
    for (std::size_t i = 0; i < out.size(); ++i) out[i] = values[i] == Scalar{} ? Scalar{} : out[i] * values[i];
    normalise(out);
  }

  /// One exact draw of all variables from the posterior.
  void sample(std::mt19937_64& random, std::span<int> states) const {
    std::fill(states.begin(), states.end(), 0);
    for (auto step = steps().rbegin(); step != steps().rend(); ++step) {
      if (step->summed.empty()) continue;
      const Scalar total = entry(step->tensor[0], states) / slots_[step->tensor[0]].scale;
      Pick pick{total * Scalar(static_cast<Real>(unit_uniform(random)))};
      walk(*step, 0, states, pick);
      for (std::size_t k = 0; k < step->summed.size(); ++k) states[index(step->summed[k])] = pick.states[k];
    }
  }

 private:
  struct Slot {
    TensorView<Scalar> view;
    std::size_t size = 0;
    std::size_t values = 0;  // Offsets into the arena.
    std::size_t adjoint = 0;
    Scalar scale{1};           // What a result was multiplied by to keep it in range.
    std::vector<Scalar> copy;  // A factor that had to be expanded or rescaled.
  };

  struct Pick {
    Scalar threshold;
    Scalar reached{};
    std::array<int, 64> states{};
  };

  static std::size_t index(int i) { return static_cast<std::size_t>(i); }
  const std::vector<Tensor>& tensors() const { return plan_.schedule().tensors; }
  const std::vector<Contraction>& steps() const { return plan_.schedule().steps; }
  std::size_t states_of(int variable) const { return index(plan_.cardinalities()[index(variable)]); }
  bool is_factor(std::size_t id) const { return id >= 1 && id <= plan_.factors(); }
  Scalar* adjoint(std::size_t id) { return arena_.data() + slots_[id].adjoint; }

  static void normalise(std::span<Scalar> values) {
    const Scalar scale = Scalar(1) / sum_of<Scalar>(values.size(), [&](std::size_t i) { return values[i]; });
    for (Scalar& value : values) value = value * scale;
  }

  /// The power of two that brings the values' sum back near 1 if it has strayed, which is booked; otherwise 1.
  Scalar rescaling(const Scalar* values, std::size_t count) {
    if constexpr (std::is_floating_point_v<Scalar>) {
      using Limits = std::numeric_limits<Scalar>;
      constexpr Scalar slack = sizeof(Scalar) == sizeof(float) ? 0x1p6 : 0x1p24;
      const Scalar total = std::min(total_of(values, count), Limits::max());
      if (total == 0 || (total > 1 / slack && total < slack)) return 1;
      const int exponent = std::min(std::ilogb(total), Limits::max_exponent - 2);
      exponent_ += exponent;
      return std::ldexp(Scalar(1), -exponent);
    } else {
      return Scalar(1);
    }
  }

  void bind(std::size_t id, const Table<Scalar>& table) {
    Slot& slot = slots_[id];
    const bool came_banded = !table.row_start.empty();
    const Scalar scale = rescaling(table.values.data(), table.values.size());
    slot.view = {table.values.data(), came_banded ? table.row_start.data() : nullptr, table.first_state.data()};
    if (came_banded && !tensors()[id].banded) {
      const std::size_t rows = table.row_start.size() - 1;
      slot.copy.assign(slot.size, Scalar{});
      for (std::size_t row = 0; row < rows; ++row) {
        std::copy(table.values.data() + table.row_start[row], table.values.data() + table.row_start[row + 1],
                  slot.copy.data() + row * (slot.size / rows) + table.first_state[row]);
      }
    } else if (scale == Scalar(1)) {
      return;
    } else {
      slot.copy = table.values;
    }
    for (Scalar& value : slot.copy) value = value * scale;
    slot.view.values = slot.copy.data();
  }

  /// Adds to `out` the product of all slots but `target`, with the result's adjoint in slot 0.
  void run(const Contraction& step, std::size_t target, Scalar* out) const {
    if (threads_ == 1) return run_from(step, {}, target, out);
    constexpr double seconds_per_product = 5e-10;
    const std::size_t threads =
        threads_for(seconds_per_product * products_of(step, tensors(), plan_.cardinalities()), threads_);
    const std::optional<std::size_t> depth = threads > 1 ? divisible_loop(step, target, threads) : std::nullopt;
    if (!depth) return run_from(step, {}, target, out);
    const Loop& loop = step.loops[*depth];
    const std::size_t pieces = std::min(loop.count, 2 * threads);
    in_parallel(pieces, threads, [&](std::size_t piece, std::size_t /*thread*/) {
      const FlushDenormals guard;
      const std::size_t first = loop.count * piece / pieces;
      Contraction own = step;
      own.loops[*depth].count = loop.count * (piece + 1) / pieces - first;
      Offsets start = loop.stride;
      for (std::size_t& offset : start) offset *= first;
      run_from(own, start, target, out);
    });
  }

  void run_from(const Contraction& step, const Offsets& start, std::size_t target, Scalar* out) const {
    const Scalar* result_adjoint = arena_.data() + slots_[step.tensor[0]].adjoint;
    const auto values = [&](std::size_t slot) { return slots_[step.tensor[slot]].view.values + start[slot]; };
    if (step.banded) {
      typename BandedRun<Scalar>::Views views{{{result_adjoint}}};
      for (std::size_t slot = 1; slot < step.slots; ++slot) views[slot] = slots_[step.tensor[slot]].view;
      BandedRun<Scalar>(step, views, target, out).run(0, start);
    } else if (target == 0) {
      run_dense<0>(step, 0, out + start[0], values(1), values(2));
    } else if (target == 1) {
      run_dense<1>(step, 0, out + start[1], result_adjoint + start[0], values(2));
    } else {
      run_dense<2>(step, 0, out + start[2], result_adjoint + start[0], values(1));
    }
  }

  void collect(const Contraction& step) {
    Slot& result = slots_[step.tensor[0]];
    Scalar* const out = arena_.data() + result.values;
    run(step, 0, out);
    const Scalar scale = result.scale = rescaling(out, result.size);
    if (scale != Scalar(1)) in_lanes(result.size, [=](std::size_t i) { out[i] = out[i] * scale; });
  }

  void distribute(const Contraction& step) {
    const Slot& result = slots_[step.tensor[0]];
    const Scalar* values = result.view.values;
    const Scalar scale = result.scale;
    Scalar* __restrict own = adjoint(step.tensor[0]);
    // An adjoint is at most 1 / value. Where the value is zero it is unbounded and not needed.
    for (std::size_t i = 0; i < result.size; ++i) own[i] = (values[i] == Scalar{} ? Scalar{} : own[i]) * scale;
    for (std::size_t slot = 1; slot < step.slots; ++slot) {
      if (tensors()[step.tensor[slot]].has_adjoint) run(step, slot, adjoint(step.tensor[slot]));
    }
  }

  void read_marginal(std::size_t variable) {
    const std::size_t count = marginal_start_[variable + 1] - marginal_start_[variable];
    Scalar* const out = arena_.data() + marginal_start_[variable];
    const std::size_t id = plan_.source(variable);
    if (id == 0) {
      *out = Scalar(1);
      return;
    }
    std::size_t run_length = 1;
    for (auto at = tensors()[id].scope.rbegin(); index(*at) != variable; ++at) run_length *= states_of(*at);
    const Scalar* values = slots_[id].view.values;
    const Scalar* weights = adjoint(id);
    const Scalar unscale = Scalar(1) / slots_[id].scale;
    for (std::size_t i = 0; i < slots_[id].size;) {
      for (std::size_t state = 0; state < count; ++state) {
        for (const std::size_t end = i + run_length; i < end; ++i) {
          if (values[i] != Scalar{}) out[state] += values[i] * (weights[i] * unscale);
        }
      }
    }
    normalise({out, count});
  }

  /// The band of a tensor with a non-empty scope, in the row that `states` picks.
  Band band_at(std::size_t id, std::span<const int> states) const {
    const std::vector<int>& scope = tensors()[id].scope;
    std::size_t row = 0;
    for (std::size_t k = 0; k + 1 < scope.size(); ++k) row = row * states_of(scope[k]) + index(states[index(scope[k])]);
    return band_of(tensors()[id].banded ? slots_[id].view : TensorView<Scalar>{}, row, states_of(scope.back()));
  }

  Scalar entry(std::size_t id, std::span<const int> states) const {
    if (tensors()[id].scope.empty()) return *slots_[id].view.values;
    const Band band = band_at(id, states);
    const std::size_t state = index(states[index(tensors()[id].scope.back())]);
    return state >= band.first && state < band.last ? slots_[id].view.values[band.origin + state] : Scalar{};
  }

  /// Adds up the terms of one entry of the result until they pass the threshold, noting the last positive one.
  bool walk(const Contraction& step, std::size_t depth, std::span<int> states, Pick& pick) const {
    if (depth == step.summed.size()) {
      Scalar term(1);
      for (std::size_t slot = 1; slot < step.slots; ++slot) term = term * entry(step.tensor[slot], states);
      if (term == Scalar{}) return false;
      for (std::size_t k = 0; k < depth; ++k) pick.states[k] = states[index(step.summed[k])];
      pick.reached += term;
      return pick.threshold < pick.reached;
    }
    const int variable = step.summed[depth];
    Band band{0, states_of(variable), 0};
    for (std::size_t slot = 1; slot < step.slots; ++slot) {
      const Tensor& operand = tensors()[step.tensor[slot]];
      if (operand.banded && operand.scope.back() == variable) band = band_at(step.tensor[slot], states);
    }
    for (std::size_t state = band.first; state < band.last; ++state) {
      states[index(variable)] = static_cast<int>(state);
      if (walk(step, depth + 1, states, pick)) return true;
    }
    return false;
  }

  TreePlan plan_;
  std::size_t threads_;
  bool is_used_ = false;  // The arena.
  std::vector<Slot> slots_;
  std::vector<std::size_t> marginal_start_;
  std::vector<Scalar> arena_;
  std::int64_t exponent_ = 0;
};

}  // namespace mogbn::detail
