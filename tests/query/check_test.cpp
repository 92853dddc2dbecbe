// The second check, on answers into which errors are planted.
#include <cmath>
#include <functional>
#include <string>
#include <vector>

#include <catch2/catch.hpp>

#include <mogbn/model/distributions.hpp>
#include <mogbn/model/functions.hpp>
#include <mogbn/query/detail/solve.hpp>
#include <mogbn/query/infer.hpp>

namespace {

using Planted = mogbn::detail::Answer<double>;

/// Solves by segments, lets `plant` change the answer, and checks it.
mogbn::detail::Attempt<> checked_after(const mogbn::Network<>& net, const mogbn::Evidence& evidence,
                                       const std::vector<mogbn::Target>& targets,
                                       const std::function<void(Planted&)>& plant) {
  namespace detail = mogbn::detail;
  const detail::Task task = detail::bind_evidence(detail::Question(detail::model_of(net), evidence, targets));
  detail::Budget budget({});
  detail::SegmentSolver solver(task);
  detail::Attempt<> attempt = solver.solve(budget);
  REQUIRE(attempt.answer.value().converged);
  plant(attempt.answer.value());
  const bool agreed = detail::confirm(task, solver, attempt, budget);
  CHECK(agreed == attempt.answer.value().converged);
  return attempt;
}

void expect_caught(const mogbn::detail::Attempt<>& attempt, const std::string& subject, double error) {
  CHECK_FALSE(attempt.answer.value().converged);
  CHECK(attempt.answer.value().error_estimate > 0.9 * error);
  CHECK_THAT(attempt.obstacle, Catch::Contains(subject));
}

}  // namespace

TEST_CASE("Sobol points catch an error in any figure of an answer") {
  mogbn::Network<> net;
  const auto rate = net.continuous("Rate", mogbn::gamma(3, 1));
  const auto wait = net.continuous("Wait", mogbn::exponential(rate));
  const auto after = [&](const std::function<void(Planted&)>& plant) {
    return checked_after(net, {wait > 0.2}, {rate, rate > 2}, plant);
  };
  CHECK(after([](Planted&) {}).answer.value().converged);
  expect_caught(after([](Planted& answer) { answer.log_evidence += 0.02; }), "the log evidence", 0.02);
  expect_caught(after([](Planted& answer) { answer.targets[0].mean += 0.2 * answer.targets[0].sd; }),
                "the mean of Rate", 0.2);
  expect_caught(after([](Planted& answer) { answer.targets[0].sd *= 0.9; }), "the sd of Rate", 0.1);
  expect_caught(after([](Planted& answer) { answer.targets[1].probabilities[1] += 0.02; }), "P(Rate > 2 = true)", 0.02);
  const Planted other = checked_after(net, {wait > 0.25}, {rate}, [](Planted&) {}).answer.value();
  expect_caught(after([&](Planted& answer) { answer.targets[0].outline = other.targets[0].outline; }),
                "P(Rate <= ", 0.02);
}

TEST_CASE("a rare state that no point meets is asked for as evidence") {
  mogbn::Network<> net;
  const auto a = net.continuous("A", mogbn::normal(0, 1));
  const auto b = net.continuous("B", mogbn::normal(0, 1));
  const auto after = [&](double factor) {
    return checked_after(net, {}, {a * a + b * b < 1e-6},
                         [&](Planted& answer) { answer.targets[0].probabilities[1] *= factor; });
  };
  CHECK(after(1).answer.value().converged);
  expect_caught(after(0.95), "= true)", 0.05 / 20);
  expect_caught(after(0), "= true)", 1.0 / 20);
}

TEST_CASE("under evidence that is too strong for the points, other cells catch an error") {
  mogbn::Network<> net;
  const auto x = net.continuous("X", mogbn::gamma(2, 1));
  const auto y = net.continuous("Y", mogbn::normal(x * x * x, 1e-4));
  const auto after = [&](const std::function<void(Planted&)>& plant) {
    return checked_after(net, {y.is(7)}, {x}, plant);
  };
  CHECK(after([](Planted&) {}).answer.value().converged);
  expect_caught(after([](Planted& answer) { answer.targets[0].mean += 0.005 * answer.targets[0].sd; }), "the mean of X",
                0.005);
  expect_caught(after([](Planted& answer) { answer.log_evidence += 0.05; }), "the log evidence", 0.005);
}

TEST_CASE("the check sees where regrouped arithmetic has moved a point mass") {
  mogbn::Network<> net;
  const auto x = net.continuous("X", mogbn::normal(0, 1));
  const auto event = (x - x) + net.continuous("K", mogbn::binomial(10, 0.3)) / 10 > 0.3;
  const auto posterior = mogbn::infer(net, {}, {.targets = {event}});
  CHECK(posterior.converged());
  CHECK(posterior.probability(event) == Approx(0.3503893).margin(1e-3));
}

TEST_CASE("what the segments cannot see brings another solver") {
  // A million teeth, which the library cannot tell from the function that it is given.
  mogbn::Network<> net;
  const auto u = net.continuous("U", mogbn::uniform(0, 1));
  const auto ragged = [](double x) { return std::fmod(x * 0x1p20, 1.0) > 0.8 ? x : 0; };
  const auto event = mogbn::call(ragged, u) > 0.5;
  const auto posterior = mogbn::infer(net, {}, {.tolerance = 3e-3, .targets = {event}});
  CHECK(posterior.converged());
  CHECK(posterior.probability(event) == Approx(0.1).margin(3e-3));
}
