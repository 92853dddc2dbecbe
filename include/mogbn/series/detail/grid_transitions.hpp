#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

#include <mogbn/series/detail/grid.hpp>
#include <mogbn/series/detail/point_rows.hpp>

namespace mogbn::detail::rows {

/// Where one transition takes the weight of each point that it has met.
struct Kernel {
  struct Column {
    BlockMasses masses{};
    double lost = 0;  ///< To values outside a domain.
  };
  std::unordered_map<GridPoints::Id, Column> columns{};
  /// Where columns are shifts of one another: for a point moved into its grid's first block, one that has a column.
  std::unordered_map<GridPoints::Key, GridPoints::Id, GridPoints::Hash> models{};
};

/// A grid of one level, and the transitions on it. Rows that have one transition share its kernel.
class GridTransitions {
 public:
  using Id = GridPoints::Id;

  /// The sheet must outlive it. `axes` is by node.
  GridTransitions(const Sheet& sheet, std::vector<Axis> axes) : sheet_(sheet), axes_(std::move(axes)) {}

  [[nodiscard]] const Axis& axis(int node) const { return axes_[at(node)]; }
  [[nodiscard]] const GridPoints& points() const { return points_; }
  [[nodiscard]] std::size_t bytes() const { return points_.bytes() + bytes_; }

  /// The number of the point that has no values, from which the first row starts.
  Id origin() { return points_.id({}); }

  /// Forgets all but these points, which it numbers anew.
  void keep_only(Masses& masses) {
    GridPoints kept;
    for (Id& id : masses.ids) id = kept.id(points_[id]);
    points_ = std::move(kept);
    kernels_.clear();
    last_key_.clear();
    bytes_ = 0;
    sums_ = {};
  }

  /// Calls `put(node, value)` for each value of a point, moved along the first axis by `offset` cells.
  template <class Put>
  void decode(const PointPlan::Layout& layout, Id id, const Put& put, double offset = 0) const {
    const GridPoints::Key key = points_[id];
    std::size_t states = layout.axes.empty() ? static_cast<std::size_t>(key.places[0]) : key.states;
    for (auto node = layout.states.rbegin(); node != layout.states.rend(); ++node) {
      const std::size_t size = sheet_.node(*node).states.size();
      put(*node, static_cast<double>(std::exchange(states, states / size) % size));
    }
    for (std::size_t k = 0; k < layout.axes.size(); ++k)
      put(layout.axes[k], axis(layout.axes[k]).value(static_cast<double>(key.places[k]) + (k == 0 ? offset : 0)));
  }

  /// For a row that follows one of the plan `before`, which is null for the first.
  const std::shared_ptr<Kernel>& kernel(const PointPlan& plan, const PointPlan* before, const RowCells& row,
                                        std::span<const double> values) {
    key_.assign(plan.key);
    const auto append = [&](auto number) { key_.append(reinterpret_cast<const char*>(&number), sizeof number); };
    for (std::size_t k = 0; before != nullptr && k < 2; ++k) {
      for (const int node : k == 0 ? before->layout.states : before->layout.axes) append(node);
    }
    append(before == nullptr);
    for (const int node : plan.drivers) {
      if (plan.shape.is_known(node)) append(values[at(node)]);
      if (plan.shape.is_known(node) || !plan.shape.is_seen(node)) continue;
      append(code_of(row[node]));
      const bool has_weights = row[node].kind == Datum::Kind::weights;
      for (std::size_t s = 0; s < (has_weights ? sheet_.node(node).states.size() : 2); ++s)
        append(has_weights ? row.weight(node, s) : s == 0 ? row[node].value : row[node].other);
    }
    if (key_ == last_key_) return last_;
    last_key_ = key_;
    std::shared_ptr<Kernel>& kernel = kernels_[key_];
    if (!kernel) {
      kernel = std::make_shared<Kernel>();
      bytes_ += sizeof(Kernel) + 2 * key_.size();
    }
    return last_ = kernel;
  }

  /// The column of a point of the row before, which it works out if the kernel has not met the point.
  const Kernel::Column& column(Kernel& kernel, Id from, const PointPlan& plan, const PointPlan* before,
                               const RowCells& row, PointRows& rows, Work& work) {
    // Points need only follow the later rows' likelihood, while finer cells are there to interpolate it.
    constexpr double wider = 1.3;
    constexpr double most_cells = 2.2;
    constexpr double beside_steps = 0.3;  // A step would show the ripple that few points leave in the weights.
    if (const auto known = kernel.columns.find(from); known != kernel.columns.end()) return known->second;
    GridPoints::Key moved = points_[from];
    const bool slides = before != nullptr && is_sliding(plan, *before, moved.places[0]);
    moved.places[0] = GridPoints::inner(moved);
    if (const auto model = kernel.models.find(moved); slides && model != kernel.models.end())
      return keep(kernel, from,
                  shifted(kernel.columns.at(model->second), points_[from].places[0] - points_[model->second].places[0]),
                  work);
    if (before != nullptr) decode(before->layout, from, [&](int node, double value) { rows.hand(node, value); });
    Walk::Rule rule = rows.rule;
    rule.cells = plan.has_steps && plan.shape.is_first ? beside_steps
                 : plan.has_steps || plan.has_kinks || plan.shape.is_first
                     ? 1
                     : std::min(std::pow(wider, rows.level), most_cells);
    // Scores that straddle a kink err by the square of their spacing, so they close in as fast as the cells do.
    if (plan.has_kinks || plan.has_steps) rule.spacing *= rule.spacing / Walk::Rule().spacing;
    if (!plan.layout.axes.empty()) rule.place = [&] { return place_of(plan.layout, rows.values); };
    sums_.clear();
    Kernel::Column column;
    column.lost = rows.walk(row, rule, work).run(plan.transition, [&](double weight) {
      deposit(plan.layout, rows.values, weight, work);
    });
    column.masses = sums_.blocks();
    bytes_ += sizeof(double) * column.masses.weights->size();
    if (slides) kernel.models.emplace(moved, from);
    return keep(kernel, from, std::move(column), work);
  }

 private:
  /// Whether a point's column is that of any other along the first axis, shifted. Near an end it is not.
  [[nodiscard]] bool is_sliding(const PointPlan& plan, const PointPlan& before, std::int64_t place) const {
    if (!plan.slides || before.layout.axes.empty() || before.layout.axes[0] != plan.layout.axes[0]) return false;
    const Axis& own = axis(plan.layout.axes[0]);
    if (own.scale == Axis::Scale::whole) return true;
    return own.scale == Axis::Scale::linear && std::isinf(own.range.high) &&
           (std::isinf(own.range.low) || place > stencil_before);
  }

  Kernel::Column shifted(Kernel::Column column, std::int64_t by) {
    for (Id& first : column.masses.firsts) {
      GridPoints::Key key = points_[first];
      key.places[0] += by;
      first = points_.id(key);
    }
    return column;
  }

  const Kernel::Column& keep(Kernel& kernel, Id from, Kernel::Column column, Work& work) {
    constexpr double seconds_per_block = 2e-8;
    constexpr std::size_t bytes_per_column = 160;
    bytes_ += bytes_per_column + sizeof(Id) * column.masses.firsts.size();
    work.spend(seconds_per_block * static_cast<double>(column.masses.firsts.size()));
    work.check_bytes(static_cast<double>(bytes()));
    return kernel.columns.emplace(from, std::move(column)).first->second;
  }

  /// A whole axis is exact however far apart its points lie, so it has no say in their spacing.
  [[nodiscard]] Place place_of(const PointPlan::Layout& layout, std::span<const double> values) const {
    Place place{};
    for (std::size_t k = 0; k < layout.axes.size(); ++k) {
      const Axis& own = axis(layout.axes[k]);
      place[k] = own.scale == Axis::Scale::whole ? 0 : own.place(values[at(layout.axes[k])]);
    }
    return place;
  }

  void deposit(const PointPlan::Layout& layout, std::span<const double> values, double weight, Work& work) {
    constexpr double farthest = 1e15;  // In cells. Beyond it a place has no digits left.
    constexpr double seconds_per_share = 8e-9;
    GridPoints::Key corner;
    for (const int node : layout.states)
      corner.states = corner.states * sheet_.node(node).states.size() + static_cast<std::size_t>(values[at(node)]);
    if (layout.axes.empty()) corner.places[0] = static_cast<std::int64_t>(std::exchange(corner.states, 0));
    Place place{};
    double shares = 1;
    for (std::size_t k = 0; k < layout.axes.size(); ++k) {
      const Axis& own = axis(layout.axes[k]);
      place[k] = own.place(values[at(layout.axes[k])]);
      if (!(std::abs(place[k]) < farthest))
        refuse<Unsuited>(sheet_.node(layout.axes[k]), "its values spread too far for a grid");
      corner.places[k] = static_cast<std::int64_t>(own.first_of_stencil(place[k]));
      corner.spread |= own.scale == Axis::Scale::whole ? 0 : 1U << k;
      shares *= own.scale == Axis::Scale::whole ? 1 : stencil;
    }
    work.spend(seconds_per_share * shares);
    points_.share(corner, place, [&](Id id, double share) { sums_.add(id, weight * share); });
  }

  const Sheet& sheet_;
  std::vector<Axis> axes_;
  GridPoints points_;
  MassSums sums_;
  std::unordered_map<std::string, std::shared_ptr<Kernel>> kernels_;
  std::string key_;
  std::string last_key_;
  std::shared_ptr<Kernel> last_;
  std::size_t bytes_ = 0;
};

}  // namespace mogbn::detail::rows
