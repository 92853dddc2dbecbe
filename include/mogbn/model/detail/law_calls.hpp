#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <map>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include <mogbn/model/detail/truncated_law.hpp>
#include <mogbn/model/expression.hpp>

// The terms that are made of a draw: its truncation, its CDF and its quantile.
namespace mogbn::detail {

/// Solvers follow a normal score to 37 and more, where its tail is about this.
inline constexpr double farthest_tail = 1e-300;

/// The quantile that has this standard normal score.
template <class Distribution>
double quantile_at_score(const Distribution& law, double score) {
  return law.quantile(std::max(normal_cdf(-std::abs(score)), farthest_tail), score > 0);
}

/// The inverse of that, for a law with a density.
inline double score_at(const Law& law, double x) {
  const double below = law.cdf(x);
  return below < 0.5 ? normal_quantile(std::max(below, farthest_tail))
                     : -normal_quantile(std::max(law.survival(x), farthest_tail));
}

/// A probability that varies has only rounded to 0 or 1, so it `stays_finite`.
inline double quantile_at(const Law& law, double p, bool stays_finite) {
  constexpr double below_one = 0x1p-54;  // Any smaller tail rounds to 1.
  if (!(p >= 0 && p <= 1)) return not_a_number;
  if (p > 0 && p < 1) return p > 0.5 && !is_count(law.family()) ? law.quantile(1 - p, true) : law.quantile(p);
  const double end = p == 0 ? law.support().low : law.support().high;
  return std::isinf(end) && stays_finite ? law.quantile(p == 0 ? farthest_tail : below_one, p == 1) : end;
}

/// Makes the labels of the calls on one draw.
class LawCalls {
 public:
  using Kind = LawUse::Kind;
  using Values = std::span<const double>;

  LawCalls(Family family, std::shared_ptr<const Label> label, std::size_t arity)
      : use_{.family = family, .label = std::move(label)}, arity_(arity) {}
  explicit LawCalls(const Term& draw) : LawCalls(draw.family, draw.label, draw.args.size()) {}

  /// `is_fixed` says that a quantile's probability is a number. Equal calls of built-in families share one label, so
  /// that rows and prepared queries can tell that they are alike.
  [[nodiscard]] std::shared_ptr<const Label> label(Kind kind, bool is_fixed = false) const {
    static std::mutex mutex;
    static std::map<std::tuple<std::string, Kind, bool>, std::shared_ptr<const Label>> known;
    if (!is_built_in()) return made(kind, is_fixed);
    const std::tuple key{pattern(), kind, is_fixed};
    const std::lock_guard lock(mutex);
    const auto found = known.find(key);
    return found != known.end() ? found->second : known.emplace(key, made(kind, is_fixed)).first->second;
  }

  /// The family of a truncated draw. A normal has one of its own.
  [[nodiscard]] Family truncated_family() const {
    if (use_.family == Family::normal) return Family::truncated_normal;
    return is_count(use_.family) ? Family::custom_count : Family::custom;
  }

 private:
  [[nodiscard]] bool is_built_in() const {
    const bool is_truncated = use_.label && use_.label->use.kind == Kind::truncated;
    return !is_custom(is_truncated ? use_.label->use.family : use_.family);
  }

  /// The draw's text. Empty for the user's own.
  [[nodiscard]] std::string pattern() const {
    if (use_.label) return use_.label->name;
    std::string text = concat(traits(use_.family).name, "(#");
    for (std::size_t i = 1; i < arity_; ++i) text += ", #";
    return text + ')';
  }

  [[nodiscard]] Law law(Values args) const { return {use_.family, args.first(arity_), use_.custom()}; }

  /// `value(law, last argument)`, and NaN where the law is invalid.
  template <class Value>
  [[nodiscard]] Callable callable(Value value) const {
    return [self = *this, value](Values args) {
      const Law own = self.law(args);
      return own.valid() && !std::isnan(args.back()) ? value(own, args.back()) : not_a_number;
    };
  }

  /// NaN stands for an argument that is not known.
  [[nodiscard]] std::string fault(Kind kind, Values args) const {
    const Values parameters = args.first(arity_);
    const bool is_known = std::ranges::none_of(parameters, [](double x) { return std::isnan(x); });
    if (is_known && !law(args).valid()) {
      if (use_.label && use_.label->fault) return use_.label->fault(parameters);
      return is_custom(use_.family) ? "its distribution rejects its parameters"
                                    : parameters_fault(use_.family, parameters);
    }
    if (kind == Kind::quantile && (args.back() < 0 || args.back() > 1))
      return concat("the probability of quantile is ", args.back(), ", but must be between 0 and 1");
    if (kind != Kind::truncated) return {};
    const Range bounds{args[arity_], args[arity_ + 1]};
    const std::string start = concat("the bounds of truncated are ", bounds.low, " and ", bounds.high, ", but ");
    if (bounds.low > bounds.high || (is_point(bounds) && !is_count(use_.family)))
      return start + "low must be below high";
    if (!is_known || std::isnan(bounds.low) || std::isnan(bounds.high) || Truncation(law(args), bounds).has_mass())
      return {};
    return concat(start, "must enclose some of its distribution, which lies between ", law(args).support().low, " and ",
                  law(args).support().high);
  }

  [[nodiscard]] std::shared_ptr<const Label> made(Kind kind, bool is_fixed) const {
    Label own{.name = {}, .use = use_, .fault = [self = *this, kind](Values args) { return self.fault(kind, args); }};
    own.use.kind = kind;
    const auto call = [&](const char* start, const char* end) {
      if (!pattern().empty()) own.name = concat(start, pattern(), end);
    };
    if (kind == Kind::truncated) {
      call("truncated(", ", #, #)");
      if (is_custom(truncated_family()))
        own.law = std::make_shared<const TruncatedLaw>(use_.family, use_.label ? use_.label->law : nullptr, arity_);
    } else if (kind == Kind::cdf) {
      call("cdf(", ", #)");
      own.callable = callable([](const Law& of, double x) { return of.cdf(x); });
    } else if (kind == Kind::quantile) {
      call("quantile(", ", #)");
      own.callable = callable([is_fixed](const Law& of, double p) { return quantile_at(of, p, !is_fixed); });
    } else if (kind == Kind::score) {
      call("quantile(normal(0, 1), cdf(", ", #))");
      own.callable = callable(score_at);
    } else {
      call("quantile(", ", normcdf(#))");
      own.callable = callable(quantile_at_score<Law>);
      own.use.inverse = made(Kind::score, false);
      own.use.inverse_slope = std::make_shared<const Label>(
          Label{{}, callable([](const Law& of, double x) {
                  return std::exp(of.log_density(x) - log_normal_density(score_at(of, x)));
                })});
    }
    return std::make_shared<const Label>(std::move(own));
  }

  LawUse use_;
  std::size_t arity_;
};

/// The call of this kind on the draw's parameters and `x`.
inline Expression law_call(LawUse::Kind kind, const LawCalls& calls, std::span<const Expression> parameters,
                           const Expression& x) {
  std::vector<Expression> args(parameters.begin(), parameters.end());
  args.push_back(x);
  return make(Op::call, std::move(args), Family::custom,
              calls.label(kind, kind == LawUse::Kind::quantile && term(x).fixed));
}

}  // namespace mogbn::detail
