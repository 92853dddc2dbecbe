#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <numbers>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/decide/detail/problem.hpp>
#include <mogbn/decide/detail/scores.hpp>
#include <mogbn/formula/lowering.hpp>
#include <mogbn/solver/conditioning/simulation/machine.hpp>
#include <mogbn/solver/conditioning/tally/figure.hpp>

namespace mogbn::detail::decide {

using conditioning::Figure;
using conditioning::replicates;

inline constexpr const char* too_many_periods = "a sine, cosine or tangent has too many periods to follow";

/// Weighted Sobol points through a bound task as written, a block at a time. What the evidence depends on comes from
/// the conditioning solver, and the rest is drawn forwards. What follows a decision can be run again on the same draws
/// for another option, so options are compared on equal luck.
class Scenarios {
 public:
  /// The task and the budget must outlive it. No evidence may depend on the decisions.
  Scenarios(const Task& task, std::span<const int> decisions, Budget& budget)
      : formulas_(task.model), steps_(at(task.model.size()), -1), stages_(decisions.size() + 1) {
    const Model& model = task.model;
    std::vector<bool> is_past(at(model.size()));
    for (const Observation& seen : task.observations) is_past[at(seen.node)] = true;
    model.mark_ancestors(is_past);
    const std::vector<int> frontier = frontier_of(task, is_past);
    if (!frontier.empty()) past_ = posterior_points(part_around(task, is_past, frontier), budget);
    Lowering lowering(formulas_, task.observations);
    const std::vector<Facts> facts = node_facts(model, task.observations);
    for (const int node : frontier) past_steps_.push_back(steps_[at(node)] = formulas_.slot(facts[at(node)]));
    for (const int node : decisions) steps_[at(node)] = formulas_.slot(facts_of_state(model.node(node).states.size()));
    for (const int node : model.order()) {
      int& step = steps_[at(node)];
      if (is_fixed(task, node)) step = lowering.value(node);
      if (step < 0 && !is_past[at(node)]) step = lowering.definition(node);
      if (step >= 0) lowering.give(node, step);
    }
    schedule(decisions);
    machine_.emplace(formulas_, budget.options().max_bytes);
    scores_.emplace(noisy_.size());
    if (past_) scale_weights(budget.options().seed);
  }

  /// Estimates are unbiased after whole cycles of this many blocks.
  [[nodiscard]] std::uint32_t cycle() const { return past_ ? past_->cycle() : 1; }
  /// The blocks of each replicate that make about so many points in all.
  [[nodiscard]] std::uint32_t blocks_for(double points) const {
    const double cycles = points / static_cast<double>(replicates * lanes * cycle());
    return cycle() * static_cast<std::uint32_t>(std::exp2(std::max(std::round(std::log2(cycles)), 0.0)));
  }
  /// Nominal, for one run of all stages.
  [[nodiscard]] double seconds_per_point() const {
    constexpr double per_step = 3e-9;
    constexpr double per_draw = 2e-8;
    return per_step * formulas_.size() + per_draw * static_cast<double>(noisy_.size() + 1) +
           (past_ ? past_->seconds_per_point() : 0);
  }
  /// Why the points may have missed part of the posterior, or nothing.
  [[nodiscard]] std::string obstacle() const { return past_ ? past_->obstacle() : ""; }

  /// Makes block `block` of the sequence that `seed` names, as far as no decision has a part in it.
  void draw(std::uint64_t seed, std::uint32_t block) {
    Batch logs{};
    if (past_) logs = past_->draw(seed, block);
    uniforms_ = past_ ? past_->spare_uniforms() : conditioning::Uniforms(seed, block, true);
    weights_ = scores_->draw(*uniforms_);
    for (std::size_t k = 0; past_ && k < lanes; ++k) weights_[k] *= std::exp(logs[k] - log_scale_);
    for (std::size_t j = 0; j < past_steps_.size(); ++j) machine_->value(past_steps_[j]) = past_->values(j);
    for (std::size_t j = 0; j < noisy_.size(); ++j) {
      Batch& noise = machine_->noise(noisy_[j]) = (*scores_)[j];
      if (formulas_[noisy_[j]].kind == Formula::Kind::state) to_chances(noise);
    }
    machine_->run(stages_[0]);
  }

  /// Runs what follows decision `k` and no later one, once its value is set.
  void run_after(std::size_t k) { machine_->run(stages_[k + 1]); }

  /// Of a target or a decision. A value outside a domain is NaN.
  Batch& value(int node) { return machine_->value(steps_[at(node)]); }
  [[nodiscard]] const Batch& weights() const { return weights_; }
  /// One more coordinate of the block, uniform between 0 and 1.
  Batch spare() {
    Batch uniform;
    conditioning::to_uniform(uniforms_->next(), uniform);
    return uniform;
  }

  /// The most periods of a sine, cosine or tangent that the last block spans. Too few bins would take them for noise.
  [[nodiscard]] double periods() {
    double most = 0;
    for (int f = 0; f < formulas_.size(); ++f) {
      if (const Op op = formulas_[f].op; op != Op::sin && op != Op::cos && op != Op::tan) continue;
      Range span{infinity, -infinity};
      for (const double x : machine_->value(formulas_[f].args[0]))
        span = {std::fmin(span.low, x), std::fmax(span.high, x)};
      most = std::max(most, (span.high - span.low) / (2 * std::numbers::pi));
    }
    return most;
  }

  void widen(bool is_on) { scores_->widen(is_on); }

  /// Lets the points seek where the variance of `outcome()` comes from. That is called after each draw.
  void focus(const std::function<Batch()>& outcome, double points, Random& random) {
    constexpr int most_rounds = 4;  // Each can reach about three decades farther.
    const auto cycles = static_cast<std::uint32_t>(std::ceil(points / static_cast<double>(lanes * cycle())));
    for (int round = 0; round < most_rounds; ++round) {
      const std::uint64_t seed = random.next();
      Scores::Survey survey;
      double centre = not_a_number;
      for (std::uint32_t block = 0; block < cycles * cycle(); ++block) {
        draw(seed, block);
        Batch values = outcome();
        if (std::isnan(centre)) centre = middle_of(values);
        for (std::size_t k = 0; k < lanes; ++k) {
          const double importance = weights_[k] * (values[k] - centre) * (values[k] - centre);
          values[k] = std::isfinite(importance) ? importance : 0;
        }
        scores_->survey(values, survey);
      }
      if (!scores_->refocus(survey)) return;
    }
  }

  /// The weighted median of the block's finite values, or NaN.
  [[nodiscard]] double middle_of(const Batch& values) const {
    std::vector<std::pair<double, double>> sorted;
    double half = 0;
    for (std::size_t k = 0; k < lanes; ++k) {
      if (std::isfinite(values[k]) && weights_[k] > 0) half += sorted.emplace_back(values[k], weights_[k]).second / 2;
    }
    std::ranges::sort(sorted);
    for (const auto& [value, weight] : sorted) {
      if ((half -= weight) <= 0) return value;
    }
    return not_a_number;
  }

 private:
  /// The hidden nodes of the past that are targets, or that the future uses.
  static std::vector<int> frontier_of(const Task& task, const std::vector<bool>& is_past) {
    std::vector<int> nodes = task.targets;
    for (const int node : task.model.order()) {
      if (is_past[at(node)]) continue;
      for (const auto parents : {task.model.given(node), task.model.inputs(node)})
        nodes.insert(nodes.end(), parents.begin(), parents.end());
    }
    std::erase_if(nodes, [&](int node) { return !is_past[at(node)]; });
    sort_unique(nodes);
    return nodes;
  }

  /// The connected parts of the past that hold the frontier, with that as the targets.
  static Task part_around(const Task& task, const std::vector<bool>& is_past, const std::vector<int>& frontier) {
    const Task past = bind_evidence(task.model, task.observations, frontier, is_past);
    const std::vector<int> labels = connected_parts(past.model, [](int /*parent*/) { return true; });
    std::vector<bool> is_needed(labels.size());
    for (const int node : past.targets) is_needed[at(labels[at(node)])] = true;
    std::vector<bool> marks;
    marks.reserve(labels.size());
    for (const int label : labels) marks.push_back(is_needed[at(label)]);
    return part_of(past, marks);
  }

  void schedule(std::span<const int> decisions) {
    std::vector<std::size_t> stage(at(formulas_.size()));
    for (std::size_t k = 0; k < decisions.size(); ++k) stage[at(steps_[at(decisions[k])])] = k + 1;
    for (int f = 0; f < formulas_.size(); ++f) {
      const Formula& step = formulas_[f];
      for (const int arg : step.args) stage[at(f)] = std::max(stage[at(f)], stage[at(arg)]);
      if (step.is_noisy()) noisy_.push_back(f);
      if (step.is_noisy() || !step.args.empty()) stages_[stage[at(f)]].push_back(f);
    }
  }

  void scale_weights(std::uint64_t seed) {
    log_scale_ = -infinity;
    for (std::uint32_t block = 0; block < cycle(); ++block)
      log_scale_ = std::max(log_scale_, std::ranges::max(past_->draw(seed, block)));
    if (std::isinf(log_scale_)) throw LimitError("simulation cannot take this evidence: too few points agree with it");
  }

  /// A state is picked by a uniform number.
  static void to_chances(Batch& scores) {
    constexpr double farthest = 7;  // Nearer to 1, rounding could pick a state that has no probability.
    const NormalTail& tail = NormalTail::get();
    for (double& z : scores) {
      const double beyond = tail.above(std::min(std::abs(z), farthest));
      z = z > 0 ? 1 - beyond : beyond;
    }
  }

  WrittenFormulas formulas_;
  std::vector<int> steps_;                // By node.
  std::vector<std::vector<int>> stages_;  // Before all decisions, and after each.
  std::vector<int> noisy_;
  std::vector<int> past_steps_;
  std::unique_ptr<PosteriorPoints> past_;
  double log_scale_ = 0;
  std::optional<conditioning::Machine> machine_;
  std::optional<Scores> scores_;
  std::optional<conditioning::Uniforms> uniforms_;
  Batch weights_{};
};

}  // namespace mogbn::detail::decide
