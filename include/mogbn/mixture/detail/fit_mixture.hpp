#pragma once

#include <utility>
#include <vector>

#include <mogbn/mixture/detail/fitter.hpp>
#include <mogbn/mixture/fit.hpp>

namespace mogbn {

template <class Scalar>
Fit<Scalar> fit_mixture(const std::function<double(double)>& density, Interval<> support, const FitOptions& options) {
  detail::mix::check_fit(support, options);
  const detail::Range ends{support.low, support.high};
  const std::vector<double> points = detail::search_points(ends, detail::mix::range_edges(options));
  detail::mix::Fitter fitter({density, ends, points}, options);
  const Fit<> fit = fitter.fit(detail::mix::most_components(options), options.error_target);
  Mixture<Scalar> mixture(detail::mix::cast<Scalar>(fit.mixture.components()));
  return {std::move(mixture), fit.sse, fit.kl, fit.cdf_error, fit.mean_error, fit.variance_error, fit.target_met};
}

}  // namespace mogbn
