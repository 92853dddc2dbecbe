// What conditioning chooses, and its answers against closed forms. Whole families are in wide_calibration_test.cpp.

#include <catch2/catch.hpp>

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numbers>
#include <string>
#include <vector>

#include <mogbn/mogbn.hpp>

namespace {

using Catch::Contains;
using Catch::WithinAbs;
using Catch::WithinRel;

mogbn::Options by_conditioning(std::vector<mogbn::Target> targets = {}) {
  return {.targets = std::move(targets), .max_seconds = 600, .method = mogbn::Method::conditioning};
}

std::vector<std::string> conditioned_nodes(const mogbn::Posterior<>& posterior) {
  std::vector<std::string> names;
  for (const mogbn::Approximation& part : posterior.approximations()) names.push_back(part.node);
  return names;
}

void check_conditioned(const mogbn::Posterior<>& posterior, const mogbn::Expression& target, double mean, double sd) {
  INFO(posterior.summary());
  CHECK(posterior.converged());
  CHECK_THAT(posterior[target].mean(), WithinAbs(mean, 1e-3 * sd));
  CHECK_THAT(posterior[target].sd(), WithinAbs(sd, 1e-3 * sd));
}

/// Readings of one level with an unknown precision, under the conjugate prior.
struct NormalGammaReadings {
  static constexpr int readings = 24;
  mogbn::Network<> net;
  mogbn::Continuous precision = net.continuous("Precision", mogbn::gamma(2, 1));
  mogbn::Continuous level = net.continuous("Level", normal(0, 3 / sqrt(precision)));
  mogbn::Evidence evidence;
  double weight = readings + 1. / 9;
  double mean = 0;
  double shape = 2 + readings / 2.0;
  double rate = 1;

  NormalGammaReadings() {
    for (int i = 0; i < readings; ++i) {
      const double y = 0.3 + std::sin(2.0 * i);
      evidence.push_back(net.continuous("Y" + std::to_string(i), normal(level, 1 / sqrt(precision))).is(y));
      mean += y / weight;
      rate += y * y / 2;
    }
    rate -= weight * mean * mean / 2;
  }

  [[nodiscard]] double level_sd() const { return std::sqrt(rate / (shape - 1) / weight); }
};

}  // namespace

TEST_CASE_METHOD(NormalGammaReadings, "Only the precision is conditioned on, and the summary says so") {
  const auto next = net.continuous("Next", normal(2 * level, 1 / sqrt(precision)));
  const auto posterior = infer(net, evidence, by_conditioning());
  CHECK(posterior.method() == mogbn::Method::conditioning);
  CHECK_THAT(posterior.summary(),
             Contains("method: conditioning") && Contains("Precision: conditioned on, by quadrature"));
  CHECK(conditioned_nodes(posterior) == std::vector<std::string>{"Precision"});
  check_conditioned(posterior, precision, shape / rate, std::sqrt(shape) / rate);
  check_conditioned(posterior, level, mean, level_sd());
  check_conditioned(posterior, next, 2 * mean, level_sd() * std::sqrt(4 + weight));
  const double log_evidence = std::log(std::tgamma(shape)) - shape * std::log(rate) - std::log(9 * weight) / 2 -
                              readings / 2.0 * std::log(2 * std::numbers::pi);
  CHECK_THAT(posterior.log_evidence(), WithinAbs(log_evidence, 1e-6));
}

TEST_CASE_METHOD(NormalGammaReadings, "Conditioning gives functions of what it has summed out, joints and draws") {
  const auto posterior = infer(net, evidence, by_conditioning({level * level * precision, level > mean}));
  CHECK_THAT(posterior[level * level * precision].mean(), WithinRel(mean * mean * shape / rate + 1 / weight, 1e-3));
  CHECK_THAT(posterior.probability(level > mean), WithinAbs(0.5, 1e-3));

  const auto next = net.continuous("Next", normal(level, 1 / sqrt(precision)));
  const auto both = joint(net, evidence, by_conditioning({level, next}));
  CHECK_THAT(both.correlation(0, 1), WithinAbs(1 / std::sqrt(1 + weight), 1e-3));

  const auto [draws, quality] = sample_posterior(net, evidence, 4000, by_conditioning({level, precision}));
  CHECK(quality.converged());
  double squares = 0;  // Of scores that are standard normal only if each level goes with its own precision.
  for (std::size_t i = 0; i < draws.size(); ++i)
    squares += std::pow(draws[level][i] - mean, 2) * weight * draws[precision][i];
  CHECK_THAT(squares / 4000, WithinAbs(1, 4 * std::sqrt(2 * 1.25 / 4000)));
}

TEST_CASE("Groups are integrated one by one, given what they share") {
  mogbn::Network<> net;
  const auto share = net.continuous("Share", mogbn::beta(2, 3));
  mogbn::Evidence evidence;
  std::vector<mogbn::Continuous> parts;
  for (int i = 0; i < 6; ++i) {
    parts.push_back(net.continuous("Part" + std::to_string(i), mogbn::beta(i + 2, 1)));
    evidence.push_back(net.continuous("Hits" + std::to_string(i), binomial(2, share * parts.back())).is(2));
  }
  const auto posterior = infer(net, evidence, by_conditioning());
  CHECK(conditioned_nodes(posterior) == std::vector<std::string>{"Share"});
  check_conditioned(posterior, share, 14. / 17, std::sqrt(14. * 3 / 18) / 17);  // beta(14, 3)
  check_conditioned(posterior, parts[0], 0.8, std::sqrt(4. / 6) / 5);           // beta(4, 1)
  CHECK_THAT(posterior[parts[0]].quantile(0.001), WithinRel(std::pow(0.001, 0.25), 0.02 / 4));
}

TEST_CASE("States are summed out, with a Gaussian part for each") {
  mogbn::Network<> net;
  const auto p = net.continuous("P", mogbn::beta(2, 2));
  const auto wide = net.discrete("Wide", {"no", "yes"}, probabilities(1 - p, p));
  const auto x = net.continuous("X", {wide}, {mogbn::normal(0, 1), mogbn::normal(0, 3)});
  const auto y = net.continuous("Y", normal(x, 1));
  const auto posterior = infer(net, {y.is(3)}, by_conditioning());
  const double odds = std::sqrt(2. / 10) * std::exp(9. / 4 - 9. / 20);
  const double yes = odds / (1 + odds);
  const double mean = std::lerp(1.5, 2.7, yes);
  CHECK(conditioned_nodes(posterior) == std::vector<std::string>{"P"});
  CHECK_THAT(posterior[wide].probability("yes"), WithinAbs(yes, 1e-6));
  CHECK_THAT(posterior[p].mean(), WithinAbs(std::lerp(0.4, 0.6, yes), 1e-6));
  check_conditioned(posterior, x, mean, std::sqrt(std::lerp(0.5 + 1.5 * 1.5, 0.9 + 2.7 * 2.7, yes) - mean * mean));
}

TEST_CASE("All eight mirror modes are found, whatever the seed", "[long]") {
  mogbn::Network<> net;
  mogbn::Expression sum = 0;
  mogbn::Expression product = 1;
  mogbn::Evidence evidence;
  for (int i = 0; i < 3; ++i) {
    const auto x = net.continuous("X" + std::to_string(i), mogbn::normal(0, 3));
    evidence.push_back(net.continuous("Y" + std::to_string(i), normal(x * x, 0.05)).is(4));
    sum += x;
    product = product * x;
  }
  mogbn::Options options = by_conditioning({sum > 4, product > 0});
  options.seed = GENERATE(as<std::uint64_t>(), 1, 2, 3);
  const auto posterior = infer(net, evidence, options);
  CHECK(posterior.converged());
  CHECK_THAT(posterior.probability(sum > 4), WithinAbs(0.125, 1e-3));
  CHECK_THAT(posterior.probability(product > 0), WithinAbs(0.5, 1e-3));
}

TEST_CASE("Groups that may have two peaks keep both") {
  mogbn::Network<> net;
  mogbn::Evidence evidence;
  const auto noise = net.discrete("Noise", {"low", "high"}, mogbn::probabilities(0.5, 0.5));
  std::vector<mogbn::Continuous> all;
  for (int i = 0; i < 4; ++i) {
    const auto x = all.emplace_back(net.continuous("X" + std::to_string(i), mogbn::normal(0.5, 2)));
    evidence.push_back(
        net.continuous("Y" + std::to_string(i), {noise}, {normal(abs(x), 0.01), normal(abs(x), 0.02)}).is(2));
  }
  mogbn::Options options = by_conditioning({all[0]});
  options.tolerance = 0.02;
  const auto posterior = infer(net, evidence, options);
  CHECK(posterior.converged());
  CHECK_THAT(posterior[all[0]].mean(), WithinAbs(2 * std::tanh(0.25), 0.04));  // The odds of 2 against -2 are exp(0.5).
}

TEST_CASE("A posterior has the moments that its own tail allows, whatever the prior lacks") {
  const int readings = GENERATE(1, 2, 6);
  mogbn::Network<> net;
  const auto precision = net.continuous("Precision", mogbn::gamma(0.25, 1));
  const auto sd = net.continuous("Sd", 1 / sqrt(precision));
  mogbn::Evidence evidence;
  for (int i = 0; i < readings; ++i) evidence.push_back(net.continuous("Y" + std::to_string(i), normal(0, sd)).is(1));
  const auto posterior = infer(net, evidence, by_conditioning({sd}));
  const double shape = 0.25 + readings / 2.0;
  const double rate = 1 + readings / 2.0;
  const double mean = std::sqrt(rate) * std::tgamma(shape - 0.5) / std::tgamma(shape);
  if (shape < 1) {
    CHECK(std::isinf(posterior[sd].sd()));
    CHECK_THAT(posterior[sd].mean(), WithinRel(mean, 1e-3));
  } else {
    check_conditioned(posterior, sd, mean, std::sqrt(rate / (shape - 1) - mean * mean));
  }
}

TEST_CASE("A solver can be forced, and one that cannot take the model says why") {
  mogbn::Network<> net;
  const auto x = net.continuous("X", mogbn::uniform(0, 1));
  const auto y = net.continuous("Y", x * x);
  for (const mogbn::Method method : {mogbn::Method::mixture, mogbn::Method::conditioning}) {
    const auto posterior = infer(net, {}, {.targets = {y}, .max_seconds = 600, .method = method});
    CHECK(posterior.method() == method);
    CHECK_THAT(posterior[y].cdf(0.25), WithinAbs(0.5, 1e-3));
  }
  CHECK_THROWS_WITH(infer(net, {}, {.method = mogbn::Method::likelihood_weighting}), Contains("likelihood-weighting"));

  std::vector<mogbn::Continuous> all;
  mogbn::Evidence evidence;
  for (int i = 0; i < 9; ++i) {
    all.push_back(net.continuous("U" + std::to_string(i), mogbn::uniform(0, 1)));
    for (int j = 0; j < i; ++j)
      evidence.push_back(
          net.continuous("R" + std::to_string(9 * i + j), normal(all.back() * all[static_cast<std::size_t>(j)], 1))
              .is(0));
  }
  CHECK_THROWS_WITH(infer(net, evidence, {.method = mogbn::Method::mixture}),
                    Contains("segments cannot take this query") && Contains("must be tabulated together"));
}
