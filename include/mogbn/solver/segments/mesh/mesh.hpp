#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include <mogbn/detail/assert.hpp>
#include <mogbn/solver/segments/program/program.hpp>

namespace mogbn::detail::segments {

/// No mesh reaches farther, so that squares of its values and of their reciprocals are normal doubles.
inline constexpr double largest_value = 1e150;
/// The narrowest cell, over its distance from 0. That is some 500 doubles, so its width still has three digits.
inline constexpr double narrowest_cell = 1e-13;

/// Nearer to 0 than this, a value counts as 0. Densities over such widths are still finite.
inline constexpr double smallest_value = 1e-290;
/// No mesh gets more cells, however many breakpoints and periods there are. That is some 2,000 periods.
inline constexpr std::size_t most_cells = 10000;
/// Of a wave in one cell. With more, a scan could miss its turns.
inline constexpr double most_half_periods = 1.25;

/// The values that a step can take, and that the evidence allows.
inline Range allowed_values(const Step& step) {
  const Range range{std::max(step.range.low, step.bounds.low), std::min(step.range.high, step.bounds.high)};
  if (!step.whole) return range;
  const auto inside = [&](double end, double inwards) {
    return std::isinf(end) || step.bounds.contains(end) ? end : end + inwards;
  };
  return {inside(std::ceil(range.low), 1), inside(std::floor(range.high), -1)};
}

/// What its cells may cover.
inline Range allowed_range(const Step& step) {
  const Range range = allowed_values(step);
  return step.whole ? Range{range.low - 0.5, range.high + 0.5} : range;
}

/// What is known of a cell's end.
enum class Edge : std::uint8_t {
  soft,  ///< Everything is smooth across it.
  hard,  ///< A density, or a function of the variable, jumps or bends there.
  pole,  ///< A function of the variable is infinite there.
  open   ///< The last cell on its side, which also takes the mass beyond.
};

/// One segment of a variable: a state of its selector. Within it the variable is taken as uniform.
struct Cell {
  double low = 0;
  double high = 0;
  Edge low_edge = Edge::soft;
  Edge high_edge = Edge::soft;
  /// A tiny cell around a solution of an observed equation has that solution here, and stands for a point mass.
  std::optional<double> pin{};
  /// It held no mass to speak of when the mesh was made. It stays whole, and shows if mass strays beyond the others.
  bool guard = false;

  bool operator==(const Cell&) const = default;

  [[nodiscard]] double width() const { return high - low; }
  [[nodiscard]] double middle() const { return low + width() / 2; }
  [[nodiscard]] double end(bool up) const { return up ? high : low; }
  [[nodiscard]] Edge edge(bool up) const { return up ? high_edge : low_edge; }
  /// The ends of the mass that it takes.
  [[nodiscard]] double from() const { return low_edge == Edge::open ? -infinity : low; }
  [[nodiscard]] double to() const { return high_edge == Edge::open ? infinity : high; }
};

/// Whether a smooth curve may be drawn through two cells.
inline bool joined(const Cell& left, const Cell& right) {
  return left.high == right.low && left.high_edge == Edge::soft && right.low_edge == Edge::soft && !left.guard &&
         !right.guard;
}

/// The states of a variable's selector: first its cells, then its point masses, both ascending. Mass that falls on
/// neither is dropped.
struct Mesh {
  std::vector<Cell> cells{};
  std::vector<double> atoms{};
  /// Point masses that are left out, and must not be counted to the cells around them.
  std::vector<double> dropped{};
  /// Whether the cells are those of a whole-valued variable. See lattice.hpp.
  bool whole = false;

  bool operator==(const Mesh&) const = default;

  [[nodiscard]] std::size_t states() const { return cells.size() + atoms.size(); }

  /// Whether cell k holds one whole number.
  [[nodiscard]] bool is_unit(std::size_t k) const { return whole && cells[k].width() == 1; }
  /// Whether cell k stands for one value.
  [[nodiscard]] bool is_point(std::size_t k) const { return cells[k].pin || is_unit(k); }

  /// The same point masses, and no cells.
  [[nodiscard]] Mesh emptied() const { return {.atoms = atoms, .dropped = dropped, .whole = whole}; }

  /// If `whole`, moves each edge to the nearest place halfway between two whole numbers, and drops the empty cells.
  void snap() {
    if (!whole) return;
    std::vector<Cell> kept;
    for (Cell cell : cells) {
      cell.low = std::floor(cell.low) + 0.5;
      cell.high = std::floor(cell.high) + 0.5;
      if (!kept.empty() && kept.back().width() == 0) {
        if (kept.back().high == cell.low) cell.low_edge = std::max(cell.low_edge, kept.back().low_edge);
        kept.pop_back();
      }
      if (cell.width() == 0 && !kept.empty() && kept.back().high == cell.low) {
        kept.back().high_edge = std::max(kept.back().high_edge, cell.high_edge);
      } else {
        kept.push_back(cell);
      }
    }
    if (!kept.empty() && kept.back().width() == 0) kept.back().high += 1;
    cells = std::move(kept);
  }

  /// Whether there is a cell k, and it joins the next. Before the first, k may wrap around.
  [[nodiscard]] bool joins(std::size_t k) const {
    return k < cells.size() && k + 1 < cells.size() && joined(cells[k], cells[k + 1]);
  }

  void assert_ordered() const {
    for (std::size_t k = 0; k < cells.size(); ++k) {
      assert_that(cells[k].low <= cells[k].high && (k == 0 || cells[k - 1].high <= cells[k].low),
                  "a mesh's cells ascend and do not overlap");
    }
    assert_that(std::is_sorted(atoms.begin(), atoms.end()), "a mesh's point masses ascend");
  }

  /// The first cell that ends above x.
  [[nodiscard]] std::size_t cell_after(double x) const {
    const auto ends_above = [](double value, const Cell& cell) { return value < cell.to(); };
    return static_cast<std::size_t>(std::upper_bound(cells.begin(), cells.end(), x, ends_above) - cells.begin());
  }

  /// The place of x among ascending values, or else of one that differs from it by rounding.
  static std::optional<std::size_t> find(const std::vector<double>& values, double x) {
    auto next = std::lower_bound(values.begin(), values.end(), x);
    if ((next == values.end() || !nearly_equal(*next, x)) && next != values.begin()) --next;
    if (next == values.end() || !nearly_equal(*next, x)) return std::nullopt;
    return static_cast<std::size_t>(next - values.begin());
  }

  /// The state that takes a point mass at x.
  [[nodiscard]] std::optional<std::size_t> state_of(double x) const {
    if (std::binary_search(dropped.begin(), dropped.end(), x)) return std::nullopt;
    if (const auto atom = find(atoms, x)) return cells.size() + *atom;
    const std::size_t k = cell_after(x);
    if (k == cells.size() || cells[k].from() > x || find(dropped, x)) return std::nullopt;
    return k;
  }

  /// Whether a hard edge, a pole or a pin lies in [low, high].
  [[nodiscard]] bool is_marked(double low, double high) const {
    const auto marks = [&](Edge edge, double x) {
      return edge != Edge::soft && edge != Edge::open && x >= low && x <= high;
    };
    for (std::size_t k = std::max<std::size_t>(cell_after(low), 1) - 1; k < cells.size() && cells[k].low <= high; ++k) {
      const Cell& cell = cells[k];
      if (marks(cell.low_edge, cell.low) || marks(cell.high_edge, cell.high) || (cell.pin && cell.high >= low))
        return true;
    }
    return false;
  }

  /// Puts an edge of this kind at x, by moving a soft edge nearby if there is one. A whole number gets a cell instead.
  void mark(double x, Edge edge) {
    if (cells.empty() || !(x >= cells.front().low && x <= cells.back().high)) return;
    const std::size_t k = std::min(cell_after(x), cells.size() - 1);
    if (whole) return isolate(std::round(x));
    if (cells[k].pin) return;
    const Cell cell = cells[k];
    const bool up = !(x < cell.middle());
    const double distance = std::abs(x - cell.end(up));
    if (cell.edge(up) != Edge::soft && distance <= same_place * cell.width()) {
      if (cell.edge(up) == Edge::hard) set_edge(up ? k + 1 : k, cell.end(up), edge);
    } else if (cell.edge(up) == Edge::soft && distance < farthest_move * cell.width()) {
      set_edge(up ? k + 1 : k, x, edge);
    } else {
      cells.insert(cells.begin() + static_cast<std::ptrdiff_t>(k), cell);
      set_edge(k + 1, x, edge);
    }
  }

  /// Makes a tiny cell around x, which reaches at least `least` to each side if that is still tiny. With a `rank`, it
  /// reaches that many times as far, whatever the cells around it are.
  void add_pin(double x, double least, int rank = 0) {
    if (whole) return mark(x, Edge::hard);
    const double width = cells[std::min(cell_after(x), cells.size() - 1)].width();
    const double own = std::max(narrowest_pin * std::abs(x), std::min(least, widest_pin * width));
    const double reach = rank > 0 && own > 0 ? rank * own : std::max(same_place * width, own);
    Cell tiny{std::max(x - reach, cells.front().low), std::min(x + reach, cells.back().high), Edge::hard, Edge::hard,
              x};
    if (!(tiny.low < tiny.high)) return;
    mark(x, Edge::hard);
    std::vector<Cell> below;
    std::vector<Cell> above;
    for (const Cell& cell : cells) {
      if (cell.pin && cell.high >= tiny.low && cell.low <= tiny.high) return;
      if (cell.low < tiny.low)
        below.push_back(cell.high < tiny.low ? cell : Cell{cell.low, tiny.low, cell.low_edge, Edge::hard});
      if (cell.high > tiny.high)
        above.push_back(cell.low > tiny.high ? cell : Cell{tiny.high, cell.high, Edge::hard, cell.high_edge});
    }
    cells = std::move(below);
    cells.push_back(tiny);
    cells.insert(cells.end(), above.begin(), above.end());
  }

 private:
  static constexpr double same_place = 1e-7;      // In cell widths: too little mass lies between to need a cell.
  static constexpr double farthest_move = 0.3;    // Of a soft edge, in cell widths. A cut nearer to it leaves a sliver.
  static constexpr double narrowest_pin = 1e-11;  // Over |x|: its width, and so the slope across it, has five digits.
  static constexpr double widest_pin = 1e-4;      // In cell widths: beyond this it would not pass for a point.

  void isolate(double number) {
    for (const double x : {number - 0.5, number + 0.5}) {
      const std::size_t k = cell_after(x);
      if (k == cells.size() || x <= cells.front().low || x >= cells.back().high) continue;
      if (cells[k].low < x) cells.insert(cells.begin() + static_cast<std::ptrdiff_t>(k), Cell(cells[k]));
      set_edge(cells[k].low < x ? k + 1 : k, x, Edge::hard);
    }
  }

  /// Of the edge before cell k.
  void set_edge(std::size_t k, double x, Edge edge) {
    if (k > 0) {
      cells[k - 1].high = x;
      cells[k - 1].high_edge = edge;
    }
    if (k < cells.size()) {
      cells[k].low = x;
      cells[k].low_edge = edge;
    }
  }
};

/// Appends `cell` in pieces, cut at these ascending places inside it.
inline void append_pieces(std::vector<Cell>& cells, Cell cell, const std::vector<double>& cuts) {
  for (const double x : cuts) {
    const double least = std::max(narrowest_cell * std::abs(x), smallest_value);
    if (!(x > cell.low + least && x < cell.high - least)) continue;
    cells.push_back({cell.low, x, cell.low_edge, Edge::soft});
    cell.low = x;
    cell.low_edge = Edge::soft;
  }
  cells.push_back(cell);
}

inline std::vector<double> even_cuts(const Cell& cell, double pieces) {
  std::vector<double> cuts;
  for (int i = 1; i < pieces; ++i) cuts.push_back(cell.low + cell.width() * i / pieces);
  return cuts;
}

/// Each cell in `parts` pieces. Their widths follow the trend of the neighbours, and those of 2 * parts nest in them.
inline Mesh subdivided(const Mesh& base, int parts) {
  constexpr double steepest = 3;  // Widths change by at most e^3 across a cell, however unlike its neighbours are.
  constexpr double flat = 1e-6;   // A smaller trend is none, and would tend to 0 / 0.
  Mesh fine = base.emptied();
  const std::vector<Cell>& cells = base.cells;
  fine.cells.reserve(cells.size() * at(parts));
  std::vector<double> cuts;
  for (std::size_t k = 0; k < cells.size(); ++k) {
    const std::size_t before = base.joins(k - 1) ? k - 1 : k;
    const std::size_t after = base.joins(k) ? k + 1 : k;
    const double trend =
        before == after ? 0
                        : std::log(cells[after].width() / cells[before].width()) / static_cast<double>(after - before);
    const double growth = std::clamp(trend, -steepest, steepest);
    cuts.clear();
    for (int part = 1; part < parts && !base.is_point(k) && !cells[k].guard; ++part) {
      const double t = static_cast<double>(part) / parts;
      cuts.push_back(cells[k].low +
                     cells[k].width() * (std::abs(growth) < flat ? t : std::expm1(growth * t) / std::expm1(growth)));
    }
    append_pieces(fine.cells, cells[k], cuts);
  }
  fine.snap();
  return fine;
}

}  // namespace mogbn::detail::segments
