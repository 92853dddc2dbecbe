#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include <mogbn/transform/detail/arc.hpp>
#include <mogbn/transform/detail/bayes_integral.hpp>
#include <mogbn/transform/detail/continuous_tail.hpp>
#include <mogbn/transform/detail/monotone_map.hpp>

namespace mogbn::detail::hand {

inline Prior prior_of(const ContinuousTail& tail, const Binding& bind) {
  return {density_of(*tail.x, bind(tail.form)), tail.y};
}

/// A likelihood that reads `log_of(law)` off the head's law at each x. It is sharp where that law's centre or ends
/// pass `y`.
template <class Read>
Likelihood value_likelihood(const NoiseForm& head, double y, Read log_of) {
  const auto reading = [head](auto read) -> RealFunction {
    return [head, read](double x) {
      const FormLaw law(head, x);
      return law.valid() ? read(law) : not_a_number;
    };
  };
  Likelihood likelihood{reading(log_of),
                        {reading([y](const FormLaw& law) { return law.bulk().centre - y; }),
                         reading([y](const FormLaw& law) { return law.support().low - y; }),
                         reading([y](const FormLaw& law) { return law.support().high - y; })}};
  add_switches(head.shift + head.factor * head.draw.value(), likelihood.features);
  return likelihood;
}

inline Likelihood density_likelihood(const NoiseForm& head, double y) {
  return value_likelihood(head, y, [y](const FormLaw& law) { return law.log_density(y); });
}

/// The ends of the head's support that are the same for every x; an end that moves is taken as infinite.
inline Range common_support(const ContinuousTail& tail, const Prior& prior, const NoiseForm& head) {
  std::vector<Range> supports;
  int points = 0;
  for (const double x : prior.points()) {
    const FormLaw law(head, x);
    if (!law.valid()) continue;
    if (!law.is_point()) supports.push_back(law.support());
    if (law.is_point() && !is_rare(prior.law(), x)) ++points;
  }
  if (points > 1 || supports.empty()) {
    refuse(*tail.y, "the arc into it cannot be reversed: it has no density for a whole range of '", tail.x->name, "'; ",
           first_take(segments_call(is_gaussian(head) ? "segment_variance" : "hold_parent", *tail.y, tail.x->name,
                                    typical_knots(prior.law()))));
  }
  Range common = supports.front();
  for (const Range& next : supports) {
    common = {next.low == common.low ? common.low : -infinity, next.high == common.high ? common.high : infinity};
  }
  return common;
}

/// The law of y with x integrated out.
inline DerivedLaw marginal_law(const ContinuousTail& tail, const NoiseForm& unbound_head, const Binding& bind) {
  const auto prior = std::make_shared<const Prior>(prior_of(tail, bind));
  const NoiseForm head = bind(unbound_head);
  const Range support = common_support(tail, *prior, head);
  const FormLaw typical(head, prior->law().quantile(0.4, false));
  if (!typical.valid()) {
    refuse(*tail.y, "its distribution is not defined for a typical value of '", tail.x->name,
           "'; no step helps, so correct it or bound the parent");
  }
  const auto mass = [prior, head](double y, bool upper) {
    return prior->evidence(value_likelihood(head, y, [=](const FormLaw& law) { return std::log(law.tail(y, upper)); }));
  };
  const auto height = [prior, head](double y) { return prior->evidence(density_likelihood(head, y)); };
  return with_quantiles({support, height, mass}, {typical.quantile(0.1, false), typical.quantile(0.1, true)});
}

/// Two densities, by numerical integration.
inline ReversedRows reverse_densities(const Arc& arc, const ContinuousTail& tail, const NoiseForm& head) {
  std::vector<std::string> with_head = tail.inherited;
  with_head.push_back(tail.y->name);
  arc.require_few_parents(*tail.x, with_head);
  return {{derived_draw(tail.inherited, [tail, head](const Binding& bind) { return marginal_law(tail, head, bind); })},
          {derived_draw(with_head, [tail, head](const Binding& bind) {
            return prior_of(tail, bind)
                .posterior(density_likelihood(bind(head), value_at(bind(variable(tail.y->name)), 0)));
          })}};
}

/// x ~ N(m, s^2) and y ~ N(b + c x, t^2) become y ~ N(b + c m, v) with v = c^2 s^2 + t^2, and
/// x ~ N(m + (c s^2 / v) (y - b - c m), s^2 t^2 / v).
inline ReversedRows reverse_gaussians(const ContinuousTail& tail, const NoiseForm& head, const Expression& slope) {
  const Expression s = sd_of(tail.form);
  const Expression t = sd_of(head);
  const Expression mean = collected(with_value(head.shift, tail.x->name, tail.form.shift));
  const Expression variance = folded(pow(times(slope, s), 2) + pow(t, 2));
  const Expression gain = folded(times(slope, pow(s, 2)) / variance);
  return {{gaussian(mean, sqrt(variance))},
          {gaussian(plus(tail.form.shift, times(gain, variable(tail.y->name) - mean)), times(s, t) / sqrt(variance))}};
}

/// y = b + c x becomes x = (y - b) / c, and y takes over the distribution.
inline ReversedRows reverse_line(const ContinuousTail& tail, const Expression& g, const Expression& slope) {
  const Expression intercept = collected(with_value(g, tail.x->name, 0));
  if (equals(slope, 0)) return {{intercept}, {tail.equation}};
  const Expression y = is_gaussian(tail.form) ? gaussian(plus(intercept, times(slope, tail.form.shift)),
                                                         times(abs(slope), sd_of(tail.form)))
                                              : plus(intercept, times(slope, tail.equation));
  return {{y}, {collected((variable(tail.y->name) - intercept) / slope)}};
}

/// y = g(x) becomes x = g^-1(y), for any strictly monotone g.
inline ReversedRows reverse_function(const Arc& arc, const ContinuousTail& tail, const Expression& g) {
  arc.require_few_parents(*tail.y, tail.inherited);
  const auto map = [tail, g](const Binding& bind) {
    return MonotoneMap(bind(g), density_of(*tail.x, bind(tail.form)), *tail.x, *tail.y);
  };
  const auto maps = std::make_shared<const Dependent<MonotoneMap>>(tail.inherited, map);
  static_cast<void>((*maps)(arc.typical_values(tail.inherited)));  // refuses now, and not at the first query
  std::vector<Expression> arguments = maps->arguments();
  arguments.push_back(variable(tail.y->name));
  const auto image = [map](const Binding& bind) {
    return MonotoneMap::image(std::make_shared<const MonotoneMap>(map(bind)));
  };
  return {{derived_draw(tail.inherited, image)},
          {derived_call(arguments, [maps](std::span<const double> v) { return (*maps)(v)->inverse(v.back()); })}};
}

inline ReversedRows reverse_continuous_pair(const Arc& arc, std::size_t configuration) {
  const Expression& equation = arc.head()->expressions[arc.head_row(configuration)];
  const ContinuousTail tail = continuous_tail(arc, configuration, {equation});
  if (!uses(equation, tail.x->name)) return {{equation}, {tail.equation}};
  const NoiseForm head = noise_form(*tail.y, equation);
  const auto slope = slope_in(head.shift, tail.x->name);
  if (!head.draw) return slope ? reverse_line(tail, head.shift, *slope) : reverse_function(arc, tail, head.shift);
  if (slope && is_gaussian(tail.form) && is_gaussian(head) && !uses(sd_of(head), tail.x->name)) {
    return reverse_gaussians(tail, head, *slope);
  }
  return reverse_densities(arc, tail, head);
}

}  // namespace mogbn::detail::hand
