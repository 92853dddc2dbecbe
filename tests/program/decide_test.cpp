#include <cmath>
#include <string>
#include <utility>

#include "workspace.hpp"

namespace {

using namespace program_test;

/// With the forecast `sunny` (0.59), leaving gives 56 / 0.59 and taking 46.9 / 0.59. With `cloudy` (0.41), they give
/// 14 / 0.41 and 30.1 / 0.41. So the best policy is worth 86.1, and knowing the weather 0.7 * 100 + 0.3 * 70 = 91.
constexpr const char* umbrella_nodes = R"json(
  {"name": "Weather", "states": ["dry", "rain"], "probabilities": [0.7, 0.3]},
  {"name": "Forecast", "states": ["sunny", "cloudy"], "given": ["Weather"], "probabilities": [[0.8, 0.2], [0.1, 0.9]]},
  {"name": "Umbrella", "options": ["leave", "take"], "knows": ["Forecast"]},
  {"name": "Comfort", "given": ["Weather", "Umbrella"], "utility": [100, 80, 0, 70]})json";

/// A workspace with umbrella.json.
struct DecisionSpace : Workspace {
  DecisionSpace() { model("umbrella.json", umbrella_nodes); }

  void model(const std::string& name, const std::string& nodes) const {
    write(name, R"({"format": "mogbn-1", "nodes": [)" + nodes + "]}");
  }

  [[nodiscard]] nlohmann::json json(Words words) const {
    words.emplace_back("--json");
    return nlohmann::json::parse(output(std::move(words)));
  }
};

TEST_CASE("decide gives the best policy of a discrete diagram, and the value of information") {
  const DecisionSpace work;
  const nlohmann::json got = work.json({"decide", "umbrella.json", "--value-of", "Weather", "--value-of", "Forecast"});
  CHECK(got["converged"] == true);
  CHECK(got["method"] == "exact");
  CHECK(got["error_estimate"] == 0);
  CHECK(got["expected_utility"] == near(86.1));
  CHECK(got["utility"]["sd"] ==
        near(std::sqrt(0.56 * 100 * 100 + 0.14 * 80 * 80 + 0.27 * 70 * 70 - 86.1 * 86.1), 1e-8));
  CHECK(got["utility"]["quantiles"][0]["value"] == near(70));
  CHECK(got["value_of_information"]["Weather"] == near(4.9));
  CHECK(got["value_of_information"]["Forecast"] == near(0));
  const nlohmann::json& cloudy = got["decisions"]["Umbrella"].at(1);
  CHECK(cloudy["when"] == nlohmann::json{{"Forecast", "cloudy"}});
  CHECK(cloudy["options"] == Words{"take"});
  CHECK(cloudy["expected_utilities"]["leave"] == near(14 / 0.41));

  CHECK_THAT(work.output({"decide", "umbrella.json", "--report", "page.html"}),
             Catch::Contains("expected utility  86.1") &&
                 Catch::Contains("Umbrella\n  if Forecast=sunny: leave\n  if Forecast=cloudy: take\n"));
  CHECK_THAT(work.read("page.html"), Catch::Contains("<h1>umbrella.json") && Catch::Contains("Risk profile"));
}

TEST_CASE("decide takes findings and interventions") {
  const DecisionSpace work;
  const auto worth = [&](const char* flag, const char* text) {
    return work.json({"decide", "umbrella.json", flag, text})["expected_utility"].get<double>();
  };
  CHECK(worth("-e", "Forecast=cloudy") == near(30.1 / 0.41));
  CHECK(worth("--do", "Forecast=cloudy") == near(77));  // A forged forecast says nothing of the weather.
  CHECK(worth("-e", "Umbrella=leave") == near(70));
  CHECK(worth("--do", "Umbrella=leave") == near(70));
}

TEST_CASE("decide gives the point at which a continuous reading changes the choice") {
  const DecisionSpace work;
  work.model("act.json", R"json({"name": "Gain", "equation": "normal(1, 2)"},
    {"name": "Reading", "equation": "normal(Gain, 2)"},
    {"name": "Act", "options": ["no", "yes"], "knows": ["Reading"]},
    {"name": "Payoff", "given": ["Act"], "utility": [0, "Gain"]})json");
  // E[Gain | Reading] = (1 + Reading) / 2, which has the mean 1 and the variance 2.
  const nlohmann::json got = work.json({"decide", "act.json", "--report", "page.html"});
  CHECK(got["expected_utility"] == near(standard_cdf(std::sqrt(0.5)) + 2 * gaussian_density(0, 1, 2), 2e-3));
  const nlohmann::json& rule = got["decisions"]["Act"].at(0);
  CHECK(rule["node"] == "Reading");
  CHECK(rule["points"].at(0) == near(-1, 0.02));
  CHECK(rule["options"] == Words{"no", "yes"});
  CHECK_THAT(work.read("page.html"), Catch::Contains("<g class='upright'>"));
}

TEST_CASE("sensitivity gives each ancestor's share of the variance") {
  const DecisionSpace work;
  // The reading's variance is 4 from the level, 25 * 0.09 from the fault's shift, and 0.9 + 0.1 * 9 from noise.
  const nlohmann::json got = work.json({"sensitivity", "sensor.json", "-t", "Reading", "--report", "page.html"});
  CHECK(got["first_order"]["Level"] == near(4 / 8.05, 1e-3));
  CHECK(got["first_order"]["Fault"] == near(2.25 / 8.05, 1e-3));
  CHECK_THAT(work.read("page.html"), Catch::Contains("First-order indices"));
  CHECK(work.json({"sensitivity", "sensor.json", "-t", "Reading", "--do", "Fault=no"})["first_order"]["Level"] ==
        near(0.8, 1e-3));
  CHECK(work.json({"sensitivity", "umbrella.json", "-t", "Comfort", "-e", "Umbrella=take"})["first_order"]["Weather"] ==
        near(1, 1e-3));
}

TEST_CASE("a node that is set says nothing of its causes") {
  const DecisionSpace work;
  const nlohmann::json got = work.query({"sensor.json", "--do", "Reading=20"});
  CHECK(got["nodes"]["Level"]["mean"] == near(10));
  CHECK(got["nodes"]["Fault"]["probabilities"]["yes"] == near(0.1));
  CHECK(got["log_evidence"] == near(0));
  CHECK_THAT(
      work.output({"query", "sensor.json", "--do", "Fault=yes", "-e", "Level=8", "--joint", "--report", "page.html"}),
      Catch::StartsWith("Sensor\nsetting Fault = yes\ngiven Level = 8\n") && Catch::Contains("13.000"));
  CHECK_THAT(work.read("page.html"), Catch::Contains("<span class='finding set'>Fault = yes"));
  CHECK(work.output({"query", "sensor.json", "--do", "Level=3", "-t", "Level", "--samples", "2"}) == "Level\n3\n3\n");

  work.write("in.csv", "Level\n8\n");
  const auto rows =
      csv_rows(work.output({"query", "sensor.json", "--do", "Fault=yes", "-t", "Reading", "--cases", "in.csv"}));
  CHECK(std::stod(rows.at(1).at(2)) == near(13));

  work.model("rows.json", R"json({"name": "Dose", "input": true}, {"name": "Y", "equation": "normal(2*Dose, 1)"})json");
  CHECK(work.query({"rows.json", "--do", "Dose=4"})["nodes"]["Y"]["mean"] == near(8));
}

TEST_CASE("a query of a diagram needs only the decisions that bear on it") {
  const DecisionSpace work;
  CHECK(work.query({"umbrella.json", "-t", "Forecast"})["nodes"]["Forecast"]["probabilities"]["sunny"] == near(0.59));
  const nlohmann::json got = work.query({"umbrella.json", "-e", "Umbrella=take", "--report", "page.html"});
  CHECK(got["nodes"]["Comfort"]["mean"] == near(77));
  CHECK(got["log_evidence"] == near(0));
  CHECK_THAT(work.read("page.html"), Catch::Contains("<g class='node decision seen'>") && Catch::Contains("<polygon"));

  work.write("in.csv", "Umbrella,Forecast\nleave,sunny\n,sunny\n");
  const Outcome outcome = work.run({"query", "umbrella.json", "-t", "Comfort", "--cases", "in.csv"});
  CHECK(outcome.status == 1);
  const auto rows = csv_rows(outcome.out);
  CHECK(std::stod(rows.at(1).at(0)) == near(std::log(0.59)));
  CHECK(std::stod(rows.at(1).at(2)) == near(56 / 0.59));
  CHECK_THAT(rows.at(2).back(), Catch::Contains("'Umbrella' (line 4): it is a decision"));
}

TEST_CASE("a converted diagram has the same solution") {
  const DecisionSpace work;
  const std::string name = GENERATE("copy.json", "copy.net", "copy.xdsl", "copy.xml");
  CHECK(work.output({"convert", "umbrella.json", name}).empty());
  CHECK(work.json({"decide", name})["expected_utility"] == near(86.1));
}

TEST_CASE("a bad diagram or question is refused by name, and leaves the files as they were") {
  const auto [words, status, cause] = GENERATE(table<Words, int, std::string>({
      {{"decide", "cycle.json"}, 1, "'Go' (line 1): it knows 'Seen', which depends on it"},
      {{"decide", "child.json"}, 1, "'Mood' (line 5): it uses the utility 'Comfort'"},
      {{"decide", "wild.json"}, 1, "'Luck'"},
      {{"decide", "wet.json", "--value-of", "Wet"}, 1, "'Wet'"},
      {{"decide", "umbrella.json", "--value-of", "Wether"}, 1, "did you mean 'Weather'?"},
      {{"decide", "sensor.json"}, 1, "no utility node"},
      {{"query", "umbrella.json"}, 1, "'Umbrella' (line 4): it is a decision"},
      {{"sensitivity", "umbrella.json", "-t", "Comfort"}, 1, "'Umbrella' (line 4): it is a decision"},
      {{"query", "sensor.json", "--do", "Level>3"}, 1, "--do is 'Level>3', but must be NODE=VALUE"},
      {{"query", "sensor.json", "--do", "Fault!=no"}, 1, "--do is 'Fault!=no', but must be NODE=VALUE"},
      {{"query", "sensor.json", "--do", "Level=1", "--do", "Level=2"}, 1, "two interventions set it"},
      {{"sensitivity", "sensor.json"}, 2, "--target"},
      {{"decide", "umbrella.json", "Weather"}, 2, "each node its own --value-of"},
  }));
  CAPTURE(words);
  const DecisionSpace work;
  const std::string umbrella = umbrella_nodes;
  work.model("cycle.json", R"({"name": "Go", "options": ["no", "yes"], "knows": ["Seen"]},
    {"name": "Seen", "given": ["Go"], "equation": ["0", "1"]}, {"name": "Gain", "utility": "Seen"})");
  work.model("child.json", umbrella + R"(, {"name": "Mood", "equation": "2*Comfort"})");
  work.model(
      "wild.json",
      umbrella + R"json(, {"name": "Draw", "equation": "cauchy(0, 1)"}, {"name": "Luck", "utility": "Draw"})json");
  work.model("wet.json", umbrella + R"(, {"name": "Wet", "given": ["Umbrella"], "equation": ["1", "0"]})");
  work.write("page.html", "old");
  Words all = words;
  all.insert(all.end(), {"--report", "page.html"});
  const Outcome outcome = work.run(all);
  CHECK(outcome.status == status);
  CHECK(outcome.out.empty());
  CHECK_THAT(outcome.err, Catch::Contains(cause));
  CHECK(work.read("page.html") == "old");
}

TEST_CASE("the report of a decision or of indices may not overwrite the model") {
  const DecisionSpace work;
  const std::string model = work.read("umbrella.json");
  CHECK(work.run({"decide", "umbrella.json", "--report", "./umbrella.json"}).status == 2);
  CHECK(work.run({"sensitivity", "umbrella.json", "-t", "Forecast", "--report", "umbrella.json"}).status == 2);
  CHECK(work.read("umbrella.json") == model);
}

}  // namespace
