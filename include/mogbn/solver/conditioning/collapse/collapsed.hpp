#pragma once

#include <algorithm>
#include <bitset>
#include <cmath>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/solver/conditioning/circuit/slopes.hpp>
#include <mogbn/solver/conditioning/collapse/collapse.hpp>
#include <mogbn/solver/conditioning/collapse/prior_points.hpp>
#include <mogbn/solver/conditioning/integrand.hpp>

namespace mogbn::detail::conditioning {

/// The integrand over the conditioned variables, with all others summed out. Further coordinates are the scores of the
/// draws that some targets need.
class Collapsed final : public Integrand {
 public:
  /// As for `Collapse`.
  Collapsed(const Task& task, const Factors& factors, const Split& split, Collapse::Detail detail,
            std::size_t max_bytes)
      : Collapsed(task, factors, split, std::make_shared<const Collapse>(factors, split, detail, max_bytes),
                  max_bytes) {}

  /// On a circuit that others may share.
  Collapsed(const Task& task, const Factors& factors, const Split& split, std::shared_ptr<const Collapse> circuit,
            std::size_t max_bytes)
      : collapse_(std::move(circuit)),
        priors_(factors, split),
        task_(task),
        factors_(factors),
        split_(split),
        max_bytes_(max_bytes) {
    const Board& board = collapse_->board();
    if (at(board.inputs) > max_bytes / sizeof(Batch) / 2) throw LimitError("the groups do not fit the memory budget");
    inputs_.resize(at(board.inputs));
    std::vector<Wire> results{collapse_->log_density()};
    for (const std::vector<WiredComponent>& target : collapse_->targets()) {
      for (const auto [weight, value, sd] : target) results.insert(results.end(), {weight, value, sd});
    }
    std::erase(results, -1);
    program_.emplace(board.circuit, results, inputs_);
    if (program_->bytes() > max_bytes)
      throw LimitError("the sums over the other variables do not fit the memory budget");
    for (std::size_t j = 0; j < split.conditioned.size(); ++j) places_.push_back(j);
    const std::vector<Wire> parts = board.circuit.parts_of(results);
    for (const Wire score : board.scores) {
      if (std::ranges::binary_search(parts, score)) places_.push_back(Gates::index(board.circuit[score]));
    }
    std::vector<Wire> stencils;
    for (const GroupFrame& frame : frames()) {
      stencils.insert(stencils.end(), frame.logs.begin(), frame.logs.end());
      frame.reset(inputs_, 0);
    }
    if (!stencils.empty()) stencils_.emplace(board.circuit, stencils, inputs_);
    keep_frames();
    stencil_seconds_ = seconds_of(board.circuit, stencils) + seconds_per_step * static_cast<double>(frames().size());
    density_seconds_ = seconds_of(board.circuit, std::span(results).first(1));
    is_smooth_ = !has_steps(std::span(results).first(1));
    describe(places_.size(), split.conditioned.size(), outputs_of(factors),
             seconds_of(board.circuit, results) + usual_steps * stencil_seconds_);
  }

  [[nodiscard]] bool has_groups() const { return stencils_.has_value(); }
  PriorPoints& prior() { return priors_; }

  /// The log density of the conditioned variables at one point, and its gradient.
  double slopes(std::span<const double> point, std::span<double> gradient, bool moves_groups = true) {
    constexpr double lone_point = 10;  // It takes this many times as long as one of a block.
    constexpr int most_steps = 12;
    constexpr double settled = 0.1;  // In sds. The density is then smooth enough to be climbed.
    if (!slopes_) slopes_.emplace(collapse_->board().circuit, collapse_->log_density());
    for (std::size_t j = 0; j < point.size(); ++j) inputs_[j][0] = point[j];
    if (moves_groups && !frames_are_sound_) restore_frames(1);
    const int steps = moves_groups ? move_frames(1, most_steps, settled) : 0;
    for (const std::size_t shift : collapse_->groups().shift_inputs()) inputs_[shift][0] = GroupNodes::shifts / 2.0;
    spend(lone_point * (2 * density_seconds_ + steps * stencil_seconds_));
    if (on_slopes) on_slopes();
    const double log = (*slopes_)(inputs_, gradient);
    frames_are_sound_ = std::isfinite(log);
    return std::isfinite(log) ? log : -infinity;
  }

  /// Called by `slopes`, if it is set. It may throw.
  std::function<void()> on_slopes;

  /// From now on, each point starts with the groups' nodes where they were for the last call of `slopes`.
  void keep_frames() {
    kept_.clear();
    for (const GroupFrame& frame : frames()) {
      for (std::size_t k = 0; k < frame.size(); ++k) kept_.emplace_back(frame.first + k, inputs_[frame.first + k][0]);
    }
  }

  [[nodiscard]] bool is_smooth() const override { return is_smooth_; }
  [[nodiscard]] std::unique_ptr<Integrand> twin() const override {
    auto other = std::make_unique<Collapsed>(task_, factors_, split_, collapse_, max_bytes_);
    other->kept_ = kept_;
    return other;
  }
  [[nodiscard]] std::size_t bytes() const override {
    return inputs_.size() * sizeof(Batch) + program_->bytes() + (stencils_ ? stencils_->bytes() : 0);
  }
  [[nodiscard]] std::bitset<lanes> rounded() const override {
    std::bitset<lanes> marks;
    for (std::size_t j = 0; j < informed(); ++j) {
      const auto is_beyond = [&x = inputs_[j], reach = priors_.reach(j)](std::size_t k) {
        return std::abs(x[k]) > reach ? 1.0 : 0.0;
      };
      if (wide_sum(lanes, is_beyond) == 0) continue;
      for (std::size_t k = 0; k < lanes; ++k) marks[k] = marks[k] || is_beyond(k) > 0;
    }
    return marks;
  }
  std::string fault(std::size_t target, std::size_t /*lane*/) override {
    return concat(detail::describe(task_.model.node(task_.targets[target])),
                  ": it leaves the domain of a function or a parameter");
  }

 private:
  static constexpr double usual_steps = 2.5;
  static constexpr double seconds_per_step = 1e-8;  // Of one group, beside its stencil.

  [[nodiscard]] const std::vector<GroupFrame>& frames() const { return collapse_->groups().frames(); }

  [[nodiscard]] bool has_steps(std::span<const Wire> roots) const {
    const Circuit& circuit = collapse_->board().circuit;
    return std::ranges::any_of(circuit.parts_of(roots), [&](Wire wire) { return is_stepwise(circuit[wire]); });
  }

  std::vector<Output> outputs_of(const Factors& factors) {
    const Circuit& circuit = collapse_->board().circuit;
    std::vector<char> steps(at(circuit.size()));
    for (Wire wire = 0; wire < circuit.size(); ++wire) {
      const auto passes = [&](const Gate::Argument& argument) { return steps[at(argument.wire)] != 0; };
      steps[at(wire)] =
          static_cast<char>(is_stepwise(circuit[wire]) || std::ranges::any_of(circuit.arguments(wire), passes));
    }
    std::vector<Output> all;
    for (const std::vector<WiredComponent>& target : collapse_->targets()) {
      const Formula& own = factors.formulas()[factors.targets()[all.size()]];
      Output output{.states = at(own.states), .facts = own.facts, .is_smooth = true, .is_constant = true};
      if (const Bounds* const limits = factors.limits(factors.targets()[all.size()]))
        output.facts.range = {std::max(own.facts.range.low, limits->low), std::min(own.facts.range.high, limits->high)};
      const auto column = [&](Wire wire) -> const Batch* {
        if (wire < 0) return nullptr;
        output.is_smooth = output.is_smooth && steps[at(wire)] == 0;
        output.is_constant = output.is_constant && circuit.is_constant(wire);
        return &(*program_)[wire];
      };
      for (const auto [weight, value, sd] : target)
        output.components.push_back({column(weight), column(value), column(sd)});
      all.push_back(std::move(output));
    }
    return all;
  }

  void restore_frames(std::size_t width) {
    for (const auto& [input, value] : kept_) std::fill_n(inputs_[input].begin(), width, value);
  }

  /// Returns the number of steps.
  int move_frames(std::size_t width, int most_steps, double enough) {
    constexpr double lagging = 0.01;  // Times the squared steps. So many may lag, since that only adds a little noise.
    int steps = 0;
    for (bool moves = has_groups(); moves && steps < most_steps; ++steps) {
      stencils_->run(width);
      GroupFrame::Lag lag;
      for (const GroupFrame& frame : frames()) frame.step(*stencils_, inputs_, width, enough, lag);
      const double allowed =
          width == 1 ? 0 : lagging * (steps + 1) * (steps + 1) * static_cast<double>(width * frames().size());
      moves = lag.limited > 0 || static_cast<double>(lag.moving) > allowed;
    }
    return steps;
  }

  Batch evaluate(Uniforms& uniforms) override {
    constexpr int most_steps = 6;
    constexpr double settled = 1.5;  // In sds, for the last step. What is then left is of the second order.
    for (std::size_t j = 0; j < places_.size(); ++j) inputs_[places_[j]] = coordinates()[j];
    restore_frames(lanes);
    frames_are_sound_ = false;
    move_frames(lanes, most_steps, settled);
    for (const std::size_t shift : collapse_->groups().shift_inputs()) {
      const Bits bits = uniforms.next();
      for (std::size_t lane = 0; lane < lanes; ++lane)
        inputs_[shift][lane] = static_cast<int>(bits[lane] * std::uint64_t{GroupNodes::shifts} >> 32U);
    }
    program_->run();
    Batch logs = (*program_)[collapse_->log_density()];
    add_scores(informed(), logs);
    return logs;
  }

  std::shared_ptr<const Collapse> collapse_;
  PriorPoints priors_;
  const Task& task_;
  const Factors& factors_;
  const Split& split_;
  std::size_t max_bytes_;
  std::vector<Batch> inputs_;
  std::vector<std::size_t> places_;  // Of the coordinates, among the inputs.
  std::optional<Program> program_;
  std::optional<Program> stencils_;
  std::optional<Slopes> slopes_;
  std::vector<std::pair<std::size_t, double>> kept_;
  bool frames_are_sound_ = false;
  bool is_smooth_ = false;
  double stencil_seconds_ = 0;
  double density_seconds_ = 0;
};

}  // namespace mogbn::detail::conditioning
