#pragma once

#include <string_view>

#include <mogbn/io/detail/xdsl/reader.hpp>
#include <mogbn/model/network.hpp>

namespace mogbn {

/// The network in the bytes of a GeNIe XDSL file: its cpt, deterministic, noisy-MAX and equation nodes. Any other kind
/// is refused, by its name and line.
template <class Scalar = double>
Network<Scalar> read_xdsl(std::string_view bytes) {
  return detail::io::read_network<Scalar>(bytes, detail::io::XdslReader::read);
}

}  // namespace mogbn
