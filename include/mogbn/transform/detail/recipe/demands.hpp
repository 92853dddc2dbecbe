#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/transform/detail/arc.hpp>
#include <mogbn/transform/detail/recipe/recipe.hpp>
#include <mogbn/transform/detail/scores.hpp>
#include <mogbn/transform/detail/terms.hpp>

// What the children of a node, and its own shape, ask of its segments.
namespace mogbn::detail::recipe {

/// At one value of the parent. NaN where the child is not defined.
struct Profile {
  double line = 0;    ///< What a segment takes for a line.
  double level = 0;   ///< What it takes for a constant.
  double spread = 0;  ///< The scale on which errors of both count.
};

using Demand = std::function<Profile(double)>;

class Demands {
 public:
  static std::vector<Demand> of(const Plan& plan, const Choices& choices, int parent) {
    constexpr std::size_t most_rows = 16;  // Of one node. They differ little in where they bend.
    const Model& model = model_of(plan.network);
    Demands own(model, choices, parent);
    const auto for_rows = [&](int node, const auto& add) {
      for (std::size_t row = 0; row < model.rows(node); row += model.rows(node) / most_rows + 1)
        add(model.node(node), row);
    };
    for (const int child : plan.bent_children[at(parent)]) {
      for_rows(child, [&](const Node& node, std::size_t row) {
        node.is_discrete() ? own.add_states(node, row) : own.add_equation(node, row);
      });
    }
    if (model.inputs(parent).empty())
      for_rows(parent, [&](const Node& node, std::size_t row) { own.add_shape(node, row); });
    return std::move(own.all_);
  }

 private:
  Demands(const Model& model, const Choices& choices, int parent)
      : model_(model), choices_(choices), x_(model.node(parent).name) {}

  /// With the other nodes at their medians, but `moved` at the score z.
  [[nodiscard]] Expression typical(const Expression& e, const std::string& moved = {}, double z = 0) const {
    return substitute(e, [&](const std::string& name) -> std::optional<Expression> {
      if (name == x_) return std::nullopt;
      return choices_.guides.at(model_.number(name)).front().value(name == moved ? z : 0);
    });
  }

  [[nodiscard]] std::vector<std::string> others_in(const std::vector<Expression>& expressions) const {
    std::vector<std::string> names = hand::variables_of(expressions);
    std::erase(names, x_);
    return names;
  }

  void add_states(const Node& node, std::size_t row) {
    const std::vector<Expression> probabilities = hand::probabilities_of(node, row);
    std::vector<std::pair<std::string, double>> settings{{"", 0}};
    for (const std::string& other : others_in(probabilities))
      settings.insert(settings.end(), {{other, -1}, {other, 1}});
    for (const auto& [moved, z] : settings) {
      for (const Expression& entry : probabilities) {
        all_.emplace_back([p = typical(entry, moved, z)](double x) {
          constexpr double floor = 1e-4;  // A state so unlikely here has its mass elsewhere.
          const double value = hand::value_at(p, x);
          return Profile{0, value, value < 0 || value > 1 ? not_a_number : 2 * std::sqrt(value * (1 - value) + floor)};
        });
      }
    }
  }

  void add_equation(const Node& node, std::size_t row) {
    if (!hand::uses(node.expressions[row], x_)) return;
    const auto [rest, bent] = hand::bend_in(hand::noise_form(node, node.expressions[row]), x_);
    const Expression line = typical(rest.shift + bent);
    const hand::NoiseForm noise{0, typical(rest.factor), typical(rest.draw.value_or(normal(0, 0)))};
    const auto bulk = [noise](double x) {
      const hand::FormLaw law(noise, x);
      return law.valid() ? law.bulk() : Bulk{not_a_number, not_a_number};
    };
    const bool holds_centre = !hand::has_fixed_shape(rest);
    all_.emplace_back([=](double x) {
      const auto [centre, spread] = bulk(x);
      return Profile{hand::value_at(line, x) + (holds_centre ? 0 : centre), spread, spread};
    });
    if (holds_centre) all_.emplace_back([=](double x) { return Profile{0, bulk(x).centre, bulk(x).spread}; });
    for (const std::string& other : others_in({bent})) {
      all_.emplace_back([=, effect = (typical(bent, other, 1) - typical(bent, other, -1)) / 2](double x) {
        const double level = hand::value_at(effect, x);
        return Profile{hand::value_at(line, x), level, std::hypot(level, bulk(x).spread)};
      });
    }
  }

  /// A law is Gaussian where its normal score is a line.
  void add_shape(const Node& node, std::size_t row) {
    const hand::ScoredLaw law(node, node.expressions[row]);
    if (!law.is_point()) all_.emplace_back([law](double x) { return Profile{law.score(x), 0, 0}; });
  }

  const Model& model_;
  const Choices& choices_;
  std::string x_;
  std::vector<Demand> all_;
};

}  // namespace mogbn::detail::recipe
