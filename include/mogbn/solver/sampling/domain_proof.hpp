#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include <mogbn/model/detail/traverse.hpp>
#include <mogbn/solver/sampling/facts.hpp>

namespace mogbn::detail::sampling {

/// Proves by interval arithmetic that nodes stay in their domains, taking a normal to end at 6 sd (2e-9).
class DomainProof {
 public:
  DomainProof(const Model& model, const Observations& observations)
      : model_(model), observations_(observations), facts_(at(model.size())) {}

  /// Nodes must be asked about after their parents.
  bool proves(int number) {
    const Node& node = model_.node(number);
    const std::size_t width = node.states.size();
    safe_ = true;
    Facts all{{infinity, -infinity}, false, false};
    for (const Expression& entry : node.expressions) all = either(all, facts_of(entry));
    if (width > 0 && !node.logits && !node.expressions.empty()) {
      safe_ = safe_ && all.range.low >= -1e-9;
      for (std::size_t first = 0; safe_ && first < node.expressions.size(); first += width) {
        check_sum(std::span(node.expressions).subspan(first, width));
      }
    }
    const Observation* const seen = width > 0 ? nullptr : observation_of(observations_, number);
    if (seen != nullptr && seen->fixes()) {
      all = facts_of_number(static_cast<double>(seen->value));
    } else if (seen != nullptr) {  // The interval may lie past where a normal was cut.
      const Bounds& bounds = seen->bounds;
      const bool inside = std::max(bounds.low, all.range.low) < std::min(bounds.high, all.range.high);
      all.range = inside ? Range{std::max(bounds.low, all.range.low), std::min(bounds.high, all.range.high)}
                         : Range{bounds.low, bounds.high};
    }
    facts_[at(number)] = all;
    return safe_;
  }

 private:
  static bool is_positive(const Facts& x) { return x.range.low >= 0 && !x.may_vanish(); }

  /// Adds a term with its sign, or cancels it against its opposite, as in `1 - p` and `p`.
  void collect(const Expression& expression, double sign) {
    const Term& t = term(expression);
    if (t.op == Op::sum || t.op == Op::negate) {
      for (const Expression& part : t.args) collect(part, t.op == Op::sum ? sign : -sign);
      return;
    }
    constexpr std::size_t most_compared = 32;
    for (std::size_t k = 0; k < std::min(terms_.size(), most_compared); ++k) {
      if (terms_[k].second != -sign || !are_same(*terms_[k].first, expression)) continue;
      terms_[k] = terms_.back();
      terms_.pop_back();
      return;
    }
    terms_.emplace_back(&expression, sign);
  }

  void check_sum(std::span<const Expression> row) {
    terms_.clear();
    for (const Expression& entry : row) collect(entry, 1);
    Range sum{0, 0};
    for (const auto& [part, sign] : terms_) {
      sum = apply_range(Op::sum, sum, product_range(facts_of(*part).range, {sign, sign}));
    }
    safe_ = safe_ && sum.low >= 1 - row_sum_tolerance && sum.high <= 1 + row_sum_tolerance;
  }

  static bool keeps(Domain domain, const Facts& x) {
    switch (domain) {
      case Domain::positive: return is_positive(x);
      case Domain::non_negative: return x.range.low >= 0;
      case Domain::probability: return x.range.low >= 0 && x.range.high <= 1;
      case Domain::count: return is_point(x.range) && within(domain, x.range.low);
      default: return true;
    }
  }

  Facts facts_of_draw(const Term& t) {
    std::array<Facts, most_parameters> p{};
    for (std::size_t k = 0; k < t.args.size(); ++k) {
      p[k] = facts_of(t.args[k]);
      safe_ = safe_ && t.family != Family::custom && keeps(spelling(t.family).parameters[k].domain, p[k]);
    }
    const auto below = [&](std::size_t a, std::size_t b) { return p[a].range.high < p[b].range.low; };
    if (t.family == Family::uniform) safe_ = safe_ && below(0, 1);
    if (t.family == Family::truncated_normal) safe_ = safe_ && below(2, 3);
    if (t.family == Family::triangular) {
      safe_ = safe_ && below(0, 2) && p[0].range.high <= p[1].range.low && p[1].range.high <= p[2].range.low;
    }
    Facts facts = draw_facts(t.family, std::span(p).first(t.args.size()), t.label ? t.label->law.get() : nullptr);
    if (t.family == Family::normal) facts.range = apply_range(Op::sum, p[0].range, product_range(p[1].range, {-6, 6}));
    return facts;
  }

  Facts facts_of(const Expression& expression) {
    const Term& t = term(expression);
    if (t.fixed) return facts_of_number(static_cast<double>(t.value));
    if (t.op == Op::variable) return facts_[at(model_.number(t.label->name))];
    if (t.op == Op::draw) return facts_of_draw(t);
    if (t.op == Op::call) {
      safe_ = false;
      return {.continuous = true};
    }
    Facts result = facts_of(t.args[0]);
    if (t.op == Op::branch) {
      if (!holds(result.range, 0) || is_point(result.range)) return facts_of(t.args[holds(result.range, 0) ? 2 : 1]);
      return either(facts_of(t.args[1]), facts_of(t.args[2]));
    }
    if (t.op == Op::sqrt) safe_ = safe_ && result.range.low >= 0;
    if (t.op == Op::log || t.op == Op::lgamma) safe_ = safe_ && is_positive(result);
    if (is_unary(t.op)) return apply_facts(t.op, result);
    if (is_square(t)) return apply_facts(Op::power, result, facts_of_number(2));
    for (std::size_t k = 1; k < t.args.size(); ++k) {
      const Facts next = facts_of(t.args[k]);
      if (t.op == Op::quotient) safe_ = safe_ && !next.may_vanish();
      if (t.op == Op::power) {
        const bool whole = is_point(next.range) && next.range.low == std::floor(next.range.low);
        safe_ = safe_ && (whole || result.range.low >= 0) && (next.range.low >= 0 || !result.may_vanish());
      }
      result = apply_facts(t.op, result, next);
    }
    return result;
  }

  const Model& model_;
  const Observations& observations_;
  std::vector<Facts> facts_;
  std::vector<std::pair<const Expression*, double>> terms_;
  bool safe_ = true;
};

}  // namespace mogbn::detail::sampling
