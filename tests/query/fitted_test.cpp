// Queries by `Method::fitted`.

#include <catch2/catch.hpp>

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numbers>
#include <string>
#include <vector>

#include <mogbn/query/infer.hpp>
#include <mogbn/query/prepared.hpp>
#include <mogbn/query/sample_posterior.hpp>

#include "support/paper_kinds.hpp"

namespace fitted_test {

using namespace mogbn;
using Catch::Contains;
using Catch::WithinAbs;
using Catch::WithinRel;

inline Options fitted(double tolerance = 1e-2) {
  return {.tolerance = tolerance, .smallest_tail = 0.05, .method = Method::fitted};
}

inline double below(double z) { return std::erfc(-z / std::numbers::sqrt2) / 2; }

/// The true error must be within the estimate, and that within the tolerance.
inline void check_random_network(std::uint64_t seed) {
  constexpr std::size_t count = 100'000;
  constexpr double noise = 2e-3;  // Of the truth: the most that its figures move with ten times the points.
  INFO("seed " << seed);
  const paper_kinds::Problem problem(seed);
  const Posterior<> posterior = infer(problem.network, problem.evidence, fitted());
  REQUIRE(posterior.method() == Method::fitted);
  REQUIRE(posterior.converged());
  const double error = posterior.error_estimate() + noise;
  const std::vector<paper_kinds::Draw> draws = problem.draws(count);
  double total = 0;
  for (const auto& draw : draws) total += draw.weight;
  const double log_evidence = std::log(total / count);
  CHECK_THAT(posterior.log_evidence(), WithinAbs(log_evidence, error * std::max(1.0, -log_evidence)));
  for (std::size_t i = 0; i < posterior.marginals().size(); ++i) {
    const auto average = [&](const auto& f) {
      double sum = 0;
      for (const auto& draw : draws) sum += draw.weight * f(draw.values[i]);
      return sum / total;
    };
    const double mean = average([](double x) { return x; });
    if (const auto* const states = std::get_if<0>(&posterior.marginals()[i])) {
      CHECK_THAT(states->probability("yes"), WithinAbs(mean, error));
      continue;
    }
    const auto& marginal = std::get<1>(posterior.marginals()[i]);
    const double sd = std::sqrt(average([&](double x) { return (x - mean) * (x - mean); }));
    CHECK_THAT(marginal.mean(), WithinAbs(mean, error * sd));
    CHECK_THAT(marginal.sd(), WithinAbs(sd, error * sd));
    for (const double p : {0.07, 0.3, 0.6, 0.93}) {
      const double place = marginal.quantile(p);
      const double truth = average([&](double x) { return x <= place ? 1.0 : 0.0; });
      CHECK_THAT(p, WithinAbs(truth, error));
      CHECK_THAT(marginal.mixture().cdf(place), WithinAbs(truth, error));
    }
  }
}

TEST_CASE("Fitted: a random network of the paper's four kinds", "[fitted]") { check_random_network(1); }

TEST_CASE("Fitted: more random networks of the paper's four kinds", "[fitted][long]") {
  check_random_network(GENERATE(range(2U, 26U)));
}

TEST_CASE("Fitted: the error is measured under the evidence, also far from the prior", "[fitted]") {
  // The posterior of A is the normal beyond 5, whose mean is the inverse of Mills's ratio.
  Network<> net;
  const auto a = net.continuous("A", normal(0, 1));
  const auto b = net.continuous("B", exp(a));
  const auto posterior = infer(net, {b > std::exp(5)}, fitted());
  const double mean = std::exp(-12.5) / std::sqrt(2 * std::numbers::pi) / below(-5);
  const double sd = std::sqrt(1 + 5 * mean - mean * mean);
  CHECK(posterior.converged());
  CHECK_THAT(posterior[a].mean(), WithinAbs(mean, posterior.error_estimate() * sd));
  CHECK_THAT(posterior.log_evidence(), WithinRel(std::log(below(-5)), posterior.error_estimate()));
  CHECK_THAT(posterior.summary(), Contains("method: fitted") && Contains("A: soft segments"));
}

TEST_CASE("Fitted: an observed equation leaves its two roots", "[fitted]") {
  Network<> net;
  const auto a = net.continuous("A", normal(0.5, 1));
  const auto posterior = infer(net, {net.continuous("B", a * a).is(4)}, fitted());
  CHECK(posterior.converged());
  CHECK_THAT(posterior[a].cdf(0), WithinAbs(1 / (1 + std::exp(2)), 1e-2));
  CHECK_THAT(posterior[a].quantile(0.5), WithinAbs(2, 1e-2));
}

TEST_CASE("Fitted: point masses, supports, tails and peaks are the model's", "[fitted]") {
  Network<> net;
  const auto x = net.continuous("X", normal(0, 1));
  const auto excess = net.continuous("Excess", max(x - 0.5, 0));
  const auto sum = net.continuous("Sum", mogbn::gamma(2, 1) + mogbn::gamma(2, 1));
  const auto flat = net.continuous("Flat", uniform(0, 1));
  const auto heavy = net.continuous("Heavy", cauchy(0, 1));
  const auto posterior = infer(net, {}, {.tolerance = 1e-2, .method = Method::fitted});
  CHECK(posterior.converged());
  CHECK_THAT(posterior[excess].cdf(0), WithinAbs(below(0.5), 1e-2));
  CHECK(posterior[excess].quantile(0.5) == 0);
  CHECK(posterior[sum].modes().size() == 1);
  CHECK_THAT(posterior[flat].quantile(1e-3), WithinAbs(1e-3, 2e-4));
  CHECK(posterior[flat].quantile(1e-9) >= 0);
  CHECK(std::isnan(posterior[heavy].mean()));
  CHECK_THAT(posterior[heavy].cdf(1), WithinAbs(0.75, 1e-2));
}

TEST_CASE("Fitted: ratios, shapes that a parent sets, and many observed children", "[fitted]") {
  Network<> net;
  const auto u = net.continuous("U", uniform(2, 4));
  const auto ratio = net.continuous("Ratio", normal(3, 1) / u);
  const auto shaped = net.continuous("Shaped", mogbn::gamma(u, 1));
  const auto prior = infer(net, {}, fitted());
  CHECK(prior.converged());
  CHECK_THAT(prior[ratio].mean(), WithinAbs(1.5 * std::numbers::ln2, 1e-2 * prior[ratio].sd()));
  CHECK_THAT(prior[shaped].sd(), WithinRel(std::sqrt(3 + 1.0 / 3), 1e-2));

  Network<> coin;
  const auto bias = coin.continuous("Bias", uniform(0, 1));
  Evidence tosses;
  for (int i = 0; i < 30; ++i)
    tosses.push_back(
        coin.discrete(std::to_string(i), {"t", "h"}, probabilities(1 - bias, bias)).is(i < 21 ? "h" : "t"));
  const auto posterior = infer(coin, tosses, fitted());
  const double sd = std::sqrt(22.0 * 10 / (32 * 32 * 33));
  CHECK(posterior.converged());
  CHECK_THAT(posterior[bias].mean(), WithinAbs(22.0 / 32, 1e-2 * sd));
  CHECK_THAT(posterior[bias].sd(), WithinRel(sd, 1e-2));
}

TEST_CASE("Fitted: terms that vanish leave a linear Gaussian network", "[fitted]") {
  Network<> net;
  const auto x = net.continuous("X", uniform(0, 1));
  const auto y = net.continuous("Y", normal(0, 1));
  const auto z = net.continuous("Z", normal(0 * exponential(1) + (x > 2) * sin(y) + 0 * tanh(y), 2));
  CHECK_THAT(infer(net, {}, fitted())[z].sd(), WithinRel(2, 1e-2));
}

TEST_CASE("Fitted: a budget that is too small is owned up to", "[fitted]") {
  Network<> net;
  const auto a = net.continuous("A", normal(0, 1));
  const auto b = net.continuous("B", normal(a * a, 0.3));
  const auto c = net.continuous("C", normal(0, 0.1 + abs(b)));
  Options options = fitted(1e-3);
  options.targets = {c};
  options.max_bytes = 1U << 20U;
  const auto posterior = infer(net, {}, options);
  CHECK_FALSE(posterior.converged());
  CHECK(posterior.error_estimate() > 1e-3);
  CHECK_THAT(posterior.warnings().at(0), Contains("'A'") && Contains("'B'") && Contains("budgets"));
}

TEST_CASE("Fitted: a model beyond the recipe is refused by name", "[fitted]") {
  Network<> chain;
  Expression last = chain.continuous("X0", normal(0, 1));
  for (int i = 1; i < 500; ++i) last = chain.continuous("X" + std::to_string(i), normal(sin(last), 1));
  CHECK_THROWS_MATCHES(infer(chain, {}, fitted()), LimitError, Catch::Predicate<LimitError>([](const LimitError& e) {
                         return Contains("'X1', 'X2'").match(e.what());
                       }));
  Network<> counts;
  counts.continuous("Calls", poisson(counts.continuous("Rate", exponential(1))));
  CHECK_THROWS_WITH(infer(counts, {}, fitted()), Contains("'Calls'") && Contains("count"));
  CHECK_THROWS_WITH(sample_posterior(counts, {}, 10, fitted()), Contains("gives no draws"));
}

TEST_CASE("A prepared query keeps to the method that was asked for", "[fitted]") {
  Network<> net;
  const auto y = net.continuous("Y", normal(tanh(net.continuous("X", normal(0, 1))), 0.5));
  const Method method = GENERATE(Method::fitted, Method::conditioning);
  CHECK(PreparedQuery(net, {y.is(0)}, {.tolerance = 1e-2, .method = method})({y.is(0.5)}).method() == method);
}

}  // namespace fitted_test
