#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <set>
#include <unordered_map>
#include <utility>
#include <vector>

#include <mogbn/solver/conditioning/collapse/solved_block.hpp>
#include <mogbn/solver/conditioning/collapse/state_sums.hpp>

namespace mogbn::detail::conditioning {

/// One component of a target's posterior at a point. -1 stands for a weight of 1, or for no spread.
struct WiredComponent {
  Wire weight = -1;
  Wire value = 0;
  Wire sd = -1;
};

/// Builds the circuit from the conditioned variables, which are its first inputs, to the log of their joint density
/// with the evidence and to the targets' posteriors given them. As in the engine, the continuous blocks go first, once
/// for each configuration of their states, and then the states are summed out.
class Collapse {
 public:
  struct Detail {
    std::size_t nodes = 0;  ///< Of a group, along each variable.
    bool mixtures = false;  ///< Whether a group's targets need whole distributions.
    bool draws = false;     ///< Whether the targets are one joint draw.
  };

  /// The factors and the split must outlive it. Throws a `LimitError` if the circuit would be too large.
  Collapse(const Factors& factors, const Split& split, Detail detail, std::size_t max_bytes)
      : factors_(factors),
        split_(split),
        most_gates_(max_bytes / bytes_per_gate),
        t_(factors, board_),
        groups_(board_, t_),
        sums_(factors, c_, scopes()),
        homes_(at(factors.formulas().size()), -1) {
    for (std::size_t b = 0; b < split.blocks.size(); ++b) {
      for (const int variable : split.blocks[b].variables) homes_[at(variable)] = static_cast<int>(b);
    }
    condition();
    solve_blocks(detail);
    add_other_factors();
    log_density_ = sums_.log_total();
    for (const int f : factors.targets()) targets_.push_back(detail.draws ? Components() : exact_posterior(f));
    if (std::ranges::any_of(targets_, &Components::empty)) draw_the_rest();
  }

  [[nodiscard]] const Board& board() const { return board_; }
  [[nodiscard]] const GroupNodes& groups() const { return groups_; }
  [[nodiscard]] Wire log_density() const { return log_density_; }
  [[nodiscard]] const std::vector<std::vector<WiredComponent>>& targets() const { return targets_; }

 private:
  using Kind = Formula::Kind;
  using Components = std::vector<WiredComponent>;

  static constexpr std::size_t bytes_per_gate = 256;  // With its arguments, its steps and its slope.

  struct Solutions {
    std::unordered_map<int, int> columns{};
    std::vector<SolvedBlock> by_configuration{};
  };

  [[nodiscard]] std::vector<int> states_in(std::vector<int> scope) const {
    std::erase_if(scope, [&](int f) { return factors_.role(f) != Role::variable || factors_.states(f) == 0; });
    return scope;
  }

  [[nodiscard]] std::vector<std::vector<int>> scopes() const {
    std::vector<std::vector<int>> all;
    for (const Factor& factor : factors_.all()) all.push_back(states_in(factor.scope));
    for (const Block& block : split_.blocks) all.push_back(block.states);
    return all;
  }

  /// Calls `visit()` with each configuration given to the translator.
  template <class Visit>
  void for_each(const std::vector<int>& scope, const Visit& visit) {
    sums_.for_each(scope, [&] {
      if (at(c_.size()) > most_gates_)
        throw LimitError("the sums over the other variables do not fit the memory budget");
      for (const int f : scope) t_.give(f, c_.constant(sums_.state(f)));
      visit();
    });
  }

  void condition() {
    std::vector<Wire> coordinates(split_.conditioned.size());
    for (Wire& input : coordinates) input = board_.new_input();
    for (std::size_t j = 0; j < coordinates.size(); ++j) {
      const int f = split_.conditioned[j];
      t_.settle(f - 1);
      OpenScale scale(t_, f,
                      std::ranges::all_of(factors_.formulas()[f].args, [&](int arg) { return t_.is_fixed(arg); }));
      t_.fix(f, scale.value(coordinates[j]));
      sums_.add({{}, {scale.log_slope(coordinates[j])}});
      if (scale.is_support()) inside_.push_back(f);
    }
    t_.settle(factors_.formulas().size() - 1);
  }

  void solve_blocks(const Detail& detail) {
    constexpr std::size_t more = 32;  // The nodes of a target must also tell its CDF.
    std::vector<char> is_asked(split_.blocks.size());
    for (const int target : factors_.targets()) {
      for (const int f : inputs_of(target)) {
        if (homes_[at(f)] >= 0 && detail.mixtures && !is_new_state(target)) is_asked[at(homes_[at(f)])] = 1;
      }
    }
    for (const Block& block : split_.blocks) {
      const std::size_t nodes =
          is_asked[solutions_.size()] != 0 ? detail.nodes + more / block.variables.size() : detail.nodes;
      Solutions& own = solutions_.emplace_back();
      if (block.is_gaussian) own.columns = columns_of(block);
      StateSums::Table table{block.states};
      for_each(block.states, [&] {
        own.by_configuration.push_back(block.is_gaussian ? SolvedBlock::gaussian(block, own.columns, t_)
                                                         : SolvedBlock::group(groups_.of(block, nodes), c_));
        table.logs.push_back(own.by_configuration.back().log_mass);
      });
      sums_.add(std::move(table));
    }
  }

  void add_other_factors() {
    for (const Factor& factor : factors_.all()) {
      if (std::ranges::any_of(factor.scope, [&](int f) { return homes_[at(f)] >= 0; })) continue;
      StateSums::Table table{states_in(factor.scope)};
      const bool is_inside = std::ranges::binary_search(inside_, factor.formula);
      for_each(table.scope, [&] { table.logs.push_back(Densities(t_)(factor, is_inside)); });
      sums_.add(std::move(table));
    }
  }

  /// Whether a formula is a normal draw that only targets depend on.
  [[nodiscard]] bool is_new_normal(int f) const {
    const Formula& own = factors_.formulas()[f];
    return factors_.role(f) == Role::follower && own.kind == Kind::draw && own.family == Family::normal &&
           !factors_.formulas()[own.args[1]].facts.may_vanish();
  }
  [[nodiscard]] bool is_new_state(int f) const {
    return factors_.role(f) == Role::follower && factors_.formulas()[f].kind == Kind::state;
  }

  /// What a target's law at a point depends on, beside the point. New normal draws bring their own inputs too.
  [[nodiscard]] std::vector<int> inputs_of(int target) const {
    std::set<int> all;
    std::vector<int> waiting = is_new_state(target) ? factors_.formulas()[target].args : std::vector{target};
    while (!waiting.empty()) {
      const int f = waiting.back();
      waiting.pop_back();
      for (const int input : factors_.scope(f)) {
        if (t_.is_fixed(input) || !all.insert(input).second || !is_new_normal(input)) continue;
        waiting.insert(waiting.end(), factors_.formulas()[input].args.begin(), factors_.formulas()[input].args.end());
      }
    }
    return {all.begin(), all.end()};
  }

  /// Adds the law of a target, given its states and any group, as components of this weight. False unless it is known:
  /// a point, the chances of a new state, or if the target `is_gaussian`, a linear function of normal variables.
  bool add_components(int f, bool is_gaussian, GaussianRows& rows, const std::unordered_map<int, int>& columns,
                      Wire log_weight, Components& all) {
    const auto weight = [&](Wire log) { return c_.is_number(log, 0) ? -1 : c_.exp(log); };
    if (is_gaussian) {
      const std::optional<Row> row = LinearForms(t_, columns).of(f);
      if (!row) return false;
      const auto [mean, sd] = rows.moments(*row);
      all.push_back({weight(log_weight), mean, c_.is_number(sd, 0) ? -1 : sd});
    } else if (is_new_state(f)) {
      for (int s = 0; s < factors_.formulas()[f].states; ++s)
        all.push_back({weight(c_.plus(log_weight, t_.log_chance(f, at(s)))), c_.constant(s)});
    } else {
      all.push_back({weight(log_weight), t_.value(f)});
    }
    return true;
  }

  /// Nothing unless the target depends on one state, or on one block, in a way that their posterior can tell.
  Components exact_posterior(int f) {
    std::vector<int> inputs = inputs_of(f);
    const bool has_noise = std::erase_if(inputs, [&](int input) { return is_new_normal(input); }) > 0;
    int home = -1;
    for (const int input : inputs) home = std::max(home, homes_[at(input)]);
    const Block* const block = home < 0 ? nullptr : &split_.blocks[at(home)];
    const std::vector<int> states = block != nullptr ? block->states : states_in(inputs);
    const auto is_covered = [&](int input) {
      return (block != nullptr && homes_[at(input)] == home) || std::ranges::binary_search(states, input);
    };
    const bool is_gaussian = has_noise || (block != nullptr && block->is_gaussian);
    if (!std::ranges::all_of(inputs, is_covered) || (block == nullptr && states.size() > 1) ||
        (is_gaussian && is_new_state(f)))
      return {};
    const std::vector<Wire> logs = sums_.marginal(states);
    Components all;
    GaussianRows no_rows(c_);
    bool is_known = true;
    std::size_t k = 0;
    for_each(states, [&] {
      const auto add = [&](GaussianRows& rows, const std::unordered_map<int, int>& columns, Wire log_weight) {
        is_known = is_known && add_components(f, is_gaussian, rows, columns, log_weight, all);
      };
      const Wire log_weight = logs[k++];
      if (block == nullptr) return add(no_rows, {}, log_weight);
      SolvedBlock& solved = solutions_[at(home)].by_configuration[k - 1];
      if (solved.rows) add(*solved.rows, solutions_[at(home)].columns, log_weight);
      for (const GroupNodes::Node& node : solved.nodes) {
        for (std::size_t i = 0; i < block->variables.size(); ++i) t_.give(block->variables[i], node.values[i]);
        add(no_rows, {}, c_.sum({{log_weight}, {node.log}, {solved.log_mass, -1}}));
      }
    });
    return is_known ? all : Components();
  }

  /// The other targets follow from a joint draw of all variables.
  void draw_the_rest() {
    sums_.draw(board_, t_);
    for (std::size_t b = 0; b < solutions_.size(); ++b) {
      const Block& block = split_.blocks[b];
      std::vector<std::vector<Wire>> options(block.variables.size());
      for (const SolvedBlock& solved : solutions_[b].by_configuration) {
        const std::vector<Wire> drawn = solved.draw(block, solutions_[b].columns, board_);
        for (std::size_t i = 0; i < drawn.size(); ++i) options[i].push_back(drawn[i]);
      }
      const Wire index = sums_.drawn_index(block.states, t_);
      for (std::size_t i = 0; i < options.size(); ++i) t_.give(block.variables[i], c_.select(index, options[i]));
    }
    const std::vector<char> needed = factors_.formulas().ancestors(factors_.targets());
    for (int f = 0; f < count(needed); ++f) {
      if (needed[at(f)] != 0) t_.value(f);
    }
    for (std::size_t j = 0; j < targets_.size(); ++j) {
      if (targets_[j].empty()) targets_[j].push_back({.value = t_.value(factors_.targets()[j])});
    }
  }

  const Factors& factors_;
  const Split& split_;
  std::size_t most_gates_;
  Board board_;
  Circuit& c_ = board_.circuit;
  Translator t_;
  GroupNodes groups_;
  StateSums sums_;
  std::vector<int> homes_;   // By formula: the block of a variable, or -1.
  std::vector<int> inside_;  // The conditioned variables whose scale keeps to their support.
  std::vector<Solutions> solutions_;
  Wire log_density_ = 0;
  std::vector<Components> targets_;
};

}  // namespace mogbn::detail::conditioning
