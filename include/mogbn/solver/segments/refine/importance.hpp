#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include <mogbn/solver/segments/mesh/cell_sizing.hpp>
#include <mogbn/solver/segments/refine/histogram.hpp>
#include <mogbn/solver/segments/refine/selector_network.hpp>

namespace mogbn::detail::segments {

/// Finds the states that matter more than their mass says: those that lead to a rare state of a target, or to its far
/// tail. Each target gets a factor 1 + epsilon t, where t weighs its states. The change that this makes to the
/// posterior of any variable's state is epsilon times the mean of all t on that state.
class StateImportance {
 public:
  explicit StateImportance(const Program& program) : orders_(program.targets.size(), 2) {}

  /// For each target, how many of its mean and variance seem to exist. `TargetMap::tail_order` has the proof.
  [[nodiscard]] const std::vector<int>& orders() const { return orders_; }

  /// The importance of every state. `beliefs` are the network's, without those factors.
  std::vector<Values> importance(const Program& program, std::span<const Mesh> meshes, SelectorNetwork& network,
                                 const Beliefs& beliefs, double negligible) {
    const auto has_pole = [](const Cell& cell) { return cell.low_edge == Edge::pole || cell.high_edge == Edge::pole; };
    for (const Mesh& mesh : meshes) has_poles_ = has_poles_ || std::ranges::any_of(mesh.cells, has_pole);
    std::vector<Values> factors;
    for (std::size_t i = 0; i < orders_.size(); ++i) {
      const std::size_t v = at(program.targets[i].variable);
      factors.push_back(
          program.steps[v].kind == Step::Kind::choice
              ? rarity(beliefs.masses[v])
              : leverage({meshes[v], beliefs.masses[v]}, orders_[i], program.targets[i].tail_order, negligible));
      for (double& t : factors.back()) t = 1 + epsilon * t;
    }
    if (factors.empty()) return beliefs.masses;
    Beliefs weighted = network.propagate(program, factors);
    const double growth = std::exp(weighted.log_total - beliefs.log_total);
    for (std::size_t v = 0; v < meshes.size(); ++v) to_importance(beliefs.masses[v], growth, weighted.masses[v]);
    return std::move(weighted.masses);
  }

 private:
  static constexpr double epsilon = 1e-7;  // Its square is negligible, and a change of this size still has nine digits.
  static constexpr double faintest = rarest / 10;  // For a state whose estimate is still too small.
  static constexpr double rare_weight = 0.1;  // Empirical: the importance of a rare state, where all the mass has 1.

  static Values rarity(const Values& masses) {
    Values weights;
    for (const double mass : masses) weights.push_back(mass < rare ? rare_weight / std::max(mass, faintest) : 0);
    return weights;
  }

  /// Each state's share in the highest moment that exists, over its mass.
  Values leverage(const Histogram& histogram, int& order, double proven, double negligible) const {
    Values weights(histogram.masses.size());
    for (; order > 0; --order) {
      double moment = 0;
      for (std::size_t k = 0; k < weights.size(); ++k) {
        weights[k] = order == 2 ? histogram.squared_distance(k) : std::sqrt(histogram.squared_distance(k));
        moment += histogram.masses[k] * weights[k];
      }
      for (double& weight : weights) weight = moment > 0 ? std::min(weight / moment, 1e100) : 0;  // Never infinite.
      // A tail of unknown order is followed to its end, unless a pole may feed it for ever.
      const bool may_diverge = proven <= order || (proven == infinity && has_poles_);
      if (!may_diverge || !diverges(histogram, weights, negligible)) return weights;
    }
    return Values(weights.size());
  }

  /// Whether the moment still gains, far out, as much from each decade of distance as from the one before.
  [[nodiscard]] static bool diverges(const Histogram& histogram, const Values& weights, double negligible) {
    constexpr double least_reach = 1e8;   // In spreads: the bands below must lie well in the tail.
    constexpr double no_fall = 0.7;       // Over two decades, which is a power of -0.08. Empirical.
    constexpr double outer_share = 0.01;  // Quartiles would give no spread where most of the mass hugs a pole.
    const std::vector<Cell>& cells = histogram.mesh.cells;
    const SmoothCdf cdf = smooth_cdf(histogram);
    if (!(cdf.total() > 0)) return false;
    const double centre = cdf.inverse(cdf.total() / 2);
    const double spread = cdf.inverse((1 - outer_share) * cdf.total()) - cdf.inverse(outer_share * cdf.total());
    const auto distance = [&](double x) { return std::max(std::abs(x - centre) / spread, 1.0); };
    double reach = 1;
    for (std::size_t k = 0; k < cells.size(); ++k) {
      if (!cells[k].pin && histogram.masses[k] * weights[k] > negligible)
        reach = std::max(reach, distance(cells[k].middle()));
    }
    if (reach < least_reach) return false;
    const auto band = [&](double from, double to) {
      double sum = 0;
      for (std::size_t k = 0; k < cells.size(); ++k) {
        const Range range = range_between(std::log(distance(cells[k].low)), std::log(distance(cells[k].high)));
        const double overlap = std::min(range.high, std::log(to * reach)) - std::max(range.low, std::log(from * reach));
        if (overlap > 0) sum += histogram.masses[k] * weights[k] * overlap / (range.high - range.low);
      }
      return sum;
    };
    return band(1e-5, 1e-3) > no_fall * band(1e-7, 1e-5);  // The mesh's end distorts the last decades.
  }

  /// What the factors add to all states alike comes from targets that do not depend on this variable.
  static void to_importance(const Values& masses, double growth, Values& weighted) {
    double common = infinity;
    for (std::size_t k = 0; k < masses.size(); ++k) {
      weighted[k] = std::max(0.0, (growth * weighted[k] - masses[k]) / epsilon);
      if (masses[k] > 0) common = std::min(common, weighted[k] / masses[k]);
    }
    double total = 0;
    for (std::size_t k = 0; k < masses.size(); ++k)
      total += weighted[k] = std::max(0.0, weighted[k] - common * masses[k]);
    for (std::size_t k = 0; k < masses.size(); ++k) weighted[k] = masses[k] + weighted[k] / std::max(total, 1.0);
  }

  std::vector<int> orders_;
  bool has_poles_ = false;
};

}  // namespace mogbn::detail::segments
