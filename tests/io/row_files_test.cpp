#include <cmath>
#include <filesystem>
#include <numbers>
#include <string>
#include <vector>

#include <mogbn/io/row_files.hpp>
#include <mogbn/query/infer.hpp>
#include <mogbn/series/network_of.hpp>

#include "model_files.hpp"

namespace {

using namespace model_files;

std::string rows_file(const std::string& nodes, const std::string& parameters = "{}") {
  return R"({"format": "mogbn-1", "parameters": )" + parameters + R"(, "nodes": [)" + nodes + "]}";
}

TEST_CASE("a model over rows is read, and written back byte for byte") {
  using Kind = mogbn::RowNode::Kind;
  const mogbn::RowModel model = mogbn::load_row_model(sample_path("wear.json"));
  REQUIRE(model.parameters.size() == 2);
  CHECK(model.parameters[1].name == "jump size");
  CHECK(model.parameters[1].value == -1e-7);
  CHECK(model.node("Rate").kind == Kind::static_node);
  CHECK(model.node("Shift").kind == Kind::input);
  CHECK(model.node("Gauge").kind == Kind::repeated);
  CHECK(model.node("Mode").learn);
  CHECK(table_of(model.node("Mode").definition) == Numbers{0.9, 0.1, 0.3, 0.7});
  CHECK(rows_of(model.node("Mode").initial.value_or(mogbn::Node{})) == Texts{"0", "Load", "0", "1"});
  CHECK(mogbn::write_json(model) == sample("wear.json"));
}

TEST_CASE("the keys of a node with an initial may come in any order") {
  const mogbn::RowModel model = mogbn::read_row_model_json(rows_file(R"json(
    {"initial": {"probabilities": [0.2, 0.8]}, "probabilities": [[1, 0], [0.5, 0.5]], "static": false,
     "given": ["previous(A)"], "states": ["a", "b"], "name": "A"})json"));
  CHECK(table_of(model.node("A").definition) == Numbers{1, 0, 0.5, 0.5});
  CHECK(table_of(model.node("A").initial.value_or(mogbn::Node{})) == Numbers{0.2, 0.8});
  CHECK(model.node("A").kind == mogbn::RowNode::Kind::repeated);
}

TEST_CASE("a plain network is a model of repeated nodes") {
  const std::filesystem::path path =
      sample_path(GENERATE("every_feature.json", "boiler.net", "pump.xdsl", "garden.bif", "cellar.bifxml"));
  CHECK(mogbn::write_json(mogbn::load_row_model(path)) == mogbn::write_json(mogbn::load(path)));
}

TEST_CASE("nodes may be named previous and previous(X)") {
  const std::string text = rows_file(R"json({"name": "X", "equation": "1"}, {"name": "previous", "equation": "2"},
    {"name": "previous(X)", "equation": "4"},
    {"name": "Y", "equation": "previous + previous(X) + 2*`previous(X)`"})json");
  const auto net = mogbn::read_json(mogbn::write_json(mogbn::read_json(text)));
  CHECK(mogbn::infer(net)[net.continuous("Y")].mean() == 14);
}

TEST_CASE("a spoilt model over rows is refused by node and line") {
  const std::vector<Spoilt> edits{
      {"0.3,", "\"0.3\",", "line 2", "parameter 'noise' must be a number, but is '0.3'"},
      {"0.3,", "{},", "line 2", "parameter 'noise' must be a number, but is an object"},
      {"0.3,", "[1],", "line 2", "parameter 'noise' must be a number, but is a list"},
      {"\"jump size\"", "\"noise\"", "line 3", "the parameter 'noise' is given twice"},
      {"\"jump size\"", "\"Gauge\"", "parameter 'Gauge'", "a node or another parameter has this name"},
      {"\"static\": true", "\"static\": 1", "node 'Rate' (line 5)", "\"static\" must be true or false"},
      {"\"static\": true", "\"static\": []", "node 'Rate' (line 5)", "\"static\" must be true or false"},
      {"\"static\": true", R"("static": true, "input": true)", "node 'Rate' (line 5)", "both static and an input"},
      {"\"static\": true", "\"learn\": true", "node 'Rate' (line 5)", "needs a discrete node"},
      {"\"input\": true", R"("input": true, "equation": 1)", "node 'Load' (line 6)", "an input has no"},
      {"\"input\": true", "\"input\": false", "node 'Load' (line 6)", "needs either an \"equation\""},
      {"[0, \"Load\"],\n    [0, 1]", "[0], [1]", "node 'Mode' (line 12)", "a row of its \"initial\" has 1 entries"},
      {"[\"Shift\"]", "[\"Shaft\"]", "node 'Mode' (line 11)", "there is no node 'Shaft'"},
      {R"({"equation": "0"})", "0", "node 'Crack depth' (line 15)", "\"initial\" must be an object"},
      {R"({"equation": "0"})", "{}", "node 'Crack depth' (line 15)", R"(its "initial" needs an "equation")"},
      {R"({"equation": "0"})", R"({"initial": {}})", "node 'Crack depth' (line 15)", "'initial' is not one of"},
      {",\n   \"initial\": {\"equation\": \"0\"}", "", "node 'Crack depth' (line 14)", "it needs an \"initial\""},
      {"previous(Load)", "previous(Lode)", "node 'Crack depth' (line 14)", "there is no node 'Lode'"},
      {"previous(Load)", "previous(2*Load)", "node 'Crack depth' (line 14)", "the name of a node, but has '2*Load'"},
      {R"({"name": "Gauge",)", R"({"initial": {"name": "Other", "given": [{}]}, "name": "Gauge",)",
       "node 'Gauge' (line 16)", "'name' is not one of"}};
  for (const Spoilt& edit : edits) {
    CAPTURE(edit.before, edit.after);
    CHECK_THAT(refusal(mogbn::read_row_model_json, edited(sample("wear.json"), edit.before, edit.after)),
               Catch::StartsWith(edit.place) && Catch::Contains(edit.rule));
  }
}

TEST_CASE("a network takes the parameters' values, and refuses what needs a table") {
  const auto net = mogbn::read_json(rows_file(R"json({"name": "X", "static": true, "equation": "normal(m, 2)"},
    {"name": "K", "states": ["a", "b"], "learn": true, "probabilities": [0.5, 0.5]})json",
                                              R"({"m": 3})"));
  CHECK(rows_of(net.node("X")) == Texts{"normal(3, 2)"});
  CHECK(net.size() == 2);
  CHECK_THAT(refusal(mogbn::read_json<>, sample("wear.json")), Catch::StartsWith("node 'Mode' (line 8)") &&
                                                                   Catch::Contains("mogbn series") &&
                                                                   Catch::Contains("--steps"));
  CHECK_THAT(refusal(mogbn::read_json<>, rows_file(R"({"name": "Load", "input": true})")),
             Catch::StartsWith("node 'Load' (line 1): it is an input"));
  CHECK_THAT(refusal(mogbn::read_json<>, rows_file(R"json({"name": "X", "equation": "previous(X)"})json")),
             Catch::Contains("it needs an \"initial\""));
}

TEST_CASE("only mogbn-1 files take a model whose rows differ") {
  const std::filesystem::path path = std::filesystem::temp_directory_path() / "mogbn-row-files-test.net";
  mogbn::RowModel model;
  model.continuous("X", mogbn::normal(model.parameter("m", 3), 2));
  mogbn::save(model, path);
  CHECK_THROWS_WITH(mogbn::save(mogbn::load_row_model(sample_path("wear.json")), path),
                    Catch::Contains("test.net: node 'Mode'"));
  CHECK(rows_of(mogbn::load(path).node("X")) == Texts{"normal(3, 2)"});
  std::filesystem::remove(path);
}

TEST_CASE("the network of one row has its inputs' values") {
  mogbn::RowModel model;
  const mogbn::Expression load = model.input("Load");
  model.input("Site", {"north", "south"});
  model.input("Unused");
  const mogbn::Expression x = model.continuous("X", mogbn::normal(model.parameter("m", 1), 1));
  model.continuous("Y", {"Site"}, {mogbn::normal(0, 1), mogbn::normal(load * x, load + 1)});

  const auto net = mogbn::network_of(model, {{"Load", 3}, {"Site", "south"}});
  const auto posterior = mogbn::infer(net, {net.continuous("Y").is(8)});
  // Y has mean 3 and variance 9 + 16, and its covariance with X is 3.
  CHECK(posterior.method() == mogbn::Method::exact);
  CHECK(posterior[net.continuous("X")].mean() == Approx(1.6));
  CHECK(posterior.log_evidence() == Approx(-0.5 - std::log(50 * std::numbers::pi) / 2));

  using Inputs = std::vector<mogbn::RowInput>;
  const auto refused = [&](const Inputs& inputs, const std::string& message) {
    CHECK_THROWS_WITH(mogbn::network_of(model, inputs), Catch::Contains(message));
  };
  refused({{"Load", 3}}, "'Site': it is an input, so it needs a value");
  refused({{"Load", 3}, {"Site", "soutj"}}, "'Site': it has no state 'soutj'");
  refused({{"Load", 3}, {"Site", 0}}, "'Site': it needs a state");
  refused({{"Load", "south"}}, "'Load': it needs a number");
  refused({{"Load", std::nan("")}}, "must be finite");
  refused({{"Load", 3}, {"Load", 4}}, "'Load': it is given twice");
  refused({{"X", 3}}, "'X': it is not an input");
}

}  // namespace
