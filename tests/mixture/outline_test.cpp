#include <cmath>
#include <vector>

#include <catch2/catch.hpp>

#include <mogbn/mixture/detail/outline.hpp>

namespace outlines {

using mogbn::detail::Outline;
using mogbn::detail::Peaks;
using mogbn::detail::SmoothCdf;

/// Of width 1, from `low` on.
std::vector<SmoothCdf::Piece> pieces_of(double low, const std::vector<double>& masses) {
  std::vector<SmoothCdf::Piece> pieces;
  for (const double mass : masses) {
    pieces.push_back({low, low + 1, mass, true});
    low += 1;
  }
  pieces.back().joins = false;
  return pieces;
}

TEST_CASE("an outline inverts its pieces and its point masses, under a negative scale too") {
  // 10 - 2 X, where X is uniform on [0, 2] with probability 0.6, and otherwise 1.
  const Outline outline(SmoothCdf(pieces_of(0, {0.3, 0.3})), {{0.4, 1, 0}}, {10, -2, false, {0, 2}});
  CHECK(outline.cdf(7.0) == Approx(0.15));
  CHECK(outline.cdf(8.0) == Approx(0.7));
  CHECK(outline.density(9) == Approx(0.15));
  CHECK(outline.density(10.5) == 0);
  CHECK(outline.quantile(0) == 6);
  CHECK(outline.quantile(0.15) == Approx(7));
  CHECK(outline.quantile(0.31) == 8);
  CHECK(outline.quantile(0.69) == 8);
  CHECK(outline.quantile(0.85) == Approx(9));
  CHECK(outline.clear_of_points(8, 1) > 8);
}

TEST_CASE("the outline of a count has whole quantiles, and steps") {
  const Outline outline(SmoothCdf({{-0.5, 0.5, 0.2, false}, {0.5, 8.5, 0.8, false}}), {}, {0, 1, true, {0, 8}});
  CHECK(outline.quantile(0.2) == 0);
  CHECK(outline.quantile(0.55) == 4);
  CHECK(outline.cdf(4.0) == Approx(0.6));
  CHECK(outline.cdf(4.9) == Approx(0.6));
  CHECK(outline.nearest(-3.2) == 0);
  CHECK(outline.modes() == std::vector{0.0});
}

TEST_CASE("a peak needs a valley that the masses' error cannot make") {
  CHECK(Peaks::of(pieces_of(0, {0.1, 0.2, 0.4, 0.2, 0.1})) == std::vector{2.5});
  CHECK(Peaks::of(pieces_of(0, {0.2, 0.201, 0.2, 0.2, 0.199})) == std::vector{2.5});
  CHECK(Peaks::of(pieces_of(0, {0.4, 0.1, 0.05, 0.15, 0.3})) == std::vector{0.0, 5.0});
  CHECK(Peaks::of(pieces_of(0, {0.9, 0.0988, 0.0004, 0.0006, 0.0002})).size() == 1);
  CHECK(Peaks::of(pieces_of(0, {0.9, 0.0999, 1e-9, 1e-4, 1e-9})).size() == 2);
}

}  // namespace outlines
