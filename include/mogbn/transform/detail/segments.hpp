#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <mogbn/transform/detail/segment_rows.hpp>
#include <mogbn/transform/hold_parent.hpp>
#include <mogbn/transform/piecewise_linear.hpp>
#include <mogbn/transform/variance_segments.hpp>

// The transforms that give a node one row for each segment of a parent.
namespace mogbn {
namespace detail::hand {

using RowRule = std::function<std::optional<Expression>(const Segment&, const Expression&)>;

/// One node on its way to a row for each segment.
class Divider {
 public:
  /// Gives the node the segments' selector as a parent, and `piece` of each expression in each segment.
  static std::vector<Node> run(const Model& model, const Node& node, const Segments& segments, const RowRule& piece) {
    const Windows windows(continuous_node(model, segments.parent), segments);
    const int number = model.number(node.name);
    if (!std::ranges::binary_search(model.inputs(number), model.number(segments.parent)))
      refuse(node, "its equation does not use '", segments.parent, "', which the segments divide");
    Divider divider(node, segments, piece);
    for (std::vector<WeightedPoint>& points : segment_points(model, segments, windows))
      divider.all_.emplace_back(node, segments, divider.all_.size(), std::move(points));
    std::vector<Node> nodes = nodes_with(model, windows.selector());
    Node& changed = nodes[at(number)];
    const auto place = std::ranges::find(node.given, segments.selector);
    if (place == node.given.end()) changed.given.push_back(segments.selector);
    // A node that has the selector already keeps its rows, among which that state changes every `stride` rows.
    std::size_t stride = 1;
    for (auto later = place; later != node.given.end() && ++later != node.given.end();) {
      stride *= model.node(model.number(*later)).states.size();
    }
    const std::size_t copies = place == node.given.end() ? windows.size() : 1;
    changed.expressions.clear();
    for (std::size_t row = 0; row < model.rows(number) * copies; ++row)
      divider.add_row(row / copies, row / stride % windows.size(), changed.expressions);
    return nodes;
  }

 private:
  Divider(const Node& node, const Segments& segments, const RowRule& piece)
      : node_(node), segments_(segments), piece_(piece) {}

  bool try_row(std::size_t row, const Segment& segment, std::vector<Expression>& out) const {
    const std::size_t width = std::max<std::size_t>(node_.states.size(), 1);
    std::vector<Expression> entries;
    std::vector<double> numbers;
    for (std::size_t i = row * width; i < (row + 1) * width; ++i) {
      const std::optional<Expression> entry = piece_(segment, node_.expressions[i]);
      if (!entry) return false;
      entries.push_back(*entry);
      if (is_fixed(*entry)) numbers.push_back(value_at(*entry, 0));
    }
    const bool are_probabilities = node_.is_discrete() && !node_.logits && numbers.size() == width;
    if (segments_.overlap > 0 && are_probabilities && !row_fault<double>(node_, numbers).empty()) return false;
    out.insert(out.end(), entries.begin(), entries.end());
    return true;
  }

  /// A soft segment where the row is not defined takes the nearest other's, if it is rare or other parents may rule it
  /// out. The Gaussians of an earlier fit reach beyond any domain.
  void add_row(std::size_t row, std::size_t k, std::vector<Expression>& out) const {
    constexpr double rare = 0.01;
    const bool may_borrow = segments_.overlap > 0 && (all_[k].mass() < rare || !node_.given.empty());
    for (std::size_t gap = 0; gap < (may_borrow ? all_.size() : 1); ++gap) {
      if (k + gap < all_.size() && try_row(row, all_[k + gap], out)) return;
      if (gap > 0 && gap <= k && try_row(row, all_[k - gap], out)) return;
    }
    refuse(node_, "it is not defined where '", segments_.parent, "' lies between the knots ", segments_.knots[k],
           " and ", segments_.knots[k + 1]);
  }

  const Node& node_;
  const Segments& segments_;
  const RowRule& piece_;
  std::vector<Segment> all_;
};

template <class Scalar>
Network<Scalar> divided(const Network<Scalar>& network, const Node& node, const Segments& segments,
                        const RowRule& piece) {
  return Network<Scalar>(Divider::run(model_of(network), node, segments, piece), network.title());
}

}  // namespace detail::hand

template <class Scalar>
Network<Scalar> piecewise_linear(const Network<Scalar>& network, std::string_view node, const Segments& segments) {
  return detail::hand::divided(network, detail::hand::continuous_node(detail::model_of(network), node), segments,
                               &detail::hand::Segment::with_lines);
}

template <class Scalar>
Network<Scalar> segment_variance(const Network<Scalar>& network, std::string_view node, const Segments& segments) {
  return detail::hand::divided(network, detail::hand::continuous_node(detail::model_of(network), node), segments,
                               &detail::hand::Segment::with_constant_sd);
}

template <class Scalar>
Network<Scalar> hold_parent(const Network<Scalar>& network, std::string_view node, const Segments& segments) {
  return detail::hand::divided(network, network.node(node), segments, &detail::hand::Segment::held);
}

template <class Scalar>
Network<Scalar> linearise_parent(const Network<Scalar>& network, std::string_view node, const Segments& segments,
                                 const std::map<std::string, double>& around) {
  return detail::hand::divided(
      network, detail::hand::continuous_node(detail::model_of(network), node), segments,
      [&](const detail::hand::Segment& segment, const Expression& e) { return segment.linearised(e, around); });
}

}  // namespace mogbn
