#pragma once

#include <string_view>

#include <mogbn/model/network.hpp>

namespace mogbn {

/// The network in the bytes of a GeNIe XDSL file: its cpt, deterministic, noisy-MAX and equation nodes. Any other kind
/// is refused, by its name and line.
template <class Scalar = double>
Network<Scalar> read_xdsl(std::string_view bytes);

}  // namespace mogbn

#ifndef MOGBN_SEPARATE_COMPILATION
#include <mogbn/io/detail/xdsl/reader.hpp>
#endif
