#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <functional>
#include <map>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/series/detail/figures.hpp>
#include <mogbn/series/detail/point_plan.hpp>
#include <mogbn/series/detail/recursion.hpp>

namespace mogbn::detail::rows {

/// What the recursions on weighted points share from pass to pass.
struct PointModel {
  /// The sheet must outlive it.
  PointModel(const Sheet& own, std::size_t bytes)
      : sheet(own), max_bytes(bytes), definitions{{{own, false}, {own, true}}} {
    for (std::size_t k = 0; k < memos.size(); ++k) memos.at(k).resize(definitions.at(k).places());
  }

  /// A likelihood of a plan. Its hidden variables get more points at every second level.
  Piece& piece(PointPlan& plan, std::size_t k, int level, const RowCells& row, std::span<const double> values) {
    constexpr std::size_t most_kept = 4096;
    const auto tier = at(level / 2);
    Pieces& all = pieces.try_emplace(tier, sheet, level / 2, max_bytes, true).first->second;
    if (plan.pieces.size() <= tier)
      plan.pieces.resize(tier + 1, std::vector<std::shared_ptr<Piece>>(plan.likelihoods.size()));
    std::shared_ptr<Piece>& own = plan.pieces[tier][k];
    if (all.size() > most_kept) all.clear();
    if (!own || own->is_particular) own = all.of(plan.shape, plan.likelihoods[k], row, values);
    return *own;
  }

  const Sheet& sheet;
  std::size_t max_bytes;
  std::array<Definitions, 2> definitions;  ///< By whether the row is the first, like `memos`.
  std::array<std::vector<Walk::Memo>, 2> memos{};
  Plans<PointPlan> plans{};
  std::map<std::size_t, Pieces> pieces{};
  conditioning::SweepSpace space{};
  FigureSums sums{sheet};
};

/// One pass's values, and what it works out at each of a row's points: the likelihood of its cells, and its targets.
class PointRows {
 public:
  /// Puts the values of point i in place.
  using Put = std::function<void(std::size_t i)>;
  /// Adds a target's posterior at the values in place, with a weight, and returns its mean.
  using Add = std::function<double(double weight)>;

  /// The model must outlive it.
  PointRows(PointModel& own, std::span<const double> given, Walk::Rule walk_rule, int own_level)
      : model(own),
        values(given.begin(), given.end()),
        known(own.sheet.carried().size()),
        rule(std::move(walk_rule)),
        level(own_level) {
    values.resize(std::max(own.definitions[0].places(), own.definitions[1].places()));
  }

  [[nodiscard]] const Definitions& definitions(const RowCells& row) const {
    return model.definitions.at(row.is_first() ? 1 : 0);
  }
  Walk walk(const RowCells& row, const Walk::Rule& own, Work& work) {
    return {definitions(row), row, values, own, model.memos.at(row.is_first() ? 1 : 0), work};
  }

  /// Puts all that is known of a row in place, and returns its plan. `before` is null for the first.
  std::shared_ptr<PointPlan> begin(const RowCells& row, const PointPlan* before) {
    const Sheet& sheet = model.sheet;
    std::shared_ptr<PointPlan> plan =
        model.plans.of(sheet, row, before == nullptr ? "" : before->shape.hands_on,
                       [&](Shape shape) { return PointPlan(sheet, definitions(row).slice(), std::move(shape)); });
    for (std::size_t k = 0; before != nullptr && k < known.size(); ++k)
      values[at(sheet.carried()[k].receiver)] = known[k];
    put_cells(row, values);
    for (const int node : plan->computed)
      values[at(node)] = value_of(definitions(row).equation(node, values).value, values);
    return plan;
  }
  /// Once the row is taken.
  void end() {
    for (std::size_t k = 0; k < known.size(); ++k) known[k] = values[at(model.sheet.carried()[k].node)];
  }

  /// Gives the next row a value of this one.
  void hand(int node, double value) {
    for (const Sheet::Carry& carry : model.sheet.carried()) {
      if (carry.node == node) values[at(carry.receiver)] = value;
    }
  }

  /// Sets each point's log likelihood, which is never NaN. Returns whether that took no quadrature.
  bool weigh(PointPlan& plan, const RowCells& row, const Put& put, std::span<double> logs, Work& work) {
    std::ranges::fill(logs, 0);
    bool is_exact = true;
    for (std::size_t k = 0; k < plan.likelihoods.size() && !logs.empty(); ++k) {
      Piece& piece = model.piece(plan, k, level, row, values);
      is_exact = is_exact && piece.evidence && piece.evidence->is_exact();
      if (piece.evidence) add_compiled(piece, plan, row, put, logs, work);
      for (std::size_t i = 0; !piece.evidence && i < logs.size(); ++i) {
        put(i);
        double total = 0;
        walk(row, rule, work).run(plan.likelihoods[k], [&](double weight) { total += weight; });
        logs[i] += std::log(total);
      }
    }
    for (double& log : logs) log = log < infinity ? log : -infinity;
    return is_exact;
  }

  /// A point that leaves a domain has no likelihood, but it is not ruled out. Throws `Unsuited` if such points matter.
  void check_domains(const PointPlan& plan, const RowCells& row, const Put& put, std::span<const double> logs,
                     std::span<const double> weights, Work& work) {
    for (std::size_t i = 0; i < logs.size(); ++i) {
      if (logs[i] > -infinity || !(std::abs(weights[i]) > negligible_loss)) continue;
      put(i);
      for (const std::vector<int>& nodes : plan.likelihoods) {
        const Walk::Rule medians{.depth = 0};
        if (walk(row, medians, work).run(nodes, [](double) {}) > 0) definitions(row).leaves_domain(nodes.back(), row);
      }
    }
  }

  /// `add_steps` takes a target that jumps between points and has no draws, where there is a way to do so.
  void write(const PointPlan& plan, const RowCells& row, const Put& put, std::span<const double> weights,
             std::span<double> figures, Work& work, const std::function<void(const Add&)>& add_steps = {}) {
    const std::vector<int>& targets = model.sheet.targets();
    for (std::size_t i = 0; i < weights.size() && !targets.empty(); ++i) {
      put(i);
      for (std::size_t j = 0; j < targets.size(); ++j) {
        if (plan.is_shown[j] != 0) model.sums.add(j, weights[i], values[at(targets[j])]);
      }
    }
    for (const PointPlan::Readout& readout : plan.readouts) {
      constexpr double closer = 128;  // Scores that straddle a step err by up to their spacing.
      const Walk::Rule own{rule.spacing / (readout.has_steps ? closer
                                           : plan.has_kinks  ? std::sqrt(closer)
                                                             : 1),
                           rule.depth};
      Walk through = walk(row, own, work);
      const Add add = [&](double weight) { return add_readout(readout, row, through, weight); };
      if (readout.has_steps && !readout.has_draws && add_steps) {
        add_steps(add);
        continue;
      }
      for (std::size_t i = 0; i < weights.size(); ++i) {
        put(i);
        add(weights[i]);
      }
    }
    model.sums.finish(figures);
  }

  PointModel& model;
  std::vector<double> values;
  std::vector<double> known;  ///< By carried value.
  Walk::Rule rule;
  int level;

 private:
  void add_compiled(Piece& piece, const PointPlan& plan, const RowCells& row, const Put& put, std::span<double> logs,
                    Work& work) {
    constexpr double seconds_per_gate = 2e-9;
    const bool varies =
        std::ranges::any_of(piece.inputs, [&](const Piece::Input& input) { return plan.layout.holds(input.node); });
    piece.evidence->begin(model.space);
    const std::size_t size = varies ? logs.size() : 1;
    for (std::size_t first = 0; first < size; first += conditioning::lanes) {
      const std::size_t width = std::min(size - first, conditioning::lanes);
      for (std::size_t lane = 0; lane < width; ++lane) {
        put(first + lane);
        for (const Piece::Input& input : piece.inputs) model.space.inputs[input.place][lane] = input.of(row, values);
      }
      std::vector<double> frames;
      const std::span<const double> own = piece.evidence->run(model.space, width, frames);
      for (std::size_t i = 0; i < (varies ? width : logs.size()); ++i) logs[first + i] += own[varies ? i : 0];
    }
    work.spend(seconds_per_gate * static_cast<double>(size * piece.evidence->gates()));
  }

  double add_readout(const PointPlan::Readout& readout, const RowCells& row, Walk& through, double weight) {
    const int target = model.sheet.targets()[readout.target];
    leaves_.clear();
    const double lost =
        through.run(readout.nodes, [&](double share) { leaves_.emplace_back(values[at(target)], share); });
    if (std::abs(weight) * lost > negligible_loss) definitions(row).leaves_domain(target, row);
    double total = 0;
    double mean = 0;
    for (const auto& leaf : leaves_) total += leaf.second;
    for (const auto& [value, share] : leaves_) {
      if (!(share > 0)) continue;
      model.sums.add(readout.target, weight * share / total, value);
      mean += value * share / total;
    }
    return mean;
  }

  std::vector<std::pair<double, double>> leaves_;
};

}  // namespace mogbn::detail::rows
