#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>

#include <mogbn/transform/detail/selector.hpp>
#include <mogbn/transform/detail/standard_shape.hpp>
#include <mogbn/transform/non_gaussian.hpp>

namespace mogbn {
namespace detail::hand {

/// One row of a node as a mixture: a weight and a Gaussian equation for each component.
struct MixtureRow {
  std::vector<Real> weights;
  std::vector<Expression> equations;
};

/// shift + scale * X, where X has this mixture.
template <class Scalar>
MixtureRow mixture_row(const Mixture<Scalar>& mixture, const Expression& shift = 0, const Expression& scale = 1) {
  MixtureRow row;
  for (const auto& [weight, mean, sd] : mixture.components()) {
    row.weights.push_back(weight);
    row.equations.push_back(gaussian(plus(shift, times(scale, mean)), times(abs(collected(scale)), sd)));
  }
  return row;
}

inline std::vector<MixtureRow> fitted_rows(const Node& node, const FitOptions& options) {
  ShapeFits fits(node, options);
  std::vector<MixtureRow> rows;
  for (const Expression& equation : node.expressions) {
    const NoiseForm form = noise_form(node, equation);
    if (!is_other_law(form)) {
      rows.push_back({{1}, {equation}});
      continue;
    }
    const NoiseForm standard = standardised(form);
    rows.push_back(mixture_row(fits(standard), standard.shift, standard.factor));
  }
  return rows;
}

/// Short rows are padded with states of no weight. The selector has the node's discrete parents only if its weights
/// differ between their configurations.
inline std::vector<Node> with_selector(const Model& model, const Node& node, std::string name,
                                       std::vector<MixtureRow> rows) {
  std::size_t width = 0;
  for (const MixtureRow& row : rows) width = std::max(width, row.weights.size());
  Node selector{.name = std::move(name), .states = selector_states(width)};
  Node changed{.name = node.name, .given = node.given};
  changed.given.push_back(selector.name);
  for (MixtureRow& row : rows) {
    row.weights.resize(width, 0);
    row.equations.resize(width, Expression(row.equations.back()));
    selector.table.insert(selector.table.end(), row.weights.begin(), row.weights.end());
    changed.expressions.insert(changed.expressions.end(), row.equations.begin(), row.equations.end());
    if (row.weights != rows[0].weights) selector.given = node.given;
  }
  if (selector.given.empty()) selector.table.resize(width);
  std::vector<Node> nodes = model.nodes();
  nodes[at(model.number(node.name))] = std::move(changed);
  nodes.push_back(std::move(selector));
  return nodes;
}

}  // namespace detail::hand

template <class Scalar>
Network<Scalar> replace_with_mixture(const Network<Scalar>& network, std::string_view node, std::string selector,
                                     const FitOptions& options) {
  const detail::Model& model = detail::model_of(network);
  const Node& old = detail::hand::continuous_node(model, node);
  return Network<Scalar>(
      detail::hand::with_selector(model, old, std::move(selector), detail::hand::fitted_rows(old, options)),
      network.title());
}

template <class Scalar>
Network<Scalar> assign_mixtures(const Network<Scalar>& network, std::string_view node, std::string selector,
                                const std::vector<Mixture<Scalar>>& mixtures) {
  const detail::Model& model = detail::model_of(network);
  const Node& old = detail::hand::continuous_node(model, node);
  if (const auto parents = detail::hand::variables_of(old.expressions); !parents.empty()) {
    detail::refuse(old, "a given mixture cannot stand for it, as it depends on the continuous ",
                   detail::name_list(parents));
  }
  if (mixtures.size() != old.expressions.size()) {
    detail::refuse(old, "it was given ", mixtures.size(), " mixtures, but needs ", old.expressions.size(),
                   ": one for each configuration of its discrete parents");
  }
  std::vector<detail::hand::MixtureRow> rows;
  for (const Mixture<Scalar>& mixture : mixtures) {
    if (mixture.components().empty())
      detail::refuse(old, "the mixture given for its row ", rows.size() + 1, " is empty");
    rows.push_back(detail::hand::mixture_row(mixture));
  }
  return Network<Scalar>(detail::hand::with_selector(model, old, std::move(selector), std::move(rows)),
                         network.title());
}

}  // namespace mogbn
