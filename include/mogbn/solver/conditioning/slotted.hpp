#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/solver/conditioning/circuit/sweep.hpp>
#include <mogbn/solver/conditioning/collapse/collapse.hpp>

namespace mogbn::detail::conditioning {

/// The log evidence of a task as a function of its findings' numbers, with all hidden variables summed out. It is
/// compiled once, and then runs on batches of cases. This is the solver's face for the rows of a table.
class SlottedEvidence {
 public:
  struct Limits {
    std::size_t nodes = 0;  ///< Of a group, along each variable.
    std::size_t max_bytes = 0;
    bool needs_one_peak = true;  ///< Otherwise a group may lose a second peak, and the caller must check.
  };

  /// Null unless the hidden variables are states, Gaussian blocks and groups.
  /// `varies` marks the task's nodes along whose values slopes are wanted, which all cases share.
  static std::unique_ptr<SlottedEvidence> make(Task task, std::span<const Slot> slots, std::span<const char> varies,
                                               const Limits& limits) {
    if (task.model.has_sums()) return nullptr;
    try {
      std::unique_ptr<SlottedEvidence> made(new SlottedEvidence(std::move(task), slots));
      return made->compile(varies, limits) ? std::move(made) : nullptr;
    } catch (const LimitError&) {
      return nullptr;
    }
  }

  /// Whether no quadrature is needed.
  [[nodiscard]] bool is_exact() const { return !stencils_; }
  /// Whether it has kinks or steps along the inputs that vary.
  [[nodiscard]] bool has_kinks() const { return has_kinks_; }
  [[nodiscard]] std::size_t gates() const { return density_->size(); }

  /// Makes room. Then input 2 i is to hold node i's value, state or low end, and the next its high end. For a node
  /// without children, one past its last state is no finding.
  void begin(SweepSpace& space) const {
    if (space.inputs.size() < at(collapse_->board().inputs)) space.inputs.resize(at(collapse_->board().inputs));
  }

  /// The log evidence of the first `width` cases. NaN stands for the log of 0. `frames` remembers where these cases'
  /// groups lie, for the next run on them, and starts empty.
  std::span<const double> run(SweepSpace& space, std::size_t width, std::vector<double>& frames) {
    if (stencils_) place_groups(space, width, frames);
    density_->run(space, width);
    return (*density_)[collapse_->log_density()];
  }

  /// After `run`. Adds the weighted sum of the cases' gradients, by input.
  void add_gradient(const double* weights, std::span<double> gradient) { density_->add_gradient(weights, gradient); }

 private:
  SlottedEvidence(Task task, std::span<const Slot> slots) : task_(std::move(task)), factors_(task_, slots) {}

  static bool bends(const Gate& gate) { return gate.op == Op::abs || gate.op == Op::min || gate.op == Op::max; }
  /// The ends of supports and domains are tested with >=, and do not count.
  static bool jumps(const Gate& gate) { return is_stepwise(gate) && !bends(gate) && gate.op != Op::greater_equal; }

  bool compile(std::span<const char> varies, const Limits& limits) {
    if (!factors_.obstacle().empty()) return false;
    split_ = Splitter::all_groups(factors_, limits.needs_one_peak);
    if (!split_.conditioned.empty()) return false;
    collapse_.emplace(factors_, split_, Collapse::Detail{.nodes = limits.nodes}, limits.max_bytes);
    std::vector<char> inputs(2 * varies.size());
    for (std::size_t i = 0; i < varies.size(); ++i) inputs[2 * i] = varies[i];
    const Circuit& circuit = collapse_->board().circuit;
    density_.emplace(circuit, std::array{collapse_->log_density()}, inputs);
    std::vector<Wire> logs;
    for (const GroupFrame& frame : collapse_->groups().frames())
      logs.insert(logs.end(), frame.logs.begin(), frame.logs.end());
    const auto is_frame = [&](std::size_t input) { return input >= inputs.size(); };
    const auto is_varied = [&](std::size_t input) { return !is_frame(input) && inputs[input] != 0; };
    if (!logs.empty() && stencils_.emplace(circuit, logs, inputs).passes_through(is_frame, jumps)) return false;
    has_kinks_ = density_->passes_through(is_varied, [](const Gate& gate) { return jumps(gate) || bends(gate); });
    return 2 * sizeof(Batch) * density_->size() <= limits.max_bytes;
  }

  /// Frames that are near enough stay where they are, so that the evidence is smooth in small changes of the slots.
  void place_groups(SweepSpace& space, std::size_t width, std::vector<double>& kept) {
    constexpr int most_steps = 60;    // Each can widen a frame 2.5 times, or narrow it 16 times.
    constexpr double settled = 0.25;  // In sds.
    const std::vector<GroupFrame>& frames = collapse_->groups().frames();
    const auto exchange = [&](bool keeps) {
      std::size_t place = 0;
      for (const GroupFrame& frame : frames) {
        for (std::size_t k = 0; k < frame.size(); ++k, place += width) {
          double* const input = space.inputs[frame.first + k].data();
          if (keeps) kept.resize(std::max(kept.size(), place + width));
          std::copy_n(keeps ? input : &kept[place], width, keeps ? &kept[place] : input);
        }
      }
    };
    for (std::size_t lane = 0; kept.empty() && lane < width; ++lane) {
      for (const GroupFrame& frame : frames) frame.reset(space.inputs, lane);
    }
    if (!kept.empty()) exchange(false);
    int steps = 0;
    for (; steps < most_steps; ++steps) {
      stencils_->run(space, width);
      GroupFrame::Lag lag;
      for (const GroupFrame& frame : frames) frame.step(*stencils_, space.inputs, width, settled, lag);
      if (lag.moving == 0) break;
    }
    exchange(steps > 0 || kept.empty());
    if (steps == most_steps) kept.clear();
    for (const std::size_t shift : collapse_->groups().shift_inputs())
      space.inputs[shift].fill(GroupNodes::shifts / 2.0);
  }

  Task task_;
  Factors factors_;
  Split split_;
  std::optional<Collapse> collapse_;
  std::optional<Sweep> density_;
  std::optional<Sweep> stencils_;
  bool has_kinks_ = false;
};

}  // namespace mogbn::detail::conditioning
