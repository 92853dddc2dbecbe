#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <random>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/numeric/random.hpp>
#include <mogbn/query/detail/solve.hpp>

namespace mogbn::detail {

/// Draws one node at a time from its own distribution, given the values of its parents.
class NodeDrawer {
 public:
  /// `values` has a value or a state's number for each node.
  NodeDrawer(const Model& model, std::span<const double> values, std::mt19937_64& random)
      : model_(model), values_(values), random_(random) {}

  /// NaN outside a domain.
  double draw(int number) {
    const Node& node = model_.node(number);
    std::size_t row = 0;
    for (const int parent : model_.given(number))
      row = row * model_.node(parent).states.size() + static_cast<std::size_t>(values_[at(parent)]);
    if (!node.is_discrete()) return value(node.expressions[row]);
    entries_.clear();
    for (std::size_t i = row * node.states.size(); i < (row + 1) * node.states.size(); ++i)
      entries_.push_back(node.table.empty() ? value(node.expressions[i]) : static_cast<double>(node.table[i]));
    normalise_row<double>(entries_, node.logits);
    double rest = unit_uniform(random_);
    double state = not_a_number;
    for (std::size_t s = 0; s < entries_.size() && rest >= 0; rest -= entries_[s++])
      state = entries_[s] > 0 ? static_cast<double>(s) : state;
    return state;
  }

 private:
  double value(const Expression& expression) {
    const Term& t = term(expression);
    if (t.fixed) return static_cast<double>(t.value);
    if (t.op == Op::variable) return values_[at(model_.number(t.label->name))];
    if (t.op != Op::draw) return fold<double>(t, [&](const Expression& argument) { return value(argument); });
    std::array<double, most_parameters> parameters{};
    for (std::size_t i = 0; i < t.args.size(); ++i) parameters[i] = value(t.args[i]);
    const Law law(t.family, parameters, t.label ? t.label->law.get() : nullptr);
    return law.valid() ? law.quantile(std::max(unit_uniform(random_), 0x1p-54)) : not_a_number;
  }

  const Model& model_;
  std::span<const double> values_;
  std::mt19937_64& random_;
  std::vector<double> entries_;
};

/// Joint draws from an approximate posterior. The evidence's ancestors come from the tree over their selectors, evenly
/// within a segment. All other nodes follow from those by their own equations.
class PosteriorDraws {
 public:
  static SampledDraws run(const Question& question, std::size_t draws, Budget& budget) {
    static_cast<void>(bind_evidence(question));
    if (auto drawn = PosteriorDraws(question, budget.options().seed).from_tree(draws, budget)) return std::move(*drawn);
    return draw_by_sampling(question.model(), question.observations(), question.targets(), draws, budget.options(),
                            [&](double error) { return budget.go_on(error); });
  }

 private:
  PosteriorDraws(const Question& question, std::uint64_t seed)
      : question_(question),
        model_(question.model()),
        above_evidence_(relevant_nodes(model_, question.observations(), {})),
        values_(at(model_.size())),
        random_(seed) {
    const std::vector<bool> relevant = relevant_nodes(model_, question.observations(), question.targets());
    std::vector<bool> needed(relevant.size());
    for (const int node : question.targets()) needed[at(node)] = true;
    for (const int node : model_.order()) {
      if (!relevant[at(node)] || above_evidence_[at(node)]) continue;
      following_.push_back(node);
      for (const auto parents : {model_.given(node), model_.inputs(node)}) {
        for (const int parent : parents) needed[at(parent)] = true;
      }
    }
    for (const Observation& seen : question.observations()) {
      if (!seen.fixes()) continue;
      values_[at(seen.node)] = seen.kind == Observation::Kind::state ? seen.state : static_cast<double>(seen.value);
      needed[at(seen.node)] = false;
    }
    for (int node = 0; node < model_.size(); ++node) {
      if (needed[at(node)] && above_evidence_[at(node)]) leading_.push_back(node);
    }
  }

  std::optional<SampledDraws> from_tree(std::size_t draws, Budget& budget) {
    SampledDraws drawn{std::vector<std::vector<double>>(question_.targets().size()), {}};
    if (question_.observations().empty()) {
      for (std::size_t draw = 0; draw < draws; ++draw) finish(drawn);
      return drawn;
    }
    const Task task = bind_evidence(model_, question_.observations(), leading_, above_evidence_);
    Attempt<> attempt = segments::draw_from_tree(task, draws, random_, budget, [&](std::span<const double> values) {
      for (std::size_t i = 0; i < leading_.size(); ++i) values_[at(leading_[i])] = values[i];
      finish(drawn);
    });
    if (attempt.impossible) refuse_evidence(task);
    if (!attempt.answer) return std::nullopt;
    drawn.quality = std::move(*attempt.answer);
    return drawn;
  }

  /// The domains have been checked, so a draw that leaves one is rare, and is made again.
  void finish(SampledDraws& drawn) {
    constexpr int most_tries = 100;
    NodeDrawer drawer(model_, values_, random_);
    const auto fails = [&](int node) { return std::isnan(values_[at(node)] = drawer.draw(node)); };
    for (int tries = 0;; ++tries) {
      const auto failed = std::find_if(following_.begin(), following_.end(), fails);
      if (failed == following_.end()) break;
      if (tries == most_tries) refuse(model_.node(*failed), "it leaves a function's domain under the posterior");
    }
    for (std::size_t j = 0; j < drawn.columns.size(); ++j)
      drawn.columns[j].push_back(values_[at(question_.targets()[j])]);
  }

  const Question& question_;
  const Model& model_;
  std::vector<bool> above_evidence_;
  std::vector<int> leading_;    // Read from the selectors.
  std::vector<int> following_;  // Drawn afterwards, parents first.
  std::vector<double> values_;
  std::mt19937_64 random_;
};

}  // namespace mogbn::detail
