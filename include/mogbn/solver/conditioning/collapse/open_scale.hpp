#pragma once

#include <algorithm>
#include <cmath>

#include <mogbn/solver/conditioning/collapse/translator.hpp>

namespace mogbn::detail::conditioning {

/// A continuous variable as a function of an unbounded coordinate: itself, the log of its distance from the one end of
/// its support, or its log odds between the two.
class OpenScale {
 public:
  /// Unless the ends `may_vary` with the variable's parents, they enclose all its supports.
  OpenScale(Translator& translator, int variable, bool may_vary) : c_(translator.circuit()) {
    const Factors& factors = translator.factors();
    const Formula& own = factors.formulas()[variable];
    low_ = c_.constant(own.facts.range.low);
    high_ = c_.constant(own.facts.range.high);
    const FamilyTraits& row = traits(own.family);
    const bool is_fixed = !is_custom(own.family) && row.low.is_fixed() && row.high.is_fixed();
    is_support_ = is_fixed || (may_vary && !is_custom(own.family));
    if (is_support_ && !is_fixed) {
      WiredLaw law = translator.law(variable);
      low_ = law.end(false);
      high_ = law.end(true);
    }
    if (factors.is_folded(variable)) {
      low_ = c_.constant(0);
      high_ = c_.constant(std::max(-own.facts.range.low, own.facts.range.high));
    }
    if (const Bounds* const limits = factors.limits(variable)) {
      if (limits->low > -infinity) low_ = c_.as_written(Op::max, low_, translator.bound(own.node, *limits, false));
      if (limits->high < infinity) high_ = c_.as_written(Op::min, high_, translator.bound(own.node, *limits, true));
    }
  }

  /// Whether every value that it gives lies in the support.
  [[nodiscard]] bool is_support() const { return is_support_; }

  /// Beyond this coordinate, the square of the value under- or overflows, or the value rounds to an end.
  [[nodiscard]] double reach() const {
    constexpr double of_log = 300;
    constexpr double of_log_odds = 35;
    return has_low() && has_high() ? of_log_odds : has_low() || has_high() ? of_log : infinity;
  }

  Wire value(Wire u) {
    if (has_low() && has_high()) return c_.plus(low_, c_.times(width(), c_.as_written(Op::logistic, u)));
    if (has_low()) return c_.plus(low_, c_.exp(u));
    return has_high() ? c_.minus(high_, c_.exp(u)) : u;
  }

  Wire log_slope(Wire u) {
    if (!has_low() || !has_high()) return has_low() || has_high() ? u : c_.constant(0);
    return c_.sum({{c_.log(width())}, {c_.log(c_.as_written(Op::logistic, u)), 2}, {u, -1}});
  }

  /// The inverse of `value`.
  Wire coordinate(Wire x) {
    if (!has_low() && !has_high()) return x;
    const Wire above = has_low() ? c_.log(c_.apply(Op::abs, c_.minus(x, low_))) : c_.constant(0);
    const Wire below = has_high() ? c_.log(c_.apply(Op::abs, c_.minus(high_, x))) : c_.constant(0);
    return has_low() ? c_.minus(above, below) : below;
  }

 private:
  [[nodiscard]] bool has_low() const { return !c_.is_number(low_, -infinity); }
  [[nodiscard]] bool has_high() const { return !c_.is_number(high_, infinity); }
  Wire width() { return c_.minus(high_, low_); }

  Circuit& c_;
  Wire low_;
  Wire high_;
  bool is_support_;
};

}  // namespace mogbn::detail::conditioning
