#pragma once

#include <string_view>

#include <mogbn/model/network.hpp>

namespace mogbn {

/// The discrete network in the bytes of a BIF file. An error names the node and the line.
template <class Scalar = double>
Network<Scalar> read_bif(std::string_view bytes);

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/io/detail/bif/reader.hpp>
#endif
