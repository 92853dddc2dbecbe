#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/model/detail/linear_form.hpp>
#include <mogbn/transform/detail/equation_forms.hpp>
#include <mogbn/transform/detail/selector.hpp>
#include <mogbn/transform/gaussian_reversals.hpp>

namespace mogbn {
namespace detail::hand {

/// A linear Gaussian node as numbers. A row is its variance, its intercept and a coefficient for each input.
struct LinearRows {
  std::vector<int> given;
  std::vector<int> inputs;
  std::vector<double> numbers{};

  [[nodiscard]] std::size_t width() const { return 2 + inputs.size(); }
  [[nodiscard]] std::span<const double> row(std::size_t i) const { return {&numbers[i * width()], width()}; }
  /// Of an input's coefficient in a row; `width()` if there is none.
  [[nodiscard]] std::size_t column(int input) const {
    return 2 + static_cast<std::size_t>(std::ranges::find(inputs, input) - inputs.begin());
  }
};

inline std::vector<int> joined(std::vector<int> a, const std::vector<int>& b) {
  for (const int next : b) {
    if (std::ranges::count(a, next) == 0) a.push_back(next);
  }
  return a;
}

/// Reverses the arcs into one node, from its latest continuous ancestor to its first, so that no path doubles an arc.
class RootMaker {
 public:
  static std::vector<Node> run(const Model& model, int root) {
    const RootMaker maker(model, root);
    std::vector<Node> nodes = model.nodes();
    if (model.inputs(root).empty()) return nodes;
    LinearRows head = maker.rows_of(root);
    for (auto next = model.order().rbegin(); next != model.order().rend(); ++next) {
      if (head.column(*next) == head.width()) continue;
      nodes[at(*next)] = maker.node_of(*next, maker.exchange(*next, maker.rows_of(*next), head));
    }
    nodes[at(root)] = maker.node_of(root, head);
    return nodes;
  }

 private:
  RootMaker(const Model& model, int root) : model_(model), root_(root) {}

  [[nodiscard]] std::size_t states(int node) const { return model_.node(node).states.size(); }

  [[nodiscard]] LinearRows rows_of(int node) const {
    LinearRows rows{{model_.given(node).begin(), model_.given(node).end()},
                    {model_.inputs(node).begin(), model_.inputs(node).end()}};
    LinearForm form;
    for (std::size_t row = 0; row < model_.rows(node); ++row) {
      if (!read_linear_form(model_, node, row, form)) {
        refuse(model_.node(node), excerpt(model_.node(node).expressions[row]), " is not linear Gaussian, so '",
               model_.node(root_).name, "' cannot be made a root; first apply replace_with_mixture, piecewise_linear, ",
               "segment_variance or hold_parent to '", model_.node(node).name, "'");
      }
      rows.numbers.insert(rows.numbers.end(),
                          {static_cast<double>(form.variance), static_cast<double>(form.intercept)});
      for (const Real coefficient : form.coefficients) rows.numbers.push_back(static_cast<double>(coefficient));
    }
    return rows;
  }

  [[nodiscard]] Node node_of(int number, const LinearRows& rows) const {
    Node node{.name = model_.node(number).name};
    for (const int parent : rows.given) node.given.push_back(model_.node(parent).name);
    std::vector<Expression> inputs;
    inputs.reserve(rows.inputs.size());
    for (const int parent : rows.inputs) inputs.push_back(variable(model_.node(parent).name));
    for (std::size_t i = 0; i < rows.numbers.size() / rows.width(); ++i) {
      const std::span<const double> row = rows.row(i);
      Expression mean = row[1];
      for (std::size_t k = 0; k < inputs.size(); ++k) {
        if (row[2 + k] != 0) mean += row[2 + k] * inputs[k];
      }
      node.expressions.push_back(row[0] > 0 ? normal(mean, std::sqrt(row[0])) : mean);
    }
    return node;
  }

  /// For each configuration of `all`, the row of a node that has only these of the parents.
  [[nodiscard]] std::vector<std::size_t> rows_under(const std::vector<int>& all, const std::vector<int>& own) const {
    std::vector<std::size_t> rows{0};
    for (const int parent : all) {
      if (rows.size() > limits::table_entries / states(parent)) {
        refuse<LimitError>(model_.node(root_), "as a root it would have a table of more than the limit of ",
                           limits::table_entries, " entries");
      }
      std::size_t stride = 0;
      for (const int next : own) stride = next == parent ? 1 : stride * states(next);
      std::vector<std::size_t> longer;
      for (const std::size_t row : rows) {
        for (std::size_t state = 0; state < states(parent); ++state) longer.push_back(row + state * stride);
      }
      rows.swap(longer);
    }
    return rows;
  }

  /// a + b, or 0 where only rounding is left, so that what cancels stays deterministic.
  static double cancelled(double a, double b) {
    constexpr double rounding = 1e-13;
    return std::abs(a + b) <= rounding * std::abs(a) ? 0 : a + b;
  }

  /// x ~ N(m, s) and y ~ N(b + c x, t), in variances, become y ~ N(b + c m, v) with v = c^2 s + t, and
  /// x ~ N((t / v) m + (c s / v) (y - b), s t / v). Returns the new x.
  LinearRows exchange(int tail, const LinearRows& x, LinearRows& y) const {
    LinearRows head{joined(x.given, y.given), joined(x.inputs, y.inputs)};
    std::erase(head.inputs, tail);
    LinearRows turned{head.given, joined(head.inputs, {root_})};
    const std::vector<std::size_t> x_rows = rows_under(head.given, x.given);
    const std::vector<std::size_t> y_rows = rows_under(head.given, y.given);
    const auto entry = [](std::span<const double> row, std::size_t column) {
      return column < row.size() ? row[column] : 0;
    };
    for (std::size_t i = 0; i < x_rows.size(); ++i) {
      const std::span<const double> m = x.row(x_rows[i]);
      const std::span<const double> b = y.row(y_rows[i]);
      const double c = b[y.column(tail)];
      const double v = c * c * m[0] + b[0];
      const double gain = v > 0 ? c * m[0] / v : 0;
      const double kept = v > 0 ? b[0] / v : 1;
      const auto add = [&](double of_x, double of_y) {
        head.numbers.push_back(cancelled(of_y, c * of_x));
        turned.numbers.push_back(cancelled(kept * of_x, -gain * of_y));
      };
      head.numbers.push_back(v);
      turned.numbers.push_back(kept * m[0]);
      add(m[1], b[1]);
      for (const int input : head.inputs) add(entry(m, x.column(input)), entry(b, y.column(input)));
      turned.numbers.push_back(gain);
    }
    y = std::move(head);
    return turned;
  }

  const Model& model_;
  int root_;
};

}  // namespace detail::hand

template <class Scalar>
Network<Scalar> make_root(const Network<Scalar>& network, std::string_view node) {
  const detail::Model& model = detail::model_of(network);
  const int root = model.number(detail::hand::continuous_node(model, node).name);
  return Network<Scalar>(detail::hand::RootMaker::run(model, root), network.title());
}

}  // namespace mogbn
