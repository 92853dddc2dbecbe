#include <string>
#include <vector>

#include <catch2/catch.hpp>

#include <mogbn/io/net.hpp>

#include "model_files.hpp"

namespace {

using namespace model_files;

TEST_CASE("a Hugin file reads as it is meant") {
  const mogbn::Network<> net = mogbn::read_net(sample("boiler.net"));
  CHECK(net.title() == "Boiler");
  CHECK(net.size() == 5);
  CHECK(net.node("Season").states == Texts{"summer", "winter", "früh"});
  CHECK(net.node("Burners").states == Texts{"1", "2.5"});
  CHECK(table_of(net.node("Burners")) == Numbers{0.5, 0.5});
  CHECK(net.node("Alarm").states == Texts{"false", "true"});
  CHECK(net.node("Alarm").given == Texts{"Season", "Burners"});
  CHECK(table_of(net.node("Alarm")) == Numbers{0.9, 0.1, 0.8, 0.2, 0.7, 0.3, 0.6, 0.4, 0.5, 0.5, 0, 1});
  CHECK(net.node("Min").given == Texts{"Burners"});
  CHECK(rows_of(net.node("Min")) == Texts{"normal(6.5 + 2*E, 2)", "normal(-E - 3, 0.005)"});
  CHECK(rows_of(net.node("E")) == Texts{"normal(-1, 3)"});
}

TEST_CASE("NET as other programs write it") {
  const auto states = [](const std::string& list) {
    return mogbn::read_net("net{name = n;} node A{label = \"a\nb\"; states = " + list + ";} potential(A|){}")
        .node("A")
        .states;
  };
  CHECK(states("(0 1 )") == Texts{"0", "1"});
  CHECK(states("((0;1.5[ [1.5;3[ [3;7) )") == Texts{"(0;1.5[", "[1.5;3[", "[3;7)"});
  CHECK(states(R"(("50%", "(0, 1]""a \"b\" c:\d"))") == Texts{"50%", "(0, 1]", R"(a "b" c:\d)"});
  CHECK(states(R"(("" ""); subtype = interval; state_values = (-infinity 0 5))") == Texts{"-infinity - 0", "0 - 5"});
  CHECK(states(R"(("" ""); state_values = (0 5 9))") == Texts{"0 - 5", "5 - 9"});
  // Labels stay, unless a number as a finding would then pick the wrong state.
  CHECK(states(R"(("low" ""); subtype = interval; state_values = (0 5 9))") == Texts{"low", "5 - 9"});
  CHECK(states(R"(("<5" "5+"); subtype = interval; state_values = (0 5 9))") == Texts{"<5", "5+"});
  CHECK(states(R"(("1" "2"); subtype = interval; state_values = (0 5 9))") == Texts{"0 - 5", "5 - 9"});
  CHECK(states(R"(("1.0" "2.0"); subtype = number; state_values = (1 2))") == Texts{"1.0", "2.0"});
  CHECK(states(R"(("0" "1"); subtype = number; state_values = (1 2))") == Texts{"1", "2"});
  const std::string bracketed = edited(sample("boiler.net"), "-E - 3", "(-0.5) * E + -3");
  CHECK(rows_of(mogbn::read_net(bracketed).node("Min"))[1] == "normal(-0.5*E - 3, 0.005)");
}

TEST_CASE("a bad or unsupported NET file is refused by node and line") {
  check_refusals(
      mogbn::read_net, "boiler.net",
      {{"node Season", "decision Season", "node 'Season' (line 19)", "it is a decision"},
       {"node Season", "utility Season", "node 'Season' (line 19)", "a utility cannot have states"},
       {"discrete node", "discrete function", "node 'Burners' (line 25)", "function nodes are not supported"},
       {"node Alarm", "node Season", "node 'Season' (line 32)", "another node has this name"},
       {"\"früh\")", "\"früh\"", "node 'Season' (line 22)", "expected a state or ')', but found ';'"},
       {"potential (Burners |)\n{\n}", "", "node 'Burners' (line 25)", "it has no potential"},
       {"(Burners |)", "(Season)", "node 'Season' (line 55)", "two potentials"},
       {"(Burners |)", "(Burners | E)", "node 'Burners' (line 55)", "'E' is continuous"},
       {"Season Burners)", "Seasno Burners)", "node 'Alarm' (line 59)", "did you mean 'Season'?"},
       {"( 0 1 )", "", "node 'Alarm' (line 65)", "10 entries in its data, but needs 12"},
       {"( 0 1 )", "( 0 1 0 )", "node 'Alarm' (line 65)", "more than the 12 entries"},
       {"0.7 0.3", "0,7 0,3", "node 'Alarm' (line 64)", "expected a number, but found ','"},
       {"0.7 0.3", "0.7 0.4", "node 'Alarm' (line 32)", "in row 3, the probabilities sum to 1.1"},
       {"data = (((", "other = (((", "node 'Alarm' (line 59)", "its potential has no data"},
       {"experience = 12", "data = (1 0 0)", "node 'Season' (line 52)", "'data' is given twice"},
       {"data = normal", "model_data = (1); data = normal", "node 'E' (line 44)", "model_data is not supported"},
       {"-1, 9", "-1, -9", "node 'E' (line 46)", "the variance is -9"},
       {"-1, 9", "Min, 9", "node 'E' (line 46)", "'Min' is not one of its continuous parents"}});
  CHECK_THAT(refusal(mogbn::read_net<>, "% nothing"), Catch::Contains("the file ends"));
}

TEST_CASE("NET is written with variances, and brackets for each parent") {
  mogbn::Network<> net;
  const auto a = net.discrete("A", {"x", "y"}, mogbn::logits(0, 0));
  const auto b = net.discrete("B", {"x", "y"}, {a}, {mogbn::probabilities(0.25, 0.75), mogbn::probabilities(1, 0)});
  const auto x = net.continuous("X", 2 * mogbn::normal(1, 0.1) + mogbn::normal(0, 0));
  net.continuous("Y", {a, b}, {x, 3 - x / 2, mogbn::normal(0, 3) + mogbn::normal(x, 4), 7});
  const std::string text = mogbn::write_net(net);
  CHECK_THAT(text, Catch::Contains("potential (B | A)\n{\n    data =\n        ((0.25 0.75)\n        (1 0));"));
  CHECK_THAT(text, Catch::Contains("normal (2, 0.04);"));
  CHECK_THAT(text, Catch::Contains("potential (Y | A B X)\n{\n    data =\n        ((normal (0 + 1 * X, 0)\n"
                                   "        normal (3 - 0.5 * X, 0))\n        (normal (0 + 1 * X, 25)\n"
                                   "        normal (7, 0)));"));
  const mogbn::Network<> again = mogbn::read_net(text);
  CHECK(table_of(again.node("A")) == Numbers{0.5, 0.5});
  CHECK(rows_of(again.node("X")) == Texts{"normal(2, 0.2)"});
}

TEST_CASE("any name or state survives NET") {
  const Texts names{"a b", "a_b", "a-b", "node", "2x", "Größe", "\"; } node evil {", "50% \\", "two\nlines", "<b>"};
  mogbn::Network<> net;
  net.set_title("\"}");
  mogbn::Expression sum = 0;
  for (const std::string& name : names) sum += net.continuous(name, mogbn::normal(0, 1));
  net.continuous("Sum", sum);
  net.discrete("States", names, mogbn::logits(0, 0, 0, 0, 0, 0, 0, 0, 0, 0));
  const mogbn::Network<> again = mogbn::read_net(mogbn::write_net(net));
  CHECK(again.title() == net.title());
  CHECK(again.size() == net.size());
  CHECK(again.node("States").states == names);
  Texts parents;
  mogbn::detail::for_each_variable(again.node("Sum").expressions[0],
                                   [&](const std::string& name) { parents.push_back(name); });
  CHECK(parents == names);
}

TEST_CASE("what NET cannot express is refused by name") {
  mogbn::Network<> squared;
  const auto x = squared.continuous("X", mogbn::normal(0, 1));
  mogbn::Network<> logistic = squared;
  squared.continuous("Square", x * x);
  logistic.discrete("Buy", {"no", "yes"}, mogbn::logits(0, x));
  CHECK_THROWS_WITH(mogbn::write_net(squared), Catch::StartsWith("node 'Square'") && Catch::Contains("--approximate"));
  CHECK_THROWS_WITH(mogbn::write_net(logistic),
                    Catch::StartsWith("node 'Buy'") && Catch::Contains("continuous parent"));
}

}  // namespace
