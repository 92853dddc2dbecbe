#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include <mogbn/query/detail/solve.hpp>

namespace mogbn::detail {

/// For each observation, whether it is only a likelihood: a state or a value that no relevant node depends on.
inline std::vector<bool> likelihood_findings(const Question& question) {
  const Model& model = question.model();
  const std::vector<bool> relevant = relevant_nodes(model, question.observations(), question.targets());
  std::vector<bool> is_parent(relevant.size());
  for (int node = 0; node < model.size(); ++node) {
    for (const auto parents : {model.given(node), model.inputs(node)}) {
      for (const int parent : parents) is_parent[at(parent)] = is_parent[at(parent)] || relevant[at(node)];
    }
  }
  std::vector<bool> marks;
  for (const Observation& seen : question.observations()) marks.push_back(seen.fixes() && !is_parent[at(seen.node)]);
  return marks;
}

/// What can be kept for the cases that differ from one question only in their likelihood findings.
template <class Scalar>
class PreparedSetting {
 public:
  PreparedSetting(const Question& question, const std::vector<bool>& varies, Budget& budget)
      : mixtures_(budget.options().mixtures) {
    auto [linear, other] = split_by_kind(bind_evidence(question));
    std::vector<int> nodes;
    for (std::size_t i = 0; i < varies.size(); ++i) {
      if (!varies[i]) continue;
      const std::string& name = question.model().node(question.observations()[i].node).name;
      if (const auto node = other.model.find(name)) {
        nodes.push_back(*node);
        to_levels_.push_back(i);
      } else {
        const Observation* const seen = observation_of(linear.observations, linear.model.number(name));
        to_exact_.emplace_back(i, static_cast<std::size_t>(seen - linear.observations.data()));
      }
    }
    if (linear.model.size() > 0) {
      exact_ = plan_exact<Scalar>(linear.model, linear.observations, linear.targets, budget);
      if (!exact_) return;
      exact_observations_ = std::move(linear.observations);
    }
    if (!nodes.empty()) {
      if (budget.options().route.value_or(Route::segments) != Route::segments) return;  // Only segments keep levels.
      levels_ = segments::PreparedLevels::make(
          other, nodes, budget.options(), [&, &task = other](const Answer<double>& answer) {
            return agrees(answer, solve_approximately(task, budget), budget.options());
          });
      cut_short_ = !levels_ && budget.has_ended();
    } else {
      fixed_ = other.model.size() > 0 ? solve_approximately(other, budget) : Answer<double>();
      cut_short_ = other.model.size() > 0 && budget.has_ended();
    }
  }

  /// Whether it holds an answer that the clock or the user has ended, which no other case may get.
  [[nodiscard]] bool is_cut_short() const { return cut_short_; }

  /// Nothing if the case needs a query of its own. Thread-safe.
  [[nodiscard]] std::optional<Posterior<Scalar>> answer(const Question& question) const {
    const Observations& observations = question.observations();
    std::optional<Answer<double>> part = fixed_;
    if (levels_) {
      std::vector<double> values;
      values.reserve(to_levels_.size());
      for (const std::size_t i : to_levels_) {
        const Observation& seen = observations[i];
        values.push_back(seen.kind == Observation::Kind::state ? seen.state : static_cast<double>(seen.value));
      }
      part = levels_->answer(values);
    }
    if (!part) return std::nullopt;
    Assembly<Scalar> assembly(question);
    assembly.add(std::move(*part));
    if (exact_) {
      Observations own = exact_observations_;
      for (const auto& [from, to] : to_exact_) {
        own[to].state = observations[from].state;
        own[to].value = observations[from].value;
      }
      assembly.add(answer_of(*exact_->answer(own), mixtures_));
    }
    return assembly.finish();
  }

 private:
  bool mixtures_;
  bool cut_short_ = false;
  std::optional<ExactQuery<Scalar>> exact_;
  Observations exact_observations_;
  std::vector<std::pair<std::size_t, std::size_t>> to_exact_;  // From a case's observations to those above.
  std::unique_ptr<const segments::PreparedLevels> levels_;
  std::vector<std::size_t> to_levels_;
  std::optional<Answer<double>> fixed_;  // The approximate part, if no case changes it.
};

}  // namespace mogbn::detail
