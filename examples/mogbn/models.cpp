// All that needs the model file formats.
#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/io/findings.hpp>
#include <mogbn/io/row_files.hpp>
#include <mogbn/query/approximate.hpp>
#include <mogbn/query/detail/question.hpp>
#include <mogbn/query/fitted.hpp>
#include <mogbn/series/unroll.hpp>

#include "console.hpp"
#include "input.hpp"

namespace program {
namespace {

using mogbn::detail::concat;
using mogbn::detail::io::Contents;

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

Input input_of(Contents contents) {
  if (is_plain(contents))
    return {.network = mogbn::detail::io::as_network<double>(std::move(contents)), .evidence = {}, .options = {}};
  const mogbn::RowModel model = as_rows(std::move(contents));
  mogbn::detail::rows::OneRow row(model);
  Input input{.network = mogbn::Network<>(row.model().nodes(), model.title), .evidence = {}, .options = {}};
  if (!row.inputs().empty()) input.open_row = std::move(row);
  return input;
}

/// Makes the default targets explicit, so that the input nodes are not among them.
void target_drawn_nodes(Input& input, const mogbn::detail::rows::OneRow& row) {
  const mogbn::detail::Question question(row.model(), input.evidence, {});
  for (const int number : question.targets()) {
    if (row.is_input(number)) continue;
    const mogbn::Node& node = row.model().node(number);
    input.options.targets.push_back(node.is_discrete() ? mogbn::Target(input.network.discrete(node.name))
                                                       : mogbn::Target(input.network.continuous(node.name)));
  }
}

}  // namespace

mogbn::Network<> with_inputs_fixed(const mogbn::detail::rows::OneRow& row, const mogbn::Evidence& evidence,
                                   const mogbn::Options& options) {
  std::vector<bool> needed = options.targets.empty() ? row.drawn() : std::vector<bool>(row.model().size());
  const auto mark = [&](const std::string& name) {
    if (const std::optional<int> number = row.model().find(name)) needed[*number] = true;
  };
  const auto need = [&](const std::string& name, const std::optional<mogbn::Expression>& expression) {
    expression ? mogbn::detail::for_each_variable(*expression, mark) : mark(name);
  };
  for (const mogbn::Finding& finding : evidence) need(statement_of(finding).node, statement_of(finding).condition);
  for (const mogbn::Target& target : options.targets) need(target.name(), target.expression());
  return mogbn::detail::Networks::wrap<double>(
      row.fixed(evidence, std::move(needed), "it needs one value or state, from -e or from a column of --cases"), {});
}

Input read_input(const QueryCommand& command) {
  mogbn::Evidence bounds;
  Input input = mogbn::detail::io::load_as(command.model, &bounds, input_of);
  input.options = command.options;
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
  if (input.open_row && command.cases.empty()) {
    mogbn::Network<> fixed = with_inputs_fixed(*input.open_row, input.evidence, input.options);
    fixed.set_title(input.network.title());
    input.network = std::move(fixed);
    input.open_row.reset();
  }
  if (input.open_row && input.options.targets.empty()) target_drawn_nodes(input, *input.open_row);
  return input;
}

int run_convert(const ConvertCommand& command) {
  const std::string extension =
      mogbn::detail::io::lower_case(std::filesystem::path(command.output).extension().string());
  std::optional<mogbn::RowModel> kept;
  const mogbn::Network<> network = mogbn::detail::io::load_as(command.model, nullptr, [&](Contents contents) {
    if (command.steps > 0) return mogbn::unroll(as_rows(std::move(contents)), command.steps);
    if (command.approximate || extension != ".json" || is_plain(contents))
      return mogbn::detail::io::as_network<double>(std::move(contents));
    kept = checked_rows(std::move(contents));
    return mogbn::Network<>();
  });
  if (kept) {
    mogbn::save(*kept, command.output);
    return 0;
  }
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
