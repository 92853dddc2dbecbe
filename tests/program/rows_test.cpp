#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cmath>
#include <csignal>
#include <cstddef>
#include <string>

#include "workspace.hpp"

namespace {

using namespace program_test;

/// A random walk, a static offset, and a sample to learn from.
struct RowWorkspace : Workspace {
  RowWorkspace() {
    write("walk.json", R"json({"format": "mogbn-1", "nodes": [
      {"name": "Bias", "static": true, "equation": "normal(0, 1)"},
      {"name": "Level", "equation": "normal(previous(Level), 1)", "initial": {"equation": "normal(0, 1)"}},
      {"name": "Gauge", "equation": "normal(Level + Bias, 1)"}]})json");
    write("walk.csv", "Day;gauge\nMon;\nTue;4,0\nWed;\n");
    write("coin.json", R"json({"format": "mogbn-1", "parameters": {"mu": 0}, "nodes": [
      {"name": "Side", "states": ["heads", "tails"], "probabilities": [0.5, 0.5], "learn": true},
      {"name": "Call", "states": ["no", "yes"], "given": ["Side"], "probabilities": [[0.5, 0.5], [0.5, 0.5]], "learn": true},
      {"name": "Weight", "equation": "normal(mu, 2)"}]})json");
    write("coin.csv", "Side,Call,Weight\nheads,no,1\nheads,yes,2\nheads,yes,3\nheads,yes,6\ntails,no,\ntails,yes,\n");
  }
};

TEST_CASE("learn prints the estimates, and writes a model that query takes") {
  const RowWorkspace work;
  const auto json =
      nlohmann::json::parse(work.output({"learn", "coin.json", "coin.csv", "--json", "--output", "fit.json"}));
  CHECK(json["converged"] == true);
  CHECK(json["parameters"]["mu"].get<double>() == near(3, 1e-2));
  CHECK(json["standard_errors"]["mu"].get<double>() == near(1, 2e-2));
  CHECK(json["status"]["mu"] == "found");
  CHECK(json["tables"]["Side"][1].get<double>() == near(1.0 / 3, 2e-3));
  CHECK(json["tables"]["Call"][0][1].get<double>() == near(0.75, 2e-3));
  CHECK(json["aic"].get<double>() == near(8 - 2 * json["log_likelihood"].get<double>()));
  CHECK(work.query({"fit.json"})["nodes"]["Weight"]["mean"].get<double>() == near(3, 1e-2));

  const Outcome table = work.run({"learn", "coin.json", "-", "--report", "fit.html"}, {.input = "coin.csv"});
  CHECK_THAT(table.out, Catch::Contains("standard error") && Catch::Contains("1.04 to 4.96"));
  CHECK_THAT(work.read("fit.html"), Catch::Contains("<h1>coin.json</h1>") && Catch::Contains("'density by Weight'"));
}

TEST_CASE("series gives static nodes apart in JSON, and keeps the labels in CSV") {
  const RowWorkspace work;
  const Outcome outcome = work.run({"series", "walk.json", "walk.csv", "--json", "--report", "walk.html"});
  CHECK_THAT(outcome.err, Catch::StartsWith("mogbn: warning: walk.csv: ") && Catch::Contains("'Day'"));
  const auto json = nlohmann::json::parse(outcome.out);
  CHECK(json["log_evidence"].get<double>() == near(std::log(gaussian_density(4, 0, 4)), 1e-6));
  CHECK(json["static"]["Bias"]["mean"].get<double>() == near(1, 1e-6));
  REQUIRE(json["steps"].size() == 3);
  CHECK(json["steps"][0]["Level"]["mean"].get<double>() == near(1, 1e-6));
  CHECK(json["steps"][2]["Level"]["sd"].get<double>() == near(std::sqrt(2), 1e-6));
  CHECK_FALSE(json["steps"][0].contains("Bias"));
  CHECK_THAT(work.read("walk.html"), Catch::Contains("Static nodes") && Catch::Contains(">Wed</text>"));

  const auto rows = csv_rows(work.output({"series", "walk.json", "walk.csv", "--filter", "-t", "Bias"}));
  REQUIRE(rows.size() == 4);
  CHECK(rows[0] == Words{"Day", "Bias.mean", "Bias.sd"});
  CHECK((rows[1][0] == "Mon" && std::stod(rows[1][1]) == near(0, 1e-6) && std::stod(rows[2][1]) == near(1, 1e-6)));
}

TEST_CASE("a filter on standard input agrees with one on a file, and closes its JSON after a bad row") {
  const RowWorkspace work;
  const auto filtered = [&](const char* data, const char* input) {
    return work.run({"series", "walk.json", data, "--filter", "--json", "-t", "Level", "-t", "Bias"}, {.input = input});
  };
  const auto whole = nlohmann::json::parse(filtered("walk.csv", "/dev/null").out).flatten();
  const auto piped = nlohmann::json::parse(filtered("-", "walk.csv").out).flatten();
  for (const char* const key : {"/log_evidence", "/static/Bias/sd", "/steps/0/Level/sd", "/steps/2/Level/mean"})
    CHECK(piped[key].get<double>() == near(whole[key].get<double>(), 1e-6));

  work.write("bad.csv", "Gauge\n1\n2\nthree\n");
  const Outcome cut = filtered("-", "bad.csv");
  CHECK(cut.status == 1);
  CHECK_THAT(cut.err, Catch::StartsWith("mogbn: error: standard input: line 4: row 3, column 1"));
  const auto json = nlohmann::json::parse(cut.out);
  CHECK((json["steps"].size() == 2 && json["converged"] == false));
}

TEST_CASE("a filter answers a row while its pipe is open, and Ctrl-C ends it with what it has") {
  const RowWorkspace work;
  const std::string model = (work.folder() / "walk.json").string();
  std::array<int, 2> in{};
  std::array<int, 2> out{};
  REQUIRE((pipe(in.data()) == 0 && pipe(out.data()) == 0));
  const pid_t child = fork();
  if (child == 0) {
    constexpr unsigned patience = 20;  // Seconds, after which a program that waits for more is ended.
    alarm(patience);
    static_cast<void>(std::signal(SIGINT, SIG_DFL));
    dup2(in[0], STDIN_FILENO);
    dup2(out[1], STDOUT_FILENO);
    execl(MOGBN_PROGRAM, "mogbn", "series", model.c_str(), "-", "--filter", "--json", nullptr);
    _exit(127);
  }
  close(out[1]);
  const std::string rows = "Gauge\n4\n1";
  REQUIRE(write(in[1], rows.data(), rows.size()) > 0);
  std::string text;
  for (char c = 0; read(out[0], &c, 1) == 1;) {
    text += c;
    if (text.ends_with("{\"Level\"")) kill(child, SIGINT);
  }
  int status = -1;
  waitpid(child, &status, 0);
  for (const int end : {in[0], in[1], out[0]}) close(end);
  REQUIRE(status == 0);
  const auto json = nlohmann::json::parse(text);
  CHECK((json["steps"].size() == 1 && json["converged"] == false));
}

TEST_CASE("learn and series refuse to overwrite an input, and name a bad table") {
  const auto [words, status, message] = GENERATE(table<Words, int, std::string>({
      {{"learn", "coin.json", "coin.csv", "--output", "./coin.json"}, 2, "the output is the same file as the input"},
      {{"series", "coin.json", "coin.csv", "--report", "coin.csv"}, 2, "the report is the same file as the input"},
      {{"learn", "coin.json", "coin.csv", "--output", "a.json", "--report", "./a.json"}, 2, "same file as the output"},
      {{"learn", "coin.json", "coin.csv", "--output", "fit.csv"}, 2, "must end in .json"},
      {{"series", "coin.json"}, 2, "data is required"},
      {{"learn", "coin.json", "none.csv"}, 1, "none.csv: cannot read the file"},
      {{"learn", "coin.json", "walk.csv"}, 1, "walk.csv: no header names a node"},
      {{"series", "walk.json", "-", "--filter"}, 1, "standard input: the file is empty"},
  }));
  const RowWorkspace work;
  const std::string before = work.read("coin.json") + work.read("coin.csv");
  const Outcome outcome = work.run(words);
  CHECK(outcome.status == status);
  CHECK_THAT(outcome.err, Catch::Contains(message));
  CHECK(outcome.out.empty());
  CHECK(work.read("coin.json") + work.read("coin.csv") == before);
}

}  // namespace
