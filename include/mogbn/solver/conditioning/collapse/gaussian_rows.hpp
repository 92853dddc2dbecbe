#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/solver/conditioning/collapse/linear_forms.hpp>

namespace mogbn::detail::conditioning {

/// Normal rows, brought into a form in which each variable is a regression on later ones. Each step is the exchange of
/// Lauritzen and Jensen (2001) between two rows, in the weighted form of Gentleman (1973). It subtracts no variances,
/// so sds may differ by any factor.
class GaussianRows {
 public:
  /// Of no variables.
  explicit GaussianRows(Circuit& circuit) : c_(&circuit) {}

  /// Rows with one sd and constant coefficients are exchanged among themselves first, which happens here and now. So
  /// any number of readings of k coefficients leaves k rows for each point.
  GaussianRows(Circuit& circuit, std::vector<Row> rows) : c_(&circuit) {
    Circuit& c = circuit;
    Circuit::Terms logs;
    std::map<Wire, std::vector<Row>> pools;
    std::vector<Row> weighted;
    for (Row& row : rows) {
      logs.push_back({c.log(row.sd), -1});
      const auto [scale, factor] =
          c.is_constant(row.sd) ? Gate::Argument{c.constant(1), c.value(row.sd)} : c.stripped(row.sd);
      const bool is_fixed =
          std::ranges::all_of(row.terms, [&](const auto& term) { return c.is_constant(term.second); });
      row.sd = is_fixed ? c.constant(1 / (factor * factor)) : weight_of(row.sd);
      (is_fixed ? pools[scale] : weighted).push_back(std::move(row));
    }
    for (auto& [scale, pool] : pools) {
      GaussianRows own(circuit);
      logs.push_back({c.times(own.absorb(std::move(pool)), weight_of(scale)), -0.5});
      for (auto& [column, row] : own.rows_) {
        row.terms.insert(row.terms.begin(), {column, c.constant(1)});
        row.sd = c.times(row.sd, weight_of(scale));
        weighted.push_back(std::move(row));
      }
    }
    logs.push_back({absorb(std::move(weighted)), -0.5});
    for (const auto& [column, row] : rows_) logs.push_back({c.log(row.sd), -0.5});
    log_mass_ = c.sum(logs, log_normal_density(0) * static_cast<double>(rows.size() - rows_.size()));
  }

  /// The log of the rows' densities, integrated over the variables.
  [[nodiscard]] Wire log_mass() const { return log_mass_; }

  /// The variables by column, given a standard normal score for each. With no scores, their means.
  [[nodiscard]] std::vector<Wire> values(std::span<const Wire> scores = {}) const {
    std::vector<Wire> x(rows_.size());
    for (auto entry = rows_.rbegin(); entry != rows_.rend(); ++entry) {
      const auto& [column, row] = *entry;
      Circuit::Terms terms{{row.constant, -1}};
      for (const auto& [later, slope] : row.terms) terms.push_back({c_->times(slope, x[at(later)]), -1});
      if (!scores.empty()) terms.push_back({c_->over(scores[at(column)], c_->apply(Op::sqrt, row.sd))});
      x[at(column)] = c_->sum(terms);
    }
    return x;
  }

  /// The mean and the sd of a row that has no noise but its columns.
  std::pair<Wire, Wire> moments(const Row& row) {
    if (means_.empty()) {
      means_ = values();
      for (int column = count(means_) - 1; column >= 0; --column) covariance(column, column);  // Keeps recursion short.
    }
    Circuit::Terms mean{{row.constant}};
    Circuit::Terms variance;
    for (const auto& [i, a] : row.terms) {
      if (i >= count(means_)) {
        variance.push_back({c_->square(a)});
        continue;
      }
      mean.push_back({c_->times(a, means_[at(i)])});
      for (const auto& [j, b] : row.terms) {
        if (j < count(means_)) variance.push_back({c_->times(c_->times(a, b), covariance(i, j))});
      }
    }
    const Wire total = c_->sum(variance);
    return {c_->sum(mean), c_->apply(Op::sqrt, c_->apply(Op::abs, total))};
  }

 private:
  Wire weight_of(Wire sd) { return c_->square(c_->over(c_->constant(1), sd)); }

  /// Takes rows whose `sd` has become their weight, 1 / sd^2, and returns their weighted squared residuals. In this
  /// order, few rows get far before they are used up.
  Wire absorb(std::vector<Row> rows) {
    std::ranges::stable_sort(rows, [](const Row& a, const Row& b) {
      return std::lexicographical_compare(a.terms.rbegin(), a.terms.rend(), b.terms.rbegin(), b.terms.rend(),
                                          [](const auto& x, const auto& y) { return x.first < y.first; });
    });
    Circuit::Terms squares;
    for (Row& row : rows) {
      while (!row.terms.empty() && !c_->is_number(row.sd, 0)) exchange(row);
      squares.push_back({c_->times(row.sd, c_->square(row.constant))});
    }
    return c_->sum(squares);
  }

  /// Leaves the row without its first column.
  void exchange(Row& row) {
    // A new regression starts with no weight, or with next to none if the coefficient may turn out to be 0.
    constexpr double next_to_none = 1e-100;
    Circuit& c = *c_;
    const auto [column, lead] = row.terms[0];
    const Wire zero = c.constant(0);
    Row& kept =
        rows_.try_emplace(column, Row{{}, zero, c.is_constant(lead) ? zero : c.constant(next_to_none)}).first->second;
    const Wire weight = c.plus(kept.sd, c.times(row.sd, c.square(lead)));
    const bool is_new = kept.sd == zero;
    const Wire keep = is_new ? zero : c.over(kept.sd, weight);
    const Wire take = is_new ? c.over(c.constant(1), lead) : c.over(c.times(row.sd, lead), weight);
    Row merged{.sd = weight};
    Row rest{.sd = c.times(row.sd, keep)};
    const auto mix = [&](Wire old, Wire other) {
      const Wire first = c.times(keep, old);
      const Wire mean = c.plus(first, c.times(take, other));
      return std::pair(mean, c.minus(other, c.times(lead, old)));
    };
    auto a = kept.terms.begin();
    auto b = row.terms.begin() + 1;
    while (a != kept.terms.end() || b != row.terms.end()) {
      const bool in_a = a != kept.terms.end() && (b == row.terms.end() || a->first <= b->first);
      const bool in_b = b != row.terms.end() && (!in_a || a->first == b->first);
      const int next = in_a ? a->first : b->first;
      const auto [mean, left] = mix(in_a ? (a++)->second : zero, in_b ? (b++)->second : zero);
      if (!c.is_number(mean, 0)) merged.terms.emplace_back(next, mean);
      if (!c.is_number(left, 0)) rest.terms.emplace_back(next, left);
    }
    std::tie(merged.constant, rest.constant) = mix(kept.constant, row.constant);
    kept = std::move(merged);
    row = std::move(rest);
  }

  Wire covariance(int i, int j) {
    if (i > j) std::swap(i, j);
    if (const auto known = covariances_.find({i, j}); known != covariances_.end()) return known->second;
    const Row& row = rows_.at(i);
    Circuit::Terms terms;
    if (i == j) terms.push_back({c_->over(c_->constant(1), row.sd)});
    for (const auto& [later, slope] : row.terms) terms.push_back({c_->times(slope, covariance(later, j)), -1});
    return covariances_[{i, j}] = c_->sum(terms);
  }

  Circuit* c_;
  std::map<int, Row> rows_;  // By column: x + terms + constant is normal about 0, and `sd` holds its weight.
  Wire log_mass_ = 0;
  std::vector<Wire> means_;
  std::map<std::pair<int, int>, Wire> covariances_;
};

}  // namespace mogbn::detail::conditioning
