#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numbers>
#include <string>
#include <vector>

#include <catch2/catch.hpp>

#include <mogbn/decide/decide.hpp>
#include <mogbn/decide/query.hpp>
#include <mogbn/mogbn.hpp>

#include "support/draws.hpp"
#include "support/quadrature_truth.hpp"

namespace {

using Catch::Contains;
using Catch::WithinAbs;
using mogbn::InfluenceDiagram;
using mogbn::normal;
using mogbn::Strategy;
using truth::normal_below;

constexpr double tolerance = 1e-3;

/// E[max(X, 0)] of a normal X.
double mean_gain(double mean, double sd) {
  return mean * normal_below(mean / sd) + sd * std::exp(truth::log_normal(mean / sd, 0, 1));
}

/// Adds the decision Act, which gains this or nothing.
mogbn::Discrete add_act(InfluenceDiagram& diagram, const std::vector<mogbn::Target>& knows,
                        const mogbn::Expression& gain) {
  const auto act = diagram.decision("Act", {"no", "yes"}, knows);
  diagram.utility("Payoff", {act}, {0, gain});
  return act;
}

void check_worth(const Strategy& found, double worth) {
  CAPTURE(found.warnings);
  CHECK(found.converged);
  CHECK_THAT(found.expected_utility, WithinAbs(worth, tolerance * found.sd));
}

TEST_CASE("a reading moves the choice at the point where the posterior mean changes its sign") {
  const double unit = GENERATE(1.0, 1e-9);
  InfluenceDiagram diagram;
  const auto gain = diagram.continuous("Gain", normal(-unit, 2 * unit));
  const auto reading = diagram.continuous("Reading", normal(gain, unit));
  const auto act = add_act(diagram, {reading}, gain);
  const Strategy found = mogbn::decide(diagram, {}, {.value_of = {gain, reading}});
  const double worth = unit * mean_gain(-1, 4 / std::sqrt(5));
  check_worth(found, worth);
  CHECK_THAT(found.value_of(gain), WithinAbs(unit * mean_gain(-1, 2) - worth, tolerance * found.sd));
  CHECK(found.value_of(reading) == 0);
  CHECK_THAT(found[act].rules.at(0).points.at(0), WithinAbs(0.25 * unit, 2e-3 * unit));
  CHECK_THAT(found[act].rules[0].text, Catch::StartsWith("yes if Reading > "));
  CHECK_THAT(found[act].rules[0].expected_utilities.at(1), WithinAbs(-unit, found[act].rules[0].error));
  CHECK(found[act].rules[0].error < 2 * tolerance * found.sd);
  CHECK(found[act]({reading.is(0.3 * unit)}) == "yes");
  CHECK(found[act]({reading.is(0.2 * unit)}) == "no");
  CHECK_THROWS_WITH(found[act](), Contains("'Act'") && Contains("'Reading'"));

  const double idle = normal_below(1.25 / std::sqrt(5));
  CHECK_THAT(mogbn::infer(found.network)[act].probabilities()[0], WithinAbs(idle, tolerance));
  const mogbn::ContinuousMarginal<> whole = found.utility.value_or(mogbn::infer(found.network)[gain]);
  CHECK_THAT(whole.cdf(1e-6 * unit) - whole.cdf(-1e-6 * unit), WithinAbs(idle, 2 * tolerance));
}

TEST_CASE("several readings count by their mean, and evidence far in a tail moves the prior") {
  InfluenceDiagram diagram;
  const auto gain = diagram.continuous("Gain", normal(0, 1));
  const auto hint = diagram.continuous("Hint", normal(gain, 1));
  std::vector<mogbn::Target> readings;
  for (const char* const name : {"A", "B", "C"}) readings.emplace_back(diagram.continuous(name, normal(gain, 1)));
  add_act(diagram, readings, gain - 6.2);
  check_worth(mogbn::decide(diagram, {hint.is(12)}, {.explain = false}), mean_gain(-0.2, std::sqrt(0.5 - 0.2)));
}

TEST_CASE("a count moves the choice between two whole numbers") {
  InfluenceDiagram diagram;
  const auto rate = diagram.continuous("Rate", mogbn::uniform(0, 1));
  const auto act = add_act(diagram, {diagram.continuous("Faults", mogbn::binomial(8, rate))}, 0.35 - rate);
  const Strategy found = mogbn::decide(diagram);
  check_worth(found, (0.25 + 0.15 + 0.05) / 9);  // Each count k has the chance 1/9, and the mean rate (k + 1) / 10.
  CHECK(found[act].rules.at(0).points == std::vector{2.5});
}

TEST_CASE("a rare failure counts, though the best option has no risk of it") {
  const double edge = GENERATE(3.0, 5.5);
  const double chance = normal_below(-edge);
  InfluenceDiagram diagram;
  const auto load = diagram.continuous("Load", normal(0, 1));
  diagram.utility("Cost", {diagram.decision("Brace", {"no", "yes"})}, {-2 / chance * (load > edge), -1});
  const Strategy found = mogbn::decide(diagram, {}, {.value_of = {load}, .seed = GENERATE(range<std::uint64_t>(1, 9))});
  CHECK(found.converged);
  CHECK_THAT(found.expected_utility, WithinAbs(-1, 1e-9));
  CHECK_THAT(found.value_of(load), WithinAbs(1 - chance, tolerance));
}

TEST_CASE("a gain that the points have hardly met leaves the answer right, or not converged") {
  InfluenceDiagram diagram;
  const auto place = diagram.continuous("Place", mogbn::uniform(0, 1));
  const bool waves = GENERATE(false, true);
  add_act(diagram, {place},
          waves ? normal(sin(2e4 * std::numbers::pi * place), 1) : normal(-1, 1) + 1e4 * (abs(place - 0.37) < 5e-6));
  const Strategy found = mogbn::decide(diagram, {}, {.explain = false, .max_seconds = 1});
  const double worth = waves ? 1 / std::numbers::pi : 0.09999;
  CHECK((!found.converged || std::abs(found.expected_utility - worth) < tolerance * found.sd));
  CHECK(found.converged == found.warnings.empty());
}

TEST_CASE("offers in a row are taken when they beat the worth of waiting") {
  InfluenceDiagram diagram;
  std::vector<mogbn::Discrete> sold{diagram.discrete("Sold0", {"no", "yes"}, mogbn::probabilities(1, 0))};
  double waiting = 0;
  double worth = 0;
  for (int k = 1; k <= 4; ++k) {
    const std::string number = std::to_string(k);
    const auto offer = diagram.continuous("Offer" + number, mogbn::uniform(0, 1));
    const auto take = diagram.decision("Take" + number, {"no", "yes"}, {offer, sold.back()});
    diagram.utility("Price" + number, {sold.back(), take}, {0, offer, 0, 0});
    const mogbn::Row yes = mogbn::probabilities(0, 1);
    sold.push_back(diagram.discrete("Sold" + number, {"no", "yes"}, {sold.back(), take},
                                    {mogbn::probabilities(1, 0), yes, yes, yes}));
    waiting = worth;
    worth = (1 + worth * worth) / 2;
  }
  const Strategy found = mogbn::decide(diagram, {}, {.explain = false});
  check_worth(found, worth);
  CHECK_THAT(found.policies[0].rules.at(0).points.at(0), WithinAbs(waiting, 5e-3));
}

TEST_CASE("a utility needs a mean, but no variance") {
  const auto with_shape = [](double shape) {
    InfluenceDiagram diagram;
    add_act(diagram, {}, diagram.continuous("Gain", mogbn::pareto(1, shape)) - 2);
    return mogbn::decide(diagram, {}, {.explain = false});
  };
  CHECK_THROWS_WITH(with_shape(1), Contains("'Payoff'") && Contains("no mean"));
  const Strategy found = with_shape(1.5);
  CHECK_THAT(found.expected_utility, WithinAbs(1, 2 * tolerance));
  CHECK(std::isinf(found.sd));
}

TEST_CASE("a decision that is cancelled says that it has not converged") {
  InfluenceDiagram diagram;
  const auto gain = diagram.continuous("Gain", normal(0, 1));
  add_act(diagram, {diagram.continuous("Reading", normal(gain, 1))}, gain);
  const Strategy found = mogbn::decide(diagram, {}, {.progress = [](const mogbn::Progress& /*own*/) { return false; }});
  CHECK_FALSE(found.converged);
  CHECK_THAT(found.expected_utility, WithinAbs(mean_gain(0, std::sqrt(0.5)), 0.05));
}

/// A kind shifts a level. A test may be bought before an act. It is written twice: for the library, and as plain code.
class RandomDiagram {
 public:
  explicit RandomDiagram(std::uint64_t seed) : draws_(seed), shape_(seed % 3) {
    for (double& number : numbers_) number = draws_.uniform(0.2, 1.5);
    const auto [shift, noise, fee, slope, cost, risk] = numbers_;
    const auto kind = diagram.discrete("Kind", {"a", "b"}, mogbn::probabilities(0.6, 0.4));
    const auto level = diagram.continuous("Level", {kind}, {normal(0, 1), shift + mogbn::exponential(1)});
    const auto sign = diagram.discrete("Sign", {"no", "yes"}, mogbn::logits(0, slope * level));
    const auto test = diagram.decision("Test", {"no", "yes"}, {sign});
    const auto result = diagram.continuous("Result", {test}, {0, normal(level, noise)});
    const auto act = diagram.decision("Act", {"none", "half", "full"}, {result});
    diagram.utility("Fee", {test}, {0, -fee / 10});
    diagram.utility("Gain", {act}, {0, bend(level) / 2 - cost / 3, normal(bend(level) - cost, risk)});
  }

  /// The total utility of one run under the policies.
  double play(const Strategy& strategy) {
    const auto [shift, noise, fee, slope, cost, risk] = numbers_;
    const double level = draws_.chance(0.4) ? shift - std::log(draws_.uniform()) : draws_.normal();
    mogbn::Evidence known{
        diagram.discrete("Sign").is(draws_.chance(1 / (1 + std::exp(-slope * level))) ? "yes" : "no")};
    const std::string& test = strategy.policies[0](known);
    known.push_back(diagram.discrete("Test").is(test));
    known.push_back(diagram.continuous("Result").is(test == "yes" ? level + noise * draws_.normal() : 0));
    const std::string& act = strategy.policies[1](known);
    const double paid = test == "yes" ? fee / 10 : 0;
    if (act == "none") return -paid;
    return (act == "half" ? bend(level) / 2 - cost / 3 : bend(level) - cost + risk * draws_.normal()) - paid;
  }

  InfluenceDiagram diagram;

 private:
  [[nodiscard]] double bend(double x) const { return std::array{x, 2 * std::sin(x), std::abs(x)}[shape_]; }
  [[nodiscard]] mogbn::Expression bend(const mogbn::Expression& x) const {
    return std::array{x, 2 * sin(x), abs(x)}[shape_];
  }

  simulated::Draws draws_;
  std::size_t shape_;
  std::array<double, 6> numbers_{};
};

TEST_CASE("the policies of random hybrid diagrams earn what they promise, and knowing more never hurts", "[long]") {
  const std::uint64_t seed = GENERATE(range<std::uint64_t>(1, 7));
  CAPTURE(seed);
  RandomDiagram random(seed);
  const auto level = random.diagram.continuous("Level");
  const auto kind = random.diagram.discrete("Kind");
  const Strategy found = mogbn::decide(random.diagram, {}, {.value_of = {level, kind}, .explain = false});
  CAPTURE(found.warnings);
  constexpr int runs = 200'000;
  double total = 0;
  for (int run = 0; run < runs; ++run) total += random.play(found);
  CHECK(found.converged);
  CHECK_THAT(total / runs, WithinAbs(found.expected_utility, (4 / std::sqrt(runs) + tolerance) * found.sd));

  // A reported value is never below 0, so the gain is also found the long way: by a diagram that has the arc.
  for (const mogbn::NodeFigure& figure : found.value_of_information) {
    std::vector<mogbn::Decision> decisions = random.diagram.decisions();
    decisions[0].knows.push_back(figure.node);
    const Strategy informed = mogbn::decide(
        InfluenceDiagram(random.diagram.nodes(), decisions, random.diagram.utilities()), {}, {.explain = false});
    const double gain = informed.expected_utility - found.expected_utility;
    CHECK(gain > -tolerance * found.sd);
    CHECK_THAT(figure.value, WithinAbs(gain, 2 * tolerance * found.sd));
  }
}

}  // namespace
