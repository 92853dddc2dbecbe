#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <functional>
#include <vector>

namespace mogbn::detail {

using RealFunction = std::function<double(double)>;

/// The 7-point Kronrod extension of the 4-point Lobatto rule on [0, 1] (Gander and Gautschi, 2000). Unlike the
/// Gauss-Kronrod rules of Boost.Math it samples both ends, so a step near an end cannot go unseen.
inline constexpr std::array<double, 7> lobatto_nodes{
    0, 0.09175170953613698, 0.27639320225002103, 0.5, 0.72360679774997897, 0.90824829046386302, 1};
inline constexpr std::array<double, 7> lobatto_weights{77. / 2940,  432. / 2940, 625. / 2940, 672. / 2940,
                                                       625. / 2940, 432. / 2940, 77. / 2940};

/// A function from `low` to `high`: its values at the nodes, its integral, and an estimate of that integral's error.
struct Panel {
  double low;
  double high;
  std::array<double, lobatto_nodes.size()> heights{};
  double value = 0;
  double error = 0;
};

template <class Function>
Panel lobatto_panel(const Function& f, double low, double high) {
  Panel panel{low, high};
  auto& h = panel.heights;
  for (std::size_t i = 0; i < h.size(); ++i) h[i] = f(std::lerp(low, high, lobatto_nodes[i]));
  panel.value = (high - low) * (77 * (h[0] + h[6]) + 432 * (h[1] + h[5]) + 625 * (h[2] + h[4]) + 672 * h[3]) / 2940;
  panel.error = std::abs(panel.value - (high - low) * (h[0] + h[6] + 5 * (h[2] + h[4])) / 12);
  return panel;
}

/// Three-point Gauss-Legendre quadrature, which never samples an end.
template <class Function>
double gauss_integral(const Function& f, double low, double high) {
  const double half = (high - low) / 2;
  const double middle = low + half;
  const double offset = half * std::sqrt(0.6);
  if (!(middle - offset > low && middle + offset < high)) return 0;
  return half * (8 * f(middle) + 5 * (f(middle - offset) + f(middle + offset))) / 9;
}

/// The polynomial through a panel's heights, in Lagrange's form. Its integral is the panel's.
inline double interpolate(const Panel& panel, double x) {
  constexpr std::size_t count = lobatto_nodes.size();
  static constexpr auto divisors = [] {
    std::array<double, count> products{};
    for (std::size_t i = 0; i < count; ++i) {
      products[i] = 1;
      for (std::size_t j = 0; j < count; ++j) products[i] /= j == i ? 1 : lobatto_nodes[i] - lobatto_nodes[j];
    }
    return products;
  }();
  const double t = (x - panel.low) / (panel.high - panel.low);
  double sum = 0;     // of the terms so far, each without the factors of the later nodes
  double before = 1;  // the factors of the nodes so far
  for (std::size_t i = 0; i < count; ++i) {
    sum = sum * (t - lobatto_nodes[i]) + panel.heights[i] * (before * divisors[i]);
    before *= t - lobatto_nodes[i];
  }
  return sum;
}

/// The integral of that polynomial from the panel's low end, in powers of the share t of its width. It is for the many
/// values of a search: each costs one Horner sum. The error is about 1e-13 of the panel's integral.
class PanelIntegral {
 public:
  /// Newton's divided differences, multiplied out.
  explicit PanelIntegral(const Panel& panel) : low_(panel.low), width_(panel.high - panel.low), terms_(panel.heights) {
    const std::size_t last = terms_.size() - 1;
    for (double& term : terms_) term *= width_;
    for (std::size_t order = 1; order <= last; ++order) {
      for (std::size_t i = last; i >= order; --i) {
        terms_[i] = (terms_[i] - terms_[i - 1]) / (lobatto_nodes[i] - lobatto_nodes[i - order]);
      }
    }
    for (std::size_t node = last; node-- > 0;) {
      for (std::size_t i = node; i < last; ++i) terms_[i] -= lobatto_nodes[node] * terms_[i + 1];
    }
    for (std::size_t i = 0; i <= last; ++i) terms_[i] /= static_cast<double>(i + 1);
  }

  double operator()(double x) const {
    const double t = (x - low_) / width_;
    double sum = 0;
    for (std::size_t i = terms_.size(); i-- > 0;) sum = (sum + terms_[i]) * t;
    return sum;
  }

 private:
  double low_;
  double width_;
  std::array<double, lobatto_nodes.size()> terms_;
};

/// Panels from left to right over the sorted `points`. The worst is halved until the errors sum to `tolerance` times
/// the integral, or the halvings are spent. The estimate is that of the coarser rule, so smooth f do far better.
inline std::vector<Panel> adaptive_panels(const RealFunction& f, const std::vector<double>& points, double tolerance,
                                          int most_halvings = 4000) {
  const auto better = [](const Panel& a, const Panel& b) { return a.error < b.error; };
  std::vector<Panel> panels;
  double value = 0;
  double error = 0;
  const auto add = [&](const Panel& panel) {
    value += std::abs(panel.value);
    error += panel.error;
    panels.push_back(panel);
    std::push_heap(panels.begin(), panels.end(), better);
  };
  for (std::size_t i = 1; i < points.size(); ++i) add(lobatto_panel(f, points[i - 1], points[i]));
  for (int i = 0; i < most_halvings && error > tolerance * value; ++i) {
    std::pop_heap(panels.begin(), panels.end(), better);
    const Panel worst = panels.back();
    panels.pop_back();
    value -= std::abs(worst.value);
    error -= worst.error;
    const double middle = worst.low + (worst.high - worst.low) / 2;
    if (middle > worst.low && middle < worst.high) {
      add(lobatto_panel(f, worst.low, middle));
      add(lobatto_panel(f, middle, worst.high));
    } else {
      add({worst.low, worst.high, worst.heights, worst.value, 0});
    }
  }
  std::sort(panels.begin(), panels.end(), [](const Panel& a, const Panel& b) { return a.low < b.low; });
  return panels;
}

/// `count` + 1 points at equal steps from `low` to `high`.
inline std::vector<double> even_points(double low, double high, std::size_t count) {
  std::vector<double> points;
  for (std::size_t i = 0; i <= count; ++i) {
    points.push_back(std::lerp(low, high, static_cast<double>(i) / static_cast<double>(count)));
  }
  return points;
}

}  // namespace mogbn::detail
