#pragma once

#include <string>
#include <string_view>

#include <mogbn/io/expression.hpp>
#include <mogbn/model/network.hpp>
#include <mogbn/model/print.hpp>

namespace mogbn {

/// The network in the bytes of a `mogbn-1` file. An error names the node and the line.
template <class Scalar = double>
Network<Scalar> read_json(std::string_view bytes);

/// The network as a `mogbn-1` file, which reads back without loss. A node that uses C++ code throws a `FileError`.
template <class Scalar>
std::string write_json(const Network<Scalar>& network);

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/io/detail/json/reader.hpp>
#include <mogbn/io/detail/json/writer.hpp>
#endif
