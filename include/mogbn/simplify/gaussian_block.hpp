#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/model/detail/linear_form.hpp>
#include <mogbn/simplify/bind.hpp>

namespace mogbn::detail {

/// Linear Gaussian nodes, of which the hidden ones have all their children among them. All lists ascend.
struct GaussianBlock {
  std::vector<int> nodes{};
  std::vector<int> hidden{};
  /// The unobserved nodes that are not hidden, and the continuous parents from outside.
  std::vector<int> symbols{};
  std::vector<int> given{};
  /// Whether no parent from outside can depend on the block, so that its nodes may be taken in any order.
  bool exogenous = true;
};

/// Reverses all arcs out of a block's hidden nodes. Each other node is then given the earlier ones, and each hidden
/// node is a leaf given all of those. This is Gram-Schmidt on the nodes' noises, in each configuration of the discrete
/// parents.
class BlockReversal {
 public:
  /// Replaces the block's entries of `nodes`. The hidden ones keep their marginals, but not their dependence.
  static void run(const Task& problem, const GaussianBlock& block, std::vector<Node>& nodes) {
    BlockReversal reversal(problem, block);
    std::vector<int> states(block.given.size());
    for (bool more = true; more;) {
      reversal.add_configuration(states);
      std::size_t i = states.size();
      while (i > 0 && ++states[i - 1] == reversal.states_of(i - 1)) states[--i] = 0;
      more = i > 0;
    }
    for (std::size_t i = 0; i < block.nodes.size(); ++i)
      reversal.write(std::move(reversal.rows_[i]), nodes[at(block.nodes[i])]);
  }

 private:
  /// The intercept, a coefficient for each symbol, and then either one for each node's noise, or the sd.
  using Form = std::vector<double>;

  BlockReversal(const Task& problem, const GaussianBlock& block)
      : model_(problem.model),
        observations_(problem.observations),
        block_(block),
        noises_(1 + block.symbols.size()),
        rows_(block.nodes.size()) {
    for (std::size_t i = 0; i < block.nodes.size(); ++i) {
      if (!std::binary_search(block.hidden.begin(), block.hidden.end(), block.nodes[i])) order_.push_back(i);
    }
    if (block.exogenous)
      std::stable_partition(order_.begin(), order_.end(), [&](std::size_t i) { return value_of(i) != nullptr; });
  }

  static std::size_t place(const std::vector<int>& sorted, int node) {
    const auto found = std::lower_bound(sorted.begin(), sorted.end(), node);
    return static_cast<std::size_t>((found != sorted.end() && *found == node ? found : sorted.end()) - sorted.begin());
  }
  [[nodiscard]] int states_of(std::size_t parent) const { return count(model_.node(block_.given[parent]).states); }
  [[nodiscard]] const Real* value_of(std::size_t i) const {
    const Observation* const seen = observation_of(observations_, block_.nodes[i]);
    return seen != nullptr && seen->fixes() ? &seen->value : nullptr;
  }

  /// What cancels down to rounding is 0.
  static void add_scaled(Form& sum, const Form& part, double factor) {
    for (std::size_t j = 0; j < sum.size() && factor != 0; ++j) {
      const double next = sum[j] + factor * part[j];
      sum[j] = std::abs(next) < 1e-14 * std::abs(sum[j]) ? 0 : next;
    }
  }
  [[nodiscard]] double covariance(const Form& a, const Form& b) const {
    return std::inner_product(a.data() + noises_, a.data() + a.size(), b.data() + noises_, 0.0);
  }

  [[nodiscard]] std::vector<Form> prior_forms(std::span<const int> states) const {
    std::vector<Form> forms(block_.nodes.size(), Form(noises_ + block_.nodes.size()));
    LinearForm linear;
    for (std::size_t i = 0; i < forms.size(); ++i) {
      const int node = block_.nodes[i];
      std::size_t row = 0;
      for (const int parent : model_.given(node))
        row = row * model_.node(parent).states.size() + at(states[place(block_.given, parent)]);
      read_linear_form(model_, node, row, linear);
      forms[i][0] = static_cast<double>(linear.intercept);
      forms[i][noises_ + i] = static_cast<double>(std::sqrt(linear.variance));
      for (std::size_t k = 0; k < linear.coefficients.size(); ++k) {
        const int parent = model_.inputs(node)[k];
        const auto coefficient = static_cast<double>(linear.coefficients[k]);
        if (const std::size_t j = place(block_.nodes, parent); j < forms.size()) {
          add_scaled(forms[i], forms[j], coefficient);
        } else {
          forms[i][1 + place(block_.symbols, parent)] += coefficient;
        }
      }
    }
    return forms;
  }

  void add_configuration(std::span<const int> states) {
    std::vector<Form> forms = prior_forms(states);
    std::vector<double> rounding;
    rounding.reserve(forms.size());
    for (const Form& form : forms) rounding.push_back(1e-24 * covariance(form, form));
    const auto finish = [&](std::size_t i) {
      const double variance = covariance(forms[i], forms[i]);
      Form& row = rows_[i].emplace_back(forms[i].data(), forms[i].data() + noises_);
      row.push_back(variance > rounding[i] ? std::sqrt(variance) : 0);
      return std::exchange(forms[i], {});
    };
    for (const std::size_t i : order_) {
      Form residual = finish(i);
      Form& row = rows_[i].back();
      if (const Real* const value = value_of(i)) {
        residual[0] -= static_cast<double>(*value);
        if (row.back() == 0 && std::abs(residual[0]) < 1e3 * std::sqrt(rounding[i]))
          row[0] = static_cast<double>(*value);
      } else {
        residual[1 + place(block_.symbols, block_.nodes[i])] -= 1;
      }
      for (Form& other : forms) {
        if (!other.empty() && row.back() > 0)
          add_scaled(other, residual, -covariance(other, residual) / (row.back() * row.back()));
      }
    }
    for (const int node : block_.hidden) finish(place(block_.nodes, node));
  }

  /// A discrete parent that changes no row is left out.
  void write(std::vector<Form> rows, Node& node) const {
    node.given.clear();
    std::size_t stride = 1;
    for (std::size_t parent = block_.given.size(); parent-- > 0;) {
      const std::size_t states = at(states_of(parent));
      std::vector<Form> firsts;
      bool matters = false;
      for (std::size_t row = 0; row < rows.size(); ++row) {
        const std::size_t state = row / stride % states;
        if (state == 0) firsts.push_back(rows[row]);
        matters = matters || rows[row] != rows[row - state * stride];
      }
      if (matters) {
        node.given.insert(node.given.begin(), model_.node(block_.given[parent]).name);
        stride *= states;
      } else {
        rows = std::move(firsts);
      }
    }
    node.expressions.clear();
    for (const Form& row : rows) {
      std::vector<Expression> terms;
      for (std::size_t j = 1; j < noises_; ++j) {
        if (row[j] != 0) terms.push_back(row[j] * variable(model_.node(block_.symbols[j - 1]).name));
      }
      terms.emplace_back(row[0]);  // Last, so that terms which cancel leave it unrounded.
      const Expression mean = terms.size() == 1 ? terms[0] : make(Op::sum, std::move(terms));
      node.expressions.push_back(row.back() == 0 ? mean : make(Op::draw, {mean, row.back()}, Family::normal));
    }
  }

  const Model& model_;
  const Observations& observations_;
  const GaussianBlock& block_;
  std::size_t noises_;  // Where they start in a form.
  std::vector<std::size_t> order_;
  std::vector<std::vector<Form>> rows_;
};

}  // namespace mogbn::detail
