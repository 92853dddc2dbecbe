#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/error.hpp>
#include <mogbn/model/detail/model.hpp>
#include <mogbn/model/detail/observation.hpp>
#include <mogbn/model/distributions.hpp>
#include <mogbn/model/evidence.hpp>
#include <mogbn/query/detail/budget_of.hpp>
#include <mogbn/query/detail/sums.hpp>
#include <mogbn/query/options.hpp>

namespace mogbn::detail {

/// `wanted` is as in `Options::threads`. Code that has no written form runs only on the caller's thread: the user's
/// own, and the laws of rewrites and sums, which keep what they last worked out.
inline std::size_t allowed_threads(const Model& model, std::size_t wanted) {
  const auto holds_own_code = [&](int node) {
    return std::ranges::any_of(model.node(node).expressions,
                               [](const Expression& row) { return has_part(row, is_own); });
  };
  return wanted == 1 || model.has_sums() || std::ranges::any_of(model.order(), holds_own_code) ? 1 : wanted;
}

/// Evidence and targets in a model's numbers, checked. Noisy readings, conditions on several nodes and expression
/// targets become nodes of their own, in a copy of the model, and each `sum_of` becomes single draws.
class Question {
 public:
  /// `model` must outlive the question.
  Question(const Model& model, const Evidence& evidence, const std::vector<Target>& targets) : base_(&model) {
    observations_.reserve(evidence.size());
    for (const Finding& finding : evidence) observations_.push_back(read(statement_of(finding)));
    merge_observations();
    if (targets.empty()) target_unobserved();
    std::vector<bool> listed(at(this->model().size()) + targets.size());
    for (const Target& target : targets) {
      const int node = target_node(target);
      if (!listed[at(node)]) targets_.push_back(node);
      listed[at(node)] = true;
    }
    has_sums_ = this->model().has_sums();
    if (has_sums_) extended_ = with_sums_expanded(this->model(), observations_, targets_);
  }

  [[nodiscard]] const Model& model() const { return extended_ ? *extended_ : *base_; }
  [[nodiscard]] const Observations& observations() const { return observations_; }
  /// Distinct, in the order asked for.
  [[nodiscard]] const std::vector<int>& targets() const { return targets_; }

  /// As `allowed_threads`.
  [[nodiscard]] std::size_t threads(std::size_t wanted) const {
    return has_sums_ ? 1 : allowed_threads(model(), wanted);
  }

  /// Appends a new node to the model and to the targets.
  void add_target(Node node) { targets_.push_back(add(std::move(node))); }
  void clear_targets() { targets_.clear(); }
  /// Of the i-th observation.
  void set_state(std::size_t i, int state) { observations_[i].state = state; }

 private:
  using Kind = Observation::Kind;

  int add(Node node) {
    if (!extended_) extended_ = *base_;
    while (extended_->find(node.name)) node.name += '\'';
    return extended_->add(std::move(node));
  }

  int add_condition(const std::string& name, const Expression& condition) {
    if (term(condition).random) {
      throw EvidenceError(concat("'", excerpt(condition), "' holds a distribution; make that a node of its own"));
    }
    return add({.name = name, .states = {"false", "true"}, .expressions = {1 - condition, condition}});
  }

  [[nodiscard]] int find(const std::string& name, bool discrete) const {
    const int node = base_->number<EvidenceError>(name);
    if (base_->node(node).is_discrete() != discrete) {
      reject(node, discrete ? "it is continuous, so it has no states" : "it is discrete, so its finding is a state");
    }
    return node;
  }

  template <class Fault = EvidenceError, class... Parts>
  [[noreturn]] void reject(int node, const Parts&... parts) const {
    throw Fault(concat("node '", model().node(node).name, "': ", parts...));
  }

  [[nodiscard]] Real finite(int node, Real value) const {
    if (!std::isfinite(static_cast<double>(value))) reject(node, "the value ", value, " must be a finite number");
    return value;
  }

  Observation read(const Statement& said) {
    if (said.condition) return read_condition(*said.condition);
    if (said.kind != Statement::Kind::value && said.kind != Statement::Kind::reading) return read_discrete(said);
    int node = find(said.node, false);
    const Real value = finite(node, said.value);
    if (said.kind == Statement::Kind::reading) {
      if (!(said.sd >= 0 && std::isfinite(said.sd)))
        reject(node, "a reading's sd is ", said.sd, ", but must be 0 or more, and finite");
      if (said.sd > 0) {
        node = add({.name = concat("reading ", observations_.size() + 1, " of ", said.node),
                    .expressions = {normal(variable(said.node), said.sd)}});
      }
    }
    return {.node = node, .kind = Kind::value, .value = value};
  }

  [[nodiscard]] Observation read_discrete(const Statement& said) const {
    const int node = find(said.node, true);
    const std::vector<std::string>& states = base_->node(node).states;
    std::vector<Real> weights = said.weights;
    if (said.kind != Statement::Kind::likelihood) {
      const auto state = static_cast<int>(std::find(states.begin(), states.end(), said.state) - states.begin());
      if (state == count(states)) {
        reject(node, "it has no state '", said.state, "'; its states are ", name_list(states),
               suggestion(said.state, states));
      }
      if (said.kind == Statement::Kind::state) return {.node = node, .state = state};
      weights.assign(states.size(), 1);
      weights[at(state)] = 0;
    }
    if (weights.size() != states.size()) {
      reject(node, "the likelihood has ", weights.size(), " weights, but needs one for each of ", states.size(),
             " states");
    }
    for (const Real weight : weights) {
      if (!(weight >= 0 && std::isfinite(weight)))
        reject(node, "the weight ", weight, " must be 0 or more, and finite");
    }
    return {.node = node, .kind = Kind::weights, .weights = std::move(weights)};
  }

  Observation read_condition(const Expression& condition) {
    const Term& t = term(condition);
    if (!is_condition(t)) throw EvidenceError(concat("the finding '", excerpt(condition), "' must be a comparison"));
    for_each_variable(condition, [&](const std::string& name) { static_cast<void>(find(name, false)); });
    const bool flipped = term(t.args[0]).fixed;
    const Term& subject = term(t.args[flipped ? 1 : 0]);
    const Term& limit = term(t.args[flipped ? 0 : 1]);
    if (is_junction(t) || subject.op != Op::variable || !limit.fixed) {
      return {.node = add_condition("finding " + to_string(condition), condition), .state = 1};
    }
    const int node = find(subject.label->name, false);
    const Real value = finite(node, limit.value);
    if (t.op == Op::equal) return {.node = node, .kind = Kind::value, .value = value};
    const bool open = t.op == Op::less || t.op == Op::greater;
    const bool upper = (t.op == Op::less || t.op == Op::less_equal) != flipped;
    const auto end = static_cast<double>(value);
    return {.node = node,
            .kind = Kind::interval,
            .bounds = upper ? Bounds{.high = end, .high_open = open} : Bounds{.low = end, .low_open = open}};
  }

  void merge_observations() {
    std::sort(observations_.begin(), observations_.end(),
              [](const Observation& a, const Observation& b) { return a.node < b.node; });
    Observations merged;
    merged.reserve(observations_.size());
    for (Observation& next : observations_) {
      if (merged.empty() || merged.back().node != next.node) {
        merged.push_back(std::move(next));
      } else if (!merge(merged.back(), std::move(next))) {
        reject<ImpossibleEvidence>(merged.back().node,
                                   "the evidence is impossible, because its findings contradict each other");
      }
    }
    for (const Observation& seen : merged) {
      if (seen.kind == Kind::weights && *std::max_element(seen.weights.begin(), seen.weights.end()) == 0) {
        reject<ImpossibleEvidence>(seen.node, "the evidence is impossible, because it rules out every state");
      }
    }
    observations_ = std::move(merged);
  }

  /// False when nothing satisfies both.
  bool merge(Observation& into, Observation other) const {
    if (other.fixes() && !into.fixes()) std::swap(into, other);
    if (into.kind == Kind::value) {
      return other.kind == Kind::value ? into.value == other.value
                                       : other.bounds.contains(static_cast<double>(into.value));
    }
    if (into.kind == Kind::interval) return into.bounds.intersect(other.bounds);
    if (other.kind == Kind::state) return into.state == other.state;
    if (into.kind == Kind::state) {
      if (other.weights[at(into.state)] == 1) return true;
      into.kind = Kind::weights;
      into.weights.assign(model().node(into.node).states.size(), 0);
      into.weights[at(into.state)] = 1;
    }
    for (std::size_t state = 0; state < into.weights.size(); ++state) into.weights[state] *= other.weights[state];
    return true;
  }

  void target_unobserved() {
    targets_.reserve(at(base_->size()));
    for (int node = 0; node < base_->size(); ++node) {
      const Observation* const seen = observation_of(observations_, node);
      if (seen == nullptr || !seen->fixes()) targets_.push_back(node);
    }
  }

  int target_node(const Target& target) {
    const std::optional<Expression>& expression = target.expression();
    if (!expression) return base_->number(target.name());
    if (const auto known = model().find(target.name())) {
      if (*known >= base_->size() && !is_opaque(*expression)) return *known;
      throw ModelError(
          concat("the target ", target.name(), " reads like a node or another target; make it a node of its own"));
    }
    if (is_condition(term(*expression))) return add_condition(target.name(), *expression);
    return add({.name = target.name(), .expressions = {*expression}});
  }

  const Model* base_;
  std::optional<Model> extended_;
  Observations observations_;
  std::vector<int> targets_;
  bool has_sums_ = false;
};

}  // namespace mogbn::detail
