#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <random>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/engine/detail/evidence_map.hpp>
#include <mogbn/engine/detail/guarded_tree.hpp>
#include <mogbn/engine/detail/strong_plan.hpp>
#include <mogbn/numeric/lanes.hpp>
#include <mogbn/numeric/log_space.hpp>
#include <mogbn/numeric/random.hpp>

namespace mogbn::detail::clg {

/// Propagation over the discrete cliques: from the sites' log weights and the observed states to the posterior of
/// each view and each discrete node.
template <class Scalar>
class Weighing {
 public:
  using Weight = typename Problem<Scalar>::Weight;

  explicit Weighing(const StrongPlan<Scalar>& plan) : plan_(plan), layout_(plan.layout), views_(layout_.views.count()) {
    std::size_t size = 0;
    const auto reserve = [&](std::size_t count) { return std::exchange(size, size + count); };
    for (int number = 0; number < views_.count(); ++number) {
      const DiscreteLayout::View& view = layout_.views[number];
      const int source = layout_.sites[view.site].view;
      if (!view.read && source != number) continue;
      views_[number] = {reserve(table_size(view.scope)), table_size(view.scope)};
      if (source != number) sums_.push_back({number, source, Spread(view.scope, layout_.views[source].scope)});
    }
    std::size_t largest = 0;
    for (const DiscreteLayout::Site& site : layout_.sites) largest = std::max(largest, views_[site.view].size);
    folded_ = reserve(largest / 2);
    weights_.resize(size);
    for (const int node : layout_.constants) constants_.push_back(slice_of(node));
    if (layout_.plan) fill_tree();
  }

  /// The table of the k-th weighed node.
  std::span<Weight> likelihood(std::size_t k) { return tree_->tables[layout_.tables.size() + k].values; }

  /// Writes the free nodes' marginals and returns the log evidence. If that is not finite, nothing may be read.
  Weight run(const EvidenceMap<Scalar>& evidence_map, const Scalar* values, std::span<const int> states,
             Weight* results) {
    Weight log_total = 0;
    for (const Slice& constant : constants_) log_total += std::log(Weight(*first_of(constant, states)));
    Weight log_scale = 0;
    std::optional<RangeWatch<Weight>> watch;
    if (tree_) watch.emplace();
    for (int site = 0; site < layout_.sites.count(); ++site) {
      if (layout_.sites[site].factor >= 0) log_scale += exponentiate(evidence_map, values, site);
    }
    if (tree_ && !std::isnan(log_scale)) {
      for (const Slice& slice : slices_) cut(slice, states);
      log_scale = tree_->propagate(log_scale, [&](auto& tables) { write_logs(evidence_map, values, tables); });
    }
    log_total += log_scale;
    for (int site = 0; site < layout_.sites.count() && std::isfinite(log_total); ++site) {
      const DiscreteLayout::Site& known = layout_.sites[site];
      if (known.factor < 0) log_total += weigh_alone(evidence_map, values, site, results);
      if (known.factor >= 0 && known.read) tree_->factor_marginal(known.factor, table(known.view));
    }
    if (std::isfinite(log_total)) read_out(results);
    return log_total;
  }

  /// The posterior over a view that is read.
  [[nodiscard]] const Weight* posterior(int view) const { return weights_.data() + views_[view].start; }
  /// The entry of that posterior with the most weight.
  [[nodiscard]] std::size_t heaviest(int view) const { return views_[view].heaviest; }

  /// Draws the free discrete nodes.
  void sample(std::mt19937_64& random, Numbered<int>& states) {
    if (tree_) {
      const std::span<const int> drawn = tree_->sample(random);
      for (int variable = 0; variable < layout_.tree_node.count(); ++variable) {
        states[layout_.tree_node[variable]] = drawn[static_cast<std::size_t>(variable)];
      }
    }
    if (cumulative_.empty()) accumulate_sites();
    for (const DiscreteLayout::Site& site : layout_.sites) {
      if (site.factor >= 0) continue;
      const Weight* const first = cumulative_.data() + views_[site.view].start;
      const Weight* const last = first + views_[site.view].size;
      const Weight* const drawn = std::lower_bound(first, last, last[-1] * (1 - unit_uniform(random)));
      set_states(layout_.views[site.view].scope, static_cast<std::size_t>(drawn - first), states);
    }
  }

 private:
  struct Place {
    std::size_t start = 0;
    std::size_t size = 0;
    std::size_t heaviest = 0;
  };
  struct Sum {
    int view;
    int source;
    Spread spread;
  };
  /// The part of a node's table that agrees with the observed states.
  struct Slice {
    const Scalar* table;
    std::vector<std::pair<std::size_t, std::size_t>> strides{};  // Of each observed node of the family.
    Spread spread{};
    std::size_t factor = 0;
  };

  std::span<Weight> table(int view) { return {weights_.data() + views_[view].start, views_[view].size}; }

  [[nodiscard]] Slice slice_of(int node) const {
    const Scope family = plan_.problem.family(node);
    Slice slice{plan_.problem.network.node(node).table.data()};
    std::size_t stride = table_size(family);
    Scope free;
    for (const Axis axis : family) {
      stride /= static_cast<std::size_t>(axis.states);
      if (plan_.problem.roles[axis.variable].observed) slice.strides.emplace_back(axis.variable, stride);
      if (plan_.problem.is_free(axis.variable)) free.push_back(axis);
    }
    slice.spread = Spread(family, free);
    return slice;
  }

  static const Scalar* first_of(const Slice& slice, std::span<const int> states) {
    const Scalar* first = slice.table;
    for (const auto& [node, stride] : slice.strides) first += static_cast<std::size_t>(states[node]) * stride;
    return first;
  }

  void cut(const Slice& slice, std::span<const int> states) {
    Weight* const out = tree_->tables[slice.factor].values.data();
    const Scalar* const in = first_of(slice, states);
    slice.spread.for_each([=](std::size_t i, std::size_t j) { out[i] = in[j]; });
  }

  void fill_tree() {
    tree_.emplace(*layout_.plan);
    const Numbered<int> states(plan_.problem.network.size());
    for (const int node : layout_.tables) {
      Slice slice = slice_of(node);
      slice.factor = tree_->tables.size();
      tree_->tables.push_back({std::vector<Weight>(slice.spread.size())});
      slice.strides.empty() ? cut(slice, states) : slices_.push_back(std::move(slice));
    }
    for (const int node : plan_.problem.query.weighed) {
      tree_->tables.push_back({std::vector<Weight>(table_size(plan_.problem.axes({node})), 1)});
    }
    for (const DiscreteLayout::Site& site : layout_.sites) {
      if (site.factor >= 0) tree_->tables.push_back({std::vector<Weight>(views_[site.view].size)});
    }
  }

  /// Writes a site's weights as shares of the largest, and returns its log. Point masses of a lower order count as 0.
  Weight exponentiate(const EvidenceMap<Scalar>& evidence_map, const Scalar* values, int number) {
    const DiscreteLayout::Site& site = layout_.sites[number];
    const std::span<Weight> out =
        site.factor < 0 ? table(site.view) : tree_->tables[static_cast<std::size_t>(site.factor)].values;
    const Scalar* const logs = values + evidence_map.site_offset(number);
    std::copy_n(logs, out.size(), out.begin());
    if (const int* const orders = evidence_map.orders(number)) {
      int top = 0;
      for (std::size_t i = 0; i < out.size(); ++i) top = logs[i] > log_zero<Scalar> ? std::max(top, orders[i]) : top;
      for (std::size_t i = 0; i < out.size(); ++i) out[i] = orders[i] == top ? out[i] : log_zero<Weight>;
    }
    return exponentiate_shares(out);
  }

  template <class Tables>
  void write_logs(const EvidenceMap<Scalar>& evidence_map, const Scalar* values, Tables& tables) const {
    for (int site = 0; site < layout_.sites.count(); ++site) {
      if (layout_.sites[site].factor < 0) continue;
      const Scalar* const logs = values + evidence_map.site_offset(site);
      const int* const orders = evidence_map.orders(site);
      auto& out = tables[static_cast<std::size_t>(layout_.sites[site].factor)].values;
      for (std::size_t i = 0; i < out.size(); ++i) {
        out[i] = LogWeight<Weight>::from_log(logs[i], orders == nullptr ? 0 : orders[i]);
      }
    }
  }

  /// A site that is a connected part by itself only has to be normalised.
  Weight weigh_alone(const EvidenceMap<Scalar>& evidence_map, const Scalar* values, int site, Weight* results) {
    const Weight log_scale = exponentiate(evidence_map, values, site);
    const int view = layout_.sites[site].view;
    Weight* const weights = table(view).data();
    std::size_t size = views_[view].size;
    const Weight total = sum_of<Weight>(size, [=](std::size_t i) { return weights[i]; });
    in_lanes(size, [=, scale = 1 / total](std::size_t i) { weights[i] *= scale; });
    // Summing out one axis after the other gives all marginals in two passes' time.
    const Weight* rest = weights;
    Weight* const folded = weights_.data() + folded_;
    for (const Axis axis : layout_.views[view].scope) {
      size /= static_cast<std::size_t>(axis.states);
      Weight* const out = results + plan_.problem.roles[axis.variable].result;
      for (std::size_t state = 0; state < static_cast<std::size_t>(axis.states); ++state) {
        const Weight* const block = rest + state * size;
        out[state] = sum_of<Weight>(size, [=](std::size_t i) { return block[i]; });
        for (std::size_t i = 0; i < size; ++i) folded[i] = state == 0 ? block[i] : folded[i] + block[i];
      }
      rest = folded;
    }
    return log_scale + std::log(total);
  }

  void read_out(Weight* results) {
    cumulative_.clear();
    for (const Sum& sum : sums_) {
      const std::span<Weight> out = table(sum.view);
      const Weight* const in = posterior(sum.source);
      std::fill(out.begin(), out.end(), Weight(0));
      sum.spread.for_each([=](std::size_t i, std::size_t j) { out[j] += in[i]; });
    }
    for (int view = 0; view < views_.count(); ++view) {
      const std::span<Weight> weights = table(view);
      views_[view].heaviest =
          static_cast<std::size_t>(std::max_element(weights.begin(), weights.end()) - weights.begin());
    }
    for (int variable = 0; variable < layout_.tree_node.count(); ++variable) {
      tree_->marginal(variable, results + plan_.problem.roles[layout_.tree_node[variable]].result);
    }
  }

  void accumulate_sites() {
    cumulative_ = weights_;
    for (const DiscreteLayout::Site& site : layout_.sites) {
      Weight* const first = cumulative_.data() + views_[site.view].start;
      for (std::size_t i = 1; i < views_[site.view].size; ++i) first[i] += first[i - 1];
    }
  }

  const StrongPlan<Scalar>& plan_;
  const DiscreteLayout& layout_;
  std::vector<Weight> weights_;  // The views' posteriors, and room to fold a site.
  Numbered<Place> views_;
  std::size_t folded_ = 0;
  std::vector<Sum> sums_;
  std::vector<Slice> constants_;
  std::vector<Slice> slices_;
  std::optional<GuardedTree<Weight>> tree_;
  std::vector<Weight> cumulative_;  // For sampling: `weights_` with running sums within each site.
};

}  // namespace mogbn::detail::clg
