#pragma once

#include <istream>
#include <ostream>

#include <mogbn/io/case_options.hpp>
#include <mogbn/model/network.hpp>
#include <mogbn/query/prepared.hpp>

namespace mogbn {

/// Reads a CSV file with a header of node names and one case per row, and writes one row of results for each, in
/// constant memory. Cases that observe the same nodes share a `PreparedQuery`. docs/formats.md describes the cases,
/// and docs/program.md the results.
///
/// A bad row gets a message in its `error` cell. A bad header or a failed stream throws `FileError`.
template <class Scalar>
CaseSummary answer_cases(const Network<Scalar>& network, std::istream& cases, std::ostream& results,
                         const CaseOptions& options = {});

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/io/detail/cases/run.hpp>
#endif
