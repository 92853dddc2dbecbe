#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numbers>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/model/detail/law.hpp>
#include <mogbn/solver/conditioning/circuit/circuit.hpp>

namespace mogbn::detail::conditioning {

/// A distribution whose parameters are wires. The common families are written out, so that many readings share their
/// work and have exact slopes. Any other is a call of its `Law`.
class WiredLaw {
 public:
  WiredLaw(Circuit& circuit, Family family, std::vector<Wire> parameters, const CustomLaw* custom)
      : c_(circuit), family_(family), p_(std::move(parameters)), custom_(custom) {}

  /// An end of the support.
  Wire end(bool upper) {
    if (is_custom(family_))
      return call([upper](const Law& law, double) { return upper ? law.support().high : law.support().low; },
                  p_.size());
    const SupportEnd& own = upper ? traits(family_).high : traits(family_).low;
    return own.is_fixed() ? c_.constant(own.value) : p_[own.parameter];
  }

  /// The log of 0 where x is no possible value, and otherwise of 1.
  Wire log_of_support(Wire x) {
    const Wire whole = is_count(family_) ? c_.as_written(Op::equal, x, c_.as_written(Op::floor, x)) : c_.constant(1);
    return c_.sum({{c_.log_of_test(whole)}, {log_of_order(end(false), x)}, {log_of_order(x, end(true))}});
  }

  /// The same for parameter i and its domain.
  Wire log_of_domain(std::size_t i) {
    const Domain domain = traits(family_).parameters[i].domain;
    if (c_.is_constant(p_[i]) || domain == Domain::count) {
      const auto holds = [domain](std::span<const double> x) { return within(domain, x[0]) ? 0 : -infinity; };
      return c_.call(holds, {&p_[i], 1});
    }
    const Wire above = log_of_order(c_.constant(0), p_[i]);
    return domain == Domain::probability ? c_.plus(above, log_of_order(p_[i], c_.constant(1))) : above;
  }

  /// Within the support.
  Wire log_density(Wire x) {
    const Wire zero = c_.constant(0);
    switch (family_) {
      case Family::normal: return log_normal(x);
      case Family::truncated_normal: {
        const auto log_inside = [](std::span<const double> z) { return log_normal_mass(z[0], z[1]); };
        const auto place = [&](Wire end) {
          return c_.is_constant(end) && std::isinf(c_.value(end)) ? end : score(end);
        };
        return c_.minus(log_normal(x), c_.call(log_inside, std::array{place(p_[2]), place(p_[3])}, true));
      }
      case Family::lognormal: return c_.minus(log_normal(c_.log(x)), c_.log(x));
      case Family::uniform: return c_.scaled(c_.log(c_.minus(p_[1], p_[0])), -1);
      case Family::exponential: return c_.minus(c_.log(p_[0]), c_.times(p_[0], x));
      case Family::gamma:
        return c_.sum(
            {{power_of(x, p_[0])}, {c_.over(x, p_[1]), -1}, {lgamma(p_[0]), -1}, {times_log(p_[0], p_[1]), -1}});
      case Family::beta:
        return c_.sum({{power_of(x, p_[0])}, {power_of(c_.scaled(x, -1, 1), p_[1])}, {log_beta(p_[0], p_[1]), -1}});
      case Family::weibull:
        return c_.sum({{c_.log(p_[0])}, {power_of(x, p_[0])}, {times_log(p_[0], p_[1]), -1}, {hazard(x), -1}});
      case Family::student_t: {
        const Wire kernel = times_log(c_.scaled(p_[0], 0.5, 0.5), c_.scaled(c_.over(c_.square(x), p_[0]), 1, 1));
        return c_.sum({{kernel, -1}, {c_.log(p_[0]), -0.5}, {log_beta(c_.scaled(p_[0], 0.5), c_.constant(0.5)), -1}});
      }
      case Family::laplace: return c_.sum({{c_.apply(Op::abs, score(x)), -1}, {c_.log(p_[1]), -1}}, -std::numbers::ln2);
      case Family::cauchy:
        return c_.sum({{c_.log(c_.scaled(c_.square(score(x)), 1, 1)), -1}, {c_.log(p_[1]), -1}},
                      -std::log(std::numbers::pi));
      case Family::bernoulli: return log_of_trials(x, c_.constant(1), p_[0], zero);
      case Family::binomial: {
        const Wire ways =
            c_.sum({{log_factorial(p_[0])}, {log_factorial(x), -1}, {log_factorial(c_.minus(p_[0], x)), -1}});
        return log_of_trials(x, p_[0], p_[1], ways);
      }
      case Family::poisson: return c_.sum({{count_times_log(x, p_[0])}, {p_[0], -1}, {log_factorial(x), -1}});
      case Family::inverse_gamma:
        return c_.sum({{times_log(p_[0], p_[1])},
                       {lgamma(p_[0]), -1},
                       {times_log(c_.scaled(p_[0], 1, 1), x), -1},
                       {c_.over(p_[1], x), -1}});
      case Family::pareto:
        return c_.sum({{c_.log(p_[1])}, {times_log(p_[1], p_[0])}, {times_log(c_.scaled(p_[1], 1, 1), x), -1}});
      case Family::negative_binomial: {
        const Wire ways = c_.sum({{lgamma(c_.plus(x, p_[1]))}, {lgamma(p_[1]), -1}, {log_factorial(x), -1}});
        return c_.sum({{ways},
                       {count_times_log(x, p_[0])},
                       {times_log(p_[1], p_[1])},
                       {times_log(c_.plus(x, p_[1]), c_.plus(p_[0], p_[1])), -1}});
      }
      default: return call([](const Law& law, double at) { return law.log_density(at); }, p_.size(), x);
    }
  }

  /// log P(low < X <= high).
  Wire log_mass(Wire low, Wire high) {
    const bool is_upper = c_.is_number(high, infinity);
    if (is_upper || c_.is_number(low, -infinity)) {
      const Wire x = is_upper ? low : high;
      const double sign = is_upper ? -1 : 1;
      const bool is_inside = c_.is_constant(x) ? c_.value(x) > 0 : c_[x].kind == Gate::Kind::input;
      // A slot may hold a bound of 0 or less, which all of a positive family lies above.
      const auto from_zero = [&](Wire log) {
        const Wire zero = c_.constant(0);
        return c_.choice(c_.as_written(Op::greater, x, zero), log, is_upper ? zero : c_.constant(-infinity));
      };
      if (family_ == Family::normal) return c_.log_normcdf(c_.scaled(score(x), sign));
      if (family_ == Family::lognormal && is_inside)
        return from_zero(c_.log_normcdf(c_.scaled(score(c_.log(x)), sign)));
      if (family_ == Family::weibull && is_inside && is_upper) return from_zero(c_.scaled(hazard(x), -1));
      if (family_ == Family::exponential && is_inside && is_upper) return from_zero(c_.scaled(c_.times(p_[0], x), -1));
    }
    std::vector<Wire> args = p_;
    args.insert(args.end(), {low, high});
    const auto mass = [family = family_, custom = custom_](std::span<const double> all) {
      const Law law(family, all.first(all.size() - 2), custom);
      if (!law.valid()) return not_a_number;
      const double a = all[all.size() - 2];
      const double above = law.survival(a);
      return std::log(above < 0.5 ? above - law.survival(all.back()) : law.cdf(all.back()) - law.cdf(a));
    };
    return c_.call(mass, args, true);
  }

 private:
  /// `function(law, x)`, where the law is made of the first `used` parameters: all of them, or none.
  template <class Function>
  Wire call(Function function, std::size_t used, Wire x = -1) {
    std::vector<Wire> args(p_.begin(), p_.begin() + static_cast<std::ptrdiff_t>(used));
    args.push_back(x < 0 ? c_.constant(0) : x);
    const bool checks = used == p_.size();
    return c_.call(
        [function, checks, family = family_, custom = custom_](std::span<const double> all) {
          const Law law(family, all.first(all.size() - 1), custom);
          return !checks || law.valid() ? function(law, all.back()) : not_a_number;
        },
        args, checks);
  }

  /// The log of 1 where a <= b, and of 0 elsewhere.
  Wire log_of_order(Wire a, Wire b) {
    if (c_.is_number(a, -infinity) || c_.is_number(b, infinity) || (c_.is_number(a, 0) && c_.is_positive(b)))
      return c_.constant(0);
    return c_.log_of_test(c_.as_written(Op::greater_equal, b, a));
  }

  Wire score(Wire x) { return c_.over(c_.minus(x, p_[0]), p_[1]); }
  Wire lgamma(Wire x) { return c_.as_written(Op::lgamma, x); }
  Wire log_factorial(Wire k) { return lgamma(c_.scaled(k, 1, 1)); }
  Wire log_beta(Wire a, Wire b) { return c_.sum({{lgamma(a)}, {lgamma(b)}, {lgamma(c_.plus(a, b)), -1}}); }
  Wire times_log(Wire a, Wire x) { return c_.times(a, c_.log(x)); }
  /// A count of 0 gives 0, also where x is 0.
  Wire count_times_log(Wire k, Wire x) {
    const Wire product = times_log(k, x);
    return c_.is_constant(k) ? product : c_.choice(k, product, c_.constant(0));
  }
  /// log x^(shape - 1), with the shape kept whole so that a small one keeps its digits.
  Wire power_of(Wire x, Wire shape) {
    return c_.is_number(shape, 1) ? c_.constant(0) : c_.minus(times_log(shape, x), c_.log(x));
  }
  Wire hazard(Wire x) { return c_.exp(c_.minus(times_log(p_[0], x), times_log(p_[0], p_[1]))); }
  Wire log_normal(Wire x) {
    const Wire square =
        c_.is(p_[1], Op::sqrt) ? c_.over(c_.square(c_.minus(x, p_[0])), c_.argument(p_[1])) : c_.square(score(x));
    return c_.sum({{square, -0.5}, {c_.log(p_[1]), -1}}, log_normal_density(0));
  }

  Wire log_of_trials(Wire hits, Wire trials, Wire p, Wire ways) {
    const Wire misses = c_.minus(trials, hits);
    if (c_.is(p, Op::logistic) && c_.is_constant(misses) && !c_.is_number(misses, 0) && !c_.is_number(hits, 0))
      return c_.sum({{ways}, {times_log(trials, p)}, {c_.times(misses, c_.argument(p)), -1}});  // One logarithm.
    return c_.sum({{ways}, {count_times_log(hits, p)}, {count_times_log(misses, c_.scaled(p, -1, 1))}});
  }

  Circuit& c_;
  Family family_;
  std::vector<Wire> p_;
  const CustomLaw* custom_;
};

}  // namespace mogbn::detail::conditioning
