// From the masses of intervals to a CDF and a mixture, against the laws that the masses came from.

#include <catch2/catch.hpp>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>
#include <vector>

#include <mogbn/mixture/detail/readout.hpp>

using Catch::WithinAbs;
using mogbn::detail::Readout;
using mogbn::detail::SmoothCdf;

namespace {

double gaussian_cdf(double z) { return std::erfc(-z / std::numbers::sqrt2) / 2; }

template <class Cdf>
SmoothCdf in_pieces(const Cdf& cdf, double low, double high, int count) {
  const double width = (high - low) / count;
  std::vector<SmoothCdf::Piece> pieces;
  for (int k = 0; k < count; ++k) {
    const double from = low + k * width;
    const double to = low + (k + 1) * width;
    pieces.push_back({from, to, cdf(to) - cdf(from), k + 1 < count});
  }
  return SmoothCdf(std::move(pieces));
}

double mixture_cdf(const Readout::Result& mixture, double x) {
  double sum = 0;
  for (const auto& [weight, mean, sd] : mixture.components)
    sum += weight * (sd > 0 ? gaussian_cdf((x - mean) / sd) : 1.0 * (x >= mean));
  return sum;
}

template <class A, class B>
double largest_gap(const A& a, const B& b, double low, double high) {
  double most = 0;
  for (int i = 0; i <= 997; ++i) {
    const double x = std::lerp(low, high, i / 997.0);
    most = std::max(most, std::abs(a(x) - b(x)));
  }
  return most;
}

}  // namespace

TEST_CASE("The smooth CDF is exact for a linear density, and of the third order for a Gaussian", "[readout]") {
  const auto square = [](double x) { return x * x; };
  CHECK(largest_gap(in_pieces(square, 0, 1, 5), square, 0, 1) < 1e-15);
  const auto gap = [](int count) { return largest_gap(in_pieces(gaussian_cdf, -8, 8, count), gaussian_cdf, -8, 8); };
  CHECK(gap(64) < 2e-4);
  CHECK(gap(128) < gap(64) / 7.5);
}

TEST_CASE("The smooth CDF never falls, and stays flat in a gap", "[readout]") {
  const SmoothCdf cdf({{0, 1, 1e-6, true}, {1, 1.1, 0.5, true}, {1.1, 3, 1e-6, false}, {5, 6, 0.25, false}});
  for (int i = 0; i < 700; ++i) CHECK(cdf((i + 1) / 100.0) >= cdf(i / 100.0));
  CHECK(cdf.mass(3, 5) == 0);
  CHECK_THAT(cdf.mass(5.5, 7), WithinAbs(0.125, 1e-15));
  CHECK_THROWS_WITH(SmoothCdf({{0, 1, 1, true}}), Catch::Contains("joins no other"));
}

TEST_CASE("The read-out of a Gaussian is within its tolerance", "[readout]") {
  const double tolerance = GENERATE(1e-3, 1e-4, 1e-5);
  const Readout::Result mixture = Readout::run(in_pieces(gaussian_cdf, -8, 8, 256), {}, tolerance);
  CHECK(mixture.error < tolerance);
  CHECK(largest_gap([&](double x) { return mixture_cdf(mixture, x); }, gaussian_cdf, -8, 8) < tolerance);
}

TEST_CASE("The read-out keeps the ends of a support sharp, and point masses whole", "[readout]") {
  const auto continuous = [](double x) { return 0.75 * std::clamp(x, 0.0, 1.0); };
  const Readout::Result mixture = Readout::run(in_pieces(continuous, 0, 1, 4), {{0.25, 0.5, 0}, {0, 2, 0}}, 1e-4);
  CHECK(mixture.components.back() == mogbn::Component<double>{0.25, 0.5, 0});
  CHECK_THAT(mixture_cdf(mixture, 10), WithinAbs(1, 1e-14));
  const auto truth = [&](double x) { return continuous(x) + (x >= 0.5 ? 0.25 : 0); };
  CHECK(largest_gap([&](double x) { return mixture_cdf(mixture, x); }, truth, 0, 1) < 1e-4);
}
