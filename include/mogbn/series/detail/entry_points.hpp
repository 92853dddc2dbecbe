#pragma once

#include <memory>
#include <string>
#include <vector>

#include <mogbn/series/detail/stream.hpp>
#include <mogbn/series/detail/whole_series.hpp>
#include <mogbn/series/series.hpp>

namespace mogbn {

MOGBN_INLINE SeriesPosterior smooth(const RowModel& model, const DataTable& table, const RowOptions& options) {
  return detail::rows::WholeSeries::run(model, table, options, true);
}

MOGBN_INLINE SeriesPosterior filter(const RowModel& model, const DataTable& table, const RowOptions& options) {
  return detail::rows::WholeSeries::run(model, table, options, false);
}

MOGBN_INLINE OnlineFilter::OnlineFilter(const RowModel& model, const std::vector<std::string>& columns,
                                        const RowOptions& options)
    : stream_(std::make_unique<detail::rows::Stream>(model, columns, options).release(),
              [](detail::rows::Stream* stream) { std::default_delete<detail::rows::Stream>()(stream); }) {}

MOGBN_INLINE SeriesPosterior OnlineFilter::add(const std::vector<Cell>& row) {
  if (!stream_) throw Error("a filter is used after it was moved from");
  return stream_->add(row);
}

}  // namespace mogbn
