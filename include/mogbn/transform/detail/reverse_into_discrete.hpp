#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <numeric>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/transform/detail/bayes_integral.hpp>
#include <mogbn/transform/detail/continuous_tail.hpp>
#include <mogbn/transform/detail/row_integral.hpp>
#include <mogbn/transform/detail/row_outline.hpp>

namespace mogbn::detail::hand {

/// One row of a discrete head, made ready to be integrated over the tail for many values of the other parents.
class HeadRow {
 public:
  HeadRow(ContinuousTail tail, std::vector<Expression> entries)
      : tail_(std::move(tail)), entries_(std::move(entries)), outline_(outline_of(entries_, tail_.y->logits)) {
    for (const Expression& feature : outline_.features) {
      if (uses(feature, tail_.x->name)) features_.emplace_back(feature, slope_in(feature, tail_.x->name).has_value());
    }
    const Expression& draw = tail_.form.draw.value();
    if (!variables_of({draw}).empty()) return;
    if (const FormLaw law({0, 1, draw}); law.valid()) grid_ = draw_edges(law.law(), stride());
  }

  [[nodiscard]] const RowOutline& outline() const { return outline_; }

  [[nodiscard]] RowIntegral integral(const Binding& bind) const {
    constexpr double most_lost_mass = 1e-6;  // A thousand times what the domain and the tolerance may cost.
    const FormLaw law = density_of(*tail_.x, bind(tail_.form));
    RowIntegral result(law, row_function(law, bind), entries_.size(), edges(law, bind), tail_.inherited.empty());
    const double sum = std::accumulate(result.masses().begin(), result.masses().end(), 0.0);
    if (!(std::abs(sum - 1) < most_lost_mass)) {
      refuse<LimitError>(*tail_.y, "its probabilities integrate to ", sum, " and not to 1; they or the density of '",
                         tail_.x->name, "' are too sharp to integrate; ",
                         first_take(segments_call("hold_parent", *tail_.y, tail_.x->name, typical_knots(law))));
    }
    return result;
  }

  /// The law of the tail given a state. Where that state cannot occur, any law will do: the prior.
  [[nodiscard]] DerivedLaw posterior(const std::shared_ptr<const RowIntegral>& integral, std::size_t state) const {
    const Prior prior(integral->law(), tail_.y);
    if (integral->masses()[state] < least_mass) return prior.posterior({[](double) { return 0.0; }});
    const auto logarithm = [integral, state, costly = outline_.depth > 0](double x) {
      return std::log(costly ? integral->recalled_probability(state, x) : integral->probability(state, x));
    };
    return prior.posterior({.log = logarithm, .points = integral->points(state)});
  }

 private:
  /// In half normal scores. Pieces of 3.5 sd are the widest that the rule gets right for a Gaussian. Pieces of 1 sd
  /// look for peaks that no feature marks, and serve interpolation where the integral is taken only once.
  [[nodiscard]] std::ptrdiff_t stride() const { return outline_.plain && !tail_.inherited.empty() ? 7 : 2; }

  [[nodiscard]] RowEdges edges(const FormLaw& law, const Binding& bind) const {
    RowEdges all = grid_ ? *grid_ : draw_edges(law.law(), stride());
    for (const auto& [feature, linear] : features_) add_zeros(bind(feature), linear, law, all);
    sort_unique(all.edges);
    return all;
  }

  /// The row is all 0 at a rare value of the tail where it is not defined, or where an inner integral fails.
  [[nodiscard]] RowFunction row_function(const FormLaw& law, const Binding& bind) const {
    std::vector<Expression> entries = entries_;
    for (Expression& entry : entries) entry = bind(entry);
    return [law, head = tail_.y, entries = std::move(entries)](double x, std::span<double> row) {
      constexpr double rounding = 1e-12;  // How far below 0 a difference of probabilities may come out.
      try {
        for (std::size_t k = 0; k < row.size(); ++k) row[k] = value_at(entries[k], x);
        if (head->logits || row_fault<double>(*head, row, rounding).empty()) {
          normalise_row(row, head->logits);
          if (!std::isnan(row[0])) return;
        }
      } catch (const LimitError&) {
        if (!is_rare(law, x)) throw;
      }
      if (!is_rare(law, x)) refuse_undefined(*head, x);
      std::fill(row.begin(), row.end(), 0);
    };
  }

  ContinuousTail tail_;
  std::vector<Expression> entries_;
  RowOutline outline_;
  std::vector<std::pair<Expression, bool>> features_;  // those that use the tail, and whether linearly
  std::optional<RowEdges> grid_;                       // of a draw that no parent changes
};

inline void require_shallow(const ContinuousTail& tail, const RowOutline& outline) {
  constexpr int most_nested =
      3;  // Each takes some 200 times as long: three take seconds, so four would take many minutes.
  if (outline.depth < most_nested) return;
  refuse<LimitError>(*tail.y, "reversing the arc from '", tail.x->name, "' would nest more than the limit of ",
                     most_nested, " integrals; before any arc into it is reversed, ",
                     first_take(name_part_call(*tail.y, outline.combination)));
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
  arc.require_few_parents(*tail.x, tail.inherited);
  const auto row = std::make_shared<const HeadRow>(tail, entries);
  require_shallow(tail, row->outline());
  const auto integrals = std::make_shared<const Dependent<RowIntegral>>(
      tail.inherited, [row](const Binding& bind) { return row->integral(bind); });
  const auto outline = std::make_shared<const RowOutline>(
      tail.inherited.empty() ? RowOutline{} : integrated_outline(row->outline(), tail.x->name, tail.form));
  ReversedRows rows;
  for (std::size_t y = 0; y < entries.size(); ++y) {
    const auto mass = [integrals, y](std::span<const double> v) { return (*integrals)(v)->masses()[y]; };
    rows.head.push_back(tail.inherited.empty()
                            ? Expression(mass({}))
                            : opaque_call(integrals->arguments(),
                                          IntegratedProbability{nan_outside_domain(mass), tail.inherited, outline}));
    rows.tail.push_back(derived_draw(tail.inherited, [row, integrals, y](const Binding& bind) {
      return row->posterior((*integrals)(bind.values()), y);
    }));
  }
  return rows;
}

}  // namespace mogbn::detail::hand
