#include <catch2/catch.hpp>

#include <cmath>
#include <cstddef>
#include <vector>

#include <mogbn/numeric/lane_math.hpp>
#include <mogbn/numeric/random.hpp>

namespace {

/// Of a length that leaves a part of a pass, with the awkward values among the first.
std::vector<double> lane_values(double low, double high) {
  using mogbn::detail::infinity;
  std::vector<double> all{0, -infinity, infinity, mogbn::detail::not_a_number, 1, 5e-324, -1, -720, -800, 709.5, 800};
  mogbn::detail::Random random(1);
  while (all.size() < 1000) all.push_back(std::lerp(low, high, random.uniform()));
  return all;
}

bool agrees_within(double got, double truth, double error) {
  return std::isnan(truth) ? std::isnan(got) : got == truth || std::abs(got - truth) <= error;
}

}  // namespace

TEST_CASE("exp and log on lanes agree with the standard ones, at the ends of their ranges too") {
  std::vector<double> x = lane_values(-700, 700);
  std::vector<double> y(x.size());
  mogbn::detail::exp_lanes(x.data(), y);
  for (std::size_t k = 0; k < x.size(); ++k) CHECK(agrees_within(y[k], std::exp(x[k]), 2e-14 * std::exp(x[k])));
  for (std::size_t k = 20; k < x.size(); ++k) x[k] = std::exp(k % 2 == 0 ? x[k] : x[k] / 700);
  mogbn::detail::log_lanes(x.data(), y);
  for (std::size_t k = 0; k < x.size(); ++k)
    CHECK(agrees_within(y[k], std::log(x[k]), 5e-14 * std::abs(std::log(x[k]))));
}

TEST_CASE("Logs are added on lanes, and NaN counts as the log of 0") {
  const std::vector<double> a = lane_values(-40, 40);
  const double other = GENERATE(0.0, -mogbn::detail::infinity);
  const std::vector<double> b(a.size(), other);
  std::vector<double> sums(a.size());
  mogbn::detail::LogAdder::get()(a.data(), b.data(), sums);
  for (std::size_t k = 0; k < a.size(); ++k) {
    const double x = std::isnan(a[k]) ? -mogbn::detail::infinity : a[k];
    const double truth = other < 0 || x > 700 ? x : std::log1p(std::exp(x));
    CHECK(agrees_within(sums[k], truth, 2e-11));
    CHECK(agrees_within(mogbn::detail::LogAdder::get()(other, a[k]), truth, 2e-11));
  }
}
