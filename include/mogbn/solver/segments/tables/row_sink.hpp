#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <type_traits>
#include <utility>
#include <vector>

#include <mogbn/numeric/lanes.hpp>
#include <mogbn/solver/segments/mesh/mesh.hpp>
#include <mogbn/solver/segments/tables/kernel_mass.hpp>
#include <mogbn/solver/segments/tables/shapes.hpp>

namespace mogbn::detail::segments {

/// P(a step's selector | its inputs' selectors), or the likelihood of what is observed of it.
struct SelectorTable {
  /// Row r holds values[row_start[r] .. row_start[r + 1]) from state first_state[r] on. Without those it is dense.
  std::vector<double> values{};
  std::vector<std::uint32_t> row_start{};
  std::vector<std::uint32_t> first_state{};
  std::size_t states = 1;
  /// Whether `values` holds logs, as priors and likelihoods do, which may lie far below the range of a double.
  bool logs = false;
  /// An observed value that is met both by a density and by a point mass has those two states. The second is
  /// weighted by exp(this), so that it wins wherever it is possible.
  double log_boost = 0;
};

/// Adds up one row of a table over a mesh.
class RowSink {
 public:
  explicit RowSink(const Mesh& mesh) : mesh_(mesh), row_(mesh.states()), first_(row_.size()) {
    spans_.reserve(mesh.cells.size() + 1);
    for (const Cell& cell : mesh.cells) spans_.push_back({cell.from(), cell.to()});
    spans_.push_back({infinity, infinity});
  }

  void point(double x, double weight) {
    if (const auto state = mesh_.state_of(x)) add(*state, weight);
  }

  void ramp(const Ramp& ramp, double weight) {
    const double scale = weight / (ramp.high - ramp.low);
    if (std::isnan(ramp.peak)) {
      for_each_cell(ramp, [&](double low, double high) { return (high - low) * scale; });
      return;
    }
    // Each side's mass is a difference of squares, counted from its own foot. The squares themselves could overflow.
    const double least = 1e-16 * (ramp.high - ramp.low);  // A narrower side is rounding.
    const double rising = ramp.peak - ramp.low > least ? 1 / (ramp.peak - ramp.low) : 0;
    const double falling = ramp.high - ramp.peak > least ? 1 / (ramp.high - ramp.peak) : 0;
    for_each_cell(ramp, [&](double low, double high) {
      const double turn = std::min(std::max(ramp.peak, low), high);
      return (turn - low) * rising * ((turn - ramp.low) * scale + (low - ramp.low) * scale) +
             (high - turn) * falling * ((ramp.high - turn) * scale + (ramp.high - high) * scale);
    });
  }

  /// A whole row that is one square, as `add_square` would make it, but with both triangles at once and straight into
  /// the table. `finish` must follow. False, with nothing added, where a triangle is undefined or nearly a point.
  bool square([[maybe_unused]] const std::array<double, 4>& corner, [[maybe_unused]] std::vector<double>& values) {
#ifdef MOGBN_HAS_PACKS
    using Two = Pack<double>;
    const auto least = [](Two a, Two b) { return a < b ? a : b; };
    const auto most = [](Two a, Two b) { return a > b ? a : b; };
    const Two third{corner[1], corner[2]};
    const Two start{corner[0], corner[0]};
    const Two end{corner[3], corner[3]};
    const Two low = least(least(start, end), third);
    const Two high = most(most(start, end), third);
    const Two peak = least(most(least(start, end), third), most(start, end));
    const Two width = high - low;
    const Range all{std::min(low[0], low[1]), std::max(high[0], high[1])};
    const double size = std::abs(corner[0]) + std::abs(corner[1]) + std::abs(corner[2]) + std::abs(corner[3]);
    // Within these limits no product of two lengths leaves the range of a double.
    if (!(size < 1e100 && std::min(width[0], width[1]) > 1e-14 * size + 1e-100)) return false;
    const Two thinnest = 1e-16 * width;
    const Two rising = peak - low > thinnest ? 0.5 / ((peak - low) * width) : Two{};
    const Two falling = high - peak > thinnest ? 0.5 / ((high - peak) * width) : Two{};
    first_ = last_ = cell_after(all.low);
    for (const Range* cell = &spans_[first_]; cell->low < all.high; ++cell) {
      const Two from = least(most(Two{cell->low, cell->low}, low), high);
      const Two to = most(least(Two{cell->high, cell->high}, high), low);
      const Two turn = least(most(peak, from), to);
      values.push_back(pack_total<double>((turn - from) * rising * ((turn - low) + (from - low)) +
                                          (to - turn) * falling * ((high - turn) + (high - to))));
    }
    return true;
#else
    return false;
#endif
  }

  void kernel(const Kernel& kernel, double width, double weight) {
    const Bulk bulk = kernel.bulk();
    if (kernel.family() == Family::normal) return spread(SmearedNormal(bulk, width), bulk.centre, weight);
    if (!is_count(kernel.family())) return spread(Smeared(kernel, width), bulk.centre, weight);
    if (width > 0) return spread(SmearedNormal::of_count(kernel, width), bulk.centre, weight);
    spread(Count{kernel, kernel.law().log_normaliser()}, bulk.centre, weight);
  }

  /// Appends the row and starts the next.
  void finish(SelectorTable& table) {
    table.first_state.push_back(static_cast<std::uint32_t>(first_ < row_.size() ? first_ : 0));
    for (std::size_t k = first_; k < last_; ++k) table.values.push_back(std::exchange(row_[k], 0));
    table.row_start.push_back(static_cast<std::uint32_t>(table.values.size()));
    first_ = row_.size();
    last_ = 0;
  }

 private:
  /// The probability of one value is far cheaper than two tails.
  struct Count {
    const Kernel& kernel;
    double log_normaliser;

    [[nodiscard]] double tail(double x, bool upper) const { return kernel.tail(x, upper); }
    [[nodiscard]] double at(double x) const { return std::exp(kernel.log_shape(x) + log_normaliser); }
  };

  void add(std::size_t state, double mass) {
    if (!(mass > 0)) return;
    row_[state] += mass;
    touch(state, state + 1);
  }

  void touch(std::size_t first, std::size_t last) {
    if (first == last) return;
    first_ = std::min(first_, first);
    last_ = std::max(last_, last);
  }

  /// The first cell that ends above x. Neighbouring boxes land on neighbouring cells.
  std::size_t cell_after(double x) {
    std::size_t k = hint_;
    while (k > 0 && spans_[k - 1].high > x) --k;
    while (k + 1 < spans_.size() && spans_[k].high <= x) ++k;
    return hint_ = k;
  }

  /// Adds `mass(low, high)` for the part of the ramp in each cell.
  template <class Mass>
  void for_each_cell(const Ramp& ramp, const Mass& mass) {
    const std::size_t first = cell_after(ramp.low);
    std::size_t k = first;
    for (; spans_[k].low < ramp.high; ++k)
      row_[k] += mass(std::max(spans_[k].low, ramp.low), std::min(spans_[k].high, ramp.high));
    touch(first, k);
  }

  /// Goes outwards from the centre, in differences of the tail on that side, which keep their relative accuracy.
  template <class Shape>
  void spread(const Shape& shape, double centre, double weight) {
    constexpr double least = 1e-299;  // A Gaussian tail at 37 sd, just above where products turn denormal.
    const std::size_t middle = cell_after(centre);
    double edge = not_a_number;
    double beyond = 1;
    const auto step = [&](std::size_t k, double inner, double outer, bool up) {
      if constexpr (std::is_same_v<Shape, Count>) {
        if (std::abs(outer - inner) == 1) {
          beyond = shape.at((inner + outer) / 2);
          row_[k] += weight * beyond;
          edge = not_a_number;
          return;
        }
      }
      const double from = inner == edge ? beyond : shape.tail(inner, up);
      edge = outer;
      beyond = shape.tail(edge, up);
      row_[k] += from > beyond ? weight * (from - beyond) : 0;
    };
    std::size_t last = middle;
    for (; last + 1 < spans_.size() && beyond > least; ++last) step(last, spans_[last].low, spans_[last].high, true);
    edge = not_a_number;
    beyond = 1;
    std::size_t first = middle;
    for (; first > 0 && beyond > least; --first) step(first - 1, spans_[first - 1].high, spans_[first - 1].low, false);
    touch(first, last);
  }

  const Mesh& mesh_;
  std::vector<Range> spans_;  // The mass that each cell takes, and an empty one past the last.
  std::vector<double> row_;
  std::size_t first_;
  std::size_t last_ = 0;
  std::size_t hint_ = 0;
};

}  // namespace mogbn::detail::segments
