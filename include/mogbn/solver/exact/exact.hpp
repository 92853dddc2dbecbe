#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <random>
#include <span>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include <mogbn/engine/joint_component.hpp>
#include <mogbn/engine/junction_tree.hpp>
#include <mogbn/engine/propagation.hpp>
#include <mogbn/model/detail/model.hpp>
#include <mogbn/model/detail/observation.hpp>
#include <mogbn/model/evidence.hpp>
#include <mogbn/query/posterior.hpp>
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

/// A query that the junction tree answers without approximation. Its methods take observations of the nodes and kinds
/// that it was planned for, with any values, and are thread-safe. Copies share their tables.
template <class Scalar>
class ExactQuery {
 public:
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
    return ExactQuery(std::move(*lowered), std::move(query), std::move(nodes));
  }

  /// About the multiply-adds of the first answer.
  [[nodiscard]] double work() const { return tree_.work(); }
  /// About the memory that each thread needs.
  [[nodiscard]] double bytes() const { return tree_.bytes(); }
  /// The model's nodes that make the largest clique large.
  [[nodiscard]] std::vector<int> widest() const {
    std::vector<int> nodes = tree_.widest();
    for (int& node : nodes) node = shared_->model_node[at(node)];
    return nodes;
  }

  [[nodiscard]] Posterior<Scalar> answer(const Observations& observations, bool mixtures) const {
    const Lease lease(*this);
    enter(lease.worker->tables, observations);
    return solve(*lease.worker, mixtures);
  }

  /// A short way for many cases. Nothing unless the findings name these nodes in this order, each with a known state or
  /// a finite value.
  [[nodiscard]] std::optional<Posterior<Scalar>> answer_plain(const Model& model, std::span<const int> nodes,
                                                              const Evidence& evidence, bool mixtures) const {
    if (evidence.size() != nodes.size()) return std::nullopt;
    const Lease lease(*this);
    for (std::size_t k = 0; k < nodes.size(); ++k) {
      const Statement& said = statement_of(evidence[k]);
      const Node& node = model.node(nodes[k]);
      const int number = shared_->clg_node[at(nodes[k])];
      if (said.node != node.name) return std::nullopt;
      if (node.is_discrete()) {
        const auto state = std::find(node.states.begin(), node.states.end(), said.state);
        if (said.kind != Statement::Kind::state || state == node.states.end()) return std::nullopt;
        lease.worker->tables.set_state(number, static_cast<int>(state - node.states.begin()));
      } else {
        const auto value = static_cast<Scalar>(said.value);
        if (said.kind != Statement::Kind::value || !std::isfinite(value)) return std::nullopt;
        lease.worker->tables.set_value(number, value);
      }
    }
    return solve(*lease.worker, mixtures);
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
  using Nodes = std::vector<std::shared_ptr<const Node>>;

  /// What one thread answers with. Its marginals count references to a list of its own, not to the shared nodes.
  struct Worker {
    Worker(const JunctionTree<Scalar>& tree, const Nodes& nodes)
        : tables(tree), targets(std::make_shared<const Nodes>(nodes)) {}

    Propagation<Scalar> tables;
    std::shared_ptr<const Nodes> targets;
    std::thread::id thread = std::this_thread::get_id();
  };

  struct Shared {
    std::vector<int> model_node;
    std::vector<int> clg_node;
    Nodes targets;
    std::mutex mutex;
    std::vector<std::unique_ptr<Worker>> idle;
  };

  /// A worker that no other thread is using: if possible this thread's last one, which its cache still holds.
  struct Lease {
    explicit Lease(const ExactQuery& query) : shared(*query.shared_) {
      std::unique_lock lock(shared.mutex);
      if (shared.idle.empty()) {
        lock.unlock();
        worker = std::make_unique<Worker>(query.tree_, shared.targets);
        return;
      }
      const std::thread::id thread = std::this_thread::get_id();
      const auto is_own = [=](const std::unique_ptr<Worker>& idle) { return idle->thread == thread; };
      std::find_if(shared.idle.begin(), shared.idle.end() - 1, is_own)->swap(shared.idle.back());
      worker = std::move(shared.idle.back());
      shared.idle.pop_back();
      worker->thread = thread;
    }
    Lease(const Lease&) = delete;
    Lease& operator=(const Lease&) = delete;
    ~Lease() {
      const std::lock_guard lock(shared.mutex);
      shared.idle.push_back(std::move(worker));
    }

    Shared& shared;
    std::unique_ptr<Worker> worker;
  };

  ExactQuery(Lowered<Scalar> lowered, ClgQuery query, Nodes targets)
      : tree_(std::move(lowered.network), std::move(query)), shared_(std::make_shared<Shared>()) {
    shared_->model_node = std::move(lowered.model_node);
    shared_->clg_node = std::move(lowered.clg_node);
    shared_->targets.swap(targets);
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

  Posterior<Scalar> solve(Worker& worker, bool mixtures) const {
    Propagation<Scalar>& tables = worker.tables;
    Answer<Scalar> result{.log_evidence = tables.run()};
    result.marginals.reserve(worker.targets->size());
    for (std::size_t k = 0; const int number : tree_.query().targets) {
      std::shared_ptr<const Node> node(worker.targets, (*worker.targets)[k++].get());
      if (node->is_discrete()) {
        std::vector<Scalar> probabilities(node->states.size());
        for (int state = 0; state < count(probabilities); ++state) {
          probabilities[at(state)] = tables.probability(number, state);
        }
        result.marginals.emplace_back(std::in_place_index<0>, std::move(node), std::move(probabilities));
      } else if (const auto [mean, sd] = tables.moments(number); mixtures) {
        result.marginals.emplace_back(std::in_place_index<1>, std::move(node), mean, sd, tables.mixture(number));
      } else {
        result.marginals.emplace_back(std::in_place_index<1>, std::move(node), mean, sd);
      }
    }
    return Posterior<Scalar>(std::move(result));
  }

  JunctionTree<Scalar> tree_;
  std::shared_ptr<Shared> shared_;
};

}  // namespace mogbn::detail
