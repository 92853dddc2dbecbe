#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <functional>
#include <map>
#include <numbers>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/model/detail/law_calls.hpp>
#include <mogbn/series/detail/definitions.hpp>

namespace mogbn::detail::rows {

/// The most continuous or whole values that a grid can hold.
inline constexpr std::size_t most_axes = 3;
/// As in a query, so little weight may leave the domain of a function or a parameter.
inline constexpr double negligible_loss = 1e-9;
using Place = std::array<double, most_axes>;

/// Goes through weighted points of some nodes of a row, given their other parents: each state, each count, and each
/// continuous draw at evenly spaced normal scores. Cells weigh the points.
class Walk {
 public:
  /// The points of the last law that each draw has had.
  struct Memo {
    std::optional<Law> law{};
    std::map<std::pair<double, double>, std::vector<std::pair<double, double>>> points{};
  };

  struct Rule {
    double spacing = 0.9;  ///< Of the scores, at most.
    double depth = 20;     ///< Tails are followed until their density has fallen by this many nats.
    /// Where the present values lie on a grid. Points then lie no more than `cells` apart.
    std::function<Place()> place{};
    std::vector<double> spacings{};  ///< By node, in place of `spacing`.
    double cells = 1;

    static Rule of_level(int level) {
      constexpr double closer = 0.8;  // An even rule's error falls faster than any power of its spacing.
      constexpr double deeper = 3;
      return {Rule().spacing * std::pow(closer, level), Rule().depth + deeper * level};
    }
  };

  /// All must outlive it.
  Walk(const Definitions& definitions, const RowCells& row, std::span<double> values, const Rule& rule,
       std::vector<Memo>& memos, Work& work)
      : definitions_(definitions), row_(row), values_(values), rule_(rule), memos_(memos), work_(work) {}

  /// Calls `visit(weight)` with each point among the values. Returns the weight of those that leave a domain.
  double run(std::span<const int> nodes, const std::function<void(double)>& visit) {
    nodes_ = nodes;
    visit_ = &visit;
    lost_ = 0;
    chances_.resize(std::max(chances_.size(), nodes.size()));
    scores_.resize(values_.size());
    node(0, 1);
    return lost_;
  }

  /// Of the node's last continuous draw, at the present point.
  [[nodiscard]] double score(int own) const { return scores_[at(own)]; }

 private:
  using Points = std::vector<std::pair<double, double>>;  // Values and weights.

  void node(std::size_t i, double weight) {
    constexpr double seconds = 1e-7;
    work_.spend(i == nodes_.size() ? seconds : 0);
    if (i == nodes_.size()) return probe_ != nullptr ? static_cast<void>(*probe_ = rule_.place()) : (*visit_)(weight);
    const int own = nodes_[i];
    if (!definitions_.slice().node(own).is_discrete()) return draw(i, 0, weight);
    std::vector<double>& chances = chances_[i];
    if (!definitions_.chances(own, values_, row_, chances)) return lose(weight);
    const auto likeliest = static_cast<std::size_t>(std::ranges::max_element(chances) - chances.begin());
    for (std::size_t state = 0; state < chances.size(); ++state) {
      if (chances[state] == 0 || (probe_ != nullptr && state != likeliest)) continue;
      values_[at(own)] = static_cast<double>(state);
      node(i + 1, weight * chances[state]);
    }
  }

  void lose(double weight) { lost_ += probe_ != nullptr ? 0 : weight; }

  /// Draw j of node i, or else the node's value.
  void draw(std::size_t i, std::size_t j, double weight) {
    const int own = nodes_[i];
    const Equation& equation = definitions_.equation(own, values_);
    const Datum& cell = row_[own];
    const bool is_last = j + 1 >= equation.draws.size();
    if ((cell.fixes() && !equation.sides.empty()) ||
        (is_last && (cell.fixes() || (!cell.is_empty() && equation.draws.empty())))) {
      const double log = probe_ != nullptr ? 0 : definitions_.log_likelihood(own, values_, cell);
      if (std::isnan(log) || log == infinity) return lose(weight);
      if (!cell.fixes()) values_[at(own)] = value_of(equation.value, values_);
      return log > -infinity ? node(i + 1, weight * std::exp(log)) : void();
    }
    if (j == equation.draws.size()) {
      values_[at(own)] = value_of(equation.value, values_);
      return std::isfinite(values_[at(own)]) ? node(i + 1, weight) : lose(weight);
    }
    const auto go_on = [&](double x, double share) {
      values_[equation.draws[j].place] = x;
      draw(i, j + 1, weight * share);
    };
    if (is_last && !cell.is_empty()) return censored(own, weight, go_on);
    const RowDraw& one = equation.draws[j];
    const Parameters p = parameters_of(term(one.call), values_);
    const Law law = one.law(p);
    if (!law.valid()) return go_on(not_a_number, 1);  // An `if` may yet leave it out.
    if (is_point(law.support())) return go_on(law.support().low, 1);
    const bool has_form = !is_custom(one.family()) && !is_count(one.family());
    const StandardForm<double> form = has_form ? standard_form(one.family(), p) : StandardForm<double>{0, 1, p};
    const Law standard = has_form ? one.law(form.parameters) : law;
    Memo& memo = memos_[one.place];
    if (memo.law != standard) memo = {standard};
    const auto points = [&](double spacing, double depth) -> const Points& {
      Points& all = memo.points[{spacing, depth}];
      if (all.empty()) all = points_of(standard, is_count(law.family()), spacing, depth);
      return all;
    };
    spread(own, is_count(law.family()), points,
           [&](double x, double share) { go_on(form.location + form.scale * x, share); });
  }

  template <class GoOn>
  void censored(int own, double weight, const GoOn& go_on) {
    const PlacedLaw law = definitions_.last_law(own, values_);
    if (!law.valid()) return lose(weight);
    if (law.is_point() || is_point(law.support())) definitions_.unsuited(own, "its noise vanishes");
    const bool is_whole = is_count(law.family());
    const Truncation inside(law.law(), closed(unplaced(row_[own].bounds(), law.offset(), law.factor()), is_whole));
    if (!inside.has_mass()) return;
    Points all;
    const auto points = [&](double spacing, double depth) -> const Points& {
      return all = points_of(inside, is_whole, spacing, depth);
    };
    spread(own, is_whole, points, [&](double x, double share) { go_on(x, share * std::exp(inside.log_mass())); });
  }

  /// Calls `go_on(value, weight)` for each of `points(spacing, depth)`, at a spacing that probes of the later nodes
  /// choose.
  template <class PointsOf, class GoOn>
  void spread(int own, bool is_whole, const PointsOf& points, const GoOn& go_on) {
    constexpr double probe_depth = 4.5;  // Scores up to 3, and one apart.
    constexpr int most_steps = 28;
    if (probe_ != nullptr) return go_on(points(1, 0)[0].first, 1);
    double cells = 0;
    std::optional<Place> last;
    for (const auto& [x, share] : is_whole || !rule_.place ? Points() : points(1, probe_depth)) {
      std::optional<Place> place;
      probe_ = &place;
      go_on(x, share);
      probe_ = nullptr;
      for (std::size_t k = 0; last && place && k < most_axes; ++k)
        cells = std::max(cells, std::abs((*place)[k] - (*last)[k]));
      last = place;
    }
    double spacing = rule_.spacings.empty() ? rule_.spacing : rule_.spacings[at(own)];
    for (int k = 0; k < most_steps && spacing * cells > rule_.cells; ++k) spacing /= std::numbers::sqrt2;
    const Points& all = points(spacing, rule_.depth);
    for (std::size_t k = 0; k < all.size(); ++k) {
      if (!is_whole) scores_[at(own)] = (static_cast<double>(k) - static_cast<double>(all.size() - 1) / 2) * spacing;
      go_on(all[k].first, all[k].second);
    }
  }

  /// With no depth, just the median.
  template <class Distribution>
  Points points_of(const Distribution& law, bool is_whole, double spacing, double depth) {
    constexpr double seconds = 3e-7;
    constexpr double most_counts = 1e5;
    const auto at_score = [&](double z) { return quantile_at_score(law, z); };
    if (depth == 0) return {{at_score(0), 1}};
    const double reach = std::sqrt(2 * depth);
    const double first = is_whole ? at_score(-reach) : (0.5 - std::ceil(reach / spacing)) * spacing;
    const double size = is_whole ? at_score(reach) - first + 1 : 2 * std::ceil(reach / spacing);
    if (is_whole && !(size < most_counts)) throw Unsuited("a count has too many values to go through one by one");
    work_.spend(seconds * size);
    Points all(static_cast<std::size_t>(size));
    double total = 0;
    for (std::size_t k = 0; k < all.size(); ++k) {
      const double x = first + static_cast<double>(k) * (is_whole ? 1 : spacing);
      all[k] = {is_whole ? x : at_score(x), std::exp(is_whole ? law.log_density(x) : -x * x / 2)};
      total += all[k].second;
    }
    for (auto& point : all) point.second /= total;
    return all;
  }

  const Definitions& definitions_;
  const RowCells& row_;
  std::span<double> values_;
  const Rule& rule_;
  std::vector<Memo>& memos_;
  Work& work_;
  std::span<const int> nodes_;
  const std::function<void(double)>* visit_ = nullptr;
  std::optional<Place>* probe_ = nullptr;  // While it is set, only the likeliest states and the medians are taken.
  std::vector<std::vector<double>> chances_;
  std::vector<double> scores_;
  double lost_ = 0;
};

}  // namespace mogbn::detail::rows
