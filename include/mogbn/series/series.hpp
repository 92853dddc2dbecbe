#pragma once

#include <memory>
#include <string>
#include <vector>

#include <mogbn/series/options.hpp>
#include <mogbn/series/row_model.hpp>
#include <mogbn/series/series_posterior.hpp>
#include <mogbn/series/table.hpp>

namespace mogbn {

/// Each row's posterior, given all rows. Empty rows at the end are a forecast. Throws as `infer` does.
[[nodiscard]] MOGBN_INLINE SeriesPosterior smooth(const RowModel& model, const DataTable& table,
                                                  const RowOptions& options = {});

/// Each row's posterior, given the rows up to it.
[[nodiscard]] MOGBN_INLINE SeriesPosterior filter(const RowModel& model, const DataTable& table,
                                                  const RowOptions& options = {});

namespace detail::rows {
class Stream;
}  // namespace detail::rows

/// A filter that takes one row at a time, in constant memory. The time budget is that of each row.
class OnlineFilter {
 public:
  /// Copies the model and the options. The columns are as for a `DataTable`. Without targets, all nodes but the inputs
  /// are.
  MOGBN_INLINE OnlineFilter(const RowModel& model, const std::vector<std::string>& columns,
                            const RowOptions& options = {});

  /// Takes the next row, and returns a series of that one row. Its log evidence is that of all rows so far. A row that
  /// is refused, or that the model rules out, throws and is not taken.
  MOGBN_INLINE SeriesPosterior add(const std::vector<Cell>& row);

 private:
  std::unique_ptr<detail::rows::Stream, void (*)(detail::rows::Stream*)> stream_;
};

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/series/detail/entry_points.hpp>
#endif
