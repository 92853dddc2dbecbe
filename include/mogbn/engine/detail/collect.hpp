#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/clg/detail/algebra.hpp>
#include <mogbn/engine/detail/problem.hpp>
#include <mogbn/engine/detail/strong_order.hpp>

namespace mogbn::detail::clg {

/// The continuous part of a network, split by the collect pass into two factors.
template <class Scalar>
struct Collected {
  /// For each variable, its posterior given the later ones: the complements that the cliques keep.
  Numbered<Regression<Scalar>> complements;
  /// Likelihoods with no tail. Their product is the density of the observed values in each configuration.
  std::vector<Regression<Scalar>> residuals;
};

/// Lauritzen and Jensen's collect pass. Each clique combines what it was sent, keeps the complement for its own
/// variable, and sends the marginal on. Observed nodes travel along as likelihoods, so one pass pushes them all.
template <class Scalar>
class Collector {
 public:
  /// `states` has one entry per node, which is 0 unless the node is observed. The linear map's first slots become the
  /// observed values.
  Collector(const Problem<Scalar>& problem, const StrongOrder& order, std::span<const int> states,
            Algebra<Scalar>& algebra)
      : problem_(problem),
        order_(order),
        states_(states),
        algebra_(algebra),
        inbox_(order.variables),
        rank_(order.variables) {}

  Collected<Scalar> run() && {
    result_.complements.resize(inbox_.size());
    for (int input = 0; input < problem_.inputs; ++input) algebra_.map.open({});
    int rank = 0;
    for (const Equation& equation : order_.equations) {
      if (equation.head >= 0) rank_[equation.head] = rank++;
      send(regression(equation));
    }
    for (int variable = 0; variable < order_.variables; ++variable) eliminate(variable);
    return std::move(result_);
  }

 private:
  using Row = Regression<Scalar>;

  /// Copies one column of the node's table, for the observed states of its parents.
  void read_column(const ClgNode<Scalar>& node, std::size_t column, std::size_t size, Scalar* out) const {
    const std::size_t width = node.width();
    const Scalar* const in = node.table.data() + first_row_ * width + column;
    if (size == 1) *out = *in;
    if (size > 1) rows_.for_each([=](std::size_t i, std::size_t row) { out[i] = in[row * width]; });
  }

  Row regression(const Equation& equation) {
    const ClgNode<Scalar>& node = problem_.network.node(equation.node);
    std::vector<int> tail;
    tail.reserve(equation.terms.size());
    for (const Equation::Summand term : equation.terms) tail.push_back(term.variable);
    Row row = algebra_.blank(equation.head, problem_.free_axes(node.given), std::move(tail));
    const Scope given = node.given.empty() ? Scope{} : problem_.axes(node.given);
    first_row_ = entry_of(given, states_);
    if (row.size > 1) rows_ = Spread(given, row.scope);
    for (std::size_t k = 0; k < row.tail.size(); ++k) {
      const int input = equation.terms[k].input;
      if (input < 0) std::fill_n(row.coefficient(k), row.size, Scalar(1));
      if (input >= 0) read_column(node, 2 + static_cast<std::size_t>(input), row.size, row.coefficient(k));
    }
    if (equation.partial) return row;
    read_column(node, 0, row.size, row.variance());
    read_column(node, 1, row.size, row.intercept());
    if (equation.head < 0) std::replace(row.variance(), row.variance() + row.size, Scalar(0), Scalar(-1));
    row.given = equation.head < 0 && row.tail.empty();
    enter_values(node, problem_.roles[equation.node].input, row);
    return row;
  }

  /// Puts the observed parents, and the node's own value if it is observed, on the linear map.
  void enter_values(const ClgNode<Scalar>& node, int own_input, Row& row) {
    LinearMap<Scalar>& map = algebra_.map;
    if (order_.exact_observations) {  // A match is judged by the size of its terms, which only the linear map follows.
      row.slot = map.open(row.scope, row.intercept());
      std::fill_n(row.intercept(), row.size, Scalar(0));
    }
    const auto add = [&](int input) {
      if (row.slot < 0) row.slot = map.open(row.scope);
      map.add(row.slot, gains_.data(), input);
    };
    gains_.assign(row.size, Scalar(-1));
    if (own_input >= 0) add(own_input);
    for (std::size_t k = 0; k < node.inputs.size(); ++k) {
      const int input = problem_.roles[node.inputs[k]].input;
      if (input < 0) continue;
      read_column(node, 2 + k, row.size, gains_.data());
      add(input);
    }
  }

  /// Hands a regression to the clique of its first variable.
  void send(Row row) {
    if (row.head >= 0 && (row.tail.empty() || row.head < row.tail[0])) {
      result_.complements[row.head] = std::move(row);
    } else if (row.tail.empty()) {
      result_.residuals.push_back(std::move(row));
    } else {
      inbox_[row.tail[0]].push_back(std::move(row));
    }
  }

  void eliminate(int variable) {
    Row& own = result_.complements[variable];
    std::vector<Row> rows = std::move(inbox_[variable]);
    // Children in topological order, so that no exchange makes a cycle; then likelihoods, the narrowest first.
    turns_.clear();
    for (Row& row : rows) {
      const int turn = row.head >= 0 ? rank_[row.head] : order_.variables + static_cast<int>(row.tail.size());
      turns_.emplace_back(turn, static_cast<int>(turns_.size()));
    }
    std::sort(turns_.begin(), turns_.end());
    for (const auto& [turn, place] : turns_) {
      Row& row = rows[static_cast<std::size_t>(place)];
      if (row.head >= 0) algebra_.exchange(own, row);
      row.head >= 0 ? send(std::move(row)) : likelihoods_.push_back(std::move(row));
    }
    if (likelihoods_.empty()) return;
    Row pooled = pool(variable);
    algebra_.exchange(own, pooled);
    likelihoods_.push_back(std::move(pooled));
    send_likelihoods();
  }

  /// Takes out the one likelihood that holds all that the others said about their first variable.
  Row pool(int variable) {
    const auto leads = [&](const Row& row) { return !row.tail.empty() && row.tail[0] == variable; };
    const auto first = std::find_if(likelihoods_.begin(), likelihoods_.end(), leads);
    for (auto other = first + 1; other != likelihoods_.end(); ++other) {
      if (leads(*other)) algebra_.rotate(*first, *other);
    }
    Row pooled = std::move(*first);
    likelihoods_.erase(first);
    return pooled;
  }

  /// No message holds more likelihoods than variables, which keeps a chain linear in its length.
  void send_likelihoods() {
    separator_.clear();
    std::size_t open = 0;
    for (const Row& row : likelihoods_) {
      if (!covers(separator_, row.tail)) separator_ = united(separator_, row.tail);
      open += row.tail.empty() ? 0 : 1;
    }
    for (std::size_t k = 0; open > separator_.size() && k < separator_.size(); ++k) {
      const auto uses = [&](const Row& row) { return row.uses(separator_[k]); };
      if (std::any_of(likelihoods_.begin(), likelihoods_.end(), uses)) send(pool(separator_[k]));
    }
    for (Row& row : likelihoods_) send(std::move(row));
    likelihoods_.clear();
  }

  const Problem<Scalar>& problem_;
  const StrongOrder& order_;
  std::span<const int> states_;
  Algebra<Scalar>& algebra_;
  Collected<Scalar> result_;
  Numbered<std::vector<Row>> inbox_;
  Numbered<int> rank_;  // Topological.
  std::vector<Row> likelihoods_;
  std::vector<int> separator_;
  std::vector<std::pair<int, int>> turns_;
  std::vector<Scalar> gains_;
  Spread rows_;  // From the current node's free configurations to its rows, counted from `first_row_`.
  std::size_t first_row_ = 0;
};

}  // namespace mogbn::detail::clg
