#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <limits>
#include <map>
#include <memory>
#include <span>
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

  /// Of the values of one operation's two arguments. Past it, the point masses stay where the engine put them.
  static constexpr std::size_t most_combinations = 4096;

  /// Of a linear expression without a draw. Equal values are merged after each operation, so a long sum has few.
  Places places_of(const Expression& expression) {
    const Term& t = term(expression);
    if (t.fixed) return {{static_cast<double>(t.value)}, true};
    if (t.op == Op::variable) return places_[t.label->name];
    if (t.op == Op::branch) return places_of(t.args[term(t.args[0]).value != 0 ? 1 : 2]);
    Places result = places_of(t.args[0]);
    if (t.op == Op::negate) std::ranges::transform(result.values, result.values.begin(), std::negate<>());
    for (const Expression& argument : std::span(t.args).subspan(1)) {
      const Places next = places_of(argument);
      if (result.values.size() * next.values.size() > most_combinations) return {};
      Places both{{}, result.complete && next.complete};
      for (const double a : result.values) {
        for (const double b : next.values) both.values.push_back(apply(t.op, a, b));
      }
      sort_unique(both.values);
      result = std::move(both);
    }
    return result;
  }

  void find_places(const Node& node) {
    Places found{{}, true};
    for (const Expression& row : node.expressions) {
      const Places own = term(row).random ? Places{} : places_of(row);
      found.values.insert(found.values.end(), own.values.begin(), own.values.end());
      found.complete = found.complete && own.complete;
    }
    sort_unique(found.values);
    places_[node.name] = std::move(found);
  }

  std::vector<std::shared_ptr<const Node>> nodes_;  // Parents first.
  std::map<std::string, Places> places_;
  bool is_current_ = false;
};

}  // namespace mogbn::detail
