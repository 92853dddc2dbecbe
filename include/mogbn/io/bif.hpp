#pragma once

#include <string_view>

#include <mogbn/io/detail/bif/reader.hpp>
#include <mogbn/model/network.hpp>

namespace mogbn {

/// The discrete network in the bytes of a BIF file. An error names the node and the line.
template <class Scalar = double>
Network<Scalar> read_bif(std::string_view bytes) {
  return detail::io::read_network<Scalar>(bytes, detail::io::BifReader::read);
}

}  // namespace mogbn
