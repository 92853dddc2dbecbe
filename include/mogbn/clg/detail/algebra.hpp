#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/clg/detail/linear_map.hpp>
#include <mogbn/clg/detail/regression.hpp>
#include <mogbn/clg/detail/scope.hpp>
#include <mogbn/error.hpp>

namespace mogbn::detail::clg {

/// Thrown for a table that 32-bit offsets cannot address.
struct TableTooLarge : LimitError {
  explicit TableTooLarge(Scope wide)
      : LimitError("a potential would have more than 1e9 discrete configurations"), scope(std::move(wide)) {}
  Scope scope;
};

/// The operations on regressions, from which both `CgPotential` and the engine are built. They take one variable at a
/// time, so no matrix is inverted, and a variance is only ever a sum or product of non-negative terms.
template <class Scalar>
class Algebra {
 public:
  using Row = Regression<Scalar>;

  /// A dry algebra goes through the same steps on empty columns, to measure them.
  explicit Algebra(bool dry = false) : map(dry), dry_(dry) {}

  /// Records what happens to the intercepts' slots.
  LinearMap<Scalar> map;
  /// How many numbers were computed, the most in one regression, and the scope with the most configurations.
  double work = 0;
  double largest = 0;
  Scope widest;

  /// A regression whose numbers are all zero.
  Row blank(int head, Scope scope, std::vector<int> tail) {
    const double size = configurations(scope);
    if (size > most_configurations) throw TableTooLarge(std::move(scope));
    if (size > configurations(widest)) widest = scope;
    const double numbers = size * static_cast<double>(2 + tail.size());
    work += numbers;
    largest = std::max(largest, numbers);
    return {head, std::move(scope), std::move(tail), std::vector<Scalar>(dry_ ? 0 : static_cast<std::size_t>(numbers)),
            dry_ ? 0 : static_cast<std::size_t>(size)};
  }

  /// Extension to a scope that covers the row's.
  Row extended(const Row& row, const Scope& scope) {
    Row wide = blank(row.head, scope, row.tail);
    wide.slot = row.slot;
    if (dry_) return wide;
    const Spread spread(row.scope, scope);
    for (std::size_t column = 0; column < 2 + row.tail.size(); ++column) {
      Scalar* const out = wide.columns.data() + column * wide.size;
      const Scalar* const in = row.columns.data() + column * row.size;
      spread.for_each([=](std::size_t i, std::size_t j) { out[i] = in[j]; });
    }
    return wide;
  }

  void extend(Row& row, const Scope& scope) {
    if (!covers(row.scope, scope)) row = extended(row, united(row.scope, scope));
  }

  /// Integrates the head of `parent` out of `child`, its only child.
  void substitute(const Row& parent, Row& child) {
    extend(child, parent.scope);
    child = parent.scope == child.scope ? without(parent, child) : without(extended(parent, child.scope), child);
  }

  /// Bayes' rule: p(x) p(y | x) becomes p(x | y) p(y). With b the coefficient of x, and v = var(y) + b^2 var(x), the
  /// gain is b var(x) / v. Where v is 0, y tells nothing about x.
  void exchange(Row& parent, Row& child) {
    align(parent, child);
    Row marginal = without(parent, child);
    const std::size_t n = child.size;
    const Scalar* const b = child.coefficient(child.place(parent.head));
    const auto [keep, gain, minus_gain] = scratch<3>(n);
    for (std::size_t i = 0; i < n; ++i) {
      const Scalar total = marginal.variance()[i];
      keep[i] = total > 0 ? std::max(child.variance()[i], Scalar(0)) / total : 1;
      gain[i] = total > 0 ? b[i] * parent.variance()[i] / total : 0;
      minus_gain[i] = -gain[i];
    }
    Row posterior = blend(parent.head, keep, parent, minus_gain, child, parent.head, child.head);
    for (std::size_t i = 0; i < n; ++i) posterior.variance()[i] = keep[i] * parent.variance()[i];
    if (child.head >= 0) std::copy_n(gain, n, posterior.coefficient(posterior.place(child.head)));
    parent = std::move(posterior);
    child = std::move(marginal);
  }

  /// Rewrites two likelihoods with the same first variable so that only `kept` has it: a Givens rotation without
  /// square roots. Its determinant is 1, so the product of the two densities stays. The sharper row is the pivot.
  void rotate(Row& kept, Row& freed) {
    align(kept, freed);
    const std::size_t n = kept.size;
    const auto [kk, kf, fk, ff, kept_variance, freed_variance] = scratch<6>(n);
    for (std::size_t i = 0; i < n; ++i) {
      Scalar b = kept.coefficient(0)[i];
      Scalar v = kept.variance()[i];
      Scalar other_b = freed.coefficient(0)[i];
      Scalar other_v = freed.variance()[i];
      const bool swapped = sharper(other_b, other_v, b, v);
      if (swapped) {
        std::swap(b, other_b);
        std::swap(v, other_v);
      }
      const Scalar ratio = other_b == 0 ? 0 : other_b / b;
      const Scalar total = sum_of_variances(other_v, ratio * v * ratio);
      const bool same_order = (v < 0) == (total < 0);
      const Scalar keep = other_v / total;
      (swapped ? kf : kk)[i] = keep;
      (swapped ? kk : kf)[i] = same_order ? ratio * v / total : 0;
      (swapped ? ff : fk)[i] = -ratio;
      (swapped ? fk : ff)[i] = 1;
      kept_variance[i] = keep * v;
      freed_variance[i] = total;
    }
    Row pivot = blend(-1, kk, kept, kf, freed, -1);
    freed = blend(-1, fk, kept, ff, freed, kept.tail[0]);
    kept = std::move(pivot);
    std::copy_n(kept_variance, n, kept.variance());
    std::copy_n(freed_variance, n, freed.variance());
  }

  /// Extends `kept`, the start of a chain, by the next regression if `wanted`; otherwise integrates its head out.
  void take(Chain<Scalar>& kept, const Row& next, bool wanted) {
    if (wanted) return kept.push_back(next);
    const auto is_child = [&](const Row& row) { return row.uses(next.head); };
    const auto last = std::find_if(kept.begin(), kept.end(), is_child);
    if (last == kept.end()) return;
    if (std::none_of(last + 1, kept.end(), is_child)) return substitute(next, *last);
    Row parent = next;
    for (auto child = kept.end() - 1; child != last; --child) {
      if (is_child(*child)) exchange(parent, *child);
    }
    substitute(parent, *last);
  }

  /// The marginal of a chain on the heads in `wanted`, which is ascending.
  Chain<Scalar> marginal(std::span<const Row> chain, std::span<const int> wanted) {
    Chain<Scalar> kept;
    kept.reserve(wanted.size() + 1);
    for (const Row& row : chain) take(kept, row, std::binary_search(wanted.begin(), wanted.end(), row.head));
    return kept;
  }

 private:
  static constexpr double most_configurations = 1e9;

  /// A multiple of epsilon vanishes beside a positive variance.
  static Scalar sum_of_variances(Scalar a, Scalar b) {
    return a > 0 || b > 0 ? std::max(a, Scalar(0)) + std::max(b, Scalar(0)) : a + b;
  }

  /// Whether b^2 / v is greater than other_b^2 / other_v.
  static bool sharper(Scalar b, Scalar v, Scalar other_b, Scalar other_v) {
    if (b == 0 || other_b == 0) return b != 0;
    if ((v < 0) != (other_v < 0)) return v < 0;
    const Scalar ratio = b / other_b;
    return ratio * std::abs(other_v) * ratio > std::abs(v);
  }

  template <std::size_t Count>
  std::array<Scalar*, Count> scratch(std::size_t n) {
    if (scratch_.size() < Count * n) scratch_.resize(Count * n);
    std::array<Scalar*, Count> columns{};
    for (std::size_t k = 0; k < Count; ++k) columns[k] = scratch_.data() + k * n;
    return columns;
  }

  void align(Row& a, Row& b) {
    extend(a, b.scope);
    extend(b, a.scope);
  }

  /// The child with the parent's right side in place of its head.
  Row without(const Row& parent, const Row& child) {
    const Scalar* const b = child.coefficient(child.place(parent.head));
    Row sum = blend(child.head, b, parent, nullptr, child, parent.head);
    for (std::size_t i = 0; i < sum.size; ++i) {
      sum.variance()[i] = sum_of_variances(child.variance()[i], b[i] * parent.variance()[i] * b[i]);
    }
    return sum;
  }

  /// f * p + g * q for the intercepts and coefficients, without `dropped` and with room for `added`. A null g is 1.
  Row blend(int head, const Scalar* f, const Row& p, const Scalar* g, const Row& q, int dropped, int added = -1) {
    std::vector<int> tail;
    tail.reserve(p.tail.size() + q.tail.size() + 1);
    std::set_union(p.tail.begin(), p.tail.end(), q.tail.begin(), q.tail.end(), std::back_inserter(tail));
    std::erase(tail, dropped);
    if (added >= 0) tail.insert(std::lower_bound(tail.begin(), tail.end(), added), added);
    Row out = blank(head, p.scope, std::move(tail));
    const std::size_t n = out.size;
    const auto times_g = [=](std::size_t i, Scalar x) { return g == nullptr ? x : g[i] * x; };
    for (std::size_t i = 0; i < n; ++i) out.intercept()[i] = f[i] * p.intercept()[i] + times_g(i, q.intercept()[i]);
    for (std::size_t k = 0, in_p = 0, in_q = 0; k < out.tail.size(); ++k) {
      const Scalar* const x = next_column(p, in_p, out.tail[k]);
      const Scalar* const y = next_column(q, in_q, out.tail[k]);
      Scalar* const column = out.coefficient(k);
      for (std::size_t i = 0; i < n; ++i) {
        const Scalar first = x == nullptr ? 0 : f[i] * x[i];
        const Scalar sum = first + (y == nullptr ? 0 : times_g(i, y[i]));
        column[i] = std::abs(sum) < rounding_share<Scalar> * std::abs(first) ? 0 : sum;
      }
    }
    if (p.slot >= 0 || q.slot >= 0) out.slot = map.open(out.scope);
    if (p.slot >= 0) map.add(out.slot, f, p.slot);
    if (q.slot >= 0) map.add(out.slot, g, q.slot);
    return out;
  }

  /// The coefficients of a variable, or null. The variables are asked for in ascending order.
  static const Scalar* next_column(const Row& row, std::size_t& k, int variable) {
    while (k < row.tail.size() && row.tail[k] < variable) ++k;
    return k < row.tail.size() && row.tail[k] == variable ? row.coefficient(k) : nullptr;
  }

  bool dry_;
  std::vector<Scalar> scratch_;
};

}  // namespace mogbn::detail::clg
