#pragma once

#include <cmath>
#include <cstddef>
#include <functional>
#include <numeric>

#include <mogbn/numeric/quadrature.hpp>
#include <mogbn/series/detail/grid.hpp>

namespace mogbn::detail::rows {

/// Sums a target that jumps between the points of a grid's one axis. The density is interpolated, and each cell is
/// halved towards the jump. `add(id, offset, weight)` adds the target so many cells past a point, and returns its mean.
inline void add_over_cells(const GridPoints& points, const Masses& masses,
                           const std::function<double(GridPoints::Id, double, double)>& add) {
  constexpr int halvings = 14;
  MassSums by_id;
  for (std::size_t i = 0; i < masses.ids.size(); ++i) by_id.add(masses.ids[i], masses.weights[i]);
  for (const GridPoints::Id id : masses.ids) {
    Stencil around{};
    for (std::size_t s = 0; s < stencil; ++s) {
      GridPoints::Key key = points[id];
      key.places[0] += static_cast<int>(s) - stencil_before;
      around[s] = by_id[points.find(key)];
    }
    const auto integrate = [&](double low, double high) {
      for (std::size_t k = 0; k < lobatto_nodes.size(); ++k) {
        const double x = low + (high - low) * lobatto_nodes[k];
        const Stencil shares = even_lagrange_weights(x + stencil_before);
        add(id, x,
            (high - low) * lobatto_weights[k] * std::inner_product(shares.begin(), shares.end(), around.begin(), 0.0));
      }
    };
    Range part{0, 1};
    Range means{add(id, 0, 0), add(id, 1, 0)};
    for (int k = 0; k < halvings && means.low != means.high; ++k) {
      const double middle = (part.low + part.high) / 2;
      const double mean = add(id, middle, 0);
      const bool is_below = std::abs(mean - means.low) > std::abs(means.high - mean);
      integrate(is_below ? middle : part.low, is_below ? part.high : middle);
      (is_below ? part.high : part.low) = middle;
      (is_below ? means.high : means.low) = mean;
    }
    integrate(part.low, part.high);
  }
}

}  // namespace mogbn::detail::rows
