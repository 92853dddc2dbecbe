#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/decide/detail/problem.hpp>

// What part of its knowledge each decision needs, after Lauritzen and Nilsson (2001).
namespace mogbn::detail::decide {

/// The configurations of some discrete nodes, numbered with the last one varying fastest.
class Configurations {
 public:
  void add(int node, std::size_t states) {
    nodes_.push_back(node);
    sizes_.push_back(states);
    count_ *= static_cast<double>(states);
  }

  [[nodiscard]] const std::vector<int>& nodes() const { return nodes_; }
  [[nodiscard]] const std::vector<std::size_t>& sizes() const { return sizes_; }
  /// It may be beyond any integer.
  [[nodiscard]] double count() const { return count_; }
  [[nodiscard]] std::size_t size() const { return static_cast<std::size_t>(count_); }

  /// Sets `states[node]` for each of the nodes.
  void spell(std::size_t number, std::span<std::size_t> states) const {
    for (std::size_t k = nodes_.size(); k-- > 0; number /= sizes_[k]) states[at(nodes_[k])] = number % sizes_[k];
  }
  [[nodiscard]] std::size_t number(std::span<const std::size_t> states) const {
    std::size_t number = 0;
    for (std::size_t k = 0; k < nodes_.size(); ++k) number = number * sizes_[k] + states[at(nodes_[k])];
    return number;
  }

 private:
  std::vector<int> nodes_;
  std::vector<std::size_t> sizes_;
  double count_ = 1;
};

inline Configurations configurations_of(const Model& model, std::span<const int> nodes) {
  Configurations all;
  for (const int node : nodes) {
    if (model.node(node).is_discrete()) all.add(node, model.node(node).states.size());
  }
  return all;
}

/// The known nodes that bear on one decision, and the utilities that it bears on.
struct Knowledge {
  int decision = 0;
  std::size_t options = 0;
  Configurations discrete{};
  std::vector<int> continuous{};
  std::vector<int> utilities{};

  [[nodiscard]] bool has(int node) const { return is_among(node, discrete.nodes()) || is_among(node, continuous); }
};

class Relevance {
 public:
  /// For each open decision, if all of them also know `extra`.
  static std::vector<Knowledge> of(const Problem& problem, std::span<const int> extra = {}) {
    Relevance graph(problem.task);
    std::vector<Knowledge> all(problem.decisions.size());
    for (std::size_t k = all.size(); k-- > 0;) {
      const int decision = problem.decisions[k];
      Knowledge& own = all[k] = {decision, problem.node(decision).states.size()};
      std::vector<int> known = problem.knows[k];
      for (const int node : extra) {
        if (!is_among(node, known)) known.push_back(node);
      }
      std::erase_if(known, [&](int node) { return is_fixed(problem.task, node); });
      const std::vector<bool> caused = graph.descendants(decision);
      for (const int utility : problem.utilities) {
        if (caused[at(utility)]) own.utilities.push_back(utility);
      }
      const std::vector<bool> reached = graph.reach(own.utilities, known, decision);
      std::erase_if(known, [&](int node) { return !reached[at(node)] || own.options == 1; });
      own.discrete = configurations_of(problem.task.model, known);
      for (const int node : known) {
        if (!problem.node(node).is_discrete()) own.continuous.push_back(node);
        graph.join(node, decision);
      }
    }
    return all;
  }

 private:
  explicit Relevance(const Task& task)
      : task_(task), parents_(parents_with_known(task.model, {})), children_(parents_.size()) {
    for (int node = 0; node < task.model.size(); ++node) {
      for (const int parent : parents_[at(node)]) children_[at(parent)].push_back(node);
    }
  }

  void join(int parent, int child) {
    parents_[at(child)].push_back(parent);
    children_[at(parent)].push_back(child);
  }

  [[nodiscard]] std::vector<bool> descendants(int root) const {
    std::vector<bool> marks(parents_.size());
    for (std::vector<int> waiting{root}; !waiting.empty();) {
      const int node = waiting.back();
      waiting.pop_back();
      if (!marks[at(node)]) waiting.insert(waiting.end(), children_[at(node)].begin(), children_[at(node)].end());
      marks[at(node)] = true;
    }
    return marks;
  }

  /// The nodes that Shachter's (1998) ball visits from the utilities. A finding that fixes nothing acts as an observed
  /// child, and so sends it back.
  [[nodiscard]] std::vector<bool> reach(std::span<const int> utilities, std::span<const int> known,
                                        int decision) const {
    std::vector<bool> blocks(parents_.size());
    for (const int node : known) blocks[at(node)] = true;
    blocks[at(decision)] = true;
    std::vector<bool> bounces = blocks;
    for (const Observation& seen : task_.observations) bounces[at(seen.node)] = true;
    std::vector<bool> visited(parents_.size());
    std::vector<bool> went_up(parents_.size());
    std::vector<bool> went_down(parents_.size());
    std::vector<std::pair<int, bool>> waiting;  // A node, and whether the ball comes from a child.
    for (const int utility : utilities) waiting.emplace_back(utility, true);
    while (!waiting.empty()) {
      const auto [node, from_child] = waiting.back();
      waiting.pop_back();
      const std::size_t i = at(node);
      visited[i] = true;
      if (!went_up[i] && (from_child ? !blocks[i] : bounces[i])) {
        went_up[i] = true;
        for (const int parent : parents_[i]) waiting.emplace_back(parent, true);
      }
      if (!went_down[i] && !blocks[i]) {
        went_down[i] = true;
        for (const int child : children_[i]) waiting.emplace_back(child, false);
      }
    }
    return visited;
  }

  const Task& task_;
  std::vector<std::vector<int>> parents_;
  std::vector<std::vector<int>> children_;
};

}  // namespace mogbn::detail::decide
