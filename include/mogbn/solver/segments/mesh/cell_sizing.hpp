#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include <mogbn/formula/evaluation.hpp>
#include <mogbn/solver/segments/mesh/mesh.hpp>

namespace mogbn::detail::segments {

/// The masses of one variable's states.
struct Masses {
  std::span<const double> posterior;
  /// The posterior, raised where a state matters more to a target's variance or to an event than its mass says.
  std::span<const double> importance;
  /// Without the evidence. May be empty.
  std::span<const double> prior{};
  /// The part of the importance that comes from events: the targets' less likely states, and their tails. May be empty.
  std::span<const double> events{};
  /// See `Scan::half_periods`.
  std::span<const double> half_periods{};
};

/// The importance that cell k may have if it hides a wave, and otherwise 0. Its own points may all have missed a narrow
/// event, so the periods beside it count too.
inline double aliased_importance(const Mesh& mesh, const Masses& masses, std::size_t k) {
  constexpr double halves_beside = 3;  // Which hold a whole period.
  if (masses.half_periods.empty() || !(masses.half_periods[k] > most_half_periods)) return 0;
  const Cell& cell = mesh.cells[k];
  const double reach = halves_beside * cell.width() / masses.half_periods[k];
  double beside = 0;
  for (std::size_t j = mesh.cell_after(cell.low - reach);
       j < mesh.cells.size() && mesh.cells[j].low < cell.high + reach; ++j)
    beside += j == k ? 0 : masses.importance[j] * std::min(1.0, reach / mesh.cells[j].width());
  return masses.importance[k] + std::min(beside * std::max(1.0, cell.width() / reach), 1.0);
}

/// The median, and the quartile distance in the units of a Gaussian's sd, of the mass in the cells. The
/// distance is never below the rounding of the median.
inline Bulk bulk_of(const Mesh& mesh, std::span<const double> masses) {
  constexpr double quartile_sds = 1.349;
  double total = 0;
  for (std::size_t k = 0; k < mesh.cells.size(); ++k) total += mesh.cells[k].pin ? 0 : masses[k];
  const auto quantile = [&](double share) {
    double rest = share * total;
    for (std::size_t k = 0; k < mesh.cells.size(); ++k) {
      if (mesh.cells[k].pin || masses[k] == 0) continue;
      if (rest <= masses[k]) return mesh.cells[k].low + mesh.cells[k].width() * (rest / masses[k]);
      rest -= masses[k];
    }
    return 0.0;
  };
  const double centre = quantile(0.5);
  return {centre,
          std::max({(quantile(0.75) - quantile(0.25)) / quartile_sds, 1e-15 * std::abs(centre), 1 / largest_value})};
}

/// Into how many pieces each cell should go. After extrapolation, a cell of mass m that spans u of the local length
/// scale leaves an error of about m u^4, which n pieces cut by n^4. The least total has n proportional to (m
/// u^4)^(1/5).
class CellSizing {
 public:
  CellSizing(const Mesh& mesh, const Masses& masses)
      : mesh_(mesh),
        masses_(masses),
        bulk_(bulk_of(mesh, masses.posterior)),
        rises_(rises(masses.posterior)),
        event_rises_(cells_.size()),
        event_spans_(cells_.size()),
        spans_(cells_.size()),
        singular_(cells_.size()) {
    const Values prior_rises = masses.prior.empty() ? Values() : rises(masses.prior);
    for (std::size_t k = 0; k < cells_.size(); ++k) spans_[k] = squared_span(k, rises_, prior_rises);
    if (!masses.events.empty()) size_events();
    for (std::size_t first = 0, last = 0; first < cells_.size(); first = ++last) {
      while (mesh_.joins(last)) ++last;
      grade_towards(first, last, false);
      grade_towards(last, first, true);
    }
  }

  [[nodiscard]] const Bulk& bulk() const { return bulk_; }
  /// The cell's width in local length scales.
  [[nodiscard]] double span(std::size_t k) const { return std::sqrt(spans_[k]); }
  [[nodiscard]] double pieces(std::size_t k) const {
    const double of_events = masses_.events.empty() ? 0 : masses_.events[k] * event_spans_[k] * event_spans_[k];
    return std::pow(std::max(masses_.importance[k] * spans_[k] * spans_[k], of_events) / error_per_cell, 0.2);
  }
  /// -1 or 1 if the density, or a function of the variable, is infinite at the cell's low or high end; otherwise 0.
  [[nodiscard]] int singular_side(std::size_t k) const { return singular_[k]; }

  /// Of a cell whose other end joins a neighbour: the mass within a distance d of this end is about d^power.
  [[nodiscard]] double power_at(std::size_t k, bool up) const {
    const std::size_t next = up ? k - 1 : k + 1;
    return std::log1p(masses_.posterior[next] / masses_.posterior[k]) /
           std::log1p(cells_[next].width() / cells_[k].width());
  }

  /// The change of the log density from cell k to the next, if they join.
  [[nodiscard]] double rise(std::size_t k) const { return rises_[k]; }
  /// The same given the events.
  [[nodiscard]] double event_rise(std::size_t k) const { return event_rises_[k]; }

  /// The place that lies this share of the way through a cell on the stretched scale.
  [[nodiscard]] double stretched_lerp(const Cell& cell, double share) const {
    return bulk_.centre + bulk_.spread * std::sinh(std::lerp(stretched(cell.low), stretched(cell.high), share));
  }

 private:
  static constexpr double error_per_cell = 0.046;  // Gives a Gaussian cells of 0.65 sd at its centre.
  static constexpr double steepest = 6;            // Of a log density across a cell. Coarse masses cannot show more.
  static constexpr double most_rise = 40;          // Keeps the rise to an empty cell finite.
  static constexpr double singular_power = 0.8;    // A finite density has 1, and this leaves room for its slope.

  /// A coordinate that is linear in the bulk and logarithmic in the tails.
  [[nodiscard]] double stretched(double x) const { return std::asinh((x - bulk_.centre) / bulk_.spread); }

  [[nodiscard]] Values rises(std::span<const double> masses) const {
    Values all(cells_.size());
    for (std::size_t k = 0; k < cells_.size(); ++k) {
      if (!mesh_.joins(k) || masses[k] + masses[k + 1] == 0) continue;
      const double ratio = masses[k + 1] / masses[k] * (cells_[k].width() / cells_[k + 1].width());
      all[k] = std::clamp(std::log(ratio), -most_rise, most_rise);
    }
    return all;
  }

  /// The change of a log density across cell k, judged from the neighbour on one side, or else from the other.
  [[nodiscard]] double change(const Values& rises, std::size_t k, bool up) const {
    const bool has_lower = mesh_.joins(k - 1);
    if (!has_lower && !mesh_.joins(k)) return 0;
    const std::size_t pair = (up && mesh_.joins(k)) || !has_lower ? k : k - 1;
    return std::clamp(rises[pair] * 2 * cells_[k].width() / (cells_[pair].width() + cells_[pair + 1].width()),
                      -steepest, steepest);
  }

  /// The events have a shape of their own, which may be far narrower than the posterior's.
  void size_events() {
    constexpr double floor = 0.01;  // Of the posterior. Below it, that shape is no longer followed.
    Values masses(cells_.size());
    for (std::size_t k = 0; k < masses.size(); ++k) masses[k] = masses_.events[k] + floor * masses_.posterior[k];
    event_rises_ = rises(masses);
    for (std::size_t k = 0; k < masses.size(); ++k) event_spans_[k] = squared_span(k, event_rises_, {});
  }

  [[nodiscard]] double squared_span(std::size_t k, const Values& rises, const Values& prior_rises) const {
    if (mesh_.is_point(k) || masses_.importance[k] == 0) return 0;
    const double below = change(rises, k, false);
    const double above = change(rises, k, true);
    double slope = (below * below + above * above) / 2;
    if (!prior_rises.empty()) {
      // A steep prior against a steep likelihood needs narrow cells, however flat their product is.
      const double prior = (change(prior_rises, k, false) + change(prior_rises, k, true)) / 2;
      slope = std::max(slope, prior * (prior - (below + above) / 2));
    }
    const double width = stretched(cells_[k].high) - stretched(cells_[k].low);
    return std::max(width * width, std::min(std::abs(above - below), steepest)) +
           slope / 4;  // The quarter is empirical.
  }

  /// Near a singular end of a run of cells, the length scale is the distance from it.
  void grade_towards(std::size_t end, std::size_t other_end, bool up) {
    const Edge edge = cells_[end].edge(up);
    if (cells_[end].pin || mesh_.whole || (edge != Edge::pole && (edge != Edge::hard || end == other_end))) return;
    if (edge == Edge::hard && !(power_at(end, up) < singular_power)) return;
    singular_[end] = up ? 1 : -1;
    const double x = cells_[end].end(up);
    for (std::size_t k = std::min(end, other_end); k <= std::max(end, other_end); ++k) {
      if (k == end) continue;
      const double factors = std::log((cells_[k].high - x) / (cells_[k].low - x));
      spans_[k] = std::max(spans_[k], factors * factors / 2);
    }
  }

  const Mesh& mesh_;
  const std::vector<Cell>& cells_ = mesh_.cells;
  Masses masses_;
  Bulk bulk_;
  Values rises_;
  Values event_rises_;
  Values event_spans_;
  Values spans_;  // Squared.
  std::vector<int> singular_;
};

}  // namespace mogbn::detail::segments
