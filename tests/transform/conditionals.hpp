#pragma once

#include <cmath>
#include <cstddef>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include <mogbn/model/network.hpp>
#include <mogbn/transform/detail/form_law.hpp>

/// Reads a network's conditional distributions at given values, with no inference.
namespace conditionals {

/// A value for each node: for a discrete one, the number of its state.
using Values = std::map<std::string, double>;

inline std::size_t row_of(const mogbn::Network<>& network, const std::string& name, const Values& values) {
  std::size_t row = 0;
  for (const std::string& parent : network.node(name).given) {
    row = row * network.node(parent).states.size() + static_cast<std::size_t>(values.at(parent));
  }
  return row;
}

inline double value_of(const mogbn::Expression& e, const Values& values) {
  return mogbn::detail::evaluate<double>(e, [&](const std::string& name) { return values.at(name); });
}

/// The equation of a continuous node, with its parents' values put in.
inline mogbn::Expression equation_of(const mogbn::Network<>& network, const std::string& name, const Values& values) {
  return mogbn::detail::substitute(network.node(name).expressions[row_of(network, name, values)],
                                   [&](const std::string& parent) { return mogbn::Expression(values.at(parent)); });
}

inline mogbn::detail::hand::FormLaw law_of(const mogbn::Network<>& network, const std::string& name,
                                           const Values& values) {
  return mogbn::detail::hand::FormLaw(
      mogbn::detail::hand::noise_form(network.node(name), equation_of(network, name, values)));
}

/// The probability or density of a node's value, given its parents'.
inline double conditional(const mogbn::Network<>& network, const std::string& name, const Values& values) {
  const mogbn::Node& node = network.node(name);
  if (!node.is_discrete()) return std::exp(law_of(network, name, values).log_density(values.at(name)));
  const std::size_t first = row_of(network, name, values) * node.states.size();
  const auto entry = [&](std::size_t state) {
    return node.table.empty() ? value_of(node.expressions[first + state], values)
                              : static_cast<double>(node.table[first + state]);
  };
  const double own = entry(static_cast<std::size_t>(values.at(name)));
  if (!node.logits) return own;
  double sum = 0;
  for (std::size_t state = 0; state < node.states.size(); ++state) sum += std::exp(entry(state));
  return std::exp(own) / sum;
}

/// The two-point Gauss rule on equal panels. It never samples an end, where a density may jump.
inline double integral(const std::function<double(double)>& f, double low, double high, int panels = 1000) {
  const double step = (high - low) / panels;
  double sum = 0;
  for (int i = 0; i < panels; ++i) {
    for (const double side : {-1, 1}) sum += f(low + (i + 0.5 + side / std::sqrt(12.0)) * step);
  }
  return sum * step / 2;
}

inline double phi(double z) { return std::exp(-z * z / 2) / std::sqrt(2 * std::acos(-1.0)); }
inline double big_phi(double z) { return std::erfc(-z / std::sqrt(2.0)) / 2; }

}  // namespace conditionals
