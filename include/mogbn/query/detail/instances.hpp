#pragma once

#include <mogbn/query/detail/client_entry_points.hpp>
#include <mogbn/query/detail/entry_points.hpp>
#include <mogbn/query/detail/sampling_entry_points.hpp>

// The queries of the compiled library. They are one unit, since each unit would compile the solvers again.
#ifdef MOGBN_SEPARATE_COMPILATION
namespace mogbn {

MOGBN_INSTANTIATE(infer);
MOGBN_INSTANTIATE(joint);
MOGBN_INSTANTIATE(sample_posterior);
MOGBN_INSTANTIATE(approximate);
MOGBN_INSTANTIATE(to_mixture_network);
MOGBN_INSTANTIATE(forward_sample);
MOGBN_INSTANTIATE(likelihood_weighting);
template class PreparedQuery<float>;
template class PreparedQuery<double>;
template class PreparedQuery<long double>;

}  // namespace mogbn
#endif
