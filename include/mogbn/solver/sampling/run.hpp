#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/simplify/tail_orders.hpp>
#include <mogbn/solver/answer.hpp>
#include <mogbn/solver/budget.hpp>
#include <mogbn/solver/sampling/parts.hpp>
#include <mogbn/solver/sampling/possible.hpp>
#include <mogbn/solver/sampling/proposal.hpp>
#include <mogbn/solver/sampling/tally.hpp>

namespace mogbn::detail::sampling {

/// The error, on the tolerance's scale, that a probability's relative error amounts to.
inline double relative_error(const Figure& state) {
  if (state.value + state.error < rarest || state.sought) return 0;
  return std::min(1.0, state.error / state.value) / relative_tolerances;
}

/// The sampling of one set of nodes under one body of evidence, and what it has shown so far.
class Run {
 public:
  /// `nodes` is as for a `Simulator`. The model and the observations must outlive the run.
  Run(const Model& model, const Observations& observations, std::vector<int> nodes, std::vector<int> targets,
      Readings mode, std::size_t max_bytes)
      : observations_(observations),
        nodes_(std::move(nodes)),
        targets_(std::move(targets)),
        simulator_(model, observations, nodes_, targets_, mode, max_bytes),
        proposal_(simulator_),
        tally_(simulator_, targets_),
        max_bytes_(max_bytes) {}

  /// With the linear Gaussian readings taken together, unless a first answer would then take too much of the time.
  static std::unique_ptr<Run> within(double seconds, const Model& model, const Observations& observations,
                                     const std::vector<int>& nodes, const std::vector<int>& targets,
                                     std::size_t max_bytes) {
    constexpr double samples = 65536;  // To adapt a little, and to draw a part of one cycle.
    auto run = std::make_unique<Run>(model, observations, nodes, targets, Readings::gaussian, max_bytes);
    if (samples * run->simulator().gaussian_seconds() <= seconds) return run;
    run.reset();
    return std::make_unique<Run>(model, observations, nodes, targets, Readings::weighed, max_bytes);
  }

  [[nodiscard]] const std::vector<int>& nodes() const { return nodes_; }
  [[nodiscard]] const std::vector<int>& targets() const { return targets_; }
  [[nodiscard]] const std::vector<SampledMarginal>& estimates() const { return estimates_; }
  SampledMarginal& estimate(std::size_t j) { return estimates_[j]; }
  Simulator& simulator() { return simulator_; }
  Proposal& proposal() { return proposal_; }
  Tally& tally() { return tally_; }

  /// Makes the continuous targets keep whole distributions, on bins that a pilot of at most this many blocks places.
  void place_bins(double tolerance, double tail, std::uint64_t seed, std::size_t most_blocks,
                  const std::function<bool()>& keep_going) {
    const auto continuous = [&](int node) { return !model().node(node).is_discrete(); };
    if (std::none_of(targets_.begin(), targets_.end(), continuous)) return;
    const double room =
        static_cast<double>(max_bytes_) / 4 / static_cast<double>(targets_.size() * 48 * sizeof(double));
    const double bins = std::max(16.0, std::min({0.5 / tolerance, 8192.0, room}));
    Particles pilot(targets_.size());
    std::vector<Batch> values(targets_.size());
    Random random(seed);
    double top = -infinity;  // Samples far lighter than this are thinned as they come.
    double atoms = 0;
    for (std::uint32_t block = 0; block < most_blocks; ++block) {
      proposal_.draw(seed, block, true);
      if (std::exchange(atoms, simulator_.atoms()) < simulator_.atoms()) {
        pilot.clear();
        top = -infinity;
      }
      for (std::size_t j = 0; j < values.size(); ++j) values[j] = simulator_.machine().value(simulator_.outputs()[j]);
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        if (!simulator_.weights().is_positive(lane)) continue;
        const double log_weight = simulator_.weights().log_weight(lane);
        top = std::max(top, log_weight);
        if (log_weight > top - 3 || random.uniform() < std::exp(log_weight - top + 3)) {
          pilot.add(values, lane, std::max(log_weight, top - 3));
        }
      }
      const auto size = static_cast<double>(pilot.size());
      const bool whole = (block + 1) % std::max(proposal_.cycle(), 16U) == 0;
      if (whole && (size > 40 * bins || (size > 8 * bins && pilot.effective() > 8 * bins) || !keep_going())) break;
    }
    if (pilot.size() > 0) pilot.temper(0, pilot.size() * 8, random);
    tally_.use_histograms(pilot, static_cast<std::size_t>(bins), tail);
  }

  /// Throws for evidence that no sample agrees with.
  [[noreturn]] void refuse_evidence() {
    static_cast<void>(possible());
    if (!simulator_.unsolved().empty()) {
      throw LimitError(
          concat("no sample has the value observed on ", name_list(simulator_.unsolved()),
                 ": it is impossible, or sampling cannot solve for it; observe an interval or a noisy reading"));
    }
    std::vector<std::string> names;
    for (const int node : nodes_) {
      if (observation_of(observations_, node) != nullptr) names.push_back(model().node(node).name);
    }
    throw LimitError(concat("no sample agrees with the evidence on ", name_list(names),
                            ": it is impossible, or too rare to sample"));
  }

  /// Reads the estimates off the tally.
  void update() {
    tally_.check_faults();
    if (tally_.effective() == 0) refuse_evidence();
    estimates_.clear();
    for (std::size_t j = 0; j < targets_.size(); ++j) {
      SampledMarginal& estimate = estimates_.emplace_back(tally_.estimate(j));
      for (std::size_t s = 0; s < estimate.states.size(); ++s) {
        Figure& state = estimate.states[s];
        const bool fixed = simulator_.inputs().empty() || simulator_.tape().is_constant(simulator_.outputs()[j]);
        if (!fixed && (state.value > 0 || possible().allows(targets_[j], s)))
          state.error = std::max(state.error, tally_.floor());
      }
      // A moment that does not exist shows as an error that more samples do not shrink.
      if (estimate.sd.error < std::max(0.03, 10 / std::sqrt(tally_.effective()))) continue;
      if (orders_.empty()) orders_ = TailOrders::of(model(), observations_);
      const double order = orders_[at(targets_[j])];
      if (order <= 2) estimate.sd = {order <= 1 ? not_a_number : infinity, 0};
      if (order <= 2) estimate.mean = {order <= 1 ? not_a_number : estimate.mean.value, 0};
    }
  }

  /// The greatest error of the targets, but for the relative errors of rare states.
  [[nodiscard]] double error() const {
    double worst = 0;
    for (const SampledMarginal& estimate : estimates_) {
      worst = std::max({worst, estimate.mean.error, estimate.sd.error, estimate.cdf_error});
      for (const Figure& state : estimate.states) worst = std::max(worst, state.error);
    }
    return worst;
  }

  /// Appends target `j` to the answer, with all its errors and warnings.
  void report(std::size_t j, Answer<double>& answer) {
    const std::shared_ptr<const Node>& node = model().shared(targets_[j]);
    const SampledMarginal& estimate = estimates_[j];
    const auto warn = [&](const std::string& text) { answer.warnings.push_back(concat(describe(*node), ": ", text)); };
    double error = std::max({estimate.mean.error, estimate.sd.error, estimate.cdf_error});
    std::vector<double> probabilities;
    for (const Figure& state : estimate.states) {
      if (state.value == 0 && state.error >= rarest) {
        warn(concat("no sample has the state '", node->states[probabilities.size()], "', which is rare or impossible"));
      }
      probabilities.push_back(state.value);
      error = std::max({error, state.error, relative_error(state)});
    }
    if (node->is_discrete()) {
      answer.targets.push_back({.node = node, .probabilities = std::move(probabilities), .error = error});
      answer.error_estimate = std::max(answer.error_estimate, error);
      return;
    }
    if (estimate.sd.value == 0 && !simulator_.may_be_fixed(simulator_.outputs()[j]) &&
        !is_point(possible().range(targets_[j]))) {
      warn("all samples have the same value, but others may be possible");
      error = std::max(error, 1.0);
    }
    TargetAnswer<double> target{node, {}, estimate.mean.value, estimate.sd.value};
    if (const std::optional<WeightedBins>& bins = tally_.histogram(j); bins && estimate.sd.value == 0) {
      target.mixture = Mixture<double>({{1, estimate.mean.value, 0}});
    } else if (bins) {
      const int step = simulator_.outputs()[j];
      const Facts& facts = simulator_.tape()[step].facts;
      const bool whole = !facts.continuous && facts.points != PointMasses::anywhere;
      target.mixture = Mixture<double>(bins->components());
      target.outline = std::make_shared<const Outline>(bins->outline({0, 1, whole, facts.range}));
      if (bins->underflown() > rare) error = std::max(error, bins->underflown());
    }
    target.error = error;
    answer.targets.push_back(std::move(target));
    answer.error_estimate = std::max(answer.error_estimate, error);
  }

 private:
  [[nodiscard]] const Model& model() const { return simulator_.tape().model(); }

  const Possible& possible() {
    if (!possible_) possible_.emplace(model(), observations_, nodes_);
    return *possible_;
  }

  const Observations& observations_;
  std::vector<int> nodes_;
  std::vector<int> targets_;
  Simulator simulator_;
  Proposal proposal_;
  Tally tally_;
  std::size_t max_bytes_;
  std::vector<SampledMarginal> estimates_;
  std::optional<Possible> possible_;
  std::vector<double> orders_;
};

}  // namespace mogbn::detail::sampling
