#pragma once

#include <string>

#include <mogbn/io/figures.hpp>
#include <mogbn/query/posterior.hpp>

namespace mogbn {

/// The posterior as UTF-8 text for a terminal: probabilities with bars; means, sds and central 95% intervals; then the
/// log evidence and the error estimate. Its warnings are left to the caller.
template <class Scalar>
std::string result_table(const Posterior<Scalar>& posterior, const Figures& figures = {});

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/io/detail/report/terminal.hpp>
#endif
