#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include <boost/math/quadrature/gauss_kronrod.hpp>

#include <mogbn/numeric/sets.hpp>
#include <mogbn/numeric/special_functions.hpp>
#include <mogbn/transform/detail/form_law.hpp>

// Integrals against a distribution, taken over its normal score. There every law is a standard normal, without poles.
namespace mogbn::detail::hand {

/// The mass, mean and sum of squared deviations of weighted values.
struct Tally {
  double mass = 0;
  double mean = 0;
  double squares = 0;

  void add(const Tally& other) {
    if (!(other.mass > 0)) return;
    const double share = other.mass / (mass + other.mass);
    const double gap = other.mean - mean;
    squares += other.squares + gap * gap * mass * share;
    mean = mass > 0 ? mean + share * gap : other.mean;
    mass += other.mass;
  }
  [[nodiscard]] double sd() const { return std::sqrt(squares / mass); }
};

/// A distribution without parents, as a rising function of a standard normal z.
class ScoredLaw {
 public:
  ScoredLaw(double mean, double sd) : mean_(mean), sd_(sd) {}
  ScoredLaw(const Node& node, const Expression& equation) {
    const NoiseForm form = noise_form(node, equation);
    mean_ = value_at(form.shift, 0);
    if (is_gaussian(form)) sd_ = value_at(sd_of(form), 0);
    if (is_other_law(form)) law_.emplace(form);
    if (law_ && !law_->valid()) refuse(node, "the parameters of ", excerpt(equation), " are outside their domain");
  }

  [[nodiscard]] bool is_point() const { return law_ ? law_->is_point() : sd_ == 0; }
  [[nodiscard]] double value(double z) const {
    return law_ ? law_->quantile(normal_cdf(-std::abs(z)), z > 0) : mean_ + sd_ * z;
  }
  /// No farther out than the law is followed.
  [[nodiscard]] double score(double x) const {
    if (!law_) return std::clamp((x - mean_) / sd_, -reach(), reach());
    const bool upper = law_->tail(x, false) > 0.5;
    const double z = normal_quantile(std::max(law_->tail(x, upper), normal_cdf(-reach())));
    return upper ? -z : z;
  }

  /// The scores of the ends of panels that stop at each of these places, for one of so many `laws`.
  [[nodiscard]] std::vector<double> edges(std::span<const double> places, std::size_t laws) const {
    constexpr std::size_t few = 16;  // Among more, the far tails of one lie under its neighbours, and would cost most.
    const double end = laws > few ? short_reach : reach();
    std::vector<double> scores{0};
    for (const double z : {3.0, 6.0, 10.0, 20.0, end}) {  // Over the inner ones, 7 points are good to 1e-6.
      if (z <= end) scores.insert(scores.end(), {-z, z});
    }
    for (const double x : places) scores.push_back(std::clamp(score(x), -end, end));
    sort_unique(scores);
    return scores;
  }

  /// Calls `visit(x, weight, rough_weight)` for the 15 points of Kronrod's rule between two scores. The rough weights
  /// are those of Gauss's 7 among them.
  template <class Visit>
  void integrate(Range scores, const Visit& visit) const {
    using Fine = boost::math::quadrature::gauss_kronrod<double, 15>;
    using Rough = boost::math::quadrature::gauss<double, 7>;
    const double half = (scores.high - scores.low) / 2;
    for (std::size_t i = 0; i < Fine::abscissa().size(); ++i) {
      for (int side = i == 0 ? 1 : -1; side <= 1; side += 2) {
        const double z = scores.low + half * (1 + side * Fine::abscissa()[i]);
        const double height = half * normal_density(z);
        visit(value(z), height * Fine::weights()[i], i % 2 == 0 ? height * Rough::weights()[i / 2] : 0);
      }
    }
  }

 private:
  static constexpr double short_reach = 8;  // As far as 1 - tail differs from 1.
  static constexpr double long_reach = 30;  // Until a Gaussian's density nears underflow.

  [[nodiscard]] double reach() const { return law_ ? short_reach : long_reach; }

  double mean_ = 0;
  double sd_ = 0;
  std::optional<FormLaw> law_;
};

}  // namespace mogbn::detail::hand
