#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>
#include <utility>
#include <vector>

#include <mogbn/mixture/detail/fit_memory.hpp>
#include <mogbn/mixture/fit.hpp>
#include <mogbn/transform/detail/form_law.hpp>
#include <mogbn/transform/detail/terms.hpp>

namespace mogbn::detail::hand {

/// Points that span a law, and follow an open tail until its density ends or the table can tell whether it has moments.
inline std::vector<double> points_for_fit(const PlacedLaw& law) {
  std::vector<double> points = spanning_points(law);
  const double limit = std::exp2(searched_octaves);
  for (const double side : {-1.0, 1.0}) {
    std::reverse(points.begin(), points.end());
    const auto goes_on = [&](double x) { return side * x > 0 && side * x < limit && std::exp(law.log_density(x)) > 0; };
    const bool open = std::isinf(side < 0 ? law.support().low : law.support().high);
    while (open && goes_on(points.back())) points.push_back(2 * points.back());
  }
  return points;
}

/// The fits of one node's standard shapes, each made once. Those of the built-in families are also remembered by the
/// process. A custom law is known only by its address, which another may have later.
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
               ", so no one mixture fits it; only its location and scale may; apply hold_parent first");
      }
      numbers.push_back(term(parameter).value);
    }
    if (options.range) numbers.insert(numbers.end(), {options.range->low, options.range->high});
    auto found = fits_.find(key);
    if (found == fits_.end()) found = fits_.emplace(std::move(key), fit(draw, options)).first;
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

  [[nodiscard]] DensityTable table_of(const FormLaw& law) const {
    DensityTable table([&](double x) { return std::exp(law.log_density(x)); }, law.support(), points_for_fit(law));
    if (std::abs(table.total() - 1) > 1e-4) {
      refuse<LimitError>(*node_, "its density integrates to ", table.total(), " and not to 1; it is too sharp to fit");
    }
    return table;
  }

  [[nodiscard]] Mixture<> fit(const Expression& draw, const FitOptions& options) const {
    const FormLaw law({0, 1, draw});
    if (!law.valid()) refuse(*node_, "its distribution's parameters are outside their domain");
    std::vector<double> name{static_cast<double>(term(draw).family)};
    for (const Expression& parameter : term(draw).args) name.push_back(value_at(parameter, 0));
    try {
      mix::check_fit({law.support().low, law.support().high}, options);
      mix::FitMemory own;
      mix::FitMemory& memory = term(draw).family == Family::custom ? own : mix::FitMemory::of_process();
      const Fit<> best = memory.fit(name, options, [&] { return table_of(law); });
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
