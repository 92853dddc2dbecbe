#include <string>
#include <vector>

#include <catch2/catch.hpp>

#include <mogbn/io/diagram_files.hpp>
#include <mogbn/io/row_files.hpp>

#include "model_files.hpp"

namespace {

using namespace model_files;
using mogbn::InfluenceDiagram;

InfluenceDiagram diagram_in(const std::string& name, const std::string& bytes) {
  return mogbn::load_diagram(ModelFolder().with(name, bytes));
}

std::string saved_as(const std::string& name, const InfluenceDiagram& diagram) {
  const ModelFolder folder;
  mogbn::save(diagram, folder.path / name);
  return bytes_of(folder.path / name);
}

InfluenceDiagram through(const std::string& name, const InfluenceDiagram& diagram) {
  return diagram_in(name, saved_as(name, diagram));
}

mogbn::Node node_in(const InfluenceDiagram& diagram, const std::string& name) {
  return mogbn::detail::random_network(diagram).node(name);
}

/// Such as "Plant: Hint", in the order in which the decisions are made.
Texts knowledge_in(const InfluenceDiagram& diagram) {
  Texts lines;
  for (const mogbn::Decision& decision : diagram.decisions()) {
    lines.push_back(decision.name + ':');
    for (const std::string& name : decision.knows) lines.back() += ' ' + name;
  }
  return lines;
}

void check_frost(const InfluenceDiagram& diagram) {
  CHECK(diagram.title() == "Frost");
  CHECK(diagram.utilities() == Texts{"Yield", "Cost"});
  CHECK(node_in(diagram, "Plant").states == Texts{"early", "late"});
  CHECK(table_of(node_in(diagram, "Hint")) == Numbers{0.875, 0.125, 0.25, 0.75});
  CHECK(node_in(diagram, "Yield").given == Texts{"Plant", "Frost"});
  CHECK(rows_of(node_in(diagram, "Yield")) == Texts{"100", "20", "70", "60"});
  CHECK(value_at(node_in(diagram, "Cost").expressions.at(1), 0) == -15);
}

void check_diagram_refusals(const std::string& name, const std::vector<Spoilt>& edits) {
  for (const Spoilt& edit : edits) {
    CAPTURE(edit.before, edit.after);
    CHECK_THAT(refusal([&](const std::string& text) { diagram_in(name, text); },
                       edited(sample(name), edit.before, edit.after)),
               Catch::Contains(name + ": " + edit.place) && Catch::Contains(edit.rule));
  }
}

std::string stall_with(const std::string& nodes) {
  return edited(sample("stall.xdsl"), "</nodes>", nodes + "</nodes>");
}

InfluenceDiagram frost_with(const std::string& nodes) {
  return mogbn::read_diagram_json(edited(sample("frost.json"), "\n]}", ", " + nodes + "]}"));
}

}  // namespace

TEST_CASE("decisions and utilities are read from each format") {
  const InfluenceDiagram diagram =
      mogbn::load_diagram(sample_path(GENERATE("frost.json", "frost.net", "frost.bifxml")));
  check_frost(diagram);
  CHECK(knowledge_in(diagram) == Texts{"Plant: Hint", "Cover:"});
}

TEST_CASE("other programs' formats get arcs for all that a decision remembers") {
  const InfluenceDiagram again =
      through(GENERATE("a.net", "a.xdsl", "a.xml"), mogbn::load_diagram(sample_path("frost.json")));
  check_frost(again);
  CHECK(knowledge_in(again) == Texts{"Plant: Hint", "Cover: Hint Plant"});
}

TEST_CASE("mogbn-1 keeps a hybrid diagram as it is") {
  const std::string text = R"json({"format": "mogbn-1", "nodes": [
  {"name": "Gain", "given": ["Dose"], "utility": [
    "0",
    "normal(Need^2, 1)"]},
  {"name": "Dose", "options": ["low", "high"], "intervals": ["0 - 1", "1 - 5"], "knows": ["Need"]},
  {"name": "Need", "equation": "gamma(2, 1)"},
  {"name": "Fee", "utility": "-3"}
]}
)json";
  CHECK(mogbn::write_json(mogbn::read_diagram_json(text)) == text);
  CHECK(saved_as("a.json", mogbn::read_diagram_json(text)) == text);
}

TEST_CASE("only the top ones of GeNIe's nested utilities are utilities") {
  const InfluenceDiagram read = diagram_in("a.xdsl", stall_with(R"(<equation id="Crowd"><parents>Site</parents>
        <definition>Crowd=Normal(Site="hall" ? 40 : 70, 5)</definition></equation>)"));
  const InfluenceDiagram diagram = GENERATE(false, true) ? through("a.xdsl", read) : read;
  CHECK_THAT(diagram.utilities(), Catch::UnorderedEquals(Texts{"Worth", "Effort"}));
  CHECK(rows_of(node_in(diagram, "Sales")) == Texts{"90", "30", "60", "50"});
  CHECK(rows_of(node_in(diagram, "Margin")) == Texts{"2*Sales + Rent"});
  CHECK(node_in(diagram, "Worth").given == Texts{"Stock"});
  CHECK(rows_of(node_in(diagram, "Worth")) == Texts{"Margin", "if(Margin > 100, 1.5*Margin, Margin - 20)"});
  CHECK(rows_of(node_in(diagram, "Crowd")) == Texts{"normal(70, 5)", "normal(40, 5)"});
  CHECK(knowledge_in(read) == Texts{"Site:", "Stock: Rain"});
  CHECK_THAT(saved_as("a.xdsl", diagram), Catch::Contains("<weights>2 1</weights>"));
}

TEST_CASE("a GeNIe utility takes an equation by its intervals") {
  const InfluenceDiagram diagram = diagram_in("a.xdsl", stall_with(R"(
    <equation id="Wind"><definition>Wind=Uniform(0,9)</definition>
      <discretization><interval upper="6"/><interval upper="9"/></discretization></equation>
    <utility id="Damage"><parents>Wind Site</parents><utilities>0 0 -40 -5</utilities></utility>)"));
  CHECK(rows_of(node_in(diagram, "Damage")) == Texts{"-40*(Wind > 6)", "-5*(Wind > 6)"});
}

TEST_CASE("a utility that is computed of other nodes becomes one table") {
  const InfluenceDiagram again = through(GENERATE("a.net", "a.xml"), mogbn::load_diagram(sample_path("stall.xdsl")));
  CHECK(again.nodes().size() == 5);
  CHECK(node_in(again, "Worth").given == Texts{"Site", "Rain", "Stock"});
  CHECK(rows_of(node_in(again, "Worth")) == Texts{"170", "255", "50", "30", "95", "75", "75", "55"});
}

TEST_CASE("a node that serves a utility and a chance node stays beside the table") {
  const InfluenceDiagram again = through(GENERATE("a.net", "a.xdsl"), frost_with(R"json(
    {"name": "Hours", "given": ["Cover"], "equation": [1, 4]}, {"name": "Ache", "equation": "normal(Hours, 1)"},
    {"name": "Wage", "utility": "-Hours^2"})json"));
  CHECK(rows_of(node_in(again, "Wage")) == Texts{"-1", "-16"});
  CHECK(node_in(again, "Hours").given == Texts{"Cover"});
}

TEST_CASE("what a format cannot hold is refused by node, and the old file stays") {
  const auto fault = [](const std::string& name, const std::string& nodes) {
    const ModelFolder folder;
    const auto path = folder.with(name, "old");
    const std::string message = refusal([&](const std::string& more) { mogbn::save(frost_with(more), path); }, nodes);
    CHECK(bytes_of(path) == "old");
    return message;
  };
  const std::string heat = R"json({"name": "Heat", "equation": "normal(0, 1)"}, )json";
  for (const char* name : {"a.net", "a.xdsl", "a.xml"}) {
    CHECK_THAT(fault(name, heat + R"({"name": "U", "utility": "2*Heat"})"),
               Catch::Contains("node 'U' (line 7): it depends on the draw in Heat = normal(0, 1)"));
  }
  CHECK_THAT(fault("a.net", heat + R"({"name": "D", "options": ["a"], "knows": ["Heat"]})"),
             Catch::Contains("node 'D' (line 7): it knows the continuous node 'Heat'"));
  CHECK_THAT(
      fault("a.xml", R"({"name": "V", "given": ["Cover"], "equation": [1, 0]}, {"name": "U", "utility": "1/V"})"),
      Catch::Contains("node 'U' (line 7), as a table: row 2 is inf"));
  std::string wide = R"({"name": "V0", "equation": "0"})";
  for (int i = 1; i <= 30; ++i) {
    wide +=
        mogbn::detail::concat(R"(, {"name": "A)", i, R"(", "states": ["a", "b"], "probabilities": [1, 0]}, )",
                              R"({"name": "V)", i, R"(", "given": ["A)", i, R"("], "equation": [1, "V)", i - 1, "\"]}");
  }
  CHECK_THAT(fault("a.net", wide + R"(, {"name": "U", "utility": "V30"})"),
             Catch::Contains("node 'U' (line 7), as a table") && Catch::Contains("limit of 16000000 table entries"));
}

TEST_CASE("DOT shows decisions, utilities and what is known") {
  CHECK_THAT(saved_as("a.dot", mogbn::load_diagram(sample_path("frost.net"))),
             Catch::Contains("n2 [label=\"Plant\", shape=box]") &&
                 Catch::Contains("n4 [label=\"Yield\", shape=diamond]") &&
                 Catch::Contains("n1 -> n2 [style=dashed];") && Catch::Contains("n2 -> n4;"));
}

TEST_CASE("a network takes utilities for continuous nodes, and refuses decisions") {
  const auto load = [](const std::string& name) { mogbn::load(sample_path(name)); };
  const auto load_row_model = [](const std::string& name) { mogbn::load_row_model(sample_path(name)); };
  for (const char* name : {"frost.json", "frost.net", "frost.bifxml", "stall.xdsl"}) {
    CHECK_THAT(refusal(load, name), Catch::Matches(".*node '(Plant|Site)' .line .*: it is a decision.*load_diagram.*"));
    CHECK(refusal(load_row_model, name) == refusal(load, name));
  }
  const InfluenceDiagram diagram = mogbn::read_diagram_json(R"({"format": "mogbn-1", "nodes": [
    {"name": "A", "states": ["a", "b"], "probabilities": [0.5, 0.5]}, {"name": "U", "given": ["A"], "utility": [3, -1]}]})");
  const ModelFolder folder;
  for (const char* name : {"a.json", "a.net", "a.xdsl", "a.xml"}) {
    mogbn::save(diagram, folder.path / name);
    CHECK(rows_of(mogbn::load(folder.path / name).node("U")) == Texts{"3", "-1"});
    CHECK(rows_of(mogbn::load_row_model(folder.path / name).nodes.at(1).definition) == Texts{"3", "-1"});
  }
}

TEST_CASE("a child of a utility is refused also without decisions") {
  const auto file = [](const std::string& child) {
    return R"({"format": "mogbn-1", "nodes": [{"name": "U", "utility": 1}, {"name": "X", )" + child + "}]}";
  };
  CHECK_THAT(refusal(mogbn::read_json<>, file(R"("equation": "U")")), Catch::Contains("a utility has no children"));
  for (const char* child : {R"("given": ["U"], "equation": [0])", R"("equation": 0, "initial": {"equation": "U"})",
                            R"x("equation": "previous(U)", "initial": {"equation": 0})x"}) {
    CHECK_THAT(refusal(mogbn::read_row_model_json, file(child)),
               Catch::Matches("node 'X' .*a utility has no children.*"));
  }
}

TEST_CASE("a bad diagram in mogbn-1 is refused by node and line") {
  const std::string plant = "node 'Plant' (line 4)";
  const std::string yield = "node 'Yield' (line 6)";
  check_diagram_refusals(
      "frost.json",
      {{"\"knows\"", "\"given\"", plant, R"(cannot have "given"; list what it "knows")"},
       {"\"knows\"", R"("probabilities": [1, 0], "knows")", plant, R"(a decision cannot have "probabilities")"},
       {"\"knows\"", R"("static": true, "knows")", plant, "a decision cannot be static"},
       {"\"options\"", "\"states\"", plant, R"(no decision and cannot have "knows")"},
       {R"("early", "late")", "", plant, "at least one option"},
       {"[\"Hint\"]", "\"Hint\"", plant, R"("knows" must be a list of strings, but holds 'Hint')"},
       {"[\"Hint\"]", "[\"Hnit\"]", plant, "did you mean 'Hint'?"},
       {"[\"Hint\"]", "[\"Cost\"]", plant, "a utility has no children"},
       {"[\"Frost\"]", "[\"Plant\"]", plant, "cannot know what it causes"},
       {"\"utility\"", R"("equation": 0, "utility")", yield, R"(a utility cannot have "equation")"},
       {"\"utility\"", R"("input": true, "utility")", yield, "a utility cannot be an input"},
       {"[100, 20, 70, 60]", "[[100, 20], [70, 60]]", yield, R"("utility" must be an expression, or a list of them)"},
       {"100, ", "", yield, "3"},
       {R"("probabilities": [0.75, 0.25])", R"("input": true)", "node 'Frost' (line 2)", "an influence diagram cannot"},
       {"[0.75, 0.25]", R"([1, 0], "initial": {"probabilities": [0, 1]})", "node 'Frost' (line 2)", "has no rows"}});
}

TEST_CASE("a bad diagram in another program's format is refused by node and line") {
  check_diagram_refusals(
      "frost.net",
      {{"Cost { }", "Cost { states = (\"a\"); }", "node 'Cost' (line 8)", "a utility cannot have states"},
       {"(Plant | Hint)", "(Plant | Cost)", "node 'Plant' (line 12)", "'Cost' is a utility"},
       {"(70 60)", "(70)", "node 'Yield' (line 13)", "3 entries in its data, but needs 4"},
       {"model_nodes", "data = (0 -16); model_nodes", "node 'Cost' (line 14)", "row 2 its data has -16"},
       {"-3 * 5", "Normal(0, 1)", "node 'Cost' (line 14)", "'Normal' is not supported"},
       {"Cost { }", "Cost { } temporal T : Frost { }", "node 'T' (line 8)", "not supported beside a decision"}});
  check_diagram_refusals(
      "frost.bifxml", {{"<GIVEN>Hint", "<GIVEN>Cost", "node 'Plant' (line 11)", "'Cost' is a utility"},
                       {"<OUTCOME>0", "<OUTCOME>1</OUTCOME><OUTCOME>0", "node 'Yield' (line 7)", "it has 2 outcomes"},
                       {"0 -15", "0", "node 'Cost' (line 13)", "1 entries in <TABLE>, but needs 2"}});
  check_diagram_refusals(
      "stall.xdsl",
      {{"<parents>Rain", "<parents>Rent", "node 'Stock' (line 6)", "'Rent' is a utility"},
       {"</nodes>", R"(<equation id="E"><definition>E=Rent</definition></equation></nodes>)", "node 'E' (line 16)",
        "'Rent' is a utility"},
       {"-10 -25", "-10", "node 'Rent' (line 8)", "1 entries in <utilities>, but needs 2"},
       {"2 1<", "2<", "node 'Margin' (line 9)", "1 entries in <weights>, but needs 2"},
       {"Sales Rent", "Sales Rain", "node 'Margin' (line 9)", "'Rain' is discrete"},
       {"Sales Rent", "Sales Worth", "node 'Margin' (line 9)", "it depends on itself"},
       {"<expression>Margin</expression>", "", "node 'Worth' (line 10)", "1 <expression> elements, but needs 2"},
       {">Margin<", ">Rent<", "node 'Worth' (line 10)", "'Rent', which is not one of its parents"}});
}
