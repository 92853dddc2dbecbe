#pragma once

#include <mogbn/model/network.hpp>

namespace mogbn {

/// The mixture-of-Gaussians network that stands for a model: conditional linear Gaussian, with the same nodes and a
/// discrete selector, named `NODE_selector`, for each variable that had to be segmented. It has one Gaussian for each
/// cell of such a variable, and no continuous arc into it. Any Lauritzen-Jensen engine can run it. A model that is
/// already conditional linear Gaussian is returned as it is.
///
/// Its prior marginals are within `tolerance`, and so are most posteriors. It cannot follow the evidence as `infer`
/// does, so findings far in a tail or much narrower than a segment come out worse. Throws `LimitError` if its tables
/// would be too large, and `ModelError` for a model that leaves a function's domain.
template <class Scalar>
[[nodiscard]] Network<Scalar> approximate(const Network<Scalar>& network, double tolerance = 1e-2);

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/query/detail/entry_points.hpp>
#endif
