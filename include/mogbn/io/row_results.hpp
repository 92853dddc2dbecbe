#pragma once

#include <string>

#include <mogbn/io/table_contents.hpp>
#include <mogbn/learn/learn.hpp>
#include <mogbn/series/series_posterior.hpp>

// HTML pages for models over rows. Like the page of a query, they need no script and no network.
namespace mogbn {

/// The estimates with their intervals, the warnings, and for each column the fit against the table. The predictions are
/// made here, within the budgets of `options`. A plot that cannot be made gives way to a note.
[[nodiscard]] MOGBN_INLINE std::string html_report(const Learned& learned, const DataTable& table,
                                                   const RowOptions& options = {});

/// Each target through the rows, with the data, and a table of the static ones. The first label column names the rows.
/// For a plain table, pass `TableFile{table}`. Throws `Error` if the series has more rows than the table.
[[nodiscard]] MOGBN_INLINE std::string html_report(const RowModel& model, const TableFile& data,
                                                   const SeriesPosterior& series);

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/io/detail/report/row_entry_points.hpp>
#endif
