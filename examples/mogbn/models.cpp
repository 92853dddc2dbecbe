// All that needs the model file formats.
#include <cstddef>
#include <string>

#include <mogbn/io/files.hpp>
#include <mogbn/io/findings.hpp>
#include <mogbn/query/approximate.hpp>
#include <mogbn/query/fitted.hpp>

#include "console.hpp"
#include "input.hpp"

namespace program {
namespace {

using mogbn::detail::concat;

/// Adds to a refusal what likely went wrong on the command line.
template <class Parse>
auto parse_argument(const std::string& text, const char* flag, const Parse& parse) {
  try {
    return parse(text);
  } catch (const mogbn::Error& problem) {
    const std::size_t comma = text.find(',');
    const bool list = comma < text.find('(') && text.find_first_not_of("0123456789.,", comma) != std::string::npos;
    if (!list) throw;
    throw mogbn::Error(concat(problem.what(), " (for several, repeat ", flag, ')'));
  }
}

}  // namespace

Input read_input(const QueryCommand& command) {
  mogbn::Evidence bounds;
  Input input{.network = mogbn::detail::io::load_as(command.model, &bounds, mogbn::detail::io::as_network<double>),
              .evidence = {},
              .options = command.options};
  if (!bounds.empty()) {
    tell("warning",
         command.model + ": under rejectoutliers the bounds of equations are findings, and count in the log evidence");
  }
  const auto finding = [&](const std::string& text) {
    if (text.find_first_of("=<>") == std::string::npos && mogbn::detail::model_of(input.network).find(text)) {
      throw mogbn::EvidenceError(concat(
          "the finding '", text, "' has no value; if you wrote < or >, quote the finding, or the shell takes it"));
    }
    return mogbn::parse_finding(input.network, text);
  };
  const auto target = [&](const std::string& text) {
    const mogbn::detail::Model& model = mogbn::detail::model_of(input.network);
    if (const std::string name = text.substr(0, text.find('=')); !model.find(text) && model.find(name)) {
      throw mogbn::ModelError(
          concat("the target '", text, "' has a value; ask with -t ", name, ", or state it as a finding with -e"));
    }
    return mogbn::parse_target(input.network, text);
  };
  for (const std::string& text : command.findings) input.evidence.push_back(parse_argument(text, "-e", finding));
  input.evidence.insert(input.evidence.end(), bounds.begin(), bounds.end());
  for (const std::string& text : command.targets) input.options.targets.push_back(parse_argument(text, "-t", target));
  return input;
}

int run_convert(const ConvertCommand& command) {
  const mogbn::Network<> network = mogbn::load(command.model);
  if (command.fitted) {
    const mogbn::MixtureNetwork<> made = mogbn::to_mixture_network(network, {.tolerance = command.tolerance});
    mogbn::save(made.network, command.output);
    for (const mogbn::TransformStep& step : made.steps) print(mogbn::detail::printable(to_string(step)) + '\n');
    print(concat("// measured error: ", mogbn::detail::rounded(made.error), '\n'));
    return 0;
  }
  mogbn::save(command.approximate ? mogbn::approximate(network, command.tolerance) : network, command.output);
  return 0;
}

}  // namespace program
