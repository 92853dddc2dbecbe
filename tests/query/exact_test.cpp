#include <catch2/catch.hpp>

#include <cmath>
#include <cstddef>
#include <numbers>
#include <string>
#include <thread>
#include <vector>

#include <mogbn/model/network.hpp>
#include <mogbn/query/detail/solve.hpp>

namespace {

/// Y given S is N(0, 2) or N(2, 2), and X given both is halfway between Y and its prior mean, with variance 1/2.
struct ExactSensor {
  mogbn::Network<> net;
  mogbn::Discrete s = net.discrete("S", {"off", "on"}, mogbn::probabilities(0.75, 0.25));
  mogbn::Continuous x = net.continuous("X", {s}, {mogbn::normal(0, 1), mogbn::normal(2, 1)});
  mogbn::Continuous y = net.continuous("Y", x + mogbn::normal(0, 1));
  mogbn::Continuous square = net.continuous("Square", x* x);

  [[nodiscard]] mogbn::detail::Question ask(const mogbn::Evidence& evidence,
                                            const std::vector<mogbn::Target>& targets) const {
    return {mogbn::detail::model_of(net), evidence, targets};
  }
  static auto plan(const mogbn::detail::Question& question) {
    return mogbn::detail::ExactQuery<double>::plan(question.model(), question.observations(), question.targets());
  }
  static double chance_on(double seen, double prior_odds = 1.0 / 3) {
    return 1 / (1 + std::exp(1 - seen) / prior_odds);
  }
};

}  // namespace

TEST_CASE_METHOD(ExactSensor, "A query is exact if the nodes that it needs are linear Gaussian") {
  CHECK(plan(ask({y.is(1)}, {s, x})));
  CHECK(plan(ask({y.measured(1, 0.5), s.is_not("on")}, {2 * x - y})));
  CHECK_FALSE(plan(ask({y.is(1)}, {square})));
  CHECK_FALSE(plan(ask({square.is(1)}, {s})));
  CHECK_FALSE(plan(ask({y > 1}, {s})));
}

TEST_CASE_METHOD(ExactSensor, "An exact query answers new values with the closed form") {
  const auto query = plan(ask({y.is(0), s.likelihood({1, 1})}, {s, x})).value();
  for (const double seen : {1.0, -3.0, 7.5}) {
    const auto posterior =
        posterior_of(*query.answer(ask({y.is(seen), s.likelihood({1, 6})}, {s, x}).observations()), true);
    const double on = chance_on(seen, 2);
    const double off_density = 0.75 * std::exp(-seen * seen / 4) / std::sqrt(4 * std::numbers::pi);
    CHECK(posterior.method() == mogbn::Method::exact);
    CHECK_THAT(posterior.log_evidence(), Catch::WithinAbs(std::log(off_density / (1 - on)), 1e-12));
    CHECK_THAT(posterior[s].probability("on"), Catch::WithinAbs(on, 1e-14));
    CHECK_THAT(posterior[x].mean(), Catch::WithinAbs(seen / 2 + on, 1e-14));
    CHECK_THAT(posterior[x].sd(), Catch::WithinAbs(std::sqrt(0.5 + on * (1 - on)), 1e-14));
    CHECK_THAT(posterior[x].cdf(seen / 2), Catch::WithinAbs((1 - on) / 2 + on * std::erfc(1) / 2, 1e-14));
  }
}

TEST_CASE_METHOD(ExactSensor, "The short way takes plain findings, and leaves all others to the long way") {
  const mogbn::detail::Model& model = mogbn::detail::model_of(net);
  const auto nodes_of = [&](const mogbn::Evidence& evidence) {
    return mogbn::detail::plain_nodes(model, evidence, ask(evidence, {x}).observations());
  };
  CHECK_FALSE(nodes_of({y.is(0), y.is(0)}));
  CHECK_FALSE(nodes_of({y.measured(0, 1)}));
  const mogbn::Evidence example{y.is(0), s.is("off")};
  const auto query = plan(ask(example, {x})).value();
  const auto answer = [&](const mogbn::Evidence& evidence) {
    return query.answer_plain(model, nodes_of(example).value(), evidence);
  };
  CHECK_THAT(posterior_of(*answer({y.is(3), s.is("on")}), false)[x].mean(), Catch::WithinAbs(2.5, 1e-14));
  CHECK_FALSE(answer({y.is(3)}));
  CHECK_FALSE(answer({x.is(3), s.is("on")}));
  CHECK_FALSE(answer({y.is(3), s.is_not("on")}));
  CHECK_FALSE(answer({y.is(3), s.is("broken")}));
  CHECK_FALSE(answer({y.is(NAN), s.is("on")}));
  CHECK_FALSE(answer({y.measured(3, 1), s.is("on")}));
  CHECK_FALSE(answer({y > 3, s.is("on")}));
}

TEST_CASE_METHOD(ExactSensor, "An exact query gives joints and draws, within a budget") {
  const mogbn::detail::Question question = ask({y.is(3)}, {x, s});
  const auto query = plan(question).value();
  const mogbn::JointMixture<> joint = query.joint(question.observations(), question.targets(), 1e6);
  REQUIRE(joint.size() == 2);
  CHECK(joint[1].states == std::vector{1});
  CHECK_THAT(joint[1].weight, Catch::WithinAbs(chance_on(3), 1e-14));
  CHECK_THAT(joint[1].mean[0], Catch::WithinAbs(2.5, 1e-14));
  CHECK_THAT(joint[1].covariance[0], Catch::WithinAbs(0.5, 1e-14));
  CHECK_THROWS_AS(query.joint(question.observations(), question.targets(), 10), mogbn::LimitError);

  constexpr std::size_t draws = 10'000;
  const std::vector<double> rows = query.sample(question.observations(), draws, 7, 1e6);
  CHECK(rows == query.sample(question.observations(), draws, 7, 1e6));
  double product = 0;
  for (std::size_t i = 0; i < draws; ++i) product += rows[2 * i] * rows[2 * i + 1] / draws;
  CHECK_THAT(product, Catch::WithinAbs(2.5 * chance_on(3), 0.05));  // Four standard errors.
}

TEST_CASE_METHOD(ExactSensor, "Threads share an exact query", "[threads]") {
  const auto query = plan(ask({y.is(0)}, {s})).value();
  std::vector<double> errors(4);
  std::vector<std::thread> threads;
  threads.reserve(errors.size());
  for (std::size_t k = 0; k < errors.size(); ++k) {
    threads.emplace_back([&, k] {
      for (int i = 0; i < 300; ++i) {
        const double seen = static_cast<double>(k) + i / 100.0;
        const auto posterior = posterior_of(*query.answer(ask({y.is(seen)}, {s}).observations()), false);
        errors[k] += std::abs(posterior[s].probability("on") - chance_on(seen));
      }
    });
  }
  for (std::thread& thread : threads) thread.join();
  for (const double error : errors) CHECK(error < 1e-12);
}

TEST_CASE("A variance that the scalar type cannot hold is refused, not taken for 0") {
  mogbn::Network<float> net;
  net.continuous("Tiny", mogbn::normal(0, 1e-30));
  CHECK_THROWS_WITH(mogbn::detail::ExactQuery<float>::plan(mogbn::detail::model_of(net), {}, {0}),
                    Catch::Contains("'Tiny'") && Catch::Contains("beyond the range"));
}
