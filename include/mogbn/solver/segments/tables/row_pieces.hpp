#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>

#include <mogbn/detail/parallel.hpp>
#include <mogbn/solver/segments/tables/grid.hpp>

namespace mogbn::detail::segments {

/// One table's rows, in a piece for each thread to take at a time. No row depends on another.
class RowPieces {
 public:
  RowPieces(const Grid& grid, std::size_t threads) : rows_(grid.rows()), threads_(threads) {}

  [[nodiscard]] std::size_t size() const {
    return threads_ == 1 ? 1 : std::clamp<std::size_t>(rows_, 1, per_thread * threads_);
  }

  void for_each(const std::function<void(std::size_t piece, Rows)>& work) const {
    if (size() == 1) return work(0, {0, rows_});
    in_parallel(size(), threads_, [&](std::size_t piece, std::size_t /*thread*/) {
      work(piece, {rows_ * piece / size(), rows_ * (piece + 1) / size()});
    });
  }

 private:
  static constexpr std::size_t per_thread = 4;  // Rows differ in their cost.

  std::size_t rows_;
  std::size_t threads_;
};

}  // namespace mogbn::detail::segments
