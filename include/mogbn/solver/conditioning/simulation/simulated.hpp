#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/simplify/bind.hpp>
#include <mogbn/solver/conditioning/integrand.hpp>
#include <mogbn/solver/conditioning/simulation/fault.hpp>
#include <mogbn/solver/conditioning/simulation/state_tilts.hpp>

namespace mogbn::detail::conditioning {

/// The integrand that any task has: its coordinates are the normal scores of all draws, and its states are drawn.
class Simulated final : public Integrand {
 public:
  /// The task must outlive it.
  Simulated(const Task& task, Readings mode, std::size_t max_bytes)
      : simulator_(task.model, task.observations, task.model.order(), task.targets, mode, max_bytes),
        tilts_(simulator_),
        task_(task),
        mode_(mode),
        max_bytes_(max_bytes) {
    std::size_t informed = 0;
    for (std::size_t j = 0; j < simulator_.inputs().size(); ++j) {
      if (simulator_.tape()[simulator_.inputs()[j]].kind == Formula::Kind::state) continue;
      scores_.push_back(simulator_.inputs()[j]);
      informed += j < simulator_.informed() ? 1 : 0;
    }
    std::vector<Output> outputs;
    for (std::size_t j = 0; j < task.targets.size(); ++j) {
      const int step = simulator_.outputs()[j];
      outputs.push_back({.components = {{.value = &simulator_.machine().value(step)}},
                         .states = task.model.node(task.targets[j]).states.size(),
                         .facts = simulator_.tape()[step].facts,
                         .is_constant = simulator_.inputs().empty() || simulator_.tape().is_constant(step)});
    }
    describe(scores_.size(), informed, std::move(outputs), simulator_.seconds_per_sample());
  }

  /// With the linear Gaussian readings taken together, unless a first answer would then take too much of the time.
  static std::unique_ptr<Simulated> within(double seconds, const Task& task, std::size_t max_bytes) {
    constexpr double points = 65536;  // To fit a proposal, and to draw one cycle.
    auto own = std::make_unique<Simulated>(task, Readings::gaussian, max_bytes);
    if (points * own->simulator_.gaussian_seconds() <= seconds) return own;
    own.reset();
    return std::make_unique<Simulated>(task, Readings::weighed, max_bytes);
  }

  Simulator& simulator() { return simulator_; }
  StateTilts& tilts() { return tilts_; }

  [[nodiscard]] std::unique_ptr<Integrand> twin() const override {
    if (!simulator_.is_repeatable()) return nullptr;
    auto other = std::make_unique<Simulated>(task_, mode_, max_bytes_);
    other->tilts_.follow(tilts_);
    return other;
  }
  [[nodiscard]] std::size_t bytes() const override { return simulator_.bytes(); }

  [[nodiscard]] double known_log_evidence() const override {
    return simulator_.informed() == 0 ? simulator_.log_likelihood() : not_a_number;
  }
  [[nodiscard]] bool is_smooth() const override { return simulator_.inputs().empty(); }
  [[nodiscard]] double rank() const override { return simulator_.atoms(); }
  [[nodiscard]] bool may_be_fixed(std::size_t target) const override {
    return simulator_.may_be_fixed(simulator_.outputs()[target]);
  }
  std::string fault(std::size_t target, std::size_t lane) override {
    return describe_fault(simulator_.machine(), simulator_.outputs()[target], lane);
  }

 private:
  Batch evaluate(Uniforms& uniforms) override {
    for (std::size_t j = 0; j < scores_.size(); ++j) simulator_.machine().noise(scores_[j]) = coordinates()[j];
    tilts_.draw(uniforms);
    simulator_.run();
    tilts_.weigh();
    Batch logs = simulator_.weights().logs();
    add_scores(0, logs);
    return logs;
  }

  Simulator simulator_;
  StateTilts tilts_;
  const Task& task_;
  Readings mode_;
  std::size_t max_bytes_;
  std::vector<int> scores_;
};

}  // namespace mogbn::detail::conditioning
