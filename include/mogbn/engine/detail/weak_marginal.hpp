#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include <mogbn/numeric/lanes.hpp>

namespace mogbn::detail::clg {

/// Writes the mean and sd of a mixture. Measuring from the heaviest component takes one pass, loses few digits, and
/// leaves a point mass exact.
template <class Weight, class Scalar>
inline void weak_marginal(std::size_t n, const Weight* weights, const Scalar* means, const Scalar* variances,
                          std::size_t heaviest, Weight* out) {
  const Weight origin = means[heaviest];
  const auto add = [=](auto& first, auto& second, auto weight, auto mean, auto variance) {
    first += weight * (mean - origin);
    second += weight * (variance + (mean - origin) * (mean - origin));
  };
  Pack<Weight> firsts{};
  Pack<Weight> seconds{};
  std::size_t i = 0;
  for (; i + pack_size<Weight> <= n; i += pack_size<Weight>) {
    add(firsts, seconds, load_pack<Weight>(weights + i), load_pack<Weight>(means + i),
        load_pack<Weight>(variances + i));
  }
  Weight shift = pack_total<Weight>(firsts);
  Weight second = pack_total<Weight>(seconds);
  for (; i < n; ++i) add(shift, second, weights[i], Weight(means[i]), Weight(variances[i]));
  out[0] = origin + shift;
  out[1] = std::sqrt(std::max(second - shift * shift, Weight(0)));
}

}  // namespace mogbn::detail::clg
