#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include <mogbn/model/detail/linear_form.hpp>
#include <mogbn/model/distributions.hpp>
#include <mogbn/model/functions.hpp>
#include <mogbn/simplify/bind.hpp>

namespace mogbn::detail {

/// Reverses the arcs from a normal node, whose mean and sd may be any functions of its parents, to children that are
/// all observed readings of it. The readings then bear on its parents directly, and it is a leaf. This is how a
/// hierarchical model loses its group effects.
class ReadingPool {
 public:
  /// Nothing if there is no such node. The numbers of the nodes stay.
  static std::optional<Task> run(const Task& problem) {
    const Model& model = problem.model;
    std::vector<std::vector<int>> children(at(model.size()));
    for (int node = 0; node < model.size(); ++node) {
      for (const int parent : model.inputs(node)) children[at(parent)].push_back(node);
    }
    std::vector<Node> nodes;
    for (int node = 0; node < model.size(); ++node) {
      if (!has_varying_sd(problem, node) || children[at(node)].empty()) continue;
      ReadingPool pool(problem);
      const auto add = [&](int child) { return pool.add(child); };
      if (!std::all_of(children[at(node)].begin(), children[at(node)].end(), add)) continue;
      if (nodes.empty()) nodes = model.nodes();
      pool.write(node, nodes);
    }
    if (nodes.empty()) return std::nullopt;
    return Task{Model(std::move(nodes)), problem.observations, problem.targets};
  }

 private:
  struct PooledReading {
    int node;
    Real value;
    Real slope;
    /// Its distribution given the earlier readings alone.
    Real mean;
    Real variance;
  };

  explicit ReadingPool(const Task& problem) : problem_(problem) {}

  /// With a constant sd, the node is part of a Gaussian block, or as cheap to segment as its readings' likelihood.
  static bool has_varying_sd(const Task& problem, int number) {
    const Node& node = problem.model.node(number);
    const auto is_normal = [](const Expression& row) {
      const Term& t = term(row);
      return t.op == Op::draw && t.family == Family::normal && !term(t.args[0]).random && !term(t.args[1]).random &&
             !term(t.args[1]).fixed;
    };
    return !node.is_discrete() && observation_of(problem.observations, number) == nullptr &&
           std::all_of(node.expressions.begin(), node.expressions.end(), is_normal);
  }

  /// False if the child is no reading.
  bool add(int child) {
    const Model& model = problem_.model;
    const Observation* const seen = observation_of(problem_.observations, child);
    LinearForm form;
    if (seen == nullptr || seen->kind != Observation::Kind::value || model.inputs(child).size() != 1 ||
        model.rows(child) != 1 || !read_linear_form(model, child, 0, form) || form.variance == 0 ||
        form.coefficients[0] == 0) {
      return false;
    }
    const Real slope = form.coefficients[0];
    readings_.push_back({child, seen->value, slope, form.intercept + slope * estimate_,
                         form.variance + (precision_ > 0 ? slope * slope / precision_ : 0)});
    precision_ += slope * slope / form.variance;
    estimate_ += slope * (seen->value - readings_.back().mean) / form.variance / precision_;
    return true;
  }

  /// The first reading stands for the pooled one; the others are left with no parent.
  void write(int number, std::vector<Node>& nodes) const {
    for (const PooledReading& reading : readings_)
      nodes[at(reading.node)].expressions = {normal(reading.mean, std::sqrt(reading.variance))};
    const PooledReading& first = readings_[0];
    Node& pooled = nodes[at(first.node)];
    Node& node = nodes[at(number)];
    pooled.given = node.given;
    pooled.expressions.clear();
    const Real noise = 1 / precision_;
    for (Expression& row : node.expressions) {
      const Expression mean = term(row).args[0];
      const Expression variance = pow(term(row).args[1], 2);
      const Expression total = variance + noise;
      pooled.expressions.push_back(
          normal(first.value + first.slope * (mean - estimate_), std::abs(first.slope) * sqrt(total)));
      row = normal(estimate_ + (mean - estimate_) * (noise / total), sqrt(noise * variance / total));
    }
  }

  const Task& problem_;
  std::vector<PooledReading> readings_;
  Real estimate_ = 0;
  Real precision_ = 0;
};

}  // namespace mogbn::detail
