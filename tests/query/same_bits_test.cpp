// An answer depends neither on the number of threads nor on the width of the vectors.

#include <catch2/catch.hpp>

#include <atomic>
#include <cmath>
#include <cstddef>
#include <string>
#include <thread>
#include <utility>
#include <variant>
#include <vector>

#include <mogbn/model/custom.hpp>
#include <mogbn/model/distributions.hpp>
#include <mogbn/model/functions.hpp>
#include <mogbn/numeric/wide_lanes.hpp>
#include <mogbn/query/infer.hpp>

namespace {

struct LongQuery {
  mogbn::Network<> net;
  mogbn::Evidence evidence;
  mogbn::Options options{.max_seconds = 1e4};

  /// All figures of the answer.
  [[nodiscard]] std::vector<double> figures(std::size_t threads) {
    options.threads = threads;
    const mogbn::Posterior<> posterior = mogbn::infer(net, evidence, options);
    REQUIRE(posterior.converged());
    std::vector<double> all{posterior.log_evidence(), posterior.error_estimate()};
    for (const mogbn::Marginal<>& marginal : posterior.marginals()) {
      if (const auto* const states = std::get_if<0>(&marginal)) {
        all.insert(all.end(), states->probabilities().begin(), states->probabilities().end());
        continue;
      }
      const mogbn::ContinuousMarginal<>& own = std::get<1>(marginal);
      all.insert(all.end(), {own.mean(), own.sd(), options.mixtures ? own.quantile(0.3) : 0});
    }
    return all;
  }
};

/// Sobol points through the model as written.
LongQuery longest_path() {
  LongQuery query;
  const auto late = query.net.discrete("Late", {"no", "yes"}, mogbn::probabilities(0.99, 0.01));
  const auto a = query.net.continuous("A", mogbn::triangular(1, 2, 4));
  const auto b = query.net.continuous("B", mogbn::lognormal(0.5, 0.3));
  const auto c = query.net.continuous("C", mogbn::gamma(3, 0.5));
  query.options.targets = {late, query.net.continuous("End", mogbn::max(a + b, b + c, mogbn::pow(a, 1.3) + c))};
  query.options.smallest_tail = 0.05;
  query.options.method = mogbn::Method::conditioning;
  return query;
}

/// Grids for up to three coefficients, and Sobol points with control variates for more.
LongQuery logistic_regression(int coefficients) {
  LongQuery query;
  std::vector<mogbn::Continuous> slopes;
  slopes.reserve(static_cast<std::size_t>(coefficients));
  for (int j = 0; j < coefficients; ++j)
    slopes.push_back(query.net.continuous("B" + std::to_string(j), mogbn::normal(0, 1)));
  for (int i = 0; i < 100; ++i) {
    mogbn::Expression logit = 0;
    for (int j = 0; const mogbn::Continuous& slope : slopes) logit += std::cos(1.7 * i * j++) * slope;
    const auto y = query.net.discrete("Y" + std::to_string(i), {"no", "yes"}, mogbn::logits(0, logit));
    query.evidence.push_back(y.is(i % 3 == 0 ? "yes" : "no"));
  }
  query.options.mixtures = coefficients <= 3;
  query.options.targets = {slopes[0]};
  query.options.method = mogbn::Method::conditioning;
  return query;
}

/// Tables of a function, a draw, a state and a reading.
LongQuery fine_cells() {
  LongQuery query;
  const auto x = query.net.continuous("X", mogbn::normal(1, 1));
  const auto y = query.net.continuous("Y", mogbn::uniform(0.5, 2));
  const auto z = query.net.continuous("Z", x * y);
  const auto seen = query.net.continuous("Seen", mogbn::normal(x, y));
  query.net.discrete("High", {"no", "yes"}, mogbn::logits(0, mogbn::sin(x) * y));
  query.evidence = {seen.is(0.4), z < 3};
  query.options.tolerance = 2e-5;
  query.options.mixtures = false;
  query.options.method = mogbn::Method::mixture;
  return query;
}

LongQuery long_query(int kind) {
  return kind == 0 ? longest_path() : kind == 1 ? fine_cells() : logistic_regression(kind + 1);
}

}  // namespace

TEST_CASE("The number of threads changes no bit of a long query", "[threads]") {
  const int kind = GENERATE(0, 1, 2, 3);
  CAPTURE(kind);
  LongQuery query = long_query(kind);
  CHECK(query.figures(1) == query.figures(3));
}

TEST_CASE("AVX2 changes no bit", "[long]") {
  const int kind = GENERATE(0, 1, 2, 3);
  CAPTURE(kind);
  LongQuery query = long_query(kind);
  const std::vector<double> usual = query.figures(1);
  const bool had = std::exchange(mogbn::detail::uses_avx2, false);
  const std::vector<double> plain = query.figures(1);
  mogbn::detail::uses_avx2 = had;
  CHECK(usual == plain);
}

TEST_CASE("The user's own code runs only on the thread that makes the query", "[long]") {
  LongQuery query = longest_path();
  std::atomic<int> foreign = 0;
  const auto own = [&foreign, caller = std::this_thread::get_id()](double x) {
    foreign += std::this_thread::get_id() == caller ? 0 : 1;
    return 2 * x;
  };
  query.options.targets = {mogbn::call(own, query.net.continuous("End")), query.net.continuous("A")};
  CHECK(query.figures(3).size() == 8);
  CHECK(foreign == 0);
}

TEST_CASE("A law that a rewrite has made is not shared among threads", "[long]") {
  LongQuery query;
  const auto scale = query.net.continuous("Scale", mogbn::lognormal(0, 0.5));
  const auto life = [&](double shape) { return mogbn::weibull(shape, scale); };
  query.options.targets = {query.net.continuous("Second", mogbn::kth_smallest(2, life(1), life(2), life(3)))};
  CHECK(query.figures(1) == query.figures(3));
}
