#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/series/detail/collapsed_belief.hpp>
#include <mogbn/series/detail/grid_axes.hpp>
#include <mogbn/series/detail/grid_steps.hpp>
#include <mogbn/series/detail/grid_transitions.hpp>
#include <mogbn/series/detail/recursion.hpp>

namespace mogbn::detail::rows {

/// For any model that hands on few hidden values. The belief is a set of weights on a grid, which goes wherever the
/// rows take it.
class GridScheme final : public Scheme {
 public:
  /// The sheet must outlive it. `values` are typical ones.
  GridScheme(const Sheet& own, std::span<const double> values, const RowCells& first, std::size_t max_bytes)
      : model(own, max_bytes), axes_(first_axes(own, values, first)) {}

  std::unique_ptr<Recursion> start(std::span<const double> values, int level, bool keeps_rows) override;

  bool retune(const Advice& advice) override {
    constexpr double shrink = 0.55;
    constexpr int most_shrinks = 60;  // Then the spacing is below a double's rounding.
    constexpr double deepest = 600;
    if (advice.is_coarse()) {
      for (int node = 0; node < count(axes_); ++node) {
        Axis& axis = axes_[at(node)];
        if (node == advice.coarse_node || advice.coarse_node < 0) axis = axis.spaced(shrink * axis.spacing);
      }
      return ++shrinks_ <= most_shrinks;
    }
    return (depth_ *= 2) <= deepest;
  }

  PointModel model;

 private:
  std::vector<Axis> axes_;
  double depth_ = Walk::Rule().depth;
  int shrinks_ = 0;
};

class GridRecursion final : public Recursion {
 public:
  using Id = GridPoints::Id;

  GridRecursion(GridScheme& scheme, std::span<const double> values, std::vector<Axis> axes, Walk::Rule rule, int level,
                bool keeps_rows)
      : sheet_(scheme.model.sheet),
        rows_(scheme.model, values, std::move(rule), level),
        keeps_rows_(keeps_rows),
        grid_(sheet_, std::move(axes)) {
    now_.masses = {{grid_.origin()}, {1}};
  }

  double step(const RowCells& row, Work& work) override {
    constexpr std::size_t most_cached = std::size_t{4} << 20U;  // Bytes, beside those that the last row needed anew.
    if (!keeps_rows_ && grid_.bytes() > most_cached + 2 * needed_bytes_) {
      grid_.keep_only(now_.masses);
      predicted_ = {};
      needed_bytes_ = 0;
    }
    const std::size_t bytes = grid_.bytes();
    const Definitions& definitions = rows_.definitions(row);
    next_.plan = rows_.begin(row, now_.plan.get());
    if (next_.plan->layout.axes.size() > most_axes)
      throw Unsuited("more hidden values go from row to row than a grid can hold");
    for (const int node : next_.plan->layout.axes) {
      // Sharing a point mass among the points around it would put a part of it on the wrong side of a step.
      if (next_.plan->has_steps && grid_.axis(node).has_points && grid_.axis(node).scale != Axis::Scale::whole)
        definitions.unsuited(node, "it has point masses, and the model has steps");
    }
    predict(row, work);
    needed_bytes_ = std::max(needed_bytes_, grid_.bytes() - bytes);
    const double log = weigh(row, work);
    if (log == -infinity) return log;
    is_exact = is_exact && next_.plan->is_finite;
    if (next_.plan->has_kinks) settling.add(Settling::of_kinks());
    if (next_.plan->has_steps) settling.add(Settling::of_steps());
    if (keeps_rows_) {
      next_.values.assign(rows_.values.begin(), rows_.values.begin() + sheet_.slices().size());
      bytes_ += sizeof(Stage) + sizeof(double) * (next_.values.size() + 3 * next_.gains.size());
      work.check_bytes(static_cast<double>(bytes_ + grid_.bytes()));
      stages_.push_back(next_);
    }
    rows_.end();
    std::swap(now_, next_);
    return log;
  }

  void read(const RowCells& row, std::span<double> figures, Work& work) override {
    write(*now_.plan, now_.masses, row, figures, work);
  }

  void smooth(const Data& data, std::span<double> figures, Work& work) override {
    RowCells row;
    std::vector<double> later(now_.masses.ids.size(), 1);  // The likelihood of the later rows, at each point.
    Masses masses;
    for (std::size_t r = stages_.size(); r-- > 0;) {
      const Stage& stage = stages_[r];
      masses = stage.masses;
      for (std::size_t i = 0; i < later.size(); ++i) masses.weights[i] *= later[i];
      check_tails(stage.masses.weights, masses.weights, *stage.plan);
      sheet_.read(data, r, r, row);
      std::ranges::copy(stage.values, rows_.values.begin());
      write(*stage.plan, masses, row, figures.subspan(r * sheet_.width(), sheet_.width()), work);
      if (r == 0) break;
      predicted_.clear();
      for (std::size_t i = 0; i < later.size(); ++i) predicted_.add(stage.masses.ids[i], stage.gains[i] * later[i]);
      later.clear();
      for (const Id from : stages_[r - 1].masses.ids) {
        const BlockMasses& to = stage.kernel->columns.at(from).masses;
        later.push_back(predicted_.dot(to));
        work.spend(seconds_per_block * static_cast<double>(to.firsts.size()));
      }
    }
  }

  [[nodiscard]] Belief belief() const override {
    const std::size_t size = rows_.known.size();
    std::vector<int> nodes;
    for (const Sheet::Carry& carry : sheet_.carried()) nodes.push_back(carry.node);
    CollapsedBelief sum(sheet_, std::move(nodes));
    for (std::size_t i = 0; i < now_.masses.ids.size(); ++i) {
      Blob point{now_.masses.weights[i], rows_.known, std::vector<double>(size * size)};
      grid_.decode(now_.plan->layout, now_.masses.ids[i], [&](int node, double value) {
        for (std::size_t k = 0; k < size; ++k) point.mean[k] = sheet_.carried()[k].node == node ? value : point.mean[k];
      });
      sum.add(point);
    }
    return sum.belief();
  }

 private:
  static constexpr double seconds_per_block = 5e-9;

  struct Stage {
    std::shared_ptr<PointPlan> plan{};
    std::shared_ptr<Kernel> kernel{};
    Masses masses{};
    std::vector<double> gains{};  // By which the row's likelihood has multiplied each predicted weight.
    std::vector<double> values{};
  };

  void put(const PointPlan& plan, Id id, double offset = 0) {
    grid_.decode(
        plan.layout, id, [&](int node, double value) { rows_.values[at(node)] = value; }, offset);
  }

  /// Leaves the weights before the row's likelihood in `next_`.
  void predict(const RowCells& row, Work& work) {
    next_.kernel = grid_.kernel(*next_.plan, now_.plan.get(), row, rows_.values);
    predicted_.clear();
    double lost = 0;
    std::size_t blocks = 0;
    for (std::size_t i = 0; i < now_.masses.ids.size(); ++i) {
      const Kernel::Column& to =
          grid_.column(*next_.kernel, now_.masses.ids[i], *next_.plan, now_.plan.get(), row, rows_, work);
      const double weight = now_.masses.weights[i];
      predicted_.add(to.masses, weight);
      lost += std::abs(weight) * to.lost;
      blocks += to.masses.firsts.size();
    }
    predicted_.copy_to(next_.masses);
    work.spend(seconds_per_block * static_cast<double>(blocks));
    if (lost > negligible_loss)
      throw Unsuited(concat("in row ", row.number + 1, " a node leaves the domain of a function or a parameter"));
  }

  /// Multiplies the predicted weights by the row's likelihood, drops the negligible ones, and returns the log of their
  /// sum.
  double weigh(const RowCells& row, Work& work) {
    std::vector<double>& weights = next_.masses.weights;
    logs_.resize(weights.size());
    const PointRows::Put at_point = [&](std::size_t i) { put(*next_.plan, next_.masses.ids[i]); };
    is_exact = rows_.weigh(*next_.plan, row, at_point, logs_, work) && is_exact;
    rows_.check_domains(*next_.plan, row, at_point, logs_, weights, work);
    const double top = logs_.empty() ? -infinity : std::ranges::max(logs_);
    if (top == -infinity) return top;
    for (double& log : logs_) log -= top;
    next_.gains.resize(logs_.size());
    exp_lanes(logs_.data(), next_.gains);
    before_ = weights;
    double total = 0;
    for (std::size_t i = 0; i < weights.size(); ++i) total += weights[i] *= next_.gains[i];
    if (rows_.level == 0) check_spacing();
    constexpr double most_cancelled = 4;  // Sharing a single point among its neighbours gives up to 1.4 for each axis.
    double size = 0;
    for (const double weight : weights) size += std::abs(weight);
    if (size > most_cancelled * total) advice.is_unstable = true;
    if (!(total > 0)) return -infinity;
    check_tails(before_, weights, *next_.plan);
    const double least = next_.plan->layout.axes.empty() ? 0 : std::exp(-rows_.rule.depth) * largest(weights);
    std::size_t kept = 0;
    for (std::size_t i = 0; i < weights.size(); ++i) {
      if (!(std::abs(weights[i]) > least)) continue;
      next_.masses.ids[kept] = next_.masses.ids[i];
      next_.gains[kept] = next_.gains[i] / total;
      weights[kept++] = weights[i] / total;
    }
    next_.masses.ids.resize(kept);
    next_.gains.resize(kept);
    weights.resize(kept);
    return top + std::log(total);
  }

  static double largest(const std::vector<double>& weights) {
    double top = 0;
    for (const double weight : weights) top = std::max(top, std::abs(weight));
    return top;
  }

  /// Data that pulls the weight out to the points that were barely kept may want those that were not.
  void check_tails(const std::vector<double>& before, const std::vector<double>& after, const PointPlan& plan) {
    constexpr double rim = 4;  // In nats.
    constexpr double noticeable = 1e-5;
    constexpr double drawn_out = 100;  // Times the weight that the rim has in any case.
    const double faint = std::exp(rim - rows_.rule.depth) * largest(before);
    double outer = 0;
    double total = 0;
    for (std::size_t i = 0; i < after.size(); ++i) {
      outer += std::abs(before[i]) < faint ? std::abs(after[i]) : 0;
      total += std::abs(after[i]);
    }
    if (outer > std::max(noticeable, drawn_out * faint) * total && !plan.layout.axes.empty()) advice.short_tails = true;
  }

  /// A belief may be narrower than a cell, but the row's likelihood must be smooth around its heaviest point.
  void check_spacing() {
    constexpr double most_bend = 0.7;  // Of the log, over one cell.
    constexpr double most_slope = 2;
    const auto& [ids, weights] = next_.masses;
    const std::vector<int>& axes = next_.plan->layout.axes;
    const auto top = static_cast<std::size_t>(
        std::ranges::max_element(weights, {}, [](double x) { return std::abs(x); }) - weights.begin());
    for (std::size_t k = 0; k < axes.size(); ++k) {
      if (grid_.axis(axes[k]).scale == Axis::Scale::whole) continue;
      const auto rise = [&](int by) {
        GridPoints::Key key = grid_.points()[ids[top]];
        key.places[k] += by;
        const auto i = static_cast<std::size_t>(std::ranges::find(ids, grid_.points().find(key)) - ids.begin());
        return i < ids.size() ? logs_[i] - logs_[top] : not_a_number;
      };
      const double above = rise(1);
      const double below = rise(-1);
      if (next_.plan->has_steps && (above == -infinity) != (below == -infinity)) continue;
      if (std::abs(above + below) > most_bend || std::abs(above) > most_slope || std::abs(below) > most_slope)
        advice.coarse_node = axes[k];
    }
  }

  void write(const PointPlan& plan, const Masses& masses, const RowCells& row, std::span<double> figures, Work& work) {
    const auto add_steps = [&](const PointRows::Add& add) {
      add_over_cells(grid_.points(), masses,
                     [&](Id id, double offset, double weight) { return put(plan, id, offset), add(weight); });
    };
    const bool has_cells = plan.layout.axes.size() == 1 && grid_.axis(plan.layout.axes[0]).scale != Axis::Scale::whole;
    rows_.write(
        plan, row, [&](std::size_t i) { put(plan, masses.ids[i]); }, masses.weights, figures, work,
        has_cells ? add_steps : std::function<void(const PointRows::Add&)>());
  }

  const Sheet& sheet_;
  PointRows rows_;
  bool keeps_rows_;
  GridTransitions grid_;
  MassSums predicted_;
  std::vector<double> logs_;
  std::vector<double> before_;
  Stage now_;
  Stage next_;
  std::vector<Stage> stages_;
  std::size_t bytes_ = 0;
  std::size_t needed_bytes_ = 0;
};

inline std::unique_ptr<Recursion> GridScheme::start(std::span<const double> values, int level, bool keeps_rows) {
  constexpr double least_depth = 8;
  constexpr double finer = 0.62;  // The error falls with its sixth power, and no two levels share their points.
  std::vector<Axis> axes = axes_;
  for (Axis& axis : axes) axis = axis.spaced(axis.spacing * std::pow(finer, level));
  Walk::Rule rule = Walk::Rule::of_level(level);
  rule.depth += std::max(depth_ - std::round(slack), least_depth) - Walk::Rule().depth;
  return std::make_unique<GridRecursion>(*this, values, std::move(axes), std::move(rule), level, keeps_rows);
}

}  // namespace mogbn::detail::rows
