#include <filesystem>
#include <iterator>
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
