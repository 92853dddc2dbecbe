#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <deque>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/series/detail/gaussian_plan.hpp>
#include <mogbn/series/detail/square_root.hpp>

namespace mogbn::detail::rows {

/// One Gaussian of a belief, after one row in one configuration of that row's hidden states.
struct Branch {
  std::size_t parent = 0;
  double log_weight = 0;
  std::size_t states = 0;  ///< The number of the configuration that it hands on.
  std::size_t home = 0;    ///< The part of the next belief that holds it,
  double share = 1;        ///< and its share of that.
};

/// All branches of a row. Each has a block of lines: the values that it hands on, whose loadings are triangular, then
/// the nodes that are shown, and then if they are kept, the scores of its parent.
struct Branches {
  std::shared_ptr<const GaussianPlan> plan{};
  std::vector<Branch> all{};
  std::size_t block = 0;
  Loadings lines{};

  [[nodiscard]] std::size_t size() const { return plan->values_out.size(); }
  [[nodiscard]] const double* handed(std::size_t branch, std::size_t i) const { return lines[branch * block + i]; }
  [[nodiscard]] const double* shown(std::size_t branch, std::size_t j) const { return handed(branch, size() + j); }
  [[nodiscard]] const double* earlier(std::size_t branch, std::size_t i) const {
    return shown(branch, plan->shown.size() + i);
  }
};

/// Takes one Gaussian through one row: a square-root Kalman step for each configuration of the row's hidden states.
class GaussianRow {
 public:
  /// All must outlive it. `values` holds what is known of the row.
  GaussianRow(const Sheet& sheet, const Definitions& definitions, const RowCells& row, std::span<double> values,
              Branches& branches)
      : sheet_(sheet),
        definitions_(definitions),
        plan_(*branches.plan),
        row_(row),
        values_(values),
        branches_(branches) {}

  /// Room that is used again from row to row.
  struct Space {
    std::deque<Loadings> frames{1};
    std::deque<std::vector<double>> chances{};
    Loadings block{};
  };

  /// `numbers` are the Gaussian's means, and then the root of its covariance.
  void add(std::size_t parent, double log_weight, const double* numbers, Space& space) {
    const std::size_t size = plan_.values_in.size();
    Loadings& frame = space.frames[0];
    frame.width = plan_.width;
    frame.all.assign(plan_.line_count * (plan_.width + 1), 0);
    for (std::size_t i = 0; i < size; ++i) {
      frame[i][1 + i] = 1;
      frame[size + i][0] = numbers[i];
      std::copy_n(numbers + size + i * size, size, frame[size + i] + 1);
    }
    parent_ = parent;
    space_ = &space;
    descend(0, 0, log_weight);
  }

 private:
  using Step = GaussianPlan::Step;

  void descend(std::size_t first, std::size_t depth, double log_weight) {
    Loadings& frame = space_->frames[depth];
    for (std::size_t k = first; k < plan_.steps.size(); ++k) {
      const Step& step = plan_.steps[k];
      const int node = step.node;
      if (step.kind == Step::Kind::states) return branch(k, depth, log_weight);
      if (step.kind == Step::Kind::compute)
        values_[at(node)] = value_of(definitions_.equation(node, values_).value, values_);
      if (step.kind == Step::Kind::weigh) log_weight += definitions_.log_likelihood(node, values_, row_[node]);
      if (step.kind == Step::Kind::linear) log_weight += add_line(step, frame);
      if (std::isnan(log_weight) || log_weight == infinity ||
          (step.kind == Step::Kind::compute && !std::isfinite(values_[at(node)])))
        definitions_.leaves_domain(node, row_);
      if (log_weight == -infinity) return;
    }
    finish(frame, log_weight);
  }

  void branch(std::size_t k, std::size_t depth, double log_weight) {
    if (space_->chances.size() <= depth) {
      space_->chances.emplace_back();
      space_->frames.emplace_back();
    }
    const int node = plan_.steps[k].node;
    std::vector<double>& chances = space_->chances[depth];
    if (!definitions_.chances(node, values_, row_, chances)) definitions_.leaves_domain(node, row_);
    for (std::size_t state = 0; state < chances.size(); ++state) {
      if (chances[state] == 0) continue;
      values_[at(node)] = static_cast<double>(state);
      space_->frames[depth + 1] = space_->frames[depth];
      descend(k + 1, depth + 1, log_weight + std::log(chances[state]));
    }
  }

  /// Returns the log density of the node's reading, if it has one.
  double add_line(const Step& step, Loadings& frame) {
    const Affine& form = step.forms[definitions_.row(step.node, values_)];
    double* const line = frame[step.line];
    line[0] = value_of(form.constant, values_);
    double terms = 0;  // The squares that make up the loadings, before any cancel.
    for (const auto& [parent, expression] : form.slopes) {
      const double slope = value_of(expression, values_);
      const double* const other = frame[at(plan_.lines[at(parent)])];
      for (std::size_t k = 0; k <= frame.width; ++k) line[k] += slope * other[k];
      if (form.noises.empty()) terms += slope * slope * dot(other + 1, other + 1, frame.width);
    }
    const double variance = form.variance(values_);
    if (!std::isfinite(line[0] + terms + variance)) return not_a_number;
    if (variance > 0) line[1 + step.score] = std::sqrt(variance);
    if (!plan_.shape.is_seen(step.node)) return 0;
    const auto largest =
        static_cast<std::size_t>(std::max_element(line + 1, line + 1 + frame.width,
                                                  [](double a, double b) { return std::abs(a) < std::abs(b); }) -
                                 line - 1);
    const double sd = frame.gather(step.line, 0, largest, step.line + 1);
    constexpr double rounding = 1e-24;  // Of a variance that earlier readings have taken away.
    if (variance == 0 && sd * sd <= rounding * std::max(terms, line[0] * line[0]))
      definitions_.unsuited(step.node, "earlier cells leave it a single value");
    const double score = (row_[step.node].value - line[0]) / sd;
    for (std::size_t r = 0; r < step.line; ++r) frame[r][0] += std::exchange(frame[r][1 + largest], 0) * score;
    std::fill_n(line, frame.width + 1, 0);
    return log_normal_density(score) - std::log(std::abs(sd));
  }

  void finish(const Loadings& frame, double log_weight) {
    Loadings& block = space_->block;
    block.width = frame.width;
    block.all.assign(branches_.block * (frame.width + 1), 0);
    std::size_t next = 0;
    const auto copy = [&](int node) {
      const int line = plan_.lines[at(node)];
      if (line >= 0) std::copy_n(frame[at(line)], frame.width + 1, block[next]);
      if (line < 0) block[next][0] = values_[at(node)];
      ++next;
    };
    for (const std::size_t k : plan_.values_out) copy(sheet_.carried()[k].node);
    for (const int node : plan_.shown) copy(node);
    for (std::size_t i = 0; next < branches_.block; ++i) std::copy_n(frame[i], frame.width + 1, block[next++]);
    for (std::size_t i = 0; i < plan_.values_out.size(); ++i) block.gather(i, i, i, branches_.block);
    std::size_t states = 0;
    for (const std::size_t k : plan_.states_out) {
      const int node = sheet_.carried()[k].node;
      states = states * sheet_.node(node).states.size() + static_cast<std::size_t>(values_[at(node)]);
    }
    constexpr std::size_t most_branches = 1 << 14;  // More are summed far sooner by a junction tree.
    if (branches_.all.size() >= most_branches)
      throw Unsuited("a row has too many hidden states to go through one by one");
    branches_.all.push_back({parent_, log_weight, states});
    branches_.lines.all.insert(branches_.lines.all.end(), block.all.begin(), block.all.end());
  }

  const Sheet& sheet_;
  const Definitions& definitions_;
  const GaussianPlan& plan_;
  const RowCells& row_;
  std::span<double> values_;
  Branches& branches_;
  Space* space_ = nullptr;
  std::size_t parent_ = 0;
};

}  // namespace mogbn::detail::rows
