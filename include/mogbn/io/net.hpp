#pragma once

#include <string>
#include <string_view>

#include <mogbn/model/network.hpp>

namespace mogbn {

/// The network in the bytes of a Hugin NET file, or of a file with one class. A utility is a continuous node. A
/// decision, or a kind of node that is not supported, is refused by its name and line.
template <class Scalar = double>
Network<Scalar> read_net(std::string_view bytes);

/// The network as a Hugin NET file. A node that is not conditional linear Gaussian throws a `FileError`: write
/// `approximate(network)` instead.
template <class Scalar>
std::string write_net(const Network<Scalar>& network);

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/io/detail/net/reader.hpp>
#include <mogbn/io/detail/net/writer.hpp>
#endif
