// Likelihood weighting and weighted points against closed forms. An answer must be within its own error estimate, and
// that must be small.

#include <catch2/catch.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <numbers>
#include <numeric>
#include <string>
#include <vector>

#include <mogbn/io/expression.hpp>
#include <mogbn/query/infer.hpp>
#include <mogbn/query/sample_posterior.hpp>
#include <mogbn/query/sampling.hpp>
#include <mogbn/solver/conditioning/simulation/quantile_lattice.hpp>

namespace {

using Catch::Contains;
using Catch::WithinAbs;
using Catch::WithinRel;

double bell(double z) { return std::exp(-z * z / 2) / std::sqrt(2 * std::numbers::pi); }
double bell_below(double z) { return std::erfc(-z / std::numbers::sqrt2) / 2; }

mogbn::Posterior<> conditioned(const mogbn::Network<>& net, const mogbn::Evidence& evidence, double tolerance = 1e-2) {
  return infer(net, evidence, {.tolerance = tolerance, .max_seconds = 120, .method = mogbn::Method::conditioning});
}

/// The answers of likelihood weighting and of conditioning.
std::vector<mogbn::Posterior<>> sampled_both_ways(const mogbn::Network<>& net, const mogbn::Evidence& evidence) {
  std::vector both{likelihood_weighting(net, evidence, 60'000), conditioned(net, evidence)};
  CHECK(both[0].error_estimate() < 0.06);
  CHECK(both[1].converged());
  return both;
}

void check_sampled_moments(const mogbn::Posterior<>& posterior, const mogbn::Continuous& node, double mean, double sd) {
  INFO(posterior.summary());
  CHECK_THAT(posterior[node].mean(), WithinAbs(mean, posterior.error_estimate() * sd));
  CHECK_THAT(posterior[node].sd(), WithinAbs(sd, posterior.error_estimate() * sd));
}

void check_sampled_evidence(const mogbn::Posterior<>& posterior, double likelihood) {
  const double truth = std::log(likelihood);
  CHECK_THAT(posterior.log_evidence(),
             WithinAbs(truth, posterior.error_estimate() * std::max(1.0, std::abs(truth)) + 1e-9));
}

/// The greatest distance between the draws' CDF and the true one, times the root of their number. For independent
/// draws it passes 1.95 once in 1,000 times (Kolmogorov).
double kolmogorov(std::vector<double> draws, const std::function<double(double)>& cdf) {
  std::sort(draws.begin(), draws.end());
  const auto n = static_cast<double>(draws.size());
  double worst = 0;
  for (std::size_t i = 0; i < draws.size(); ++i)
    worst = std::max(worst, std::abs(cdf(draws[i]) - (static_cast<double>(i) + 0.5) / n));
  return worst * std::sqrt(n);
}

mogbn::detail::Law law_to_sample(const mogbn::Expression& draw) {
  std::vector<double> parameters;
  for (const auto& argument : mogbn::detail::term(draw).args)
    parameters.push_back(static_cast<double>(mogbn::detail::term(argument).value));
  return {mogbn::detail::term(draw).family, parameters};
}

struct SampledSensor {
  mogbn::Network<> net;
  mogbn::Discrete mode = net.discrete("Mode", {"low", "high", "off"}, mogbn::probabilities(0.5, 0.3, 0.2));
  mogbn::Continuous level = net.continuous("Level", {mode}, {mogbn::normal(0, 1), mogbn::normal(2, 1), 0});
};

}  // namespace

TEST_CASE("Forward samples follow each distribution") {
  const std::string text =
      GENERATE("normal(3, 2)", "truncated_normal(0, 1, 1, 3)", "lognormal(0, 0.5)", "uniform(1, 2)",
               "triangular(0, 1, 4)", "exponential(3)", "gamma(0.5, 2)", "beta(2, 0.7)", "weibull(2, 3)",
               "student_t(3)", "laplace(1, 2)", "gumbel(1, 2)", "cauchy(1, 2)");
  const mogbn::Expression draw = mogbn::parse_expression(text);
  const mogbn::detail::Law law = law_to_sample(draw);
  mogbn::Network<> net;
  const auto x = net.continuous("X", draw);
  INFO(text);
  CHECK(kolmogorov(forward_sample(net, 10'000)[x], [&](double at) { return law.cdf(at); }) < 1.95);
}

TEST_CASE("Interpolated quantiles of varying shapes are within 1e-5 of their probability") {
  using mogbn::detail::Family;
  const Family family = GENERATE(Family::gamma, Family::beta, Family::student_t);
  mogbn::detail::conditioning::QuantileLattice lattice(family, {false, family != Family::beta});
  mogbn::detail::Random random(1);
  while (std::isnan(lattice({1, 1}, 0))) continue;
  double worst = 0;
  for (int i = 0; i < 100; ++i) {
    const std::array shapes{0.51 * std::pow(400, random.uniform()),
                            family == Family::beta ? 0.51 * std::pow(400, random.uniform()) : 1};
    const double score = 6 * random.uniform() - 3;
    const double x = lattice(shapes, score);
    REQUIRE(std::isfinite(x));
    worst = std::max(worst, std::abs(mogbn::detail::Law(family, shapes).cdf(x) - bell_below(score)));
  }
  CHECK(worst < 1e-5);
}

TEST_CASE_METHOD(SampledSensor, "Forward samples are joint draws, and their seed names them") {
  const mogbn::Samples<> draws = forward_sample(net, 10'001, 7);
  REQUIRE(draws.size() == 10'001);
  std::vector<double> high;
  std::vector<double> off;
  for (std::size_t i = 0; i < draws.size(); ++i) {
    if (draws[mode][i] > 0) (draws[mode][i] == 1 ? high : off).push_back(draws[level][i]);
  }
  CHECK_THAT(static_cast<double>(high.size()), WithinAbs(3000, 3.5 * std::sqrt(1e4 * 0.3 * 0.7)));
  CHECK(kolmogorov(high, [](double x) { return bell_below(x - 2); }) < 1.95);
  CHECK(off == std::vector<double>(off.size(), 0));
  CHECK(forward_sample(net, 10'001, 7)[level] == draws[level]);
  CHECK(forward_sample(net, 10'001, 8)[level] != draws[level]);
  CHECK(forward_sample(net, 0).size() == 0);
  CHECK_THROWS_WITH(draws[net.continuous("Late", 1)], Contains("'Late'"));
}

TEST_CASE_METHOD(SampledSensor, "The samplers take every kind of finding") {
  const auto check = [&](const mogbn::Evidence& evidence, const std::vector<double>& likelihoods) {
    const std::vector joint{0.5 * likelihoods[0], 0.3 * likelihoods[1], 0.2 * likelihoods[2]};
    const double total = joint[0] + joint[1] + joint[2];
    for (const auto& posterior : sampled_both_ways(net, evidence)) {
      check_sampled_evidence(posterior, total);
      for (std::size_t s = 0; s < 3; ++s) {
        CHECK_THAT(posterior[mode].probabilities()[s], WithinAbs(joint[s] / total, posterior.error_estimate() + 1e-12));
      }
    }
  };
  const double sd = std::sqrt(1.25);
  check({mode.is_not("low")}, {0, 1, 1});
  check({mode.likelihood({2, 1, 0.5})}, {2, 1, 0.5});
  check({level.is(1.5)}, {bell(1.5), bell(0.5), 0});
  check({level.is(0)}, {0, 0, 1});  // A point mass outweighs any density.
  check({level > 0}, {0.5, bell_below(2), 0});
  check({level >= 0, level < 1}, {bell_below(1) - 0.5, bell_below(-1) - bell_below(-2), 1});
  check({level * level > 1}, {2 * bell_below(-1), bell_below(1) + bell_below(-3), 0});
  check({level.measured(1, 0.5)}, {bell(1 / sd) / sd, bell(1 / sd) / sd, bell(2) / 0.5});
}

TEST_CASE("The samplers find conjugate posteriors") {
  mogbn::Network<> net;
  const auto rate = net.continuous("Rate", mogbn::gamma(3, 1));
  const auto claims = net.continuous("Claims", poisson(rate));
  const auto bias = net.continuous("Bias", mogbn::beta(2, 2));
  const auto toss = net.discrete("Toss", {"tails", "heads"}, probabilities(1 - bias, bias));
  for (const auto& posterior : sampled_both_ways(net, {claims.is(4), toss.is("heads")})) {
    check_sampled_moments(posterior, rate, 3.5, std::sqrt(7) / 2);  // gamma(7, 1/2)
    check_sampled_moments(posterior, bias, 0.6, 0.2);               // beta(3, 2)
    check_sampled_evidence(posterior, 15.0 / 128 / 2);
    CHECK_THAT(posterior[bias].cdf(0.5), WithinAbs(5.0 / 16, posterior.error_estimate()));
  }
}

TEST_CASE("A value of a deterministic node weighs all its pre-images by their slopes") {
  const std::string text =
      GENERATE("3 - 2*X", "exp(X)", "logistic(X)", "tanh(X)", "atan(X)", "normcdf(X)", "X^3", "abs(X)", "X^2", "1/X",
               "max(X, 0)", "X + X^3", "if(X > 0, X, -2*X)", "X*abs(X)", "sin(5*tanh(X))", "cos(1 + 4*tanh(X))");
  const mogbn::Expression formula = mogbn::parse_expression(text);
  const auto gap = [&](double x) {
    return mogbn::detail::evaluate<double>(formula, [x](const std::string&) { return x; }) - 0.7;
  };
  double density = 0;
  double moment = 0;
  for (int k = -4000; k < 4000; ++k) {  // The secant of each crossing, but for a pole's.
    const double x = (k + 0.5) * 5e-4;
    const double rise = gap(x + 5e-4) - gap(x);
    if (gap(x) * gap(x + 5e-4) > 0 || std::abs(rise) > 1) continue;
    const double root = x - 5e-4 * gap(x) / rise;
    density += bell(root - 0.5) * 5e-4 / std::abs(rise);
    moment += bell(root - 0.5) * 5e-4 / std::abs(rise) * root;
  }
  mogbn::Network<> net;
  const auto x = net.continuous("X", mogbn::normal(0.5, 1));
  const auto posterior = likelihood_weighting(net, {net.continuous("Y", formula).is(0.7)}, 20'000);
  INFO(text);
  const double slack = posterior.error_estimate() + 1e-3;  // For the secants.
  CHECK(slack < 0.05);
  CHECK_THAT(posterior.log_evidence(), WithinAbs(std::log(density), slack));
  CHECK_THAT(posterior[x].mean(), WithinAbs(moment / density, slack));
}

TEST_CASE("A maximum may be observed when its count depends on its other argument") {
  mogbn::Network<> net;
  const auto x = net.continuous("X", mogbn::uniform(0, 1));
  const auto top = net.continuous("Top", max(x, bernoulli(x)));
  for (const auto& posterior : sampled_both_ways(net, {top.is(0.25)})) check_sampled_evidence(posterior, 0.75);
  for (const auto& posterior : sampled_both_ways(net, {top.is(1)}))
    check_sampled_moments(posterior, x, 2.0 / 3, std::sqrt(1.0 / 18));
}

TEST_CASE("A formula may be observed when its row depends on its own argument") {
  mogbn::Network<> net;
  const auto x = net.continuous("X", mogbn::uniform(0, 1));
  const auto gear = net.discrete("Gear", {"low", "high"}, probabilities(1 - x, x));
  const auto speed = net.continuous("Speed", {gear}, {2 * x, 4 * x});
  for (const auto& posterior : sampled_both_ways(net, {speed.is(1)})) {
    check_sampled_evidence(posterior, 0.5 / 2 + 0.25 / 4);
    CHECK_THAT(posterior[gear].probability("high"), WithinAbs(0.2, posterior.error_estimate()));
  }
  const auto mixed = net.continuous("Mixed", {gear}, {mogbn::normal(0, 1), 4 * x});
  for (const auto& posterior : sampled_both_ways(net, {mixed.is(1)}))
    check_sampled_evidence(posterior, bell(1) / 2 + 0.25 / 4);
}

TEST_CASE("A point mass at 0 is found behind a shift that rounds") {
  mogbn::Network<> net;
  const auto clipped = net.continuous("Clipped", max(mogbn::normal(0.21, 1), 0));
  const auto count = net.continuous("Count", mogbn::poisson(2));
  const mogbn::Evidence evidence{net.continuous("A", (clipped - 0.216) / 0.57).is(-0.378947368421053),
                                 net.continuous("B", (count - 1) / 3).is(-0.333333333333333)};
  for (const auto& posterior : sampled_both_ways(net, evidence))
    check_sampled_evidence(posterior, bell_below(-0.21) * std::exp(-2));
}

TEST_CASE("An interval on shifted and scaled noise wastes no sample") {
  mogbn::Network<> net;
  const auto x = net.continuous("X", mogbn::uniform(0, 1));
  const auto y = net.continuous("Y", -2 * (x + 3 * mogbn::exponential(1)));
  for (const auto& posterior : sampled_both_ways(net, {y < -200})) {
    check_sampled_evidence(posterior, 3 * std::expm1(1.0 / 3) * std::exp(-100.0 / 3));
    check_sampled_moments(posterior, y, -206, 6);
  }
}

TEST_CASE("Forward samples of counts, small and large, follow their distributions") {
  const std::string text =
      GENERATE("poisson(3)", "poisson(5000)", "binomial(9, 0.3)", "binomial(400, 0.98)", "bernoulli(0.1)");
  const mogbn::Expression draw = mogbn::parse_expression(text);
  const mogbn::detail::Law law = law_to_sample(draw);
  mogbn::Network<> net;
  const auto count = net.continuous("Count", draw);
  const auto smeared = net.continuous("Smeared", count - mogbn::uniform(0, 1));
  const auto cdf = [&](double x) { return std::lerp(law.cdf(x), law.cdf(x + 1), x - std::floor(x)); };
  INFO(text);
  const mogbn::Samples<> draws = forward_sample(net, 5'000);
  CHECK(kolmogorov(draws[smeared], cdf) < 1.95);
  CHECK(std::all_of(draws[count].begin(), draws[count].end(), [](double k) { return k == std::floor(k); }));
}

TEST_CASE("The sampled CDF holds at a pole of the density") {
  mogbn::Network<> net;
  const auto x = net.continuous("X", pow(mogbn::uniform(0, 1), 100));
  const auto posterior = conditioned(net, {}, 2e-3);
  for (const double p : {0.05, 0.5, 0.9}) CHECK_THAT(posterior[x].cdf(std::pow(p, 100)), WithinAbs(p, 2e-3));
}

TEST_CASE("Conditioning finds a main mode that is 14 prior sds out") {
  mogbn::Network<> net;
  const auto x = net.continuous("X", mogbn::normal(0, 1));
  mogbn::Evidence evidence;
  for (int i = 0; i < 8; ++i)
    evidence.push_back(net.continuous(std::to_string(i), x + 0.1 * mogbn::student_t(3)).is(14));
  CHECK(conditioned(net, evidence)[x].cdf(13) < 0.01);  // The peak at 14 is over e^39 times that near 0.
}

TEST_CASE("Conditioning follows evidence that is narrow and far out") {
  mogbn::Network<> net;
  const auto x = net.continuous("X", mogbn::laplace(0, 1));
  const auto far = conditioned(net, {x.measured(25, 1e-3)});
  check_sampled_moments(far, x, 25 - 1e-6, 1e-3);
  check_sampled_evidence(far, std::exp(-25) / 2);
  CHECK_FALSE(likelihood_weighting(net, {x.measured(5, 1e-2)}, 5'000, {.tolerance = 0.1}).converged());
}

TEST_CASE("Conditioning has a rare state right in relative terms") {
  mogbn::Network<> net;
  const auto load = net.continuous("Load", mogbn::normal(0, 3)) + net.continuous("Wind", mogbn::normal(0, 4));
  const auto fails = net.discrete("Fails", {"no", "yes"}, probabilities(load <= 26, load > 26));
  const auto posterior = conditioned(net, {}, 3e-3);
  CHECK(posterior.converged());
  CHECK_THAT(posterior[fails].probability("yes"), WithinRel(bell_below(-5.2), 20 * 3e-3));
}

TEST_CASE("A state that a search cannot find is reported as rare or impossible") {
  mogbn::Network<> net;
  const auto x = net.continuous("X", mogbn::normal(0, 1));
  const auto y = net.continuous("Y", x + mogbn::uniform(0, 1));
  const auto below = net.discrete("Below", {"no", "yes"}, probabilities(y >= x, y < x));
  const auto posterior = conditioned(net, {});
  CHECK(posterior[below].probability("yes") == 0);
  CHECK_THAT(posterior.summary(), Contains("'yes', which is rare or impossible"));
}

TEST_CASE("Slow sampling stops soon after it is told to, with an honest estimate") {
  mogbn::Network<> net;
  int calls = 0;
  const auto x = net.continuous("X", mogbn::normal(0, 1));
  const auto shift = net.continuous("Shift", mogbn::normal(0, 1));
  const auto y = net.continuous("Y", mogbn::call([&](double a, double b) { return ++calls, a + b; }, x, shift));
  const auto posterior =
      infer(net, {y.is(1)},
            {.tolerance = 1e-4, .progress = [](const auto&) { return false; }, .method = mogbn::Method::conditioning});
  CHECK_FALSE(posterior.converged());
  check_sampled_moments(posterior, x, 0.5, std::sqrt(0.5));
  CHECK(calls < 16'384 * 400);  // A search for roots takes 384 calls, and a whole cycle has 65,536 samples.
}

TEST_CASE("Likelihood weighting's error estimate holds over many seeds, without being far too large") {
  mogbn::Network<> net;
  const auto x = net.continuous("X", mogbn::normal(0, 1));
  int beyond = 0;
  int near = 0;
  for (mogbn::Options options{.mixtures = false}; options.seed <= 100; ++options.seed) {
    const auto posterior = likelihood_weighting(net, {x.measured(1, 1)}, 1'000, options);
    const double error = std::abs(posterior[x].mean() - 0.5) / std::sqrt(0.5);
    beyond += error > posterior.error_estimate() ? 1 : 0;
    near += error > posterior.error_estimate() / 5 ? 1 : 0;
  }
  CHECK(beyond <= 2);
  CHECK(near >= 25);
}

TEMPLATE_TEST_CASE("Sampling answers in the network's own number type", "", float, long double) {
  mogbn::Network<TestType> net;
  const auto coin = net.discrete("Coin", {"heads", "tails"}, mogbn::probabilities(0.25, 0.75));
  const auto x = net.continuous("X", {coin}, {mogbn::uniform(0, 1), mogbn::uniform(1, 2)});
  const mogbn::Posterior<TestType> posterior = likelihood_weighting(net, {}, 10'000, {.targets = {x, coin, x > 1.5}});
  const auto within = [&](double truth) { return WithinAbs(truth, posterior.error_estimate()); };
  CHECK(posterior.method() == mogbn::Method::likelihood_weighting);
  CHECK_THAT(static_cast<double>(posterior[coin].probability("heads")), within(0.25));
  CHECK_THAT(static_cast<double>(posterior[x].cdf(0.5)), within(0.125));
  CHECK_THAT(static_cast<double>(posterior.probability(x > 1.5)), within(0.375));
  const std::vector<TestType> draws = forward_sample(net, 1'000)[x];
  CHECK_THAT(std::accumulate(draws.begin(), draws.end(), 0.0L) / 1000,
             Catch::Predicate<long double>([](long double mean) { return std::abs(mean - 1.25L) < 0.06L; }));
}

TEST_CASE_METHOD(SampledSensor, "Likelihood weighting says what it cannot do") {
  CHECK_THROWS_WITH(likelihood_weighting(net, {}, 3), Contains("samples is 3, but must be at least 16"));
  CHECK_THROWS_AS(likelihood_weighting(net, {mode.is("off"), level > 1}, 100), mogbn::ImpossibleEvidence);
  CHECK_THROWS_WITH(likelihood_weighting(net, {level > 9}, 100), Contains("too rare to sample"));
  const auto cancelled = likelihood_weighting(net, {}, 1'000'000, {.progress = [](const auto&) { return false; }});
  CHECK_THAT(cancelled.summary(), Contains("only 2048 samples were drawn, because the query was cancelled"));
  const auto wild = net.continuous("Wild", mogbn::cauchy(0, 1));
  const auto heavy = likelihood_weighting(net, {}, 20'000, {.targets = {wild}});
  CHECK(std::isnan(heavy[wild].mean()));
  CHECK_THAT(heavy[wild].cdf(1), WithinAbs(0.75, heavy.error_estimate()));
  CHECK_THAT(heavy.summary(), Contains("has no mean"));
}

TEST_CASE("Resampled draws follow the joint posterior, or say that they are too few") {
  mogbn::Network<> net;
  const auto a = net.continuous("A", mogbn::exponential(1));
  const auto b = net.continuous("B", mogbn::exponential(1));
  const auto apart = net.continuous("Apart", mogbn::normal(0, 1));
  const auto sum = net.continuous("Sum", a + b);
  const auto draw = [&](std::size_t count, bool go) {
    return sample_posterior(net, {sum.is(8)}, count,
                            {.targets = {apart, sum, b, a},
                             .progress = [go](const auto&) { return go; },
                             .method = mogbn::Method::conditioning});
  };
  const auto [draws, quality] = draw(3'000, true);
  CHECK(quality.converged());
  CHECK_THAT(quality.log_evidence(), WithinAbs(std::log(8) - 8, 0.04));
  // The pool is four times as large, which adds a quarter to the variance.
  CHECK(kolmogorov(draws[apart], bell_below) < 1.95 * std::sqrt(1.25));
  CHECK(kolmogorov(draws[b], [](double x) { return x / 8; }) < 1.95 * std::sqrt(1.25));
  CHECK(std::ranges::equal(draws[a], draws[b], [](double x, double y) { return std::abs(x + y - 8) < 1e-9; }));
  CHECK(draws[sum] == std::vector<double>(3'000, 8));
  const auto hurried = draw(5'000, false).quality;
  CHECK_FALSE(hurried.converged());
  CHECK_THAT(hurried.warnings().at(0), Contains("effective size"));
}

TEST_CASE("A model that leaves a domain is refused, unless that is negligible or ruled out") {
  const auto check = [](const std::string& parent, const std::string& child, const std::string& finding = "X > -1e9") {
    mogbn::Network<> net;
    net.continuous("X", mogbn::parse_expression(parent));
    net.continuous("Y", mogbn::parse_expression(child));
    static_cast<void>(likelihood_weighting(net, {mogbn::parse_expression(finding)}, 16, {.mixtures = false}));
  };
  CHECK_THROWS_WITH(check("normal(0, 1)", "log(X)"), Contains("node 'Y'") && Contains("argument of log is -"));
  CHECK_THROWS_WITH(check("normal(3.3, 1)", "sqrt(X)"), Contains("argument of sqrt is -"));  // 5e-4
  CHECK_THROWS_WITH(check("uniform(-1, 9)", "normal(0, X)"), Contains("the sd of normal is -"));
  CHECK_THROWS_WITH(check("uniform(0, 2)", "uniform(X, 1)"), Contains("low must be below high"));
  CHECK_THROWS_WITH(check("poisson(3)", "1/X"), Contains("divides 1 by 0"));
  CHECK_THROWS_WITH(check("normal(0, 1)", "X^0.5"), Contains("whole exponent"));
  CHECK_NOTHROW(check("normal(4.5, 1)", "log(X)"));                                      // 3e-6
  CHECK_NOTHROW(check("cauchy(0, 50)", "gamma(2, logistic(X)) + sqrt(X^2 - 2*X + 2)"));  // The scale underflows.
  CHECK_NOTHROW(check("normal(0, 1)", "log(X)", "X > 1"));
  CHECK_NOTHROW(check("normal(0, 1)", "if(X > 0, log(X), 0)"));
  CHECK_NOTHROW(check("normal(0, 1)", "sqrt(X^2 - 2*X + 1.5) + 1/X"));

  mogbn::Network<> net;
  const auto x = net.continuous("X", mogbn::uniform(0, 2));
  net.discrete("Coin", {"tails", "heads"}, probabilities(1 - x, x));
  CHECK_THROWS_WITH(forward_sample(net, 10), Contains("node 'Coin'") && Contains("of 'tails' is -"));
}
