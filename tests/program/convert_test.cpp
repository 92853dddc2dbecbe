#include <cmath>
#include <filesystem>
#include <iterator>
#include <numbers>
#include <string>

#include "workspace.hpp"

namespace {

using namespace program_test;

TEST_CASE("a converted model gives the same answers") {
  const Workspace work;
  const std::string copy = GENERATE("copy.json", "copy.net");
  CHECK(work.output({"convert", "sensor.json", copy}).empty());
  const auto level = work.query({copy, "-e", "Reading=14.5"}).at("nodes").at("Level");
  CHECK(level.at("mean").get<double>() == near(SensorTruth(14.5).mean));
  CHECK(level.at("sd").get<double>() == near(SensorTruth(14.5).sd));
}

TEST_CASE("a number picks its interval in every format that a model is converted to") {
  const Workspace work;
  work.write("dose.xdsl", R"(<smile><nodes>
    <cpt id="Dose"><state/><state/><state/><intervals>0 10 20 30</intervals><probabilities>.5 .3 .2</probabilities></cpt>
    <cpt id="Harm"><state id="no"/><state id="yes"/><parents>Dose</parents>
      <probabilities>.99 .01 .5 .5 .1 .9</probabilities></cpt></nodes></smile>)");
  for (const char* const copy : {"dose.json", "dose.net", "dose.xml"}) {
    CHECK(work.output({"convert", "dose.xdsl", copy}).empty());
    const auto harm = work.query({copy, "-e", "Dose=2"}).at("nodes").at("Harm");
    CHECK(harm.at("probabilities").at("yes").get<double>() == near(0.01));
  }
}

TEST_CASE("bounds that reject samples are evidence in a query, and cannot be converted") {
  const Workspace work;
  work.write("bounded.xdsl", R"xml(<smile rejectoutliers="true"><nodes>
    <equation id="X"><definition>X=Normal(0,1)</definition></equation>
    <equation id="Y"><definition lower="0">Y=Normal(X,1)</definition></equation></nodes></smile>)xml");
  const Outcome answer = work.run({"query", "bounded.xdsl", "-t", "X", "--json"});
  CHECK_THAT(answer.err, Catch::Contains("warning") && Catch::Contains("rejectoutliers"));
  // E[X | Y > 0] is half of E[Y | Y > 0], which is 2 / sqrt(pi).
  CHECK(nlohmann::json::parse(answer.out).at("nodes").at("X").at("mean").get<double>() ==
        near(std::numbers::inv_sqrtpi, 1e-3));
  CHECK_THAT(work.run({"convert", "bounded.xdsl", "bounded.json"}).err, Catch::Contains("node 'Y' (line 3)"));
}

TEST_CASE("a model that NET cannot express is refused, and its approximation is written") {
  const Workspace work;
  const Outcome plain = work.run({"convert", "crop.json", "crop.net"});
  CHECK(plain.status == 1);
  CHECK_THAT(plain.err, Catch::Contains("'Buy'") && Catch::Contains("approximate"));
  CHECK_FALSE(std::filesystem::exists(work.folder() / "crop.net"));

  CHECK(work.output({"convert", "crop.json", "crop.net", "--approximate"}).empty());
  const auto answer = work.query({"crop.net", "-e", "Buy=no", "-t", "Crop"});
  CHECK(answer.at("method") == "exact");
  CHECK(answer.at("nodes").at("Crop").at("mean").get<double>() == near(crop_not_bought().second, 1e-2));
}

TEST_CASE("the fitted network is written with its steps, and a query can take the same way") {
  const Workspace work;
  const std::string name = GENERATE("fitted.json", "fitted.net");
  CHECK_THAT(
      work.output({"convert", "crop.json", name, "--approximate", "--method", "fitted"}),
      Catch::Contains(R"(net = mogbn::reverse_and_match(net, "Price", "Buy");)") && Catch::Contains("measured error"));
  const auto written = work.query({name, "-e", "Buy=no", "-t", "Crop"});
  const auto asked = work.query({"crop.json", "-e", "Buy=no", "-t", "Crop", "--method", "fitted"});
  CHECK(written.at("method") == "exact");
  CHECK(asked.at("method") == "fitted");
  CHECK(written.at("nodes").at("Crop").at("mean").get<double>() == near(crop_not_bought().second, 1e-2));
  CHECK(asked.at("nodes").at("Crop").at("mean").get<double>() == near(crop_not_bought().second, 1e-3));
}

TEST_CASE("a model beyond the fitted method is refused by name, and nothing is written") {
  const Workspace work;
  work.write("count.json", R"json({"format": "mogbn-1", "nodes": [{"name": "Calls", "equation": "poisson(3)"}]})json");
  const Outcome outcome = work.run({"convert", "count.json", "count.net", "--approximate", "--method", "fitted"});
  CHECK(outcome.status == 1);
  CHECK_THAT(outcome.err, Catch::Contains("'Calls'"));
  CHECK_FALSE(std::filesystem::exists(work.folder() / "count.net"));
  CHECK(work.run({"convert", "crop.json", "crop.net", "--method", "fitted"}).status == 2);
  CHECK(work.run({"convert", "crop.json", "crop.net", "--approximate", "--method", "conditioning"}).status == 2);
}

TEST_CASE("convert takes budgets for the fitted method, and only for it") {
  const Workspace work;
  const Outcome tight = work.run({"convert", "crop.json", "crop.net", "--approximate", "--method", "fitted",
                                  "--tolerance", "1e-6", "--max-seconds", "1e-6", "--seed", "2"});
  CHECK(tight.status == 1);
  CHECK_THAT(tight.err, Catch::Contains("1e-06 s"));
  const Outcome other = work.run({"convert", "crop.json", "crop.net", "--approximate", "--max-megabytes", "9"});
  CHECK(other.status == 2);
  CHECK_THAT(other.err, Catch::Contains("--max-megabytes needs --method fitted"));
}

TEST_CASE("a model over rows keeps its keys in mogbn-1, and is unrolled for a query") {
  const Workspace work;
  work.write("walk.json", R"json({"format": "mogbn-1", "parameters": {"drift": 2}, "nodes": [
    {"name": "X", "equation": "normal(previous(X) + drift, 1)", "initial": {"equation": "normal(0, 1)"}}]})json");
  for (const Words& words : {Words{"query", "walk.json"}, Words{"convert", "walk.json", "walk.net"}}) {
    const Outcome outcome = work.run(words);
    CHECK(outcome.status == 1);
    CHECK_THAT(outcome.err, Catch::Contains("walk.json: node 'X' (line 2)") && Catch::Contains("--steps"));
  }
  CHECK(work.output({"convert", "walk.json", "copy.json"}).empty());
  CHECK_THAT(work.read("copy.json"), Catch::Contains("previous(X) + drift"));
  CHECK(work.output({"convert", "copy.json", "walk.net", "--steps", "4"}).empty());
  const auto last = work.query({"walk.net"}).at("nodes").at("X_4");
  CHECK(last.at("mean").get<double>() == near(6));
  CHECK(last.at("sd").get<double>() == near(2));
}

TEST_CASE("findings and cases give the inputs, which add nothing to the log evidence") {
  const Workspace work;
  work.write("beam.json", R"json({"format": "mogbn-1", "parameters": {"noise": 4}, "nodes": [
    {"name": "Load", "input": true}, {"name": "Site", "states": ["dry", "wet"], "input": true},
    {"name": "Give", "equation": "normal(1, 1)"},
    {"name": "Sag", "given": ["Site"], "equation": ["normal(0, 1)", "normal(Load*Give, noise)"]}]})json");
  const double log_evidence = std::log(gaussian_density(8, 3, 25));
  const auto answer = work.query({"beam.json", "-e", "Load=3", "-e", "Site=wet", "-e", "Sag=8"});
  CHECK(answer.at("method") == "exact");
  CHECK(answer.at("log_evidence").get<double>() == near(log_evidence));
  CHECK(answer.at("nodes").size() == 1);
  CHECK(answer.at("nodes").at("Give").at("mean").get<double>() == near(1.6));

  CHECK(work.query({"beam.json", "-t", "Give"}).at("nodes").at("Give").at("mean").get<double>() == near(1));
  for (Words words : {Words{}, Words{"-e", "Load>3"}, Words{"-t", "Give", "-e", "Sag>1"}, Words{"-t", "Sag + 1"}}) {
    words.insert(words.begin(), {"query", "beam.json", "-e", "Site=wet"});
    CHECK_THAT(work.run(words).err, Catch::Contains("node 'Load' (line 2): it is an input"));
  }

  work.write("beams.csv", "Load,Sag\n3,8\n0,8\n,8\n");
  const auto rows = csv_rows(work.run({"query", "beam.json", "-e", "Site=wet", "--cases", "beams.csv"}).out);
  REQUIRE(rows.size() == 4);
  CHECK(rows[0] == Words{"log_evidence", "error_estimate", "Give.mean", "Give.sd", "Sag.mean", "Sag.sd", "error"});
  CHECK(std::stod(rows[1][0]) == near(log_evidence));
  CHECK(std::stod(rows[2][0]) == near(std::log(gaussian_density(8, 0, 16))));
  CHECK_THAT(rows[3].back(), Catch::Contains("line 4: node 'Load'"));
}

TEST_CASE("a failed write leaves the old file whole, and nothing else") {
  const Workspace work;
  const auto [words, name] = GENERATE(table<Words, std::string>({
      {{"convert", "crop.json", "old.json"}, "old.json"},
      {{"query", "sensor.json", "--report", "old.html"}, "old.html"},
  }));
  work.write(name, "precious");
  const Outcome outcome = work.run(words, {.output = "/dev/null", .most_file_bytes = 200});
  CHECK(outcome.status == 1);
  CHECK_THAT(outcome.err, Catch::Contains(name + ": cannot write"));
  CHECK(work.read(name) == "precious");
  CHECK(std::distance(std::filesystem::directory_iterator(work.folder()), {}) == 5);  // Two models and two streams.
}

}  // namespace
