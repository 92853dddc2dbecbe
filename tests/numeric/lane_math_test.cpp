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

TEST_CASE("exp on lanes is exact at 0, is at most 1 below it, and gives 0 for the log of 0") {
  const std::vector<double> x{0, -1e-300, -1e-17, -1e-16, -mogbn::detail::infinity, -1e300, -747, 0, -3e-16};
  std::vector<double> y(x.size());
  mogbn::detail::exp_lanes(x.data(), y);
  CHECK(y[0] == 1);
  for (std::size_t k = 0; k < x.size(); ++k) CHECK((x[k] < -1 ? y[k] == 0 : y[k] <= 1 && y[k] > 1 - 1e-15));
}

TEST_CASE("Sums in vectors take every term once, at any length") {
  for (const std::size_t n : {0U, 1U, 7U, 8U, 9U, 127U, 128U, 129U, 1000U}) {
    std::vector<double> x(n);
    mogbn::detail::fill_batch(x, [](std::size_t k) { return static_cast<double>(k + 1); });
    const auto last = static_cast<double>(n);
    CHECK(mogbn::detail::total_of(x.data(), n) == last * (last + 1) / 2);
    CHECK(mogbn::detail::dot(x.data(), x.data(), n) == last * (last + 1) * (2 * last + 1) / 6);
    CHECK(mogbn::detail::wide_sum(n, [&](std::size_t k) { return 2 * x[k] - 1; }) == last * last);
  }
}
