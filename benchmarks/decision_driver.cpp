// As driver.cpp, for influence diagrams and sensitivity indices.
#include <cstddef>
#include <exception>
#include <iostream>
#include <string>

#include <nlohmann/json.hpp>

#include <mogbn/decide/decide.hpp>
#include <mogbn/decide/query.hpp>
#include <mogbn/io/decision_results.hpp>
#include <mogbn/io/diagram_files.hpp>

#include "support/cost.hpp"

namespace {

using Json = nlohmann::ordered_json;

template <class Work>
Json measured(const Json& request, const Work& work) {
  const Json answer = mogbn::result_json(work(0));
  return {{"seconds", benchmarks::mean_seconds(request.at("seconds"), work)}, {"answer", answer}};
}

/// With the key `copy`, the diagram is also saved there, for a peer to read.
Json answer_to(const Json& request) {
  const mogbn::InfluenceDiagram diagram = mogbn::load_diagram(request.at("model").get<std::string>());
  if (request.contains("copy")) mogbn::save(diagram, request.at("copy").get<std::string>());
  if (!request.contains("target")) {
    const mogbn::DecisionOptions options{.explain = request.at("explain"), .threads = 1};
    return measured(request, [&](std::size_t /*count*/) { return mogbn::decide(diagram, {}, options); });
  }
  const mogbn::Network<> network(diagram.nodes());
  const mogbn::Target target = network.continuous(request.at("target").get<std::string>());
  const mogbn::Options options{.tolerance = request.at("tolerance"), .threads = 1};
  return measured(request, [&](std::size_t /*count*/) { return mogbn::sensitivity(network, target, {}, options); });
}

}  // namespace

int main() {
  try {
    std::cout << answer_to(Json::parse(std::cin)) << '\n';
    return 0;
  } catch (const std::exception& problem) {
    std::cerr << problem.what() << '\n';
    return 1;
  }
}
