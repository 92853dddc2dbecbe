#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <map>
#include <numeric>
#include <optional>
#include <random>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/engine/detail/discrete_tree.hpp>
#include <mogbn/solver/budget.hpp>
#include <mogbn/solver/segments/refine/cost.hpp>
#include <mogbn/solver/segments/refine/histogram.hpp>
#include <mogbn/solver/segments/tables/tables.hpp>

namespace mogbn::detail::segments {

/// The posterior of every selector.
struct Beliefs {
  double log_evidence = -infinity;
  /// The log of the total, with each prior and likelihood scaled to a maximum of 1. It is low where they conflict.
  double log_total = -infinity;
  std::vector<Values> masses{};

  [[nodiscard]] bool possible() const { return log_total > -infinity; }
};

/// The discrete network over a program's selectors, at one resolution, and its junction tree.
class SelectorNetwork {
 public:
  /// If `weighted`, each target has a further factor, for `propagate` to set. `held` bytes are in use elsewhere.
  SelectorNetwork(const Program& program, bool weighted, double held = 0)
      : held_(held),
        table_bytes_(program.steps.size()),
        states_(program.steps.size(), 1),
        tables_(program.steps.size()),
        factors_(program.steps.size()),
        densities_(program.steps.size(), 1) {
    for (std::size_t i = 0; weighted && i < program.targets.size(); ++i)
      weighted_.push_back(program.targets[i].variable);
    factors_.resize(factors_.size() + weighted_.size());
  }

  /// Makes and sets the table of a step, whose inputs' tables must be set. Throws TooLarge unless it fits the budget.
  void make_table(const Program& program, int variable, const Grid& grid, const Mesh& mesh, const Budget& budget) {
    const std::size_t threads = threads_for(check_table(program, variable, mesh, budget), budget.options().threads);
    // A vector that grows holds its old entries beside twice as many new ones.
    const double room =
        (static_cast<double>(budget.options().max_bytes) - held_ - all_table_bytes_) / (3 * sizeof(double));
    std::optional<SelectorTable> table = selector_table(program, program.step(variable), grid, mesh, room, threads);
    if (!table) throw TooLarge{{.widest = scope_of(program, variable)}};
    set_table(variable, std::move(*table));
  }

  /// Throws TooLarge if the table of a step, or the grid for it, will not fit the budget. Frees its old table, and
  /// returns the nominal seconds of the new one.
  double check_table(const Program& program, int variable, const Mesh& mesh, const Budget& budget) {
    if (budget.is_overdue()) throw TooLarge{};
    tree_.reset();
    log_tree_.reset();
    factors_[at(variable)] = {};
    all_table_bytes_ -= std::exchange(table_bytes_[at(variable)], 0);
    states_[at(variable)] = static_cast<int>(mesh.states());
    Cost cost =
        table_cost(program, variable, states_, usual_density(program, variable, std::max(states_[at(variable)], 1)));
    if (budget.affords(cost.seconds, cost.bytes + grid_bytes(program, variable, states_) + held_ + all_table_bytes_))
      return cost.seconds;
    cost.widest = scope_of(program, variable);
    throw TooLarge{std::move(cost)};
  }

  void set_table(int variable, SelectorTable table) {
    const std::size_t v = at(variable);
    states_[v] = static_cast<int>(table.states);
    // Its capacity depends on the number of threads, and no choice may. Room that is never written takes no memory.
    all_table_bytes_ += table_bytes_[v] =
        static_cast<double>(sizeof(double) * (table.values.size() + table.row_start.size()));
    const auto dense = static_cast<double>(table.first_state.size() * table.states);
    densities_[v] = dense == 0 ? 1 : static_cast<double>(table.values.size()) / dense;
    if (!table.logs) factors_[v] = {std::move(table.values), std::move(table.row_start), std::move(table.first_state)};
    tables_[v] = std::move(table);
  }
  [[nodiscard]] int states(int variable) const { return states_[at(variable)]; }

  /// Plans the tree for the tables' present sizes. Throws TooLarge unless it fits the budget.
  void plan(const Program& program, const Budget& budget) {
    tree_.reset();
    log_tree_.reset();
    plan_.emplace(states_, shapes(program));
    cost_ = total_cost(program, *plan_, states_, densities_);
    if (!budget.affords(cost_.seconds, cost_.bytes + held_)) throw TooLarge{cost_};
    constexpr double slower = 25;  // On logs, each product is a sum, and each sum an exp and a log.
    constexpr double larger = 1 + 1.0 * sizeof(Weight) / sizeof(double);
    const double log_seconds = slower * propagation_seconds();
    affords_logs_ = budget.affords(log_seconds, larger * cost_.bytes + held_) && !budget.would_overrun(log_seconds);
    threads_ = threads_for(propagation_seconds(), budget.options().threads);
    tree_.emplace(*plan_, threads_);
  }
  [[nodiscard]] const Cost& cost() const { return cost_; }

  /// What the same network would cost on other meshes.
  [[nodiscard]] Cost forecast(const Program& program, std::span<const Mesh> meshes) const {
    std::vector<int> states;
    Values densities = densities_;
    for (const Mesh& mesh : meshes) {
      const std::size_t v = states.size();
      states.push_back(static_cast<int>(mesh.states()));
      if (program.steps[v].kind == Step::Kind::function)
        densities[v] = std::min(1.0, densities[v] * states_[v] / states[v]);
    }
    return total_cost(program, states, densities);
  }

  /// `weights` has a column for each target, or none. Without `evidence`, observed values are ignored. Throws
  /// TooLarge where the weights need logs, and those do not fit the budget.
  Beliefs propagate(const Program& program, std::span<const Values> weights = {}, bool evidence = true) {
    for (std::size_t i = 0; i < weighted_.size(); ++i) {
      factors_[tables_.size() + i].values = weights.empty() ? Values(at(states(weighted_[i])), 1) : weights[i];
    }
    const double log_scale = fold_logs(program, evidence);
    for (const Group& group : groups_) {
      Values& values = factors_[group.steps[0]].values;
      values.resize(group.logs.size());
      std::ranges::transform(group.logs, values.begin(), [](double x) { return x < lowest_log ? 0 : std::exp(x); });
    }
    Beliefs beliefs = read(*tree_, tree_->propagate(factors_));
    log_tree_.reset();
    if (!beliefs.possible() || tree_->deepest_drop() < deepest_safe_drop) beliefs = propagate_logs();
    assert_that(std::ranges::all_of(beliefs.masses, is_distribution), "masses are not negative, and sum to 1");
    beliefs.log_evidence = beliefs.log_total + log_scale;
    for (std::size_t v = 0; v < tables_.size() && beliefs.possible(); ++v) {
      if (evidence && tables_[v].log_boost != 0) beliefs.log_evidence -= beliefs.masses[v][1] * tables_[v].log_boost;
    }
    return beliefs;
  }

  /// Whether the posterior lies where a kernel's tail is about to underflow, and so may really lie farther out.
  [[nodiscard]] bool is_at_range_limit(const Program& program, const Beliefs& beliefs) const {
    const auto mode = [&](int variable) { return heaviest(beliefs.masses[at(variable)]); };
    for (int variable = 0; log_tree_ && variable < program.size(); ++variable) {
      const Table<double>& table = factors_[at(variable)];
      if (program.step(variable).kind != Step::Kind::draw || table.row_start.empty()) continue;
      std::size_t row = 0;
      for (const int input : program.step(variable).inputs) row = row * at(states(input)) + mode(input);
      const std::size_t entry = table.row_start[row] + mode(variable) - table.first_state[row];
      if (entry < table.row_start[row] || entry >= table.row_start[row + 1] || table.values[entry] < nearly_underflown)
        return true;
    }
    return false;
  }

  /// The table of an observed step, to be rewritten for another value.
  [[nodiscard]] std::vector<double>& likelihood(int variable) { return tables_[at(variable)].values; }
  [[nodiscard]] double propagation_seconds() const { return tree_cost(*plan_).seconds; }

  /// Calls `visit(states)` with each of `draws` draws of all selectors from the last propagation.
  void sample(std::size_t draws, std::mt19937_64& random,
              const std::function<void(std::span<const int>)>& visit) const {
    std::vector<int> states(states_.size());
    for (std::size_t draw = 0; draw < draws; ++draw) {
      log_tree_ ? log_tree_->sample(random, states) : tree_->sample(random, states);
      visit(states);
    }
  }

 private:
  using Weight = LogWeight<double>;

  static constexpr double lowest_log = -700;           // Its exp is still a normal double.
  static constexpr double deepest_safe_drop = -200;    // A contraction that loses more may flush states that matter.
  static constexpr double nearly_underflown = 1e-260;  // A Gaussian tail at 34.5 sd. The tables' rows end at 37.

  /// Priors and likelihoods over the same selectors, multiplied while they are logs. The first step's factor holds
  /// them.
  struct Group {
    std::vector<std::size_t> steps;
    Values logs{};
  };

  std::vector<FactorShape> shapes(const Program& program) {
    std::vector<FactorShape> all;
    all.reserve(factors_.size());
    std::map<std::vector<int>, std::size_t> group_of;
    groups_.clear();
    for (std::size_t v = 0; v < tables_.size(); ++v) {
      std::vector<int> scope = scope_of(program, static_cast<int>(v));
      if (tables_[v].logs) {
        std::erase_if(scope, [&](int variable) { return states(variable) == 1; });
        const auto [entry, is_new] = group_of.try_emplace(scope, groups_.size());
        if (is_new) groups_.emplace_back();
        groups_[entry->second].steps.push_back(v);
        factors_[v] = {{1}};
        if (!is_new) scope.clear();
      }
      all.push_back({std::move(scope), densities_[v]});
    }
    for (const int variable : weighted_) all.push_back({{variable}});
    return all;
  }

  /// Returns what was subtracted to give each group a maximum of 0.
  double fold_logs(const Program& program, bool evidence) {
    double scale = 0;
    for (Group& group : groups_) {
      group.logs.assign(tables_[group.steps[0]].values.size(), 0);
      for (const std::size_t v : group.steps) {
        if (program.steps[v].muted || (!evidence && program.steps[v].observed)) continue;
        for (std::size_t i = 0; i < group.logs.size(); ++i) group.logs[i] += tables_[v].values[i];
      }
      double top = -infinity;
      for (double& value : group.logs) {
        if (std::isnan(value)) value = -infinity;
        top = std::max(top, value);
      }
      if (top == -infinity) continue;
      for (double& value : group.logs) value -= top;
      scale += top;
    }
    return scale;
  }

  Beliefs propagate_logs() {
    if (!affords_logs_) throw TooLarge{cost_};
    log_factors_.clear();
    for (const auto& [values, row_start, first_state] : factors_)
      log_factors_.push_back({std::vector<Weight>(values.begin(), values.end()), row_start, first_state});
    for (const Group& group : groups_)
      std::ranges::transform(group.logs, log_factors_[group.steps[0]].values.begin(),
                             [](double x) { return Weight::from_log(x); });
    log_tree_.emplace(*plan_, threads_);
    return read(*log_tree_, log_tree_->propagate(log_factors_));
  }

  static bool is_distribution(const Values& masses) {
    constexpr double rounding = 1e-6;
    return std::ranges::min(masses) >= 0 && std::abs(std::reduce(masses.begin(), masses.end()) - 1) < rounding;
  }

  static double plain(double mass) { return mass; }
  static double plain(Weight mass) { return std::exp(mass.log); }

  template <class Scalar>
  [[nodiscard]] Beliefs read(const DiscreteTree<Scalar>& tree, double log_total) const {
    if (!std::isfinite(log_total)) return {};
    Beliefs beliefs{.log_total = log_total, .masses = std::vector<Values>(tables_.size())};
    for (std::size_t v = 0; v < tables_.size(); ++v) {
      const std::span<const Scalar> masses = tree.marginal(static_cast<int>(v));
      beliefs.masses[v].reserve(masses.size());
      for (const Scalar mass : masses) beliefs.masses[v].push_back(plain(mass));
    }
    return beliefs;
  }

  double held_;
  Values table_bytes_;
  double all_table_bytes_ = 0;
  bool affords_logs_ = true;
  std::size_t threads_ = 1;
  std::vector<int> states_;
  std::vector<SelectorTable> tables_;  // Only logs keep their values here.
  std::vector<Table<double>> factors_;
  Values densities_;
  std::vector<int> weighted_;
  std::vector<Group> groups_;
  std::optional<TreePlan> plan_;
  std::optional<DiscreteTree<double>> tree_;
  Cost cost_;
  std::vector<Table<Weight>> log_factors_;
  std::optional<DiscreteTree<Weight>> log_tree_;  // If the last propagation needed it.
};

}  // namespace mogbn::detail::segments
