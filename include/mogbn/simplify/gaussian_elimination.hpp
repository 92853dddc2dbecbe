#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include <mogbn/numeric/sets.hpp>
#include <mogbn/simplify/gaussian_block.hpp>
#include <mogbn/simplify/gaussian_sums.hpp>

// Takes the linear Gaussian part of a bound problem out exactly, so that only what nonlinear nodes use is segmented.
namespace mogbn::detail {

/// The unobserved Gaussian nodes whose children are all Gaussian.
inline std::vector<bool> hidden_gaussians(const Task& problem) {
  const std::vector<bool> gaussian = regroupable_nodes(problem, node_facts(problem.model));
  std::vector<bool> hidden = gaussian;
  for (const Observation& seen : problem.observations) hidden[at(seen.node)] = false;
  for (int node = 0; node < problem.model.size(); ++node) {
    for (const int parent : problem.model.inputs(node)) hidden[at(parent)] = hidden[at(parent)] && gaussian[at(node)];
  }
  return hidden;
}

/// The hidden nodes and their children, in the sets that arcs out of hidden nodes connect.
inline std::vector<GaussianBlock> gaussian_blocks(const Task& problem) {
  const Model& model = problem.model;
  const std::vector<bool> hidden = hidden_gaussians(problem);
  const std::vector<int> labels = connected_parts(model, [&](int parent) { return hidden[at(parent)]; });
  std::vector<GaussianBlock> blocks(at(model.size()));
  std::vector<bool> below_continuous(at(model.size()));
  for (int node = 0; node < model.size(); ++node) {
    GaussianBlock& block = blocks[at(labels[at(node)])];
    const Observation* const seen = observation_of(problem.observations, node);
    block.nodes.push_back(node);
    if (hidden[at(node)] || seen == nullptr || !seen->fixes())
      (hidden[at(node)] ? block.hidden : block.symbols).push_back(node);
    below_continuous[at(node)] = !model.inputs(node).empty();
    for (const int parent : model.inputs(node)) {
      if (labels[at(parent)] == labels[at(node)]) continue;
      block.symbols.push_back(parent);
      block.exogenous = false;
    }
    for (const int parent : model.given(node)) {
      block.given.push_back(parent);
      block.exogenous = block.exogenous && !below_continuous[at(parent)];
      below_continuous[at(node)] = below_continuous[at(node)] || below_continuous[at(parent)];
    }
  }
  std::erase_if(blocks, [](const GaussianBlock& block) { return block.nodes.size() < 2; });
  for (GaussianBlock& block : blocks) {
    sort_unique(block.symbols);
    sort_unique(block.given);
  }
  return blocks;
}

/// Reversal marries a block's symbols, and costs its configurations times its size cubed at worst.
inline bool is_worth_reversing(const Model& model, const GaussianBlock& block) {
  double configurations = 1;
  for (const int parent : block.given) configurations *= static_cast<double>(model.node(parent).states.size());
  const auto size = static_cast<double>(block.nodes.size());
  const auto shown = static_cast<double>(block.nodes.size() - block.hidden.size());
  return block.symbols.size() <= 4 && configurations <= 256 && configurations * size * size * (shown + 30) <= 3e8;
}

/// A problem with the same evidence probability and the same marginal of each target, or nothing if there is no gain.
/// The nodes must be numbered parents first.
inline std::optional<Task> without_hidden_gaussians(const Task& bound) {
  const std::vector<bool> gaussian = gaussian_nodes(bound.model);
  if (std::count(gaussian.begin(), gaussian.end(), true) < 2) return std::nullopt;
  Task problem = GaussianSums::named(bound);
  std::vector<GaussianBlock> blocks = gaussian_blocks(problem);
  std::erase_if(blocks, [&](const GaussianBlock& block) { return !is_worth_reversing(problem.model, block); });
  if (blocks.empty()) return std::nullopt;
  std::vector<Node> nodes = problem.model.nodes();
  for (const GaussianBlock& block : blocks) BlockReversal::run(problem, block, nodes);
  problem.model = Model(std::move(nodes));
  return problem;
}

}  // namespace mogbn::detail
