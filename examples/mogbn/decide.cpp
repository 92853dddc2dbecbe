// `mogbn decide` and `mogbn sensitivity`: the table or the JSON, and the report.
#include <string>
#include <utility>

#include <mogbn/io/decision_results.hpp>
#include <mogbn/io/detail/atomic_write.hpp>

#include "console.hpp"
#include "input.hpp"
#include "interruption.hpp"

namespace program {
namespace {

template <class Result>
void show_result(const QueryCommand& command, const Input& input, const Result& result) {
  print(command.json ? json_text(mogbn::result_json(result)) : table_heading(input) + mogbn::result_table(result));
  for (const std::string& warning : result.warnings) tell("warning", warning);
  if (command.report.empty()) return;
  mogbn::detail::atomic_write(
      command.report, mogbn::html_report(titled_diagram(command, input), input.evidence, result, input.settings));
}

}  // namespace

int run_decide(const QueryCommand& command) {
  const Input input = read_open_input(command, "--value-of");
  if (!input.diagram || input.diagram->utilities().empty())
    throw mogbn::ModelError(command.model + ": the model has no utility node, so no choice is better than another");
  const mogbn::DecisionOptions wanted{.tolerance = input.options.tolerance,
                                      .value_of = input.options.targets,
                                      .max_seconds = input.options.max_seconds,
                                      .max_bytes = input.options.max_bytes,
                                      .seed = input.options.seed,
                                      .threads = input.options.threads};
  const mogbn::Strategy strategy = with_interruption(wanted, [&](const mogbn::DecisionOptions& options) {
    return mogbn::decide(*input.diagram, input.evidence, options);
  });
  show_result(command, input, strategy);
  return 0;
}

int run_sensitivity(const QueryCommand& command) {
  Input input = read_input(command);
  const mogbn::Target target = std::exchange(input.options.targets, {}).front();
  const mogbn::Sensitivity indices = with_interruption(input.options, [&](const mogbn::Options& options) {
    return mogbn::sensitivity(input.network, target, input.evidence, options);
  });
  show_result(command, input, indices);
  return 0;
}

}  // namespace program
