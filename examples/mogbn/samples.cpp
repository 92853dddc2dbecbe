// `mogbn query --samples`.
#include <cstddef>
#include <string>
#include <variant>
#include <vector>

#include <mogbn/io/detail/cases/writer.hpp>
#include <mogbn/io/detail/inert_text.hpp>
#include <mogbn/query/sample_posterior.hpp>

#include "console.hpp"
#include "input.hpp"

namespace program {
namespace {

/// The CSV cell, with its comma, for each state of a node or of a comparison.
std::vector<std::string> state_cells(const mogbn::Network<>& network, const std::string& name) {
  if (!mogbn::detail::model_of(network).find(name)) return {"false,", "true,"};
  std::vector<std::string> cells;
  for (const std::string& state : network.node(name).states) {
    mogbn::detail::append_csv_text(cells.emplace_back(), state);
    cells.back() += ',';
  }
  return cells;
}

void print_samples(const mogbn::Network<>& network, const mogbn::Samples<>& draws) {
  constexpr std::size_t block_bytes = std::size_t{64} << 10U;
  std::string text;
  std::vector<std::vector<std::string>> cells;
  for (const std::string& name : draws.names()) {
    mogbn::detail::append_csv_text(text, name);
    text += ',';
    cells.push_back(state_cells(network, name));
  }
  text.back() = '\n';
  for (std::size_t row = 0; row < draws.size(); ++row) {
    for (std::size_t k = 0; k < cells.size(); ++k) {
      if (const auto* const states = std::get_if<std::vector<int>>(&draws.columns()[k])) {
        text += cells[k][(*states)[row]];
      } else {
        mogbn::detail::append_number_cell(text, std::get<std::vector<double>>(draws.columns()[k])[row]);
      }
    }
    text.back() = '\n';
    if (text.size() < block_bytes) continue;
    print(text);
    text.clear();
  }
  print(text);
}

}  // namespace

int run_samples(const QueryCommand& command) {
  const Input input = read_input(command);
  const auto drawn = with_status(input.options, [&](const mogbn::Options& options) {
    return mogbn::sample_posterior(input.network, input.evidence, command.samples, options);
  });
  if (drawn.samples.names().empty()) throw mogbn::EvidenceError("every node is observed, so there is nothing to draw");
  print_samples(input.network, drawn.samples);
  for (const std::string& warning : drawn.quality.warnings()) tell("warning", warning);
  return 0;
}

}  // namespace program
