// The C++ side of benchmarks/run: reads one request as JSON, makes one measurement and prints it as JSON.
#include <chrono>
#include <cstddef>
#include <exception>
#include <fstream>
#include <iostream>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include <benchmark/benchmark.h>
#include <nlohmann/json.hpp>

#include <mogbn/io/cases.hpp>
#include <mogbn/io/files.hpp>
#include <mogbn/io/findings.hpp>
#include <mogbn/io/result_json.hpp>
#include <mogbn/query/infer.hpp>
#include <mogbn/query/prepared.hpp>
#include <mogbn/query/sampling.hpp>

#include "support/cost.hpp"
#include "support/crop_by_hand.hpp"
#include "support/waste_by_hand.hpp"

namespace {

using Json = nlohmann::ordered_json;
using benchmarks::cpu_seconds;
using benchmarks::mean_seconds;
using benchmarks::peak_bytes;

class Measurement {
 public:
  explicit Measurement(Json request)
      : request_(std::move(request)),
        network_(mogbn::load(request_.at("model").get<std::string>())),
        evidence_(findings(request_.at("evidence"))),
        options_{.tolerance = request_.at("tolerance"),
                 .mixtures = request_.at("mixtures"),
                 .smallest_tail = request_.value("tail", mogbn::Options().smallest_tail),
                 .threads = request_.value("threads", std::size_t{1})},
        seconds_(request_.at("seconds")) {
    for (const Json& target : request_.at("targets")) {
      options_.targets.push_back(mogbn::parse_target(network_, target.get<std::string>()));
    }
  }

  [[nodiscard]] Json run() const {
    const auto task = request_.at("task").get<std::string>();
    if (task == "cold") return cold();
    if (task == "wall") return wall();
    if (task == "prepared") return prepared();
    if (task == "weighting") return weighting();
    if (task == "batch") return batch();
    if (task == "waste") return waste_by_hand();
    if (task == "crop") return crop_by_hand();
    throw std::runtime_error("there is no task " + task);
  }

 private:
  [[nodiscard]] mogbn::Evidence findings(const Json& texts) const {
    mogbn::Evidence evidence;
    for (const Json& text : texts) evidence.push_back(mogbn::parse_finding(network_, text.get<std::string>()));
    return evidence;
  }

  [[nodiscard]] Json answer(const mogbn::Posterior<>& posterior) const {
    return mogbn::result_json(posterior, {.components = options_.mixtures});
  }

  /// The first call of a process also pays for page faults and for the tables that all queries share. It is the
  /// result if it takes far longer than the time allowed.
  [[nodiscard]] Json cold() const {
    const auto query = [&](std::size_t /*count*/) { return mogbn::infer(network_, evidence_, options_); };
    const double start = cpu_seconds();
    const mogbn::Posterior<> posterior = query(0);
    const double first = cpu_seconds() - start;
    const double bytes = peak_bytes();
    const double seconds = first > 10 * seconds_ ? first : mean_seconds(seconds_, query);
    return {{"seconds", seconds}, {"bytes", bytes}, {"answer", answer(posterior)}};
  }

  /// One query by the clock, for several threads.
  [[nodiscard]] Json wall() const {
    const auto start = std::chrono::steady_clock::now();
    const mogbn::Posterior<> posterior = mogbn::infer(network_, evidence_, options_);
    const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - start;
    return {{"seconds", spent.count()}, {"answer", answer(posterior)}};
  }

  /// Warms up on the second half of the cases and times the first, whose leading answers are returned.
  [[nodiscard]] Json prepared() const {
    std::vector<mogbn::Evidence> cases;
    for (const Json& texts : request_.at("cases")) cases.push_back(findings(texts));
    const std::size_t half = cases.size() / 2;
    const mogbn::PreparedQuery<double> query(network_, evidence_, options_);
    mean_seconds(seconds_, [&](std::size_t i) { return query(cases[half + i % half]); });
    const double seconds = mean_seconds(seconds_, [&](std::size_t i) { return query(cases[i % half]); });
    auto answers = Json::array();
    while (answers.size() < request_.at("answers")) answers.push_back(answer(query(cases[answers.size()])));
    return {{"seconds", seconds}, {"answers", std::move(answers)}};
  }

  [[nodiscard]] Json weighting() const {
    const auto draws = request_.at("draws").get<std::size_t>();
    mogbn::Options options = options_;
    auto runs = Json::array();
    for (options.seed = 1; options.seed <= request_.at("runs"); ++options.seed) {
      const double start = cpu_seconds();
      const mogbn::Posterior<> posterior = mogbn::likelihood_weighting(network_, evidence_, draws, options);
      const double seconds = cpu_seconds() - start;
      runs.push_back({{"seconds", seconds}, {"answer", answer(posterior)}});
    }
    return {{"runs", std::move(runs)}};
  }

  /// Wall time, from a CSV file to another, as in `mogbn query --cases`.
  [[nodiscard]] Json batch() const {
    std::ifstream cases(request_.at("file").get<std::string>());
    std::ofstream results(request_.at("output").get<std::string>());
    const auto start = std::chrono::steady_clock::now();
    const mogbn::CaseSummary summary =
        mogbn::answer_cases(network_, cases, results, {.query = options_, .threads = request_.at("threads")});
    const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - start;
    if (summary.failed > 0) throw std::runtime_error(summary.first_error);
    return {{"seconds", spent.count()}};
  }

  [[nodiscard]] Json waste_by_hand() const {
    std::vector<benchmarks::WasteByHand::Case> cases;
    for (const Json& values : request_.at("values")) {
      cases.push_back({values.at("Waste"), values.at("CO2"), values.at("Light")});
    }
    const benchmarks::WasteByHand solve;
    const double seconds = mean_seconds(seconds_, [&](std::size_t /*count*/) {
      for (const auto& seen : cases) benchmark::DoNotOptimize(solve(seen));
      return 0;
    });
    const auto first = solve(cases.front());
    Json nodes{{"Burning", {{"probabilities", {{"unstable", first.unstable}}}}},
               {"Filter", {{"probabilities", {{"defect", first.defect}}}}}};
    for (std::size_t i = 0; const char* name : {"Efficiency", "Dust", "MetalIn", "MetalOut"}) {
      nodes[name] = {{"mean", first.mean[i]}, {"sd", first.sd[i]}};
      ++i;
    }
    return {{"seconds", seconds / static_cast<double>(cases.size())},
            {"answer", {{"log_evidence", first.log_evidence}, {"nodes", std::move(nodes)}}}};
  }

  [[nodiscard]] Json crop_by_hand() const {
    const double start = cpu_seconds();
    const auto found = benchmarks::CropByHand()(request_.at("draws"));
    const double seconds = cpu_seconds() - start;
    const Json nodes{{"Subsidy", {{"probabilities", {{"no", 1 - found.subsidy}, {"yes", found.subsidy}}}}},
                     {"Crop", {{"mean", found.mean[0]}, {"sd", found.sd[0]}}},
                     {"Price", {{"mean", found.mean[1]}, {"sd", found.sd[1]}}}};
    return {{"seconds", seconds}, {"answer", {{"log_evidence", found.log_evidence}, {"nodes", nodes}}}};
  }

  Json request_;
  mogbn::Network<> network_;
  mogbn::Evidence evidence_;
  mogbn::Options options_;
  double seconds_;
};

}  // namespace

int main() {
  try {
    std::cout << Measurement(Json::parse(std::cin)).run() << '\n';
    return 0;
  } catch (const std::exception& problem) {
    std::cerr << problem.what() << '\n';
    return 1;
  }
}
