#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/formula/lowering.hpp>
#include <mogbn/solver/conditioning/simulation/confine.hpp>
#include <mogbn/solver/conditioning/simulation/inversion.hpp>
#include <mogbn/solver/conditioning/simulation/linear_readings.hpp>
#include <mogbn/solver/conditioning/simulation/machine.hpp>
#include <mogbn/solver/conditioning/simulation/root_scan.hpp>
#include <mogbn/solver/conditioning/simulation/weights.hpp>

namespace mogbn::detail::conditioning {

/// What becomes of the observed values of continuous nodes.
enum class Readings : std::uint8_t {
  ignored,  ///< Children take them, but only intervals give weight. An output is the node's own draw.
  weighed,  ///< Each sets one draw.
  gaussian  ///< The same, but for those that a `LinearReadings` takes together.
};

/// Turns independent noise into weighted samples of part of a model, a block at a time.
class Simulator {
 public:
  /// `nodes` holds, parents first, the outputs, the observed nodes that count, and their unobserved ancestors. The
  /// model and the observations must outlive the simulator.
  Simulator(const Model& model, const Observations& observations, std::span<const int> nodes,
            std::span<const int> outputs, Readings mode, std::size_t max_bytes)
      : tape_(model), keeps_faults_(mode == Readings::ignored) {
    Lowering lowering(tape_, observations);
    std::vector<int> definitions(at(model.size()));
    std::vector<Reading> readings;
    std::vector<int> evidence;
    for (const int node : nodes) {
      const Observation* const seen = observation_of(observations, node);
      const int whole = lowering.definition(node);
      const bool is_interval = seen != nullptr && seen->kind == Observation::Kind::interval;
      const auto [step, weighed] = is_interval ? confine(tape_, whole, *seen) : Confined{whole, whole};
      definitions[at(node)] = step;
      if (seen == nullptr || !seen->fixes()) lowering.give(node, step);
      if (seen == nullptr) continue;
      if (mode == Readings::ignored && !is_interval) continue;
      if (seen->kind != Observation::Kind::value) {
        evidence.push_back(keeps_faults_ ? step : weighed);
        findings_.emplace_back(evidence.back(), seen);
      } else {
        readings.push_back({node, step, static_cast<double>(seen->value)});
      }
    }
    for (const int node : outputs) {
      outputs_.push_back(mode == Readings::ignored ? definitions[at(node)] : lowering.value(node));
    }
    solve(readings, mode, max_bytes);
    machine_.emplace(tape_, max_bytes);
    if (!scans_.empty()) grid_.emplace(tape_, max_bytes);
    schedule(readings, evidence);
  }

  Simulator(const Simulator&) = delete;
  Simulator& operator=(const Simulator&) = delete;
  Simulator(Simulator&&) = delete;
  Simulator& operator=(Simulator&&) = delete;
  ~Simulator() = default;

  [[nodiscard]] const WrittenFormulas& tape() const { return tape_; }
  [[nodiscard]] std::size_t bytes() const { return machine_->bytes(); }
  Machine& machine() { return *machine_; }
  /// The steps that hold the outputs.
  [[nodiscard]] const std::vector<int>& outputs() const { return outputs_; }
  /// The steps that take noise. The weights depend on the first `informed()` only.
  [[nodiscard]] const std::vector<int>& inputs() const { return inputs_; }
  [[nodiscard]] std::size_t informed() const { return informed_; }
  Weights& weights() { return weights_; }
  /// Of the last block's first sample, before any proposal's share. With no informed input, it is that of all.
  [[nodiscard]] double log_likelihood() const { return log_likelihood_; }
  /// The most observed values that any sample so far had on point masses. Samples with fewer get no weight.
  [[nodiscard]] double atoms() const { return atoms_; }
  /// Whether the step is a constant, or readings with no noise of their own may leave it a single value.
  [[nodiscard]] bool may_be_fixed(int step) const {
    if (decided_.empty()) return tape_.is_constant(step);
    const std::vector<char> above = tape_.ancestors(std::array{step});
    return std::none_of(inputs_.begin(), inputs_.end(), [&](int i) { return above[at(i)] > decided_[at(i)]; });
  }
  /// The observed nodes for which no draw could be set, so that samples must hit their value by themselves.
  [[nodiscard]] const std::vector<std::string>& unsolved() const { return unsolved_; }

  /// Whether a block depends on its noise alone, and not on the blocks before it.
  [[nodiscard]] bool is_repeatable() const {
    return !has_atoms_ && scans_.empty() && !machine_->has_memory() &&
           std::ranges::none_of(solutions_, &Solution::shared);
  }

  /// Nominal, for the readings that are taken together, in one sample.
  [[nodiscard]] double gaussian_seconds() const { return 1e-9 * static_cast<double>(gaussian_.cost()); }

  /// Nominal, from empirical nanoseconds for each kind of step.
  [[nodiscard]] double seconds_per_sample() const {
    constexpr double per_step = 3;
    constexpr double per_draw = 15;
    constexpr double per_reading = 40;
    constexpr double per_search = 500;  // For a count, or a quantile whose shape varies.
    constexpr double per_scan = 400;  // Times the steps: three grids of a block's size, unless all samples share them.
    const auto searches_quantile = [](Family family) {
      return QuantileLattice::serves(family) || family == Family::pert || family == Family::inverse_gamma ||
             is_custom(family);
    };
    const auto varies = [&](const Formula& draw) {
      for (std::size_t k = 0; k < draw.parameters().size(); ++k) {
        if (traits(draw.family).is_shape(k) && !tape_.is_constant(draw.args[k])) return true;
      }
      return false;
    };
    double total =
        per_step * tape_.size() * (1 + (inputs_.size() > 2 ? per_scan * static_cast<double>(scans_.size()) : 0));
    for (const int input : inputs_) {
      const Formula& step = tape_[input];
      const bool searches = step.kind == Formula::Kind::draw &&
                            (is_count(step.family) || (searches_quantile(step.family) && varies(step)));
      total += searches && step.family != Family::bernoulli ? per_search : per_draw;
    }
    return 1e-9 * (total + per_reading * static_cast<double>(solutions_.size())) + gaussian_seconds();
  }

  /// The inputs' noise must have been filled.
  void run() {
    weights_.reset();
    for (const Solution& solution : solutions_) {
      for (const Leaf& leaf : solution.leaves) {
        if (solution.shared && leaf.kind == Leaf::Kind::pin) machine_->pinned(leaf.draw).fill(not_a_number);
      }
    }
    for (const Solution& solution : solutions_) {
      if (solution.shared) set(solution);
    }
    machine_->run(gaussian_steps_);
    gaussian_.run(*machine_, weights_);
    machine_->run(last_steps_);
    for (const Solution& solution : solutions_) {
      if (!solution.shared) set(solution);
      weigh(solution);
    }
    for (const auto& [step, seen] : findings_) weigh(step, *seen);
    if (has_atoms_) keep_most_atoms();
    log_likelihood_ = weights_.log_weight(0);
  }

 private:
  /// How one reading comes about. If it sets draws that others share, it runs before them.
  struct Solution {
    std::vector<Leaf> leaves;
    bool shared = false;
    std::size_t first_scan = 0;
    std::vector<int> steps{};
  };

  void solve(std::vector<Reading>& readings, Readings mode, std::size_t max_bytes) {
    std::vector<std::vector<Leaf>> own(readings.size());
    std::vector<int> exact;
    for (std::size_t k = 0; k < readings.size(); ++k) {
      auto leaves = Inverter(tape_, readings[k].node, {}).solve(readings[k].step, readings[k].value, {});
      readings[k].has_own_noise = leaves.has_value();
      const auto is_match = [](const Leaf& leaf) { return leaf.kind == Leaf::Kind::match; };
      if (!leaves || std::any_of(leaves->begin(), leaves->end(), is_match)) exact.push_back(readings[k].step);
      if (leaves) own[k] = std::move(*leaves);
    }
    if (mode == Readings::gaussian) gaussian_ = LinearReadings(tape_, readings);
    std::vector<Reading> rest;
    for (std::size_t k = 0; k < readings.size(); ++k) {
      if (readings[k].in_gaussian_part) {
        has_atoms_ = has_atoms_ || !readings[k].has_own_noise || tape_[readings[k].step].facts.has_points();
      } else if (readings[k].has_own_noise) {
        solutions_.push_back({std::move(own[k])});
      } else {
        rest.push_back(readings[k]);
      }
    }
    if (!rest.empty()) solve_shared(std::move(rest), spreads(max_bytes));
    if (!exact.empty()) decided_ = tape_.ancestors(exact);
    for (Solution& solution : solutions_) {
      solution.first_scan = scans_.size();
      for (const Leaf& leaf : solution.leaves) {
        if (leaf.kind == Leaf::Kind::scan) scans_.emplace_back(tape_, leaf);
        const Formula& step = tape_[leaf.goal.step];
        const bool point = step.family == Family::normal && tape_[step.args[1]].facts.may_vanish();
        has_atoms_ = has_atoms_ || leaf.kind == Leaf::Kind::match || step.facts.has_points() || point;
      }
    }
  }

  /// The mean distance between two prior samples of each step.
  [[nodiscard]] std::vector<double> spreads(std::size_t max_bytes) const {
    Machine machine(tape_, max_bytes);
    Random random(0);
    std::vector<double> all(at(tape_.size()));
    for (int i = 0; i < tape_.size(); ++i) {
      machine.run(i, random);
      for (std::size_t k = 1; k < lanes; ++k) {
        const double distance = std::abs(machine.value(i)[k] - machine.value(i)[k - 1]);
        if (std::isfinite(distance)) all[at(i)] += distance / lanes;
      }
    }
    return all;
  }

  /// A reading can be solved last if it has a draw that no other depends on, and so on back to the first.
  void solve_shared(std::vector<Reading> rest, const std::vector<double>& spreads) {
    while (!rest.empty()) {
      const std::size_t before = rest.size();
      for (std::size_t k = before; k-- > 0;) {
        std::vector<int> others;
        for (const Reading& other : rest) {
          if (&other != &rest[k]) others.push_back(other.step);
        }
        auto leaves =
            Inverter(tape_, rest[k].node, spreads).solve(rest[k].step, rest[k].value, tape_.ancestors(others));
        if (!leaves) continue;
        solutions_.push_back({std::move(*leaves), true});
        rest.erase(rest.begin() + static_cast<std::ptrdiff_t>(k));
      }
      if (rest.size() < before) continue;
      const int one = tape_.constant(1);
      solutions_.push_back({{{Leaf::Kind::match, {rest.back().step, tape_.constant(rest.back().value), one, one}}}});
      unsolved_.push_back(tape_.model().node(rest.back().node).name);
      rest.pop_back();
    }
    std::reverse(solutions_.begin(), solutions_.end());
  }

  /// Appends the steps that a leaf reads.
  void list_needs(const Leaf& leaf, std::vector<int>& needs) const {
    const Goal& goal = leaf.goal;
    needs.insert(needs.end(), {goal.target, goal.mask, goal.jacobian});
    if (leaf.kind == Leaf::Kind::pin) {
      needs.insert(needs.end(), tape_[goal.step].args.begin(), tape_[goal.step].args.end());
    } else {
      needs.push_back(goal.step);
    }
    if (leaf.kind == Leaf::Kind::scan) needs.push_back(leaf.uniform);
  }

  void schedule(const std::vector<Reading>& readings, std::vector<int> evidence) {
    std::vector<char> stale(at(tape_.size()), 1);
    // Lists the stale steps that these need, after which moving the draws makes their descendants stale again.
    const auto stage = [&](const std::vector<int>& needs, const std::vector<int>& draws) {
      const std::vector<char> needed = tape_.ancestors(needs);
      std::vector<char> moved = tape_.marks(draws);
      moved = tape_.with_descendants(moved);
      std::vector<int> steps;
      for (int i = 0; i < tape_.size(); ++i) {
        if (needed[at(i)] != 0 && stale[at(i)] != 0 && !tape_.is_constant(i)) steps.push_back(i);
        stale[at(i)] = static_cast<char>(moved[at(i)] != 0 || (stale[at(i)] != 0 && needed[at(i)] == 0));
      }
      return steps;
    };
    for (Solution& solution : solutions_) {
      std::vector<int> needs;
      std::vector<int> draws;
      for (const Leaf& leaf : solution.leaves) {
        list_needs(leaf, needs);
        if (leaf.draw >= 0) draws.push_back(leaf.draw);
      }
      evidence.insert(evidence.end(), needs.begin(), needs.end());
      if (solution.shared) solution.steps = stage(needs, draws);
    }
    std::vector<int> linear;
    for (const Reading& reading : readings) {
      if (reading.in_gaussian_part) linear.push_back(reading.step);
    }
    gaussian_steps_ = stage(linear, gaussian_.draws());
    std::vector<int> all = evidence;
    all.insert(all.end(), outputs_.begin(), outputs_.end());
    last_steps_ = stage(all, {});
    evidence.insert(evidence.end(), linear.begin(), linear.end());
    const std::vector<char> informed = tape_.ancestors(evidence);
    const std::vector<char> used = tape_.ancestors(all);
    for (const bool first : {true, false}) {
      informed_ = inputs_.size();
      for (int i = 0; i < tape_.size(); ++i) {
        const bool listed = first ? informed[at(i)] != 0 : used[at(i)] != 0 && informed[at(i)] == 0;
        if (listed && tape_[i].is_noisy()) inputs_.push_back(i);
      }
    }
  }

  void set(const Solution& solution) {
    machine_->run(solution.steps);
    std::size_t scan = solution.first_scan;
    for (const Leaf& leaf : solution.leaves) {
      if (leaf.kind == Leaf::Kind::scan) scans_[scan++].run(*machine_, *grid_);
      if (leaf.kind != Leaf::Kind::pin || !solution.shared) continue;
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        if (!(machine_->value(leaf.goal.mask)[lane] > 0)) continue;
        machine_->pinned(leaf.draw)[lane] = machine_->value(leaf.goal.target)[lane];
      }
    }
  }

  /// The commonest reading, in vectors: of a normal draw, with no sd of 0. False for any other.
  bool weigh_normal(const Solution& solution) {
    if (solution.leaves.size() != 1 || solution.leaves[0].kind != Leaf::Kind::pin) return false;
    const Goal& goal = solution.leaves[0].goal;
    const Formula& step = tape_[goal.step];
    if (step.family != Family::normal || !tape_.is_number(goal.mask, 1)) return false;
    const Batch& mean = machine_->value(step.args[0]);
    const Batch& sd = machine_->value(step.args[1]);
    if (wide_sum(lanes, [&](std::size_t k) { return sd[k] > 0 ? 0.0 : 1.0; }) > 0) return false;
    Batch factor;
    fill_batch(factor, [&](std::size_t k) { return 1 / sd[k]; });
    fill_batch(weights_.log, [&, &target = machine_->value(goal.target)](std::size_t k) {
      return weights_.log[k] + log_normal_density((target[k] - mean[k]) * factor[k]);
    });
    fill_batch(factor,
               [&, &slope = machine_->value(goal.jacobian)](std::size_t k) { return factor[k] * std::abs(slope[k]); });
    weights_.times(factor);
    return true;
  }

  void weigh(const Solution& solution) {
    if (weigh_normal(solution)) return;
    Batch factor{};
    Batch passed;
    passed.fill(1);
    std::size_t scan = solution.first_scan;
    for (const Leaf& leaf : solution.leaves) {
      const Batch& mask = machine_->value(leaf.goal.mask);
      const Batch& value = machine_->value(leaf.goal.step);
      const Batch& target = machine_->value(leaf.goal.target);
      const Batch& jacobian = machine_->value(leaf.goal.jacobian);
      const Formula& step = tape_[leaf.goal.step];
      for (std::size_t k = 0; k < lanes; ++k) {
        if (!(mask[k] > 0)) continue;
        if (leaf.kind == Leaf::Kind::pin) {
          factor[k] = mask[k] * pin_factor(leaf, step, k, target[k], jacobian[k]);
        } else if (leaf.kind == Leaf::Kind::scan) {
          factor[k] = mask[k] * std::abs(jacobian[k]) * scans_[scan].density()[k];
        } else if (leaf.kind == Leaf::Kind::match) {
          factor[k] = matches(value[k], target[k], leaf.slack * std::abs(jacobian[k])) ? mask[k] : 0;
          weights_.atoms[k] += 1;
        } else if (value[k] != 1) {
          passed[k] = 0;
        }
      }
      if (leaf.kind == Leaf::Kind::scan) ++scan;
    }
    for (std::size_t k = 0; k < lanes; ++k) factor[k] *= passed[k];
    weights_.times(factor);
  }

  /// Adds the log part of a draw's density to the weight, and returns the rest.
  double pin_factor(const Leaf& leaf, const Formula& step, std::size_t lane, double target, double jacobian) {
    const double slack = leaf.slack * std::abs(jacobian);
    const Parameters p = machine_->parameters(step, lane);
    if (step.family == Family::normal && p[1] == 0) {
      if (tape_[step.args[0]].facts.continuous) {
        refuse<LimitError>(tape_.model().node(step.node), "sampling cannot take a value for it, as its sd is ",
                           "sometimes 0; observe an interval or a noisy reading");
      }
      weights_.atoms[lane] += 1;
      return matches(p[0], target, slack) ? 1 : 0;
    }
    const bool whole = is_count(step.family);
    const auto [log, factor] = machine_->draw(leaf.draw).density(
        p, whole && matches(target, std::round(target), slack) ? std::round(target) : target);
    weights_.log[lane] += log;
    weights_.atoms[lane] += whole ? 1 : 0;
    return whole ? factor : factor * std::abs(jacobian);
  }

  void weigh(int step, const Observation& seen) {
    if (tape_[step].seen != &seen || keeps_faults_) {
      for (std::size_t k = 0; k < lanes; ++k) {
        const double value = machine_->value(step)[k];
        if (!seen.bounds.contains(value) && !(keeps_faults_ && std::isnan(value))) weights_.factor[k] = 0;
      }
      return;
    }
    weights_.times(machine_->mass(step));
    if (seen.kind != Observation::Kind::state || !tape_.model().node(seen.node).logits) return;
    for (std::size_t k = 0; k < lanes; ++k) weights_.log[k] += machine_->chance(step, 0)[k];
  }

  void keep_most_atoms() {
    for (std::size_t k = 0; k < lanes; ++k) {
      if (weights_.is_positive(k)) atoms_ = std::max(atoms_, weights_.atoms[k]);
    }
    for (std::size_t k = 0; k < lanes; ++k) {
      if (weights_.atoms[k] < atoms_) weights_.factor[k] = 0;
    }
  }

  WrittenFormulas tape_;
  bool keeps_faults_;
  std::optional<Machine> machine_;
  std::optional<Machine> grid_;
  std::vector<std::pair<int, const Observation*>> findings_;  // Those that are no readings, with their steps.
  std::vector<Solution> solutions_;
  std::vector<RootScan> scans_;
  LinearReadings gaussian_;
  std::vector<int> gaussian_steps_;
  std::vector<int> last_steps_;
  std::vector<int> outputs_;
  std::vector<int> inputs_;
  std::size_t informed_ = 0;
  std::vector<std::string> unsolved_;
  Weights weights_;
  double log_likelihood_ = 0;
  double atoms_ = 0;
  bool has_atoms_ = false;
  std::vector<char> decided_;  // The ancestors of the readings that have no noise of their own.
};

}  // namespace mogbn::detail::conditioning
