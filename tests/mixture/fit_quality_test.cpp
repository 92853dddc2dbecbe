#include <catch2/catch.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <thread>
#include <vector>

#include <mogbn/mixture/detail/fit_memory.hpp>
#include <mogbn/mixture/fit.hpp>

#include "support/fit_truth.hpp"

namespace {

namespace fits = mogbn::testing::fits;

mogbn::Fit<> fit_shape(const fits::Shape& shape, const mogbn::FitOptions& options) {
  return mogbn::fit_mixture(shape.density, shape.support, options);
}

mogbn::detail::DensityTable table_of_shape(const fits::Shape& shape) {
  const mogbn::detail::Range support{shape.support.low, shape.support.high};
  return {shape.density, support, mogbn::detail::search_points(support, {})};
}

}  // namespace

TEST_CASE("The default fit is as good as EM, and keeps the mean and the variance", "[fit]") {
  const fits::Shape shape = GENERATE(from_range(fits::standard_shapes()));
  const fits::Truth truth(shape, 4000);
  for (const std::size_t count : {4U, 8U, 16U}) {
    CAPTURE(shape.name, count);
    const auto fit = fit_shape(shape, {.components = count});
    const fits::Parts em = fits::Truth(shape, 600).em(count, 1, 400 / static_cast<int>(count));
    // Where both reach the optimum, the fit's quadrature costs it a few parts in 10,000.
    CHECK(truth.kl(fit.mixture.components()) <= 1.0005 * truth.kl(em));
    CHECK_THAT(fit.mixture.mean(), Catch::WithinAbs(truth.mean(), 1e-7 * std::sqrt(truth.variance())));
    CHECK_THAT(fit.mixture.variance(), Catch::WithinRel(truth.variance(), 1e-7));
  }
}

TEST_CASE("More components give smaller errors at poles, edges and heavy tails", "[fit]") {
  const fits::Shape shape =
      GENERATE(fits::gamma_shape("pole", 0.2), fits::beta_shape("edges", 1, 1), fits::lognormal_shape("tail", 2));
  const fits::Truth truth(shape, 4000);
  double kl = HUGE_VAL;
  double cdf_error = 1;
  for (const std::size_t count : {4U, 9U, 17U, 33U}) {
    CAPTURE(shape.name, count);
    const auto fit = fit_shape(shape, {.components = count, .starts = 1});
    const fits::Parts& parts = fit.mixture.components();
    CHECK(truth.kl(parts) < kl / 2);
    CHECK(truth.cdf_error(parts) < cdf_error / 2);
    kl = truth.kl(parts);
    cdf_error = truth.cdf_error(parts);
    CHECK_THAT(fit.cdf_error, Catch::WithinRel(cdf_error, 0.05));  // Both are the largest over some points.
  }
}

TEST_CASE("A symmetric fit is mirrored, keeps the variance, and loses nothing at two poles", "[fit]") {
  const fits::Shape shape = fits::beta_shape("arcsine", 0.5, 0.5);
  const fits::Truth truth(shape, 4000);
  const std::size_t count = GENERATE(7U, 8U);
  const auto fit = fit_shape(shape, {.components = count, .symmetric = true});
  const fits::Parts& parts = fit.mixture.components();
  for (std::size_t k = 0; k < count; ++k) {
    CHECK(parts[k].weight == parts[count - 1 - k].weight);
    CHECK(parts[k].sd == parts[count - 1 - k].sd);
    CHECK_THAT(parts[k].mean + parts[count - 1 - k].mean, Catch::WithinAbs(1, 1e-7));
  }
  CHECK_THAT(fit.mixture.variance(), Catch::WithinRel(0.125, 1e-7));
  CHECK(truth.kl(parts) <= 1.0005 * truth.kl(fits::Truth(shape, 1000).em(count, 1, 300)));
}

TEST_CASE("A cusp, a barely finite variance and a remote mode do not mislead the search", "[fit]") {
  constexpr mogbn::Interval<> line{-HUGE_VAL, HUGE_VAL};
  const auto cusp = [](double x) { return std::exp(-std::abs(x)); };
  CHECK(mogbn::fit_mixture(cusp, line, {.components = 17, .starts = 1}).cdf_error < 2e-5);
  const auto heavy = fit_shape(fits::student_shape("heavy", 2.5), {.starts = 1});
  CHECK(heavy.cdf_error < 2e-4);
  CHECK_THAT(heavy.mixture.variance(), Catch::WithinRel(5, 1e-7));
  const mogbn::Mixture<> remote({{1, 0, 1}, {1e-8, 1000, 10}});
  const auto fit = mogbn::fit_mixture([&](double x) { return remote.pdf(x); }, line, {.components = 2});
  CHECK_THAT(fit.mixture.variance(), Catch::WithinRel(remote.variance(), 1e-6));
}

TEST_CASE("A density with a mean and no variance keeps its mean", "[fit]") {
  const auto fit = mogbn::fit_mixture([](double x) { return std::pow(x, -2.5); }, {1, HUGE_VAL});
  CHECK_THAT(fit.mixture.mean(), Catch::WithinRel(3, 1e-8));
  CHECK(std::isnan(fit.variance_error));
}

TEST_CASE("Components that a density does not need do no harm", "[fit]") {
  const auto fit = mogbn::fit_mixture([](double x) { return std::exp(-x * x / 2); }, {-HUGE_VAL, HUGE_VAL});
  CHECK(fit.cdf_error < 1e-5);
  CHECK_THAT(fit.mixture.variance(), Catch::WithinRel(1, 1e-9));
}

TEST_CASE("Remembered fits are the same bits as fresh ones, in any order and from any thread", "[fit]") {
  const fits::Shape shape = GENERATE(fits::gamma_shape("pole", 0.5), fits::student_shape("cauchy", 1));
  const std::array<mogbn::FitOptions, 4> requests{
      {{.error_target = 0.01}, {.components = 6}, {.error_target = 0.05}, {.components = 3, .error_target = 1e-4}}};
  mogbn::detail::mix::FitMemory memory;
  int tables = 0;
  std::array<mogbn::Fit<>, requests.size()> answers{};
  std::vector<std::thread> threads;
  threads.reserve(requests.size());
  for (std::size_t i = 0; i < requests.size(); ++i) {
    threads.emplace_back([&, i] {
      answers[i] = memory.fit({1}, requests[i], [&] {
        ++tables;
        return table_of_shape(shape);
      });
    });
  }
  for (std::thread& thread : threads) thread.join();
  CHECK(tables == 1);
  for (std::size_t i = 0; i < requests.size(); ++i) {
    const auto fresh = fit_shape(shape, requests[i]);
    const mogbn::Mixture<> remembered(answers[i].mixture.components());  // `fit_mixture` also scales the weights again
    CHECK(remembered.components() == fresh.mixture.components());
    CHECK(answers[i].target_met == fresh.target_met);
  }
}

TEST_CASE("The memory of fits tells options apart, and forgets what was used least recently", "[fit]") {
  using mogbn::detail::mix::FitMemory;
  FitMemory memory;
  const auto is_new = [&](double name, mogbn::FitOptions options = {.bins = 20}) {
    bool made = false;
    options.components = 1;
    memory.fit({name}, options, [&] {
      made = true;
      return mogbn::detail::DensityTable([](double) { return 1.0; }, {0, 1}, {0, 1});
    });
    return made;
  };
  for (std::size_t i = 0; i < FitMemory::capacity; ++i) CHECK(is_new(static_cast<double>(i)));
  CHECK_FALSE(is_new(0));
  CHECK(is_new(-1));
  CHECK(is_new(1));
  CHECK_FALSE(is_new(0));
  CHECK(is_new(0, {.bins = 21}));
  CHECK(is_new(0, {.distance = mogbn::Distance::sse, .bins = 20}));
  CHECK(is_new(0, {.bins = 20, .range = {{0, 1}}}));
  CHECK(is_new(0, {.bins = 20, .range = {{0, 2}}}));
  CHECK(is_new(0, {.bins = 20, .symmetric = true}));
  CHECK(is_new(0, {.bins = 20, .within_support = true}));
  CHECK(is_new(0, {.bins = 20, .starts = 2}));
  CHECK(is_new(0, {.bins = 20, .seed = 2}));
}
