#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include <mogbn/model/detail/law.hpp>
#include <mogbn/numeric/quadrature.hpp>
#include <mogbn/numeric/sets.hpp>
#include <mogbn/transform/detail/equation_forms.hpp>

namespace mogbn::detail::hand {

/// The value of an expression of at most one node, where that node is `x`.
inline double value_at(const Expression& e, double x) {
  return evaluate<double>(e, [x](const std::string&) { return x; });
}

/// The distribution of a noise form whose only node, if it has one, is at `x`.
class PlacedLaw {
 public:
  explicit PlacedLaw(const NoiseForm& form, double x = 0)
      : draw_(form.draw.value()),
        law_(law_at(term(draw_), x)),
        shift_(value_at(form.shift, x)),
        factor_(value_at(form.factor, x)) {}

  /// Whether the parameters are in their domains. Nothing else may be asked unless they are.
  [[nodiscard]] bool valid() const { return std::isfinite(shift_) && std::isfinite(factor_) && law_.valid(); }
  [[nodiscard]] bool is_point() const { return factor_ == 0 || law_.support().low == law_.support().high; }

  [[nodiscard]] Range support() const {
    if (factor_ == 0) return {shift_, shift_};
    const double a = outer(law_.support().low);
    const double b = outer(law_.support().high);
    return {std::min(a, b), std::max(a, b)};
  }
  [[nodiscard]] double centre() const { return outer(law_.bulk().centre); }

  [[nodiscard]] double log_density(double y) const {
    return is_point() ? -infinity : law_.log_density((y - shift_) / factor_) - std::log(std::abs(factor_));
  }
  /// The mass above `y` if `upper`, and otherwise below it.
  [[nodiscard]] double tail(double y, bool upper) const {
    if (factor_ == 0) return (shift_ > y) == upper ? 1 : 0;
    return law_.tail((y - shift_) / factor_, upper == (factor_ > 0));
  }
  [[nodiscard]] double quantile(double q, bool upper) const { return outer(law_.quantile(q, upper == (factor_ > 0))); }

 private:
  static Law law_at(const Term& draw, double x) {
    std::array<double, most_parameters> parameters{};
    for (std::size_t i = 0; i < draw.args.size(); ++i) parameters[i] = value_at(draw.args[i], x);
    return {draw.family, parameters, draw.label ? draw.label->law.get() : nullptr};
  }

  [[nodiscard]] double outer(double x) const { return shift_ + factor_ * x; }

  Expression draw_;  // owns the custom law that `law_` points to
  Law law_;
  double shift_;
  double factor_;
};

/// Sorted points that span a distribution: its quantiles at each half of a normal score out to 8, and from there
/// doubling steps to the ends of its support, or 40 of them.
inline std::vector<double> spanning_points(const PlacedLaw& law) {
  constexpr int half_scores = 16;
  constexpr int doublings = 40;
  const auto [low, high] = law.support();
  const double median = law.quantile(0.5, false);
  std::vector<double> points{median, low, high};
  for (const bool upper : {false, true}) {
    for (int k = 1; k <= half_scores; ++k) points.push_back(law.quantile(normal_cdf(-k / 2.0), upper));
    const double last = points.back();
    for (int k = 0; k < doublings; ++k) points.push_back(last + std::ldexp(last - median, k - 4));
  }
  std::erase_if(points,
                [&law](double x) { return !(std::isfinite(x) && x >= law.support().low && x <= law.support().high); });
  sort_unique(points);
  return points;
}

}  // namespace mogbn::detail::hand
