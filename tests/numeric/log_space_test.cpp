#include <catch2/catch.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <span>
#include <vector>

#include <mogbn/numeric/log_space.hpp>

TEST_CASE("Shares of the largest weight are exact to two units in the last place") {
  const double lowest = GENERATE(-1e-3, -3.0, -699.0, -707.0);
  std::vector<double> logs(10'001);
  for (std::size_t i = 0; i < logs.size(); ++i) logs[i] = lowest * static_cast<double>(i) / 10'000;
  std::vector<double> shares = logs;
  CHECK(mogbn::detail::exponentiate_shares(std::span(shares)) == 0);
  CHECK(shares[0] == 1);
  long double error = 0;
  for (std::size_t i = 0; i < logs.size(); ++i) {
    error = std::max(std::abs(shares[i] / std::exp(static_cast<long double>(logs[i])) - 1), error);
  }
  CHECK(error < 2 * std::numeric_limits<double>::epsilon());
}

TEST_CASE("An impossible state has a share of exactly 0, and NaN is not lost") {
  std::vector<double> logs{-HUGE_VAL, 5, -1000, 5};
  CHECK(mogbn::detail::exponentiate_shares(std::span(logs)) == 5);
  CHECK(logs == std::vector<double>{0, 1, 0, 1});
  logs = {1, NAN, 2, 3};
  CHECK(std::isnan(mogbn::detail::exponentiate_shares(std::span(logs))));
  logs = {-HUGE_VAL, -HUGE_VAL};
  CHECK(mogbn::detail::exponentiate_shares(std::span(logs)) == -HUGE_VAL);
  CHECK(logs == std::vector<double>{0, 0});
}
