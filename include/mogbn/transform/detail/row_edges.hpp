#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include <mogbn/transform/detail/sign_changes.hpp>

// Where the pieces of an integral over a draw start. All values are those of the draw t, in x = offset + factor * t.
namespace mogbn::detail::hand {

/// The zero of a feature, and the size of the feature's terms in the units of t: rounding moves it by a share of that.
struct BlurredRoot {
  double place;
  double size;
};

struct RowEdges {
  /// Where features are searched for zeros: the spanning points, as far as there is mass.
  std::vector<double> searched;
  std::vector<double> edges;
  std::vector<BlurredRoot> roots{};
};

/// Whether a quantile is better left inside the piece that reaches an end of the support: always at a pole, and
/// where quantiles crowd because the density stays high up to the end.
inline bool belongs_to_end(const Law& law, double t, double end, double median) {
  constexpr double crowded = 0.05;  // of the way to the median
  const double height = law.log_density(end);
  return height == infinity ||
         (std::abs(t - end) < crowded * std::abs(median - end) && height >= law.log_density(median));
}

/// Every `stride`-th spanning point from the median is an edge.
inline RowEdges draw_edges(const Law& law, std::ptrdiff_t stride) {
  const std::vector<double> all = spanning_points(PlacedLaw(law, 0, 1));
  const auto median = std::lower_bound(all.begin(), all.end() - 1, law.quantile(0.5));
  const auto first = std::partition_point(all.begin() + 1, median + 1, [&](double t) { return law.cdf(t) == 0; }) - 1;
  const auto last = std::partition_point(median, all.end() - 1, [&](double t) { return law.survival(t) > 0; });
  RowEdges result{{first, last + 1}, {*first, *median, *last}};
  for (auto t = first; t != last; ++t) {
    if ((t - median) % stride != 0 || belongs_to_end(law, *t, t < median ? *first : *last, *median)) continue;
    result.edges.push_back(*t);
  }
  sort_unique(result.edges);
  return result;
}

/// The size that an expression of one node would have if none of its terms cancelled, which sets its rounding error.
inline double uncancelled_size(const Expression& e, double x) {
  const Term& t = term(e);
  const auto size = [x](const Expression& argument) { return uncancelled_size(argument, x); };
  if (t.op == Op::sum || t.op == Op::product) return fold<double>(t, size);
  if (t.op == Op::quotient) return size(t.args[0]) / std::abs(value_at(t.args[1], x));
  return t.op == Op::negate ? size(t.args[0]) : std::abs(value_at(e, x));
}

/// Adds the zeros of a feature whose only node has this law. A line's is found without a search.
inline void add_zeros(const Expression& feature, bool linear, const PlacedLaw& law, RowEdges& to) {
  const auto place = [&law](double t) { return law.offset() + law.factor() * t; };
  const auto gap = [&](double t) { return value_at(feature, place(t)); };
  const std::vector<double>& points = to.searched;
  if (!linear) {
    const std::vector<double> zeros = around_zeros(gap, points);
    to.edges.insert(to.edges.end(), zeros.begin(), zeros.end());
    return;
  }
  const double start = gap(points.front());
  const double slope = (gap(points.back()) - start) / (points.back() - points.front());
  const auto before = [&](double t) { return (gap(t) < 0) == (start < 0); };
  const double close = *std::partition_point(points.begin(), points.end() - 1, before);
  double root = close - gap(close) / slope;
  root -= gap(root) / slope;  // The first step errs by a rounding of `close`, which may be far larger than the root.
  if (!std::isfinite(root)) return;
  if (root > points.front() && root < points.back()) to.edges.push_back(root);
  to.roots.push_back({root, uncancelled_size(feature, place(root)) / std::abs(slope)});
}

}  // namespace mogbn::detail::hand
