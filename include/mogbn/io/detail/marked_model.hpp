#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <unordered_set>
#include <utility>
#include <vector>

#include <mogbn/decide/diagram.hpp>
#include <mogbn/io/detail/node_kind.hpp>
#include <mogbn/model/network.hpp>

namespace mogbn::detail::io {

/// What the writers take: a network or an influence diagram, with the kind of each node.
class MarkedModel {
 public:
  /// The decisions come in the order in which they are made, and are chance nodes without parents in `model`.
  MarkedModel(Model model, std::string title, const std::vector<Decision>& decisions = {},
              const std::vector<std::string>& utilities = {})
      : model_(std::move(model)), title_(std::move(title)), kinds_(at(model_.size())), known_(kinds_.size()) {
    for (const std::string& name : utilities) kinds_[at(model_.number(name))] = NodeKind::utility;
    for (const Decision& decision : decisions) {
      const std::size_t i = at(decisions_.emplace_back(model_.number(decision.name)));
      kinds_[i] = NodeKind::decision;
      for (const std::string& name : decision.knows) known_[i].push_back(model_.number(name));
    }
  }

  explicit MarkedModel(const InfluenceDiagram& diagram)
      : MarkedModel(model_of(random_network(diagram)), diagram.title(), diagram.decisions(), diagram.utilities()) {}

  [[nodiscard]] const Model& model() const { return model_; }
  [[nodiscard]] const std::string& title() const { return title_; }
  [[nodiscard]] NodeKind kind(int i) const { return kinds_[at(i)]; }
  [[nodiscard]] const std::vector<int>& decisions() const { return decisions_; }

  /// The discrete parents and then the continuous ones, or what a decision knows.
  [[nodiscard]] std::vector<int> parents(int i) const {
    std::vector<int> all = known_[at(i)];
    for (const auto some : {model_.given(i), model_.inputs(i)}) all.insert(all.end(), some.begin(), some.end());
    return all;
  }

  [[nodiscard]] std::vector<std::string> parent_names(int i) const {
    std::vector<std::string> names;
    for (const int parent : parents(i)) names.push_back(model_.node(parent).name);
    return names;
  }

  /// All nodes, parents first. A decision comes just before the nodes for which it is the last among their causes.
  [[nodiscard]] std::vector<int> order() const {
    std::vector<std::size_t> stage(kinds_.size());
    for (std::size_t k = 0; k < decisions_.size(); ++k) stage[at(decisions_[k])] = k + 1;
    std::vector<std::vector<int>> stages(decisions_.size() + 1);
    for (const int i : model_.order()) {
      if (kind(i) != NodeKind::decision) {
        for (const int parent : parents(i)) stage[at(i)] = std::max(stage[at(i)], stage[at(parent)]);
      }
      stages[stage[at(i)]].push_back(i);
    }
    std::vector<int> all;
    for (const std::vector<int>& some : stages) all.insert(all.end(), some.begin(), some.end());
    return all;
  }

  /// Gives each decision an arc from all that earlier ones knew and chose, for programs in which a decision forgets
  /// what it has no arc from. These arcs also fix the decisions' order.
  void spell_out_memory() {
    std::vector<int> memory;
    std::unordered_set<int> remembered;
    std::size_t arcs = 0;
    for (const int i : decisions_) {
      for (const int known : known_[at(i)]) {
        if (remembered.insert(known).second) memory.push_back(known);
      }
      if ((arcs += memory.size()) > limits::file_parts) {
        refuse<LimitError>(model_.node(i), "the arcs from all that it and earlier decisions remember are more than ",
                           "the limit of ", limits::file_parts);
      }
      known_[at(i)] = memory;
      remembered.insert(memory.emplace_back(i));
    }
  }

 private:
  Model model_;
  std::string title_;
  std::vector<NodeKind> kinds_;
  std::vector<std::vector<int>> known_;
  std::vector<int> decisions_;
};

}  // namespace mogbn::detail::io
