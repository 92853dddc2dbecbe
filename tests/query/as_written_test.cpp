// Point masses fall on the side of a threshold where double arithmetic puts them, in every solver.

#include <catch2/catch.hpp>

#include <array>
#include <cmath>
#include <cstddef>
#include <string>
#include <vector>

#include <mogbn/mogbn.hpp>

#include "support/random_expression.hpp"

namespace {

double binomial_mass(int n, int k, double p) {
  double ways = 1;
  for (int i = 0; i < k; ++i) ways = ways * (n - i) / (i + 1);
  return ways * std::pow(p, k) * std::pow(1 - p, n - k);
}

}  // namespace

TEST_CASE("A count over ten is not a tenth times the count", "[as written]") {
  mogbn::Network<> net;
  const auto k = net.continuous("K", mogbn::binomial(10, 0.3));
  const auto share = net.continuous("Share", k / 10);
  double above = 0;
  for (int i = 4; i <= 10; ++i) above += binomial_mass(10, i, 0.3);
  const double from = above + binomial_mass(10, 3, 0.3);
  const auto posterior = mogbn::infer(net, {}, {.targets = {share, k / 10 > 0.3, 0.1 * k > 0.3, share >= 0.3}});
  CHECK_THAT(posterior.probability(k / 10 > 0.3), Catch::WithinAbs(above, 1e-12));
  CHECK_THAT(posterior.probability(0.1 * k > 0.3), Catch::WithinAbs(from, 1e-12));
  CHECK_THAT(posterior.probability(share >= 0.3), Catch::WithinAbs(from, 1e-12));
  CHECK_THAT(posterior[share].cdf(0.3), Catch::WithinAbs(1 - above, 1e-12));
  CHECK_THAT(mogbn::infer(net, {share > 0.3}).log_evidence(), Catch::WithinAbs(std::log(above), 1e-12));
  CHECK_THAT(mogbn::infer(net, {share.is(0.3)})[k].mean(), Catch::WithinAbs(3, 1e-12));
}

TEST_CASE("A point mass beside a density stays where it is written", "[as written]") {
  mogbn::Network<> net;
  const auto x = net.continuous("X", mogbn::uniform(0, 4));
  const auto on = net.discrete("On", {"no", "yes"}, mogbn::probabilities(0.25, 0.75));
  const auto clipped = net.continuous("Clipped", max(x, 3) / 10);
  const auto spiked = net.continuous("Spiked", {on}, {3, mogbn::normal(0, 1)});
  const auto scaled = net.continuous("Scaled", spiked / 10);
  const auto noisy = net.continuous("Noisy", mogbn::normal(3, mogbn::bernoulli(0.5)) / 10);
  const double tail = 0.0013498980316301;  // Of a standard normal, beyond 3.
  const auto posterior = mogbn::infer(net, {}, {.targets = {clipped > 0.3, scaled > 0.3, noisy > 0.3}});
  CHECK_THAT(posterior.probability(clipped > 0.3), Catch::WithinAbs(0.25, 1e-4));
  CHECK_THAT(posterior.probability(scaled > 0.3), Catch::WithinAbs(0.75 * tail, 1e-6));
  CHECK_THAT(posterior.probability(noisy > 0.3), Catch::WithinAbs(0.25, 1e-4));

  const auto exact = mogbn::infer(net, {}, {.targets = {scaled}});
  CHECK(exact.method() == mogbn::Method::exact);
  CHECK_THAT(exact[scaled].cdf(0.3), Catch::WithinAbs(1 - 0.75 * tail, 1e-12));
  CHECK(mogbn::infer(net, {spiked.is(6)}, {.targets = {scaled}})[scaled].cdf(0.6) == 1);
}

TEST_CASE("A point mass that arises where densities cancel stays where it is written", "[as written]") {
  const double fee = GENERATE(1, 3, 6, 7);
  mogbn::Network<> net;
  const auto x = net.continuous("X", mogbn::exponential(1));
  const auto kept = net.continuous("Kept", min(x, 1));
  const auto excess = net.continuous("Excess", x - kept);
  for (const mogbn::Expression& paid :
       {(x - min(x, 1) + fee) / 10, (x - kept + fee) / 10, (excess + fee) / 10, x / kept * fee / 10}) {
    mogbn::Network<> wider = net;
    const auto y = wider.continuous("Y", paid);
    CAPTURE(mogbn::to_string(paid));
    CHECK_THAT(mogbn::infer(wider, {}, {.targets = {y > fee / 10}}).probability(y > fee / 10),
               Catch::WithinAbs(std::exp(-1), 1e-4));
  }
}

TEST_CASE("An exact answer places the point masses of a long sum", "[as written]") {
  constexpr int parts = 13;
  mogbn::Network<> net;
  mogbn::Expression total = 0;
  for (int i = 0; i < parts; ++i) {
    const auto on = net.discrete("On" + std::to_string(i), {"no", "yes"}, mogbn::probabilities(0.9, 0.1));
    total += net.continuous("Load" + std::to_string(i), {on}, {0, 3});
  }
  const auto share = net.continuous("Share", total / 10);
  const auto posterior = mogbn::infer(net, {}, {.targets = {share}});
  CHECK(posterior.method() == mogbn::Method::exact);
  CHECK_THAT(posterior[share].cdf(0.3),
             Catch::WithinAbs(binomial_mass(parts, 0, 0.1) + binomial_mass(parts, 1, 0.1), 1e-12));
}

TEST_CASE("Thresholds on random expressions of counts agree with enumeration", "[as written]") {
  constexpr std::array trials{4, 3, 2};
  constexpr std::array chances{0.3, 0.5, 0.6};
  mogbn::Network<> counts;
  std::vector<mogbn::Expression> leaves;
  for (const char* const name : {"I", "J", "K"})
    leaves.push_back(counts.continuous(name, mogbn::binomial(trials[leaves.size()], chances[leaves.size()])));
  truth::RandomExpressions random(3, leaves, 3);
  int compared = 0;
  for (int trial = 0; trial < 400; ++trial) {
    const truth::PlainExpression plain = random.next(2 + trial % 3);
    const auto place = [&](std::size_t n) { return static_cast<double>(random.below(n)); };
    const double threshold = plain.value(std::array{place(5), place(4), place(3)});
    double above = 0;
    double up_to = 0;
    for (int point = 0; point < 60; ++point) {
      const std::array k{point / 12, point / 3 % 4, point % 3};
      const double value = plain.value(std::array<double, 3>{1.0 * k[0], 1.0 * k[1], 1.0 * k[2]});
      double mass = 1;
      for (std::size_t i = 0; i < 3; ++i) mass *= binomial_mass(trials[i], k[i], chances[i]);
      above += value > threshold ? mass : 0;
      up_to += value <= threshold ? mass : 0;
    }
    if (above + up_to < 1 - 1e-12) continue;  // It leaves a domain somewhere.
    mogbn::Network<> net = counts;
    const auto y = net.continuous("Y", plain.expression);
    CAPTURE(mogbn::to_string(plain.expression), threshold);
    CHECK_THAT(mogbn::infer(net, {}, {.targets = {y > threshold}}).probability(y > threshold),
               Catch::WithinAbs(above, 1e-9));
    CHECK_THAT(mogbn::infer(net, {}, {.targets = {y}})[y].cdf(threshold), Catch::WithinAbs(up_to, 1e-9));
    if (above > 0)
      CHECK_THAT(mogbn::infer(net, {y > threshold}, {.targets = {y}}).log_evidence(),
                 Catch::WithinAbs(std::log(above), 1e-9));
    ++compared;
  }
  CHECK(compared > 250);
}
