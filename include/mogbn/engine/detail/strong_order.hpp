#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

#include <mogbn/engine/detail/problem.hpp>
#include <mogbn/engine/detail/triangulation.hpp>

namespace mogbn::detail::clg {

/// The equation of a continuous node, or a partial sum of a long one, over the unobserved continuous variables.
struct Equation {
  /// A variable, and the input of the node whose coefficient it takes; -1 for a partial sum, which takes 1.
  struct Summand {
    int variable;
    int input;
  };
  int node = 0;
  int head = -1;  ///< -1 if the node is observed.
  bool partial = false;
  bool noiseless = false;  ///< In some configuration.
  std::vector<Summand> terms{};
};

/// The first half of a strong triangulation: the order in which the continuous variables are eliminated, all before
/// any discrete one. The variables are numbered in that order.
class StrongOrder {
 public:
  template <class Scalar>
  explicit StrongOrder(const Problem<Scalar>& problem) : variable_of(problem.network.size(), -1) {
    std::size_t arcs = 0;
    for (int node = 0; node < problem.network.size(); ++node) arcs += problem.network.node(node).inputs.size();
    for (int node = 0; node < problem.network.size(); ++node) {
      if (problem.network.node(node).states == 0) read(problem, node, arcs);
    }
    if (variables > 0) triangulate(problem);
  }

  /// Parents first.
  std::vector<Equation> equations;
  /// -1 for a node that is discrete or observed.
  Numbered<int> variable_of;
  int variables = 0;
  /// Whether some observed node has no noise.
  bool exact_observations = false;
  /// The sum of the cliques' squared sizes: about the numbers that one configuration takes.
  double volume = 0;
  /// The nodes of the first clique that was too wide to go on, if any.
  std::vector<int> too_wide;

 private:
  static constexpr std::size_t most_neighbours = 1000;
  static constexpr std::size_t terms_in_part = 3;

  template <class Scalar>
  void read(const Problem<Scalar>& problem, int number, std::size_t arcs) {
    const ClgNode<Scalar>& node = problem.network.node(number);
    Equation equation{.node = number};
    for (std::size_t k = 0; k < node.table.size(); k += node.width()) equation.noiseless |= node.table[k] == 0;
    equation.terms.reserve(node.inputs.size());
    for (std::size_t k = 0; k < node.inputs.size(); ++k) {
      const int variable = variable_of[node.inputs[k]];
      if (variable >= 0) equation.terms.push_back({variable, static_cast<int>(k)});
    }
    // A family whose clique would dwarf the network, such as a total of thousands of terms, is summed in parts.
    if (equation.terms.size() * equation.terms.size() > 8 * arcs + 256) split(equation);
    if (problem.roles[number].observed) {
      exact_observations = exact_observations || equation.noiseless;
    } else {
      variable_of[number] = equation.head = variables++;
    }
    equations.push_back(std::move(equation));
  }

  void split(Equation& whole) {
    sort_terms(whole);
    std::vector<Equation::Summand> part;
    for (const Equation::Summand term : whole.terms) {
      if (part.size() == terms_in_part) {
        equations.push_back({whole.node, variables, true, true, part});
        part = {{variables++, -1}};
      }
      part.push_back(term);
    }
    whole.terms = std::move(part);
  }

  static void sort_terms(Equation& equation) {
    std::sort(equation.terms.begin(), equation.terms.end(),
              [](Equation::Summand a, Equation::Summand b) { return a.variable < b.variable; });
  }

  /// Ties go to variables with no evidence below them, then to small tables, then to children: none of these makes
  /// another regression wider. A noiseless variable goes before its parents, as reversing its arcs would divide by
  /// coefficients that may be tiny.
  template <class Scalar>
  void triangulate(const Problem<Scalar>& problem) {
    const auto vertex = [&](int variable) { return variables - 1 - variable; };
    Graph graph(static_cast<std::size_t>(variables));
    Graph later(graph.size());
    Numbered<int> weights(variables, 1);
    Numbered<int> node_of(variables);
    std::vector<int> family;
    for (auto equation = equations.rbegin(); equation != equations.rend(); ++equation) {
      const int head = vertex(equation->head);
      const bool informed = equation->head < 0 || weights[head] > 1;
      family.clear();
      for (const Equation::Summand term : equation->terms) {
        family.push_back(vertex(term.variable));
        if (informed) weights[family.back()] = 2;
      }
      if (equation->head >= 0) {
        const Scope scope = problem.free_axes(problem.network.node(equation->node).given);
        if (informed) weights[head] = 2 * static_cast<int>(std::min(configurations(scope), 1e6));
        if (equation->noiseless) later[static_cast<std::size_t>(head)] = family;
        node_of[head] = equation->node;
        family.push_back(head);
      }
      marry(graph, family);
    }
    tidy(graph);
    const Elimination found = Triangulator(std::move(graph), weights, Heuristic::fill).run(most_neighbours, later);
    for (const std::vector<int>& separator : found.separator) {
      volume += static_cast<double>((separator.size() + 1) * (separator.size() + 1));
      if (separator.size() <= most_neighbours) continue;
      for (const int member : separator) too_wide.push_back(node_of[member]);
    }
    const auto renumber = [&](int& variable) {
      if (variable >= 0) variable = found.position[static_cast<std::size_t>(vertex(variable))];
    };
    std::for_each(variable_of.begin(), variable_of.end(), renumber);
    for (Equation& equation : equations) {
      renumber(equation.head);
      for (Equation::Summand& term : equation.terms) renumber(term.variable);
      sort_terms(equation);
    }
  }
};

}  // namespace mogbn::detail::clg
