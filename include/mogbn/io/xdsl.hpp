#pragma once

#include <string>
#include <string_view>

#include <mogbn/model/evidence.hpp>
#include <mogbn/model/network.hpp>

namespace mogbn {

/// The network in the bytes of a GeNIe XDSL file. A utility is a continuous node. A decision, or a kind of node that
/// is not supported, is refused by its name and line.
template <class Scalar = double>
Network<Scalar> read_xdsl(std::string_view bytes);

/// The network as a GeNIe XDSL file. A discrete node with a continuous parent throws a `FileError`, and so does a
/// function or a distribution that GeNIe lacks.
template <class Scalar>
std::string write_xdsl(const Network<Scalar>& network);

namespace detail::io {

/// Adds to `bounds` those of a file with `rejectoutliers` that are evidence. If it is null, they are refused.
template <class Scalar>
Network<Scalar> read_bounded_xdsl(std::string_view bytes, Evidence* bounds);

}  // namespace detail::io

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/io/detail/xdsl/reader.hpp>
#include <mogbn/io/detail/xdsl/writer.hpp>
#endif
