#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <mogbn/formula/lowering.hpp>
#include <mogbn/simplify/bind.hpp>

namespace mogbn::detail::conditioning {

/// What a formula is to the joint density.
enum class Role : std::uint8_t {
  plain,
  variable,  ///< A draw or a state that the evidence depends on.
  noise,     ///< The draw that a finding takes its density or its probability from.
  carrier,   ///< Lies between such a draw and the finding.
  follower   ///< A draw or a state that only targets depend on.
};

/// One factor of the joint density: the law of a variable, or a finding.
struct Factor {
  int formula = 0;
  const Observation* seen = nullptr;  ///< Null for a variable's law.
  std::vector<int> scope{};           ///< The variables that it depends on, as formulas, ascending.
};

/// What is known of an observed node whose numbers change from one use of a circuit to the next.
struct Slot {
  Facts facts{};          ///< They are not checked.
  bool is_given = false;  ///< It is a parameter or a covariate, and has no factor.
};

/// A task as a product of densities, if it can be written as one.
class Factors {
 public:
  using Kind = Formula::Kind;

  /// The task must outlive it. With `slots`, one for each node, the numbers of its findings are left open, and so it
  /// need not be bound.
  explicit Factors(const Task& task, std::span<const Slot> slots = {})
      : formulas_(task.model), slot_inputs_(2 * count(slots)) {
    Lowering lowering(formulas_, task.observations);
    std::vector<int> definitions(at(task.model.size()));
    std::vector<char> is_used(definitions.size());
    const auto is_given = [&](int node) { return has_slots() && slots[at(node)].is_given; };
    for (const int node : task.model.order()) {
      formulas_.begin(node);
      if (!is_given(node)) lowering.give(node, definitions[at(node)] = lowering.definition(node));
      if (const Observation* const seen = has_slots() ? observation_of(task.observations, node) : nullptr;
          seen != nullptr && seen->fixes())
        lowering.give(node, formulas_.slot(slots[at(node)].facts));
      for (const int parent : task.model.inputs(node)) is_used[at(parent)] = 1;
    }
    for (const int node : task.targets) {
      targets_.push_back(definitions[at(node)]);
      is_used[at(node)] = 1;
    }
    roles_.resize(at(formulas_.size()));
    limits_.resize(roles_.size());
    std::vector<int> evidence;
    for (const Observation& seen : task.observations) {
      if (is_given(seen.node)) continue;
      evidence.push_back(definitions[at(seen.node)]);
      add_finding(evidence.back(), seen, is_used[at(seen.node)] != 0);
    }
    informed_ = formulas_.ancestors(evidence);
    add_variables();
    if (obstacle_.empty()) find_scopes();
  }

  /// Why there is no such product, or nothing.
  [[nodiscard]] const std::string& obstacle() const { return obstacle_; }
  /// The circuit's first inputs: for each node its value, its state or its interval's low end, and then the high end.
  [[nodiscard]] int slot_inputs() const { return slot_inputs_; }
  [[nodiscard]] bool has_slots() const { return slot_inputs_ > 0; }
  [[nodiscard]] const WrittenFormulas& formulas() const { return formulas_; }
  [[nodiscard]] const std::vector<Factor>& all() const { return factors_; }
  [[nodiscard]] const std::vector<int>& variables() const { return variables_; }
  [[nodiscard]] const std::vector<int>& targets() const { return targets_; }
  [[nodiscard]] Role role(int f) const { return roles_[at(f)]; }
  [[nodiscard]] bool holds_noise(int f) const { return role(f) == Role::noise || role(f) == Role::carrier; }
  /// The variables and followers that a formula is a function of, ascending.
  [[nodiscard]] const std::vector<int>& scope(int f) const { return scopes_[at(f)]; }
  /// The interval that a variable is observed to lie in, or null.
  [[nodiscard]] const Bounds* limits(int f) const { return limits_[at(f)]; }
  /// Whether only its absolute value is ever used.
  [[nodiscard]] bool is_folded(int f) const { return other_uses_[at(f)] == 0 && formulas_[f].facts.range.low < 0; }

  /// The number of values of a variable that can be summed over, or 0.
  [[nodiscard]] int states(int f) const {
    constexpr double most_counts = 1024;
    const Formula& own = formulas_[f];
    if (own.kind == Kind::state) return own.states;
    const bool is_listed = is_count(own.family) && own.facts.range.low >= 0 && own.facts.range.high < most_counts;
    return is_listed ? static_cast<int>(own.facts.range.high) + 1 : 0;
  }

 private:
  /// Formulas are translated by recursion, and scopes are lists: both grow with a chain of formulas.
  static constexpr std::size_t widest_scope = 1000;

  void decline(int f, const char* why) {
    if (obstacle_.empty()) obstacle_ = concat(describe(formulas_.model().node(formulas_[f].node)), " ", why);
  }

  [[nodiscard]] static bool has_one_sign(const Facts& facts) {
    return !facts.may_vanish() && (facts.range.low >= 0 || facts.range.high <= 0);
  }

  /// Whether a finding on f can be solved for a draw of the node's own that has a density. Appends the way there.
  bool reaches_density(int f, int node, bool keeps_order, std::vector<int>& path) const {
    const Formula& own = formulas_[f];
    if (own.node != node || own.facts.has_points()) return false;
    const std::size_t before = path.size();
    path.push_back(f);
    const auto through = [&](int arg) { return reaches_density(arg, node, keeps_order, path); };
    const auto scales = [&](int arg) {
      return keeps_order ? has_one_sign(formulas_[arg].facts) : !formulas_[arg].facts.may_vanish();
    };
    bool found = own.kind == Kind::draw;
    if (own.kind == Kind::select) found = std::all_of(own.args.begin() + 1, own.args.end(), through);
    if (own.op == Op::sum || own.op == Op::negate) found = std::any_of(own.args.rbegin(), own.args.rend(), through);
    if ((own.op == Op::exp || own.op == Op::log) && !keeps_order) found = through(own.args[0]);
    if (own.op == Op::product) found = scales(own.args[0]) && through(own.args[1]);
    if (own.op == Op::product || own.op == Op::quotient) found = found || (scales(own.args[1]) && through(own.args[0]));
    if (!found) path.resize(before);
    return found;
  }

  /// The same for a value that has no density: a count, or in some rows a function of counts and states.
  bool reaches_count(int f, int node, std::vector<int>& path) const {
    const Formula& own = formulas_[f];
    if (own.facts.continuous) return false;
    if (own.node != node || (own.kind != Kind::draw && own.kind != Kind::select)) return true;
    path.push_back(f);
    return own.kind == Kind::draw ||
           std::all_of(own.args.begin() + 1, own.args.end(), [&](int arg) { return reaches_count(arg, node, path); });
  }

  /// A node whose value is used keeps its draws as variables.
  void add_finding(int f, const Observation& seen, bool is_used) {
    const Formula& own = formulas_[f];
    if (seen.kind == Observation::Kind::weights) return;  // They are part of the state's own law.
    const bool is_interval = seen.kind == Observation::Kind::interval;
    if (is_interval && is_used && own.kind == Kind::draw && own.node == seen.node && !own.facts.has_points()) {
      limits_[at(f)] = &seen.bounds;
      return;
    }
    factors_.push_back({f, &seen});
    if (seen.kind == Observation::Kind::state || (is_interval && is_used)) return;
    std::vector<int> path;
    if (!reaches_density(f, seen.node, is_interval, path) && !reaches_count(f, seen.node, path)) {
      if (!is_interval) obstacle_ = concat(describe(formulas_.model().node(seen.node)), " has no noise of its own");
      return;
    }
    for (const int part : path) roles_[at(part)] = formulas_[part].kind == Kind::draw ? Role::noise : Role::carrier;
  }

  /// Whether the parameters are valid even where the draw is not used.
  [[nodiscard]] bool is_always_valid(const Formula& draw) const {
    for (std::size_t i = 0; i < draw.args.size(); ++i) {
      const Facts& facts = formulas_[draw.args[i]].facts;
      if (formulas_.is_constant(draw.args[i])) continue;
      if (is_custom(draw.family)) return false;
      const Parameter& parameter = traits(draw.family).parameters[i];
      if (formulas_[draw.args[i]].kind == Kind::lookup) continue;
      if (parameter.effect == Effect::place || parameter.effect == Effect::far_end) return false;
      if (parameter.domain != Domain::real && !has_one_sign(facts)) return false;
      if (parameter.domain == Domain::probability && facts.range.high > 1) return false;
    }
    return true;
  }

  void add_variables() {
    other_uses_.resize(roles_.size());
    std::vector<char> in_branch(roles_.size());
    for (const int f : targets_) ++other_uses_[at(f)];
    for (const Factor& finding : factors_) ++other_uses_[at(finding.formula)];
    for (int f = formulas_.size() - 1; f >= 0; --f) {
      const Formula& own = formulas_[f];
      for (const int arg : own.args) {
        other_uses_[at(arg)] += own.op == Op::abs ? 0 : 1;
        if (formulas_[arg].node == own.node && (own.kind == Kind::select || in_branch[at(f)] != 0))
          in_branch[at(arg)] = 1;
      }
      other_uses_[at(f)] += limits(f) != nullptr ? 1 : 0;
      if (!own.is_noisy() || role(f) == Role::noise) continue;
      roles_[at(f)] = informed_[at(f)] != 0 ? Role::variable : Role::follower;
      if (role(f) == Role::follower) continue;
      variables_.push_back(f);
      factors_.push_back({f});
      if (own.kind == Kind::state) continue;
      if (is_count(own.family) ? states(f) == 0 : own.facts.has_points() || may_lack_spread(own))
        decline(f, "has too many values to sum over, or a point mass beside its density");
      if (in_branch[at(f)] != 0 && !is_always_valid(own)) decline(f, "has a draw that exists in some cases only");
    }
    std::reverse(variables_.begin(), variables_.end());
    std::ranges::stable_sort(factors_, {}, &Factor::formula);
    for (int f = 0; f < formulas_.size(); ++f) {
      if (role(f) == Role::noise && may_lack_spread(formulas_[f])) decline(f, "has an sd that may be 0");
    }
  }

  [[nodiscard]] bool may_lack_spread(const Formula& draw) const {
    return draw.family == Family::normal && formulas_[draw.args[1]].facts.may_vanish();
  }

  [[nodiscard]] std::vector<int> scope_of_arguments(int f) const {
    std::vector<int> all;
    for (const int arg : formulas_[f].args) all.insert(all.end(), scope(arg).begin(), scope(arg).end());
    if (formulas_[f].args.size() > 1) sort_unique(all);
    return all;
  }

  void find_scopes() {
    for (int f = 0; f < formulas_.size(); ++f) {
      const bool is_own = role(f) == Role::variable || role(f) == Role::follower;
      scopes_.push_back(is_own ? std::vector{f} : scope_of_arguments(f));
      if (scopes_.back().size() > widest_scope) return decline(f, "is a function of too many draws");
    }
    for (Factor& factor : factors_) {
      factor.scope = factor.seen != nullptr ? scope(factor.formula) : scope_of_arguments(factor.formula);
      if (factor.seen == nullptr) factor.scope.push_back(factor.formula);
    }
  }

  WrittenFormulas formulas_;
  int slot_inputs_;
  std::vector<Role> roles_;
  std::vector<const Bounds*> limits_;
  std::vector<int> other_uses_;  // Than as the argument of abs.
  std::vector<char> informed_;
  std::vector<Factor> factors_;
  std::vector<int> variables_;
  std::vector<int> targets_;
  std::vector<std::vector<int>> scopes_;
  std::string obstacle_;
};

}  // namespace mogbn::detail::conditioning
