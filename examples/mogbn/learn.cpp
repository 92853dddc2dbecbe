// `mogbn learn`: the table or the JSON, the fitted model and the report.
#include <cstddef>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/io/detail/atomic_write.hpp>
#include <mogbn/io/detail/readable_rows.hpp>
#include <mogbn/io/detail/report/learn_page.hpp>
#include <mogbn/io/detail/text_grid.hpp>
#include <mogbn/io/result_json.hpp>
#include <mogbn/io/row_files.hpp>
#include <mogbn/learn/learn.hpp>

#include "table_input.hpp"

namespace program {
namespace {

using mogbn::LearnedValue;

/// One figure of each entry, in the shape that the table has in a model file.
nlohmann::ordered_json table_json(const mogbn::Node& node, const mogbn::LearnedTable& table,
                                  double LearnedValue::*figure) {
  auto rows = nlohmann::ordered_json::array();
  for (std::size_t i = 0; i < table.entries.size(); ++i) {
    if (i % node.states.size() == 0) rows.push_back(nlohmann::ordered_json::array());
    rows.back().push_back(mogbn::detail::json_number(table.entries[i].*figure));
  }
  return node.given.empty() && rows.size() == 1 ? rows.front() : rows;
}

nlohmann::ordered_json learned_json(const mogbn::Learned& learned) {
  using mogbn::detail::add_member;
  using mogbn::detail::json_number;
  const auto parameters = [&](double LearnedValue::*figure) {
    auto all = nlohmann::ordered_json::object();
    for (const LearnedValue& value : learned.parameters) add_member(all, value.name, json_number(value.*figure));
    return all;
  };
  const auto tables = [&](double LearnedValue::*figure) {
    auto all = nlohmann::ordered_json::object();
    for (const mogbn::LearnedTable& table : learned.tables)
      add_member(all, table.node, table_json(learned.model.node(table.node).definition, table, figure));
    return all;
  };
  auto statuses = nlohmann::ordered_json::object();
  const auto add_statuses = [&](const std::vector<LearnedValue>& values) {
    for (const LearnedValue& value : values) add_member(statuses, value.name, mogbn::detail::status_text(value.status));
  };
  add_statuses(learned.parameters);
  for (const mogbn::LearnedTable& table : learned.tables) add_statuses(table.entries);
  return {{"converged", learned.converged},
          {"error_estimate", json_number(learned.error_estimate)},
          {"log_likelihood", json_number(learned.log_likelihood)},
          {"aic", json_number(learned.aic)},
          {"bic", json_number(learned.bic)},
          {"rows", learned.rows},
          {"free_values", learned.free_values},
          {"warnings", learned.warnings},
          {"parameters", parameters(&LearnedValue::value)},
          {"standard_errors", parameters(&LearnedValue::standard_error)},
          {"tables", tables(&LearnedValue::value)},
          {"table_standard_errors", tables(&LearnedValue::standard_error)},
          {"status", std::move(statuses)}};
}

std::string learned_table(const mogbn::Learned& learned) {
  mogbn::detail::TextGrid values(1, SIZE_MAX);
  for (std::vector<std::string>& row : mogbn::detail::learned_rows(learned)) values.add(std::move(row));
  mogbn::detail::TextGrid summary;
  for (const auto& [heading, value] : mogbn::detail::facts_of(learned)) summary.add({heading, value});
  const std::string& title = learned.model.title;
  return (title.empty() ? "" : mogbn::detail::printable(title) + "\n\n") +
         (values.rows() > 1 ? values.text() + '\n' : "") + summary.text();
}

}  // namespace

int run_learn(const RowCommand& command) {
  const mogbn::RowModel model = mogbn::load_row_model(command.model);
  TableInput input(command, model);
  input.read_all(false);
  const mogbn::DataTable& table = input.file().table;
  mogbn::Learned learned = with_row_status(command.options, "learning", [&](const mogbn::RowOptions& options) {
    return mogbn::learn(model, table, options);
  });
  input.merge_warnings(learned.warnings);
  print(command.json ? json_text(learned_json(learned)) : learned_table(learned));
  if (!command.output.empty()) mogbn::save(learned.model, command.output);
  if (command.report.empty()) return 0;
  learned.model.title = title_of(model, command);
  const std::string page = with_row_status(command.options, "plotting", [&](const mogbn::RowOptions& options) {
    return mogbn::detail::learn_page(learned, table, options);
  });
  mogbn::detail::atomic_write(command.report, page);
  return 0;
}

}  // namespace program
