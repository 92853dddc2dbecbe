#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/mixture/mixture.hpp>
#include <mogbn/model/detail/model.hpp>
#include <mogbn/model/detail/observation.hpp>
#include <mogbn/model/detail/traverse.hpp>

namespace mogbn::detail {

/// The engine takes D / 10 as 0.1 * D, which can put a point mass one rounding past a threshold. This moves the
/// targets' point masses to where their equations, as written, put them.
class WrittenPoints {
 public:
  WrittenPoints() = default;
  WrittenPoints(const Model& model, const Observations& observations, const std::vector<int>& targets) {
    const auto is_certain = [](const Expression& row) { return !term(row).random; };
    std::vector<bool> needed(at(model.size()));
    for (const int node : targets) needed[at(node)] = !model.inputs(node).empty();
    for (auto node = model.order().rbegin(); node != model.order().rend(); ++node) {
      if (!needed[at(*node)] || std::ranges::none_of(model.node(*node).expressions, is_certain)) continue;
      if (observation_of(observations, *node) != nullptr) continue;
      nodes_.push_back(model.shared(*node));
      for (const int input : model.inputs(*node)) needed[at(input)] = true;
    }
    std::reverse(nodes_.begin(), nodes_.end());
  }

  /// To be called for each observed continuous node.
  void observe(const std::string& name, double value) {
    if (nodes_.empty()) return;
    places_[name] = {{value}, true};
    is_current_ = false;
  }

  template <class Scalar>
  Mixture<Scalar> placed(const std::string& name, Mixture<Scalar> mixture) {
    const auto is_point = [](const Component<Scalar>& part) { return part.sd == 0; };
    if (nodes_.empty() || sizeof(Scalar) > sizeof(double) || std::ranges::none_of(mixture.components(), is_point))
      return mixture;
    if (!std::exchange(is_current_, true)) std::ranges::for_each(nodes_, [&](const auto& node) { find_places(*node); });
    const auto& [values, complete] = places_[name];
    if (values.empty()) return mixture;
    // Evidence can make a point mass of a density too, and that one stays.
    constexpr double roundings = 64;
    const double reach = roundings * static_cast<double>(std::numeric_limits<Scalar>::epsilon()) *
                         std::max(-values.front(), values.back());
    std::vector<Component<Scalar>> parts = mixture.components();
    for (Component<Scalar>& part : parts) {
      const auto x = static_cast<double>(part.mean);
      auto nearest = std::lower_bound(values.begin(), values.end() - 1, x);
      if (nearest != values.begin() && x - nearest[-1] < *nearest - x) --nearest;
      if (is_point(part) && (complete || std::abs(*nearest - x) <= reach)) part.mean = static_cast<Scalar>(*nearest);
    }
    return Mixture<Scalar>(std::move(parts));
  }

 private:
  struct Places {
    std::vector<double> values;  ///< Ascending.
    bool complete = false;       ///< The node takes no other value.
  };

  static constexpr double most_combinations =
      4096;  // Of a row's inputs. With more, each has too little mass to matter.

  void find_places(const Node& node) {
    Places found{{}, true};
    for (const Expression& row : node.expressions) {
      std::map<std::string, double> point;
      for_each_variable(row, [&](const std::string& name) { point[name]; });
      double combinations = term(row).random ? 0 : 1;
      for (const auto& input : point) {
        combinations *= static_cast<double>(places_[input.first].values.size());
        found.complete = found.complete && places_[input.first].complete;
      }
      if (combinations > most_combinations) combinations = 0;
      found.complete = found.complete && combinations > 0;
      for (std::size_t k = 0; k < static_cast<std::size_t>(combinations); ++k) {
        for (std::size_t rest = k; auto& [name, value] : point) {
          const std::vector<double>& values = places_[name].values;
          value = values[std::exchange(rest, rest / values.size()) % values.size()];
        }
        found.values.push_back(evaluate<double>(row, [&](const std::string& name) { return point[name]; }));
      }
    }
    sort_unique(found.values);
    places_[node.name] = std::move(found);
  }

  std::vector<std::shared_ptr<const Node>> nodes_;  // Parents first.
  std::map<std::string, Places> places_;
  bool is_current_ = false;
};

}  // namespace mogbn::detail
