#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <map>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/series/detail/figures.hpp>
#include <mogbn/series/detail/grid_axes.hpp>
#include <mogbn/series/detail/grid_readout.hpp>
#include <mogbn/series/detail/merging.hpp>
#include <mogbn/series/detail/recursion.hpp>

namespace mogbn::detail::rows {

/// For any model that hands on few hidden values. The belief is a set of weights on a grid, which goes wherever the
/// rows take it.
class GridScheme final : public Scheme {
 public:
  /// The sheet must outlive it. `values` are typical ones.
  GridScheme(const Sheet& own, std::span<const double> values, const RowCells& first, std::size_t max_bytes)
      : sheet(own),
        definitions{{{own, false}, {own, true}}},
        max_bytes_(max_bytes),
        axes_(first_axes(own, values, first)) {}

  std::unique_ptr<Recursion> start(std::span<const double> values, int level, bool keeps_rows) override;

  bool retune(const Advice& advice) override {
    constexpr double shrink = 0.55;
    constexpr int most_shrinks = 60;  // Then the spacing is below a double's rounding.
    constexpr double deepest = 600;
    if (advice.coarse_node >= 0) {
      Axis& axis = axes_[at(advice.coarse_node)];
      axis = axis.spaced(shrink * axis.spacing);
      return ++shrinks_ <= most_shrinks;
    }
    return (depth_ *= 2) <= deepest;
  }

  /// A likelihood of a plan. Its hidden variables get more points at every second level.
  Piece& piece(GridPlan& plan, std::size_t k, int level, const RowCells& row, std::span<const double> values) {
    constexpr std::size_t most_kept = 4096;
    const auto tier = at(level / 2);
    Pieces& all = pieces_.try_emplace(tier, sheet, level / 2, max_bytes_, true).first->second;
    if (plan.pieces.size() <= tier)
      plan.pieces.resize(tier + 1, std::vector<std::shared_ptr<Piece>>(plan.likelihoods.size()));
    std::shared_ptr<Piece>& own = plan.pieces[tier][k];
    if (all.size() > most_kept) all.clear();
    if (!own || own->is_particular) own = all.of(plan.shape, plan.likelihoods[k], row, values);
    return *own;
  }

  const Sheet& sheet;
  std::array<Definitions, 2> definitions;  ///< By whether the row is the first.
  Plans<GridPlan> plans;
  conditioning::SweepSpace space;
  FigureSums sums{sheet};

 private:
  std::size_t max_bytes_;
  std::vector<Axis> axes_;
  std::map<std::size_t, Pieces> pieces_;
  double depth_ = 20;  // In nats: weights below this share of the largest are dropped.
  int shrinks_ = 0;
};

class GridRecursion final : public Recursion {
 public:
  using Id = GridPoints::Id;

  GridRecursion(GridScheme& scheme, std::span<const double> values, std::vector<Axis> axes, Walk::Rule rule, int level,
                bool keeps_rows)
      : scheme_(scheme),
        sheet_(scheme.sheet),
        level_(level),
        keeps_rows_(keeps_rows),
        values_(values.begin(), values.end()),
        known_(sheet_.carried().size()),
        grid_(sheet_, std::move(axes), std::move(rule)) {
    values_.resize(std::max(scheme.definitions[0].places(), scheme.definitions[1].places()));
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
    const Definitions& definitions = definitions_of(row);
    next_.plan = scheme_.plans.of(sheet_, row, row.is_first() ? "" : now_.plan->shape.hands_on,
                                  [&](Shape shape) { return GridPlan(sheet_, definitions.slice(), std::move(shape)); });
    for (std::size_t k = 0; !row.is_first() && k < known_.size(); ++k)
      values_[at(sheet_.carried()[k].receiver)] = known_[k];
    put_cells(row, values_);
    for (const int node : next_.plan->computed)
      values_[at(node)] = value_of(definitions.equation(node, values_).value, values_);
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
    if (next_.plan->has_steps) fall = 1;
    if (keeps_rows_) {
      next_.values.assign(values_.begin(), values_.begin() + sheet_.slices().size());
      bytes_ += sizeof(Stage) + sizeof(double) * (next_.values.size() + 3 * next_.gains.size());
      work.check_bytes(static_cast<double>(bytes_ + grid_.bytes()));
      stages_.push_back(next_);
    }
    for (std::size_t k = 0; k < known_.size(); ++k) known_[k] = values_[at(sheet_.carried()[k].node)];
    std::swap(now_, next_);
    return log;
  }

  void read(const RowCells& row, std::span<double> figures, Work& work) override {
    write(*now_.plan, now_.masses.ids, now_.masses.weights, row, figures, work);
  }

  void smooth(const Data& data, std::span<double> figures, Work& work) override {
    RowCells row;
    std::vector<double> later(now_.masses.ids.size(), 1);  // The likelihood of the later rows, at each point.
    std::vector<double> weights;
    for (std::size_t r = stages_.size(); r-- > 0;) {
      const Stage& stage = stages_[r];
      weights = stage.masses.weights;
      for (std::size_t i = 0; i < weights.size(); ++i) weights[i] *= later[i];
      check_tails(stage.masses.weights, weights, *stage.plan);
      sheet_.read(data, r, r, row);
      std::ranges::copy(stage.values, values_.begin());
      write(*stage.plan, stage.masses.ids, weights, row, figures.subspan(r * sheet_.width(), sheet_.width()), work);
      if (r == 0) break;
      predicted_.clear();
      for (std::size_t i = 0; i < later.size(); ++i) predicted_.add(stage.masses.ids[i], stage.gains[i] * later[i]);
      later.clear();
      for (const Id from : stages_[r - 1].masses.ids) {
        const Masses& to = stage.kernel->columns.at(from).masses;
        double sum = 0;
        for (std::size_t k = 0; k < to.ids.size(); ++k) sum += to.weights[k] * predicted_[to.ids[k]];
        later.push_back(sum);
        work.spend(seconds_per_entry * static_cast<double>(to.ids.size()));
      }
    }
  }

  [[nodiscard]] Belief belief() const override {
    const std::size_t size = known_.size();
    std::map<std::size_t, Blob> blobs;
    for (std::size_t i = 0; i < now_.masses.ids.size(); ++i) {
      Blob point{now_.masses.weights[i], known_, std::vector<double>(size * size)};
      grid_.decode(now_.plan->layout, now_.masses.ids[i], [&](int node, double value) {
        for (std::size_t k = 0; k < size; ++k) point.mean[k] = sheet_.carried()[k].node == node ? value : point.mean[k];
      });
      blobs[grid_.points()[now_.masses.ids[i]].states].absorb(point);
    }
    Belief all;
    for (const Sheet::Carry& carry : sheet_.carried()) all.nodes.push_back(carry.node);
    for (auto& [states, blob] : blobs) {
      if (blob.weight > 0) all.parts.push_back({blob.weight, std::move(blob.mean), std::move(blob.covariance)});
    }
    return all;
  }

 private:
  static constexpr double seconds_per_entry = 2e-9;

  struct Stage {
    std::shared_ptr<GridPlan> plan{};
    std::shared_ptr<Kernel> kernel{};
    Masses masses{};
    std::vector<double> gains{};  // By which the row's likelihood has multiplied each predicted weight.
    std::vector<double> values{};
  };

  [[nodiscard]] const Definitions& definitions_of(const RowCells& row) const {
    return scheme_.definitions.at(row.is_first() ? 1 : 0);
  }

  /// Leaves the weights before the row's likelihood in `next_`.
  void predict(const RowCells& row, Work& work) {
    next_.kernel = grid_.kernel(*next_.plan, now_.plan.get(), row, values_);
    predicted_.clear();
    double lost = 0;
    std::size_t entries = 0;
    for (std::size_t i = 0; i < now_.masses.ids.size(); ++i) {
      const Kernel::Column& to = grid_.column(*next_.kernel, now_.masses.ids[i], definitions_of(row), *next_.plan,
                                              now_.plan.get(), row, values_, work);
      const double weight = now_.masses.weights[i];
      for (std::size_t k = 0; k < to.masses.ids.size(); ++k)
        predicted_.add(to.masses.ids[k], weight * to.masses.weights[k]);
      lost += std::abs(weight) * to.lost;
      entries += to.masses.ids.size();
    }
    predicted_.take(next_.masses);
    work.spend(seconds_per_entry * static_cast<double>(entries));
    if (lost > negligible_loss)
      throw Unsuited(concat("in row ", row.number + 1, " a node leaves the domain of a function or a parameter"));
  }

  /// Adds the log likelihood of each predicted point to `logs_`.
  void add_likelihood(Piece& piece, const RowCells& row, Work& work) {
    constexpr double seconds_per_gate = 2e-9;
    const GridPlan::Layout& layout = next_.plan->layout;
    const bool varies =
        std::ranges::any_of(piece.inputs, [&](const Piece::Input& input) { return layout.holds(input.node); });
    conditioning::SweepSpace& space = scheme_.space;
    piece.evidence->begin(space);
    const std::size_t size = varies ? logs_.size() : 1;
    for (std::size_t first = 0; first < size; first += conditioning::lanes) {
      const std::size_t width = std::min(size - first, conditioning::lanes);
      for (std::size_t lane = 0; lane < width; ++lane) {
        grid_.decode(layout, next_.masses.ids[first + lane],
                     [&](int node, double value) { values_[at(node)] = value; });
        for (const Piece::Input& input : piece.inputs) space.inputs[input.place][lane] = input.of(row, values_);
      }
      std::vector<double> frames;
      const std::span<const double> logs = piece.evidence->run(space, width, frames);
      for (std::size_t i = 0; i < (varies ? width : logs_.size()); ++i) logs_[first + i] += logs[varies ? i : 0];
    }
    work.spend(seconds_per_gate * static_cast<double>(size * piece.evidence->gates()));
    is_exact = is_exact && piece.evidence->is_exact();
  }

  /// The same, for nodes that cannot be compiled, such as a hidden count.
  void add_walked_likelihood(const std::vector<int>& nodes, const RowCells& row, Work& work) {
    const Definitions& definitions = definitions_of(row);
    Walk walk(definitions, row, values_, grid_.rule(), grid_.memos(definitions, *next_.plan), work);
    for (std::size_t i = 0; i < logs_.size(); ++i) {
      grid_.decode(next_.plan->layout, next_.masses.ids[i], [&](int node, double value) { values_[at(node)] = value; });
      double total = 0;
      if (std::abs(next_.masses.weights[i]) * walk.run(nodes, [&](double weight) { total += weight; }) >
          negligible_loss)
        definitions.unsuited(nodes.back(), "it leaves the domain of a function or a parameter");
      logs_[i] += std::log(total);
    }
    is_exact = false;
  }

  /// Multiplies the predicted weights by the row's likelihood, drops the negligible ones, and returns the log of their
  /// sum.
  double weigh(const RowCells& row, Work& work) {
    std::vector<double>& weights = next_.masses.weights;
    logs_.assign(weights.size(), 0);
    for (std::size_t k = 0; k < next_.plan->likelihoods.size() && !weights.empty(); ++k) {
      Piece& piece = scheme_.piece(*next_.plan, k, level_, row, values_);
      piece.evidence ? add_likelihood(piece, row, work) : add_walked_likelihood(next_.plan->likelihoods[k], row, work);
    }
    double top = -infinity;
    for (double& log : logs_) top = std::max(top, log = log < infinity ? log : -infinity);
    if (top == -infinity) return top;
    for (double& log : logs_) log -= top;
    next_.gains.resize(logs_.size());
    exp_lanes(logs_.data(), next_.gains);
    before_ = weights;
    double total = 0;
    for (std::size_t i = 0; i < weights.size(); ++i) total += weights[i] *= next_.gains[i];
    check_spacing(total);
    if (!(total > 0)) return -infinity;
    check_tails(before_, weights, *next_.plan);
    const double least = next_.plan->layout.axes.empty() ? 0 : std::exp(-grid_.rule().depth) * largest(weights);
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
  void check_tails(const std::vector<double>& before, const std::vector<double>& after, const GridPlan& plan) {
    constexpr double rim = 4;  // In nats.
    constexpr double noticeable = 1e-5;
    const double faint = std::exp(rim - grid_.rule().depth) * largest(before);
    double outer = 0;
    double total = 0;
    for (std::size_t i = 0; i < after.size(); ++i) {
      outer += std::abs(before[i]) < faint ? std::abs(after[i]) : 0;
      total += std::abs(after[i]);
    }
    if (outer > noticeable * total && !plan.layout.axes.empty()) advice.short_tails = true;
  }

  /// A belief may be narrower than a cell, but not because of the row's likelihood.
  void check_spacing(double total) {
    constexpr double least_variance = 1.5;  // In squared cells.
    constexpr double unchanged = 0.2;
    constexpr double rounding = 1e-9;
    const std::vector<int>& axes = next_.plan->layout.axes;
    for (std::size_t k = 0; level_ == 0 && k < axes.size(); ++k) {
      if (grid_.axis(axes[k]).scale == Axis::Scale::whole) continue;
      const auto variance = [&](const std::vector<double>& weights) {
        std::array<double, 3> sums{};
        for (std::size_t i = 0; i < weights.size(); ++i) {
          const auto x = static_cast<double>(grid_.points()[next_.masses.ids[i]].places[k] -
                                             grid_.points()[next_.masses.ids[0]].places[k]);
          sums = {sums[0] + weights[i], sums[1] + weights[i] * x, sums[2] + weights[i] * x * x};
        }
        return sums[2] / sums[0] - sums[1] / sums[0] * sums[1] / sums[0];
      };
      const double was = variance(before_);
      const double is = variance(next_.masses.weights);
      if (!(total > 0) || !(is > least_variance || std::abs(is - was) <= unchanged * was + rounding))
        advice.coarse_node = axes[k];
    }
  }

  void write(const GridPlan& plan, const std::vector<Id>& ids, const std::vector<double>& weights, const RowCells& row,
             std::span<double> figures, Work& work) {
    GridReadout(sheet_, definitions_of(row), plan, grid_, values_, scheme_.sums)
        .write(ids, weights, row, figures, work);
  }

  GridScheme& scheme_;
  const Sheet& sheet_;
  int level_;
  bool keeps_rows_;
  std::vector<double> values_;
  std::vector<double> known_;  // By carried value.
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
  constexpr double finer = 0.62;  // The error falls with its sixth power, and no two levels share their points.
  constexpr double deeper = 2;
  constexpr double first_spacing = 0.9;  // Of normal scores.
  constexpr double closer = 0.75;
  std::vector<Axis> axes = axes_;
  for (Axis& axis : axes) axis = axis.spaced(axis.spacing * std::pow(finer, level));
  return std::make_unique<GridRecursion>(*this, values, std::move(axes),
                                         Walk::Rule{first_spacing * std::pow(closer, level), depth_ + deeper * level},
                                         level, keeps_rows);
}

}  // namespace mogbn::detail::rows
