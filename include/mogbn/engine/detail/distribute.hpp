#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/clg/detail/algebra.hpp>
#include <mogbn/engine/detail/problem.hpp>

namespace mogbn::detail::clg {

/// The distribute pass. A clique takes the marginal of its parent's posterior on their separator and combines it with
/// its own complement. No discrete variable is summed out on the way, so the marginals are strong: whole mixtures,
/// whose covariances do not depend on the observed values.
template <class Scalar>
class Distributor {
 public:
  using Row = Regression<Scalar>;

  /// Only the cliques between `wanted` and the roots are visited. Records their means on the linear map.
  Distributor(const Numbered<Row>& complements, const std::vector<int>& wanted, Algebra<Scalar>& algebra)
      : complements_(complements), algebra_(algebra), cliques_(complements.count()) {
    for (const int variable : wanted) cliques_[variable].needed = true;
    for (int variable = 0; variable < cliques_.count(); ++variable) link(variable);
    for (int variable = cliques_.count(); variable-- > 0;) {
      if (cliques_[variable].needed) record_mean(variable);
    }
  }

  /// The linear map's slot for a variable's mean, over a scope that covers `scope`.
  int mean(int variable, const Scope& scope) {
    LinearMap<Scalar>& map = algebra_.map;
    const int slot = cliques_[variable].mean;
    if (covers(map.scope(slot), scope)) return slot;
    const int wide = map.open(algebra_.blank(-1, united(map.scope(slot), scope), {}).scope);
    map.add(wide, nullptr, slot);
    return wide;
  }

  /// For each variable of `wanted`, a regression with no tail that holds its variances. Other entries are empty.
  Numbered<Row> variances(const std::vector<int>& wanted) {
    Numbered<Row> result(cliques_.count());
    for (const int variable : wanted) result[variable].head = variable;
    double live = 0;
    for (int variable = cliques_.count(); variable-- > 0;) {
      Clique& clique = cliques_[variable];
      if (!clique.needed) continue;
      if (!clique.separator.empty()) {
        Clique& parent = cliques_[clique.separator[0]];
        clique.posterior = algebra_.marginal(parent.posterior, clique.separator);
        if (--parent.children == 0) live -= numbers(std::exchange(parent.posterior, {}));
      }
      clique.posterior.insert(clique.posterior.begin(), detached(variable));
      peak = std::max(peak, live += numbers(clique.posterior));
      if (result[variable].head >= 0) {
        result[variable] = std::move(algebra_.marginal(clique.posterior, {&variable, 1})[0]);
      }
      if (clique.children == 0) live -= numbers(std::exchange(clique.posterior, {}));
    }
    return result;
  }

  /// The joint of `wanted`, which is ascending: each is pushed towards the root until they meet.
  Chain<Scalar> push(const std::vector<int>& wanted) {
    Chain<Scalar> kept;
    for (int variable = 0; variable < cliques_.count() && !wanted.empty(); ++variable) {
      if (!cliques_[variable].needed) continue;
      algebra_.take(kept, detached(variable), std::binary_search(wanted.begin(), wanted.end(), variable));
    }
    return kept;
  }

  static double numbers(std::span<const Row> rows) {
    double total = 0;
    for (const Row& row : rows) total += configurations(row.scope) * static_cast<double>(2 + row.tail.size());
    return total;
  }

  /// The most numbers that the cliques' posteriors held at once.
  double peak = 0;

 private:
  struct Clique {
    bool needed = false;
    int children = 0;
    int mean = -1;
    std::vector<int> separator{};  // Its first variable is that of the parent clique.
    Chain<Scalar> posterior{};
  };

  void link(int variable) {
    Clique& clique = cliques_[variable];
    if (!clique.needed) return;
    clique.separator = united(clique.separator, complements_[variable].tail);
    if (clique.separator.empty()) return;
    Clique& parent = cliques_[clique.separator[0]];
    parent.needed = true;
    ++parent.children;
    if (clique.separator.size() == 1) return;
    parent.separator = united(parent.separator, clique.separator);
    parent.separator.erase(parent.separator.begin());
  }

  /// A complement whose intercept no longer counts, so that nothing more goes on the linear map.
  [[nodiscard]] Row detached(int variable) const {
    Row row = complements_[variable];
    row.slot = -1;
    return row;
  }

  void record_mean(int variable) {
    LinearMap<Scalar>& map = algebra_.map;
    const Row* row = &complements_[variable];
    Scope scope = row->scope;
    for (const int parent : row->tail) {
      const Scope& other = map.scope(cliques_[parent].mean);
      if (!covers(scope, other)) scope = united(scope, other);
    }
    Row wide;
    if (scope != row->scope) row = &(wide = algebra_.extended(*row, scope));
    const int slot = cliques_[variable].mean = map.open(scope, row->intercept());
    if (row->slot >= 0) map.add(slot, nullptr, row->slot);
    for (std::size_t k = 0; k < row->tail.size(); ++k) map.add(slot, row->coefficient(k), cliques_[row->tail[k]].mean);
  }

  const Numbered<Row>& complements_;
  Algebra<Scalar>& algebra_;
  Numbered<Clique> cliques_;
};

}  // namespace mogbn::detail::clg
