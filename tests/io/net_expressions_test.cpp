#include <array>
#include <string>
#include <utility>
#include <vector>

#include <catch2/catch.hpp>

#include <mogbn/io/net.hpp>

#include "model_files.hpp"

namespace {

using namespace model_files;

/// The table of Y, which has three states, given N, which is 1 or 2.
Numbers hugin_table(const std::string& attributes, const std::string& potential) {
  const std::string parent =
      R"(node N { subtype = number; states = ("" ""); state_values = (1 2); } potential (N) { })";
  return table_of(
      mogbn::read_net(parent + " node Y { " + attributes + " } potential (Y | N) { " + potential + " }").node("Y"));
}

TEST_CASE("a class whose tables are expressions reads as it is meant") {
  const mogbn::Network<> net = mogbn::read_net(sample("kiln.oobn"));
  CHECK(net.title() == "Kiln");
  CHECK(table_of(net.node("Clay")) == Numbers{1.0 / 3, 2.0 / 3});
  CHECK(table_of(net.node("Loads")) == Numbers{0.5, 0.25, 0.25, 0, 0, 1});
  CHECK(table_of(net.node("Crack")) == Numbers{1, 0, 1, 0, 1, 0, 1, 0, 0, 1, 0, 1});
  const double tail = 0.022750131948179;  // Beyond 2 sd, from a table of the normal distribution.
  CHECK_THAT(table_of(net.node("Heat")),
             Catch::Approx(Numbers{0.5, 0.5 - tail, tail, tail, 0.5 - tail, 0.5}).epsilon(1e-12));
}

TEST_CASE("Hugin's expressions give their tables") {
  const std::string labels = R"(states = ("a" "b c" "d");)";
  const std::string numbers = R"(subtype = number; states = ("" "" ""); state_values = (-4 -1 3);)";
  const std::string intervals = R"(subtype = interval; states = ("" "" ""); state_values = (0 1 2 4);)";
  const std::vector<std::pair<std::array<std::string, 2>, Numbers>> cases{
      {{labels, R"(if (N = 1, "b c", "a"))"}, {0, 1, 0, 1, 0, 0}},
      {{labels, R"(if (or (N<>1, not (true)), "d", "a"))"}, {1, 0, 0, 0, 0, 1}},
      {{labels, "Distribution (N, 2 - N, 2)"}, {0.25, 0.25, 0.5, 0.5, 0, 0.5}},
      {{numbers, "-N^2"}, {0, 1, 0, 1, 0, 0}},
      {{numbers, "max (-1, min (3, 4 * N - 5))"}, {0, 1, 0, 0, 0, 1}},
      {{intervals, "N * N"}, {0, 1, 0, 0, 0, 1}},
      {{intervals, "floor (sqrt (N)) + ceil (log (N))"}, {0, 1, 0, 0, 0, 1}},
      {{intervals, "abs (1 - exp (N - 1))"}, {1, 0, 0, 0, 1, 0}},
      {{intervals, "Uniform (0, 2 * N)"}, {0.5, 0.5, 0, 0.25, 0.25, 0.5}}};
  for (const auto& [text, table] : cases) {
    CAPTURE(text);
    CHECK(hugin_table(text[0], "model_data = (" + text[1] + ");") == table);
  }
}

TEST_CASE("beside an expression that is not supported, data is taken unless it is a placeholder") {
  const auto read = [](const std::string& data) {
    return hugin_table(R"(states = ("0" "1" "2");)", "model_data = (Binomial (N, 0.5));" + data);
  };
  CHECK(read("data = ((0.5 0.5 0) (0.25 0.5 0.25));") == Numbers{0.5, 0.5, 0, 0.25, 0.5, 0.25});
  for (const char* const data :
       {"", "data = ((0.5 0.5 0) (1 1 1));", "data = (.3333 .3333 .3333 .3333 .3333 .3333);"}) {
    CHECK_THAT(refusal(read, data), Catch::StartsWith("node 'Y' (line 1): only its model_data gives its table") &&
                                        Catch::Contains("'Binomial' is not supported"));
  }
}

TEST_CASE("a bad class or expression is refused by node and line") {
  check_refusals(
      mogbn::read_net, "kiln.oobn",
      {{"0.333333 0.666667", "1 1", "node 'Clay' (line 16)", "its data has 1, but its model_data gives 0.333"},
       {"0.333333 0.666667", "0.4 0.6", "node 'Clay' (line 16)", "its data has 0.4, but its model_data gives 0.333"},
       {", 2 * 2", "", "node 'Loads' (line 23)", "it has 1 expressions, but needs 2"},
       {"2 * 2", "3", "node 'Loads' (line 23)", "it gives 3, which is none of its states"},
       {"2 * 2", "2^1^2", "node 'Loads' (line 23)", "a power of a power needs brackets"},
       {"2 * 2", "Heat", "node 'Loads' (line 23)", "'Heat' is not one of its parents"},
       {"= (Clay);", "= (Heat);", "node 'Loads' (line 23)", "the model node 'Heat' is not one of its parents"},
       {"0.5, 0.25, 0.25", "0, 0, 0", "node 'Loads' (line 23)", "sum to 0"},
       {"0.5, 0.25, 0.25", "2, -1, 0", "node 'Loads' (line 9)", "must be between 0 and 1"},
       {"2500", "0", "node 'Heat' (line 28)", "the variance of Normal is 0"},
       {"-infinity", "0", "node 'Heat' (line 28)", "its intervals must cover all values of Normal"},
       {"Clay != \"red\"", "Clay != 1", "node 'Crack' (line 34)", "it mixes numbers, Booleans and labels"},
       {"number; states = (\"\" \"\" \"\"); state_values = (1 2 4);",
        "interval; states = (\"\" \"\" \"\"); state_values = (1 2 4 5);", "node 'Crack' (line 34)",
        "a state of 'Loads' has no single value"},
       {"900 1000 infinity", "900 1000", "node 'Heat' (line 10)", "3 state_values, but needs 4"},
       {"900 1000 infinity", "1000 900 infinity", "node 'Heat' (line 10)", "'900' follows '1000'"},
       {"(1 2 4)", "(1 2 x)", "node 'Loads' (line 9)", "but found 'x'"},
       {"(1 2 4)", "(1 2 4) (8)", "node 'Loads' (line 9)", "expected ';'"},
       {"boolean", "angle", "node 'Crack' (line 11)", "its subtype is 'angle'"},
       {"node Clay", "temporal T_Heat : Heat { } node Clay", "node 'T_Heat' (line 8)", "it has no potential"},
       {"node Clay", "instance Lid : Part () { } node Clay", "node 'Lid' (line 8)", "instance nodes are not"},
       {"class Kiln", "class Part { } class Kiln", "line 2", "the class 'Kiln' is not alone in the file"}});
}

}  // namespace
