// From a command's arguments to the model and the question about it.
#include "input.hpp"

#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/decide/query.hpp>
#include <mogbn/io/detail/readable.hpp>
#include <mogbn/io/diagram_files.hpp>
#include <mogbn/io/findings.hpp>
#include <mogbn/io/row_files.hpp>
#include <mogbn/query/detail/question.hpp>

#include "console.hpp"

namespace program {
namespace {

using mogbn::detail::concat;
using mogbn::detail::model_of;
using mogbn::detail::decide::is_among;
using mogbn::detail::io::Contents;
using mogbn::detail::rows::OneRow;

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

mogbn::Evidence read_settings(const mogbn::Network<>& network, const QueryCommand& command) {
  const auto setting = [&](const std::string& text) {
    using Kind = mogbn::detail::Statement::Kind;
    if (text.find('=') != std::string::npos) {
      mogbn::Finding finding = mogbn::parse_finding(network, text);
      if (statement_of(finding).kind == Kind::state || statement_of(finding).kind == Kind::value) return finding;
    }
    throw mogbn::EvidenceError(concat("--do is '", mogbn::detail::shortened(text),
                                      "', but must be NODE=VALUE, which sets one node to a state or a number"));
  };
  mogbn::Evidence settings;
  for (const std::string& text : command.settings) settings.push_back(parse_argument(text, "--do", setting));
  return settings;
}

void take_network(mogbn::Network<> network, const QueryCommand& command, Input& input) {
  input.settings = read_settings(network, command);
  input.network = input.settings.empty() ? std::move(network) : mogbn::intervene(network, input.settings);
}

void take_diagram(mogbn::InfluenceDiagram diagram, const QueryCommand& command, Input& input) {
  input.settings = read_settings(mogbn::detail::random_network(diagram), command);
  if (!input.settings.empty()) diagram = mogbn::intervene(diagram, input.settings);
  input.network = mogbn::detail::random_network(diagram);
  for (const mogbn::Decision& decision : diagram.decisions()) input.open.push_back(decision.name);
  input.fixed = [diagram](const mogbn::Evidence& evidence, const mogbn::Options& options) {
    return mogbn::detail::decide::with_decisions_fixed(diagram, evidence, options.targets);
  };
  input.diagram = std::move(diagram);
}

mogbn::Network<> with_inputs_fixed(const OneRow& row, const mogbn::Evidence& evidence, const mogbn::Options& options) {
  std::vector<bool> needed = options.targets.empty() ? row.drawn() : std::vector<bool>(row.model().size());
  for (const mogbn::Finding& finding : evidence) mogbn::detail::decide::mark_named(row.model(), finding, needed);
  for (const mogbn::Target& target : options.targets) mogbn::detail::decide::mark_named(row.model(), target, needed);
  return mogbn::detail::Networks::wrap<double>(
      row.fixed(evidence, std::move(needed), "it needs one value or state, from -e or from a column of --cases"), {});
}

/// An input node that is set is no input any more.
void take_row(mogbn::RowModel model, OneRow row, const QueryCommand& command, Input& input) {
  take_network(mogbn::Network<>(row.model().nodes(), model.title), command, input);
  for (const mogbn::Finding& setting : input.settings) {
    const std::string& name = statement_of(setting).node;
    mogbn::RowNode& node = model.nodes[row.model().number(name)];
    node = {.definition = input.network.node(name), .kind = node.kind};
    if (node.kind == mogbn::RowNode::Kind::input) node.kind = mogbn::RowNode::Kind::repeated;
  }
  if (!input.settings.empty()) row = OneRow(model);
  for (const int number : row.inputs()) input.open.push_back(row.model().node(number).name);
  input.fixed = [row = std::move(row)](const mogbn::Evidence& evidence, const mogbn::Options& options) {
    return with_inputs_fixed(row, evidence, options);
  };
}

/// Only the faults of the model are told as faults of its file.
Input load_input(const QueryCommand& command, mogbn::Evidence& bounds) {
  mogbn::Network<> network;
  std::optional<mogbn::InfluenceDiagram> diagram;
  mogbn::RowModel rows;
  std::optional<OneRow> row;
  mogbn::detail::io::load_as(command.model, &bounds, [&](Contents contents) {
    if (is_diagram(contents)) {
      diagram = as_diagram(std::move(contents));
    } else if (is_plain(contents)) {
      network = mogbn::detail::io::as_network<double>(std::move(contents));
    } else {
      rows = as_rows(std::move(contents));
      row.emplace(rows);
    }
  });
  Input input{.options = command.options};
  if (diagram) {
    take_diagram(std::move(*diagram), command, input);
  } else if (row) {
    take_row(std::move(rows), std::move(*row), command, input);
  } else {
    take_network(std::move(network), command, input);
  }
  return input;
}

/// Makes the default targets explicit, so that the open nodes are not among them.
void target_drawn_nodes(Input& input) {
  const mogbn::detail::Model& model = model_of(input.network);
  const mogbn::detail::Question question(model, input.evidence, {});
  for (const int number : question.targets()) {
    const mogbn::Node& node = model.node(number);
    if (is_among(node.name, input.open)) continue;
    input.options.targets.push_back(node.is_discrete() ? mogbn::Target(input.network.discrete(node.name))
                                                       : mogbn::Target(input.network.continuous(node.name)));
  }
}

}  // namespace

Input read_open_input(const QueryCommand& command, const char* target_flag) {
  mogbn::Evidence bounds;
  Input input = load_input(command, bounds);
  if (!bounds.empty()) {
    tell("warning",
         command.model + ": under rejectoutliers the bounds of equations are findings, and count in the log evidence");
  }
  const mogbn::detail::Model& model = model_of(input.network);
  const auto finding = [&](const std::string& text) {
    if (text.find_first_of("=<>") == std::string::npos && model.find(text)) {
      throw mogbn::EvidenceError(concat(
          "the finding '", text, "' has no value; if you wrote < or >, quote the finding, or the shell takes it"));
    }
    return mogbn::parse_finding(input.network, text);
  };
  const auto target = [&](const std::string& text) {
    if (const std::string name = text.substr(0, text.find('=')); !model.find(text) && model.find(name)) {
      throw mogbn::ModelError(concat("the target '", text, "' has a value; ask with ", target_flag, ' ', name,
                                     ", or state it as a finding with -e"));
    }
    return mogbn::parse_target(input.network, text);
  };
  for (const std::string& text : command.findings) input.evidence.push_back(parse_argument(text, "-e", finding));
  input.evidence.insert(input.evidence.end(), bounds.begin(), bounds.end());
  for (const std::string& text : command.targets)
    input.options.targets.push_back(parse_argument(text, target_flag, target));
  return input;
}

Input read_input(const QueryCommand& command) {
  Input input = read_open_input(command, "-t");
  if (input.open.empty()) return input;
  if (command.cases.empty()) {
    mogbn::Network<> fixed = input.fixed(input.evidence, input.options);
    fixed.set_title(input.network.title());
    input.network = std::move(fixed);
    input.open.clear();
  } else if (input.options.targets.empty()) {
    target_drawn_nodes(input);
  }
  return input;
}

mogbn::InfluenceDiagram titled_diagram(const QueryCommand& command, const Input& input) {
  mogbn::InfluenceDiagram diagram = input.diagram ? *input.diagram : mogbn::InfluenceDiagram(input.network.nodes());
  const std::string& title = input.network.title();
  diagram.set_title(title.empty() ? std::filesystem::path(command.model).filename().string() : title);
  return diagram;
}

std::string table_heading(const Input& input) {
  const auto listed = [](const char* lead, const mogbn::Evidence& findings) {
    std::string line;
    for (const mogbn::Finding& finding : findings)
      line += (line.empty() ? lead : ", ") + mogbn::detail::finding_text(finding);
    return line;
  };
  std::string text;
  for (const std::string& line :
       {input.network.title(), listed("setting ", input.settings), listed("given ", input.evidence)}) {
    if (!line.empty()) text += mogbn::detail::printable(line) + '\n';
  }
  return text.empty() ? text : text + '\n';
}

}  // namespace program
