#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <random>
#include <span>
#include <vector>

#include <mogbn/engine/detail/discrete_tree.hpp>
#include <mogbn/engine/detail/tree_plan.hpp>
#include <mogbn/numeric/float_state.hpp>
#include <mogbn/numeric/log_space.hpp>

namespace mogbn::detail {

/// A discrete tree that runs on plain numbers, and again on logs if any of them underflowed or nothing was left. A
/// state that early evidence all but rules out can so still win in the end.
template <class Weight>
class GuardedTree {
 public:
  explicit GuardedTree(const TreePlan& plan) : plan_(plan), plain_(plan), drawn_(plan.cardinalities().size()) {}

  std::vector<Table<Weight>> tables;

  /// Returns the log of the total mass. The tables lack a factor exp(log_scale); `restore(log tables)` overwrites
  /// those that were scaled with their true values. A `RangeWatch` must have lived since before the tables were filled.
  template <class Restore>
  Weight propagate(Weight log_scale, const Restore& restore) {
    const Weight log_total = log_scale + plain_.propagate(tables);
    in_logs_ = !std::isfinite(log_total) || RangeWatch<Weight>::exceeded();
    if (!in_logs_) return log_total;
    if (!careful_) careful_.emplace(plan_);
    log_tables_.resize(tables.size());
    for (std::size_t k = 0; k < tables.size(); ++k) {
      log_tables_[k].values.clear();
      for (const Weight entry : tables[k].values) log_tables_[k].values.emplace_back(entry);
    }
    restore(log_tables_);
    return careful_->propagate(log_tables_);
  }

  void marginal(int variable, Weight* out) const {
    if (in_logs_) return copy_values(careful_->marginal(variable), out);
    for (const Weight weight : plain_.marginal(variable)) *out++ = weight;
  }

  void factor_marginal(int factor, std::span<Weight> out) {
    if (!in_logs_) return plain_.factor_marginal(static_cast<std::size_t>(factor), out);
    scratch_.resize(out.size());
    careful_->factor_marginal(static_cast<std::size_t>(factor), scratch_);
    copy_values(scratch_, out.data());
  }

  /// One draw of all variables.
  std::span<const int> sample(std::mt19937_64& random) {
    in_logs_ ? careful_->sample(random, drawn_) : plain_.sample(random, drawn_);
    return drawn_;
  }

 private:
  using Log = LogWeight<Weight>;

  static void copy_values(std::span<const Log> logs, Weight* out) {
    std::transform(logs.begin(), logs.end(), out, [](Log weight) { return weight.value(); });
  }

  TreePlan plan_;
  DiscreteTree<Weight> plain_;
  std::optional<DiscreteTree<Log>> careful_;
  std::vector<Table<Log>> log_tables_;
  std::vector<Log> scratch_;
  std::vector<int> drawn_;
  bool in_logs_ = false;
};

}  // namespace mogbn::detail
