#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/solver/budget.hpp>
#include <mogbn/solver/conditioning/collapse/collapsed.hpp>
#include <mogbn/solver/conditioning/points/grid.hpp>
#include <mogbn/solver/conditioning/simulation/simulated.hpp>

namespace mogbn::detail::conditioning {

/// What one connected task is conditioned on: a few variables if the rest can be summed out, and otherwise all.
class Plan {
 public:
  /// With `draws`, each target has one value at a point.
  Plan(Task task, SolverOptions options, bool draws = false) : task_(std::move(task)), options_(std::move(options)) {
    constexpr std::size_t first_nodes = 6;  // They integrate a normal density to about 1%.
    detail_ = {first_nodes, options_.mixtures && !draws, draws};
    if (task_.observations.empty()) return;
    const Factors& factors = factors_.emplace(task_);
    if (!factors.obstacle().empty() || only_tests(factors)) return;
    split_ = Splitter::run(factors);
    is_pending_ = split_.conditioned.size() <= most_conditioned;
    // A plan may be made for its price alone, so a circuit much larger than the model waits until it is needed.
    constexpr double most_repeats = 12;
    if (terms() <= most_repeats * static_cast<double>(factors.all().size())) static_cast<void>(collapsed());
  }

  Plan(const Plan&) = delete;
  Plan(Plan&&) = delete;
  Plan& operator=(const Plan&) = delete;
  Plan& operator=(Plan&&) = delete;
  ~Plan() = default;

  [[nodiscard]] const Task& task() const { return task_; }
  [[nodiscard]] const SolverOptions& options() const { return options_; }
  /// Null if all variables are conditioned on.
  Collapsed* collapsed() {
    if (std::exchange(is_pending_, false)) collapse();
    return collapsed_.get();
  }
  [[nodiscard]] bool may_collapse() const { return is_pending_ || collapsed_ != nullptr; }

  /// All that the searches so far have found.
  Modes modes;

  /// Gives up summing anything out.
  Simulated& simulated() {
    is_pending_ = false;
    collapsed_.reset();
    if (!simulated_) simulated_ = Simulated::within(options_.max_seconds, task_, options_.max_bytes);
    return *simulated_;
  }

  /// Gives the groups more nodes. False if those would not fit.
  bool refine_groups() {
    constexpr std::size_t most_nodes = 80;
    detail_.nodes = detail_.nodes * 3 / 2;
    return detail_.nodes <= most_nodes && collapse();
  }

  /// The nodes of the conditioned variables.
  [[nodiscard]] std::vector<std::string> conditioned() const {
    std::vector<int> nodes;
    if (collapsed_) {
      for (const int f : split_.conditioned) nodes.push_back(factors_->formulas()[f].node);
    } else if (simulated_) {
      for (const int f : simulated_->simulator().inputs()) nodes.push_back(simulated_->simulator().tape()[f].node);
    }
    sort_unique(nodes);
    std::vector<std::string> names;
    names.reserve(nodes.size());
    for (const int node : nodes) names.push_back(task_.model.node(node).name);
    return names;
  }

  /// Nominal: the usual number of points for this kind of integrand, at the cost of one.
  [[nodiscard]] double seconds() const {
    constexpr std::array<double, Grid::most_dimensions + 1> on_grids{1e3, 5e3, 2e4, 1e5};  // With the climbs.
    constexpr double near_gaussian = 4e5;
    constexpr double from_prior = 1e6;
    constexpr double under_evidence = 4e6;
    constexpr double usual_tolerance = 1e-3;
    constexpr double seconds_per_node = 3e-8;
    const bool has_cdfs = options_.mixtures && std::ranges::any_of(task_.targets, [&](int node) {
                            return !task_.model.node(node).is_discrete();
                          });
    const double finer = std::pow(usual_tolerance / options_.tolerance, 1.5) * (has_cdfs ? 1 : 0.25);
    if (is_pending_) {
      constexpr double seconds_per_term = 2e-8;
      const std::size_t few = split_.conditioned.size();
      return (few < on_grids.size() ? on_grids[few] : finer * near_gaussian) * seconds_per_term * terms();
    }
    if (!collapsed_)
      return finer * (task_.observations.empty() ? from_prior : under_evidence) * seconds_per_node * task_.model.size();
    const std::size_t size = collapsed_->dimensions();
    const bool is_smooth = collapsed_->is_smooth() && std::ranges::all_of(collapsed_->outputs(), &Output::is_smooth);
    const double points = size < on_grids.size() && (is_smooth || size < 2)
                              ? on_grids[size]
                              : finer * (is_smooth ? near_gaussian : from_prior);
    return points * collapsed_->seconds_per_point();
  }

 private:
  static constexpr std::size_t most_conditioned = 2000;  // The curvature is a dense matrix.

  /// Evidence that only says yes or no to each point has no slope to climb.
  static bool only_tests(const Factors& factors) {
    const WrittenFormulas& formulas = factors.formulas();
    const auto is_test = [&](const Factor& factor) {
      if (factor.seen == nullptr) return factors.limits(factor.formula) == nullptr;
      const Formula& own = formulas[factor.formula];
      if (factor.seen->kind != Observation::Kind::state) return !factors.holds_noise(factor.formula);
      return own.numbers.empty() && !formulas.model().node(own.node).logits &&
             std::ranges::none_of(own.args, [&](int arg) { return formulas[arg].facts.continuous; });
    };
    const auto is_continuous = [&](int f) { return factors.states(f) == 0; };
    return std::ranges::all_of(factors.all(), is_test) && std::ranges::any_of(factors.variables(), is_continuous);
  }

  /// How often the blocks' factors stand in the circuit: for each configuration of their states, and each node of a
  /// group.
  [[nodiscard]] double terms() const {
    double total = 0;
    for (const Block& block : split_.blocks) {
      auto own = static_cast<double>(block.factors.size());
      for (const int state : block.states) own *= factors_->states(state);
      total += block.is_gaussian ? own : own * std::pow(detail_.nodes, block.variables.size());
    }
    return total;
  }

  bool collapse() {
    try {
      collapsed_ = std::make_unique<Collapsed>(task_, *factors_, split_, detail_, options_.max_bytes);
      return true;
    } catch (const LimitError&) {
      return false;
    }
  }

  Task task_;
  SolverOptions options_;
  Collapse::Detail detail_;
  std::optional<Factors> factors_;
  Split split_;
  bool is_pending_ = false;  // The circuit is still to be built.
  std::unique_ptr<Collapsed> collapsed_;
  std::unique_ptr<Simulated> simulated_;
};

}  // namespace mogbn::detail::conditioning
