#pragma once

#include <cstdint>
#include <string>

namespace mogbn {

/// How an answer was found; of several ways, the least rigorous. The order of the values means nothing.
enum class Method : std::uint8_t {
  exact,                 ///< The junction tree, on a network that needed no approximation.
  mixture,               ///< Adaptive discretisation: a discrete tree over cells, read out as mixtures of Gaussians.
  sampled_selectors,     ///< No query gives it any more. `conditioning` answers those that did.
  likelihood_weighting,  ///< Plain sampling, which only the function of that name uses.
  conditioning,          ///< Weighted points of some variables, given which the others are summed out.
  fitted                 ///< The junction tree on a small mixture-of-Gaussians network. Only where it is asked for.
};

/// The method's name in the program's output.
inline std::string to_string(Method method) {
  switch (method) {
    case Method::exact: return "exact";
    case Method::mixture: return "mixture";
    case Method::sampled_selectors: return "sampled-selectors";
    case Method::conditioning: return "conditioning";
    case Method::fitted: return "fitted";
    default: return "likelihood-weighting";
  }
}

}  // namespace mogbn
