#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/decide/detail/knowledge.hpp>

namespace mogbn::detail::decide {

/// A weight, and the moments of a value given that weight's event. Weights multiply where values add.
struct Moments {
  Real weight = 1;  ///< Its range keeps a hypothesis that thousands of findings speak against.
  double mean = 0;
  double variance = 0;
};

/// Pools events that exclude each other. A value whose weight is 0 is not read.
class PooledMoments {
 public:
  void add(const Moments& event) {
    if (!(event.weight > 0)) return;
    const Real before = std::exchange(all_.weight, all_.weight + event.weight);
    if (before == 0) {
      all_ = event;
    } else if (event.mean != all_.mean || event.variance != all_.variance) {
      const auto share = static_cast<double>(event.weight / all_.weight);
      const auto rest = static_cast<double>(before / all_.weight);
      const double gap = event.mean - all_.mean;
      all_.mean = rest * all_.mean + share * event.mean;
      all_.variance = rest * all_.variance + share * event.variance + rest * share * gap * gap;
    }
  }
  [[nodiscard]] const Moments& moments() const { return all_; }

 private:
  Moments all_{0};
};

/// Moments for each configuration of some discrete nodes. Weights count only relative to each other.
struct Potential {
  Configurations scope{};
  std::vector<Moments> cells{};
};

/// The product of the parts, over `scope`. Their one further node, if they have one, is summed out.
inline Potential contract(std::span<const Potential* const> parts, Configurations scope) {
  const std::size_t axes = scope.nodes().size();
  std::vector<std::size_t> strides((axes + 1) * parts.size());  // By axis and part. The summed node is last.
  std::size_t summed = 1;
  std::vector<const Moments*> places;
  for (const Potential* const part : parts) {
    std::size_t stride = 1;
    for (std::size_t k = part->scope.nodes().size(); k-- > 0; stride *= part->scope.sizes()[k]) {
      const auto axis =
          static_cast<std::size_t>(std::ranges::find(scope.nodes(), part->scope.nodes()[k]) - scope.nodes().begin());
      strides[axis * parts.size() + places.size()] = stride;
      if (axis == axes) summed = part->scope.sizes()[k];
    }
    places.push_back(part->cells.data());
  }
  const std::size_t* const inner = strides.data() + axes * parts.size();
  Potential result{std::move(scope)};
  result.cells.reserve(result.scope.size());
  Real top = 0;
  std::vector<std::size_t> states(axes);
  for (std::size_t left = result.scope.size(); left-- > 0;) {
    PooledMoments pool;
    for (std::size_t state = 0; state < summed; ++state) {
      Moments product;
      for (std::size_t p = 0; p < places.size(); ++p) {
        const Moments& cell = places[p][state * inner[p]];
        product = {product.weight * cell.weight, product.mean + cell.mean, product.variance + cell.variance};
      }
      pool.add(product);
    }
    top = std::max(top, result.cells.emplace_back(pool.moments()).weight);
    for (std::size_t axis = axes; axis-- > 0;) {
      const std::size_t* const steps = strides.data() + axis * parts.size();
      if (++states[axis] < result.scope.sizes()[axis]) {
        for (std::size_t p = 0; p < places.size(); ++p) places[p] += steps[p];
        break;
      }
      for (std::size_t p = 0; p < places.size(); ++p) places[p] -= steps[p] * (states[axis] - 1);
      states[axis] = 0;
    }
  }
  constexpr Real slack = 1e9;  // Rescaling is a pass over the cells, so it waits until they have strayed this far.
  if (top > 0 && (top > slack || top < 1 / slack)) {
    for (Moments& cell : result.cells) cell.weight /= top;
  }
  return result;
}

}  // namespace mogbn::detail::decide
