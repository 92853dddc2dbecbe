// How often `infer` converges, and how often it is then wrong, on seeded queries whose answers are known.
#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <exception>
#include <stdexcept>
#include <string>
#include <vector>

#include "support/calibration/families.hpp"
#include "support/calibration/wide/families.hpp"

namespace {

namespace calibration = mogbn::testing::calibration;

constexpr const char* calibration_usage = R"(usage: calibration [FLAG VALUE]...
  --first SEED     1 by default
  --count N        the queries of each family, 150 by default
  --set NAME       small (the default), wide or all: which families
  --family NAME    only this one, of either set; may be repeated
  --tolerance T    1e-3 by default
  --method fitted  that method, and not the cheapest
  --seconds S      each query's time budget, 30 by default
  --print SEED     only that query, with its model
)";

struct CalibrationSettings {
  std::uint64_t first = 1;
  std::uint64_t count = 150;
  std::string set = "small";
  std::vector<std::string> families;
  mogbn::Options options{};
  bool print = false;
};

CalibrationSettings read_calibration_settings(const std::vector<std::string>& words) {
  CalibrationSettings settings;
  for (std::size_t i = 0; i < words.size(); i += 2) {
    const std::string& flag = words[i];
    const std::string& value = words.at(i + 1);
    if (flag == "--first" || flag == "--print") {
      settings.first = std::stoull(value);
      settings.print = flag == "--print";
    } else if (flag == "--count") {
      settings.count = std::stoull(value);
    } else if (flag == "--set") {
      if (value != "small" && value != "wide" && value != "all") throw std::invalid_argument("no such set: " + value);
      settings.set = value;
    } else if (flag == "--family") {
      settings.families.push_back(value);
    } else if (flag == "--tolerance") {
      settings.options.tolerance = std::stod(value);
    } else if (flag == "--method" && value == "fitted") {
      settings.options.method = mogbn::Method::fitted;
    } else if (flag == "--seconds") {
      settings.options.max_seconds = std::stod(value);
    } else {
      throw std::invalid_argument(flag);
    }
  }
  if (settings.print) settings.count = 1;
  return settings;
}

std::vector<calibration::Family> chosen_families(const CalibrationSettings& settings) {
  std::vector<calibration::Family> chosen;
  const auto choose = [&](const std::string& set, const std::vector<calibration::Family>& families) {
    const bool in_set = settings.set == set || settings.set == "all";
    for (const calibration::Family& family : families) {
      if (settings.families.empty() ? in_set : std::ranges::count(settings.families, family.name) > 0)
        chosen.push_back(family);
    }
  };
  choose("small", calibration::small_families());
  choose("wide", calibration::wide_families());
  return chosen;
}

struct Score {
  int converged = 0;
  int wrong = 0;      ///< Converged, and outside the tolerance.
  int uncovered = 0;  ///< Not converged, and refused or off by more than its estimate.
  std::vector<double> seconds;

  void add(const calibration::Verdict& verdict, double tolerance, double time) {
    converged += verdict.converged ? 1 : 0;
    wrong += verdict.converged && verdict.error > tolerance ? 1 : 0;
    uncovered += !verdict.converged && std::min(verdict.error, 1.0) > verdict.estimate ? 1 : 0;
    seconds.push_back(time);
  }

  void print(const std::string& name) {
    std::ranges::sort(seconds);
    std::printf("%-22s %7zu %9d %5d %9d %9.1f %9.1f\n", name.c_str(), seconds.size(), converged, wrong, uncovered,
                1e3 * seconds[seconds.size() / 2], 1e3 * seconds.back());
    std::fflush(stdout);
  }
};

void print_problem(const calibration::Problem& problem) {
  for (const mogbn::Node& node : mogbn::detail::model_of(problem.net).nodes()) {
    for (const mogbn::Expression& row : node.expressions)
      std::printf("%s = %s\n", node.name.c_str(), to_string(row).c_str());
  }
  for (const mogbn::Finding& finding : problem.evidence) {
    const mogbn::detail::Statement& said = statement_of(finding);
    const std::string value = said.state.empty() ? mogbn::detail::concat(said.value) : said.state;
    std::printf("given %s\n", (said.condition ? to_string(*said.condition) : said.node + " = " + value).c_str());
  }
  std::printf("smallest tail %g\n", problem.smallest_tail);
}

void calibrate(const CalibrationSettings& settings) {
  const double tolerance = settings.options.tolerance;
  std::printf("%-22s %7s %9s %5s %9s %9s %9s\n", "family", "queries", "converged", "wrong", "uncovered", "median ms",
              "worst ms");
  Score all;
  for (const calibration::Family& family : chosen_families(settings)) {
    Score own;
    for (std::uint64_t seed = settings.first; seed < settings.first + settings.count; ++seed) {
      const calibration::Problem problem = family.make(seed);
      if (settings.print) print_problem(problem);
      const calibration::Verdict verdict = calibration::judge(problem, settings.options);
      for (Score* const score : {&own, &all}) score->add(verdict, tolerance, verdict.seconds);
      if (verdict.converged && verdict.error <= tolerance && !settings.print) continue;
      std::printf("  %s %llu: %s, error %.1e, estimate %.1e: %s\n", family.name.c_str(),
                  static_cast<unsigned long long>(seed), verdict.converged ? "converged" : "not converged",
                  verdict.error, verdict.estimate, verdict.figure.c_str());
    }
    own.print(family.name);
  }
  if (all.seconds.empty()) throw std::invalid_argument("no such family, or no queries");
  all.print("all");
}

}  // namespace

int main(int argc, char** argv) {
  try {
    calibrate(read_calibration_settings({argv + 1, argv + argc}));
  } catch (const std::logic_error& mistake) {
    std::fprintf(stderr, "%s\n%s", mistake.what(), calibration_usage);
    return 2;
  }
}
