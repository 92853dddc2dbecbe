#pragma once

#include <array>
#include <cmath>
#include <cstddef>

/// The 21-point Kronrod extension of the 11-point Lobatto rule on [0, 1]; the two are exact to degrees 31 and 19. Like
/// the 7-point rule of `lobatto_panel` it samples both ends, but it needs a tenth of the points for nine digits, and
/// nested integrals multiply that saving.
namespace mogbn::detail::hand::kronrod {

inline constexpr std::size_t size = 21;
using Samples = std::array<double, size>;

inline constexpr Samples nodes{0.0,
                               0.010167814761913502,
                               0.03299928479597043,
                               0.06611723268467139,
                               0.10775826316842779,
                               0.1582439022858162,
                               0.2173823365018975,
                               0.28279028203954826,
                               0.3521209322065303,
                               0.42477387696478486,
                               0.5,
                               0.5752261230352151,
                               0.6478790677934697,
                               0.7172097179604517,
                               0.7826176634981025,
                               0.8417560977141838,
                               0.8922417368315723,
                               0.9338827673153286,
                               0.9670007152040295,
                               0.9898321852380865,
                               1.0};
inline constexpr Samples weights{
    0.0028079298460730634, 0.016843661771486707, 0.028404533432305083, 0.037489335341901894, 0.04591434879648834,
    0.055059115319487206,  0.06276980120714601,  0.06761456073991752,  0.07099265939586226,  0.07422745885034528,
    0.0757531905979733,    0.07422745885034528,  0.07099265939586226,  0.06761456073991752,  0.06276980120714601,
    0.055059115319487206,  0.04591434879648834,  0.037489335341901894, 0.028404533432305083, 0.016843661771486707,
    0.0028079298460730634};
/// The Lobatto rule takes every second node.
inline constexpr std::array<double, size / 2 + 1> lobatto_weights{
    0.00909090909090909, 0.05480613663349743, 0.0935849408901526,  0.12402405213201416,
    0.14343956238950403, 0.15010879772784536, 0.14343956238950403, 0.12402405213201416,
    0.0935849408901526,  0.05480613663349743, 0.00909090909090909};

/// 1 / product of (nodes[i] - nodes[j]) over j other than i, scaled so that their sizes sum to 1.
inline constexpr Samples barycentric_weights = [] {
  Samples all{};
  double sum = 0;
  for (std::size_t i = 0; i < size; ++i) {
    all[i] = 1;
    for (std::size_t j = 0; j < size; ++j) all[i] /= i == j ? 1 : nodes[i] - nodes[j];
    sum += all[i] < 0 ? -all[i] : all[i];
  }
  for (double& weight : all) weight /= sum;
  return all;
}();

struct Estimate {
  double value = 0;
  double error = 0;
};

/// The integral over [0, 1]. The error is that of the coarser rule, so smooth functions do far better.
inline Estimate integral(const Samples& heights) {
  double fine = 0;
  double coarse = 0;
  for (std::size_t i = 0; i < size; ++i) fine += weights[i] * heights[i];
  for (std::size_t i = 0; i < size; i += 2) coarse += lobatto_weights[i / 2] * heights[i];
  return {fine, std::abs(fine - coarse)};
}

/// The polynomial through the samples, at t. The error is the size of its last two terms: symmetry may cancel one.
inline Estimate interpolated(const Samples& heights, double t) {
  double above = 0;
  double below = 0;
  double even = 0;
  double odd = 0;
  for (std::size_t i = 0; i < size; ++i) {
    if (t == nodes[i]) return {heights[i], 0};
    const double term = barycentric_weights[i] * heights[i];
    above += term / (t - nodes[i]);
    below += barycentric_weights[i] / (t - nodes[i]);
    even += term;
    odd += term * (2 * nodes[i] - 1);
  }
  return {above / below, std::abs(even) + 2 * std::abs(odd)};
}

}  // namespace mogbn::detail::hand::kronrod
