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
  explicit StateImportance(const Program& program) : orders_(program.targets.size(), 2) {
    for (const Step& step : program.steps) {
      for (const Noise& noise : step.noises) {
        power_tails_ = power_tails_ || traits(noise.family).tail_order != nullptr;
      }
    }
  }

  /// For each target, how many of its mean and variance exist.
  [[nodiscard]] const std::vector<int>& orders() const { return orders_; }

  /// The importance of every state. `beliefs` are the network's, without tilts.
  std::vector<Values> importance(const Program& program, std::span<const Mesh> meshes, SelectorNetwork& network,
                                 const Beliefs& beliefs, double dead) {
    const auto has_pole = [](const Cell& cell) { return cell.low_edge == Edge::pole || cell.high_edge == Edge::pole; };
    for (const Mesh& mesh : meshes)
      power_tails_ = power_tails_ || std::any_of(mesh.cells.begin(), mesh.cells.end(), has_pole);
    std::vector<Values> factors;
    for (std::size_t i = 0; i < orders_.size(); ++i) {
      const std::size_t v = at(program.targets[i].variable);
      factors.push_back(program.steps[v].kind == Step::Kind::choice
                            ? rarity(beliefs.masses[v])
                            : leverage({meshes[v], beliefs.masses[v]}, orders_[i], dead));
      for (double& t : factors.back()) t = 1 + epsilon * t;
    }
    if (factors.empty()) return beliefs.masses;
    Beliefs tilted = network.propagate(program, factors);
    const double growth = std::exp(tilted.log_total - beliefs.log_total);
    for (std::size_t v = 0; v < meshes.size(); ++v) to_importance(beliefs.masses[v], growth, tilted.masses[v]);
    return std::move(tilted.masses);
  }

 private:
  static constexpr double epsilon = 1e-7;

  /// A state below 5% must be right in relative terms.
  static Values rarity(const Values& masses) {
    Values weights;
    for (const double mass : masses) weights.push_back(mass < 0.05 ? 0.1 / std::max(mass, 1e-9) : 0);
    return weights;
  }

  /// Each state's share in the highest moment that exists, over its mass.
  Values leverage(const Histogram& histogram, int& order, double dead) const {
    Values weights(histogram.masses.size());
    for (; order > 0; --order) {
      double moment = 0;
      for (std::size_t k = 0; k < weights.size(); ++k) {
        weights[k] = order == 2 ? histogram.squared_distance(k) : std::sqrt(histogram.squared_distance(k));
        moment += histogram.masses[k] * weights[k];
      }
      for (double& weight : weights) weight = moment > 0 ? std::min(weight / moment, 1e100) : 0;
      if (!diverges(histogram, weights, dead)) return weights;
    }
    return Values(weights.size());
  }

  /// Whether the moment still gains, far out, as much from each decade of distance as from the one before.
  [[nodiscard]] bool diverges(const Histogram& histogram, const Values& weights, double dead) const {
    const std::vector<Cell>& cells = histogram.mesh.cells;
    const Bulk bulk = bulk_of(histogram.mesh, histogram.masses);
    const auto distance = [&](double x) { return std::max(std::abs(x - bulk.centre) / bulk.spread, 1.0); };
    double reach = 1;
    for (std::size_t k = 0; k < cells.size(); ++k) {
      if (histogram.masses[k] * weights[k] > dead) reach = std::max(reach, distance(cells[k].middle()));
    }
    // Without a source of power tails, only a lognormal's kind gets far, and its moments exist.
    if (reach < (power_tails_ ? 1e9 : 1e30)) return false;
    const auto band = [&](double from, double to) {
      double sum = 0;
      for (std::size_t k = 0; k < cells.size(); ++k) {
        const Range range = range_between(std::log(distance(cells[k].low)), std::log(distance(cells[k].high)));
        const double overlap = std::min(range.high, std::log(to * reach)) - std::max(range.low, std::log(from * reach));
        if (overlap > 0) sum += histogram.masses[k] * weights[k] * overlap / (range.high - range.low);
      }
      return sum;
    };
    return band(1e-5, 1e-3) > 0.7 * band(1e-7, 1e-5);
  }

  /// What the tilts add to all states alike comes from targets that do not depend on this variable.
  static void to_importance(const Values& masses, double growth, Values& tilted) {
    double common = infinity;
    for (std::size_t k = 0; k < masses.size(); ++k) {
      tilted[k] = std::max(0.0, (growth * tilted[k] - masses[k]) / epsilon);
      if (masses[k] > 0) common = std::min(common, tilted[k] / masses[k]);
    }
    double total = 0;
    for (std::size_t k = 0; k < masses.size(); ++k) total += tilted[k] = std::max(0.0, tilted[k] - common * masses[k]);
    for (std::size_t k = 0; k < masses.size(); ++k) tilted[k] = masses[k] + tilted[k] / std::max(total, 1.0);
  }

  std::vector<int> orders_;
  bool power_tails_ = false;
};

}  // namespace mogbn::detail::segments
