#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/solver/conditioning/collapse/translator.hpp>
#include <mogbn/solver/conditioning/simulation/root_scan.hpp>

namespace mogbn::detail::conditioning {

/// The log of each factor, at the values that a translator has been given.
class Densities {
 public:
  using Kind = Formula::Kind;

  explicit Densities(Translator& translator)
      : t_(translator), c_(translator.circuit()), factors_(translator.factors()), formulas_(factors_.formulas()) {}

  /// `is_inside` says that a continuous variable is known to lie in its support.
  Wire operator()(const Factor& factor, bool is_inside) {
    const int f = factor.formula;
    if (factor.seen == nullptr) return of_variable(f, is_inside);
    const Observation& seen = *factor.seen;
    if (seen.kind == Observation::Kind::state) return of_state(f, seen);
    if (seen.kind == Observation::Kind::value) return of_value(f, t_.observed(seen));
    const Wire low = t_.bound(seen.node, seen.bounds, false);
    return of_interval(f, seen.bounds, low, t_.bound(seen.node, seen.bounds, true));
  }

 private:
  /// The draw's argument that holds its noise is `(x - shift) / scale` where the formula is x.
  struct Step {
    int inner;
    Wire shift;
    Wire scale;
    bool flips = false;
  };

  /// The log of 0 where a parameter leaves its domain.
  Wire of_domains(int draw, WiredLaw& law) {
    const Formula& own = formulas_[draw];
    Circuit::Terms tests;
    for (std::size_t i = 0; !is_custom(own.family) && i < own.args.size(); ++i) {
      const Domain domain = traits(own.family).parameters[i].domain;
      const Facts& facts = formulas_[own.args[i]].facts;
      const bool holds = facts.range.low >= 0 && (domain != Domain::probability || facts.range.high <= 1) &&
                         (domain != Domain::count || facts.points == PointMasses::whole);
      if (domain != Domain::real && domain != Domain::bound && !holds) tests.push_back({law.log_of_domain(i)});
    }
    return c_.sum(tests);
  }

  Wire of_state(int f, const Observation& seen) {
    if (!factors_.has_slots()) return t_.log_chance(f, at(seen.state));
    std::vector<Wire> logs(at(formulas_[f].states));
    for (std::size_t s = 0; s < logs.size(); ++s) logs[s] = t_.log_chance(f, s);
    logs.push_back(c_.constant(0));  // One past the last state stands for any.
    return c_.select(t_.observed(seen), logs);
  }

  Wire of_draw(int draw, Wire x, bool is_inside) {
    WiredLaw law = t_.law(draw);
    const Wire inside = is_inside ? c_.constant(0) : law.log_of_support(x);
    if (c_.is_number(inside, -infinity)) return inside;
    return c_.sum({{inside}, {of_domains(draw, law)}, {law.log_density(x)}});
  }

  Wire of_variable(int f, bool is_inside) {
    const Formula& own = formulas_[f];
    const Wire x = t_.value(f);
    if (own.kind == Kind::state) {
      const std::size_t state = index_of(c_.value(x));
      const double weight = own.seen == nullptr ? 1 : static_cast<double>(own.seen->weights[state]);
      return c_.scaled(t_.log_chance(f, state), 1, std::log(weight));
    }
    if (!factors_.is_folded(f)) return of_draw(f, x, is_inside && !is_count(own.family));
    const Wire above = of_draw(f, x, false);
    return c_.log_add(above, of_draw(f, c_.scaled(x, -1), false));
  }

  /// Of a sum, a product, a quotient or a negation.
  Step step_of(const Formula& own) {
    const auto inner = std::ranges::find_if(own.args, [&](int arg) { return factors_.holds_noise(arg); });
    Circuit::Terms rest;
    bool flips = own.op == Op::negate;
    for (auto arg = own.args.begin(); arg != own.args.end(); ++arg) {
      if (arg == inner) continue;
      rest.push_back({t_.value(*arg)});
      flips = own.op != Op::sum && formulas_[*arg].facts.range.high <= 0;
    }
    const Wire other = c_.sum(rest);
    if (own.op == Op::sum || own.op == Op::negate) return {*inner, other, c_.constant(flips ? -1 : 1), flips};
    return {*inner, c_.constant(0), own.op == Op::product ? other : c_.over(c_.constant(1), other), flips};
  }

  Wire undone(const Step& step, Wire x) {
    if (c_.is_constant(x) && std::isinf(c_.value(x))) return c_.scaled(x, step.flips ? -1 : 1);
    return c_.over(c_.minus(x, step.shift), step.scale);
  }

  Wire of_value(int f, Wire x) {
    const Formula& own = formulas_[f];
    if (!factors_.holds_noise(f)) {
      const auto match = [](std::span<const double> both) {
        constexpr double rounding = 1e-12;  // That an observed value may have.
        return matches(both[0], both[1], rounding * std::abs(both[1])) ? 0 : -infinity;
      };
      return c_.call(match, std::array{t_.value(f), x});
    }
    if (own.kind == Kind::draw) return of_draw(f, x, false);
    if (own.kind == Kind::select) return t_.selected(own, [&](int branch) { return of_value(branch, x); });
    if (own.op == Op::log) return c_.plus(of_value(own.args[0], c_.exp(x)), x);
    if (own.op == Op::exp) return c_.minus(of_value(own.args[0], c_.log(x)), c_.log(x));
    const Step step = step_of(own);
    const Wire inner = of_value(step.inner, undone(step, x));
    return c_.minus(inner, c_.log(c_.apply(Op::abs, step.scale)));
  }

  /// `low` and `high` are the bounds on the scale of f.
  Wire of_interval(int f, const Bounds& bounds, Wire low, Wire high) {
    const Formula& own = formulas_[f];
    if (!factors_.holds_noise(f)) {
      const Wire x = t_.value(f);
      const Wire above = c_.log_of_test(c_.as_written(bounds.low_open ? Op::less : Op::less_equal, low, x));
      return c_.plus(above, c_.log_of_test(c_.as_written(bounds.high_open ? Op::less : Op::less_equal, x, high)));
    }
    if (own.kind == Kind::select)
      return t_.selected(own, [&](int branch) { return of_interval(branch, bounds, low, high); });
    if (own.kind == Kind::draw) {
      if (is_count(own.family)) {
        if (!bounds.low_open) low = c_.scaled(c_.apply(Op::ceil, low), 1, -1);
        if (bounds.high_open) high = c_.scaled(c_.apply(Op::ceil, high), 1, -1);
      }
      WiredLaw law = t_.law(f);
      const Wire valid = of_domains(f, law);
      return c_.plus(valid, law.log_mass(low, high));
    }
    const Step step = step_of(own);
    const Wire from = undone(step, step.flips ? high : low);
    return of_interval(step.inner, bounds, from, undone(step, step.flips ? low : high));
  }

  Translator& t_;
  Circuit& c_;
  const Factors& factors_;
  const WrittenFormulas& formulas_;
};

}  // namespace mogbn::detail::conditioning
