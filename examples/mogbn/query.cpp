// `mogbn query` for one case: the table or the JSON, and the report.
#include <optional>
#include <string>

#include <mogbn/io/decision_results.hpp>
#include <mogbn/io/detail/atomic_write.hpp>
#include <mogbn/io/result_json.hpp>
#include <mogbn/io/result_table.hpp>
#include <mogbn/query/joint.hpp>

#include "console.hpp"
#include "input.hpp"
#include "joint.hpp"

namespace program {
namespace {

mogbn::Posterior<> answer_with_status(const Input& input, const mogbn::Evidence& evidence, std::size_t draws) {
  return with_status(input.options,
                     [&](const mogbn::Options& options) { return answer(input.network, evidence, options, draws); });
}

/// A posterior is worth a report even where the prior is out of reach.
std::optional<mogbn::Posterior<>> prior_of(const Input& input, std::size_t draws) {
  if (input.evidence.empty()) return std::nullopt;
  try {
    return answer_with_status(input, {}, draws);
  } catch (const mogbn::Error& problem) {
    tell("warning", std::string("the report has no prior: ") + problem.what());
    return std::nullopt;
  }
}

void write_report(const QueryCommand& command, const Input& input, const mogbn::Posterior<>& posterior) {
  const auto prior = prior_of(input, command.weighted_draws);
  mogbn::detail::atomic_write(command.report, mogbn::html_report(titled_diagram(command, input), input.evidence,
                                                                 posterior, prior, input.settings));
}

/// `together` is null without `--joint`.
void show(const QueryCommand& command, const Input& input, const mogbn::Posterior<>& posterior,
          const mogbn::Joint<>* together) {
  if (command.json) {
    nlohmann::ordered_json json = mogbn::result_json(posterior, command.figures);
    if (together != nullptr) json["joint"] = joint_json(*together, command.top);
    print(json_text(json));
  } else {
    print(table_heading(input) + (together != nullptr ? joint_table(*together, command.top) : "") +
          mogbn::result_table(posterior, command.figures));
  }
  for (const std::string& warning : posterior.warnings()) tell("warning", warning);
  if (!command.report.empty()) write_report(command, input, posterior);
}

}  // namespace

int run_query(const QueryCommand& command) {
  Input input = read_input(command);
  input.options.mixtures = !command.json || command.figures.any() || !command.report.empty();
  input.options.smallest_tail = command.figures.smallest_tail(input.options.smallest_tail);
  if (command.joint) {
    const mogbn::Joint<> together = with_status(input.options, [&](const mogbn::Options& options) {
      return mogbn::joint(input.network, input.evidence, options);
    });
    show(command, input, together.posterior(), &together);
  } else {
    show(command, input, answer_with_status(input, input.evidence, command.weighted_draws), nullptr);
  }
  return 0;
}

}  // namespace program
