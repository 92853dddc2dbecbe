#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/solver/segments/mesh/cell_sizing.hpp>
#include <mogbn/solver/segments/refine/histogram.hpp>
#include <mogbn/solver/segments/refine/selector_network.hpp>

namespace mogbn::detail::segments {

/// See `Masses`, for each variable.
struct Importance {
  std::vector<Values> total{};
  std::vector<Values> events{};
};

/// Finds the states that matter more than their mass says: those that lead to a target's variance, to one of its less
/// likely states, or to its tails. Each target gets a factor 1 + epsilon t, where t weighs its states. The change that
/// this makes to the posterior of any variable's state is epsilon times the mean of all t on that state.
class StateImportance {
 public:
  StateImportance(const Program& program, double tail) : orders_(program.targets.size(), 2), tail_(tail) {}

  /// For each target, how many of its mean and variance seem to exist. `TargetMap::tail_order` has the proof.
  [[nodiscard]] const std::vector<int>& orders() const { return orders_; }

  /// The importance of every state. `beliefs` are the network's, without those factors.
  Importance importance(const Program& program, std::span<const Mesh> meshes, SelectorNetwork& network,
                        const Beliefs& beliefs, double negligible) {
    std::vector<Values> of_moments;
    std::vector<Values> of_events;
    for (std::size_t i = 0; i < orders_.size(); ++i) {
      const std::size_t v = at(program.targets[i].variable);
      const Values& masses = beliefs.masses[v];
      const bool is_discrete = program.steps[v].kind == Step::Kind::choice;
      of_moments.push_back(
          is_discrete ? Values(masses.size())
                      : leverage({meshes[v], masses}, orders_[i], program.targets[i].seeming_order, negligible));
      of_events.push_back(is_discrete ? rarity(masses) : tail_weights(meshes[v], masses));
    }
    Importance all{beliefs.masses, shares(program, std::move(of_events), network, beliefs)};
    const std::vector<Values> moments = shares(program, std::move(of_moments), network, beliefs);
    for (std::size_t v = 0; v < meshes.size(); ++v) {
      for (const Values* const part : std::array{&moments[v], &std::as_const(all.events[v])}) {
        for (std::size_t k = 0; k < part->size(); ++k) all.total[v][k] += (*part)[k];
      }
    }
    return all;
  }

 private:
  static constexpr double epsilon = 1e-7;  // Its square is negligible, and a change of this size still has nine digits.
  static constexpr double faintest = rarest / 10;  // For a state whose estimate is still too small.
  static constexpr double rare_weight = 0.1;  // Empirical: the importance of a rare state, where all the mass has 1.

  /// For each variable, its states' shares in these weights of the targets' states. Empty where there is none.
  static std::vector<Values> shares(const Program& program, std::vector<Values> weights, SelectorNetwork& network,
                                    const Beliefs& beliefs) {
    bool any = false;
    for (Values& own : weights) {
      for (double& t : own) {
        any = any || t > 0;
        t = 1 + epsilon * t;
      }
    }
    if (!any) return std::vector<Values>(beliefs.masses.size());
    Beliefs weighted = network.propagate(program, weights);
    // Where many targets are rare together, their factors multiply beyond the range of a double.
    constexpr double most_growth = 1e200;
    const double growth = std::min(std::exp(weighted.log_total - beliefs.log_total), most_growth);
    for (std::size_t v = 0; v < weighted.masses.size(); ++v) to_shares(beliefs.masses[v], growth, weighted.masses[v]);
    return std::move(weighted.masses);
  }

  static Values rarity(const Values& masses) {
    constexpr double unlikely =
        0.25;  // A likelier state comes from too much of the posterior to have a shape of its own.
    Values weights;
    for (const double mass : masses) weights.push_back(mass < unlikely ? rare_weight / std::max(mass, faintest) : 0);
    return weights;
  }

  /// Each factor of e in a tail's probability, down to `tail_`, gets the importance that its relative error has.
  [[nodiscard]] Values tail_weights(const Mesh& mesh, const Values& masses) const {
    Values weights(masses.size());
    if (tail_ >= rare) return weights;
    constexpr double thin = 0.01;  // Of the tail beyond a state, which is then level across it.
    std::vector<std::size_t> states(masses.size());
    std::iota(states.begin(), states.end(), 0);
    const auto is_lower = [&](std::size_t a, std::size_t b) {
      return place_of(mesh, a).middle < place_of(mesh, b).middle;
    };
    std::inplace_merge(states.begin(), states.begin() + std::ssize(mesh.cells), states.end(), is_lower);
    const auto factors_up_to = [&](double p) { return p < tail_ ? p / tail_ : 1 + std::log(p / tail_); };
    for (int side = 0; side < 2; ++side, std::ranges::reverse(states)) {
      double beyond = 0;
      for (auto k = states.begin(); k != states.end(); beyond += masses[*k++]) {
        const double mass = masses[*k];
        weights[*k] +=
            rare *
            (beyond + mass < tail_
                 ? 1 / tail_
                 : (mass < thin * beyond ? 1 / beyond : (factors_up_to(beyond + mass) - factors_up_to(beyond)) / mass));
      }
    }
    return weights;
  }

  /// Each state's share in the highest moment that exists, over its mass.
  Values leverage(const Histogram& histogram, int& order, double infinite_from, double negligible) const {
    Values weights(histogram.masses.size());
    for (; order > 0; --order) {
      double moment = 0;
      for (std::size_t k = 0; k < weights.size(); ++k) {
        weights[k] = order == 2 ? histogram.squared_distance(k) : std::sqrt(histogram.squared_distance(k));
        moment += histogram.masses[k] * weights[k];
      }
      for (double& weight : weights) weight = moment > 0 ? std::min(weight / moment, 1e100) : 0;  // Never infinite.
      // Any other tail is followed to its end.
      if (infinite_from > order || !diverges(histogram, weights, negligible)) return weights;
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
  static void to_shares(const Values& masses, double growth, Values& weighted) {
    double common = infinity;
    for (std::size_t k = 0; k < masses.size(); ++k) {
      weighted[k] = std::max(0.0, (growth * weighted[k] - masses[k]) / epsilon);
      if (masses[k] > 0) common = std::min(common, weighted[k] / masses[k]);
    }
    double total = 0;
    for (std::size_t k = 0; k < masses.size(); ++k)
      total += weighted[k] = std::max(0.0, weighted[k] - common * masses[k]);
    for (double& share : weighted) share /= std::max(total, 1.0);
  }

  std::vector<int> orders_;
  double tail_;
};

}  // namespace mogbn::detail::segments
