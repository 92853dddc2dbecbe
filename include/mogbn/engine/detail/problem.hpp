#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

#include <mogbn/clg/detail/scope.hpp>
#include <mogbn/clg/network.hpp>
#include <mogbn/detail/text.hpp>
#include <mogbn/engine/clg_query.hpp>
#include <mogbn/error.hpp>
#include <mogbn/numeric/sets.hpp>

namespace mogbn::detail::clg {

/// A vector that node and variable numbers index.
template <class T>
struct Numbered : std::vector<T> {
  Numbered() = default;
  explicit Numbered(int size, const T& value = T()) : std::vector<T>(static_cast<std::size_t>(size), value) {}

  T& operator[](int number) { return this->data()[number]; }
  const T& operator[](int number) const { return this->data()[number]; }
  [[nodiscard]] int count() const { return static_cast<int>(this->size()); }
};

/// A network and a checked query on it.
template <class Scalar>
struct Problem {
  /// Probabilities are held in at least double precision.
  using Weight = std::common_type_t<Scalar, double>;

  struct Role {
    bool observed = false;
    bool weighed = false;
    bool target = false;
    bool joint = false;
    int states = 0;
    int input = -1;          ///< Its place among the observed continuous nodes.
    std::size_t place = 0;   ///< Among the continuous nodes, or among the weighed ones.
    std::size_t result = 0;  ///< Where its probabilities, or its mean and sd, stand among the results.
  };

  Problem(ClgNetwork<Scalar> nodes, ClgQuery asked)
      : network(std::move(nodes)), query(std::move(asked)), roles(network.size()) {
    mark(query.observed, &Role::observed);
    mark(query.weighed, &Role::weighed);
    mark(query.targets, &Role::target);
    mark(query.joint, &Role::joint);
    for (std::size_t k = 0; k < query.weighed.size(); ++k) roles[query.weighed[k]].place = k;
    continuous.reserve(roles.size());
    free.reserve(roles.size());
    for (int number = 0; number < network.size(); ++number) {
      const ClgNode<Scalar>& node = network.node(number);
      if (roles[number].weighed && (node.states == 0 || roles[number].observed)) {
        throw EvidenceError(concat("node '", node.name, "': only an unobserved discrete node takes a likelihood"));
      }
      roles[number].states = node.states;
      roles[number].result =
          std::exchange(results, results + static_cast<std::size_t>(node.states > 0 ? node.states : 2));
      if (is_free(number)) free.push_back({number, node.states});
      if (node.states > 0) continue;
      roles[number].place = continuous.size();
      continuous.push_back(number);
      if (roles[number].observed) roles[number].input = inputs++;
      for (const int parent : node.given) {
        if (roles[parent].observed) switches.push_back({parent, roles[parent].states});
      }
    }
    sort_unique(switches);
  }

  /// Whether a node is an axis of tables: discrete, unobserved, and with a choice of states.
  [[nodiscard]] bool is_free(int node) const { return !roles[node].observed && roles[node].states > 1; }

  /// The row of a node's table that these states of all nodes pick.
  [[nodiscard]] const Scalar* row(int number, std::span<const int> states) const {
    const ClgNode<Scalar>& node = network.node(number);
    std::size_t index = 0;
    for (const int parent : node.given) {
      index = index * static_cast<std::size_t>(roles[parent].states) +
              static_cast<std::size_t>(states[static_cast<std::size_t>(parent)]);
    }
    return node.table.data() + index * node.width();
  }

  [[nodiscard]] Scope axes(const std::vector<int>& nodes) const {
    Scope scope;
    scope.reserve(nodes.size() + 1);
    for (const int node : nodes) scope.push_back({node, roles[node].states});
    return scope;
  }

  /// The axes of a discrete node's own table.
  [[nodiscard]] Scope family(int node) const {
    Scope scope = axes(network.node(node).given);
    scope.push_back({node, roles[node].states});
    return scope;
  }

  /// The free discrete nodes among these, as an ascending scope.
  [[nodiscard]] Scope free_axes(const std::vector<int>& nodes) const {
    Scope scope;
    for (const int node : nodes) {
      if (is_free(node)) scope.push_back({node, roles[node].states});
    }
    std::sort(scope.begin(), scope.end());
    return scope;
  }

  ClgNetwork<Scalar> network;
  ClgQuery query;
  Numbered<Role> roles;
  int inputs = 0;
  std::size_t results = 0;
  std::vector<int> continuous;
  Scope free;
  /// The observed parents of continuous nodes: covariances depend on their states.
  Scope switches;

 private:
  void mark(const std::vector<int>& nodes, bool Role::*flag) {
    for (const int number : nodes) {
      const ClgNode<Scalar>& node = network.node(number);
      if (std::exchange(roles[number].*flag, true)) {
        throw EvidenceError(concat("node '", node.name, "': it stands twice in one list of the query"));
      }
    }
  }
};

}  // namespace mogbn::detail::clg
