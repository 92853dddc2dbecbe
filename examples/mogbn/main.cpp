// The command line of the `mogbn` program, which docs/program.md describes.
#include <array>
#include <csignal>
#include <exception>
#include <filesystem>
#include <memory>
#include <new>
#include <optional>
#include <string>
#include <system_error>

#include <CLI/CLI.hpp>

#include <mogbn/query/posterior.hpp>

#include "arguments.hpp"
#include "commands.hpp"
#include "console.hpp"

namespace program {
namespace {

constexpr const char* model_help =
    "A model file: .json (mogbn-1), .net or .oobn (Hugin), .xdsl (GeNIe), .bif or .xml (XMLBIF)";

constexpr const char* findings_footer = R"help(Findings (quote them for the shell):
  Buy=no   Buy!=no   Buy=likelihood(0.2, 0.8)
  Price=4.2   Price>6   Price<=13   Price=measured(4.2, 0.1)   Cost>2*Budget

)help";

constexpr const char* query_footer = R"help(Example:
  mogbn query examples/models/crop.json -e Buy=no -e 'Price>6' --quantile 0.95)help";

constexpr const char* decide_footer =
    R"help(A finding on a decision fixes it. Any other is known before the first decision.
Ctrl-C ends long work, and prints the best answer so far.

Example:
  mogbn decide examples/diagrams/launch.json --value-of Demand)help";

constexpr const char* sensitivity_footer = R"help(An index is Var(E[target | node]) / Var(target), given the evidence.
Ctrl-C ends long work, and prints the best answer so far.

Example:
  mogbn sensitivity examples/models/crop.json -t Price)help";

constexpr const char* table_footer = R"help(Cells:
  4.2   no   !=no   >35   <=13   3-5   (3;5]   measured(4.2, 0.1)   likelihood(0.2, 0.8)
  An empty cell or NA is unobserved, and a node with no column is hidden.

Ctrl-C ends long work, and prints the best answer so far.)help";

std::optional<mogbn::Method> method_named(const std::string& name) {
  if (name == "auto") return std::nullopt;
  if (name == "fitted") return mogbn::Method::fitted;
  if (name == "segments") return mogbn::Method::mixture;
  if (name == "conditioning") return mogbn::Method::conditioning;
  throw UsageError("--method is '" + name + "', but must be auto, segments or conditioning, or fitted");
}

/// The model, the findings and the interventions.
Section add_question(CLI::App& command, QueryCommand& query, const char* footer) {
  command.footer(std::string(findings_footer) + footer);
  const Section question(command, "The question");
  question.path("model", "FILE", query.model, model_help)->required();
  question.texts("-e,--evidence", "FINDING", query.findings, "What is known; may be repeated");
  question.texts("--do", "NODE=VALUE", query.settings, "Set a node, whatever its causes are; may be repeated");
  return question;
}

template <class Options>
std::array<CLI::Option*, 4> add_budgets(const Section& section, Options& options) {
  return {
      section.number("--max-seconds", "S", positive, options.max_seconds, "The time for one answer [30]"),
      section.number("--max-megabytes", "N", counting, options.max_bytes, "The memory for one answer [768]", 1 << 20),
      section.number("--seed", "N", natural, options.seed, "For all that samples [1]"),
      section.number("--threads", "N", thread_count, options.threads, "The most threads to use [all cores]")};
}

/// What the commands that answer share, after their own options. Returns the last section.
template <class Command>
Section add_output_and_effort(CLI::App& command, Command& arguments, const char* report_help,
                              const char* json_help = "Print JSON instead of a table") {
  const Section output(command, "Output");
  output.flag("--json", arguments.json, json_help);
  output.path("--report", "FILE.html", arguments.report, report_help);
  const Section effort(command, "Accuracy and effort");
  effort.number("--tolerance", "ERROR", fraction, arguments.options.tolerance, "The error allowed [1e-3]");
  add_budgets(effort, arguments.options);
  return effort;
}

void add_query(CLI::App& app, QueryCommand& query) {
  CLI::App* const command = app.add_subcommand("query", "Print posteriors, given evidence");
  const Section question = add_question(*command, query, query_footer);
  question.texts("-t,--target", "NODE", query.targets,
                 "A node or expression to report; may be repeated [all unobserved]");
  CLI::Option* const cases =
      question.path("--cases", "FILE.csv", query.cases, "Answer each row, as CSV; - is standard input");
  CLI::Option* const joint =
      question.flag("--joint", query.joint, "Add the targets' most probable configurations and correlations")
          ->excludes(cases);
  question.number("--top", "N", counting, query.top, "The configurations to list [20]")->needs(joint);
  CLI::Option* const samples =
      question.number("--samples", "N", counting, query.samples, "Print N draws from the posterior instead, as CSV")
          ->excludes(cases, joint);

  const Section figures(*command, "More about each continuous target");
  figures.numbers("--quantile", "P", fraction, query.figures.quantiles, "The quantile at P; may be repeated");
  figures.numbers("--at", "X", any_number, query.figures.points, "The CDF and the density at X; may be repeated");
  figures.numbers("--interval", "P", fraction, query.figures.intervals,
                  "The shortest interval that holds P; may be repeated");
  figures.flag("--modes", query.figures.modes, "The peaks");
  figures.flag("--mixtures", query.figures.components, "The components of the whole posterior")->excludes(cases);

  const Section effort = add_output_and_effort(*command, query, "Also write a page with the graph and plots");
  for (const char* const name : {"--json", "--report"}) cases->excludes(command->get_option(name));
  const auto take_method = [&query](const std::string& name) {
    // Far tails multiply a fitted network's size, so it follows only those that are printed.
    constexpr double printed_tail = 0.025;
    query.options.method = method_named(name);
    if (query.options.method == mogbn::Method::fitted) query.options.smallest_tail = printed_tail;
  };
  CLI::Option* const method =
      effort.text("--method", "NAME", take_method, "The solver: auto, fitted, segments or conditioning [auto]");
  effort
      .number("--likelihood-weighting", "N", counting, query.weighted_draws,
              "Answer by N weighted draws instead, as a cross-check")
      ->excludes(joint, method);
  for (const char* const name :
       {"--quantile", "--at", "--interval", "--modes", "--mixtures", "--json", "--report", "--likelihood-weighting"}) {
    samples->excludes(command->get_option(name));
  }
}

void add_decide(CLI::App& app, QueryCommand& decide) {
  CLI::App& command = *app.add_subcommand("decide", "Find the best decisions, and what information is worth");
  add_question(command, decide, decide_footer)
      .texts("--value-of", "NODE", decide.targets, "The gain from knowing it before deciding; may be repeated");
  add_output_and_effort(command, decide, "Also write a page with the diagram, the policies and plots");
}

void add_sensitivity(CLI::App& app, QueryCommand& query) {
  CLI::App& command =
      *app.add_subcommand("sensitivity", "Rank the nodes by the share of a target's variance that each explains");
  const auto take_target = [&query](const std::string& text) { query.targets = {text}; };
  add_question(command, query, sensitivity_footer)
      .text("-t,--target", "NODE", take_target, "The node or expression whose variance is explained")
      ->required();
  add_output_and_effort(command, query, "Also write a page with the graph and the ranked indices");
}

void add_convert(CLI::App& app, ConvertCommand& convert) {
  CLI::App& command = *app.add_subcommand("convert", "Write a model in another format");
  const Section all(command, "Options");
  all.path("model", "FILE", convert.model, model_help)->required();
  all.path("output", "FILE", convert.output, "The file to write: .json, .net, .xdsl, .xml (XMLBIF) or .dot (Graphviz)")
      ->required();
  all.number("--steps", "N", counting, convert.steps, "Unroll a model over rows into the network of N rows");
  CLI::Option* const approximate = all.flag("--approximate", convert.approximate,
                                            "Write the mixture-of-Gaussians network that stands for the model");
  all.number("--tolerance", "ERROR", fraction, convert.options.tolerance, "The error that it aims for [1e-2]")
      ->needs(approximate);
  const auto take_method = [&convert](const std::string& name) {
    if (name != "auto" && name != "fitted" && name != "segments")
      throw UsageError("--method is '" + name + "', but a network is written by auto, fitted or segments");
    convert.fitted = name == "fitted";
  };
  all.text("--method", "NAME", take_method, "segments, or fitted: small, and with continuous arcs [segments]")
      ->needs(approximate);
  const auto budgets = add_budgets(Section(command, "With --method fitted"), convert.options);
  command.callback([budgets, &convert] {
    for (const CLI::Option* const option : budgets) {
      if (option->count() > 0 && !convert.fitted) throw UsageError(option->get_name() + " needs --method fitted");
    }
  });
}

Section add_row_inputs(CLI::App& command, RowCommand& rows) {
  const Section question(command, "The question");
  question.path("model", "FILE", rows.model, model_help)->required();
  question.path("data", "FILE.csv", rows.data, "A table with a header of node names; - is standard input")->required();
  command.footer(table_footer);
  return question;
}

void add_learn(CLI::App& app, RowCommand& learn) {
  CLI::App& command = *app.add_subcommand("learn", "Estimate a model's parameters and tables from data");
  add_row_inputs(command, learn);
  Section(command, "Output").path("--output", "FILE.json", learn.output, "Also write the fitted model");
  add_output_and_effort(command, learn, "Also write a page with the fit against the data");
}

void add_series(CLI::App& app, RowCommand& series) {
  CLI::App& command = *app.add_subcommand("series", "Print the posteriors in each row of a table");
  const Section question = add_row_inputs(command, series);
  question.texts("-t,--target", "NODE", series.options.targets, "A node to report; may be repeated [all unobserved]");
  question.flag("--filter", series.filter, "Give each row only the rows up to it, not all");
  add_output_and_effort(command, series, "Also write a page with each node through the rows",
                        "Print JSON instead of CSV");
}

/// Links, and other spellings of a path, count as the same file.
void keep_input(const std::string& input, const std::string& output, const std::string& output_name) {
  std::error_code missing;
  if (std::filesystem::is_regular_file(input, missing) && std::filesystem::equivalent(input, output, missing)) {
    throw UsageError(output_name + " is the same file as the input '" + input + "'; choose another");
  }
}

void keep_row_inputs(const RowCommand& rows) {
  for (const std::string& input : {rows.model, rows.data == "-" ? "/dev/stdin" : rows.data}) {
    keep_input(input, rows.report, "the report");
    keep_input(input, rows.output, "the output");
    keep_input(input, "/dev/stdout", "standard output");
  }
  if (rows.output.empty()) return;
  if (mogbn::detail::io::lower_case(std::filesystem::path(rows.output).extension().string()) != ".json")
    throw UsageError("--output is '" + rows.output + "', but its name must end in .json");
  const auto place = [](const std::string& path) {
    std::error_code unknown;
    return std::filesystem::weakly_canonical(std::filesystem::absolute(path, unknown), unknown);
  };
  if (!rows.report.empty() && place(rows.report) == place(rows.output))
    throw UsageError("the report is the same file as the output '" + rows.output + "'; choose another");
}

int run(int count, const char* const* arguments) {
  CLI::App app("Inference and decisions in hybrid Bayesian networks.", "mogbn");
  app.formatter(std::make_shared<PlainHelp>());
  app.set_version_flag("--version", "mogbn " MOGBN_VERSION);
  app.require_subcommand(0, 1)->allow_extras();
  QueryCommand query;
  ConvertCommand convert;
  RowCommand rows;
  add_query(app, query);
  add_decide(app, query);
  add_sensitivity(app, query);
  add_learn(app, rows);
  add_series(app, rows);
  add_convert(app, convert);
  try {
    app.parse(count, arguments);
  } catch (const CLI::CallForVersion& version) {
    print(version.what() + std::string("\n"));
    return 0;
  } catch (const CLI::Success&) {
    print(app.help());
    return 0;
  } catch (const CLI::ParseError& problem) {
    throw UsageError(problem.what());
  }
  refuse_extras(app);
  if (app.get_subcommands().empty()) throw UsageError(std::string("a command is needed: ") + command_names);
  refuse_extras(*app.get_subcommands().front());
  if (app.got_subcommand("learn") || app.got_subcommand("series")) {
    keep_row_inputs(rows);
    return app.got_subcommand("learn") ? run_learn(rows) : run_series(rows);
  }
  if (app.got_subcommand("convert")) {
    keep_input(convert.model, convert.output, "the output");
    return run_convert(convert);
  }
  keep_input(query.model, query.report, "the report");
  for (const std::string& input : {query.model, query.cases == "-" ? "/dev/stdin" : query.cases}) {
    keep_input(input, "/dev/stdout", "standard output");
  }
  if (app.got_subcommand("decide")) return run_decide(query);
  if (app.got_subcommand("sensitivity")) return run_sensitivity(query);
  if (query.samples > 0) return run_samples(query);
  return query.cases.empty() ? run_query(query) : run_cases(query);
}

}  // namespace
}  // namespace program

int main(int count, char** arguments) {
  // Without these signals, a closed pipe or a file past its size limit is a failed write.
  static_cast<void>(std::signal(SIGPIPE, SIG_IGN));
  static_cast<void>(std::signal(SIGXFSZ, SIG_IGN));
  try {
    return program::run(count, arguments);
  } catch (const program::UsageError& problem) {
    program::tell("error", problem.what() + std::string(" (see --help)"));
    return 2;
  } catch (const std::bad_alloc&) {
    program::tell("error", "out of memory; try a lower --max-megabytes, or fewer --threads");
  } catch (const std::system_error& problem) {
    // A reader such as `head` has seen enough, and needs no message.
    if (problem.code() != std::errc::broken_pipe) program::tell("error", problem.what());
  } catch (const std::exception& problem) {
    program::tell("error", problem.what());
  }
  return 1;
}
