#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include <mogbn/decide/detail/order.hpp>
#include <mogbn/model/detail/model.hpp>

namespace mogbn::detail {

/// A layered drawing of a network, after Sugiyama: every arc leads to a later layer, an arc that skips layers has a
/// bend in each, and the order within the layers is chosen for few crossings.
class GraphLayout {
 public:
  /// The items are the nodes, by their numbers, and then the bends. Nothing if there would be more than `most_items`,
  /// or more pieces of arcs than that. Each of `decisions` gets arcs from what it knows.
  static std::optional<GraphLayout> of(const Model& model, std::size_t most_items,
                                       const std::vector<Decision>& decisions = {}) {
    const Parents parents = decide::parents_with_known(model, decisions);
    const std::vector<int> order = parents_first(model, parents);
    GraphLayout layout;
    layout.choose_layers(parents, order);
    if (!layout.add_arcs(parents, order, most_items)) return std::nullopt;
    layout.choose_order();
    return layout;
  }

  [[nodiscard]] std::size_t items() const { return items_.size(); }
  /// The items of each layer, in order.
  [[nodiscard]] const std::vector<std::vector<std::size_t>>& layers() const { return layers_; }
  [[nodiscard]] std::size_t layer(std::size_t item) const { return items_[item].layer; }
  /// The item's neighbours in the layer before.
  [[nodiscard]] const std::vector<std::size_t>& before(std::size_t item) const { return items_[item].before; }
  /// Each arc's items, from the parent to the child.
  [[nodiscard]] const std::vector<std::vector<std::size_t>>& arcs() const { return arcs_; }

  /// The middle of each item along its layer, given the room that each takes. The drawing starts at 0.
  [[nodiscard]] std::vector<double> positions(const std::vector<double>& room) const {
    constexpr std::size_t rounds = 30;
    std::vector<double> middle(items_.size());
    for (std::size_t round = 0; round < rounds; ++round) {
      for (std::size_t i = 0; i < layers_.size(); ++i) {
        settle(layers_[round % 2 == 0 ? i : layers_.size() - 1 - i], room, middle);
      }
    }
    double start = infinity;
    for (std::size_t i = 0; i < middle.size(); ++i) start = std::min(start, middle[i] - room[i] / 2);
    for (double& position : middle) position -= start;
    return middle;
  }

 private:
  struct Item {
    std::size_t layer = 0;
    std::size_t rank = 0;
    std::vector<std::size_t> before{};
    std::vector<std::size_t> after{};
  };

  using Parents = std::vector<std::vector<int>>;

  /// The model's order, but what a decision knows moves before it.
  static std::vector<int> parents_first(const Model& model, const Parents& parents) {
    std::vector<int> order;
    std::vector<bool> placed(parents.size());
    std::vector<int> waiting(model.order().rbegin(), model.order().rend());
    while (!waiting.empty()) {
      const int node = waiting.back();
      const std::size_t before = waiting.size();
      for (const int parent : parents[at(node)]) {
        if (!placed[at(parent)]) waiting.push_back(parent);
      }
      if (waiting.size() > before) continue;
      waiting.pop_back();
      if (!placed[at(node)]) order.push_back(node);
      placed[at(node)] = true;
    }
    return order;
  }

  /// By the longest path; then a node moves up to its children where that makes the arcs no longer.
  void choose_layers(const Parents& parents, const std::vector<int>& order) {
    nodes_ = parents.size();
    items_.resize(nodes_);
    for (const int node : order) {
      std::size_t& layer = items_[at(node)].layer;
      for (const int parent : parents[at(node)]) layer = std::max(layer, items_[at(parent)].layer + 1);
      layers_.resize(std::max(layers_.size(), layer + 1));
    }
    std::vector<std::size_t> children(nodes_);
    std::vector<std::size_t> latest(nodes_, layers_.size());
    for (auto node = order.rbegin(); node != order.rend(); ++node) {
      const std::vector<int>& above = parents[at(*node)];
      std::size_t& layer = items_[at(*node)].layer;
      if (children[at(*node)] > above.size()) layer = latest[at(*node)];
      for (const int parent : above) {
        ++children[at(parent)];
        latest[at(parent)] = std::min(latest[at(parent)], layer - 1);
      }
    }
  }

  bool add_arcs(const Parents& parents, const std::vector<int>& order, std::size_t most_items) {
    std::size_t pieces = 0;
    for (const int node : order) {
      for (const int parent : parents[at(node)]) {
        pieces += layer(at(node)) - layer(at(parent));
        if (pieces > most_items) return false;
        std::vector<std::size_t> arc{at(parent)};
        while (layer(arc.back()) + 1 < layer(at(node))) {
          items_.push_back({.layer = layer(arc.back()) + 1});
          arc.push_back(items_.size() - 1);
        }
        arc.push_back(at(node));
        for (std::size_t i = 1; i < arc.size(); ++i) {
          items_[arc[i]].before.push_back(arc[i - 1]);
          items_[arc[i - 1]].after.push_back(arc[i]);
        }
        arcs_.push_back(std::move(arc));
      }
    }
    for (std::size_t item = 0; item < items_.size(); ++item) layers_[layer(item)].push_back(item);
    return items_.size() <= most_items;
  }

  void set_ranks(const std::vector<std::size_t>& members) {
    for (std::size_t rank = 0; rank < members.size(); ++rank) items_[members[rank]].rank = rank;
  }

  /// Sweeps forth and back, and keeps the best order seen.
  void choose_order() {
    constexpr std::size_t sweeps = 24;
    for (const auto& members : layers_) set_ranks(members);
    std::vector<std::vector<std::size_t>> best = layers_;
    std::size_t fewest = crossings();
    for (std::size_t sweep = 0; sweep < sweeps && fewest > 0; ++sweep) {
      const bool forth = sweep % 2 == 0;
      for (std::size_t i = 0; i < layers_.size(); ++i) sort_layer(layers_[forth ? i : layers_.size() - 1 - i], forth);
      if (const std::size_t count = crossings(); count < fewest) {
        fewest = count;
        best = layers_;
      }
    }
    layers_ = std::move(best);
  }

  /// By the mean rank of the neighbours on one side. An item with none there keeps its place.
  void sort_layer(std::vector<std::size_t>& members, bool forth) {
    std::vector<std::pair<double, std::size_t>> movable;
    for (const std::size_t item : members) {
      const std::vector<std::size_t>& neighbours = forth ? items_[item].before : items_[item].after;
      std::size_t sum = 0;
      for (const std::size_t neighbour : neighbours) sum += items_[neighbour].rank;
      if (neighbours.empty()) continue;
      movable.emplace_back(static_cast<double>(sum) / static_cast<double>(neighbours.size()), items_[item].rank);
    }
    const std::vector<std::pair<double, std::size_t>> places = movable;
    const std::vector<std::size_t> old = members;
    std::sort(movable.begin(), movable.end());
    for (std::size_t i = 0; i < movable.size(); ++i) members[places[i].second] = old[movable[i].second];
    set_ranks(members);
  }

  [[nodiscard]] std::size_t crossings() const {
    std::size_t count = 0;
    for (const auto& members : layers_) {
      std::vector<std::size_t> ends;  // Of the arcs so far, in ascending order.
      for (const std::size_t item : members) {
        const auto place = [&](std::size_t next) {
          return std::upper_bound(ends.begin(), ends.end(), items_[next].rank);
        };
        for (const std::size_t next : items_[item].after) count += static_cast<std::size_t>(ends.end() - place(next));
        for (const std::size_t next : items_[item].after) ends.insert(place(next), items_[next].rank);
      }
    }
    return count;
  }

  /// Moves a layer's items as near to their neighbours as their order and room allow, by pooling adjacent violators.
  /// Two bends pull harder, which keeps long arcs straight.
  void settle(const std::vector<std::size_t>& members, const std::vector<double>& room,
              std::vector<double>& middle) const {
    struct Run {
      double weight = 0;
      double moment = 0;
      std::size_t end = 0;
    };
    std::vector<Run> runs;
    std::vector<double> packed;
    double edge = 0;
    for (const std::size_t item : members) {
      packed.push_back(edge + room[item] / 2);
      edge += room[item];
      Run run{.end = packed.size()};
      const auto pull = [&](std::size_t other, double weight) {
        run.weight += weight;
        run.moment += weight * (middle[other] - packed.back());
      };
      pull(item, 0.01);
      for (const auto* side : {&items_[item].before, &items_[item].after}) {
        for (const std::size_t other : *side) pull(other, std::min(item, other) >= nodes_ ? 4 : 1);
      }
      for (; !runs.empty() && runs.back().moment / runs.back().weight > run.moment / run.weight; runs.pop_back()) {
        run.weight += runs.back().weight;
        run.moment += runs.back().moment;
      }
      runs.push_back(run);
    }
    std::size_t i = 0;
    for (const Run& run : runs) {
      for (; i < run.end; ++i) middle[members[i]] = packed[i] + run.moment / run.weight;
    }
  }

  std::size_t nodes_ = 0;
  std::vector<Item> items_;
  std::vector<std::vector<std::size_t>> layers_;
  std::vector<std::vector<std::size_t>> arcs_;
};

}  // namespace mogbn::detail
