#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/numeric/quadrature.hpp>
#include <mogbn/series/detail/figures.hpp>
#include <mogbn/series/detail/grid_transitions.hpp>

namespace mogbn::detail::rows {

/// The figures of a row, from weights on the grid.
class GridReadout {
 public:
  using Id = GridPoints::Id;

  /// All must outlive it. `values` holds what is known of the row.
  GridReadout(const Sheet& sheet, const Definitions& definitions, const GridPlan& plan, GridTransitions& grid,
              std::span<double> values, FigureSums& sums)
      : sheet_(sheet), definitions_(definitions), plan_(plan), grid_(grid), values_(values), sums_(sums) {}

  void write(const std::vector<Id>& ids, const std::vector<double>& weights, const RowCells& row,
             std::span<double> figures, Work& work) {
    for (std::size_t j = 0; j < sheet_.targets().size(); ++j) {
      const int target = sheet_.targets()[j];
      if (plan_.shape.is_known(target)) sums_.add(j, 1, values_[at(target)]);
      for (std::size_t i = 0; plan_.layout.holds(target) && i < ids.size(); ++i) {
        put(ids[i], 0);
        sums_.add(j, weights[i], values_[at(target)]);
      }
    }
    for (const GridPlan::Readout& readout : plan_.readouts) {
      constexpr double closer = 128;  // Scores that straddle a step err by up to their spacing.
      Walk::Rule rule = grid_.rule();
      if (readout.has_steps) rule.spacing /= closer;
      Walk walk(definitions_, row, values_, rule, grid_.memos(definitions_, plan_), work);
      walk_ = &walk;
      readout_ = &readout;
      const bool has_cells =
          plan_.layout.axes.size() == 1 && grid_.axis(plan_.layout.axes[0]).scale != Axis::Scale::whole;
      if (readout.has_steps && !readout.has_draws && has_cells) {
        add_cells(ids, weights);
        continue;
      }
      for (std::size_t i = 0; i < ids.size(); ++i) add(ids[i], 0, weights[i]);
    }
    sums_.finish(figures);
  }

 private:
  void put(Id id, double offset) {
    grid_.decode(
        plan_.layout, id, [&](int node, double value) { values_[at(node)] = value; }, offset);
  }

  /// Adds the target's posterior at a place with this weight, and returns its mean.
  double add(Id id, double offset, double weight) {
    const int target = sheet_.targets()[readout_->target];
    put(id, offset);
    leaves_.clear();
    const double lost =
        walk_->run(readout_->nodes, [&](double share) { leaves_.emplace_back(values_[at(target)], share); });
    if (std::abs(weight) * lost > negligible_loss)
      definitions_.unsuited(target, "it leaves the domain of a function or a parameter");
    double total = 0;
    double mean = 0;
    for (const auto& leaf : leaves_) total += leaf.second;
    for (const auto& [value, share] : leaves_) {
      if (!(share > 0)) continue;
      sums_.add(readout_->target, weight * share / total, value);
      mean += value * share / total;
    }
    return mean;
  }

  /// For a target that jumps between two points: the density is interpolated, and each cell is halved towards the jump.
  void add_cells(const std::vector<Id>& ids, const std::vector<double>& weights) {
    constexpr int halvings = 14;
    MassSums by_id;
    for (std::size_t i = 0; i < ids.size(); ++i) by_id.add(ids[i], weights[i]);
    for (const Id id : ids) {
      Stencil around{};
      for (std::size_t s = 0; s < stencil; ++s) {
        GridPoints::Key key = grid_.points()[id];
        key.places[0] += static_cast<int>(s) - stencil_before;
        around[s] = by_id[grid_.points().find(key)];
      }
      const auto integrate = [&](double low, double high) {
        for (std::size_t k = 0; k < lobatto_nodes.size(); ++k) {
          const double x = low + (high - low) * lobatto_nodes[k];
          const Stencil shares = even_lagrange_weights(x + stencil_before);
          add(id, x,
              (high - low) * lobatto_weights[k] *
                  std::inner_product(shares.begin(), shares.end(), around.begin(), 0.0));
        }
      };
      Range part{0, 1};
      Range means{add(id, 0, 0), add(id, 1, 0)};
      for (int k = 0; k < halvings && means.low != means.high; ++k) {
        const double middle = (part.low + part.high) / 2;
        const double mean = add(id, middle, 0);
        const bool is_below = std::abs(mean - means.low) > std::abs(means.high - mean);
        integrate(middle, is_below ? part.high : middle);
        integrate(is_below ? middle : part.low, middle);
        (is_below ? part.high : part.low) = middle;
        (is_below ? means.high : means.low) = mean;
      }
      integrate(part.low, part.high);
    }
  }

  const Sheet& sheet_;
  const Definitions& definitions_;
  const GridPlan& plan_;
  GridTransitions& grid_;
  std::span<double> values_;
  FigureSums& sums_;
  Walk* walk_ = nullptr;
  const GridPlan::Readout* readout_ = nullptr;
  std::vector<std::pair<double, double>> leaves_;
};

}  // namespace mogbn::detail::rows
