#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <iterator>
#include <queue>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include <mogbn/numeric/sets.hpp>

namespace mogbn::detail {

/// An undirected graph as sorted lists of neighbours.
using Graph = std::vector<std::vector<int>>;

/// Moralisation: joins every two members of `family`. Call `tidy` after the last family.
inline void marry(Graph& graph, std::span<const int> family) {
  for (const int a : family) {
    for (const int b : family) {
      if (a != b) graph[static_cast<std::size_t>(a)].push_back(b);
    }
  }
}

inline void tidy(Graph& graph) {
  for (std::vector<int>& neighbours : graph) sort_unique(neighbours);
}

/// An elimination order. A vertex and its separator form a clique of the triangulated graph.
struct Elimination {
  std::vector<int> order;
  std::vector<int> position;  ///< The inverse of `order`.
  Graph separator;            ///< The neighbours of each vertex at the time of its elimination.
};

/// What the greedy elimination keeps least at each step.
enum class Heuristic { weighted_fill, fill, clique_size };

/// Greedy triangulation, in O(n log n) where degrees stay bounded.
class Triangulator {
 public:
  /// `states` gives each vertex's number of states.
  Triangulator(Graph graph, std::span<const int> states, Heuristic heuristic)
      : graph_(std::move(graph)), states_(states), heuristic_(heuristic), scores_(graph_.size()) {}

  /// Gives up at the first vertex with more than `widest` neighbours: the rest then follow in no useful order.
  /// `later`, unless empty, lists for each vertex the vertices that must be eliminated after it.
  Elimination run(std::size_t widest, const Graph& later = {}) && {
    Elimination result{{}, std::vector<int>(graph_.size(), -1), {}};
    result.order.reserve(graph_.size());
    marked_.assign(graph_.size(), 0);
    waiting_.assign(graph_.size(), 0);
    for (const std::vector<int>& held : later) {
      for (const int vertex : held) ++waiting_[static_cast<std::size_t>(vertex)];
    }
    for (int vertex = 0; vertex < std::ssize(graph_); ++vertex) rescore(vertex);
    while (result.order.size() < graph_.size()) {
      const Score best = queue_.top();
      queue_.pop();
      const int vertex = std::get<2>(best);
      const auto index = static_cast<std::size_t>(vertex);
      if (result.position[index] >= 0 || best != scores_[index]) continue;
      result.position[index] = static_cast<int>(result.order.size());
      result.order.push_back(vertex);
      if (around(vertex).size() > widest) break;
      if (!later.empty()) {
        for (const int held : later[index]) {
          if (--waiting_[static_cast<std::size_t>(held)] == 0) touch(held);
        }
      }
      eliminate(vertex, std::get<0>(best) > 0);
    }
    for (std::size_t vertex = 0; vertex < graph_.size(); ++vertex) {
      if (result.position[vertex] >= 0) continue;
      result.position[vertex] = static_cast<int>(result.order.size());
      result.order.push_back(static_cast<int>(vertex));
      graph_[vertex].clear();
    }
    result.separator = std::move(graph_);
    return result;
  }

 private:
  using Score = std::tuple<double, double, int>;

  /// Counting fill costs the squared degree, so hubs are ranked last, by degree alone.
  static constexpr std::size_t hub_degree = 48;
  static constexpr double hub_score = 1e250;

  std::vector<int>& around(int vertex) { return graph_[static_cast<std::size_t>(vertex)]; }
  double states(int vertex) const { return states_[static_cast<std::size_t>(vertex)]; }

  double fill(int vertex) {
    const std::vector<int>& neighbours = around(vertex);
    double total = 0;
    for (auto a = neighbours.begin(); a != neighbours.end(); ++a) {
      const std::vector<int>& known = around(*a);
      auto at = known.begin();
      for (auto b = a + 1; b != neighbours.end(); ++b) {
        if (known.size() > hub_degree) at = std::lower_bound(at, known.end(), *b);
        while (at != known.end() && *at < *b) ++at;
        if (at == known.end() || *at != *b) total += heuristic_ == Heuristic::fill ? 1 : states(*a) * states(*b);
      }
    }
    return total;
  }

  void rescore(int vertex) {
    if (waiting_[static_cast<std::size_t>(vertex)] > 0) return;
    const std::vector<int>& neighbours = around(vertex);
    Score score{hub_score, static_cast<double>(neighbours.size()), vertex};
    if (neighbours.size() <= hub_degree) {
      double size = states(vertex);
      for (const int neighbour : neighbours) size *= states(neighbour);
      const double added = fill(vertex);
      score = {heuristic_ == Heuristic::clique_size && added > 0 ? std::min(size, hub_score) : added, size, vertex};
    }
    scores_[static_cast<std::size_t>(vertex)] = score;
    queue_.push(score);
  }

  void touch(int vertex) {
    if (std::exchange(marked_[static_cast<std::size_t>(vertex)], 1) == 0) touched_.push_back(vertex);
  }

  void eliminate(int vertex, bool fills) {
    const std::vector<int>& clique = around(vertex);
    for (const int member : clique) {
      std::vector<int>& known = around(member);
      known.erase(std::lower_bound(known.begin(), known.end(), vertex));
      touch(member);
      if (!fills) continue;
      merged_.clear();
      std::set_union(known.begin(), known.end(), clique.begin(), clique.end(), std::back_inserter(merged_));
      merged_.erase(std::lower_bound(merged_.begin(), merged_.end(), member));
      if (merged_.size() == known.size()) continue;
      // A new edge also lowers the fill of the vertices next to it.
      if (known.size() <= hub_degree) std::for_each(known.begin(), known.end(), [&](int next) { touch(next); });
      known = merged_;
    }
    for (const int changed : touched_) {
      marked_[static_cast<std::size_t>(changed)] = 0;
      rescore(changed);
    }
    touched_.clear();
  }

  Graph graph_;
  std::span<const int> states_;
  Heuristic heuristic_;
  std::vector<Score> scores_;
  std::priority_queue<Score, std::vector<Score>, std::greater<>> queue_;
  std::vector<int> waiting_;
  std::vector<char> marked_;
  std::vector<int> touched_;
  std::vector<int> merged_;
};

}  // namespace mogbn::detail
