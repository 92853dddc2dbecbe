#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include <mogbn/formula/compute.hpp>
#include <mogbn/numeric/lane_math.hpp>
#include <mogbn/numeric/normal_tail.hpp>
#include <mogbn/solver/conditioning/circuit/gates.hpp>

// What each kind of gate does to a batch of points, and what that costs.
namespace mogbn::detail::conditioning {

/// The terms of a sum that are added in one pass.
inline constexpr std::size_t terms_per_pass = 4;

inline void add_terms(Arguments args, const double* factors, double offset, std::span<double> out) {
  const auto term = [&](std::size_t i) { return [c = factors[i], x = args[i]](std::size_t k) { return c * x[k]; }; };
  const auto add = [&](auto... terms) { fill_batch(out, [=](std::size_t k) { return (offset + ... + terms(k)); }); };
  switch (args.size()) {
    case 1: return add(term(0));
    case 2: return add(term(0), term(1));
    case 3: return add(term(0), term(1), term(2));
    default: return add(term(0), term(1), term(2), term(3));
  }
}

/// `spare` has room for as many values as `out`.
inline void run_operation(Op op, Arguments args, std::span<double> out, double* spare) {
  const double* const a = args.front();
  const double* const b = args.back();
  switch (op) {
    case Op::product: return fill_batch(out, [=](std::size_t k) { return a[k] * b[k]; });
    case Op::quotient: return fill_batch(out, [=](std::size_t k) { return a[k] / b[k]; });
    case Op::less: return fill_batch(out, [=](std::size_t k) { return a[k] < b[k] ? 1.0 : 0.0; });
    case Op::greater_equal: return fill_batch(out, [=](std::size_t k) { return a[k] >= b[k] ? 1.0 : 0.0; });
    case Op::greater: return fill_batch(out, [=](std::size_t k) { return a[k] > b[k] ? 1.0 : 0.0; });
    case Op::abs: return fill_batch(out, [=](std::size_t k) { return std::abs(a[k]); });
    case Op::sqrt: return sqrt_lanes(a, out);
    case Op::exp: return exp_lanes(a, out);
    case Op::log: return log_lanes(a, out);
    case Op::less_equal:
    case Op::equal:
    case Op::min:
    case Op::max: return compare_batch(op, a, b, out);
    case Op::logistic:
      exp_lanes(a, {spare, out.size()});
      return fill_batch(out, [=](std::size_t k) { return 1 / (1 + 1 / spare[k]); });
    default:
      for (std::size_t k = 0; k < out.size(); ++k) out[k] = is_unary(op) ? apply(op, a[k]) : apply(op, a[k], b[k]);
  }
}

inline void run_log_normcdf(const double* z, std::span<double> out, double* spare) {
  constexpr double tabled = 8;  // As far as `NormalTail` has eleven digits.
  const NormalTail& tail = NormalTail::get();
  for (std::size_t k = 0; k < out.size(); ++k) spare[k] = tail.above(-z[k]);
  log_lanes(spare, out);
  for (std::size_t k = 0; k < out.size(); ++k) {
    if (!(z[k] > -tabled)) out[k] = log_normal_cdf(z[k]);
  }
}

/// Any gate but a constant, an input or a sum.
[[gnu::noinline]] inline void run_gate(const Gates& gates, const Gate& gate, Arguments args, std::span<double> out,
                                       double* spare) {
  const double* const a = args.front();
  const double* const last = args.back();
  switch (gate.kind) {
    case Gate::Kind::operation: return run_operation(gate.op, args, out, spare);
    case Gate::Kind::log_normcdf: return run_log_normcdf(a, out, spare);
    case Gate::Kind::log_add: return LogAdder::get()(a, last, out);
    case Gate::Kind::choice:
      return fill_batch(out, [=, b = args[1]](std::size_t k) {
        const double taken = b[k];
        const double otherwise = last[k];
        return a[k] != 0 ? taken : otherwise;
      });
    case Gate::Kind::lookup:
      return fill_batch(out, [=, table = gates.table(gate).data()](std::size_t k) { return table[index_of(a[k])]; });
    default: break;
  }
  std::vector<double> values(args.size());
  for (std::size_t k = 0; k < out.size(); ++k) {
    for (std::size_t i = 0; i < args.size(); ++i) values[i] = args[i][k];
    const bool known = std::ranges::none_of(values, [](double x) { return std::isnan(x); });
    out[k] = known ? gates.function(gate)(values) : not_a_number;
  }
}

/// Nominal, for one point.
inline double nanoseconds_of(const Gate& gate) {
  constexpr double arithmetic = 0.5;
  constexpr double own_function = 4;
  constexpr double standard_function = 20;
  constexpr double special_function = 100;
  switch (gate.kind) {
    case Gate::Kind::log_add: return own_function;
    case Gate::Kind::log_normcdf: return 3 * own_function;
    case Gate::Kind::function: return special_function;
    case Gate::Kind::operation:
      if (gate.op == Op::exp || gate.op == Op::log || gate.op == Op::logistic || gate.op == Op::sqrt)
        return own_function;
      if (gate.op == Op::lgamma) return special_function;
      if (gate.op == Op::power || (is_unary(gate.op) && gate.op != Op::abs)) return standard_function;
      [[fallthrough]];
    default: return arithmetic * static_cast<double>(gate.arity);
  }
}

}  // namespace mogbn::detail::conditioning
