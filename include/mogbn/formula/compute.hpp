#pragma once

// The arithmetic of one formula on a batch of points, which all solvers share.

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/detail/assert.hpp>
#include <mogbn/formula/formula.hpp>
#include <mogbn/numeric/lane_math.hpp>

namespace mogbn::detail {

/// The values of each argument of a formula, at all points of a batch.
using Arguments = std::span<const double* const>;

/// A state or a row as an index. NaN gives 0.
inline std::size_t index_of(double value) { return at(std::max(static_cast<int>(std::isnan(value) ? 0 : value), 0)); }

/// A user's function is not called with NaN.
inline double call_value(const Formula& formula, std::span<const double> values) {
  const bool known = std::none_of(values.begin(), values.end(), [](double x) { return std::isnan(x); });
  return known ? formula.label->callable(values) : not_a_number;
}

/// As `apply`, for a comparison, `min` or `max`.
inline void compare_batch(Op op, const double* a, const double* b, std::span<double> out) {
  const auto fill = [&](auto choose) {
    fill_batch(out, [=](std::size_t k) {
      const double chosen = choose(a[k], b[k]);
      return std::isunordered(a[k], b[k]) ? not_a_number : chosen;
    });
  };
  if (op == Op::greater || op == Op::greater_equal) std::swap(a, b);
  switch (op) {
    case Op::min: return fill([](double x, double y) { return y < x ? y : x; });
    case Op::max: return fill([](double x, double y) { return y > x ? y : x; });
    case Op::equal: return fill([](double x, double y) { return x == y ? 1.0 : 0.0; });
    case Op::less:
    case Op::greater: return fill([](double x, double y) { return x < y ? 1.0 : 0.0; });
    default: return fill([](double x, double y) { return x <= y ? 1.0 : 0.0; });
  }
}

inline void compute_operation(const Formulas& formulas, const Formula& formula, Arguments args, std::span<double> out) {
  const Op op = formula.op;
  const double* const a = args.front();
  const double* const b = args.back();
  if (op == Op::sum) {
    const double* total = a;
    for (const double* const next : args.subspan(1)) {
      fill_batch(out, [=](std::size_t k) { return total[k] + next[k]; });
      total = out.data();
    }
  } else if (op == Op::product || (op == Op::power && formulas.is_number(formula.args[1], 2))) {
    fill_batch(out, [a, other = op == Op::product ? b : a](std::size_t k) { return a[k] * other[k]; });
  } else if (op == Op::quotient) {
    fill_batch(out, [=](std::size_t k) { return a[k] / b[k]; });
  } else if (op == Op::negate) {
    fill_batch(out, [=](std::size_t k) { return -a[k]; });
  } else if (op == Op::abs) {
    fill_batch(out, [=](std::size_t k) { return std::abs(a[k]); });
  } else if (op == Op::sqrt) {
    sqrt_lanes(a, out);
  } else if (is_comparison(op) || op == Op::min || op == Op::max) {
    compare_batch(op, a, b, out);
  } else if (op == Op::call) {
    std::vector<double> values(args.size());
    for (std::size_t k = 0; k < out.size(); ++k) {
      for (std::size_t i = 0; i < args.size(); ++i) values[i] = args[i][k];
      out[k] = call_value(formula, values);
    }
  } else if (is_unary(op)) {
    for (std::size_t k = 0; k < out.size(); ++k) out[k] = apply(op, a[k]);
  } else {
    for (std::size_t k = 0; k < out.size(); ++k) out[k] = apply(op, a[k], b[k]);
  }
}

/// The values of a formula that has arguments and is not random. Outside a domain they are NaN, as is all that uses
/// them.
[[gnu::noinline]] inline void compute(const Formulas& formulas, const Formula& formula, Arguments args,
                                      std::span<double> out) {
  using Kind = Formula::Kind;
  const double* const a = args[0];
  const double* const numbers = formula.numbers.data();
  switch (formula.kind) {
    case Kind::operation: return compute_operation(formulas, formula, args, out);
    case Kind::lookup: return fill_batch(out, [=](std::size_t k) { return numbers[index_of(a[k])] + 0 * a[k]; });
    case Kind::select: return fill_batch(out, [=](std::size_t k) { return args[1 + index_of(a[k])][k] + 0 * a[k]; });
    case Kind::gate: return fill_batch(out, [a, x = args[1]](std::size_t k) { return a[k] == 0 ? 0 : a[k] * x[k]; });
    case Kind::defined: return fill_batch(out, [=](std::size_t k) { return std::isnan(a[k]) ? 0 : a[k]; });
    case Kind::alias: return fill_batch(out, [=](std::size_t k) { return a[k]; });
    default: assert_that(formula.kind == Kind::linear, "a solver gives the values of draws and states");
  }
  fill_batch(out, [a, c = numbers[0]](std::size_t k) { return c * a[k]; });
  for (std::size_t i = 1; i < args.size(); ++i)
    fill_batch(out, [out, c = numbers[i], x = args[i]](std::size_t k) { return out[k] + c * x[k]; });
  fill_batch(out, [out, offset = formula.value](std::size_t k) { return out[k] + offset; });
}

}  // namespace mogbn::detail
