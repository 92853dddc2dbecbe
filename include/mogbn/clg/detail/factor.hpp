#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numbers>
#include <utility>
#include <vector>

#include <mogbn/clg/detail/algebra.hpp>
#include <mogbn/clg/detail/moment_form.hpp>
#include <mogbn/numeric/log_space.hpp>

namespace mogbn::detail::clg {

/// The contents of a `CgPotential`: weights and a chain over one scope. The functions below assume checked arguments.
template <class Scalar>
struct Factor {
  Scope scope{};
  std::vector<LogWeight<Scalar>> weights{LogWeight<Scalar>(1)};
  Chain<Scalar> chain{};
  std::vector<int> tail{};  ///< Ascending; it may hold variables on which nothing depends.

  [[nodiscard]] std::vector<int> head() const {
    std::vector<int> heads;
    for (const Regression<Scalar>& row : chain) heads.push_back(row.head);
    std::sort(heads.begin(), heads.end());
    return heads;
  }

  /// Extension to more discrete variables.
  void extend(const Scope& more) {
    Algebra<Scalar> algebra;
    const Scope wide = algebra.blank(-1, united(scope, more), {}).scope;
    std::vector<LogWeight<Scalar>> spread(table_size(wide));
    Spread(scope, wide).for_each([&](std::size_t i, std::size_t j) { spread[i] = weights[j]; });
    for (Regression<Scalar>& row : chain) algebra.extend(row, wide);
    weights = std::move(spread);
    scope = wide;
  }

  /// Leaves only the variables with a non-zero coefficient in the tail.
  void reduce_tail() {
    tail.clear();
    for (Regression<Scalar>& row : chain) {
      for (std::size_t k = row.tail.size(); k-- > 0;) {
        if (std::all_of(row.coefficient(k), row.coefficient(k + 1), [](Scalar b) { return b == 0; })) drop(row, k);
      }
      tail = united(tail, row.tail);
    }
    for (const Regression<Scalar>& row : chain) std::erase(tail, row.head);
  }

  /// Puts a value in the place of a variable, wherever a regression uses it.
  void fix(int variable, Scalar value) {
    for (Regression<Scalar>& row : chain) {
      if (!row.uses(variable)) continue;
      const std::size_t k = row.place(variable);
      for (std::size_t i = 0; i < row.size; ++i) row.intercept()[i] += row.coefficient(k)[i] * value;
      drop(row, k);
    }
    std::erase(tail, variable);
  }

 private:
  static void drop(Regression<Scalar>& row, std::size_t k) {
    const auto first = row.columns.begin() + static_cast<std::ptrdiff_t>((2 + k) * row.size);
    row.columns.erase(first, first + static_cast<std::ptrdiff_t>(row.size));
    row.tail.erase(row.tail.begin() + static_cast<std::ptrdiff_t>(k));
  }
};

/// The strong marginal on the ascending heads `kept`, which takes the weights, and its complement.
template <class Scalar>
std::pair<Factor<Scalar>, Factor<Scalar>> split(const Factor<Scalar>& whole, const std::vector<int>& kept) {
  Factor<Scalar> marginal{whole.scope, whole.weights};
  Factor<Scalar> complement{whole.scope, std::vector(whole.weights.size(), LogWeight<Scalar>(1))};
  Algebra<Scalar> algebra;
  for (Regression<Scalar> row : whole.chain) {
    const bool wanted = std::binary_search(kept.begin(), kept.end(), row.head);
    for (auto child = marginal.chain.rbegin(); !wanted && child != marginal.chain.rend(); ++child) {
      if (child->uses(row.head)) algebra.exchange(row, *child);
    }
    (wanted ? marginal : complement).chain.push_back(std::move(row));
  }
  marginal.reduce_tail();
  complement.reduce_tail();
  return {std::move(marginal), std::move(complement)};
}

/// Direct combination: `first` does not depend on the heads of `second`.
template <class Scalar>
Factor<Scalar> chained(Factor<Scalar> first, Factor<Scalar> second) {
  first.extend(second.scope);
  second.extend(first.scope);
  for (std::size_t i = 0; i < first.weights.size(); ++i) second.weights[i] = first.weights[i] * second.weights[i];
  second.tail = united(first.tail, second.tail);
  for (Regression<Scalar>& row : first.chain) {
    std::erase(second.tail, row.head);
    second.chain.push_back(std::move(row));
  }
  return second;
}

/// Sums a factor with no tail down to `scope`, keeping the first two moments of its heads.
template <class Scalar>
Factor<Scalar> collapsed(const Factor<Scalar>& whole, const Scope& scope) {
  const std::size_t n = whole.chain.size();
  Factor<Scalar> sum{scope, std::vector<LogWeight<Scalar>>(table_size(scope))};
  std::vector<std::vector<Scalar>> means(sum.weights.size(), std::vector<Scalar>(n));
  std::vector<std::vector<Scalar>> covariances(sum.weights.size(), std::vector<Scalar>(n * n));
  std::vector<Scalar> step(n);
  Spread(scope, whole.scope).for_each([&](std::size_t i, std::size_t j) {
    if (whole.weights[i] == LogWeight<Scalar>()) return;
    const LogWeight<Scalar> before = std::exchange(sum.weights[j], sum.weights[j] + whole.weights[i]);
    const Scalar share = (whole.weights[i] / sum.weights[j]).value();
    const Scalar rest = (before / sum.weights[j]).value();
    const MomentForm<Scalar> form(whole.chain, {}, i);
    for (std::size_t a = 0; a < n; ++a) step[a] = form.intercept(whole.chain[a].head) - means[j][a];
    for (std::size_t a = 0; a < n; ++a) {
      means[j][a] += share * step[a];
      for (std::size_t b = 0; b < n; ++b) {
        const Scalar own = form.covariance(whole.chain[a].head, whole.chain[b].head);
        covariances[j][a * n + b] = rest * covariances[j][a * n + b] + share * (own + rest * step[a] * step[b]);
      }
    }
  });
  Algebra<Scalar> algebra;
  std::vector<int> later = whole.head();
  for (const Regression<Scalar>& row : whole.chain) {
    std::erase(later, row.head);
    sum.chain.push_back(algebra.blank(row.head, scope, later));
  }
  for (std::size_t j = 0; j < means.size(); ++j) write_moments(sum.chain, j, means[j], covariances[j]);
  return sum;
}

/// The density at `value` of a regression with no tail. A point mass that matches is of a higher order.
template <class Scalar>
LogWeight<Scalar> density(const Regression<Scalar>& row, std::size_t i, Scalar value) {
  const Scalar variance = row.variance()[i];
  const Scalar residual = value - row.intercept()[i];
  if (variance > 0) {
    const Scalar z = residual / std::sqrt(variance);
    return LogWeight<Scalar>::from_log(-(z * z + std::log(2 * std::numbers::pi_v<Scalar> * variance)) / 2);
  }
  const bool matches = std::abs(residual) <= matching_share<Scalar>(false) * std::abs(value);
  return LogWeight<Scalar>::from_log(matches ? 0 : log_zero<Scalar>, 1);
}

}  // namespace mogbn::detail::clg
