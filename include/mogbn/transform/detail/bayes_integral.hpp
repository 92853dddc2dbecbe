#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include <mogbn/detail/assert.hpp>
#include <mogbn/numeric/density_table.hpp>
#include <mogbn/numeric/sets.hpp>
#include <mogbn/transform/detail/derived_laws.hpp>
#include <mogbn/transform/detail/sign_changes.hpp>

namespace mogbn::detail::hand {

/// A model may leave a function's domain with this probability.
inline constexpr double negligible_mass = 1e-9;

inline bool is_rare(const FormLaw& law, double x) {
  return !(std::min(law.tail(x, false), law.tail(x, true)) > negligible_mass);
}

[[noreturn]] inline void refuse_undefined(const Node& head, double x) {
  refuse(head, "its distribution is not defined where its parent is ", x,
         ", which is no rare value; no step helps, so correct it or bound the parent");
}

/// What the head of an arc says about the value x of its tail.
struct Likelihood {
  /// Its logarithm; NaN where x is outside the head's domain.
  RealFunction log;
  /// Functions at whose zeros it may jump or peak.
  std::vector<RealFunction> features{};
  /// Values of x where it is known to. If there are any, it is positive at one.
  std::vector<double> points{};
};

/// The distribution of an arc's tail, made ready to be integrated against many likelihoods.
class Prior {
 public:
  /// `head` is for messages.
  Prior(FormLaw law, std::shared_ptr<const Node> head)
      : law_(std::move(law)), points_(spanning_points(law_)), head_(std::move(head)) {}

  [[nodiscard]] const FormLaw& law() const { return law_; }
  [[nodiscard]] const std::vector<double>& points() const { return points_; }

  /// The integral of the density times the likelihood: the mass part of the paper's mixed potential.
  [[nodiscard]] double evidence(const Likelihood& likelihood) const {
    // Below this the integral underflows over any width, and the rounding of so large a logarithm may overflow.
    constexpr double least_log_peak = -1500;
    const Product product = multiply(likelihood);
    if (product.log_peak < least_log_peak) return 0;
    double sum = 0;
    for (const Panel& panel : adaptive_panels(product.scaled, product.points, 1e-9)) sum += panel.value;
    return std::exp(product.log_peak + std::log(sum));
  }

  /// The product, normalised: the density part. Where the likelihood is 0 throughout, any law will do: the prior.
  [[nodiscard]] DerivedLaw posterior(const Likelihood& likelihood) const {
    const Product product = multiply(likelihood);
    assert_that(product.log_peak > -infinity || likelihood.points.empty(), "a state that has mass has a density");
    if (product.log_peak == -infinity) return posterior({[](double) { return 0.0; }});
    const Range support = support_of(product);
    const auto table = std::make_shared<const DensityTable>(product.scaled, support, product.points);
    return {support, [table, scaled = product.scaled](double x) { return scaled(x) / table->total(); },
            [table](double x, bool upper) { return table->tail(x, upper); },
            [table](double p) { return table->quantile(p); }};
  }

 private:
  /// Density times likelihood, divided by its peak so that it cannot underflow.
  struct Product {
    RealFunction scaled;
    std::vector<double> points;
    double log_peak;
  };

  [[nodiscard]] RealFunction log_product(const Likelihood& likelihood) const {
    return [law = law_, head = head_, log_likelihood = likelihood.log](double x) {
      const double factor = log_likelihood(x);
      if (std::isnan(factor) && !is_rare(law, x)) refuse_undefined(*head, x);
      const double sum = factor + law.log_density(x);
      return std::isfinite(sum) ? sum : -infinity;  // a pole holds no mass
    };
  }

  [[nodiscard]] Product multiply(const Likelihood& likelihood) const {
    std::vector<double> points = points_;
    points.insert(points.end(), likelihood.points.begin(), likelihood.points.end());
    for (const RealFunction& feature : likelihood.features) {
      const std::vector<double> more = around_zeros(feature, points_);
      points.insert(points.end(), more.begin(), more.end());
    }
    sort_unique(points);
    const RealFunction logarithm = log_product(likelihood);
    std::vector<double> values(points.size());
    std::transform(points.begin(), points.end(), values.begin(), logarithm);
    const auto best = static_cast<std::size_t>(std::max_element(values.begin(), values.end()) - values.begin());
    // Features come as clusters of up to three neighbouring numbers, which the search for the peak must span.
    const double peak =
        find_minimum([&](double x) { return -logarithm(x); }, points[std::max<std::size_t>(best, 3) - 3],
                     points[std::min(best + 3, points.size() - 1)]);
    const double log_peak = std::max(values[best], logarithm(peak));
    points.push_back(peak);
    sort_unique(points);
    return {[logarithm, log_peak](double x) { return std::exp(logarithm(x) - log_peak); }, points, log_peak};
  }

  /// The prior's support, less the ends where the product is 0.
  [[nodiscard]] Range support_of(const Product& product) const {
    const std::vector<double>& x = product.points;
    const auto positive = [&](double at) { return product.scaled(at) > 0; };
    const auto first = std::find_if(x.begin(), x.end(), positive);
    const auto last = std::find_if(x.rbegin(), x.rend(), positive);
    return {first == x.begin() ? law_.support().low : *(first - 1),
            last == x.rbegin() ? law_.support().high : *(last - 1)};
  }

  FormLaw law_;
  std::vector<double> points_;
  std::shared_ptr<const Node> head_;
};

}  // namespace mogbn::detail::hand
