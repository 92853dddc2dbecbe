#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/model/detail/facts.hpp>
#include <mogbn/transform/detail/cuts.hpp>
#include <mogbn/transform/detail/recipe/demands.hpp>

namespace mogbn::detail::recipe {

/// The knots of one node. A segment's error is about its mass times the square of what changes across it, and so grows
/// with the cube of its width. The sum is least where all segments hold equal shares of the cube root of that error.
class Knots {
 public:
  static Segments of(const Plan& plan, const Choices& choices, int parent, std::size_t size, Range support) {
    const Model& model = model_of(plan.network);
    Knots own(choices.guides.at(parent), Demands::of(plan, choices, parent), size);
    Segments segments{.parent = model.node(parent).name, .selector = {}, .knots = {}, .overlap = choices.overlap};
    own.span(support);
    for (const int child : plan.bent_children[at(parent)]) {
      for (const Expression& e : model.node(child).expressions)
        hand::add_cuts(e, segments.parent, own.points_, own.jumps_);
    }
    segments.breaks = own.breaks();
    segments.knots = own.placed(own.cells(), segments.breaks);
    return segments;
  }

 private:
  struct Cell {
    Range range;
    double share;
  };

  /// What the errors count for, beside that of holding something constant. Those of lines largely cancel between
  /// neighbours, and those of the Gaussians that stand for the parent in smooth segments too. They move only
  /// the knots, and a network's size depends little on them.
  static constexpr double of_lines = 0.1;
  static constexpr double of_jumps = 0.05;
  static constexpr double of_gaussians = 0.1;
  /// The mass that a guide lends to each e-fold of the distance from it. Widths then grow gradually from a narrow
  /// posterior out to its prior, whose wide Gaussians would otherwise reach into it.
  static constexpr double surroundings = 0.02;
  /// In normal scores: the bulk, and how near a function's pole the outer knot goes.
  static constexpr double bulk_score = 3;
  static constexpr double pole_score = 4.5;

  Knots(const std::vector<Guide>& guides, std::vector<Demand> demands, std::size_t size)
      : guides_(guides), demands_(std::move(demands)), size_(static_cast<double>(size)) {}

  [[nodiscard]] Range between_scores(double z) const {
    Range all{infinity, -infinity};
    for (const Guide& guide : guides_) all = hull(all, {guide.value(-z), guide.value(z)});
    return all;
  }

  [[nodiscard]] std::ptrdiff_t defined_at(double x) const {
    return std::ranges::count_if(demands_, [x](const Demand& demand) {
      const auto [line, level, spread] = demand(x);
      return std::isfinite(line * line + level * level + spread * spread);
    });
  }

  /// The outer knots lie well beyond the mass, or at the support's ends, unless a child is not defined there.
  void span(Range support) {
    const Range all = between_scores(Guide::reach);
    const Range safe = between_scores(pole_score);
    const double margin = all.low < all.high ? (all.high - all.low) / 4 : std::max(std::abs(all.low), 1.0);
    const auto end = [&](double outer, double inner, double innermost) {
      if (defined_at(inner) < defined_at(innermost)) return innermost;
      return defined_at(outer) < defined_at(inner) ? inner : outer;
    };
    range_ = {end(std::max(rounded_within(all.low - margin, margin), support.low), safe.low,
                  guides_.front().value(-pole_score)),
              end(std::min(rounded_within(all.high + margin, margin), support.high), safe.high,
                  guides_.front().value(pole_score))};
    if (!(range_.low < range_.high)) range_ = {all.low - margin, all.high + margin};
    bulk_ = between_scores(bulk_score);
    points_ = {range_.low, range_.high};
    for (const Guide& guide : guides_) points_.insert(points_.end(), guide.values().begin(), guide.values().end());
    std::erase_if(points_, [&](double x) { return !holds(range_, x); });
    sort_unique(points_);
  }

  /// At the children's jumps and kinks, and closely around each point mass, which then has a segment of its own.
  std::vector<double> breaks() {
    constexpr double rounding = 1e-9;
    const auto is_outside = [&](double x) { return !(x > range_.low && x < range_.high); };
    std::erase_if(jumps_, is_outside);
    sort_unique(jumps_);
    std::vector<double> all = jumps_;
    for (const Guide& guide : guides_) {
      for (std::size_t i = 1; i < guide.values().size(); ++i) {
        const double x = guide.values()[i];
        const double gap = rounding * std::max(std::abs(x), guide.spread());
        const bool is_tail = x < guide.value(-bulk_score) || x > guide.value(bulk_score);
        if (x == guide.values()[i - 1] && !is_tail) all.insert(all.end(), {x - gap, x + gap});
      }
    }
    std::erase_if(all, is_outside);
    sort_unique(all);
    points_.insert(points_.end(), all.begin(), all.end());
    sort_unique(points_);
    return all;
  }

  /// The largest squared change across a cell. Noise hides what is small within a segment of the usual width.
  [[nodiscard]] double change_in(Range cell) const {
    constexpr double most = 4;  // A segment cannot be wrong by more than its mass.
    const double width = cell.high - cell.low;
    const double middle = cell.low + width / 2;
    const double of_usual = std::min(1.0, width * size_ / (2 * bulk_score * guides_.front().spread()));
    double change = 0;
    for (const Demand& demand : demands_) {
      const Profile a = demand(cell.low);
      const Profile m = demand(middle);
      const Profile b = demand(std::nextafter(cell.high, cell.low));
      const double rise = std::abs(m.line - a.line) + std::abs(b.line - m.line);
      const double spread = std::hypot(2 * m.spread * of_usual, rise);
      constexpr double rounding = 1e-12;
      const double bend = std::abs(a.line - 2 * m.line + b.line) > rounding * std::abs(m.line)
                              ? 4 * (a.line - 2 * m.line + b.line) / spread
                              : 0;
      const double drift = 2 * of_usual * (std::abs(m.level - a.level) + std::abs(b.level - m.level)) / spread;
      if (const double own = of_lines * bend * bend + (spread > 0 ? drift * drift : 0); own > change) change = own;
    }
    for (const double x : jumps_) change = std::max(change, of_jumps * std::pow(width / (middle - x), 2));
    return std::min(change, most);
  }

  [[nodiscard]] Cell cell_on(Range cell) const {
    const double change = change_in(cell);
    double error = 0;
    for (const Guide& guide : guides_) {
      if (guide.spread() == 0) continue;
      const auto distance = [&](double x) { return std::asinh((x - guide.value(0)) / guide.spread()); };
      const double step = distance(cell.high) - distance(cell.low);
      const double lent = holds(bulk_, cell.low) && holds(bulk_, cell.high) ? surroundings * step : 0;
      error +=
          guide.weight() * (guide.mass(cell) * change + std::max(guide.mass(cell), lent) * of_gaussians * step * step);
    }
    return {cell, std::cbrt(error)};
  }

  static double total_of(const std::vector<Cell>& cells) {
    double total = 0;
    for (const Cell& cell : cells) total += cell.share;
    return total;
  }

  /// Several to each segment.
  [[nodiscard]] std::vector<Cell> cells() const {
    constexpr double per_segment = 4;
    constexpr double most_per_segment = 64;
    constexpr int most_halvings = 30;
    std::vector<Cell> cells;
    for (std::size_t i = 1; i < points_.size(); ++i) cells.push_back(cell_on({points_[i - 1], points_[i]}));
    for (int round = 0; round < most_halvings && static_cast<double>(cells.size()) <
                                                     static_cast<double>(points_.size()) + most_per_segment * size_;
         ++round) {
      const double most = total_of(cells) / (per_segment * size_);
      std::vector<Cell> finer;
      for (const Cell& cell : cells) {
        const double middle = cell.range.low / 2 + cell.range.high / 2;
        if (cell.share > most && middle > cell.range.low && middle < cell.range.high) {
          finer.insert(finer.end(), {cell_on({cell.range.low, middle}), cell_on({middle, cell.range.high})});
        } else {
          finer.push_back(cell);
        }
      }
      if (finer.size() == cells.size()) break;
      cells.swap(finer);
    }
    return cells;
  }

  /// To as few digits as leave it well within `room` of its place, so that the steps can be read.
  static double rounded_within(double x, double room) {
    constexpr double share = 0.05;
    const double power = std::floor(std::log10(share * room));
    const double scale = std::pow(10.0, std::abs(power));
    const double y = power < 0 ? std::round(x * scale) / scale : std::round(x / scale) * scale;
    return std::abs(y - x) <= share * room ? y + 0.0 : x;
  }

  [[nodiscard]] std::vector<double> placed(const std::vector<Cell>& cells, const std::vector<double>& breaks) const {
    const double each = total_of(cells) / size_;
    std::vector<double> knots{range_.low};
    std::vector<Cell> run;
    for (const Cell& next : cells) {
      run.push_back(next);
      if (next.range.high < range_.high && !std::ranges::binary_search(breaks, next.range.high)) continue;
      const double count = each > 0 ? std::round(total_of(run) / each) : 0;
      const double step = total_of(run) / count;
      double before = 0;
      double k = 1;
      for (const auto& [range, share] : run) {
        for (; k < count && k * step <= before + share; ++k)
          knots.push_back(std::lerp(range.low, range.high, (k * step - before) / share));
        before += share;
      }
      knots.push_back(next.range.high);
      run.clear();
    }
    if (knots.size() == 2) knots.push_back(range_.low / 2 + range_.high / 2);
    sort_unique(knots);
    for (std::size_t k = 1; k + 1 < knots.size(); ++k) {
      if (!std::ranges::binary_search(breaks, knots[k]))
        knots[k] = rounded_within(knots[k], std::min(knots[k] - knots[k - 1], knots[k + 1] - knots[k]));
    }
    return knots;
  }

  const std::vector<Guide>& guides_;
  std::vector<Demand> demands_;
  double size_;
  Range range_;
  Range bulk_;
  std::vector<double> points_;
  std::vector<double> jumps_;
};

}  // namespace mogbn::detail::recipe
