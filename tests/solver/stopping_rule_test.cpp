// The verdict after a level, and the error trend that it rests on.

#include <catch2/catch.hpp>

#include <cmath>

#include <mogbn/solver/segments/refine/stopping_rule.hpp>

using namespace mogbn::detail::segments;

namespace {

constexpr double tolerance = 1e-3;

/// On a network whose time and memory grow with the square of its parts. A level may take a third of `max_seconds`.
Decision decided(const LevelRecord& last, bool rough = false, double max_seconds = 30) {
  const auto forecast = [&](int parts) {
    const double growth = std::pow(1.0 * parts / last.parts, 2);
    return Cost{last.seconds * growth, 100.0 * parts * parts};
  };
  return decide(last, tolerance, mogbn::detail::Budget({.max_seconds = max_seconds}), forecast, [&] { return rough; });
}

int next_parts(const LevelRecord& last, double max_seconds = 30) {
  const Decision next = decided(last, false, max_seconds);
  REQUIRE(next.verdict == Verdict::go_on);
  return next.parts;
}

}  // namespace

TEST_CASE("A level has converged only if all its errors together are within the tolerance", "[stopping]") {
  CHECK(decided({.parts = 4, .cell_error = 6e-4, .strayed = 4e-5, .lost = 3e-4}).verdict == Verdict::converged);
  CHECK(decided({.parts = 4, .cell_error = 6e-4, .strayed = 2e-4}).verdict == Verdict::search_again);
  CHECK(decided({.parts = 4, .cell_error = 6e-4, .strayed = 4e-5, .lost = 4e-4}).verdict == Verdict::go_on);
  CHECK(decided({.parts = 4, .cell_error = std::nan("")}).verdict == Verdict::go_on);
  CHECK(decided({.parts = 4, .possible = false, .cell_error = 0}).verdict == Verdict::search_again);
  CHECK(decided({.parts = 1, .cell_error = 0}).verdict == Verdict::converged);
}

TEST_CASE("The first three levels are solved whatever they show", "[stopping]") {
  CHECK(next_parts({.parts = 1, .seconds = 1}) == 2);
  CHECK(next_parts({.parts = 2, .cell_error = 2e-3, .strayed = 0.1, .lost = 0.1, .seconds = 1}) == 4);
}

TEST_CASE("A base that misses the posterior sends the search on, while it may go on", "[stopping]") {
  LevelRecord strayed{.parts = 4, .cell_error = 1e-4, .strayed = 2e-3};
  CHECK(decided(strayed).verdict == Verdict::search_again);
  strayed.may_search = false;
  CHECK(decided(strayed).verdict == Verdict::stalled);

  CHECK(decided({.parts = 4, .cell_error = 1e-2}, true).verdict == Verdict::search_again);
  CHECK(decided({.parts = 4, .cell_error = 1e-2}, false).verdict == Verdict::go_on);
  CHECK(decided({.parts = 4, .cell_error = 3e-3}, true).verdict == Verdict::go_on);
  CHECK(decided({.parts = 4, .may_search = false, .cell_error = 1e-2}, true).verdict == Verdict::go_on);
  CHECK(decided({.possible = false, .may_search = false}).verdict == Verdict::stalled);
}

TEST_CASE("Refinement stalls where finer cells cannot help", "[stopping]") {
  CHECK(decided({.parts = 8, .cell_error = 2e-3, .lost = 0.1}).verdict == Verdict::stalled);
  CHECK(decided({.parts = 1, .cell_error = 0, .lost = 0.1}).verdict == Verdict::stalled);
  CHECK(decided({.parts = 1024, .may_search = false, .cell_error = 0.1}).verdict == Verdict::stalled);
  CHECK(decided({.parts = 1024, .cell_error = 0.1}).verdict == Verdict::search_again);
}

TEST_CASE("The next level rests on counted work", "[stopping]") {
  CHECK(next_parts({.parts = 8, .cell_error = 1.5e-3, .seconds = 0.001}) == 16);
  CHECK(next_parts({.parts = 8, .cell_error = 1.5e-3, .seconds = 0.1}) == 12);
  CHECK(next_parts({.parts = 8, .cell_error = 0.1, .seconds = 0.1}) == 16);
  CHECK(next_parts({.parts = 8, .cell_error = 0.1, .seconds = 0.1}, 0.9) == 12);
  CHECK(next_parts({.parts = 8, .cell_error = 0.1, .seconds = 0.1}, 0.6) == 10);
  CHECK(next_parts({.parts = 6, .cell_error = 0.1, .seconds = 1}) == 10);
  // With no time on the clock at all, small work still fits.
  CHECK(next_parts({.parts = 8, .cell_error = 0.1, .seconds = 0.001}, 0) == 16);

  const Decision refused = decided({.parts = 8, .cell_error = 0.1, .seconds = 8});
  CHECK(refused.verdict == Verdict::out_of_work);
  CHECK(refused.cost.seconds == 12.5);
  CHECK(decided({.parts = 8, .cell_error = 0.1, .seconds = 1, .total_seconds = 29}).verdict == Verdict::out_of_work);
}

TEST_CASE("A costly level is doubled where a smaller step is sure to fall short", "[stopping]") {
  const auto after = [](double change, double max_seconds = 30) {
    ErrorTrend trend{Program()};
    return next_parts({.parts = 4,
                       .cell_error = trend.next(change, 2),
                       .seconds = 1,
                       .least_stepped = trend.least_next(1.5),
                       .least_doubled = trend.least_next(2)},
                      max_seconds);
  };
  CHECK(after(3e-3) == 6);
  CHECK(after(1e-2) == 8);
  CHECK(after(1e-2, 9) == 6);
  CHECK(after(0.1) == 6);
}

TEST_CASE("A costly network that starts a little too coarse gets a finer base", "[stopping]") {
  const ErrorTrend trend{Program()};
  CHECK(trend.finer_start(0.04, tolerance) == 1);
  CHECK(trend.finer_start(0.2, tolerance) == 1);
  CHECK(trend.finer_start(0.07, 10 * tolerance) == 1);
  const double finer = trend.finer_start(0.07, tolerance);
  CHECK(finer < 1.5);
  ErrorTrend again = trend;
  again.start(0.07 / (finer * finer));
  CHECK(again.next(9e-4, 2) <= tolerance);

  LevelRecord last{.parts = 2, .cell_error = 0.07, .seconds = 0.1, .finer = finer};
  CHECK(decided(last).verdict == Verdict::finer_base);
  CHECK(next_parts(last, 2) == 4);
  last.seconds = 0.001;
  CHECK(next_parts(last) == 4);
}

TEST_CASE("Work that would overrun the clock ends the query", "[stopping]") {
  mogbn::detail::Budget budget({.max_seconds = 1e6});
  CHECK(budget.has_time_for(1));
  CHECK_FALSE(budget.has_ended());
  CHECK_FALSE(budget.has_time_for(2e6));
  CHECK(budget.has_ended());
  CHECK_THAT(budget.reason(), Catch::Contains("time budget"));
}

TEST_CASE("The trend covers an error that falls with any power from 1.8 on", "[stopping]") {
  const double power = GENERATE(1.8, 2.0, 3.0, 4.0, 6.0);
  const double smooth_share = GENERATE(0.0, 100.0);
  const double ratio = GENERATE(1.25, 1.5, 2.0);
  const auto error = [&](double width) { return std::pow(width, power) + smooth_share * std::pow(width, 4); };
  ErrorTrend trend{Program()};
  for (int level = 1; level <= 8; ++level) {
    const double width = std::pow(ratio, -level);
    CAPTURE(power, smooth_share, ratio, level);
    CHECK(trend.next(error(ratio * width) - error(width), ratio) >= (1 - 1e-9) * error(width));
  }
}

TEST_CASE("The trend trusts a fast fall only once it has seen one, and not after a standstill", "[stopping]") {
  const double slow = 1 / (std::pow(2, 1.8) - 1);
  ErrorTrend falling{Program()};
  CHECK(falling.next(16, 2) == Approx(16 / (std::pow(2, 1.3) - 1)));
  CHECK(falling.next(2, 2) < 2 * slow);

  ErrorTrend halting{Program()};
  halting.next(17, 2);
  halting.next(16, 2);
  CHECK(halting.next(1, 2) == Approx(slow));
}

TEST_CASE("Two extrapolations that agree by chance, or after a coarse start, are not trusted", "[stopping]") {
  ErrorTrend lucky{Program()};
  lucky.next(0.1, 2);
  CHECK(lucky.next(0, 2) > 1e-3);

  const auto after = [](double first_change) {
    ErrorTrend trend{Program()};
    trend.start(first_change);
    return trend.next(9e-4, 2);
  };
  CHECK(after(0.02) < 9e-4);
  CHECK(after(0.09) > 1.5e-3);
}

TEST_CASE("Work gives way on a projection only once it has cost the rival's price, and not just before its end") {
  mogbn::detail::Budget budget({});
  budget.with_rival([] { return 1.0; },
                    [&] {
                      CHECK(!budget.should_yield(100, 0.9));
                      CHECK(budget.should_yield(100, 1.1));
                      CHECK(!budget.should_yield(4, 1.1));
                      CHECK(budget.should_yield(10, 9));
                      CHECK(!budget.affords(1, 0, 1.5));
                      CHECK(budget.affords(1, 0, 1.5, true));
                      CHECK(!budget.affords(6, 0, 1.5, true));
                    });
}
