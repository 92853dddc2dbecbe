#include <catch2/catch.hpp>

#include <cmath>
#include <numbers>

#include <mogbn/numeric/roots.hpp>

using Catch::WithinAbs;
using Catch::WithinRel;
using namespace mogbn::detail;

TEST_CASE("A minimum is placed to a share of its range, in any units") {
  const double unit = GENERATE(1e-200, 1.0, 1e200);
  const double place = GENERATE(0.0, 0.01, 0.37, 0.9, 1.0);
  const auto bowl = [&](double x) { return std::pow(x / unit - place, 2); };
  CHECK_THAT(find_minimum(bowl, 0.0, unit) / unit, WithinAbs(place, 1e-7));
}

TEST_CASE("A minimum is found beside a part where the function is infinite") {
  const double side = GENERATE(-1.0, 1.0);
  const auto f = [side](double x) { return side * x > 0.5 ? infinity : std::pow(side * x - 0.4, 2); };
  CHECK_THAT(side * find_minimum(f, -1.0, 1.0), WithinAbs(0.4, 1e-7));
}

TEST_CASE("A change is narrowed to neighbouring numbers") {
  const double edge = GENERATE(-0.3, 1e-9, 0.1, 777.0);
  const Range found = narrow_to_change([edge](double x) { return x >= edge; }, {-1, 1000});
  CHECK(found.high == edge);
  CHECK(found.low == std::nextafter(edge, -infinity));
}

TEST_CASE("A root takes few steps, and without one the nearer end is given") {
  int calls = 0;
  const auto f = [&](double x) {
    ++calls;
    return std::exp(x) - 2;
  };
  CHECK_THAT(find_root(f, {-5, 5}, 1e-14), WithinRel(std::numbers::ln2, 1e-13));
  CHECK(calls < 20);  // Bisection needs 50.
  CHECK(find_root(f, {1, 2}, 0) == 1);
  CHECK(find_root(f, {-2, -1}, 0) == -1);
}
