#pragma once

#include <cstddef>
#include <string>

#include <mogbn/io/detail/readable_rows.hpp>
#include <mogbn/io/detail/report/fit_plots.hpp>

namespace mogbn::detail {

/// The HTML report of what was learned.
inline std::string learn_page(const Learned& learned, const DataTable& table, const RowOptions& options) {
  const RowModel& model = learned.model;
  std::string body = concat("<dl>", html_facts(facts_of(learned)), "</dl>\n", html_warnings(learned.warnings),
                            "<h2>Estimates</h2>\n", html_estimates(learned_rows(learned)));
  const Predictions predictions(model, table, options);
  body += concat("<h2>The fit against the data<small>A cell is predicted from the rest of its row, without the cells ",
                 "that depend on it", predictions.rows_are_linked() ? ", and from the rows around it." : ".",
                 "</small></h2>\n<div class='cards roomy'>\n");
  for (std::size_t column = 0; column < table.columns().size(); ++column) {
    if (model.node(table.columns()[column]).kind != RowNode::Kind::input)
      body += FitPlots(predictions, table, column).html();
  }
  return html_page(model.title.empty() ? "Learned model" : model.title, body + "</div>\n", chart_style);
}

}  // namespace mogbn::detail
