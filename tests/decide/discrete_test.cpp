#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include <catch2/catch.hpp>

#include <mogbn/decide/decide.hpp>
#include <mogbn/decide/query.hpp>

#include "plain_diagram.hpp"

namespace {

using Catch::Contains;
using Catch::WithinAbs;
using mogbn::InfluenceDiagram;
using mogbn::probabilities;
using mogbn::Strategy;
using plain_diagram::name_of;
using plain_diagram::state_name;
using plain_diagram::World;

TEST_CASE("no policy of a random discrete diagram is better than the one returned") {
  for (std::uint64_t seed = 1; seed <= 40; ++seed) {
    CAPTURE(seed);
    const plain_diagram::Diagram plain(seed, 4, 2, 2);
    const Strategy found = mogbn::decide(plain.built(), {}, {.explain = false});
    CHECK(found.exact);
    CHECK_THAT(found.expected_utility, WithinAbs(plain.by_all_policies(), 1e-11));
  }
}

TEST_CASE("random discrete diagrams agree with their decision trees, and their policies earn what they promise") {
  for (std::uint64_t seed = 1; seed <= 40; ++seed) {
    CAPTURE(seed);
    const plain_diagram::Diagram plain(seed, 4, 3, 3);
    const InfluenceDiagram diagram = plain.built();
    const bool observes = seed % 2 == 0;
    std::vector<World> worlds = plain.worlds();
    mogbn::Evidence evidence;
    if (observes) evidence.push_back(diagram.discrete("N1").is("s0"));
    std::erase_if(worlds, [&](const World& world) { return observes && world.states[1] != 0; });
    const Strategy found =
        mogbn::decide(diagram, evidence, {.value_of = {diagram.discrete("N0")}, .explain = seed % 3 == 0});

    double mass = 0;
    double first = 0;
    double second = 0;
    for (const World& world : worlds) {
      const auto follows = [&](const auto& stage) {
        mogbn::Evidence known;
        for (const std::size_t node : stage.second)
          known.push_back(diagram.discrete(name_of(node)).is(state_name(world.states[node])));
        return found[diagram.discrete(name_of(stage.first))](known) == state_name(world.states[stage.first]);
      };
      if (!std::ranges::all_of(plain.stages(), follows)) continue;
      mass += world.chance;
      first += world.chance * world.utility;
      second += world.chance * std::pow(world.utility - found.expected_utility, 2);
    }
    const double best = plain.by_tree(worlds) / mass;
    CHECK_THAT(found.expected_utility, WithinAbs(best, 1e-11));
    CHECK_THAT(first / mass, WithinAbs(best, 1e-11));
    CHECK_THAT(found.sd, WithinAbs(std::sqrt(second / mass), 1e-11));
    CHECK_THAT(found.value_of_information.at(0).value, WithinAbs(plain.by_tree(worlds, {0}) / mass - best, 1e-11));
  }
}

TEST_CASE("forty decisions in a row need only the last signal of a state that it reveals") {
  InfluenceDiagram diagram;
  std::vector<mogbn::Discrete> states{diagram.discrete("S0", {"a", "b"}, probabilities(0.5, 0.5))};
  for (int k = 1; k <= 40; ++k) {
    const std::string number = std::to_string(k);
    const auto guess = diagram.decision("D" + number, {"a", "b"}, {states.back()});
    states.push_back(diagram.discrete("S" + number, {"a", "b"}, {states.back()},
                                      {probabilities(0.8, 0.2), probabilities(0.2, 0.8)}));
    diagram.utility("U" + number, {guess, states.back()}, {1, 0, 0, 1});
  }
  const Strategy found = mogbn::decide(diagram);
  CHECK_THAT(found.expected_utility, WithinAbs(32, 1e-11));
  CHECK_THAT(found.sd, WithinAbs(std::sqrt(40 * 0.16), 1e-11));
  CHECK(found.policies.back().given == std::vector<std::string>{"S39"});
  CHECK(found.policies.back()({states[39].is("b")}) == "b");
  CHECK_THROWS_WITH(found.policies.back()({states[38].is("b")}), Contains("'D40'") && Contains("'S39'"));
}

TEST_CASE("a policy past the budget is refused by name") {
  InfluenceDiagram diagram;
  const auto cause = diagram.discrete("Cause", {"a", "b"}, probabilities(0.5, 0.5));
  std::vector<mogbn::Target> signs;
  signs.reserve(70);
  for (int k = 0; k < 70; ++k) {
    signs.emplace_back(diagram.discrete("Sign" + std::to_string(k), {"a", "b"}, {cause},
                                        {probabilities(0.6, 0.4), probabilities(0.4, 0.6)}));
  }
  diagram.utility("Right", {cause, diagram.decision("Guess", {"a", "b"}, signs)}, {1, 0, 0, 1});
  CHECK_THROWS_AS(mogbn::decide(diagram), mogbn::LimitError);
  CHECK_THROWS_WITH(mogbn::decide(diagram), Contains("'Guess'") && Contains("bytes and 8000000 rules"));
}

TEST_CASE("a node that breaks a rule is refused, and the diagram stays as it was") {
  InfluenceDiagram diagram;
  const auto go = diagram.decision("Go", {"no", "yes"});
  const auto seen = diagram.discrete("Seen", {"no", "yes"}, {go}, {probabilities(1, 0), probabilities(0.5, 0.5)});
  const auto gain = diagram.utility("Gain", {seen}, {-1, 3});
  CHECK_THROWS_WITH(diagram.continuous("Mood", 2 * gain), Contains("'Mood'") && Contains("utility 'Gain'"));
  CHECK_THROWS_WITH(diagram.decision("Again", {"no", "yes"}, {gain}), Contains("'Again'") && Contains("'Gain'"));
  CHECK_THROWS_WITH(diagram.decision("Again", {}), Contains("'Again'") && Contains("option"));
  CHECK_THROWS_WITH(diagram.decision("Go", {"no", "yes"}), Contains("'Go'"));
  CHECK(diagram.nodes().size() == 3);
  CHECK(diagram.decisions().size() == 1);

  CHECK_THROWS_WITH(mogbn::decide(diagram, {}, {.value_of = {seen}}), Contains("'Seen'") && Contains("'Go' causes it"));
  CHECK_THROWS_WITH(mogbn::decide(diagram, {seen.is("yes")}), Contains("'Seen'") && Contains("'Go' causes it"));
  CHECK_THROWS_AS(mogbn::decide(diagram, {go.is("no"), seen.is("yes")}), mogbn::ImpossibleEvidence);
  CHECK_THROWS_WITH(mogbn::infer(diagram), Contains("'Go'") && Contains("a finding must fix it"));
  CHECK(mogbn::decide(diagram).expected_utility == 1);
}

TEST_CASE("setting a treatment undoes Simpson's paradox, which observing it does not") {
  mogbn::Network<> net;
  const auto size = net.discrete("Size", {"small", "large"}, probabilities(0.5, 0.5));
  const auto way = net.discrete("Way", {"old", "new"}, {size}, {probabilities(0.8, 0.2), probabilities(0.2, 0.8)});
  const auto gain = net.continuous("Gain", {size, way}, {8, 9, 2, 3});
  const auto level = net.continuous("Level", mogbn::normal(2 * gain, 1));
  CHECK_THAT(mogbn::infer(net, {way.is("new")})[gain].mean(), WithinAbs(0.2 * 9 + 0.8 * 3, 1e-12));
  CHECK_THAT(mogbn::infer(mogbn::intervene(net, {way.is("new")}))[gain].mean(), WithinAbs(6, 1e-12));
  const auto forced = mogbn::infer(mogbn::intervene(net, {gain.is(5)}), {level.is(12)});
  CHECK_THAT(forced[size].probabilities()[0], WithinAbs(0.5, 1e-12));
  CHECK_THROWS_WITH(mogbn::intervene(net, {way.is("newer")}), Contains("'Way'") && Contains("'newer'"));
  CHECK_THROWS_AS(mogbn::intervene(net, {gain > 3}), mogbn::EvidenceError);
}

}  // namespace
