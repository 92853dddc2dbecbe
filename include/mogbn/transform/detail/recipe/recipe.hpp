#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include <mogbn/model/network.hpp>
#include <mogbn/transform/detail/recipe/guide.hpp>
#include <mogbn/transform/step.hpp>

/// From a hybrid network to a conditional linear Gaussian one, by the public steps alone. Whoever follows the recipe
/// says where the mass lies and how fine each selector is, and measures the result.
namespace mogbn::detail::recipe {

/// A selector to come: of the segments of a node, or of the components that are fitted to it.
struct Selector {
  int node = 0;
  bool is_fit = false;
};

/// What is the same at every fineness. Nodes keep their numbers through all steps.
struct Plan {
  /// With the parts named. Its nodes have the joint distribution that they had.
  Network<> network{};
  std::vector<TransformStep> steps{};
  /// For each node, the children that are not linear in it.
  std::vector<std::vector<int>> bent_children{};
  /// For each discrete node, the parent whose arc to it is reversed, or -1. Its other parents are held.
  std::vector<int> reversed_parent{};
  std::vector<Selector> selectors{};
  /// The nodes that need guides.
  std::vector<int> guided{};
};

struct Choices {
  /// The states of each selector, not counting those that breaks add.
  std::vector<std::size_t> sizes;
  /// By node. The first guide of each gives its typical values.
  std::map<int, std::vector<Guide>> guides{};
  std::size_t overlap = 1;
  /// The equations that all steps together may write.
  double most_rows = 0;
  /// For a network that serves one query: a node without the rows that its evidence rules out.
  std::function<Node(const Model&, int)> bound{};
  /// Asked before each step. It ends the work as the last row does.
  std::function<bool()> is_overdue{};
};

struct Outcome {
  /// Nothing if the rows ran out.
  std::optional<Network<>> network{};
  std::vector<TransformStep> steps{};
  /// The states of each selector.
  std::vector<std::size_t> states{};
  double rows = 0;
  /// The nodes whose selectors made a table too large.
  std::vector<std::string> crowded{};
};

/// Throws LimitError for a model beyond the recipe.
MOGBN_INLINE Plan plan_for(const Model& model);

MOGBN_INLINE Outcome follow(const Plan& plan, const Choices& choices);

}  // namespace mogbn::detail::recipe

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/transform/detail/recipe/follow.hpp>
#include <mogbn/transform/detail/recipe/plan.hpp>
#endif
