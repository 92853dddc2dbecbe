#pragma once

#include <mogbn/numeric/lanes.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

namespace mogbn::detail {

/// A table that takes part in a propagation: a factor, a message, or a partial product within a clique.
struct Tensor {
  std::vector<int> scope;  ///< The last variable varies fastest.
  double entries = 1;      ///< How many numbers it stores; an estimate if banded.
  bool banded = false;
  bool has_adjoint = false;
  int consumer = -1;  ///< The contraction that reads it, or -1 for the total of a connected part.
};

/// The most tensors in one contraction, counting its result.
inline constexpr std::size_t max_slots = 6;

/// A place in each of them.
using Offsets = std::array<std::size_t, max_slots>;

/// One level of a contraction's loop nest. A banded tensor's strides count rows until its last variable is reached.
struct Loop {
  std::size_t count = 1;
  Offsets stride{};
  unsigned bands = 0;  ///< A bit for each slot whose band limits this loop.
};

/// result = the sum, over the variables that the result lacks, of the product of the operands.
struct Contraction {
  std::array<std::size_t, max_slots> tensor{};  ///< The result, then the operands.
  std::size_t slots = 0;
  bool banded = false;
  std::vector<int> summed;  ///< In loop order.
  std::vector<Loop> loops;  ///< Outermost first.
  /// Short inner loops of a dense contraction, unrolled: three offsets for each term. Otherwise empty.
  std::vector<std::array<std::uint32_t, 3>> terms;
};

/// Adds a loop inside the others, as part of the last one where every tensor runs on contiguously.
inline void nest(std::vector<Loop>& loops, const Loop& inner) {
  const auto continues = [&](std::size_t outer, std::size_t stride) { return outer == stride * inner.count; };
  if (loops.empty() || loops.back().bands != 0 || inner.bands != 0 ||
      !std::equal(loops.back().stride.begin(), loops.back().stride.end(), inner.stride.begin(), continues)) {
    loops.push_back(inner);
    return;
  }
  loops.back().count *= inner.count;
  loops.back().stride = inner.stride;
}

/// Replaces short inner loops by a list of offsets.
inline void unroll(Contraction& step) {
  constexpr std::size_t most_terms = 96;
  if (!step.loops.empty() && step.loops.back().count >= vector_length) return;
  std::size_t first = step.loops.size();
  std::size_t count = 1;
  while (first > 0 && count * step.loops[first - 1].count <= most_terms) count *= step.loops[--first].count;
  step.terms.reserve(count);
  step.terms.push_back({});
  for (; step.loops.size() > first; step.loops.pop_back()) {
    const Loop& loop = step.loops.back();
    const std::size_t known = step.terms.size();
    for (std::size_t i = known; i < known * loop.count; ++i) {
      std::array<std::uint32_t, 3> term = step.terms[i - known];
      for (std::size_t slot = 0; slot < 3; ++slot) term[slot] += static_cast<std::uint32_t>(loop.stride[slot]);
      step.terms.push_back(term);
    }
  }
}

/// Builds the loop nest of `step` over `variables`, outermost first.
inline void lay_out(Contraction& step, std::span<const int> variables, std::span<const Tensor> tensors,
                    std::span<const int> cardinalities) {
  const auto states = [&](int v) { return static_cast<std::size_t>(cardinalities[static_cast<std::size_t>(v)]); };
  step.loops.reserve(variables.size());
  for (const int variable : variables) {
    Loop loop{.count = states(variable)};
    for (std::size_t slot = 0; slot < step.slots; ++slot) {
      const Tensor& tensor = tensors[step.tensor[slot]];
      auto at = std::find(tensor.scope.begin(), tensor.scope.end(), variable);
      if (at == tensor.scope.end()) continue;
      if (tensor.banded && variable == tensor.scope.back()) loop.bands |= 1U << slot;
      loop.stride[slot] = 1;
      while (++at < tensor.scope.end() - (tensor.banded ? 1 : 0)) loop.stride[slot] *= states(*at);
    }
    if (loop.stride[0] == 0) step.summed.push_back(variable);
    nest(step.loops, loop);
  }
  if (!step.banded) unroll(step);
}

/// About how many products one run takes.
inline double products_of(const Contraction& step, std::span<const Tensor> tensors,
                          std::span<const int> cardinalities) {
  auto products = static_cast<double>(std::max<std::size_t>(step.terms.size(), 1));
  for (const Loop& loop : step.loops) products *= static_cast<double>(loop.count);
  for (std::size_t slot = 1; slot < step.slots; ++slot) {
    const Tensor& tensor = tensors[step.tensor[slot]];
    products *= tensor.entries;
    for (const int variable : tensor.scope) products /= cardinalities[static_cast<std::size_t>(variable)];
  }
  return products;
}

/// A loop that threads can divide, as its turns add to different entries of `target`, each of which then gets its terms
/// in the usual order. It is the outermost that is long enough, or else the longest. The innermost stays whole.
inline std::optional<std::size_t> divisible_loop(const Contraction& step, std::size_t target, std::size_t threads) {
  std::optional<std::size_t> best;
  for (std::size_t depth = 0; depth + (step.terms.empty() ? 1 : 0) < step.loops.size(); ++depth) {
    const Loop& loop = step.loops[depth];
    if (loop.stride[target] == 0 || loop.bands != 0) continue;
    if (loop.count >= threads) return depth;
    if (!best || loop.count > step.loops[*best].count) best = depth;
  }
  return best;
}

}  // namespace mogbn::detail
