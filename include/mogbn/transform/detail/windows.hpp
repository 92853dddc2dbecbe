#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include <mogbn/transform/detail/equation_forms.hpp>
#include <mogbn/transform/detail/selector.hpp>
#include <mogbn/transform/segments.hpp>

namespace mogbn {
namespace detail::hand {

/// P(segment | parent): the B-splines of degree 2 * overlap on each run of knots between two breaks. They sum to 1, and
/// those that reach past the end of a run count for its last segment.
class Windows {
 public:
  static constexpr std::size_t most_overlap = 2;

  Windows(const Node& parent, const Segments& segments) : segments_(&segments), knots_(segments.knots) {
    check(parent, segments);
    // An outer knot only says where functions end. So far out, it would drag the neighbouring windows after it.
    constexpr double widest_end = 2;
    const std::size_t n = size();
    knots_[0] = std::max(knots_[0], knots_[1] - widest_end * (knots_[2] - knots_[1]));
    knots_[n] = std::min(knots_[n], knots_[n - 1] + widest_end * (knots_[n - 1] - knots_[n - 2]));
    for (std::size_t first = 0, end = 1; end <= n; ++end) {
      if (end < n && std::ranges::count(segments.breaks, knots_[end]) == 0) continue;
      for (std::size_t span = first; span < end; ++span) spans_.push_back(pieces_on(span, first, end - 1));
      first = end;
    }
  }

  [[nodiscard]] std::size_t size() const { return knots_.size() - 1; }

  /// Calls `visit(segment, probability)` for those that x may be in.
  template <class Visit>
  void at(double x, const Visit& visit) const {
    const auto span =
        static_cast<std::size_t>(std::upper_bound(knots_.begin() + 1, knots_.end() - 1, x) - knots_.begin()) - 1;
    const double u = std::clamp((x - knots_[span]) / (knots_[span + 1] - knots_[span]), 0.0, 1.0);
    for (const auto& [segment, polynomial] : spans_[span]) visit(segment, std::max(0.0, horner(polynomial, u)));
  }

  [[nodiscard]] Node selector() const {
    Node node{.name = segments_->selector, .states = selector_states(size())};
    const Expression x = variable(segments_->parent);
    for (std::size_t k = 0; k < size(); ++k) {
      node.expressions.push_back(segments_->overlap > 0
                                     ? soft_entry(k, x)
                                     : times(k == 0 ? 1 : x >= knots_[k], k + 1 == size() ? 1 : x < knots_[k + 1]));
    }
    return node;
  }

 private:
  /// In the share u of a span, from the constant up.
  using Polynomial = std::array<double, 2 * most_overlap + 1>;
  using Pieces = std::vector<std::pair<std::size_t, Polynomial>>;

  static void check(const Node& parent, const Segments& segments) {
    const std::vector<double>& knots = segments.knots;
    if (knots.size() < 3) refuse(parent, "it is divided by ", knots.size(), " knots, but two segments need 3");
    for (std::size_t k = 1; k < knots.size(); ++k) {
      if (!(knots[k] > knots[k - 1] && std::isfinite(knots[k] - knots[k - 1])))
        refuse(parent, "the knot ", knots[k], " follows ", knots[k - 1], ", but knots must be finite and rise");
    }
    if (segments.overlap > most_overlap)
      refuse(parent, "its segments' overlap is ", segments.overlap, ", but must be from 0 to ", most_overlap);
    for (const double x : segments.breaks) {
      if (std::count(knots.begin() + 1, knots.end() - 1, x) == 0)
        refuse(parent, "its segments have a break at ", x, ", but a break must be an inner knot");
    }
  }

  template <class T>
  [[nodiscard]] T horner(const Polynomial& polynomial, const T& u) const {
    T sum = polynomial[2 * segments_->overlap];
    for (std::size_t power = 2 * segments_->overlap; power-- > 0;) sum = sum * u + polynomial[power];
    return sum;
  }

  /// The recurrence of Cox and de Boor, on one span of the run from span `first` to `last`.
  [[nodiscard]] Pieces pieces_on(std::size_t span, std::size_t first, std::size_t last) const {
    const auto beside = [span, first](std::size_t up, std::size_t down, std::size_t most) {
      return std::clamp(span + up, first + down, most + down) - down;
    };
    const auto share = [&](std::size_t knot) {
      return (knots_[knot] - knots_[span]) / (knots_[span + 1] - knots_[span]);
    };
    std::vector<Polynomial> splines{{1}};
    for (std::size_t degree = 1; degree <= 2 * segments_->overlap; ++degree) {
      std::vector<Polynomial> higher(degree + 1);
      for (std::size_t j = 0; j < degree; ++j) {
        const double low = share(beside(j + 1, degree, last + 1));
        const double high = share(beside(j + 1, 0, last + 1));
        for (std::size_t power = 0; power < degree; ++power) {
          const double c = splines[j][power] / (high - low);
          higher[j][power] += high * c;
          higher[j][power + 1] -= c;
          higher[j + 1][power] -= low * c;
          higher[j + 1][power + 1] += c;
        }
      }
      splines.swap(higher);
    }
    Pieces pieces;
    for (std::size_t j = 0; j < splines.size(); ++j) {
      const std::size_t segment = beside(j, segments_->overlap, last);
      if (pieces.empty() || pieces.back().first != segment) pieces.push_back({segment, {}});
      for (std::size_t power = 0; power < splines[j].size(); ++power) pieces.back().second[power] += splines[j][power];
    }
    return pieces;
  }

  [[nodiscard]] Expression soft_entry(std::size_t segment, const Expression& x) const {
    Expression entry = segment + 1 == size() ? 1 : 0;
    std::size_t lowest = 0;
    for (std::size_t span = size(); span-- > 0;) {
      const auto piece = std::ranges::find(spans_[span], segment, &Pieces::value_type::first);
      if (piece == spans_[span].end()) continue;
      const Expression u = (x - knots_[span]) / (knots_[span + 1] - knots_[span]);
      entry = if_else(x < knots_[span + 1], spans_[span].size() == 1 ? 1 : horner(piece->second, u), entry);
      lowest = span;
    }
    return if_else(x < knots_[lowest], segment == 0 ? 1 : 0, entry);
  }

  const Segments* segments_;
  std::vector<double> knots_;
  std::vector<Pieces> spans_;
};

inline bool same_selector(const Node& a, const Node& b) {
  const auto same = [](const Expression& x, const Expression& y) { return to_string(x) == to_string(y); };
  return a.states == b.states && a.given.empty() && !a.logits &&
         std::equal(a.expressions.begin(), a.expressions.end(), b.expressions.begin(), b.expressions.end(), same);
}

/// The model's nodes and the selector, unless it is among them.
inline std::vector<Node> nodes_with(const Model& model, Node selector) {
  std::vector<Node> nodes = model.nodes();
  const auto existing = model.find(selector.name);
  if (!existing || !same_selector(model.node(*existing), selector)) nodes.push_back(std::move(selector));
  return nodes;
}

}  // namespace detail::hand

template <class Scalar>
Network<Scalar> add_selector(const Network<Scalar>& network, const Segments& segments) {
  const detail::Model& model = detail::model_of(network);
  const detail::hand::Windows windows(detail::hand::continuous_node(model, segments.parent), segments);
  return Network<Scalar>(detail::hand::nodes_with(model, windows.selector()), network.title());
}

}  // namespace mogbn
