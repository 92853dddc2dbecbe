#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <mogbn/transform/detail/equation_forms.hpp>
#include <mogbn/transform/detail/selector.hpp>
#include <mogbn/transform/piecewise_linear.hpp>
#include <mogbn/transform/segments.hpp>
#include <mogbn/transform/variance_segments.hpp>

// The transforms that give a node one row for each segment of a parent.
namespace mogbn {
namespace detail::hand {

inline Node segment_selector(const Node& parent, const Segments& segments) {
  const std::vector<double>& knots = segments.knots;
  if (knots.size() < 3) refuse(parent, "it is divided by ", knots.size(), " knots, but two segments need 3");
  Node selector{.name = segments.selector, .states = selector_states(knots.size() - 1)};
  const Expression x = variable(parent.name);
  for (std::size_t k = 1; k < knots.size(); ++k) {
    if (!(knots[k] > knots[k - 1] && std::isfinite(knots[k] - knots[k - 1]))) {
      refuse(parent, "the knot ", knots[k], " follows ", knots[k - 1], ", but knots must be finite and rise");
    }
    selector.expressions.push_back(times(k == 1 ? 1 : x >= knots[k - 1], k + 1 == knots.size() ? 1 : x < knots[k]));
  }
  return selector;
}

inline bool same_selector(const Node& a, const Node& b) {
  const auto same = [](const Expression& x, const Expression& y) { return to_string(x) == to_string(y); };
  return a.states == b.states && a.given.empty() && !a.logits &&
         std::equal(a.expressions.begin(), a.expressions.end(), b.expressions.begin(), b.expressions.end(), same);
}

/// Gives the node the segments' selector as a parent, and `piece(node, equation, knots)` as its row in each segment.
inline std::vector<Node> with_segments(const Model& model, std::string_view name, const Segments& segments,
                                       const std::function<Expression(const Node&, const Expression&, Range)>& piece) {
  const Node& node = continuous_node(model, name);
  const Node selector = segment_selector(continuous_node(model, segments.parent), segments);
  const auto inputs = model.inputs(model.number(name));
  if (!std::binary_search(inputs.begin(), inputs.end(), model.number(segments.parent))) {
    refuse(node, "its equation does not use '", segments.parent, "', which the segments divide");
  }
  std::vector<Node> nodes = model.nodes();
  const auto existing = model.find(selector.name);
  if (!existing || !same_selector(model.node(*existing), selector)) nodes.push_back(selector);
  Node& changed = nodes[at(model.number(name))];
  const std::size_t size = selector.states.size();
  const auto place = std::find(node.given.begin(), node.given.end(), selector.name);
  if (place == node.given.end()) changed.given.push_back(selector.name);
  // A node that has the selector already keeps its rows, among which that state changes every `stride` rows.
  std::size_t stride = 1;
  for (auto later = place; later != node.given.end() && ++later != node.given.end();) {
    stride *= model.node(model.number(*later)).states.size();
  }
  const std::size_t copies = place == node.given.end() ? size : 1;
  changed.expressions.clear();
  for (std::size_t row = 0; row < node.expressions.size() * copies; ++row) {
    const std::size_t k = row / stride % size;
    changed.expressions.push_back(
        piece(node, node.expressions[row / copies], {segments.knots[k], segments.knots[k + 1]}));
  }
  return nodes;
}

/// The line through a function of `x` alone at both knots.
inline Expression chord(const Node& node, const Expression& f, const std::string& x, Range knots) {
  const auto value = [&](double knot) {
    const Expression y = with_value(f, x, knot);
    if (!term(y).fixed) {
      refuse(node, excerpt(f), " is not linear, and is no function of '", x,
             "' alone; name its argument as a node and divide that");
    }
    if (!std::isfinite(term(y).value))
      refuse(node, excerpt(f), " is ", term(y).value, " at the knot ", knot, ", but must be finite");
    return term(y).value;
  };
  const Real slope = (value(knots.high) - value(knots.low)) / (Real{knots.high} - knots.low);
  return plus(times(slope, variable(x)), value(knots.low) - slope * knots.low);
}

/// The expression with a chord for each nonlinear function of `x`, other than a Gaussian's sd.
inline Expression with_chords(const Node& node, const Expression& e, const std::string& x, Range knots) {
  const Term& t = term(e);
  if (t.op == Op::variable || !uses(e, x)) return e;
  const auto fixed = [&](std::size_t i) { return term(t.args[i]).fixed; };
  const bool linear = t.op == Op::sum || t.op == Op::negate || (t.op == Op::product && (fixed(0) || fixed(1))) ||
                      (t.op == Op::quotient && fixed(1));
  if (!linear && t.op != Op::draw) return chord(node, e, x, knots);
  std::vector<Expression> args = t.args;
  const std::size_t changed = t.op == Op::draw && t.family == Family::normal ? 1 : args.size();
  for (std::size_t i = 0; i < changed; ++i) args[i] = with_chords(node, args[i], x, knots);
  return make(t.op, std::move(args), t.family, t.label);
}

inline Expression with_constant_sd(const Node& node, const Expression& equation, const std::string& x, Range knots) {
  if (!uses(equation, x)) return equation;
  const NoiseForm form = noise_form(node, equation);
  if (form.draw && !is_gaussian(form))
    refuse(node, excerpt(equation), " is not Gaussian; first apply replace_with_mixture to it");
  return gaussian(form.shift, with_value(sd_of(form), x, knots.low / 2 + knots.high / 2));
}

}  // namespace detail::hand

template <class Scalar>
Network<Scalar> piecewise_linear(const Network<Scalar>& network, std::string_view node, const Segments& segments) {
  const auto piece = [&](const Node& changed, const Expression& equation, detail::Range knots) {
    return detail::hand::with_chords(changed, equation, segments.parent, knots);
  };
  return Network<Scalar>(detail::hand::with_segments(detail::model_of(network), node, segments, piece),
                         network.title());
}

template <class Scalar>
Network<Scalar> segment_variance(const Network<Scalar>& network, std::string_view node, const Segments& segments) {
  const auto piece = [&](const Node& changed, const Expression& equation, detail::Range knots) {
    return detail::hand::with_constant_sd(changed, equation, segments.parent, knots);
  };
  return Network<Scalar>(detail::hand::with_segments(detail::model_of(network), node, segments, piece),
                         network.title());
}

}  // namespace mogbn
