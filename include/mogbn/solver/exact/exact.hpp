#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <random>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <mogbn/detail/pool.hpp>
#include <mogbn/engine/joint_component.hpp>
#include <mogbn/engine/junction_tree.hpp>
#include <mogbn/engine/propagation.hpp>
#include <mogbn/model/detail/model.hpp>
#include <mogbn/model/detail/observation.hpp>
#include <mogbn/model/evidence.hpp>
#include <mogbn/solver/exact/written_points.hpp>
#include <mogbn/transform/detail/lower.hpp>

namespace mogbn::detail {

/// For `ExactQuery::answer_plain`: the node of each finding, if each gives a state or value of a node of its own.
inline std::optional<std::vector<int>> plain_nodes(const Model& model, const Evidence& checked,
                                                   const Observations& observations) {
  if (checked.size() != observations.size()) return std::nullopt;
  std::vector<int> nodes;
  for (const Finding& finding : checked) {
    const Statement& said = statement_of(finding);
    if (said.kind != Statement::Kind::state && said.kind != Statement::Kind::value) return std::nullopt;
    nodes.push_back(model.number(said.node));
  }
  return nodes;
}

/// The tables that one thread propagates, and the targets' posteriors in them, by their places among the targets.
template <class Scalar>
class ExactTables {
 public:
  using Nodes = std::vector<std::shared_ptr<const Node>>;

  ExactTables(const JunctionTree<Scalar>& tree, const Nodes& nodes, WrittenPoints points)
      : tables_(tree),
        points_(std::move(points)),
        numbers_(tree.query().targets),
        nodes_(std::make_shared<const Nodes>(nodes)) {}

  Propagation<Scalar>& tables() { return tables_; }
  WrittenPoints& points() { return points_; }
  void run() { log_evidence_ = tables_.run(); }

  [[nodiscard]] Scalar log_evidence() const { return log_evidence_; }
  [[nodiscard]] std::size_t size() const { return numbers_.size(); }
  /// It counts references to this thread's own list, since threads would contend for the node's counter.
  [[nodiscard]] std::shared_ptr<const Node> node(std::size_t k) const { return {nodes_, (*nodes_)[k].get()}; }
  [[nodiscard]] auto moments(std::size_t k) const { return tables_.moments(numbers_[k]); }
  [[nodiscard]] Mixture<Scalar> mixture(std::size_t k) const {
    return points_.placed((*nodes_)[k]->name, tables_.mixture(numbers_[k]));
  }
  [[nodiscard]] std::vector<Scalar> probabilities(std::size_t k) const {
    std::vector<Scalar> all((*nodes_)[k]->states.size());
    for (int state = 0; state < count(all); ++state) all[at(state)] = tables_.probability(numbers_[k], state);
    return all;
  }

 private:
  Propagation<Scalar> tables_;
  mutable WrittenPoints points_;  // It finds the places when they are first needed.
  std::span<const int> numbers_;  // In the tree's query, which `tables_` keeps alive.
  std::shared_ptr<const Nodes> nodes_;
  Scalar log_evidence_ = 0;
};

/// A query that the junction tree answers without approximation. Its methods take observations of the nodes and kinds
/// that it was planned for, with any values, and are thread-safe. Copies share their tables.
template <class Scalar>
class ExactQuery {
 public:
  /// Propagated tables, which no other thread uses while this lasts. It must not outlive the query.
  using Lease = typename Pool<ExactTables<Scalar>>::Lease;

  /// Nothing if the evidence has an interval, or if the targets, the observed nodes and their ancestors are not
  /// conditional linear Gaussian. No clique's table is allocated until there is something to answer.
  static std::optional<ExactQuery> plan(const Model& model, const Observations& observations,
                                        const std::vector<int>& targets) {
    std::vector<bool> marks(at(model.size()));
    for (const int target : targets) marks[at(target)] = true;
    for (const Observation& seen : observations) {
      if (seen.kind == Observation::Kind::interval) return std::nullopt;
      marks[at(seen.node)] = true;
    }
    std::optional<Lowered<Scalar>> lowered = lower<Scalar>(model, std::move(marks));
    if (!lowered) return std::nullopt;
    ClgQuery query;
    query.observed.reserve(observations.size());
    query.targets.reserve(targets.size());
    for (const Observation& seen : observations) {
      (seen.fixes() ? query.observed : query.weighed).push_back(lowered->clg_node[at(seen.node)]);
    }
    Nodes nodes;
    nodes.reserve(targets.size());
    for (const int target : targets) {
      query.targets.push_back(lowered->clg_node[at(target)]);
      nodes.push_back(model.shared(target));
    }
    return ExactQuery(std::move(*lowered), std::move(query), std::move(nodes), {model, observations, targets});
  }

  /// Of the first answer, at a nominal 2 ns for a multiply-add.
  [[nodiscard]] double seconds() const { return 2e-9 * tree_.work(); }
  /// About the memory that each thread needs.
  [[nodiscard]] double bytes() const { return tree_.bytes(); }

  [[nodiscard]] Lease answer(const Observations& observations) const {
    Lease lease = shared_->idle.borrow(tree_, shared_->targets, shared_->points);
    enter(lease->tables(), observations);
    for (const Observation& seen : observations) {
      if (seen.kind == Observation::Kind::value)
        lease->points().observe(tree_.network().node(shared_->clg_node[at(seen.node)]).name,
                                static_cast<double>(seen.value));
    }
    lease->run();
    return lease;
  }

  /// A short way for many cases. Null unless the findings name these nodes in this order, each with a known state or a
  /// finite value.
  [[nodiscard]] Lease answer_plain(const Model& model, std::span<const int> nodes, const Evidence& evidence) const {
    if (evidence.size() != nodes.size()) return nullptr;
    Lease lease = shared_->idle.borrow(tree_, shared_->targets, shared_->points);
    for (std::size_t k = 0; k < nodes.size(); ++k) {
      const Statement& said = statement_of(evidence[k]);
      const Node& node = model.node(nodes[k]);
      const int number = shared_->clg_node[at(nodes[k])];
      if (said.node != node.name) return nullptr;
      if (node.is_discrete()) {
        const auto state = std::find(node.states.begin(), node.states.end(), said.state);
        if (said.kind != Statement::Kind::state || state == node.states.end()) return nullptr;
        lease->tables().set_state(number, static_cast<int>(state - node.states.begin()));
      } else {
        const auto value = static_cast<Scalar>(said.value);
        if (said.kind != Statement::Kind::value || !std::isfinite(value)) return nullptr;
        lease->tables().set_value(number, value);
        lease->points().observe(node.name, static_cast<double>(said.value));
      }
    }
    lease->run();
    return lease;
  }

  /// The joint posterior of distinct `nodes`, which are among the targets.
  [[nodiscard]] JointMixture<Scalar> joint(const Observations& observations, std::vector<int> nodes,
                                           double max_bytes) const {
    for (int& node : nodes) node = shared_->clg_node[at(node)];
    Propagation<Scalar> tables(replanned(std::move(nodes), max_bytes));
    enter(tables, observations);
    tables.run();
    return tables.joint();
  }

  /// `draws` rows with one entry for each target; a state is its number.
  [[nodiscard]] std::vector<Scalar> sample(const Observations& observations, std::size_t draws, std::uint64_t seed,
                                           double max_bytes) const {
    Propagation<Scalar> tables(replanned({}, max_bytes));
    enter(tables, observations);
    tables.run();
    std::mt19937_64 random(seed);
    std::vector<Scalar> rows;
    rows.reserve(draws * shared_->targets.size());
    for (std::size_t row = 0; row < draws; ++row) {
      const std::vector<Scalar> draw = tables.sample(random);
      for (const int target : tree_.query().targets) rows.push_back(draw[at(target)]);
    }
    return rows;
  }

 private:
  using Nodes = typename ExactTables<Scalar>::Nodes;

  struct Shared {
    std::vector<int> clg_node;
    Nodes targets;
    WrittenPoints points;
    Pool<ExactTables<Scalar>> idle;
  };

  ExactQuery(Lowered<Scalar> lowered, ClgQuery query, Nodes targets, WrittenPoints&& points)
      : tree_(std::move(lowered.network), std::move(query)), shared_(std::make_shared<Shared>()) {
    shared_->clg_node = std::move(lowered.clg_node);
    shared_->targets.swap(targets);
    shared_->points = std::move(points);
  }

  /// A tree for the same evidence, without the targets' mixtures.
  [[nodiscard]] JunctionTree<Scalar> replanned(std::vector<int> joint, double max_bytes) const {
    JunctionTree<Scalar> tree(tree_.network(), {tree_.query().observed, tree_.query().weighed, {}, std::move(joint)});
    if (tree.bytes() <= max_bytes) return tree;
    std::vector<std::string> names;
    for (const int node : tree.widest()) names.push_back(tree.network().node(node).name);
    throw LimitError(concat("the joint posterior needs ", rounded(tree.bytes()), " bytes and the budget is ",
                            rounded(max_bytes), ", because one clique joins ", name_list(names),
                            "; observe some of these, or ask about fewer nodes"));
  }

  void enter(Propagation<Scalar>& tables, const Observations& observations) const {
    for (const Observation& seen : observations) {
      const int node = shared_->clg_node[at(seen.node)];
      if (seen.kind == Observation::Kind::state) {
        tables.set_state(node, seen.state);
      } else if (seen.kind == Observation::Kind::value) {
        tables.set_value(node, static_cast<Scalar>(seen.value));
      } else {
        tables.set_weights(node, std::vector<Scalar>(seen.weights.begin(), seen.weights.end()));
      }
    }
  }

  JunctionTree<Scalar> tree_;
  std::shared_ptr<Shared> shared_;
};

}  // namespace mogbn::detail
