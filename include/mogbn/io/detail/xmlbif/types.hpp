#pragma once

#include <array>
#include <string_view>

namespace mogbn::detail::io {

/// The TYPE of a <VARIABLE>, for each `NodeKind`.
inline constexpr std::array<std::string_view, 3> xmlbif_types{"nature", "decision", "utility"};

}  // namespace mogbn::detail::io
