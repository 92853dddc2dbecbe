#include <filesystem>
#include <string>

#include "workspace.hpp"

namespace {

using namespace program_test;

TEST_CASE("help and the version go to standard output") {
  const Workspace work;
  CHECK_THAT(work.output({"--help"}), Catch::Contains("query") && Catch::Contains("convert"));
  CHECK_THAT(work.output({"query", "--help"}), Catch::Contains("--evidence") && Catch::Contains("Price>6"));
  CHECK_THAT(work.output({"--version"}), Catch::StartsWith("mogbn "));
}

TEST_CASE("a wrong command line ends with status 2, and names its fault") {
  const auto [words, cause] = GENERATE(table<Words, std::string>({
      {Words(), "query or convert"},
      {{"crop.json"}, "'crop.json' is no command"},
      {{"query"}, "model"},
      {{"query", "crop.json", "--evidnce", "Buy=no"}, "did you mean '--evidence'?"},
      {{"query", "crop.json", "-e", "Buy=no", "Price=4"}, "'Price=4' was not expected; each finding needs its own -e"},
      {{"query", "crop.json", "--report", "--json"}, "--report: the value is missing"},
      {{"convert", "crop.json"}, "output"},
      {{"query", "crop.json", "-e"}, "--evidence"},
      {{"query", "crop.json", "--tolerance", "0"}, "--tolerance is '0'"},
      {{"query", "crop.json", "--tolerance", "nan"}, "--tolerance is 'nan'"},
      {{"query", "crop.json", "--method", "grid"}, "--method is 'grid', but must be auto, segments or conditioning"},
      {{"query", "crop.json", "--method", "segments", "--likelihood-weighting", "9"}, "--method"},
      {{"query", "crop.json", "--quantile", "95"}, "below 1"},
      {{"query", "crop.json", "--threads", "-1"}, "--threads is '-1'"},
      {{"query", "crop.json", "--cases", "in.csv", "--json"}, "--json"},
      {{"query", "crop.json", "--top", "1"}, "--joint"},
      {{"query", "crop.json", "--samples", "0"}, "--samples is '0'"},
      {{"query", "crop.json", "--samples", "5", "--json"}, "--json"},
      {{"convert", "crop.json", "a.net", "--tolerance", "0.1"}, "--approximate"},
  }));
  CAPTURE(words);
  const Outcome outcome = Workspace().run(words);
  CHECK(outcome.status == 2);
  CHECK(outcome.out.empty());
  CHECK_THAT(outcome.err, Catch::StartsWith("mogbn: error: ") && Catch::Contains(cause));
}

TEST_CASE("a bad model, file or finding ends with status 1, and names its fault") {
  const auto [words, cause] = GENERATE(table<Words, std::string>({
      {{"query", "absent.json"}, "absent.json"},
      {{"query", "cut.json"}, "line 2"},
      {{"query", "crop.json", "-e", "Pirce=4"}, "did you mean 'Price'?"},
      {{"query", "crop.json", "-e", "Buy=maybe"}, "'maybe'"},
      {{"query", "crop.json", "-e", "Price=4,2"}, "decimal point"},
      {{"query", "crop.json", "-e", "Price=nan"}, "'Price'"},
      {{"query", "crop.json", "-e", "Price>6", "-e", "Price<5"}, "impossible"},
      {{"query", "crop.json", "-e", "\033[2J=1"}, "\\u001b[2J"},
      {{"query", "crop.json", "-e", "Price"}, "quote the finding"},
      {{"query", "crop.json", "-t", "Crop,Price"}, "repeat -t"},
      {{"query", "crop.json", "-t", "Buy=yes"}, "ask with -t Buy"},
      {{"query", "crop.json", "-t", "Corp"}, "did you mean 'Crop'?"},
      {{"query", "crop.json", "--cases", "absent.csv"}, "absent.csv"},
      {{"query", "crop.json", "--cases", "cut.json"}, "no header names a node"},
      {{"convert", "crop.json", "crop.pdf"}, ".json, .net, .xdsl, .xml, .bifxml, .xmlbif or .dot"},
  }));
  CAPTURE(words);
  const Workspace work;
  work.write("cut.json", "{\"format\": \"mogbn-1\",\n\"nodes\": [");
  const Outcome outcome = work.run(words);
  CHECK(outcome.status == 1);
  CHECK(outcome.out.empty());
  CHECK_THAT(outcome.err, Catch::StartsWith("mogbn: error: ") && Catch::Contains(cause));
}

TEST_CASE("no output may overwrite an input") {
  const Workspace work;
  const std::string model = work.read("crop.json");
  work.write("in.csv", "Price\n4\n");
  std::filesystem::create_symlink("crop.json", work.folder() / "link.json");
  CHECK(work.run({"convert", "crop.json", "link.json"}).status == 2);
  CHECK(work.run({"query", "crop.json", "--report", "./crop.json"}).status == 2);
  CHECK(work.run({"query", "crop.json", "--cases", "in.csv"}, {.output = "in.csv"}).status == 2);
  CHECK(work.read("crop.json") == model);
  CHECK(work.read("in.csv") == "Price\n4\n");
}

TEST_CASE("output that cannot be written is an error") {
  const Workspace work;
  work.write("in.csv", "Reading\n1\n2\n3\n");
  const Words words = GENERATE(Words{"query", "sensor.json"}, Words{"query", "sensor.json", "--cases", "in.csv"});
  const Outcome outcome = work.run(words, {.most_file_bytes = 150});
  CHECK(outcome.status == 1);
  CHECK_THAT(outcome.err, Catch::Contains("cannot write to standard output"));
}

}  // namespace
