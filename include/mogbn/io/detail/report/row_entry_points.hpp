#pragma once

#include <string>

#include <mogbn/io/detail/report/learn_page.hpp>
#include <mogbn/io/detail/report/series_page.hpp>
#include <mogbn/io/row_results.hpp>

namespace mogbn {

MOGBN_INLINE std::string html_report(const Learned& learned, const DataTable& table, const RowOptions& options) {
  return detail::learn_page(learned, table, options);
}

MOGBN_INLINE std::string html_report(const RowModel& model, const TableFile& data, const SeriesPosterior& series) {
  detail::SeriesSummary summary;
  summary.add(series);
  const detail::SeriesSketch sketch = detail::sketch_of(data, series);
  return detail::SeriesPage(model, summary, sketch).html({});
}

}  // namespace mogbn
