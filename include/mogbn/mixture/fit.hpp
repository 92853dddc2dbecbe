#pragma once

#include <functional>

#include <mogbn/mixture/fit_options.hpp>
#include <mogbn/mixture/fit_result.hpp>

namespace mogbn {

/// Fits a Gaussian mixture to `density` by minimising a distance (Shenoy 2006, section 2), in double precision.
/// The density need not be normalised, and is called only on `support`, whose ends may be infinite. There, a peak
/// over 1,000 times narrower than its distance from 0 can be missed unless `options.range` holds it.
/// Throws ModelError for a density that is negative or has no finite integral, and for options out of their bounds.
template <class Scalar = double>
[[nodiscard]] Fit<Scalar> fit_mixture(const std::function<double(double)>& density, Interval<> support,
                                      const FitOptions& options = {});

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/mixture/detail/fit_mixture.hpp>
#endif
