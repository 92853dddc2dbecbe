#pragma once

#include <array>
#include <cstddef>

// Interpolation by the polynomial through six nodes, three on each side.
namespace mogbn::detail {

inline constexpr std::size_t stencil = 6;
/// The nodes that lie before the one just below the place.
inline constexpr int stencil_before = 2;
using Stencil = std::array<double, stencil>;

inline Stencil lagrange_weights(const Stencil& nodes, double x) {
  Stencil weights{};
  for (std::size_t i = 0; i < stencil; ++i) {
    double top = 1;
    double bottom = 1;
    for (std::size_t j = 0; j < stencil; ++j) {
      top *= j == i ? 1 : x - nodes[j];
      bottom *= j == i ? 1 : nodes[i] - nodes[j];
    }
    weights[i] = top / bottom;
  }
  return weights;
}

/// For the nodes 0 to 5.
inline Stencil even_lagrange_weights(double x) {
  const double low = x * (x - 1);
  const double middle = (x - 2) * (x - 3);
  const double high = (x - 4) * (x - 5);
  return {(x - 1) * middle * high * (-1. / 120), x * middle * high * (1. / 24),
          low * (x - 3) * high * (-1. / 12),     low * (x - 2) * high * (1. / 12),
          low * middle * (x - 5) * (-1. / 24),   low * middle * (x - 4) * (1. / 120)};
}

}  // namespace mogbn::detail
