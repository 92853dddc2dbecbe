#pragma once

#include <string>

#include <mogbn/model/network.hpp>

namespace mogbn {

/// The graph in Graphviz's DOT language. A discrete node has one border, a continuous one two, and a deterministic
/// continuous one three.
template <class Scalar>
std::string write_dot(const Network<Scalar>& network);

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/io/detail/dot/writer.hpp>
#endif
