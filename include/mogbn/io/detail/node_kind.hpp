#pragma once

#include <cstdint>

namespace mogbn::detail::io {

/// What a node is in an influence diagram.
enum class NodeKind : std::uint8_t { chance, decision, utility };

}  // namespace mogbn::detail::io
