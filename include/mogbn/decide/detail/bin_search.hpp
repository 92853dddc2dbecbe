#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include <mogbn/model/detail/model.hpp>
#include <mogbn/numeric/range.hpp>
#include <mogbn/solver/conditioning/simulation/noise.hpp>

namespace mogbn::detail::decide {

/// Counts the edges below each value of a batch. An even grid tells where to start, and seldom leaves more than one
/// edge to look at (Chen and Asau 1974).
class BinSearch {
 public:
  using Numbers = std::array<std::uint32_t, conditioning::lanes>;

  /// The edges ascend.
  explicit BinSearch(std::vector<double> edges = {})
      : edges_(std::move(edges)), starts_(cells_per_edge * edges_.size() + 2) {
    if (!edges_.empty()) low_ = edges_.front();
    if (edges_.size() > 1) scale_ = std::min(last_cell() / (edges_.back() - low_), steepest);
    for (const double edge : edges_) ++starts_[at(cell_of(edge) + 1)];
    for (std::size_t cell = 1; cell < starts_.size(); ++cell) starts_[cell] += starts_[cell - 1];
    edges_.push_back(infinity);
  }

  /// The values must be finite.
  [[nodiscard]] Numbers bins_of(const conditioning::Batch& values) const {
    std::array<int, conditioning::lanes> cells;
    for (std::size_t k = 0; k < cells.size(); ++k) cells[k] = cell_of(values[k]);
    Numbers bins;
    for (std::size_t k = 0; k < cells.size(); ++k) {
      const double* edge = &edges_[starts_[at(cells[k])]];
      edge += static_cast<int>(*edge < values[k]);
      if (*edge < values[k]) edge = std::lower_bound(edge, &edges_[starts_[at(cells[k] + 1)]], values[k]);
      bins[k] = static_cast<std::uint32_t>(edge - edges_.data());
    }
    return bins;
  }

 private:
  static constexpr std::size_t cells_per_edge = 8;  // The middle of a lognormal then still has one for each.
  static constexpr double steepest = 1e300;         // Finite, for edges that all but coincide.

  [[nodiscard]] double last_cell() const { return static_cast<double>(starts_.size() - 2); }
  [[nodiscard]] int cell_of(double x) const {
    return static_cast<int>(std::min(last_cell(), std::max(0.0, (x - low_) * scale_)));
  }

  std::vector<double> edges_;
  std::vector<std::uint32_t> starts_;  // The number of edges before each cell.
  double low_ = 0;
  double scale_ = 0;
};

}  // namespace mogbn::detail::decide
