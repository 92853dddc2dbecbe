// The truth is <cmath> in long double, whose range reaches 150 sds.

#include <catch2/catch.hpp>

#include <cmath>
#include <numbers>

#include <mogbn/numeric/normal_tail.hpp>
#include <mogbn/numeric/special_functions.hpp>

namespace {

using Catch::WithinRel;
using namespace mogbn::detail;

long double below(long double z) { return std::erfc(-z / std::numbers::sqrt2_v<long double>) / 2; }

}  // namespace

TEST_CASE("The log of a normal tail, and its inverse, keep their digits past the range of double") {
  const double z = GENERATE(-100.0, -35.5, -34.5, -8.0, -0.2, 2.0);
  const auto truth = static_cast<double>(std::log(below(z)));
  CHECK_THAT(log_normal_cdf(z), WithinRel(truth, 1e-13));
  CHECK_THAT(normal_quantile_of_log(truth), WithinRel(z, 1e-11));
}

TEST_CASE("The log of a normal mass is the same in both tails") {
  const double z = GENERATE(0.0, 5.0, 29.9, 60.0);
  const auto truth = static_cast<double>(std::log(below(-z) - below(-z - 0.25)));
  CHECK_THAT(log_normal_mass(z, z + 0.25), WithinRel(truth, 1e-12));
  CHECK_THAT(log_normal_mass(-z - 0.25, -z), WithinRel(truth, 1e-12));
}

TEST_CASE("The tabled normal tail agrees with erfc") {
  for (int i = -600; i <= 600; ++i) {
    const double z = i / 100.0;
    REQUIRE_THAT(NormalTail::get().above(z), WithinRel(static_cast<double>(below(-z)), 1e-11));
  }
}

TEST_CASE("log_gamma agrees with the long double gamma function") {
  for (const double x :
       {1e-300, 1e-9, 0.001, 0.5, 1.0, 1.000001, 1.46, 2.0, 3.0, 9.999, 10.0, 10.5, 99.5, 255.0, 256.0, 1500.25}) {
    const auto truth = static_cast<double>(std::log(std::tgamma(static_cast<long double>(x))));
    CHECK(std::abs(log_gamma(x) - truth) <= 1e-14 + 1e-15 * std::abs(truth));
  }
  CHECK(log_gamma(1.0) == 0);
  CHECK(log_gamma(2.0) == 0);
  CHECK(std::isnan(log_gamma(0.0)));
}
