#include <catch2/catch.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include <mogbn/mixture/detail/binned_distance.hpp>
#include <mogbn/mixture/detail/fit_parameters.hpp>
#include <mogbn/mixture/detail/fitter.hpp>
#include <mogbn/mixture/fit.hpp>

namespace {

using Catch::Contains;
using Catch::WithinAbs;
using Catch::WithinRel;
using mogbn::Distance;
using mogbn::fit_mixture;

constexpr double open_end = HUGE_VAL;

double flat(double /*x*/) { return 1; }
double decay(double x) { return std::exp(-x); }

}  // namespace

TEST_CASE("Paper, section 2: the fitter finds the optimum for the uniform with no hint", "[fit][paper]") {
  const auto fit = fit_mixture(flat, {0, 1},
                               {.components = 5,
                                .distance = Distance::sse,
                                .bins = 100,
                                .range = {{0, 1}},
                                .symmetric = true,
                                .within_support = true,
                                .seed = GENERATE(1U, 2U, 3U)});
  const std::vector<mogbn::Component<>> optimum{{0.0698, 0.0686, 0.0229},
                                                {0.1693, 0.1971, 0.0657},
                                                {0.5218, 0.5, 0.1667},
                                                {0.1693, 0.8029, 0.0657},
                                                {0.0698, 0.9314, 0.0229}};
  REQUIRE(fit.mixture.components().size() == 5);
  for (std::size_t k = 0; k < 5; ++k) {
    CHECK_THAT(fit.mixture.components()[k].weight, WithinAbs(optimum[k].weight, 5e-5));
    CHECK_THAT(fit.mixture.components()[k].mean, WithinAbs(optimum[k].mean, 5e-5));
    CHECK_THAT(fit.mixture.components()[k].sd, WithinAbs(optimum[k].sd, 5e-5));
  }
  CHECK_THAT(fit.sse, WithinAbs(8.088e-4, 5e-8));
  CHECK_THAT(fit.mixture.variance(), WithinAbs(0.073, 5e-4));
  CHECK_THAT(fit.variance_error, WithinAbs(fit.mixture.variance() - 1.0 / 12, 1e-12));
  CHECK_THAT(fit.kl, WithinAbs(0.096, 5e-4));
  CHECK_THAT(fit.kl / std::log(10), WithinAbs(0.042, 5e-4));  // the paper's figure is in base 10
}

TEST_CASE("Paper, section 2: the weights as printed are swapped", "[fit][paper]") {
  const auto printed = [](double outer, double inner) {
    return mogbn::Mixture<>({{outer, 0.069, 0.023},
                             {inner, 0.197, 0.066},
                             {0.522, 0.5, 0.167},
                             {inner, 0.803, 0.066},
                             {outer, 0.931, 0.023}});
  };
  mogbn::detail::mix::Bins bins{mogbn::detail::even_points(0, 1, 100), std::vector<double>(102, 0.01)};
  bins.masses.front() = bins.masses.back() = 0;
  mogbn::detail::mix::BinnedDistance sse(bins, Distance::sse);
  CHECK_THAT(sse(printed(0.169, 0.070).components()), WithinAbs(3.6e-3, 5e-5));
  CHECK_THAT(printed(0.169, 0.070).variance(), WithinAbs(0.091, 5e-4));
  CHECK_THAT(printed(0.070, 0.169).variance(), WithinAbs(0.073, 5e-4));
  const double nats = mogbn::detail::mix::BinnedDistance(bins, Distance::kl)(printed(0.070, 0.169).components());
  CHECK_THAT(nats / std::log(10), WithinAbs(0.0417, 5e-5));
}

TEST_CASE("Paper, section 3: the fitter beats the printed mixture for the logistic", "[fit][paper]") {
  const auto given_b = [](double a) { return 2 / (1 + std::exp(-2 * a)) * mogbn::detail::normal_density(a); };
  const auto fit = fit_mixture(given_b, {-open_end, open_end},
                               {.components = 2, .distance = Distance::sse, .bins = 600, .range = {{-3, 3}}});
  CHECK_THAT(fit.sse, WithinAbs(9.1e-9, 5e-11));
  const auto [weight, mean, sd] = fit.mixture.components()[1];
  CHECK_THAT(weight, WithinAbs(0.690, 5e-4));
  CHECK_THAT(mean, WithinAbs(0.712, 5e-4));
  CHECK_THAT(sd, WithinAbs(0.842, 5e-4));

  const mogbn::Mixture<> printed({{0.070, 0.246, 0.436}, {0.930, 0.613, 0.796}});
  double sse = 0;
  for (int i = 0; i < 600; ++i)
    sse += std::pow(0.01 * (given_b(i / 100.0 - 2.995) - printed.pdf(i / 100.0 - 2.995)), 2);
  CHECK_THAT(sse, WithinAbs(5.9e-7, 5e-9));
}

TEST_CASE("The analytic gradient agrees with central differences", "[fit]") {
  namespace mix = mogbn::detail::mix;
  const auto limits =
      GENERATE(values<mogbn::Interval<>>({{-open_end, open_end}, {-4, open_end}, {-open_end, 4}, {-4, 4}}));
  const bool symmetric = GENERATE(false, true);
  const mix::Bins bins{{-2, -1, 0, 0.5, 2}, {0.05, 0.1, 0.3, 0.25, 0.2, 0.1}};
  mix::BinnedDistance measure(bins, GENERATE(Distance::kl, Distance::sse));
  const mix::FitParameters parameters({3, symmetric, limits}, {{0.2, -1, 0.5}, {0.5, 0.2, 0.9}, {0.3, 1.5, 0.4}});
  const std::vector<double>& x = parameters.start();
  std::vector<double> gradient(x.size());
  measure(parameters.mixture(x));
  parameters.pull_back(x, parameters.mixture(x), measure.gradient(parameters.mixture(x)), gradient);
  for (std::size_t i = 0; i < x.size(); ++i) {
    const auto moved = [&](double step) {
      std::vector<double> y = x;
      y[i] += step;
      return measure(parameters.mixture(y));
    };
    CHECK_THAT(gradient[i], WithinAbs((moved(1e-5) - moved(-1e-5)) / 2e-5, 1e-8));
  }
}

TEST_CASE("A density that is a mixture is recovered, in any units", "[fit]") {
  const auto [shift, scale] = GENERATE(table<double, double>({{0, 1}, {0, 1e-9}, {1e11, 1e9}}));
  const auto truth = mogbn::Mixture<>({{0.3, -3, 0.5}, {0.7, 2, 1.5}}).shifted_and_scaled(shift, scale);
  const auto fit = fit_mixture([&](double x) { return 42 * truth.pdf(x); }, {-open_end, open_end},
                               {.components = 2, .distance = GENERATE(Distance::kl, Distance::sse), .starts = 2});
  CHECK(fit.cdf_error < 1e-6);
  CHECK_THAT(fit.mixture.components()[0].weight, WithinAbs(0.3, 1e-6));
  CHECK_THAT(fit.mixture.components()[0].sd, WithinRel(0.5 * scale, 1e-5));
}

TEMPLATE_TEST_CASE("An error target is met, and the reported errors are the true ones", "[fit]", float, double,
                   long double) {
  const auto fit = fit_mixture<TestType>(decay, {0, open_end}, {.error_target = 5e-3, .starts = 2});
  double error = 0;
  for (int i = 0; i < 20000; ++i) {
    const double x = i / 2000.0;
    error = std::max(error, std::abs(static_cast<double>(fit.mixture.cdf(static_cast<TestType>(x))) + std::expm1(-x)));
  }
  CHECK(fit.target_met);
  CHECK(error <= 5e-3);
  CHECK_THAT(fit.cdf_error, WithinRel(error, 0.01));
  CHECK_THAT(fit.mean_error, WithinAbs(static_cast<double>(fit.mixture.mean()) - 1, 1e-6));
  CHECK_THAT(fit.variance_error, WithinAbs(static_cast<double>(fit.mixture.variance()) - 1, 1e-6));
}

TEST_CASE("A gap between two modes does not hide in one bin", "[fit]") {
  const auto apart = [](double x) { return std::abs(x) > 5 ? 1.0 : 0.0; };
  const auto fit = fit_mixture(apart, {-6, 6}, {.components = 4, .starts = 2});
  CHECK_THAT(fit.mixture.cdf(0), WithinAbs(0.5, 1e-4));
  CHECK_THAT(fit.mixture.mean(), WithinAbs(0, 1e-3));
}

TEST_CASE("A fit says what it could not do", "[fit]") {
  CHECK_FALSE(fit_mixture(flat, {0, 1}, {.components = 2, .error_target = 1e-6, .starts = 1}).target_met);
  const auto cauchy = fit_mixture([](double x) { return 1 / (1 + x * x); }, {-open_end, open_end}, {.starts = 1});
  CHECK(std::isnan(cauchy.mean_error));
  CHECK(std::isnan(cauchy.variance_error));
  CHECK_THAT(cauchy.mixture.cdf(1), WithinAbs(0.75, cauchy.cdf_error));
}

TEST_CASE("The 3-sigma constraint holds beside one end, and a seed repeats its fit", "[fit]") {
  const mogbn::FitOptions options{.components = 4, .within_support = true, .starts = 3, .seed = 5};
  const double side = GENERATE(1.0, -1.0);
  const auto density = [side](double x) { return decay(side * x); };
  const auto support = side > 0 ? mogbn::Interval<>{0, open_end} : mogbn::Interval<>{-open_end, 0};
  const auto fit = fit_mixture(density, support, options);
  for (const auto& c : fit.mixture.components()) CHECK(side * c.mean - 3 * c.sd >= -1e-12);
  CHECK(fit.mixture.components() == fit_mixture(density, support, options).mixture.components());
}

TEST_CASE("A fit refuses what is no density, and options out of bounds", "[fit]") {
  CHECK_THROWS_WITH(fit_mixture([](double x) { return x; }, {-1, 2}), Contains("at least 0"));
  CHECK_THROWS_WITH(fit_mixture([](double) { return 0; }, {0, 1}), Contains("is 0"));
  CHECK_THROWS_WITH(fit_mixture(flat, {0, open_end}), Contains("finite integral"));
  CHECK_THROWS_WITH(fit_mixture([](double x) { return 1 / (1 - x); }, {0, 1}), Contains("too sharp at 1"));
  CHECK_THROWS_AS(fit_mixture([](double x) { return 1 / x; }, {0, 1}), mogbn::ModelError);
  CHECK_THROWS_WITH(fit_mixture(flat, {1, 0}), Contains("support"));
  CHECK_THROWS_WITH(fit_mixture(flat, {0, 1}, {.components = 0}), Contains("0 components"));
  CHECK_THROWS_WITH(fit_mixture(flat, {0, 1}, {.bins = 10}), Contains("10 bins"));
  CHECK_THROWS_WITH(fit_mixture(flat, {0, 1}, {.range = {{5, 6}}}), Contains("holds 0"));
  CHECK_THROWS_WITH(fit_mixture(decay, {0, open_end}, {.symmetric = true}), Contains("must be symmetric"));
}
