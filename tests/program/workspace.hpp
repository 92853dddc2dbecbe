#pragma once

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <numbers>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

#include <catch2/catch.hpp>
#include <nlohmann/json.hpp>

// What the tests of the built program share.
namespace program_test {

using Words = std::vector<std::string>;

struct Outcome {
  /// -1 when a signal ended the program.
  int status = -1;
  std::string out;
  std::string err;
};

/// What a shell would set up for the program.
struct Surroundings {
  std::string input = "/dev/null";
  /// Appended to.
  std::string output = ".out";
  rlim_t most_file_bytes = RLIM_INFINITY;
  std::string errors = ".err";
};

/// A temporary folder to run the program in. It starts with sensor.json, and crop.json of the examples.
class Workspace {
 public:
  Workspace() {
    std::string name = (std::filesystem::temp_directory_path() / "mogbn-test-XXXXXX").string();
    REQUIRE(mkdtemp(name.data()) != nullptr);
    folder_ = name;
    std::filesystem::copy_file(MOGBN_SOURCE_DIR "/examples/models/crop.json", folder_ / "crop.json");
    write("sensor.json", R"json({"format": "mogbn-1", "title": "Sensor", "nodes": [
      {"name": "Fault", "states": ["no", "yes"], "probabilities": [0.9, 0.1]},
      {"name": "Level", "equation": "normal(10, 2)"},
      {"name": "Reading", "given": ["Fault"], "equation": ["normal(Level, 1)", "normal(Level + 5, 3)"]}]})json");
  }
  Workspace(const Workspace&) = delete;
  Workspace& operator=(const Workspace&) = delete;
  ~Workspace() {
    std::error_code ignored;
    std::filesystem::remove_all(folder_, ignored);
  }

  [[nodiscard]] const std::filesystem::path& folder() const { return folder_; }

  void write(const std::string& name, const std::string& content) const {
    std::ofstream(folder_ / name, std::ios::binary) << content;
  }

  [[nodiscard]] std::string read(const std::string& name) const {
    std::ostringstream content;
    content << std::ifstream(folder_ / name, std::ios::binary).rdbuf();
    return content.str();
  }

  [[nodiscard]] Outcome run(Words words, const Surroundings& around = {}) const {
    words.insert(words.begin(), MOGBN_PROGRAM);
    std::vector<char*> arguments(words.size() + 1);
    for (std::size_t i = 0; i < words.size(); ++i) arguments[i] = words[i].data();
    write(".out", "");
    write(".err", "");
    const pid_t child = fork();
    if (child == 0) {
      const auto attach = [](const std::string& name, int flags, int stream) {
        return dup2(open(name.c_str(), flags), stream) == stream;
      };
      const rlimit limit{around.most_file_bytes, around.most_file_bytes};
      const bool ready = chdir(folder_.c_str()) == 0 && attach(around.input, O_RDONLY, STDIN_FILENO) &&
                         attach(around.output, O_WRONLY | O_APPEND, STDOUT_FILENO) &&
                         attach(around.errors, O_WRONLY | O_NOCTTY, STDERR_FILENO) &&
                         (limit.rlim_max == RLIM_INFINITY || setrlimit(RLIMIT_FSIZE, &limit) == 0);
      if (ready) execv(arguments[0], arguments.data());
      _exit(127);
    }
    int status = 0;
    REQUIRE(waitpid(child, &status, 0) == child);
    return {WIFEXITED(status) ? WEXITSTATUS(status) : -1, read(".out"), read(".err")};
  }

  /// The output of a run that must succeed.
  [[nodiscard]] std::string output(Words words) const {
    Outcome outcome = run(std::move(words));
    INFO(outcome.err);
    REQUIRE(outcome.status == 0);
    return std::move(outcome.out);
  }

  /// `words` are what follows `mogbn query --json`.
  [[nodiscard]] nlohmann::json query(Words words) const {
    words.insert(words.begin(), {"query", "--json"});
    return nlohmann::json::parse(output(std::move(words)));
  }

 private:
  std::filesystem::path folder_;
};

/// The cells of CSV text that has no line end within a cell.
inline std::vector<Words> csv_rows(const std::string& text) {
  std::vector<Words> rows;
  std::istringstream lines(text);
  for (std::string line; std::getline(lines, line);) {
    Words& cells = rows.emplace_back(1);
    bool quoted = false;
    for (const char c : line) {
      quoted = quoted != (c == '"');
      if (c == ',' && !quoted) {
        cells.emplace_back();
      } else if (c != '"') {
        cells.back() += c;
      }
    }
  }
  return rows;
}

inline auto near(double value, double margin = 1e-10) { return Approx(value).epsilon(0).margin(margin); }

inline double gaussian_density(double x, double mean, double variance) {
  return std::exp(-(x - mean) * (x - mean) / (2 * variance)) / std::sqrt(2 * std::numbers::pi * variance);
}

inline double standard_cdf(double z) { return std::erfc(-z / std::numbers::sqrt2) / 2; }

/// The closed form of sensor.json, given a reading.
struct SensorTruth {
  explicit SensorTruth(double reading) {
    const double faulty = 0.1 * gaussian_density(reading, 15, 13);
    const double density = 0.9 * gaussian_density(reading, 10, 5) + faulty;
    const double sound_mean = 10 + 4 * (reading - 10) / 5;
    const double faulty_mean = 10 + 4 * (reading - 15) / 13;
    log_evidence = std::log(density);
    fault = faulty / density;
    mean = (1 - fault) * sound_mean + fault * faulty_mean;
    sd = std::sqrt((1 - fault) * 4 / 5 + fault * 36 / 13 + fault * (1 - fault) * std::pow(sound_mean - faulty_mean, 2));
  }

  double log_evidence;
  double fault;
  /// Of Level.
  double mean;
  double sd;
};

/// The mean of Crop in crop.json, given the price: a subsidy, a price and a crop are jointly a mixture of two
/// Gaussians.
inline double crop_given_price(double price) {
  const double without = 0.7 * gaussian_density(price, 5, 2);
  const double with = 0.3 * gaussian_density(price, 15, 2);
  return 5 - (without * (price - 5) + with * (price - 15)) / (2 * (without + with));
}

/// The probability of Buy=no in crop.json and the mean of Crop with it, by the trapezoid rule over the price.
inline std::pair<double, double> crop_not_bought() {
  constexpr double step = 0.01;
  double mass = 0;
  double moment = 0;
  for (int i = -1000; i <= 3000; ++i) {
    const double price = i * step;
    const double weight =
        step * (0.7 * gaussian_density(price, 5, 2) + 0.3 * gaussian_density(price, 15, 2)) / (1 + std::exp(5 - price));
    mass += weight;
    moment += weight * crop_given_price(price);
  }
  return {mass, moment / mass};
}

}  // namespace program_test
