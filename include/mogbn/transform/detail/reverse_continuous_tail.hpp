#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <numeric>
#include <span>
#include <string>
#include <vector>

#include <mogbn/transform/detail/arc.hpp>
#include <mogbn/transform/detail/bayes_integral.hpp>
#include <mogbn/transform/detail/monotone_map.hpp>

namespace mogbn::detail::hand {

/// The continuous tail x of an arc to y, in one configuration of the discrete parents.
struct ContinuousTail {
  std::shared_ptr<const Node> x;
  std::shared_ptr<const Node> y;
  Expression equation;
  NoiseForm form;
  /// The continuous parents of either node, other than x.
  std::vector<std::string> inherited;
};

inline ContinuousTail continuous_tail(const Arc& arc, std::size_t configuration, std::vector<Expression> head_row) {
  const Expression& equation = arc.tail()->expressions[arc.tail_row(configuration)];
  head_row.push_back(equation);
  ContinuousTail tail{arc.tail(), arc.head(), equation, noise_form(*arc.tail(), equation), variables_of(head_row)};
  std::erase(tail.inherited, tail.x->name);
  if (!tail.form.draw) {
    refuse(*tail.x, "its arc to '", tail.y->name, "' cannot be reversed: it is deterministic (", excerpt(equation),
           "), so the two have no joint density; first reverse an arc into it");
  }
  return tail;
}

inline Prior prior_of(const ContinuousTail& tail, const Binding& bind) {
  return {density_of(*tail.x, bind(tail.form)), tail.y};
}

/// P(y = state | x), from a row of y.
inline Likelihood state_likelihood(const std::shared_ptr<const Node>& y, std::vector<Expression> entries,
                                   std::size_t state, const Binding& bind) {
  std::vector<RealFunction> features;
  for (Expression& entry : entries) entry = bind(entry);
  for (std::size_t other = 0; other < entries.size(); ++other) {
    if (other == state || y->logits) add_switches(entries[other], features);
    if (other == state || !y->logits) continue;
    features.emplace_back([gap = entries[state] - entries[other]](double x) { return value_at(gap, x); });
  }
  const auto logarithm = [y, entries, state](double x) {
    std::vector<double> row(entries.size());
    std::transform(entries.begin(), entries.end(), row.begin(),
                   [x](const Expression& entry) { return value_at(entry, x); });
    if (!y->logits && !row_fault<double>(*y, row, 1e-12).empty()) return not_a_number;
    normalise_row<double>(row, y->logits);
    return std::log(row[state]);
  };
  return {logarithm, features};
}

/// Section 3 of the paper: P(y) = integral of f(x) P(y | x), and f(x | y) = f(x) P(y | x) / P(y).
inline ReversedRows reverse_into_discrete(const Arc& arc, std::size_t configuration) {
  const std::vector<Expression> entries = entries_of(*arc.head(), arc.head_row(configuration));
  const ContinuousTail tail = continuous_tail(arc, configuration, entries);
  if (std::none_of(entries.begin(), entries.end(),
                   [&](const Expression& entry) { return uses(entry, tail.x->name); })) {
    return {probabilities_of(*tail.y, arc.head_row(configuration)),
            std::vector<Expression>(entries.size(), tail.equation)};
  }
  const auto masses =
      std::make_shared<const Dependent<std::vector<double>>>(tail.inherited, [tail, entries](const Binding& bind) {
        const Prior prior = prior_of(tail, bind);
        std::vector<double> row;
        row.reserve(entries.size());
        for (std::size_t y = 0; y < entries.size(); ++y)
          row.push_back(prior.evidence(state_likelihood(tail.y, entries, y, bind)));
        if (const double sum = std::accumulate(row.begin(), row.end(), 0.0); !(std::abs(sum - 1) < 1e-6)) {
          refuse<LimitError>(*tail.y, "its probabilities integrate to ", sum, " and not to 1; they or the density of '",
                             tail.x->name, "' are too sharp to integrate");
        }
        return row;
      });
  ReversedRows rows;
  for (std::size_t y = 0; y < entries.size(); ++y) {
    rows.head.push_back(
        derived_call(masses->arguments(), [masses, y](std::span<const double> v) { return (*(*masses)(v))[y]; }));
    rows.tail.push_back(derived_draw(*tail.x, tail.inherited, [tail, entries, y](const Binding& bind) {
      return prior_of(tail, bind).posterior(state_likelihood(tail.y, entries, y, bind));
    }));
  }
  return rows;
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
    if (law.is_point() && std::min(prior.law().tail(x, false), prior.law().tail(x, true)) > negligible_mass) ++points;
  }
  if (points > 1 || supports.empty()) {
    refuse(*tail.y, "the arc into it cannot be reversed: it has no density for a whole range of '", tail.x->name, "'");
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
  if (!typical.valid()) refuse(*tail.y, "its distribution is not defined for a typical value of '", tail.x->name, "'");
  const auto mass = [prior, head](double y, bool upper) {
    return prior->evidence(value_likelihood(head, y, [=](const FormLaw& law) { return std::log(law.tail(y, upper)); }));
  };
  const auto height = [prior, head](double y) { return prior->evidence(density_likelihood(head, y)); };
  return with_quantiles({support, height, mass}, {typical.quantile(0.1, false), typical.quantile(0.1, true)});
}

/// Two densities, by numerical integration.
inline ReversedRows reverse_densities(const ContinuousTail& tail, const NoiseForm& head) {
  std::vector<std::string> with_head = tail.inherited;
  with_head.push_back(tail.y->name);
  return {{derived_draw(*tail.y, tail.inherited,
                        [tail, head](const Binding& bind) { return marginal_law(tail, head, bind); })},
          {derived_draw(*tail.x, with_head, [tail, head](const Binding& bind) {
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
  const auto map = [tail, g](const Binding& bind) {
    return MonotoneMap(bind(g), density_of(*tail.x, bind(tail.form)), *tail.y);
  };
  const auto maps = std::make_shared<const Dependent<MonotoneMap>>(tail.inherited, map);
  static_cast<void>((*maps)(arc.typical_values(tail.inherited)));  // refuses now, and not at the first query
  std::vector<Expression> arguments = maps->arguments();
  arguments.push_back(variable(tail.y->name));
  const auto image = [map](const Binding& bind) {
    return MonotoneMap::image(std::make_shared<const MonotoneMap>(map(bind)));
  };
  return {{derived_draw(*tail.y, tail.inherited, image)},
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
  return reverse_densities(tail, head);
}

}  // namespace mogbn::detail::hand
