#pragma once

#include <string>
#include <string_view>

#include <mogbn/model/network.hpp>

namespace mogbn {

/// The network in the bytes of an XMLBIF file. A utility is a continuous node. A decision is refused, by its name and
/// line.
template <class Scalar = double>
Network<Scalar> read_xmlbif(std::string_view bytes);

/// The network as an XMLBIF file. A continuous node throws a `FileError`.
template <class Scalar>
std::string write_xmlbif(const Network<Scalar>& network);

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/io/detail/xmlbif/reader.hpp>
#include <mogbn/io/detail/xmlbif/writer.hpp>
#endif
