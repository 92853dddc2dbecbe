// The size and the error of the networks that `to_mixture_network` and `approximate` write, at their usual tolerance.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdio>
#include <ctime>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include <mogbn/io/files.hpp>
#include <mogbn/io/findings.hpp>
#include <mogbn/query/approximate.hpp>
#include <mogbn/query/fitted.hpp>
#include <mogbn/query/infer.hpp>

namespace {

/// Against `infer` on the original, at a hundredth of the tolerance. CDFs are compared from 5% to 95%.
double error_of_network(const mogbn::Network<>& original, const mogbn::Network<>& made,
                        const mogbn::Evidence& evidence) {
  const mogbn::Posterior<> truth = mogbn::infer(original, evidence, {.tolerance = 1e-4});
  mogbn::Options options;
  for (const mogbn::Marginal<>& marginal : truth.marginals()) {
    const std::string& name = std::visit([](const auto& one) -> const std::string& { return one.name(); }, marginal);
    options.targets.push_back(mogbn::parse_target(made, name));
  }
  const mogbn::Posterior<> own = mogbn::infer(made, evidence, options);
  double error = std::abs(own.log_evidence() - truth.log_evidence()) / std::max(1.0, std::abs(truth.log_evidence()));
  for (std::size_t k = 0; k < truth.marginals().size(); ++k) {
    if (const auto* const states = std::get_if<0>(&truth.marginals()[k])) {
      for (const std::string& state : states->states())
        error =
            std::max(error, std::abs(std::get<0>(own.marginals()[k]).probability(state) - states->probability(state)));
      continue;
    }
    const auto& want = std::get<1>(truth.marginals()[k]);
    const auto& got = std::get<1>(own.marginals()[k]);
    error = std::max({error, std::abs(got.mean() - want.mean()) / want.sd(), std::abs(got.sd() / want.sd() - 1)});
    for (int percent = 5; percent <= 95; ++percent)
      error = std::max(error, std::abs(got.cdf(want.quantile(percent / 100.0)) - percent / 100.0));
  }
  return error;
}

template <class Make>
void print_network(const mogbn::Network<>& original, const mogbn::Evidence& evidence, const Make& make) {
  const std::clock_t start = std::clock();
  const mogbn::Network<> made = make();
  const double milliseconds = 1e3 * static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
  std::size_t entries = 0;
  for (const mogbn::Node& node : made.nodes()) entries += node.table.size() + node.expressions.size();
  std::printf(" %zu | %.0f | %.1e | %.1e |", entries, milliseconds, error_of_network(original, made, {}),
              error_of_network(original, made, evidence));
}

}  // namespace

int main() {
  std::printf(
      "| model | finding | fitted: entries | ms | prior | posterior | approximate: entries | ms | prior | posterior "
      "|\n");
  for (const auto& [name, finding] : std::vector<std::pair<std::string, std::string>>{{"uniform", ""},
                                                                                      {"logistic", "B=b"},
                                                                                      {"square", ""},
                                                                                      {"variance", "B=7"},
                                                                                      {"reversal", "D=d"},
                                                                                      {"crop", "Buy=no"},
                                                                                      {"product", "Seen=3"},
                                                                                      {"claims", "C1=7.5"},
                                                                                      {"triage", "Cost=3.1"}}) {
    const mogbn::Network<> net = mogbn::load(MOGBN_SOURCE_DIR "/examples/models/" + name + ".json");
    const mogbn::Evidence evidence =
        finding.empty() ? mogbn::Evidence() : mogbn::Evidence{mogbn::parse_finding(net, finding)};
    std::printf("| %s | %s |", name.c_str(), finding.c_str());
    print_network(net, evidence, [&] { return mogbn::to_mixture_network(net).network; });
    print_network(net, evidence, [&] { return mogbn::approximate(net); });
    std::printf("\n");
  }
}
