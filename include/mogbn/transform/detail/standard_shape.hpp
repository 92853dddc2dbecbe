#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <tuple>
#include <utility>
#include <vector>

#include <mogbn/mixture/fit.hpp>
#include <mogbn/transform/detail/form_law.hpp>

namespace mogbn::detail::hand {

/// For `standard_form`. An infinite bound stays a plain number.
struct ExpressionArithmetic {
  static bool is_infinite(const Expression& x) { return term(x).fixed && std::isinf(term(x).value); }
  static Expression number(double x) { return x; }
  static Expression minus(const Expression& a, const Expression& b) { return is_infinite(a) ? a : collected(a - b); }
  static Expression over(const Expression& a, const Expression& b) { return is_infinite(a) ? a : a / b; }
  static Expression exp(const Expression& x) { return mogbn::exp(x); }
};

/// The same distribution, with its location and scale moved out of the draw.
inline NoiseForm standardised(const NoiseForm& form) {
  const Term& t = term(form.draw.value());
  std::array<Expression, most_parameters> given{0, 0, 0, 0};
  std::copy(t.args.begin(), t.args.end(), given.begin());
  const auto [location, scale, p] = standard_form(t.family, given, ExpressionArithmetic{});
  return {plus(form.shift, times(form.factor, location)), times(form.factor, scale),
          make(Op::draw, {p.begin(), p.begin() + std::ssize(t.args)}, t.family, t.label)};
}

/// The fits of one node's standard shapes, each made once.
class ShapeFits {
 public:
  ShapeFits(const Node& node, const FitOptions& options) : node_(&node), options_(options) {}

  /// The fit to the draw of a standardised form.
  const Mixture<>& operator()(const NoiseForm& form) {
    const Expression& draw = form.draw.value();
    const FitOptions options = in_units_of(form);
    Key key{term(draw).family, term(draw).label.get(), {}};
    std::vector<Real>& numbers = std::get<2>(key);
    for (const Expression& parameter : term(draw).args) {
      if (!term(parameter).fixed) {
        refuse(*node_, "the shape of its distribution depends on the continuous ", name_list(variables_of({parameter})),
               ", so no one mixture fits it; only its location and scale may");
      }
      numbers.push_back(term(parameter).value);
    }
    if (options.range) numbers.insert(numbers.end(), {options.range->low, options.range->high});
    auto found = fits_.find(key);
    if (found == fits_.end()) found = fits_.emplace(std::move(key), fit(FormLaw({0, 1, draw}), options)).first;
    return found->second;
  }

 private:
  using Key = std::tuple<Family, const Label*, std::vector<Real>>;

  [[nodiscard]] FitOptions in_units_of(const NoiseForm& form) const {
    FitOptions options = options_;
    if (!options.range) return options;
    if (!term(form.shift).fixed || !term(form.factor).fixed) {
      refuse(*node_, "its distribution moves with its continuous parents, so the fit's options must give no range");
    }
    const auto standard = [&](double x) { return value_at((x - form.shift) / form.factor, 0); };
    options.range = {standard(options.range->low), standard(options.range->high)};
    if (term(form.factor).value < 0) std::swap(options.range->low, options.range->high);
    return options;
  }

  [[nodiscard]] Mixture<> fit(const FormLaw& law, const FitOptions& options) const {
    if (!law.valid()) refuse(*node_, "its distribution's parameters are outside their domain");
    const Interval<> support{law.support().low, law.support().high};
    try {
      mix::check_fit(support, options);
      const auto height = [&](double x) { return std::exp(law.log_density(x)); };
      DensityTable table(height, law.support(), spanning_points(law));
      if (std::abs(table.total() - 1) > 1e-4) {
        refuse<LimitError>(*node_, "its density integrates to ", table.total(),
                           " and not to 1; it is too sharp to fit");
      }
      const Fit<> best = mix::fit_table(std::move(table), options);
      if (best.target_met) return best.mixture;
      refuse<LimitError>(*node_, "the best fit of up to ", mix::most_components(options),
                         " components has an error of ", best.cdf_error, ", above the target of ",
                         options.error_target.value_or(0));
    } catch (const ModelError& fault) {
      refuse(*node_, fault.what());
    }
  }

  const Node* node_;
  FitOptions options_;
  std::map<Key, Mixture<>> fits_;
};

}  // namespace mogbn::detail::hand
