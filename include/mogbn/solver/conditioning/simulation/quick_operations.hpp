#pragma once

#include <cmath>
#include <cstddef>

#include <mogbn/formula/compute.hpp>
#include <mogbn/solver/conditioning/simulation/noise.hpp>

// Functions of a block, several times as fast as those of <cmath> and within about 1e-13 of them. That difference could
// move a point mass across a threshold, so they serve only values with a density.
namespace mogbn::detail::conditioning {

/// By repeated squaring.
inline void whole_power(const Batch& x, int exponent, Batch& out) {
  Batch factor = x;
  out.fill(1);
  for (auto rest = static_cast<unsigned>(std::abs(exponent)); rest != 0; rest >>= 1U) {
    if ((rest & 1U) != 0) fill_batch(out, [&](std::size_t k) { return out[k] * factor[k]; });
    if (rest > 1) fill_batch(factor, [&](std::size_t k) { return factor[k] * factor[k]; });
  }
  if (exponent < 0) fill_batch(out, [&](std::size_t k) { return 1 / out[k]; });
}

inline void any_power(const Batch& x, const Batch& exponent, Batch& out) {
  Batch logs;
  log_lanes(x.data(), logs);
  fill_batch(logs, [&](std::size_t k) { return logs[k] * exponent[k]; });
  exp_lanes(logs.data(), out);
  if (std::isfinite(total_of(logs))) return;
  for (std::size_t k = 0; k < lanes; ++k)
    out[k] = std::isfinite(logs[k]) ? out[k] : apply(Op::power, x[k], exponent[k]);
}

/// For an operation with these first and last arguments. False if it has no such form.
inline bool run_quickly(const Formulas& tape, const Formula& step, const Batch& a, const Batch& b, Batch& out) {
  constexpr double most_multiplied = 16;
  if (step.kind != Formula::Kind::operation) return false;
  // An exponent with a density leaves point masses only where the base is 0 or 1, and those come out exactly.
  if (step.facts.has_points() && (step.op != Op::power || tape[step.args[1]].facts.has_points())) return false;
  if (step.op == Op::exp) {
    exp_lanes(a.data(), out);
  } else if (step.op == Op::log) {
    log_lanes(a.data(), out);
  } else if (step.op == Op::logistic) {
    Batch minus;
    fill_batch(minus, [&](std::size_t k) { return -a[k]; });
    exp_lanes(minus.data(), out);
    fill_batch(out, [&](std::size_t k) { return 1 / (1 + out[k]); });
  } else if (step.op == Op::power && !tape.is_number(step.args[1], 2) && !tape.is_number(step.args[1], 0)) {
    const bool is_whole =
        tape.is_constant(step.args[1]) && b[0] == std::round(b[0]) && std::abs(b[0]) <= most_multiplied;
    is_whole ? whole_power(a, static_cast<int>(b[0]), out) : any_power(a, b, out);
  } else {
    return false;
  }
  return true;
}

}  // namespace mogbn::detail::conditioning
