#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include <mogbn/simplify/bind.hpp>

namespace mogbn::detail::sampling {

/// The marked nodes, parents first.
inline std::vector<int> in_order(const Model& model, const std::vector<bool>& marks) {
  std::vector<int> nodes;
  for (const int node : model.order()) {
    if (marks[at(node)]) nodes.push_back(node);
  }
  return nodes;
}

/// Nodes that are sampled together.
struct Part {
  std::vector<int> nodes;  ///< Parents first.
  std::vector<int> targets;
  std::vector<std::size_t> places;  ///< Of those, among all targets.
};

/// The relevant nodes, in the sets that the observed values and states leave independent. Their weights would
/// otherwise multiply. Observed nodes with no unobserved parent make one set.
inline std::vector<Part> independent_parts(const Model& model, const Observations& observations,
                                           const std::vector<int>& targets) {
  const std::vector<bool> relevant = relevant_nodes(model, observations, targets);
  const auto fixed = [&](int node) {
    const Observation* const seen = observation_of(observations, node);
    return seen != nullptr && seen->fixes();
  };
  std::vector<int> labels = connected_parts(model, [&](int parent) { return relevant[at(parent)] && !fixed(parent); });
  std::vector<Part> parts;
  std::vector<int> part_of(labels.size() + 1, -1);
  for (const int node : in_order(model, relevant)) {
    if (fixed(node) && std::all_of(model.given(node).begin(), model.given(node).end(), fixed) &&
        std::all_of(model.inputs(node).begin(), model.inputs(node).end(), fixed)) {
      labels[at(node)] = model.size();
    }
    int& part = part_of[at(labels[at(node)])];
    if (part < 0) part = count(parts);
    parts.resize(std::max(parts.size(), at(part) + 1));
    parts[at(part)].nodes.push_back(node);
  }
  for (std::size_t j = 0; j < targets.size(); ++j) {
    Part& part = parts[at(part_of[at(labels[at(targets[j])])])];
    part.targets.push_back(targets[j]);
    part.places.push_back(j);
  }
  return parts;
}

}  // namespace mogbn::detail::sampling
