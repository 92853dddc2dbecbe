#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <deque>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/decide/detail/linear_fit.hpp>
#include <mogbn/numeric/random.hpp>

namespace mogbn::detail::decide {

/// How closely a regression looks.
struct Resolution {
  /// A piece is left whole where even hindsight could not gain more than this, for each unit of weight.
  double negligible = 0;
  /// Of the fastest wave in the model.
  double periods = 0;
};

/// Each option's expected utility as a function of what is known: a tree of halvings, with planes in its leaves. A
/// piece is halved along an input, or across the line between its best two options, for as long as that explains the
/// options' differences better than chance would, at once or a few halvings later.
class Regression {
 public:
  struct Piece {
    LinearFit fit;
    HalfSpace side{};
    std::size_t below = 0;  ///< 0 in a leaf.
    std::size_t above = 0;
    double neglected = 0;  ///< What hindsight could gain, if it is left whole because that is so little.

    [[nodiscard]] bool is_leaf() const { return below == 0; }
  };

  /// Uses the inputs in `axes`, and reorders the points so that each piece has a range of them.
  Regression(Outcomes& points, std::vector<std::size_t> axes, Resolution resolution)
      : points_(points),
        axes_(std::move(axes)),
        negligible_(resolution.negligible),
        most_idle_(usual_idle + std::ilogb(std::clamp(resolution.periods, 1.0, static_cast<double>(points.size())))) {
    pieces_.push_back({LinearFit(points, 0, points.size(), axes_)});
    std::erase_if(axes_, [&](std::size_t j) { return !pieces_[0].fit.varies(j); });
    grow(0, 0, 0);
  }

  /// The first is the whole.
  [[nodiscard]] const std::deque<Piece>& pieces() const { return pieces_; }
  /// Those that vary.
  [[nodiscard]] const std::vector<std::size_t>& axes() const { return axes_; }

  /// Calls `visit(fit)` for the leaves of a piece, from below to above.
  template <class Visit>
  void for_each_leaf(const Visit& visit, std::size_t piece = 0) const {
    if (pieces_[piece].is_leaf()) return visit(pieces_[piece].fit);
    for_each_leaf(visit, pieces_[piece].below);
    for_each_leaf(visit, pieces_[piece].above);
  }

  [[nodiscard]] const LinearFit& leaf_at(const double* x) const {
    const Piece* piece = &pieces_.front();
    while (!piece->is_leaf()) piece = &pieces_[piece->side.holds(x) ? piece->above : piece->below];
    return piece->fit;
  }

 private:
  static constexpr int usual_idle = 2;  // Enough to see through a product of three signs.

  /// Of the points on one side of a candidate, along its normal.
  struct SideSums {
    double weight = 0;
    double place = 0;
    double square = 0;
  };

  /// What a pass over a piece finds. The options are compared with the one that is best on average.
  struct Scan {
    std::size_t leader = 0;
    double regret = 0;                ///< What hindsight would gain over the fit.
    std::vector<double> hindsight{};  ///< What it would gain over the leader with each option.
    std::vector<double> noise{};      ///< What each option's fit gains by chance from one more parameter.
    std::vector<HalfSpace> cuts{};
    std::vector<SideSums> sides{};                   ///< By cut and side.
    std::vector<std::array<double, 2>> residuals{};  ///< By those and option: the sum, and that times the place.
  };

  /// True if the piece stays halved. `idle` counts the halvings since the last that gained.
  bool grow(std::size_t number, int idle, int depth) {
    constexpr int most_depth = 64;            // Halvings by the median never get there.
    constexpr std::size_t per_parameter = 8;  // Points, in a piece that is still worth halving.
    Piece& piece = pieces_[number];
    const LinearFit& fit = piece.fit;
    if (axes_.empty() || fit.end - fit.begin < per_parameter * (axes_.size() + 1) || depth == most_depth) return false;
    const Scan found = scan(fit);
    std::vector<std::size_t> rivals;
    for (std::size_t d = 0; d < points_.options(); ++d) {
      if (found.hindsight[d] > 0 && found.noise[d] > 0) rivals.push_back(d);
    }
    if (found.regret <= negligible_ * fit.weight) piece.neglected = found.regret;
    if (found.regret <= negligible_ * fit.weight || found.cuts.empty() || rivals.empty()) return false;
    const HalfSpace& cut = found.cuts[best_cut(found, rivals)];
    const std::size_t middle = points_.partition(fit.begin, fit.end, [&](const double* x) { return cut.holds(x); });
    if (middle == fit.begin || middle == fit.end) return false;
    const std::size_t first = pieces_.size();
    const LinearFit& low = pieces_.emplace_back(Piece{LinearFit(points_, fit.begin, middle, axes_)}).fit;
    const LinearFit& high = pieces_.emplace_back(Piece{LinearFit(points_, middle, fit.end, axes_)}).fit;
    const double bar = chance_gain(found.cuts.size() * rivals.size() << (2 * idle));
    bool stays = std::ranges::any_of(rivals, [&](std::size_t d) {
      return low.gain_over(fit, d, found.leader) + high.gain_over(fit, d, found.leader) > bar * found.noise[d];
    });
    if (const int next = stays ? 0 : idle + 1; next <= most_idle_) {
      stays = grow(first, next, depth + 1) || stays;
      stays = grow(first + 1, next, depth + 1) || stays;
    }
    while (!stays && pieces_.size() > first) pieces_.pop_back();
    if (stays) piece.side = cut, piece.below = first, piece.above = first + 1;
    return stays;
  }

  /// What the best of so many halvings gains by chance about once in ten times, in units of the noise.
  [[nodiscard]] double chance_gain(std::size_t tries) const {
    const auto parameters = static_cast<double>(axes_.size() + 1);
    return parameters + 2 * std::sqrt(parameters) + 2 * std::log(static_cast<double>(tries));
  }

  /// The plane with this normal through the median of a few of the points. Nothing if they all lie in it.
  std::optional<HalfSpace> halving(const LinearFit& fit, std::vector<double> normal) {
    HalfSpace cut{std::move(normal)};
    std::array<double, 31> places{};  // So few give halves between a third and two thirds.
    for (double& place : places) place = cut.place(points_[fit.begin + random_.next() % (fit.end - fit.begin)].inputs);
    std::ranges::sort(places);
    const auto [first, last] = std::ranges::equal_range(places, places[places.size() / 2]);
    if (places.front() == places.back()) {
      cut.threshold = cut.place(fit.centre.data());  // A heavy point mass.
    } else {
      const auto upper = first - places.begin() > places.end() - last ? first : last;
      cut.threshold = *(upper - 1) + (*upper - *(upper - 1)) / 2;
    }
    return std::ranges::count(cut.normal, 0.0) < std::ssize(cut.normal) ? std::optional(cut) : std::nullopt;
  }

  Scan begin_scan(const LinearFit& fit) {
    Scan found{.leader = static_cast<std::size_t>(std::ranges::max_element(fit.means) - fit.means.begin())};
    for (const std::size_t j : axes_) {
      std::vector<double> normal(points_.inputs());
      normal[j] = fit.varies(j) ? 1 : 0;
      if (auto cut = halving(fit, std::move(normal))) found.cuts.push_back(std::move(*cut));
    }
    if (found.cuts.size() > 1) {
      std::vector<double> others = fit.means;
      others[found.leader] = -infinity;
      const auto second = static_cast<std::size_t>(std::ranges::max_element(others) - others.begin());
      if (auto cut = halving(fit, fit.where_better(second, found.leader).normal)) found.cuts.push_back(std::move(*cut));
    }
    found.hindsight.resize(points_.options());
    found.noise.resize(points_.options());
    found.sides.resize(2 * found.cuts.size());
    found.residuals.resize(found.sides.size() * points_.options());
    return found;
  }

  Scan scan(const LinearFit& fit) {
    Scan found = begin_scan(fit);
    const std::size_t options = points_.options();
    const std::size_t cuts = found.cuts.size() > 1 ? found.cuts.size() : 0;  // One needs no choosing.
    std::vector<double> residuals(options);
    for (std::size_t i = fit.begin; i < fit.end; ++i) {
      const auto [weight, replicate, x, y] = points_[i];
      const std::size_t chosen = fit.predict(x, residuals);
      const double leading = y[found.leader] - residuals[found.leader];
      double best = y[0];
      for (std::size_t d = 0; d < options; ++d) {
        best = std::max(best, y[d]);
        residuals[d] = weight * (y[d] - residuals[d] - leading);
        found.noise[d] += residuals[d] * residuals[d];
        found.hindsight[d] += weight * std::max(y[d] - y[found.leader], 0.0) + (d == chosen ? weight : 0);
      }
      found.regret += weight * (best - y[chosen]);
      for (std::size_t c = 0; c < cuts; ++c) {
        const double place = found.cuts[c].place(x) - found.cuts[c].threshold;
        const std::size_t side = 2 * c + (place > 0 ? 1 : 0);
        SideSums& sums = found.sides[side];
        sums = {sums.weight + weight, sums.place + weight * place, sums.square + weight * place * place};
        for (std::size_t d = 0; d < options; ++d) {
          found.residuals[side * options + d][0] += residuals[d];
          found.residuals[side * options + d][1] += residuals[d] * place;
        }
      }
    }
    for (double& noise : found.noise) noise /= fit.weight;
    return found;
  }

  /// The one along which a line on each side would explain most of some rival's residuals.
  [[nodiscard]] std::size_t best_cut(const Scan& found, std::span<const std::size_t> rivals) const {
    std::pair<double, std::size_t> best;
    for (std::size_t c = 0; c < found.cuts.size(); ++c) {
      for (const std::size_t d : rivals) {
        double gain = 0;
        for (const std::size_t side : {2 * c, 2 * c + 1}) {
          const auto [weight, place, square] = found.sides[side];
          const auto [level, moment] = found.residuals[side * points_.options() + d];
          if (!(weight > 0)) continue;
          constexpr double rounding = 1e-9;
          const double spread = square - place * place / weight;
          const double lean = moment - level * place / weight;
          gain += level * level / weight + (spread > rounding * square ? lean * lean / spread : 0);
        }
        best = std::max(best, {gain / found.noise[d], c});
      }
    }
    return best.second;
  }

  Outcomes& points_;
  std::vector<std::size_t> axes_;
  double negligible_;
  int most_idle_;
  Random random_{1};
  std::deque<Piece> pieces_;
};

}  // namespace mogbn::detail::decide
