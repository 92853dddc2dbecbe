#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/transform/detail/arc.hpp>
#include <mogbn/transform/detail/cuts.hpp>
#include <mogbn/transform/detail/scores.hpp>
#include <mogbn/transform/detail/selector.hpp>
#include <mogbn/transform/gaussian_reversals.hpp>

namespace mogbn {
namespace detail::hand {

/// One row of a discrete node with one continuous parent x, ready to be integrated against many laws of x.
class StateMoments {
 public:
  /// `points` span those laws.
  StateMoments(const Node& node, std::size_t row, const std::string& x, const std::vector<double>& points)
      : node_(&node), entries_(entries_of(node, row)) {
    for (const Expression& entry : entries_) add_cuts(entry, x, points, cuts_);
    sort_unique(cuts_);
    for (std::size_t k = 0; k <= cuts_.size(); ++k) {
      const double inside = k > 0 ? cuts_[k - 1] : (cuts_.empty() ? 0 : std::nextafter(cuts_[0], -infinity));
      Piece& piece = pieces_.emplace_back();
      for (std::size_t state = 0; state < entries_.size(); ++state) {
        Expression entry = settled_at(entries_[state], inside);
        if (node.logits || !equals(entry, 0)) piece.emplace_back(state, std::move(entry));
      }
    }
  }

  /// For each state, its probability and the moments of x given it. Where the row is not defined, no state counts.
  const std::vector<Tally>& of(const ScoredLaw& law, std::size_t laws) {
    totals_.assign(entries_.size(), {});
    if (law.is_point()) {
      const double x = law.value(0);
      if (!read(piece_at(x), x)) return totals_;
      for (std::size_t i = 0; i < row_.size(); ++i) totals_[piece_at(x)[i].first] = {row_[i], x, 0};
      return totals_;
    }
    const std::vector<double> edges = law.edges(cuts_, laws);
    const auto middle = static_cast<std::size_t>(std::ranges::lower_bound(edges, 0.0) - edges.begin());
    for (std::size_t k = 0; k < edges.size(); ++k) {  // From the middle outwards, so the totals are soon known.
      if (k < middle) add(law, {edges[middle - k - 1], edges[middle - k]}, 0);
      if (middle + k + 1 < edges.size()) add(law, {edges[middle + k], edges[middle + k + 1]}, 0);
    }
    return totals_;
  }

 private:
  /// The states that are possible between two cuts, and their entries there.
  using Piece = std::vector<std::pair<std::size_t, Expression>>;

  static constexpr double tolerance = 1e-5;    // Of a state's mass, under the rough rule. The fine one does far better.
  static constexpr double negligible = 1e-12;  // A share of a state's mass, or a mass, that is not worth more points.
  static constexpr int most_halvings = 30;

  [[nodiscard]] const Piece& piece_at(double x) const {
    return pieces_[static_cast<std::size_t>(std::ranges::upper_bound(cuts_, x) - cuts_.begin())];
  }

  /// Fills `row_` with the piece's probabilities. False if they are none.
  bool read(const Piece& piece, double x) {
    row_.clear();
    double sum = 0;
    for (const auto& [state, entry] : piece) sum += row_.emplace_back(value_at(entry, x));
    if (!node_->logits && !(std::abs(sum - 1) <= row_sum_tolerance && std::ranges::min(row_) > -row_sum_tolerance))
      return false;
    normalise_row<double>(row_, node_->logits);
    return std::isfinite(row_[0]);
  }

  void add(const ScoredLaw& law, Range scores, int halvings) {
    const double middle = scores.low / 2 + scores.high / 2;
    const Piece& piece = piece_at(law.value(middle));
    const double beyond = normal_cdf(-std::min(std::abs(scores.low), std::abs(scores.high)));
    if (std::ranges::all_of(piece, [&](const auto& one) { return beyond < negligible * totals_[one.first].mass; }))
      return;
    own_.assign(piece.size(), {});
    rough_.assign(piece.size(), 0);
    law.integrate(scores, [&](double x, double weight, double rough_weight) {
      if (!read(piece, x)) return;
      for (std::size_t i = 0; i < piece.size(); ++i) {
        own_[i].add({weight * row_[i], x, 0});
        rough_[i] += rough_weight * row_[i];
      }
    });
    for (std::size_t i = 0; i < piece.size() && halvings < most_halvings; ++i) {
      const double mass = std::max(totals_[piece[i].first].mass + own_[i].mass, negligible);
      if (std::abs(own_[i].mass - rough_[i]) <= tolerance * mass) continue;
      const Range inner = middle > 0 ? Range{scores.low, middle} : Range{middle, scores.high};
      const Range outer = middle > 0 ? Range{middle, scores.high} : Range{scores.low, middle};
      add(law, inner, halvings + 1);
      return add(law, outer, halvings + 1);
    }
    for (std::size_t i = 0; i < piece.size(); ++i) totals_[piece[i].first].add(own_[i]);
  }

  const Node* node_;
  std::vector<Expression> entries_;
  std::vector<double> cuts_;
  std::vector<Piece> pieces_;
  std::vector<Tally> totals_;
  std::vector<Tally> own_;  // Of one panel, as are the next.
  std::vector<double> rough_;
  std::vector<double> row_;
};

/// A few hundred sorted points that span all the laws.
inline std::vector<double> points_over(const std::vector<ScoredLaw>& laws) {
  constexpr std::size_t most_laws = 16;
  constexpr std::size_t steps = 32;
  constexpr double reach = 8;  // Of the normal score.
  std::vector<double> points;
  Range all{infinity, -infinity};
  for (std::size_t i = 0; i < laws.size(); ++i) {
    all = hull(all, {laws[i].value(-reach), laws[i].value(reach)});
    if (i % (laws.size() / most_laws + 1) != 0) continue;
    for (const double z : even_points(-reach, reach, steps)) points.push_back(laws[i].value(z));
  }
  for (const double x : even_points(all.low, all.high, steps)) points.push_back(x);
  sort_unique(points);
  return points;
}

inline void require_one_dimension(const Model& model, const Node& tail, const Node& head) {
  if (!head.is_discrete()) refuse(head, "it is continuous, but this reversal needs a discrete head; take reverse_arc");
  if (const auto parents = variables_of(tail.expressions); !parents.empty()) {
    refuse(tail, "it has the continuous parents ", name_list(parents), "; first take make_root(\"", tail.name, "\")");
  }
  if (model.inputs(model.number(head.name)).size() > 1) {
    refuse(head, "it has the continuous parents ", name_list(variables_of(head.expressions)),
           "; first take name_part on their combination, or hold_parent on all but '", tail.name, "'");
  }
}

inline std::vector<Node> with_arc_matched(const Model& model, std::string_view from, std::string_view to) {
  const Node& x = continuous_node(model, from);
  const Node& y = model.node(model.number(to));
  require_one_dimension(model, x, y);
  const Arc arc(model, from, to);
  std::vector<ScoredLaw> laws;
  laws.reserve(x.expressions.size());
  for (const Expression& equation : x.expressions) laws.emplace_back(x, equation);
  const std::vector<double> points = points_over(laws);
  auto [tail, head] = arc.turned();
  std::map<std::size_t, StateMoments> rows;
  double least_lost = 1;
  for (std::size_t configuration = 0; configuration < arc.configurations(); ++configuration) {
    const std::size_t row = arc.head_row(configuration);
    const ScoredLaw& law = laws[arc.tail_row(configuration)];
    const Expression unused = gaussian(law.value(0), (law.value(1) - law.value(-1)) / 2);
    const std::vector<Tally>& states = rows.try_emplace(row, y, row, x.name, points).first->second.of(law, laws.size());
    double total = 0;
    for (const Tally& state : states) total += state.mass;
    for (const Tally& state : states) {
      head.table.push_back(total > 0 ? state.mass / total : 1 / static_cast<double>(states.size()));
      tail.expressions.push_back(state.mass > 0 && !law.is_point() ? normal(state.mean, state.sd()) : unused);
    }
    least_lost = std::min(least_lost, 1 - total);
  }
  // The Gaussians of an earlier fit may reach where the head is not defined, so only a fault in every row is one.
  if (least_lost > row_sum_tolerance) {
    refuse(y, "its probabilities are not defined, or do not sum to 1, for a share of ", rounded(least_lost),
           " of the values of '", x.name, "'");
  }
  return arc.nodes_with(std::move(tail), std::move(head));
}

}  // namespace detail::hand

template <class Scalar>
Network<Scalar> reverse_and_match(const Network<Scalar>& network, std::string_view from, std::string_view to) {
  return Network<Scalar>(detail::hand::with_arc_matched(detail::model_of(network), from, to), network.title());
}

}  // namespace mogbn
