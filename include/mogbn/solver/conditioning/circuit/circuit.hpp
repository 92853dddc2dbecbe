#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <initializer_list>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/formula/compute.hpp>
#include <mogbn/numeric/lane_math.hpp>
#include <mogbn/solver/conditioning/circuit/gates.hpp>

namespace mogbn::detail::conditioning {

/// Builds the arithmetic of a log density. Constants are folded and like terms are gathered, so readings that differ
/// only in their numbers shrink to their sufficient statistics. Logs cancel against what they invert, which keeps the
/// digits of far tails.
class Circuit : public Gates {
 public:
  using Terms = std::vector<Argument>;

  Wire constant(double x) { return intern({.positive = x >= 0, .number = x}, {}); }
  Wire input(int number, bool is_positive = false) {
    return intern({.kind = Kind::input, .positive = is_positive, .number = static_cast<double>(number)}, {});
  }
  [[nodiscard]] double value(Wire constant) const { return (*this)[constant].number; }

  [[gnu::noinline]] Wire sum(std::span<const Argument> terms, double offset = 0) {
    flat_.clear();
    for (const auto [wire, factor] : terms) {
      const Gate& gate = (*this)[wire];
      if (factor == 0) continue;
      if (gate.kind != Kind::constant && (gate.kind != Kind::linear || gate.arity > most_spliced)) {
        flat_.push_back({wire, factor});
        continue;
      }
      offset += factor * gate.number;
      for (const Argument& inner : arguments(wire)) flat_.push_back({inner.wire, factor * inner.factor});
    }
    std::ranges::sort(flat_, {}, &Argument::wire);
    std::size_t kept = 0;
    for (std::size_t i = 0; i < flat_.size();) {
      Argument total{flat_[i].wire, 0};
      for (; i < flat_.size() && flat_[i].wire == total.wire; ++i) total.factor += flat_[i].factor;
      if (total.factor != 0) flat_[kept++] = total;
    }
    flat_.resize(kept);
    if (kept == 0 || !std::isfinite(offset)) return constant(offset);
    if (kept == 1 && flat_[0].factor == 1 && offset == 0) return flat_[0].wire;
    const auto adds = [&](const Argument& term) { return term.factor > 0 && is_positive(term.wire); };
    return intern({.kind = Kind::linear, .positive = offset >= 0 && std::ranges::all_of(flat_, adds), .number = offset},
                  flat_);
  }
  Wire sum(std::initializer_list<Argument> terms, double offset = 0) { return sum(std::span(terms), offset); }
  Wire plus(Wire a, Wire b) { return sum({{a, 1}, {b, 1}}); }
  Wire minus(Wire a, Wire b) { return sum({{a, 1}, {b, -1}}); }
  Wire scaled(Wire a, double factor, double offset = 0) { return sum({{a, factor}}, offset); }

  /// The wire without a constant factor, and that factor.
  [[nodiscard]] Argument stripped(Wire a) const {
    const Gate& gate = (*this)[a];
    return gate.kind == Kind::linear && gate.arity == 1 && gate.number == 0 ? arguments(a)[0] : Argument{a, 1};
  }

  [[gnu::noinline]] Wire times(Wire a, Wire b) {
    if (is_constant(a) || is_constant(b)) return is_constant(a) ? scaled(b, value(a)) : scaled(a, value(b));
    const Argument x = stripped(a);
    const Argument y = stripped(b);
    const Wire product = as_written(Op::product, std::min(x.wire, y.wire), std::max(x.wire, y.wire));
    return x.factor * y.factor == 1 ? product : scaled(product, x.factor * y.factor);
  }
  Wire square(Wire a) { return times(a, a); }

  /// A reciprocal is shared by all that it divides.
  [[gnu::noinline]] Wire over(Wire a, Wire b) {
    if (is_constant(b)) return scaled(a, 1 / value(b));
    const Argument divisor = stripped(b);
    const Wire inverse = is(divisor.wire, Op::exp) ? exp(scaled(argument(divisor.wire), -1))
                                                   : as_written(Op::quotient, constant(1), divisor.wire);
    return times(scaled(a, 1 / divisor.factor), inverse);
  }

  Wire exp(Wire a) { return as_written(Op::exp, a); }

  [[gnu::noinline]] Wire log(Wire a) {
    const Gate gate = (*this)[a];
    if (gate.kind == Kind::linear && gate.arity == 1) {
      const auto [inner, factor] = arguments(a)[0];
      if (gate.number == 0 && factor > 0) return scaled(log(inner), 1, std::log(factor));
      if (gate.number == -factor && factor < 0 && is_sigmoid(inner))
        return scaled(log(as_written((*this)[inner].op, scaled(argument(inner), -1))), 1, std::log(-factor));
    }
    if (gate.kind == Kind::choice) {
      const Wire taken = log(argument(a, 1));
      return choice(argument(a), taken, log(argument(a, 2)));
    }
    switch (gate.op) {
      case Op::exp: return argument(a);
      case Op::sqrt: return scaled(log(argument(a)), 0.5);
      case Op::logistic: return scaled(log_add(constant(0), scaled(argument(a), -1)), -1);
      case Op::normcdf: return intern({.kind = Kind::log_normcdf}, std::array{Argument{argument(a)}});
      case Op::product:
      case Op::quotient:
        if (is_positive(argument(a)) && is_positive(argument(a, 1))) {
          const Wire first = log(argument(a));
          return sum({{first, 1}, {log(argument(a, 1)), gate.op == Op::product ? 1.0 : -1.0}});
        }
        [[fallthrough]];
      default: return as_written(Op::log, a);
    }
  }

  /// log P(Z <= a), also where that probability underflows.
  Wire log_normcdf(Wire a) {
    return is_constant(a) ? constant(log_normal_cdf(value(a))) : log(as_written(Op::normcdf, a));
  }

  Wire log_add(Wire a, Wire b) {
    if (is_constant(a) && is_constant(b)) return constant(LogAdder::get()(value(a), value(b)));
    if (is_number(a, -infinity) || is_number(b, -infinity)) return is_number(a, -infinity) ? b : a;
    return intern({.kind = Kind::log_add}, std::array{Argument{std::min(a, b)}, Argument{std::max(a, b)}});
  }

  /// A model's function of one argument, in whichever form is the cheapest.
  Wire apply(Op op, Wire a) {
    if (op == Op::negate) return scaled(a, -1);
    if (op == Op::log) return log(a);
    if (op == Op::abs && is_positive(a)) return a;
    return op == Op::sqrt && is(a, Op::exp) ? exp(scaled(argument(a), 0.5)) : as_written(op, a);
  }

  Wire apply(Op op, Wire a, Wire b) {
    if (is_constant(a) && is_constant(b)) return as_written(op, a, b);
    switch (op) {
      case Op::sum: return plus(a, b);
      case Op::product: return times(a, b);
      case Op::quotient: return over(a, b);
      case Op::power: return power(a, b);
      default: return as_written(op, a, b);
    }
  }

  /// An operation that rounds just as the model's does.
  [[gnu::noinline]] Wire as_written(Op op, Wire a) {
    if (is_constant(a)) return constant(detail::apply(op, value(a)));
    const bool positive = op == Op::abs || op == Op::sqrt || op == Op::exp || op == Op::logistic || op == Op::normcdf;
    return intern({.kind = Kind::operation, .op = op, .positive = positive}, std::array{Argument{a}});
  }

  [[gnu::noinline]] Wire as_written(Op op, Wire a, Wire b) {
    if (is_constant(a) && is_constant(b)) return constant(detail::apply(op, value(a), value(b)));
    const bool positive = is_comparison(op) || (op == Op::product && a == b) || (is_positive(a) && is_positive(b)) ||
                          (op == Op::max && (is_positive(a) || is_positive(b)));
    return intern({.kind = Kind::operation, .op = op, .positive = positive}, std::array{Argument{a}, Argument{b}});
  }

  Wire choice(Wire test, Wire taken, Wire otherwise) {
    if (is_constant(test) || taken == otherwise) return is_number(test, 0) ? otherwise : taken;
    return intern({.kind = Kind::choice, .positive = is_positive(taken) && is_positive(otherwise)},
                  std::array{Argument{test}, Argument{taken}, Argument{otherwise}});
  }

  /// The one of the options that `index` numbers.
  Wire select(Wire index, std::span<const Wire> options) {
    Wire result = options[0];
    for (std::size_t k = 1; k < options.size(); ++k)
      result = choice(as_written(Op::greater_equal, index, constant(static_cast<double>(k))), options[k], result);
    return result;
  }

  /// The log of 1 where the test holds, and of 0 elsewhere.
  Wire log_of_test(Wire test) {
    const Wire certain = constant(0);
    return choice(test, certain, constant(-infinity));
  }

  Wire lookup(int table, Wire index) {
    return intern({.kind = Kind::lookup, .number = static_cast<double>(table)}, std::array{Argument{index}});
  }

  /// A function that has no formula. Its slopes are central differences. Unless it `is_smooth`, its op is `call`.
  Wire call(Function function, std::span<const Wire> args, bool is_smooth = false) {
    std::vector<double> values;
    Terms all;
    for (const Wire wire : args) {
      if (is_constant(wire)) values.push_back(value(wire));
      all.push_back({wire});
    }
    if (values.size() == args.size()) return constant(function(values));
    const auto number = static_cast<double>(add_function(std::move(function)));
    return intern({.kind = Kind::function, .op = is_smooth ? Op::constant : Op::call, .number = number}, all);
  }

  [[nodiscard]] bool is_positive(Wire a) const { return (*this)[a].positive; }

  /// Whether a + b is 1, as for normcdf(x) and normcdf(-x).
  bool are_complements(Wire a, Wire b) {
    return is_sigmoid(a) && is(b, (*this)[a].op) && argument(b) == scaled(argument(a), -1);
  }

 private:
  /// A longer sum stays one term of the sums that use it, so that a chain of sums does not grow with its square.
  static constexpr std::size_t most_spliced = 6;

  [[nodiscard]] bool is_sigmoid(Wire a) const { return is(a, Op::logistic) || is(a, Op::normcdf); }

  Wire power(Wire a, Wire b) {
    if (is_number(b, 0) || is_number(b, 1)) return is_number(b, 0) ? constant(1) : a;
    if (is_number(b, 2) || is_number(b, 3)) return is_number(b, 2) ? square(a) : times(square(a), a);
    if (is_number(b, 0.5)) return apply(Op::sqrt, a);
    return is_positive(a) && !is_number(a, 0) ? exp(times(b, log(a))) : as_written(Op::power, a, b);
  }

  Terms flat_;
};

}  // namespace mogbn::detail::conditioning
